"""From points of the plane to a surface, with a given bandwidth or with none."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._utils.arrays import Floats, Mask, Progress, no_progress
from .._data.region import Region
from .adaptive import adaptive_intensity
from .binning import bin_in_folds, bin_linearly
from .grid import Grid
from .kernel import gaussian_intensity

_MOST_ADAPTIVE_CELLS, _MOST_KERNEL_CELLS = 1_300_000, 6_000_000
_CELLS_IN_A_BANDWIDTH = 5


@dataclass(frozen=True)
class Surface:
    values: Floats
    """Per unit of the plane, or relative risks; NaN outside the window."""
    total: float
    gain: float
    detail: float


@dataclass(frozen=True, eq=False)
class Smoother:
    """A window, a grid and a bandwidth, for any number of patterns."""

    region: Region
    grid: Grid
    bandwidth: float | None

    @cached_property
    def work_grid(self) -> Grid:
        """Where points are counted. It is as fine as the method needs, whatever the map's cells."""
        most = _MOST_ADAPTIVE_CELLS if self.bandwidth is None else _MOST_KERNEL_CELLS
        times = math.floor(math.log(most / self.grid.size, 4))
        if self.bandwidth is not None:
            needed = math.log2(_CELLS_IN_A_BANDWIDTH * self.grid.cell_size / self.bandwidth)
            times = max(0, min(times, math.ceil(needed - 1e-6)))
        return self.grid.halved(times)

    def measure(
        self, x: Floats, y: Floats, inside: Mask, weights: Floats | None
    ) -> sparse.csr_matrix:
        """The counts of a chunk, whose points are in the window's CRS."""
        xy = self.region.projection.forward(np.column_stack([x[inside], y[inside]]))
        return self.count(xy, None if weights is None else weights[inside])

    def count(self, xy: Floats, weights: Floats | None = None) -> sparse.csr_matrix:
        binning = bin_in_folds if self.bandwidth is None else bin_linearly
        return binning(self.work_grid, xy, np.ones(len(xy)) if weights is None else weights)

    def intensity(self, counts: sparse.csr_matrix, progress: Progress = no_progress) -> Surface:
        total, work = float(counts.sum()), self.work_grid
        if not total:
            return Surface(self._masked(np.zeros(self.grid.shape)), 0.0, 0.0, math.inf)
        if self.bandwidth is None:
            image, gain, width = adaptive_intensity(counts, work, progress)
            detail = width * work.cell_size
        else:
            image = gaussian_intensity(counts.toarray(), work, self.bandwidth)
            gain, detail = math.nan, self.bandwidth
        image = self.grid.resample(image, work).astype(float)
        image *= total / (np.vdot(image, self.grid.cover) * self.grid.cell_size**2)
        return Surface(self._masked(image), total, gain, detail)

    def _masked(self, image: Floats) -> Floats:
        return np.where(self.grid.cover > 0, image, np.nan)
