"""The formats that GDAL reads."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyproj import CRS

from .._tables.coordinates import SAMPLE_ROWS, find_coordinates
from .._tables.layer import CoordinateColumns, Layer
from .._tables.names import column_names, columns_behind, match_column, split_names
from .._tables.roles import WINDOW, ZONES, Role
from .._tables.time_names import event_date_columns, is_time_name
from .._utils.formatting import format_list, pluralize
from .._utils.notes import FileError, Notes
from .arrow import arrow_points, arrow_table, columns_to_read
from .errors import translate_errors
from .gdal import calling_gdal, plain_path
from .geopackage import STYLES
from .source import Part, Source
from .text import count_bytes, read_blocks, undecodable

_EXACT_IN_A_FLOAT = 2**53
# As times, pyogrio gives them in UTC, where an evening can be the next day. As text, it does not.
_AS_WRITTEN = {"datetime_as_string": True}
_STREAMS_TEXT = pyogrio.__gdal_version__ >= (3, 11) and _AS_WRITTEN.keys() <= set(
    signature(pyogrio.raw.open_arrow).parameters
)


def read_vector(source: Source, role: Role, notes: Notes) -> Layer:
    with plain_path(source.path) as path, _reading(source, role, notes):
        options = _options(replace(source, layer=_choose_layer(path, source, role)))
        info = pyogrio.read_info(path, **options)
        frame = pyogrio.read_dataframe(path, force_2d=not source.heights, **options)
        _restore_types(frame, info, path, options)
        for name in _times_in_use(source, info):
            if frame[name].dtype == object or str(frame[name].dt.tz) == "UTC":
                only = {"columns": [name], "read_geometry": False, **_AS_WRITTEN}
                frame[name] = pyogrio.raw.read(path, **only, **options)[3][0]
        _check_features(source.path, info["driver"], len(frame))
        _check_length(source.path, info, len(frame))
    return frame_as_layer(frame, source, role, notes)


def vector_parts(source: Source, role: Role, notes: Notes, size: int) -> list[Part] | None:
    """None if it can only be read whole."""
    with plain_path(source.path) as path, _reading(source, role, notes):
        source = replace(source, layer=_choose_layer(path, source, role))
        info = pyogrio.read_info(path, force_feature_count=True, **_options(source))
        _check_features(source.path, info["driver"], info["features"])
        sample = None
        if info["geometry_type"] is None or source.x or source.y:
            limits = {"read_geometry": False, "max_features": SAMPLE_ROWS}
            sample = pyogrio.read_dataframe(path, **limits, **_options(source))
    coordinates = None if sample is None else find_coordinates(sample, source, role, notes)
    loses_clocks = not _STREAMS_TEXT and _times_in_use(source, info)
    if not info["features"] or loses_clocks or (sample is not None and coordinates is None):
        return None
    return [Part(partial(_batches, source, role, info, coordinates, size), info["features"])]


def choose_layer(source: Source, role: Role) -> str:
    with plain_path(source.path) as path, _reading(source, role, Notes(quiet=True)):
        return _choose_layer(path, source, role)


def frame_as_layer(frame: pd.DataFrame, source: Source, role: Role, notes: Notes) -> Layer:
    """With its own shapes, unless it has none or the user names columns of coordinates."""
    if isinstance(frame, gpd.GeoDataFrame) and not (source.x or source.y):
        has_none = frame.crs is not None and _real_crs(frame.crs) is None
        return Layer(frame.set_crs(None, allow_override=True) if has_none else frame)
    if isinstance(frame, gpd.GeoDataFrame):
        frame = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Layer(frame, coordinates=find_coordinates(frame, source, role, notes))


@contextmanager
def _reading(source: Source, role: Role, notes: Notes) -> Iterator[None]:
    failure = translate_errors(f"{source.path.name} cannot be read")
    with calling_gdal(notes), failure, np.errstate(invalid="ignore"):
        try:
            yield
        except (UnicodeError, pa.ArrowInvalid) as error:
            if isinstance(error, UnicodeError) or "UTF8" in str(error):
                raise undecodable(source, role) from None
            raise


def _options(source: Source) -> dict[str, Any]:
    return {"layer": source.layer, "encoding": source.encoding, **dict(source.open_options)}


def _batches(
    source: Source,
    role: Role,
    info: dict[str, Any],
    coordinates: CoordinateColumns | None,
    size: int,
    notes: Notes,
) -> Iterator[Layer]:
    """`size` rows at a time, of the columns that the job needs."""
    columns = {
        *columns_to_read(source, info["fields"]),
        *(coordinates.names if coordinates else ()),
    }
    first = 0
    with plain_path(source.path) as path, ExitStack() as stack:
        stream = pyogrio.raw.open_arrow(
            path,
            columns=list(columns),
            read_geometry=coordinates is None,
            batch_size=size,
            use_pyarrow=True,
            **(_AS_WRITTEN if _times_in_use(source, info) else {}),
            **_options(source),
        )
        with _reading(source, role, notes):
            meta, reader = stack.enter_context(stream)
            batches, crs = iter(reader), _real_crs(meta["crs"])
        while True:
            with _reading(source, role, notes):  # but not while the caller works on a batch
                if (records := next(batches, None)) is None:
                    break
                if coordinates is None:
                    name = meta["geometry_name"] or "wkb_geometry"
                    layer = arrow_points(records, name, crs, first)
                else:
                    layer = Layer(arrow_table(records, first), first=first, coordinates=coordinates)
            yield layer
            first += records.num_rows
    _check_length(source.path, info, first)


def _times_in_use(source: Source, info: dict[str, Any]) -> list[str]:
    """The fields of dates with times that the job selects or groups by."""
    kinds = dict(zip(info["fields"], info["dtypes"], strict=True))
    named = [*source.kept, *column_names(source.time), *event_date_columns(kinds)]
    named = [part for name in named for part in split_names(name, kinds)]
    if source.last or not source.names_period:  # the job looks for the dates itself
        named += filter(is_time_name, kinds)
    used = {own for name in named for own in columns_behind(name, kinds)}
    return [name for name in used if kinds[name] == "datetime64[ms]"]


def _check_length(path: Path, info: dict[str, Any], n_read: int) -> None:
    if n_read < info["features"] and info["driver"] != "ESRI Shapefile":  # that counts deleted rows
        raise FileError(
            f"{path.name} ends after {n_read:,} of its {info['features']:,} features. "
            "Copy or export it again."
        )


def _check_features(path: Path, driver: str, n_read: int) -> None:
    """In GeoJSON, GDAL passes over a malformed feature without a word."""
    # Parsing is slow, so first a cheap test.
    if not driver.startswith("GeoJSON") or count_bytes(path, b'"geometry"') <= n_read:
        return
    if driver == "GeoJSONSeq":
        lines = b"".join(read_blocks(path)).splitlines()
        n_features = sum(line.lstrip(b"\x1e\xef\xbb\xbf")[:1] == b"{" for line in lines)
    else:
        text = path.read_text("utf-8-sig", errors="replace").lstrip()
        content, _ = json.JSONDecoder(strict=False).raw_decode(text)
        n_features = len(content.get("features", ()))
    if n_features > n_read:
        raise FileError(
            f"{pluralize(n_features - n_read, 'feature')} of {path.name} cannot be read. "
            'Each needs "type": "Feature", spelled just so.'
        )


def _choose_layer(path: Path, source: Source, role: Role) -> str:
    """The layer that was asked for, or else the only one with the right kind of geometry."""
    kinds = dict(pyogrio.list_layers(path))
    kinds.pop(STYLES, None)
    if source.layer is not None:
        suitable = [name for name in kinds if name == match_column(source.layer, kinds)]
    elif len(kinds) == 1:
        suitable = list(kinds)
    else:
        found = {name: _geometry_kind(path, name, kind) for name, kind in kinds.items()}
        suitable = [name for name, kind in found.items() if role.kind in kind]
        if not suitable and role in (WINDOW, ZONES):  # some jobs take lines in their place
            suitable = [name for name, kind in found.items() if "LineString" in kind]
    if len(suitable) > 1:  # a GPX file has all its layers, however many are empty
        suitable = [name for name in suitable if len(_first_shapes(path, name))] or suitable
    if len(suitable) != 1:
        missing = "" if source.layer is None else f"no layer {source.layer!r}, but "
        described = ", ".join(f"{name!r} ({kind or 'table'})" for name, kind in kinds.items())
        raise FileError(
            f"{source.path.name} has {missing}the layers {described or format_list([])}. "
            f"Choose the {role.name} with {role.hint('layer')}."
        )
    return suitable[0]


def _geometry_kind(path: Path, layer: str, declared: str | None) -> str:
    if declared != "Unknown":
        return declared or ""
    return " ".join(part.geom_type for part in shapely.get_parts(_first_shapes(path, layer)))


def _first_shapes(path: Path, layer: str) -> np.ndarray:
    shapes = pyogrio.raw.read(path, layer=layer, columns=[], max_features=100, force_2d=True)[2]
    return shapely.from_wkb(shapes)


def _restore_types(
    frame: pd.DataFrame, info: dict[str, Any], path: Path, options: dict[str, Any]
) -> None:
    """pyogrio gives floats for whole numbers with a null, which spoils a long id."""
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if not (
            dtype.startswith(("int", "bool")) and name in frame and frame[name].dtype.kind == "f"
        ):
            continue
        is_long = (frame[name].abs() >= _EXACT_IN_A_FLOAT).any()
        values = frame[name].mask(frame[name].notna() & is_long, 0)
        values = values.astype("boolean" if dtype == "bool" else "Int64")
        if is_long:
            filled = {"columns": [name], "where": f'"{name}" IS NOT NULL', "read_geometry": False}
            values.array[values.notna().to_numpy()] = pyogrio.raw.read(path, **filled, **options)[
                3
            ][0]
        frame[name] = values


def _real_crs(value: Any) -> CRS | None:
    """A GeoPackage says that it has no CRS by naming an undefined one."""
    crs = None if value is None else CRS(value)
    return None if crs is None or crs.name.lower().startswith("undefined") else crs
