"""Gamma-Poisson empirical Bayes rates: see docs/methods/counts.md."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import expit, gammainc, gammaln, ndtri

from .._utils.arrays import Floats
from .importance import batches, propose, propose_by_scoring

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
_MANY_ZONES = 1000  # from which the parameters are so well known that a quicker fit will do
_ZONES_IN_CACHE = 10_000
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
        low, high = self._quantile((1 - level) / 2), self._quantile((1 + level) / 2)
        # A very skewed posterior has its mean beyond its quantiles.
        totals = (mean, stderr, np.minimum(low, mean), np.maximum(high, mean))
        return Rates(*(total / self._exposure for total in totals))

    def chance_above(self, rate: float) -> Floats:
        below = self._share * gammainc(self._shape, rate * self._exposure / self._scale)
        return np.clip(1 - below.sum(axis=0), 0, 1)

    def _quantile(self, chance: float) -> Floats:
        """By Newton's method on its logarithm, and by bisection where a step would overshoot."""
        low = np.log(1e-12 * self._mean.min(axis=0))
        high = np.log((2 * self._mean + 50 * self._scale).max(axis=0))
        zones, main = np.arange(len(low)), self._share.argmax(axis=0)
        variance = 1 / (9 * self._shape[main, zones])  # of Wilson and Hilferty's cube root
        root = np.maximum(1 - variance + ndtri(chance) * variance**0.5, 0.01)
        found = np.log(self._mean[main, zones] * root**3)
        for _ in range(60):
            at, share, shape = found[zones], self._share[:, zones], self._shape[:, zones]
            z = np.exp(at) / self._scale[:, zones]
            miss = (share * gammainc(shape, z)).sum(axis=0) - chance
            slope = (share * np.exp(np.minimum(shape * np.log(z) - z - gammaln(shape), 50))).sum(
                axis=0
            )
            low, high = np.where(miss < 0, at, low), np.where(miss < 0, high, at)
            step = at - miss / np.maximum(slope, 1e-200)
            found[zones] = np.where((low <= step) & (step <= high), step, (low + high) / 2)
            moving = np.abs(found[zones] - at) > 1e-7
            if not moving.any():
                break
            zones, low, high = zones[moving], low[moving], high[moving]
        return np.exp(found)


def _posterior_moments(counts: Floats, zones: Neighbourhoods) -> Floats:
    """Moments 0, 1 and 2 of each expected count, in the prior's body and in its tail.

    They are averaged over the prior's parameters, so that intervals allow for their uncertainty.
    """
    prior, update = RatePrior(counts, zones), _Likelihood(counts).update

    def log_terms(parameters: Floats) -> Floats:
        rows = batches(len(parameters), len(counts))
        return np.concatenate([update(*prior.mean_and_shape(parameters[r]))[0] for r in rows])

    def log_posterior(parameters: Floats) -> Floats:
        return log_terms(parameters).sum(axis=1) + prior.log_hyperprior(parameters)

    if len(counts) < _MANY_ZONES:
        draws, log_proposal = propose(log_posterior, prior.centre, prior.widest)
    else:
        draws, log_proposal = propose_by_scoring(
            log_terms, prior.log_hyperprior, prior.centre, prior.widest
        )
    offsets, top = prior.log_hyperprior(draws) - log_proposal, -np.inf
    moments = np.zeros((3, 1 + len(_TAIL_SCALES), len(counts)))
    for rows in batches(len(draws), len(counts)):
        mean, shape = prior.mean_and_shape(draws[rows])
        terms, share = update(mean, shape)
        log_weights = terms.sum(axis=1) + offsets[rows]
        # Weights are relative to the greatest so far, and are brought to a sum of 1 at the end.
        before, top = top, max(top, log_weights.max())
        moments *= np.exp(before - top)
        share *= np.exp(log_weights - top)[:, None]
        means = np.concatenate([mean[None], _TAIL_SCALES * mean])
        shapes = np.concatenate([shape[None], np.full_like(means[1:], _TAIL_SHAPE)])
        scale = means / (means + shapes)
        first = share * (counts + shapes) * scale
        for power, values in enumerate([share, first, first * (counts + shapes + 1) * scale]):
            moments[power] += values.sum(axis=1)
    moments /= moments[0].sum(axis=0)
    return np.stack([moments[:, 0], moments[:, 1:].sum(axis=1)], axis=1)


class _Likelihood:
    """Negative binomial, with the factors that do not depend on the prior worked out once."""

    def __init__(self, counts: Floats) -> None:
        self._counts, self._ratios = counts, _TAIL_SHAPE / _TAIL_SCALES
        self._body = np.log1p(-_TAIL_SHARES.sum()) - gammaln(counts + 1)
        ways = gammaln(counts + _TAIL_SHAPE) - gammaln(_TAIL_SHAPE) - gammaln(counts + 1)
        self._tail = np.log(_TAIL_SHARES) + _TAIL_SHAPE * np.log(self._ratios) + ways

    def update(self, mean: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """The log likelihood of each count, and the posterior shares of the prior's components."""
        terms, shares = np.empty(mean.shape), np.empty((1 + len(_TAIL_SCALES), *mean.shape))
        for first in range(0, len(self._counts), _ZONES_IN_CACHE):
            own = np.s_[..., first : first + _ZONES_IN_CACHE]
            terms[own] = self._update(own, mean[own], shape[own], shares[own])
        return terms, shares

    def _update(self, own: Any, mean: Floats, shape: Floats, logs: Floats) -> Floats:
        """`logs` is room to work in, and is left holding the shares."""
        counts = self._counts[own]
        logs[0] = self._body[own] + (gammaln(counts + shape) - gammaln(shape))
        logs[0] -= counts * np.log1p(shape / mean) + shape * np.log1p(mean / shape)
        logs[1:] = self._tail[own] - _TAIL_SHAPE * np.log(mean)
        logs[1:] -= (counts + _TAIL_SHAPE) * np.log1p(self._ratios / mean)
        top = logs.max(axis=0)
        logs -= top
        shares = np.exp(np.maximum(logs, -200, out=logs), out=logs)
        total = shares.sum(axis=0)
        shares /= total
        return top + np.log(total)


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
