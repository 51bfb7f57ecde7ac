"""An x that repeats, as longitude does."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry
from shapely.affinity import translate

from .._utils.arrays import Floats, Geometries, Integers, Mask
from .shapes import union_polygons

_ROUNDING = 1e-11  # of the period: real layers end at 180.00000000000006


@dataclass(frozen=True)
class PeriodicX:
    """Each place has one x, from `west` up to `west + period`."""

    west: float
    period: float

    @property
    def east(self) -> float:
        return self.west + self.period

    def wrap(self, x: Floats) -> Floats:
        """Bring x into range, leaving every bit of the values that are in it already."""
        stray = (x < self.west) | (x >= self.east)
        if stray.any():
            x, stray = x.copy(), stray & np.isfinite(x)
            x[stray] -= np.floor((x[stray] - self.west) / self.period) * self.period
        return x

    def shortest(self, steps: Floats) -> Floats:
        """Steps in x, taken the short way round."""
        return steps - self.period * np.round(steps / self.period)

    def unwrap(self, x: Floats, path: Integers | None = None) -> Floats:
        """x with no jump of over half a period. Each `path` starts where it did.

        Unlike `np.unwrap`, it adds whole periods only, so that a ring still closes bit for bit.
        """
        turns = np.cumsum(np.round(np.diff(x, prepend=x[:1]) / self.period))
        return x - self.period * (turns if path is None else turns - turns[path.searchsorted(path)])

    def overflows(self, polygons: Geometries | Geometry) -> Mask:
        west, _, east, _ = shapely.bounds(polygons).T
        slack = _ROUNDING * self.period
        return (west < self.west - slack) | (east > self.east + slack)

    def fold(self, polygon: Geometry) -> Geometry:
        """Cut a valid polygon where it leaves the range, and move the pieces into it."""
        if not self.overflows(polygon):
            return polygon
        west, south, east, north = polygon.bounds
        first = math.floor((west - self.west) / self.period)
        last = math.floor((east - self.west) / self.period)
        frame = shapely.box(self.west, south, self.east, north)
        turns = [translate(polygon, -turn * self.period) for turn in range(first, last + 1)]
        return union_polygons(shapely.intersection(shapely.make_valid(turns), frame))
