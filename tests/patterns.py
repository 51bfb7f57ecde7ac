"""Patterns with a known mean count in a planar outline, made without the package's simulators."""

from functools import cache

import numpy as np
import shapely

_FIELD = 64  # cells to a side


def _place(unit_xy, outline):
    """From the unit square to the square around the outline, and then those inside."""
    xy = outline.bounds[:2] + _side(outline) * unit_xy
    shapely.prepare(outline)
    return xy[shapely.contains_xy(outline, *xy.T)]


def _side(outline):
    return np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()


def _in_square(outline, expected):
    return expected * _side(outline) ** 2 / outline.area


def even(outline, expected, rng):
    return _place(rng.random((rng.poisson(_in_square(outline, expected)), 2)), outline)


def trend(outline, expected, rng):
    """Independent points, three times as dense at the east end as at the west end."""
    west, _, east, _ = outline.bounds

    def kept(x):
        return (1 + 2 * (x - west) / (east - west)) / 3

    xy = even(outline, expected / kept(outline.centroid.x), rng)
    return xy[rng.random(len(xy)) < kept(xy[:, 0])]


def thomas(outline, expected, rng, size=5, scale=0.02):
    """`scale` is a share of the side of a square as large as the outline."""
    parents = rng.uniform(-0.5, 1.5, (rng.poisson(4 * _in_square(outline, expected) / size), 2))
    xy = parents.repeat(rng.poisson(size, len(parents)), axis=0)
    return _place(rng.normal(xy, scale * outline.area**0.5 / _side(outline)), outline)


def cox(outline, expected, rng, variance=0.25, scale=0.2):
    """Log-Gaussian, with exponential covariance. `scale` is a share of the longer side."""
    noise = np.fft.rfft2(rng.normal(size=(4 * _FIELD, 4 * _FIELD)))
    field = np.fft.irfft2(noise * _root_spectrum(scale))[:_FIELD, :_FIELD]
    means = np.exp(variance**0.5 * field - variance / 2) * _in_square(outline, expected) / _FIELD**2
    cells = np.indices(field.shape).reshape(2, -1).T.repeat(rng.poisson(means).ravel(), axis=0)
    return _place((cells + rng.random(cells.shape)) / _FIELD, outline)


@cache
def _root_spectrum(scale):
    lags = 4 * np.fft.fftfreq(4 * _FIELD)
    return np.fft.rfft2(np.exp(-np.hypot(lags, lags[:, None]) / scale)).real.clip(0) ** 0.5
