"""Exact inference on the ratio of two Poisson means: given their sum, a count is binomial."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from .._utils.arrays import Floats


def odds_interval(first: ArrayLike, second: ArrayLike, tail: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, for the second mean over the first, with this chance at each end.

    >>> [round(float(end), 3) for end in odds_interval(10, 10, 0.025)]
    [0.374, 2.677]
    """
    first, second = np.asarray(first, float), np.asarray(second, float)
    low = np.where(second > 0, betaincinv(np.maximum(second, 1e-9), first + 1, tail), 0)
    rest = np.where(first > 0, betaincinv(np.maximum(first, 1e-9), second + 1, tail), 0)
    with np.errstate(divide="ignore"):
        return low / (1 - low), (1 - rest) / rest


def binomial_tails(count: ArrayLike, rest: ArrayLike, share: ArrayLike) -> tuple[Floats, Floats]:
    """The chances of at least, and of at most, this count. It need not be a whole number."""
    count, rest, share = (np.asarray(values, float) for values in (count, rest, share))
    at_least = np.where(count > 0, betainc(np.maximum(count, 1e-9), rest + 1, share), 1)
    return at_least, np.where(rest > 0, betainc(np.maximum(rest, 1e-9), count + 1, 1 - share), 1)
