"""Intervals for the mean of a Poisson count, and of a weighted sum."""

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, stdtrit, xlogy

from .._utils.arrays import Floats


def exact_interval(count: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """Garwood's interval, which covers at least as often as `level` says at every mean.

    >>> [round(float(end), 3) for end in exact_interval(0, 0.95)]
    [0.0, 3.689]
    """
    count = np.asarray(count, dtype=float)
    tail = (1 - level) / 2
    low = np.where(count == 0, 0.0, gammaincinv(count, tail))
    return low, gammaincinv(count + 1, 1 - tail)


def weighted_interval(weights: Floats, largest: float, level: float) -> tuple[float, float]:
    """Fay and Feuer's gamma interval for the mean of a sum of weights, one for each point.

    The upper end allows for one unseen point of the `largest` weight. With equal weights this is
    Garwood's interval times that weight.
    """
    return gamma_interval(weights.sum(), (weights**2).sum(), largest, level)


def gamma_interval(
    total: float, variance: float, largest: float, level: float
) -> tuple[float, float]:
    """As `weighted_interval`, from the sums of the weights and of their squares."""
    tail = (1 - level) / 2
    low = _gamma_quantile(total, variance, tail) if total > 0 else 0.0
    return low, _gamma_quantile(total + largest, variance + largest**2, 1 - tail)


def scaled_interval(
    total: float, variance: float, freedom: float, level: float
) -> tuple[float, float]:
    """With an estimated variance: Garwood's interval, as for points in groups.

    Groups are as large as that variance asks, and larger by Student's t for its own uncertainty.
    """
    upper = (1 + level) / 2
    size = variance / total * (stdtrit(freedom, upper) / ndtri(upper)) ** 2
    low, high = exact_interval(total / size, level)
    return float(low * size), float(high * size)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean**2 / variance, probability) * variance / mean)


def log_likelihood_ratio(observed: Floats | float, expected: Floats | float, n: int) -> Floats:
    """Kulldorff's: of one rate in a patch and another outside it, to one rate for all n points."""
    rest = n - observed
    return xlogy(observed, observed / expected) + xlogy(rest, rest / (n - expected))


def next_count(smoothed: ArrayLike, counted: ArrayLike, event_size: float) -> Floats:
    """The ends of the 95% range of a top place's count, in another period like this one.

    At such places the smoothed count errs low, and the count itself high, so it spans both. It has
    twice Poisson's variance in events: chance moved this count, and it will move the next.

    >>> next_count(100, 100, 1).round().tolist()
    [74.0, 129.0]
    """
    low, high = np.sort(np.array([smoothed, counted]), axis=0) / event_size + 1e-12
    nbinom = scipy.stats.nbinom
    return event_size * np.array([nbinom.ppf(0.025, low, 0.5), nbinom.ppf(0.975, high, 0.5)])
