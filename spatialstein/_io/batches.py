"""A layer as frames of like columns, so that its shapes need not all be in memory at once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Protocol, runtime_checkable

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from .._tables.layer import attribute_names

_VALUES_AT_A_TIME = 20_000_000  # vertices and cells
_POLYGONS = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON


@runtime_checkable
class Batched(Protocol):
    """A result that makes its rows as they are written."""

    def __len__(self) -> int: ...

    def _batches(self) -> Iterator[pd.DataFrame]:
        """At least one, each with the same columns and a plain index. It can be called again."""

    def _head(self) -> pd.DataFrame:
        """The first row, if there is one."""


@dataclass(frozen=True)
class Batches:
    """What every writer takes. Most layers are one batch."""

    n_rows: int
    make: Callable[[], Iterator[pd.DataFrame]]

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return self.make()

    def map(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Batches":
        return Batches(self.n_rows, lambda: map(change, self))


def as_batches(frame: pd.DataFrame) -> Batches:
    """One, unless it is a large layer of polygons whose parts a writer would give like types.

    Zones that come once for each group share their shapes, but a writer copies them for each row.
    """
    whole = Batches(len(frame), lambda: iter([frame]))
    if not isinstance(frame, gpd.GeoDataFrame):
        return whole
    shapes = frame.geometry.to_numpy()
    size = shapely.get_num_coordinates(shapes).sum() + frame.size
    if (n_batches := min(len(frame), math.ceil(size / _VALUES_AT_A_TIME))) < 2:
        return whole
    ends = np.linspace(0, len(frame), n_batches + 1).astype(int)
    rows = [slice(first, end) for first, end in pairwise(ends)]
    kinds, has_z = shapely.get_type_id(shapes), shapely.has_z(shapes)
    kinds[shapely.is_empty(shapes)] = shapely.GeometryType.MISSING
    found = {(*np.unique(kinds[own]), has_z[own].any()) for own in rows}
    if len(found) > 1 or kinds.max() not in _POLYGONS or _has_objects(frame):
        return whole
    return Batches(len(frame), lambda: (frame.iloc[own].reset_index(drop=True) for own in rows))


def _has_objects(frame: pd.DataFrame) -> bool:
    """Other than text."""
    objects = (cells.dropna() for _, cells in frame.items() if cells.dtype == object)
    return any(pd.api.types.infer_dtype(cells) not in ("string", "empty") for cells in objects)


def arrow_stream(first: gpd.GeoDataFrame, rest: Iterator[pd.DataFrame]) -> pa.RecordBatchReader:
    """With the shapes as WKB. A column that is blank in the first batch is taken for text."""
    fields = _as_table(first).schema
    schema = pa.schema(f.with_type(pa.string()) if f.type == pa.null() else f for f in fields)
    tables = (_as_table(frame).cast(schema) for frame in chain([first], rest))
    return pa.RecordBatchReader.from_batches(
        schema, chain.from_iterable(t.to_batches() for t in tables)
    )


def _as_table(frame: gpd.GeoDataFrame) -> pa.Table:
    columns = {name: pa.array(frame[name], from_pandas=True) for name in attribute_names(frame)}
    columns[frame.geometry.name] = pa.array(
        shapely.to_wkb(frame.geometry.array, flavor="iso"), pa.binary()
    )
    return pa.table({str(name): columns[name] for name in frame})
