"""A posterior of a few parameters, by importance sampling on a fixed lattice."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri, softmax

from .._utils.arrays import Floats, Integers

_N_DRAWS, _LATTICE_STEP = 127, 49
_FARTHEST = 25  # from the start, in any parameter
_WIDENING = 1.3  # the posteriors are skewed, and a proposal must reach their longer tail
_VALUES_AT_A_TIME = 100_000

LogDensity = Callable[[Floats], Floats]
"""From m rows of parameters to m values, up to a constant."""


def posterior_sample(
    log_density: LogDensity, start: Floats, widest: float
) -> tuple[Floats, Floats]:
    """Draws and their weights, by importance sampling around the mode.

    `widest` bounds the standard deviation in any direction, for a posterior with a flat top.
    """
    mode = _mode(log_density, start)
    curvature, directions = np.linalg.eigh(-_hessian(log_density, mode))
    # The symmetric root, unlike the eigenvectors alone, is continuous in the data.
    spread = (directions / np.sqrt(np.maximum(curvature, widest**-2))) @ directions.T
    normal = _normal_points(len(start))
    draws = mode + _WIDENING * normal @ spread
    return draws, softmax(log_density(draws) + (normal**2).sum(axis=1) / 2)


def _mode(log_density: LogDensity, start: Floats) -> Floats:
    step, n = 1e-4, len(start)
    offsets = np.concatenate([np.zeros((1, n)), np.eye(n), -np.eye(n)])
    # The search is far quicker where every parameter has about the same curvature.
    around = log_density(start + 0.1 * offsets)
    scale = 1 / np.sqrt(1 + np.abs(around[1 : n + 1] + around[n + 1 :] - 2 * around[0]) / 0.1**2)

    def loss_and_slope(at: Floats) -> tuple[float, Floats]:
        loss = -log_density(start + scale * at + step * offsets)
        return loss[0], scale * (loss[1 : n + 1] - loss[n + 1 :]) / (2 * step)

    bounds = np.outer(_FARTHEST / scale, [-1, 1])
    options = {"ftol": 1e-9, "gtol": 1e-4, "maxiter": 100, "maxcor": 20}
    found = minimize(loss_and_slope, np.zeros(n), jac=True, bounds=bounds, options=options)
    return start + scale * found.x


def _hessian(log_density: LogDensity, at: Floats) -> Floats:
    step, n = 0.02, len(at)
    i, j = np.triu_indices(n)
    both, against = step * (np.eye(n)[i] + np.eye(n)[j]), step * (np.eye(n)[i] - np.eye(n)[j])
    values = log_density(at + np.concatenate([both, -both, against, -against])).reshape(4, -1)
    hessian = np.empty((n, n))
    hessian[i, j] = hessian[j, i] = np.array([1, 1, -1, -1]) @ values / (4 * step**2)
    return hessian


def _normal_points(dimension: int) -> Floats:
    """Evenly spread standard normal points, from Korobov's lattice: 0, and opposite pairs."""
    steps = [pow(_LATTICE_STEP, power, _N_DRAWS) for power in range(dimension)]
    cells = (np.outer(np.arange(_N_DRAWS), steps) + _N_DRAWS // 2) % _N_DRAWS
    return ndtri((cells + 0.5) / _N_DRAWS)


def batches(n_rows: int, n_zones: int) -> list[Integers]:
    return np.array_split(np.arange(n_rows), min(n_rows, 1 + n_rows * n_zones // _VALUES_AT_A_TIME))
