"""The Gaussian kernel estimate with a given bandwidth."""

import math

import numpy as np
from scipy import fft

from .._utils.arrays import Floats
from .grid import Grid

_REACH = 7  # bandwidths
_BINNING_VARIANCE = 1 / 6  # what linear binning adds, in cells squared


def gaussian_intensity(counts: Floats, grid: Grid, bandwidth: float) -> Floats:
    """Points per cell. Each point's kernel is scaled to hold 1 within the window (Jones, 1993)."""
    counts = _moved_inside(counts, grid)
    within = gaussian_sums(grid.cover, grid, bandwidth)
    shares = np.divide(counts, within, out=np.zeros(grid.shape), where=counts > 0)
    return gaussian_sums(shares, grid, bandwidth)


def share_beyond(counts: Floats, grid: Grid, bandwidth: float) -> float:
    """The share of the points' kernels that lies outside the window."""
    within = gaussian_sums(grid.cover, grid, bandwidth) / (
        2 * math.pi * _width(grid, bandwidth) ** 2
    )
    return float(1 - np.vdot(counts, within) / counts.sum())


def _width(grid: Grid, bandwidth: float) -> float:
    """In cells."""
    return math.sqrt(max((bandwidth / grid.cell_size) ** 2 - _BINNING_VARIANCE, 0.01))


def gaussian_sums(image: Floats, grid: Grid, bandwidth: float) -> Floats:
    """Under a kernel with a peak of 1. By FFT, so that a wide one costs no more."""
    width = _width(grid, bandwidth)
    for axis, n in enumerate(grid.shape):
        reach = min(math.ceil(_REACH * width), n)
        weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        length = fft.next_fast_len(n + 2 * reach, real=True)
        spectrum = fft.rfft(image, length, axis) * np.expand_dims(
            fft.rfft(weights, length), 1 - axis
        )
        image = fft.irfft(spectrum, length, axis).take(range(reach, reach + n), axis)
    return np.where(image > 1e-13 * image.max(), image, 0)


def _moved_inside(counts: Floats, grid: Grid) -> Floats:
    rows, columns = np.nonzero(counts)
    moved = np.zeros(grid.shape)
    np.add.at(moved, grid.nearest_inside(rows, columns), counts[rows, columns])
    return moved
