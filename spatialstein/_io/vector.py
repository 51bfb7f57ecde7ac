"""The formats that GDAL reads."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from .._utils.formatting import format_list, pluralize
from .._utils.notes import FileError, Notes, SpatialSteinError, SpatialSteinWarning, first_line
from .arrow import arrow_layer, columns_to_read
from .coordinates import coordinate_names, with_geometry
from .delimited import count_bytes
from .source import POINTS, Layer, Part, Role, Source

# GDAL's remarks that change nothing in what is read or written.
_HARMLESS = ("winding order", "Several features with id", "non conformant file extension")


def read_vector(source: Source, role: Role, notes: Notes) -> Layer:
    with translate_errors(f"{source.path.name} cannot be read", notes):
        options = {"layer": choose_layer(source, role), "encoding": source.encoding}
        frame = pyogrio.read_dataframe(source.path, force_2d=True, **options)
        _restore_integers(frame, pyogrio.read_info(source.path, **options))
        _check_features(source.path, len(frame))
    return frame_as_layer(frame, source, role, notes)


def vector_part(source: Source, notes: Notes, size: int) -> Part:
    with translate_errors(f"{source.path.name} cannot be read", notes):
        source = replace(source, layer=choose_layer(source, POINTS))
        info = pyogrio.read_info(
            source.path, layer=source.layer, encoding=source.encoding, force_feature_count=True
        )
        _check_features(source.path, info["features"])
    return Part(partial(_read_part, source, info, size), info["features"])


def _read_part(source: Source, info: dict[str, Any], size: int, notes: Notes) -> Iterator[Layer]:
    batches = _batches(source, info, size, notes)
    return translate_errors_in(batches, f"{source.path.name} cannot be read", notes)


def _batches(source: Source, info: dict[str, Any], size: int, notes: Notes) -> Iterator[Layer]:
    fields, first = list(info["fields"]), 0
    has_shapes = info["geometry_type"] is not None and not (source.x or source.y)
    coordinates = [] if has_shapes else coordinate_names(fields, source) or fields
    # FlatGeobuf's own way to Arrow garbles the shapes around a null one (GDAL 3.12).
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": True})
    with pyogrio.raw.open_arrow(
        source.path,
        layer=source.layer,
        encoding=source.encoding,
        columns=[*{*columns_to_read(source, fields), *coordinates}],
        read_geometry=has_shapes,
        batch_size=size,
        use_pyarrow=True,
    ) as (meta, reader):
        geometry = (meta["geometry_name"] or "wkb_geometry") if has_shapes else None
        for records in reader:
            layer = arrow_layer(records, geometry, _real_crs(meta["crs"]), first, source, notes)
            yield replace(layer, first=first)
            first += records.num_rows
    if first < info["features"] and info["driver"] != "ESRI Shapefile":  # that counts deleted rows
        raise FileError(
            f"{source.path.name} ends after {first:,} of its {info['features']:,} features. "
            "Copy or export it again."
        )


def _check_features(path: Path, n_read: int) -> None:
    """In GeoJSON, GDAL passes over a malformed feature without a word."""
    if path.suffix.lower() not in (".geojson", ".json"):
        return
    # Parsing is slow, so first a cheap test.
    if count_bytes(path, b'"geometry"') > n_read:
        content = json.loads(path.read_text("utf-8-sig", errors="replace"), strict=False)
        if (n_lost := len(content.get("features", ())) - n_read) > 0:
            raise FileError(
                f"{pluralize(n_lost, 'feature')} of {path.name} cannot be read. "
                'Each needs "type": "Feature", spelled just so.'
            )


def choose_layer(source: Source, role: Role) -> str:
    """The layer that was asked for, or else the only one with the right kind of geometry."""
    kinds = dict(pyogrio.list_layers(source.path))
    if source.layer is not None:
        suitable = [name for name in kinds if name == source.layer]
    elif len(kinds) == 1:
        suitable = list(kinds)
    else:
        suitable = [
            n for n, kind in kinds.items() if role.kind in _geometry_kind(source.path, n, kind)
        ]
    if len(suitable) != 1:
        missing = "" if source.layer is None else f"no layer {source.layer!r}, but "
        described = ", ".join(f"{name!r} ({kind or 'table'})" for name, kind in kinds.items())
        raise FileError(
            f"{source.path.name} has {missing}the layers {described or format_list([])}. "
            f"Choose the {role.name} with {role.hint('layer')}."
        )
    return suitable[0]


@contextmanager
def translate_errors(
    failure: str, notes: Notes, remedy: str = "Check that it opens in a GIS."
) -> Iterator[None]:
    """Turn what GDAL and Arrow raise into our errors, and GDAL's warnings into ours."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except (SpatialSteinError, MemoryError):
            raise
        except Exception as error:  # they have no base class in common
            raise FileError(f"{failure} ({first_line(error)}). {remedy}") from error
    for warning in caught:
        if isinstance(warning.message, SpatialSteinWarning):
            Notes().include(warning.message.args)
    remarks = dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning)
    for remark in [r for r in remarks if not any(harmless in r for harmless in _HARMLESS)][:5]:
        notes.warn("gdal-message", f"GDAL reports: {remark.rstrip('.')}.")


def translate_errors_in(layers: Iterator[Layer], failure: str, notes: Notes) -> Iterator[Layer]:
    """As `translate_errors`, while each batch is read but not while the caller works on it."""
    while True:
        with translate_errors(failure, notes):
            layer = next(layers, None)
        if layer is None:
            return
        yield layer


def _geometry_kind(path: Path, layer: str, declared: str | None) -> str:
    if declared != "Unknown":
        return declared or ""
    geometries = pyogrio.read_dataframe(path, layer=layer, columns=[], max_features=100).geometry
    return " ".join(part.geom_type for part in shapely.get_parts(geometries.to_numpy()))


def _restore_integers(frame: pd.DataFrame, info: dict[str, Any]) -> None:
    """pyogrio gives floats for an integer field with a null, which would print an id as 12.0."""
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if dtype.startswith("int") and name in frame and frame[name].dtype.kind == "f":
            frame[name] = frame[name].astype("Int64")


def frame_as_layer(frame: pd.DataFrame, source: Source, role: Role, notes: Notes) -> Layer:
    if not isinstance(frame, gpd.GeoDataFrame):
        return with_geometry(frame, source, role, notes)
    if source.x or source.y:
        return with_geometry(
            pd.DataFrame(frame.drop(columns=frame.geometry.name)), source, role, notes
        )
    if frame.crs is not None and _real_crs(frame.crs) is None:
        frame = frame.set_crs(None, allow_override=True)
    return Layer(frame)


def _real_crs(value: Any) -> CRS | None:
    """A GeoPackage says that it has no CRS by naming an undefined one."""
    crs = None if value is None else CRS(value)
    return None if crs is None or crs.name.lower().startswith("undefined") else crs
