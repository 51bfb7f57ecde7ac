"""Which zones are high or low, with the false discovery rate held."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from .._utils.arrays import Floats, Mask

Signals = NDArray[np.object_]
""""high", "low" or "" for each zone."""


def posterior_signals(p_high: Floats, level: float) -> Signals:
    """The surest zones, for as long as their mean chance of being wrong is under 1 − level."""
    wrong = np.minimum(p_high, 1 - p_high)
    ordered = np.sort(wrong)
    n_flagged = np.count_nonzero(ordered.cumsum() < (1 - level) * np.arange(1, len(wrong) + 1))
    return _named(wrong < np.append(ordered, 0.5)[n_flagged], p_high > 0.5)


def exact_signals(counts: Floats, exposure: Floats, level: float) -> tuple[Floats, Signals]:
    """Each zone against the rest, with no prior: one less its mid-p value, and its signal.

    Signals come from the exact two-sided binomial tests, by Benjamini and Hochberg's rule.
    """
    rest, share = np.maximum(counts.sum() - counts, 0), exposure / exposure.sum()
    at_least = np.where(counts > 0, betainc(np.maximum(counts, 1e-9), rest + 1, share), 1)
    at_most = np.where(rest > 0, betainc(np.maximum(rest, 1e-9), counts + 1, 1 - share), 1)
    p_values = 2 * np.minimum(at_least, at_most)
    ordered = np.sort(p_values)
    passed = ordered[ordered <= (1 - level) * np.arange(1, len(counts) + 1) / len(counts)]
    return (1 - at_least + at_most) / 2, _named(p_values <= passed.max(initial=-1), at_least < at_most)


def _named(flagged: Mask, high: Mask) -> Signals:
    return np.array(["", "low", "high"], object)[flagged * (1 + high)]
