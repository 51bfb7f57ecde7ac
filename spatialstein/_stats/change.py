"""The ratio of two counts, with its interval and its verdict."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._utils.formatting import format_number, format_percent
from .binomial import binomial_tails, odds_interval
from .dispersion import Dispersion


def format_ratio(ratio: float) -> str:
    if math.isinf(ratio):
        return "infinity"
    return format_number(ratio, 3 if 0.9 < ratio < 100 else 2)


def compare_counts(
    first: int,
    second: int,
    durations: tuple[float, float],
    level: float,
    dispersion: Dispersion | None,
    *,
    are_unlike: bool = False,
) -> dict[str, Any]:
    """The ratio, its interval, the p-value and the verdict.

    Periods that `are_unlike` in their season show no change, whatever their ratio.
    """
    factor, tail, even = 1.0, (1 - level) / 2, durations[1] / durations[0]
    if dispersion is not None:
        factor, tail = max(dispersion.index, 1), float(ndtr(stdtrit(dispersion.freedom, tail)))
    low, high = (float(end) / even for end in odds_interval(first / factor, second / factor, tail))
    one_sided = float(np.min(binomial_tails(second / factor, first / factor, even / (1 + even))))
    if dispersion is not None:
        one_sided = float(stdtr(dispersion.freedom, ndtri(one_sided)))
    ratio = second / first / even if first else math.inf if second else math.nan
    p_value = min(1.0, 2 * one_sided)
    verdict = _verdict(ratio, low, high, p_value, level, are_unlike)
    return {"ratio": ratio, "ci_low": low, "ci_high": high, "p_value": p_value, "verdict": verdict}


def _verdict(
    ratio: float, low: float, high: float, p_value: float, level: float, are_unlike: bool
) -> str:
    if math.isnan(ratio):
        return "There is nothing to compare: neither period has a point."
    p = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    figures = f"{format_percent(level)} interval {format_ratio(low)} to {format_ratio(high)}, {p}"
    if are_unlike:
        return (
            f"The seasons differ, which may explain the ratio of {format_ratio(ratio)} ({figures})."
        )
    if low <= 1 <= high:
        return f"No clear change: the ratio is {format_ratio(ratio)} ({figures})."
    if ratio > 1:
        change = (
            "from nothing" if math.isinf(ratio) else f"by {format_number(100 * ratio - 100, 2)}%"
        )
        return f"The intensity rose {change}: the ratio is {format_ratio(ratio)} ({figures})."
    change = f"by {format_number(100 - 100 * ratio, 2)}%" if ratio else "to nothing"
    return f"The intensity fell {change}: the ratio is {format_ratio(ratio)} ({figures})."
