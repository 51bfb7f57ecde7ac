"""A table of rows with their places, or with the columns that hold them."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import geopandas as gpd
import pandas as pd

from .._utils.arrays import Floats, Integers

REPLICATE = "replicate"  # the column by which simulators number their patterns


class CoordinateColumns(Protocol):
    """The way from some columns of a table to its points or shapes."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def locate(self, table: pd.DataFrame) -> "Layer": ...


@dataclass(frozen=True)
class Layer:
    frame: pd.DataFrame
    """A GeoDataFrame, unless it is a table with no coordinates."""
    bare: bool = False
    """Whether it came as arrays or Shapely geometries, which take the other side's CRS."""
    from_text: bool = False
    """Whether it came as WKT, which takes the other side's CRS if that is in degrees."""
    xy: Floats | None = None
    """A point for each row, where they were read without building the frame's shapes."""
    first: int = 0
    """For a chunk, the rows before it."""
    untyped: bool = False
    """Whether its columns are text that may turn out to be numbers."""
    coordinates: CoordinateColumns | None = None
    """For a table whose coordinates are still to be read, once its rows are chosen."""
    window: Any = None
    """For the result of `grid_zones`, the `Region` that it was cut from."""

    @property
    def n_rows(self) -> int:
        return len(self.frame if self.xy is None else self.xy)

    @property
    def index(self) -> pd.Index:
        """What messages call the rows. Those of an array go by their positions."""
        has_rows = len(self.frame) == self.n_rows
        return self.frame.index if has_rows else pd.RangeIndex(self.first, self.first + self.n_rows)

    def take(self, rows: slice | Integers) -> "Layer":
        return replace(
            self, frame=self.frame.iloc[rows], xy=None if self.xy is None else self.xy[rows]
        )


def attribute_names(frame: pd.DataFrame) -> list[str]:
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame if name != shapes]
