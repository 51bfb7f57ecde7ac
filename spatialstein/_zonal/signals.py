"""Which zones are high or low, with the false discovery rate held."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._stats.binomial import binomial_tails
from .._utils.arrays import Floats, Mask
from .._utils.formatting import format_list, format_percent

Signals = NDArray[np.object_]
""""high", "low" or "" for each zone."""


def posterior_signals(p_high: Floats, level: float, most_doubt: float = 0.2) -> Signals:
    """The surest zones, for as long as their mean chance of being wrong is under 1 − level.

    One zone must be five times as sure as that. Else, where all rates are the same, up to a map in
    six would have some zone over the line by chance. And none is flagged with a chance above
    `most_doubt`, however many certain ones would make up for it.
    """
    wrong = np.minimum(p_high, 1 - p_high)
    ordered = np.sort(wrong)
    n_flagged = np.count_nonzero(ordered.cumsum() < (1 - level) * np.arange(1, len(wrong) + 1))
    flagged = (wrong < np.append(ordered, 0.5)[n_flagged]) & (5 * ordered[0] < 1 - level)
    return _named(flagged & (wrong <= max(most_doubt, 1 - level)), p_high > 0.5)


def exact_signals(
    counts: Floats, rest: Floats, share: Floats | float, level: float
) -> tuple[Floats, Signals]:
    """With no prior, for counts that should be a `share` of their sum with the `rest`.

    One less each mid-p value; and signals by Benjamini and Hochberg's rule on the two-sided tests.
    """
    at_least, at_most = binomial_tails(counts, rest, share)
    p_values = 2 * np.minimum(at_least, at_most)
    ordered = np.sort(p_values)
    passed = ordered[ordered <= (1 - level) * np.arange(1, len(counts) + 1) / len(counts)]
    return (1 - at_least + at_most) / 2, _named(
        p_values <= passed.max(initial=-1), at_least < at_most
    )


def _named(flagged: Mask, high: Mask) -> Signals:
    return np.array(["", "low", "high"], object)[flagged * (1 + high)]


def describe_signals(signals: pd.Series, labels: pd.Series, ratios: pd.Series, level: float) -> str:
    """How many of each kind there are, and the starkest by name."""
    parts = []
    for kind, sign in ("high", -1), ("low", 1):
        if (own := (signals == kind).to_numpy()).any():
            order = np.argsort(sign * ratios.to_numpy(float)[own], kind="stable")
            names = dict.fromkeys(labels.to_numpy(object)[own][order])
            parts.append(f"{own.sum():,} {kind} ({format_list(names, most=3)})")
    if not parts:
        return "no zone stands out from chance."
    wrong = format_percent(round(1 - level, 12))
    return f"{' and '.join(parts)}. Expect up to {wrong} of these to be wrong."
