"""From points of the plane to a surface, with a given bandwidth or with none."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._data.region import Region
from .._utils.arrays import Floats, Mask, Progress, no_progress
from .adaptive import Fit, adaptive_intensity
from .binning import bin_in_folds, bin_linearly
from .grid import CELLS_IN_A_BANDWIDTH, Grid
from .kernel import gaussian_intensity, share_beyond
from .risk import adaptive_risk, gaussian_risk

_MOST_ADAPTIVE_CELLS, _MOST_KERNEL_CELLS = 1_300_000, 6_000_000


@dataclass(frozen=True)
class Surface:
    values: Floats
    """Per unit of the plane, or relative risks; NaN outside the window."""
    total: float
    gain: float
    detail: float
    piled: float
    """The part of the total that was in piles."""
    beyond: float = 0
    """The share of the kernels of a given bandwidth that lies outside the window."""


@dataclass(frozen=True, eq=False)
class Smoother:
    """A window, a grid and a bandwidth, for any number of patterns."""

    region: Region
    grid: Grid
    bandwidth: float | None

    @property
    def in_metres(self) -> bool:
        return self.region.crs is not None

    @cached_property
    def work_grid(self) -> Grid:
        """Where points are counted. It is as fine as the method needs, whatever the map's cells."""
        most = _MOST_ADAPTIVE_CELLS if self.bandwidth is None else _MOST_KERNEL_CELLS
        times = math.floor(math.log(most / self.grid.size, 4))
        if self.bandwidth is not None:
            needed = math.log2(CELLS_IN_A_BANDWIDTH * self.grid.cell_size / self.bandwidth)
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
            return self._surface(Fit(work, np.zeros(work.shape)), total)
        if self.bandwidth is None:
            surface = self._surface(adaptive_intensity(counts, work, progress), total)
        else:
            arguments = self._image(counts), work, self.bandwidth
            surface = self._surface(Fit(work, gaussian_intensity(*arguments)), total)
            surface = replace(surface, beyond=share_beyond(*arguments))
        integral = np.nansum(surface.values * self.grid.cover) * self.grid.cell_size**2
        return replace(surface, values=surface.values * (total / integral))

    def risk(
        self,
        cases: sparse.csr_matrix,
        n_cases: int,
        controls: sparse.csr_matrix,
        progress: Progress,
    ) -> Surface:
        total, work = float(cases.sum()), self.work_grid
        if not total:
            return self._surface(Fit(work, np.ones(work.shape)), total)
        if self.bandwidth is None:
            return self._surface(adaptive_risk(cases, controls, work, progress), total)
        image = gaussian_risk(
            self._image(cases), self._image(controls), work, self.bandwidth, total / n_cases
        )
        return self._surface(Fit(work, image), total)

    def _image(self, counts: sparse.csr_matrix) -> Floats:
        return counts.toarray().reshape(self.work_grid.shape)

    def _surface(self, fit: Fit, total: float) -> Surface:
        # A kernel estimate is reported at the cells' centres, unless it could slip between them.
        centres = (self.bandwidth or 0) >= 2 * self.grid.cell_size
        image = self.grid.resample(fit.image.astype(float), fit.grid, centres=centres)
        values = np.where(self.grid.cover > 0, image, np.nan)
        return Surface(values, total, fit.gain, self.bandwidth or fit.width, fit.piled * total)
