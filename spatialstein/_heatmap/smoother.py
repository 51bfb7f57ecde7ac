"""From points of the plane to a surface, with a given bandwidth or with none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.region import Region
from .._grids.binning import Counts, Records, bin_in_folds, bin_linearly, image_of, snap
from .._grids.contours import densest_regions
from .._grids.grid import CELLS_IN_A_BANDWIDTH, Grid
from .._grids.kernel import Kernel
from .._utils.arrays import Floats, Geometries, Progress
from .._utils.mergeable import Sample
from .adaptive import Fit, adaptive_intensity
from .repeats import Repeats
from .risk import adaptive_risk, gaussian_risk, with_addresses

_MOST_ADAPTIVE_CELLS, _MOST_KERNEL_CELLS = 1_100_000, 6_000_000
_FEW_CELLS = 25


@dataclass(frozen=True)
class Surface:
    grid: Grid
    values: Floats
    """Per unit of the plane, or relative risks; NaN outside the window."""
    total: float
    gain: float
    detail: float
    finest: float
    """The size of the cells in which the points were counted."""
    piled: float
    """The part of the total that was in piles, and was spread widely."""
    kept: float
    """The part that stays at repeat addresses."""

    @property
    def is_blurred(self) -> bool:
        """Whether its peaks are no wider than its cells allow, and yet hold most of it."""
        ordered = np.sort(self.values[self.values > 0])
        held = ordered[-_FEW_CELLS:].sum() > ordered.sum() / 2
        return bool(held and not self.kept and self.detail < 1.5 * self.finest)

    def contours(self, shares: Sequence[float]) -> Geometries:
        return densest_regions(self.values, self.grid, shares, has_addresses=bool(self.kept))

    def within(self, window: Grid) -> "Surface":
        """A close-up, with the gain and the detail that it has as a part of the whole window."""
        gain = self.gain + math.log(window.outline.area / self.grid.outline.area)
        side = max(self.grid.shape) * self.grid.cell_size
        return replace(self, gain=gain, detail=side / 4 if math.isinf(self.detail) else self.detail)

    def at(self, xy: Floats, window: Grid) -> Floats:
        """At points of the window. Beyond a close-up it is 0."""
        if self.kept:  # an address belongs to its cell, and is not to leak into the next
            cells = self.grid.cells_at(
                snap(self.grid.position(xy), self.finest / self.grid.cell_size)
            )
            values = self.values[self.grid.nearest_inside(*cells)]
        else:
            values = self.grid.interpolate(self.values, xy)
        if self.grid is window:
            return values
        west, south, east, north = self.grid.outline.bounds
        slack = np.array([-1, 1]) * 1e-6 * self.grid.cell_size
        low, high = np.array([(west, south), (east, north)]) + slack[:, None]
        return np.where(((low <= xy) & (xy <= high)).all(axis=1), values, 0)

    def on(self, grid: Grid) -> Floats:
        """The values on the map's grid. A close-up gives each cell its mean."""
        if grid is self.grid:
            return self.values
        mass = self.grid.rebin(np.nan_to_num(self.values) * self.grid.cover, grid)
        mass *= (self.grid.cell_size / grid.cell_size) ** 2
        return mass / np.where(grid.cover > 0, grid.cover, np.nan)


@dataclass(frozen=True, eq=False)
class Smoother:
    """A window, a grid and a method, for any number of patterns."""

    region: Region
    grid: Grid
    bandwidth: float | None
    repeats: str
    edge: str

    @property
    def in_metres(self) -> bool:
        return self.region.crs is not None

    @property
    def finds_repeats(self) -> bool:
        return self.bandwidth is None and self.repeats == "auto"

    @cached_property
    def work_grid(self) -> Grid:
        """Where points are counted. It is as fine as the method needs, whatever the map's cells."""
        most = _MOST_ADAPTIVE_CELLS if self.bandwidth is None else _MOST_KERNEL_CELLS
        times = math.floor(math.log(most / self.grid.size, 4))
        if self.bandwidth is not None:
            needed = math.log2(CELLS_IN_A_BANDWIDTH * self.grid.cell_size / self.bandwidth)
            times = max(0, min(times, math.ceil(needed - 1e-6)))
        return self.grid.halved(times)

    def count(self, records: Records) -> Counts:
        return (bin_in_folds if self.bandwidth is None else bin_linearly)(self.work_grid, records)

    def intensity(self, counts: Counts, sample: Sample, progress: Progress) -> Surface:
        total, work = float(counts.mass.sum()), self.work_grid
        if not total:
            return self._surface(Fit(work, np.zeros(work.shape)), total)
        if self._kernel is None:
            repeats = Repeats.find(counts, sample, work, self.repeats)
            fit = adaptive_intensity(counts.mass, repeats, work, progress)
        else:
            fit = Fit(work, self._kernel.intensity(image_of(counts.mass, work)))
        surface = self._surface(fit, total)
        integral = np.nansum(surface.values * self.grid.cover) * self.grid.cell_size**2
        return replace(surface, values=surface.values * (total / integral))

    def risk(self, cases: Counts, sample: Sample, controls: Counts, progress: Progress) -> Surface:
        total, work = float(cases.mass.sum()), self.work_grid
        if not total:
            return self._surface(Fit(work, np.ones(work.shape)), total)
        if self.bandwidth is None:
            fit = adaptive_risk(cases.mass, controls.mass, work, progress)
            if repeats := Repeats.find(cases, sample, work, self.repeats):
                fit = with_addresses(fit, repeats, image_of(controls.mass, work))
        else:
            seen, at_risk = (each.mass.toarray().reshape(work.shape) for each in (cases, controls))
            fit = Fit(work, gaussian_risk(seen, at_risk, work, self.bandwidth, total / sample.n))
        return self._surface(fit, total)

    @cached_property
    def _kernel(self) -> Kernel | None:
        if self.bandwidth is None:
            return None
        return Kernel(self.work_grid, self.bandwidth, balanced=self.edge == "balanced")

    def _surface(self, fit: Fit, total: float) -> Surface:
        # A kernel estimate is reported at the cells' centres, unless it could slip between them.
        centres = (self.bandwidth or 0) >= 2 * self.grid.cell_size
        image = self.grid.resample(fit.image.astype(float), fit.grid, centres=centres)
        values = np.where(self.grid.cover > 0, image, np.nan)
        lengths = self.bandwidth or fit.width, self.work_grid.cell_size
        parts = fit.piled * total, fit.kept * total
        return Surface(self.grid, values, total, fit.gain, *lengths, *parts)
