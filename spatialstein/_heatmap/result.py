"""The heat map as a result."""

from dataclasses import dataclass, field, replace

import numpy as np
from pyproj import CRS

from .._data.layers import PointsLike, coordinates_in, points_in, points_layer
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Floats
from .._utils.notes import Note, Notes
from .._utils.units import get_area_unit
from .smoother import Smoother


@dataclass(frozen=True, eq=False)
class Heatmap(Result):
    """The intensity in each cell of a grid."""

    values: Floats = field(repr=False)
    crs: CRS | None = field(repr=False)
    transform: tuple[float, float, float, float, float, float] = field(repr=False)
    cell_size: float
    total: float
    bandwidth: float | None
    area_unit: str
    groups: tuple[object, ...] | None
    relative: bool
    notes: tuple[Note, ...]
    _smoother: Smoother = field(repr=False)

    def at(self, points: PointsLike) -> Floats:
        """Interpolate the map at points."""
        region = self._smoother.region
        x, y = coordinates_in(points_in(points_layer(points, Notes()))[0], region.crs)
        inside, found = region.locator.covers(x, y), np.full(len(x), np.nan)
        found[inside] = self._at_plane(region.projection.forward(np.column_stack([x, y])[inside]))
        return found

    def _at_plane(self, xy: Floats) -> Floats:
        return self._smoother.grid.interpolate(self.values, xy)

    def _refit(self, xy: Floats) -> "Heatmap":
        surface = self._smoother.intensity(self._smoother.count(xy))
        values = surface.values * get_area_unit(self.area_unit).size
        return replace(self, values=values, total=surface.total)

    def plot(self):
        raise NotImplementedError

    def _report(self) -> Report:
        return Report("Heat map", [], self.notes)
