"""A chunk of Arrow records as a layer of points, with no shape built for each."""

from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from .._tables.conditions import flag_name
from .._tables.coordinates import attach_geometry
from .._tables.layer import REPLICATE, Layer
from .._tables.names import column_names, columns_behind, split_names
from .._tables.time_names import event_date_columns, is_time_name
from .._utils.arrays import Floats
from .._utils.formatting import format_list
from .._utils.notes import InputError
from .source import Source

# Little-endian points with or without Z and M, in ISO's numbering and in PostGIS's.
_POINTS = np.array([1, 1001, 2001, 3001, 0x80000001, 0x40000001, 0xC0000001], np.uint32)
_START = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


def columns_to_read(source: Source, names: Iterable[str]) -> list[str]:
    """The file's own names for the columns that a job needs."""
    names, found = list(names), []
    for wanted in (part for name in source.kept for part in split_names(name, names)):
        if not (own := columns_behind(wanted, names)):
            raise InputError(
                f"{wanted!r:.60} names no column of {source.path.name}. Use one of "
                f"{format_list(names)}."
            )
        found += own
    found += [name for each in source.where for name in columns_behind(each.column, names)]
    found += [name for name in names if name.casefold() == REPLICATE or flag_name(name)]
    timed = (part for name in column_names(source.time) for part in split_names(name, names))
    found += [name for each in timed for name in columns_behind(each, names)]
    found += filter(is_time_name, names) if source.last and not source.time else ()
    found += filter(source.spare, names) if source.spare else ()
    found += event_date_columns(names)
    return list(dict.fromkeys(found))


def arrow_table(records: Any, first: int, without: Iterable[str | None] = ()) -> pd.DataFrame:
    """`first` is the number of the first row."""
    records.validate(full=True)
    rows, left_out = pd.RangeIndex(first, first + records.num_rows), set(without)
    columns = zip(records.schema.names, records.columns, strict=True)
    return pd.DataFrame({n: _cells(cells, rows) for n, cells in columns if n not in left_out}, rows)


def arrow_points(records: Any, geometry: str, crs: Any, first: int) -> Layer:
    """`geometry` names the column of shapes."""
    table, shapes = arrow_table(records, first, [geometry]), records.column(geometry)
    shapes = getattr(shapes, "storage", shapes)
    if hasattr(shapes, "field"):  # GeoArrow's own encoding of points
        x, y = (part.to_numpy(zero_copy_only=False) for part in shapes.flatten()[:2])
        xy = np.column_stack([x, y])
    elif (plain := wkb_points(shapes)) is not None:
        xy = plain
    else:
        with np.errstate(invalid="ignore"):
            geometries = shapely.from_wkb(shapes.to_numpy(zero_copy_only=False))
        return Layer(attach_geometry(table, gpd.array.GeometryArray(geometries, crs)), first=first)
    # With no columns, the frame needs no rows either.
    frame = attach_geometry(table if len(table.columns) else table[:0], None, crs)
    return Layer(frame, xy=xy, first=first)


def _cells(column: Any, rows: pd.Index) -> pd.Series:
    # As floats, whole numbers with a blank among them would print an id as 12.0.
    whole = pa.types.is_integer(column.type) and column.null_count
    cells = column.to_pandas(integer_object_nulls=True, date_as_object=False)
    kind = "UInt64" if column.type == pa.uint64() else "Int64"
    return (cells.astype(kind) if whole else cells).set_axis(rows)


def wkb_points(column: Any) -> Floats | None:
    """An (n, 2) array, with NaN for nulls; None unless the Arrow array holds plain points alone."""
    widths = {pa.binary(): np.int32, pa.large_binary(): np.int64}
    if column.type not in widths or column.null_count == len(column):
        return None
    present = column.drop_null() if column.null_count else column
    _, offsets, data = present.buffers()
    ends = np.frombuffer(offsets, widths[column.type], present.offset + len(present) + 1)
    start, sizes = int(ends[present.offset]), np.diff(ends[present.offset :])
    if sizes[0] < _START.itemsize or (sizes != sizes[0]).any():
        return None
    records = np.ndarray(len(present), _START, data, start, (int(sizes[0]),))
    kind = records["kind"]
    if kind[0] not in _POINTS or (kind != kind[0]).any() or (records["order"] != 1).any():
        return None
    xy = np.empty((len(column), 2), order="F")
    if column.null_count:
        xy[:] = np.nan
    rows = column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else slice(None)
    xy[rows, 0], xy[rows, 1] = records["x"], records["y"]
    return xy
