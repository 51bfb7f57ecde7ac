"""Counts that vary more than independent points would make them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from .._utils.arrays import Floats


@dataclass(frozen=True)
class Dispersion:
    index: float
    """The variance over that of independent points."""
    freedom: float

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.freedom, self.freedom * self.index))

    def factor(self, level: float) -> float:
        """What to multiply a variance by: at least 1, with Student's t for the index's error."""
        upper = (1 + level) / 2
        return float(max(1, self.index * (stdtrit(self.freedom, upper) / ndtri(upper)) ** 2))


def paired_dispersion(first: Floats, second: Floats) -> Dispersion | None:
    """Pearson's, for two counts in the same blocks, whose ratio is the same along each row.

    Whatever makes a block busy in both cancels.
    """
    first, second = np.atleast_2d(first), np.atleast_2d(second)
    mixed = first.any(axis=1) & second.any(axis=1)
    second, both = second[mixed], (first + second)[mixed]
    if (freedom := np.count_nonzero(both) - len(both)) < 1:
        return None
    share = second.sum(axis=1, keepdims=True) / both.sum(axis=1, keepdims=True)
    squares = (second - share * both) ** 2 / (np.maximum(both, 1) * share * (1 - share))
    return Dispersion(float(squares.sum() / freedom), float(freedom))
