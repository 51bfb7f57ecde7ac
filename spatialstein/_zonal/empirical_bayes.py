"""Gamma-Poisson empirical Bayes rates: see docs/methods/counts.md."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import expit, gammainc, gammaincinv, gammaln, ndtri, softmax

from .._stats.poisson import exact_interval
from .._utils.arrays import Floats, Integers

_REACHES = (24, 7)  # neighbours that make up a zone's region, and then its surroundings
_SIZE_LIMIT = 3 * 1.4826  # three standard deviations, in median absolute deviations
# The hyperpriors' scales. A vaguer α favours alike zones, and intervals then cover too rarely.
_VAGUENESS = np.array([1.6, 2.5, 2.5, 2.5])
_USUAL_SLOPE = 0.2
_N_DRAWS, _LATTICE_STEP = 127, 49
_FARTHEST = 25  # from the start, in any parameter
_WIDENING = 1.3  # the posteriors are skewed, and a proposal must reach their longer tail
# A little of each prior goes to wide gammas at these multiples of its mean. That heavy tail lets a
# truly unusual zone keep its rate, without loosening the shrinkage of all the others.
_TAIL_SCALES = np.array([2.0, 50, 1250])[:, None, None]
_TAIL_SHARES = 0.015 * (_TAIL_SCALES / 2) ** -1.5
_TAIL_SHAPE = 0.5
_VALUES_AT_A_TIME = 100_000
_MOST_SPLITS = 40
_LEAST_POINTS = 10

LogDensity = Callable[[Floats], Floats]
"""From m rows of parameters to m values, up to a constant."""


class Neighbourhoods:
    """The part of the prior that does not depend on the counts."""

    def __init__(self, exposure: Floats, centres: Floats) -> None:
        self.exposure = exposure
        self.weights = [neighbour_weights(centres, k) for k in _REACHES]
        # Clipped, or the line through log size would give a sliver an absurd rate.
        size = np.log(exposure) - np.median(np.log(exposure))
        limit = _SIZE_LIMIT * np.median(np.abs(size))
        self.size = np.clip(size, -limit, limit)


class RatePrior:
    """A gamma prior for each zone, given rows of six parameters.

    They are the level and the slope of a line in log size, the log of the shape α, the log of the
    damping c at each reach, and the logit of how little uneven neighbours widen the prior.
    """

    def __init__(self, counts: Floats, zones: Neighbourhoods) -> None:
        self._pooled = zones.exposure * counts.sum() / zones.exposure.sum()
        self._size = zones.size - np.average(zones.size, weights=counts + self._pooled)
        self._weights = zones.weights
        self._seen = [weights @ counts for weights in zones.weights]
        self._unevenness = self._excess_variance(counts)
        # Centred where a typical zone is shrunk about halfway, so that the data decide.
        dampings = [1 + 2 * counts.mean() * w.sum() / len(counts) for w in zones.weights]
        self.centre = np.array([0, 0, np.log1p(counts.mean()), *np.log(dampings), 3])

    def mean_and_shape(self, parameters: Floats) -> tuple[Floats, Floats]:
        level, slope, log_shape, *log_dampings, evenness = parameters.T[:, :, None]
        mean = self._pooled * np.exp(level + np.clip(slope * self._size, -50, 50))
        spread = np.exp(-log_shape) + expit(-evenness) * self._unevenness / 2
        for weights, seen, damping in zip(
            self._weights, self._seen, np.exp(log_dampings), strict=True
        ):
            mean = mean * (seen + damping) / ((weights @ mean.T).T + damping)
            spread = spread + 1 / (seen + damping)  # that ratio is itself an estimate
        return mean, 1 / spread

    def log_hyperprior(self, parameters: Floats) -> Floats:
        """Normal for the level, Cauchy for the slope, and hyperbolic secant for the others."""
        level, slope, *others = (parameters - self.centre).T
        scaled = np.array(others) / _VAGUENESS[:, None]
        line = level**2 / 8 + np.log1p((slope / _USUAL_SLOPE) ** 2)
        return -line - np.logaddexp(scaled, -scaled).sum(axis=0)

    @property
    def widest(self) -> float:
        """A bound on the standard deviation of any parameter."""
        return 2 * _VAGUENESS.max()

    def _excess_variance(self, counts: Floats) -> Floats:
        """The squared coefficient of variation of the nearest zones' rates, less Poisson noise."""
        weights, seen = self._weights[-1], self._seen[-1]
        squares = (weights @ (counts * (counts - 1) / self._pooled)) * (weights @ self._pooled)
        excess = squares - (seen**2 - weights.multiply(weights) @ counts)
        return np.maximum(excess, 0) / (seen + 2) ** 2


def neighbour_weights(centres: Floats, k: int) -> sparse.csr_matrix:
    """Weights on each zone's nearest others, falling from 1 to 0 at the k-th of them.

    The weights are continuous in the centres, so ties on a grid, gaps between polygons and a change
    of CRS cannot flip a neighbour in or out, as they do with a rule of shared borders. A zone whose
    centre is NaN has no neighbours.
    """
    shape = (len(centres), len(centres))
    located = np.flatnonzero(np.isfinite(centres).all(axis=1))
    k = min(k, len(located) - 1)
    if k < 2:
        return sparse.csr_matrix(shape)
    distance, nearest = KDTree(centres[located]).query(centres[located], k + 1)
    reach = np.where(distance[:, -1:] > 0, distance[:, -1:], 1)
    zone, other = np.repeat(located, k + 1), located[nearest.ravel()]
    weight = np.where(zone == other, 0, (1 - (distance / reach) ** 2).ravel())
    return sparse.csr_matrix((weight, (zone, other)), shape=shape)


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


class Rates(NamedTuple):
    estimate: Floats
    stderr: Floats
    low: Floats
    high: Floats


def raw_rates(counts: Floats, exposure: Floats, level: float) -> Rates:
    totals = (counts, np.sqrt(counts), *exact_interval(counts, level))
    return Rates(*(total / exposure for total in totals))


def can_shrink(counts: Floats) -> bool:
    return len(counts) > 1 and bool(counts.any())


def empirical_bayes_means(counts: Floats, zones: Neighbourhoods) -> Floats:
    """The estimates of `empirical_bayes_rates` alone, which is quicker."""
    if not can_shrink(counts):
        return counts / zones.exposure
    return _posterior_moments(counts, zones)[1].sum(axis=0) / zones.exposure


def empirical_bayes_rates(counts: Floats, zones: Neighbourhoods, level: float) -> Rates:
    """The posterior's mean, standard deviation and interval; the raw ones with nothing to pool."""
    if not can_shrink(counts):
        return raw_rates(counts, zones.exposure, level)
    share, first, second = _posterior_moments(counts, zones)
    mean = first.sum(axis=0)
    stderr = np.sqrt(second.sum(axis=0) - mean**2)
    low, high = _mixture_interval(
        share, first / share, second / share - (first / share) ** 2, level
    )
    # A very skewed posterior has its mean beyond its quantiles.
    totals = (mean, stderr, np.minimum(low, mean), np.maximum(high, mean))
    return Rates(*(total / zones.exposure for total in totals))


def _posterior_moments(counts: Floats, zones: Neighbourhoods) -> Floats:
    """Moments 0, 1 and 2 of each expected count, in the prior's body and in its tail.

    They are averaged over the prior's parameters, so that intervals allow for their uncertainty.
    """
    prior = RatePrior(counts, zones)

    def log_posterior(parameters: Floats) -> Floats:
        likelihoods = [
            _update(counts, *prior.mean_and_shape(parameters[rows]))[0].sum(axis=1)
            for rows in _batches(len(parameters), len(counts))
        ]
        return np.concatenate(likelihoods) + prior.log_hyperprior(parameters)

    draws, weights = posterior_sample(log_posterior, prior.centre, prior.widest)
    moments = np.zeros((3, 1 + len(_TAIL_SCALES), len(counts)))
    for rows in _batches(len(draws), len(counts)):
        mean, shape = prior.mean_and_shape(draws[rows])
        share = _update(counts, mean, shape)[1] * weights[rows, None]
        means = np.concatenate([mean[None], _TAIL_SCALES * mean])
        shapes = np.concatenate([shape[None], np.full_like(means[1:], _TAIL_SHAPE)])
        scale = means / (means + shapes)
        first = share * (counts + shapes) * scale
        moments += np.sum([share, first, first * (counts + shapes + 1) * scale], axis=2)
    return np.stack([moments[:, 0], moments[:, 1:].sum(axis=1)], axis=1)


def _update(counts: Floats, mean: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """The log likelihood of each count, and the posterior shares of the prior's components."""
    body = np.log1p(-_TAIL_SHARES.sum()) + _log_negative_binomial(counts, mean, shape)
    tail = np.log(_TAIL_SHARES) + _log_negative_binomial(counts, _TAIL_SCALES * mean, _TAIL_SHAPE)
    logs = np.concatenate([body[None], tail])
    top = logs.max(axis=0)
    shares = np.exp(np.maximum(logs - top, -200))
    total = shares.sum(axis=0)
    return top + np.log(total), shares / total


def _log_negative_binomial(counts: Floats, mean: Floats, shape: Floats | float) -> Floats:
    ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
    return ways - counts * np.log1p(shape / mean) - shape * np.log1p(mean / shape)


def _mixture_interval(share: Floats, mean: Floats, variance: Floats, level: float) -> Floats:
    """Quantiles of a mixture of gammas, by bisection between those of its components."""
    scale = np.maximum(variance / mean, 1e-12 * mean)
    shape = mean / scale
    wanted = np.array([[1 - level], [1 + level]]) / 2
    ends = np.log(np.maximum(gammaincinv(shape, wanted[:, None]) * scale, 1e-12 * mean))
    low, high = ends.min(axis=1), ends.max(axis=1)
    for _ in range(24):
        middle = (low + high) / 2
        below = (share * gammainc(shape, np.exp(middle)[:, None] / scale)).sum(axis=1) < wanted
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.exp((low + high) / 2)


def _batches(n_rows: int, n_zones: int) -> list[Integers]:
    return np.array_split(np.arange(n_rows), min(n_rows, 1 + n_rows * n_zones // _VALUES_AT_A_TIME))


def thinning_score(counts: Floats, zones: Neighbourhoods, rng: np.random.Generator) -> float | None:
    """The shrunk rates' squared error over the raw rates', for rows of counts, one for each group.

    1 is no help. The half that is predicted has noise of its own, so the true rates would score
    about 0.5. None where there are too few points to tell.
    """
    if counts.sum() < _LEAST_POINTS or counts.shape[1] < 2:
        return None
    # Many zones or groups average out the luck of a split, as many splits do.
    n_splits = int(np.clip(min(5000 / counts.size, 100 / len(counts)), 1, _MOST_SPLITS))
    raw_error = shrunk_error = 0.0
    for whole in np.tile(counts, (n_splits, 1)):
        half = rng.binomial(whole.astype(np.int64), 0.5).astype(float)
        predicted = empirical_bayes_means(half, zones) * zones.exposure
        raw_error += ((half - (whole - half)) ** 2 / zones.exposure).sum()
        shrunk_error += ((predicted - (whole - half)) ** 2 / zones.exposure).sum()
    return float(shrunk_error / raw_error) if raw_error else None
