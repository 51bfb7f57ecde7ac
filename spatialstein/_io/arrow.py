"""A chunk of Arrow records as a layer of points, with no shape built for each."""

from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._utils.arrays import Floats
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes
from .coordinates import attach_geometry, match_column, split_names, with_coordinates
from .source import FLAGS, REPLICATE, Layer, Source

# Little-endian points with or without Z and M, in ISO's numbering and in PostGIS's.
_POINTS = np.array([1, 1001, 2001, 3001, 0x80000001, 0x40000001, 0xC0000001], np.uint32)
_START = np.dtype([("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])


def columns_to_read(source: Source, names: Iterable[str]) -> list[str]:
    """The file's own names for the columns that a job needs."""
    names, found = list(names), []
    for wanted in (part for name in source.kept for part in split_names(name, names)):
        if (name := match_column(wanted, names)) is None:
            raise InputError(
                f"{wanted!r:.60} names no column of {source.path.name}. Use one of "
                f"{format_list(names)}."
            )
        found.append(name)
    optional = {REPLICATE, *FLAGS, *(condition.column.casefold() for condition in source.where)}
    return list(dict.fromkeys([*found, *(name for name in names if name.casefold() in optional)]))


def arrow_layer(
    records: Any, geometry: str | None, crs: Any, first: int, source: Source, notes: Notes
) -> Layer:
    """`geometry` names the column of shapes, if there is one, and `first` is the first row."""
    records.validate(full=True)
    columns = dict(zip(records.schema.names, records.columns, strict=True))
    shapes: Any = columns.pop(geometry, None)
    rows = pd.RangeIndex(first, first + records.num_rows)
    table = pd.DataFrame({name: _cells(cells, rows) for name, cells in columns.items()}, rows)
    if shapes is None:
        return with_coordinates(table, source, notes)
    shapes = getattr(shapes, "storage", shapes)
    if hasattr(shapes, "field"):  # GeoArrow's own encoding of points
        x, y = (part.to_numpy(zero_copy_only=False) for part in shapes.flatten()[:2])
        xy = np.column_stack([x, y])
    elif (plain := wkb_points(shapes)) is not None:
        xy = plain
    else:
        geometries = shapely.from_wkb(shapes.to_numpy(zero_copy_only=False))
        return Layer(attach_geometry(table, gpd.array.GeometryArray(geometries, crs)))
    return Layer(attach_geometry(table, None, crs), xy=xy)


def _cells(column: Any, rows: pd.Index) -> pd.Series:
    import pyarrow as pa

    # As floats, whole numbers with a blank among them would print an id as 12.0.
    whole = pa.types.is_integer(column.type) and column.null_count
    cells = column.to_pandas(integer_object_nulls=True, date_as_object=False)
    return (cells.astype("Int64") if whole else cells).set_axis(rows)


def wkb_points(column: Any) -> Floats | None:
    """An (n, 2) array, with NaN for nulls; None unless the Arrow array holds plain points alone."""
    import pyarrow as pa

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
    xy = np.full((len(column), 2), np.nan, order="F")
    rows = column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else slice(None)
    xy[rows] = records["xy"]
    return xy
