"""A posterior of a few parameters, by importance sampling on a fixed lattice."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy.special import ndtri, softmax

from .._utils.arrays import Floats, Integers

_FINE, _COARSE = (127, 49), (61, 21)  # the points of a lattice, and its step
_NUDGE, _LONGEST_STEP, _MOST_STEPS = 1e-6, 2.0, 30
_USUAL_TERMS = 3000
_NEAR_THE_TOP, _FAR_FROM_THE_TOP = 0.005, 0.5  # squared distances, in standard deviations
_FARTHEST = 25  # from the start, in any parameter
_WIDENING = 1.3  # the posteriors are skewed, and a proposal must reach their longer tail
_VALUES_AT_A_TIME = 20_000

LogDensity = Callable[[Floats], Floats]
"""From m rows of parameters to m values, up to a constant."""


def posterior_sample(
    log_density: LogDensity, start: Floats, widest: float
) -> tuple[Floats, Floats]:
    """Draws and their weights.

    `widest` bounds the standard deviation in any direction, for a posterior with a flat top.
    """
    draws, log_proposal = propose(log_density, start, widest)
    return draws, softmax(log_density(draws) - log_proposal)


def propose(log_density: LogDensity, start: Floats, widest: float) -> tuple[Floats, Floats]:
    """Draws around the mode, and the log density from which they come."""
    mode = _mode(log_density, start)
    return _around(mode, -_hessian(log_density, mode), widest, _FINE)


def propose_by_scoring(
    log_terms: LogDensity, log_prior: LogDensity, start: Floats, widest: float
) -> tuple[Floats, Floats]:
    """As `propose`, with far fewer evaluations, for a log likelihood that is a sum of many terms.

    The products of the terms' slopes then give the curvature (Berndt, Hall, Hall and Hausman).
    Where that does not reach the top, `propose` takes over.
    """

    def log_density(parameters: Floats) -> Floats:
        rows = np.array_split(parameters, 1 + len(parameters) // 8)
        return np.concatenate([log_terms(r).sum(axis=1) for r in rows]) + log_prior(parameters)

    at, nudges = start, _NUDGE * np.eye(len(start) + 1, len(start), -1)
    for _ in range(_MOST_STEPS):
        terms, priors = log_terms(at + nudges), log_prior(at + nudges)
        scores = (terms[1:] - terms[0]) / _NUDGE
        slope = scores.sum(axis=1) + (priors[1:] - priors[0]) / _NUDGE
        scores -= scores.mean(axis=1, keepdims=True)
        curvature = scores @ scores.T - _hessian(log_prior, at)
        root = _root_of_inverse(curvature, widest)
        step = root @ root @ slope
        # The more terms there are, the less an error of one standard deviation moves each.
        unit = max(1, terms.shape[1] / _USUAL_TERMS)
        if (distance := slope @ step / unit) < _NEAR_THE_TOP:
            break
        at, gain = _line_search(log_density, at, step, slope, terms[0].sum() + priors[0])
        if gain / unit < _NEAR_THE_TOP / 4:
            break
    if not distance < _FAR_FROM_THE_TOP:
        return propose(log_density, start, widest)
    return _around(at, curvature, widest, _COARSE)


def _line_search(
    log_density: LogDensity, at: Floats, step: Floats, slope: Floats, height: float
) -> tuple[Floats, float]:
    """A higher place along the step, by a parabola through the first try, and the gain there."""
    step = step / max(1, np.abs(step).max() / _LONGEST_STEP)
    gains = {1.0: log_density(at + step[None])[0] - height}
    length = 0.5 / max(1 - gains[1] / (slope @ step), 0.125)
    while length > 1e-4 and (gains[1] <= 0 or not 0.7 < length < 1.4):
        gains[length] = log_density(at + length * step[None])[0] - height
        length = 0 if max(gains.values()) > 0 else length / 4
    length = max(gains, key=gains.__getitem__)
    return (at + length * step, gains[length]) if gains[length] > 0 else (at, 0)


def _around(
    mode: Floats, curvature: Floats, widest: float, lattice: tuple[int, int]
) -> tuple[Floats, Floats]:
    normal = _normal_points(len(mode), *lattice)
    draws = mode + _WIDENING * normal @ _root_of_inverse(curvature, widest)
    return draws, -(normal**2).sum(axis=1) / 2


def _root_of_inverse(curvature: Floats, widest: float) -> Floats:
    """The symmetric one, which, unlike the eigenvectors alone, is continuous in the data."""
    sizes, directions = np.linalg.eigh(curvature)
    return (directions / np.sqrt(np.maximum(sizes, widest**-2))) @ directions.T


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
    found = scipy.optimize.minimize(
        loss_and_slope, np.zeros(n), jac=True, bounds=bounds, options=options
    )
    return start + scale * found.x


def _hessian(log_density: LogDensity, at: Floats) -> Floats:
    step, n = 0.02, len(at)
    i, j = np.triu_indices(n)
    both, against = step * (np.eye(n)[i] + np.eye(n)[j]), step * (np.eye(n)[i] - np.eye(n)[j])
    values = log_density(at + np.concatenate([both, -both, against, -against])).reshape(4, -1)
    hessian = np.empty((n, n))
    hessian[i, j] = hessian[j, i] = np.array([1, 1, -1, -1]) @ values / (4 * step**2)
    return hessian


def _normal_points(dimension: int, n: int, step: int) -> Floats:
    """Evenly spread standard normal points, from Korobov's lattice: 0, and opposite pairs."""
    steps = [pow(step, power, n) for power in range(dimension)]
    return ndtri(((np.outer(np.arange(n), steps) + n // 2) % n + 0.5) / n)


def batches(n_rows: int, n_zones: int) -> list[Integers]:
    return np.array_split(np.arange(n_rows), min(n_rows, 1 + n_rows * n_zones // _VALUES_AT_A_TIME))
