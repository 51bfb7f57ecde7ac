"""The records at each value of the user's column of addresses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from .._grids.binning import Records
from .._grids.grid import Grid
from .._utils.arrays import Geometries


@dataclass(frozen=True)
class Addresses:
    """Tallies by address and by cell, since one name can stand for several places. They add up."""

    counts: pd.Series
    """By `address`, and by the `x` and `y` of the cell's centre."""

    @classmethod
    def count(cls, cells: pd.Series, records: Records, grid: Grid) -> "Addresses":
        x, y = ((np.floor(records.xy / grid.cell_size) + 0.5) * grid.cell_size).T
        names = cells.astype("string").str.split().str.join(" ").fillna("").to_numpy(object)
        weights = 1.0 if records.weights is None else records.weights
        table = pd.DataFrame({"address": names, "x": x, "y": y, "n": weights})
        return cls(table[names != ""].groupby(["address", "x", "y"])["n"].sum())

    def __add__(self, other: "Addresses") -> "Addresses":
        return Addresses(pd.concat([self.counts, other.counts]).groupby(level=[0, 1, 2]).sum())

    def busiest(self, n: int) -> pd.DataFrame:
        """The addresses with the most records, if several, each with the cell that has most."""
        totals = self.counts.groupby("address").sum()
        totals = totals[totals > 1].nlargest(n)
        cells = self._largest_first().drop_duplicates("address").set_index("address")
        return cells.loc[totals.index].assign(n=totals)

    def within(self, boxes: Geometries) -> list[str]:
        """The busiest address in each box of the plane."""
        cells = self._largest_first()
        x, y = cells[["x", "y"]].to_numpy(float).T
        inside = (cells[shapely.intersects_xy(box, x, y)] for box in boxes)
        return [own.groupby("address")["n"].sum().idxmax() if len(own) else "" for own in inside]

    def _largest_first(self) -> pd.DataFrame:
        return self.counts.sort_values(ascending=False, kind="stable").rename("n").reset_index()
