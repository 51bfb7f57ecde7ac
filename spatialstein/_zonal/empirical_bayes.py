"""Gamma-Poisson empirical Bayes rates: see docs/methods/counts.md."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import expit, gammainc, gammaincinv, gammaln

from .._utils.arrays import Floats
from .importance import batches, posterior_sample

_REACHES = (24, 7)  # neighbours that make up a zone's region, and then its surroundings
_SIZE_LIMIT = 3 * 1.4826  # three standard deviations, in median absolute deviations
# The hyperpriors' scales. A vaguer α favours alike zones, and intervals then cover too rarely.
_VAGUENESS = np.array([1.6, 2.5, 2.5, 2.5])
_USUAL_SLOPE = 0.2
# A little of each prior goes to wide gammas at these multiples of its mean. That heavy tail lets a
# truly unusual zone keep its rate, without loosening the shrinkage of all the others.
_TAIL_SCALES = np.array([2.0, 50, 1250])[:, None, None]
_TAIL_SHARES = 0.015 * (_TAIL_SCALES / 2) ** -1.5
_TAIL_SHAPE = 0.5
_MOST_SPLITS = 40
_LEAST_POINTS = 10


class Neighbourhoods:
    """The part of the prior that does not depend on the counts."""

    def __init__(self, exposure: Floats, centres: Floats) -> None:
        self.exposure = exposure
        self.weights = [neighbour_weights(centres, k) for k in _REACHES]
        # Clipped, or the line through log size would give a sliver an absurd rate.
        size = np.log(exposure) - np.median(np.log(exposure))
        limit = _SIZE_LIMIT * np.median(np.abs(size))
        self.size = np.clip(size, -limit, limit)

    def discounted(self, shares: Floats) -> "Neighbourhoods":
        """The same zones, for counts that tell only as much as these shares of the exposure."""
        zones = copy(self)
        zones.exposure = self.exposure * shares
        return zones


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


class Rates(NamedTuple):
    estimate: Floats
    stderr: Floats
    low: Floats
    high: Floats


def can_shrink(counts: Floats) -> bool:
    return len(counts) > 1 and bool(counts.any())


def empirical_bayes_means(counts: Floats, zones: Neighbourhoods) -> Floats:
    """The estimates alone, which is quicker; the raw rates where there is nothing to pool."""
    if not can_shrink(counts):
        return counts / zones.exposure
    return _posterior_moments(counts, zones)[1].sum(axis=0) / zones.exposure


class RatePosterior:
    """Each zone's rate as a mixture of two gammas: from the prior's body, and from its tail."""

    def __init__(self, counts: Floats, zones: Neighbourhoods) -> None:
        self._exposure = zones.exposure
        self._share, self._first, self._second = _posterior_moments(counts, zones)
        self._mean = self._first / self._share
        variance = self._second / self._share - self._mean**2
        self._scale = np.maximum(variance / self._mean, 1e-12 * self._mean)
        self._shape = self._mean / self._scale

    def rates(self, level: float) -> Rates:
        mean = self._first.sum(axis=0)
        stderr = np.sqrt(self._second.sum(axis=0) - mean**2)
        low, high = self._quantiles(np.array([[1 - level], [1 + level]]) / 2)
        # A very skewed posterior has its mean beyond its quantiles.
        totals = (mean, stderr, np.minimum(low, mean), np.maximum(high, mean))
        return Rates(*(total / self._exposure for total in totals))

    def chance_above(self, rate: float) -> Floats:
        return np.clip(1 - self._chance_below(rate * self._exposure), 0, 1)

    def _chance_below(self, total: Floats) -> Floats:
        return (self._share * gammainc(self._shape, total[..., None, :] / self._scale)).sum(axis=-2)

    def _quantiles(self, wanted: Floats) -> Floats:
        """By bisection between those of the components."""
        ends = gammaincinv(self._shape, wanted[:, None]) * self._scale
        ends = np.log(np.maximum(ends, 1e-12 * self._mean))
        low, high = ends.min(axis=1), ends.max(axis=1)
        for _ in range(24):
            middle = (low + high) / 2
            below = self._chance_below(np.exp(middle)) < wanted
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.exp((low + high) / 2)


def _posterior_moments(counts: Floats, zones: Neighbourhoods) -> Floats:
    """Moments 0, 1 and 2 of each expected count, in the prior's body and in its tail.

    They are averaged over the prior's parameters, so that intervals allow for their uncertainty.
    """
    prior = RatePrior(counts, zones)

    def log_posterior(parameters: Floats) -> Floats:
        likelihoods = [
            _update(counts, *prior.mean_and_shape(parameters[rows]))[0].sum(axis=1)
            for rows in batches(len(parameters), len(counts))
        ]
        return np.concatenate(likelihoods) + prior.log_hyperprior(parameters)

    draws, weights = posterior_sample(log_posterior, prior.centre, prior.widest)
    moments = np.zeros((3, 1 + len(_TAIL_SCALES), len(counts)))
    for rows in batches(len(draws), len(counts)):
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


def thinning_score(
    groups: Sequence[tuple[Floats, Neighbourhoods]], rng: np.random.Generator
) -> float | None:
    """The shrunk rates' squared error over the raw rates', for each group's counts and zones.

    1 is no help. The half that is predicted has noise of its own, so the true rates would score
    about 0.5. None where there are too few points to tell.
    """
    sizes = [len(counts) for counts, _ in groups]
    if sum(counts.sum() for counts, _ in groups) < _LEAST_POINTS or max(sizes) < 2:
        return None
    # Many zones or groups average out the luck of a split, as many splits do.
    n_splits = int(np.clip(min(5000 / sum(sizes), 100 / len(groups)), 1, _MOST_SPLITS))
    raw_error = shrunk_error = 0.0
    for whole, zones in list(groups) * n_splits:
        half = rng.binomial(whole.astype(np.int64), 0.5) + whole % 1 / 2
        predicted = empirical_bayes_means(half, zones) * zones.exposure
        raw_error += ((half - (whole - half)) ** 2 / zones.exposure).sum()
        shrunk_error += ((predicted - (whole - half)) ** 2 / zones.exposure).sum()
    return float(shrunk_error / raw_error) if raw_error else None
