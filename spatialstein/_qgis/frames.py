"""From plain values to frames and back. It is imported, and used, in the worker's thread."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._crs.systems import parse_crs
from .._io.write import write_file
from .._report.table import plain_table
from .._tables.coordinates import attach_geometry
from .._tables.dates import holds_dates
from .._tables.hints import HintedFrame
from .._tables.names import column_names
from .._utils.notes import InputError, first_line
from .features import Features, Table
from .offline import offline

_DTYPES = {"integer": "Int64", "floating": "float64", "mixed-integer-float": "float64"}


def features_to_frame(features: Features) -> pd.DataFrame:
    """Its rows are numbered from 1, as in the attribute table."""
    columns = {name: _series(column.values) for name, column in features.columns.items()}
    if features.shapes is None:
        frame = pd.DataFrame(columns)
    else:
        shapes = gpd.array.from_shapely(_shapes(features), parse_crs(features.wkt))
        frame = attach_geometry(pd.DataFrame(columns, index=pd.RangeIndex(len(shapes))), shapes)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def frame_to_table(frame: gpd.GeoDataFrame, *, own_shapes: bool) -> Table:
    """Without `own_shapes`, each row has the shape of the input row that its index names."""
    plain = plain_table(frame)
    return Table(
        columns={str(name): _values(column) for name, column in plain.items()},
        kinds={str(name): column.dtype.kind for name, column in plain.items()},
        shapes=_wkb(np.asarray(frame.geometry.array)) if own_shapes else (frame.index - 1).tolist(),
        wkt=None if frame.crs is None else frame.crs.to_wkt(),
    )


def write_for_gps(table: Table, path: Path) -> None:
    """The table's shapes are WKB."""
    columns = {name: _series(values) for name, values in table.columns.items()}
    shapes = gpd.array.from_wkb(np.array(table.shapes, object), parse_crs(table.wkt))
    rows = pd.DataFrame(columns, index=pd.RangeIndex(len(shapes)))
    with offline():
        write_file(attach_geometry(rows, shapes), path, overwrite=True)


def _series(values: list[Any]) -> pd.Series:
    series = pd.Series(values, dtype=object)
    return series.astype(_DTYPES.get(pd.api.types.infer_dtype(series), object))


def _values(column: pd.Series) -> list[Any]:
    if column.dtype.kind == "M":  # our own dates are days
        column = column.dt.strftime("%Y-%m-%d")
    return column.astype(object).where(column.notna(), None).tolist()


def _shapes(features: Features) -> Any:
    wkb = np.array(features.shapes, object)
    try:
        return shapely.from_wkb(wkb)
    except shapely.errors.GEOSException as error:
        lost = shapely.is_missing(shapely.from_wkb(wkb, on_invalid="ignore")) & pd.notna(wkb)
        raise InputError(
            f"Row {np.argmax(lost) + 1} of {features.name!r} has a broken geometry "
            f"({first_line(error)}). Run the algorithm Fix geometries on the layer first."
        ) from None


def _wkb(shapes: Any, step: int = 20_000) -> list[bytes | None]:
    # In steps, because to_wkb keeps other threads waiting, and with them the Cancel button.
    shapes = np.where(shapely.is_empty(shapes), None, shapes)
    steps = (shapely.to_wkb(shapes[start : start + step]) for start in range(0, len(shapes), step))
    return [wkb for part in steps for wkb in part]


def as_arguments(values: dict[str, Any], *, takes_time: bool) -> dict[str, Any]:
    """The parameters' values as the package takes them, with a frame for each layer."""
    arguments = {name: value for name, value in values.items() if not name.endswith("where")}
    order = arguments.pop("date_order")
    order = None if order == "auto" else order
    part = arguments.pop("date_part", "whole")
    layers = {n: features_to_frame(v) for n, v in values.items() if isinstance(v, Features)}
    if part != "whole":
        arguments["by"] = _by_part(arguments.get("by"), part, next(iter(layers.values())))
    last, time = arguments.pop("last", None), arguments.get("time")
    if takes_time and last is None:
        time = None  # the function reads it
    elif not takes_time:
        arguments.pop("time", None)
    for name, frame in layers.items():
        hints: dict[str, Any] = {"where": values[name].where, "date_order": order}
        if values[name].is_dated:
            hints |= {"time": time, "last": last}
        if name in ("first", "second"):
            hints["name"] = values[name].name
        may_lack = name in ("controls", "other")
        arguments[name] = (
            HintedFrame(frame, **hints, may_lack_time=may_lack) if any(hints.values()) else frame
        )
    _put_on_polygons(arguments)
    if "seed" in arguments:
        arguments["rng"] = arguments.pop("seed")
    return arguments


def _put_on_polygons(arguments: dict[str, Any]) -> None:
    """JOIN and its keys are hints on how to read ZONES."""
    join = arguments.pop("join", None)
    on = [arguments.pop(name) for name in ("on", "join_on") if name in arguments]
    if join is None and not on:
        return
    if (zones := arguments.get("zones")) is None:
        raise InputError("JOIN needs ZONES, the table to put on its polygons.")
    hinted = zones if isinstance(zones, HintedFrame) else HintedFrame(zones)
    arguments["zones"] = replace(hinted, join=join, on=on)


def _by_part(by: Any, part: str, frame: pd.DataFrame) -> tuple[str, ...]:
    dated = [name for name in column_names(by) if name in frame and holds_dates(frame[name])]
    if not dated:
        raise InputError(f"DATE_PART={part!r} needs a field of dates in BY.")
    return tuple(f"{name}:{part}" if name in dated else name for name in column_names(by))
