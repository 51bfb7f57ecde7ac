"""What a fit leaves unexplained: the points over those expected, near each place."""

from dataclasses import dataclass

import numpy as np

from .._effects.regression import Rows
from .._grids.grid import blur
from .._utils.arrays import Floats

_CELLS_ALONG = 150
_IN_A_KERNEL = 30  # points, where they are as dense as on average
_BORROWED = 2  # points, observed and expected alike, which keep a ratio of few from being wild


@dataclass(frozen=True)
class Residuals:
    """Images over the rows' box in the plane, with rows from north to south."""

    observed: Floats
    expected: Floats
    base: Floats
    extent: tuple[float, float, float, float]
    """West, east, south and north."""

    @classmethod
    def of(cls, rows: Rows, expected: Floats) -> "Residuals":
        (west, south), (east, north) = rows.xy.min(axis=0), rows.xy.max(axis=0)
        side = max(east - west, north - south, 1e-9) / _CELLS_ALONG
        row, column = ((north - rows.xy[:, 1]) // side, (rows.xy[:, 0] - west) // side)
        shape = int(row.max()) + 1, int(column.max()) + 1
        cell = (row * shape[1] + column).astype(int)
        # The controls that the fit expects: a case with none beside it would look endlessly risky.
        base = rows.base + rows.logistic * (rows.counts - expected)
        observed, expected, base = (
            np.bincount(cell, each, shape[0] * shape[1]).reshape(shape).astype(float)
            for each in (rows.counts, expected, base)
        )
        return cls(
            observed, expected, base, (west, west + side * shape[1], north - side * shape[0], north)
        )

    def unexplained(self) -> Floats:
        cells = self._is_covered.sum() * _IN_A_KERNEL / self.observed.sum()
        width = float(np.clip(np.sqrt(cells / (2 * np.pi)), 2, 12))
        observed, expected = (blur(each, width) for each in (self.observed, self.expected))
        return np.where(self._is_covered, (observed + _BORROWED) / (expected + _BORROWED), np.nan)

    def fitted(self) -> Floats:
        """The fit over its mean, for covariates that are known only at the rows."""
        expected, base = (blur(each / each.sum(), 3) for each in (self.expected, self.base))
        return expected / np.where(self._is_covered, base, np.nan)

    @property
    def _is_covered(self) -> np.ndarray:
        """Near the rows, by as much as they lie apart."""
        used = 1.0 * (self.base > 0)
        apart = np.sqrt(np.count_nonzero(blur(used, 2)) / used.sum())
        return blur(used, float(np.clip(apart, 1, 6))) > 0.3
