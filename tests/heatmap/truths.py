"""Known intensities on the unit square, and errors against them. The benchmarks use them too."""

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

import spatialstein as ss

SQUARE, SIDE = shapely.box(0, 0, 1, 1), 200
X, Y = np.meshgrid((np.arange(SIDE) + 0.5) / SIDE, (np.arange(SIDE)[::-1] + 0.5) / SIDE)


def bump(x, y, width):
    return np.exp(-((X - x) ** 2 + (Y - y) ** 2) / (2 * width**2)) / (2 * np.pi * width**2)


TRUTHS = {
    "even": np.ones_like(X),
    "3:1 trend": 1 + 2 * X,
    "sharp edge": np.where(X + 0.3 * Y < 0.6, 1.0, 5.0),
    "ridge": 1 + 10 * np.exp(-(((Y - 0.3 - 0.4 * X) / 0.035) ** 2) / 2),
    "two bumps": 0.1 + 0.6 * bump(0.35, 0.4, 0.16) + 0.3 * bump(0.75, 0.75, 0.025),
}
TRUTHS = {name: truth / truth.mean() for name, truth in TRUTHS.items()}
TARGETS = {"3:1 trend": 1.5, "sharp edge": 1.1, "ridge": 1.1, "two bumps": 1.0}


def draw(truth, n, rng):
    cells = rng.choice(truth.size, n, p=truth.ravel() / truth.sum())
    return np.column_stack([X.flat[cells], Y.flat[cells]]) + (rng.random((n, 2)) - 0.5) / SIDE


def squared_error(xy, truth):
    return np.mean((ss.heatmap(xy, SQUARE, cell_size=1 / SIDE).values / len(xy) - truth) ** 2)


def least_fixed_error(xy, truth):
    """That of the Gaussian kernel with this pattern's best bandwidth and edge correction."""
    counts = np.histogram2d(1 - xy[:, 1], xy[:, 0], SIDE, [(0, 1), (0, 1)])[0] * SIDE**2 / len(xy)
    errors = []
    for width in SIDE * np.geomspace(0.008, 0.5, 22):
        smooth = gaussian_filter(np.eye(SIDE), (width, 0), mode="constant")
        within = np.outer(smooth.sum(axis=1), smooth.sum(axis=1))
        for estimate in smooth @ counts @ smooth / within, smooth @ (counts / within) @ smooth:
            errors.append(np.mean((estimate - truth) ** 2))
    return min(errors)
