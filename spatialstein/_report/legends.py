"""Classes of colour, which figures, interactive maps and QGIS styles share.

Each ramp only darkens away from its quiet colour, so it reads in grey and to the colour-blind.
This module stays light, for the QGIS plugin.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._utils.arrays import Floats, Integers

QUIET = ("#fbfbf8", "#efece1")
HOT = ("#fed976", "#fd9d43", "#ec502b", "#b51427", "#5c0420")  # after ColorBrewer's YlOrRd
DIVERGING = ("#4f94c4", "#9cc7e0", "#d6e6f0", "#f4f2e9", "#fcd0b4", "#ea8466", "#a9142a")  # RdBu
NO_VALUE = "#bdbdbd"
SIGNAL_COLOURS = {"high": "#111111", "low": "#2a6fb0"}
GROUP_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""Okabe and Ito's, for things that have no order."""

_RATIO_STEPS = ((1.05, 1.1, 1.25), (1.1, 1.25, 1.5), (1.1, 1.5, 2), (1.25, 2, 4), (1.5, 3, 10))
_EXCESS_STEPS = ((1.1, 1.25, 1.5, 2), (1.5, 2, 3, 5), (2, 3, 5, 10), (2, 5, 10, 50))
_CHANGE_STEPS = ((1, 2, 5), (2, 5, 10), (5, 10, 20), (10, 20, 50))
_A_HAIR = 1.001  # so that rounding lifts no part of an even map above its mean


@dataclass(frozen=True)
class Legend:
    """A colour for each range of values. A value at a break has the lower class."""

    title: str
    """What is mapped, with its unit."""
    breaks: tuple[float, ...]
    """Between the classes, in that unit."""
    colours: tuple[str, ...]
    factor: float = 1
    """What turns a value of the result into that unit."""
    mean: float | None = None
    """The break that is the mean."""

    def classify(self, values: Floats) -> Integers:
        """The class of each of the result's values, or -1 where there is none."""
        values = self.factor * np.asarray(values, float)
        return np.where(np.isnan(values), -1, np.searchsorted(self.breaks, values))

    @property
    def ticks(self) -> list[str]:
        """The breaks in words."""
        return [
            f"{_plain(float(f'{at / _A_HAIR:.3g}'))} (mean)" if at == self.mean else _plain(at)
            for at in self.breaks
        ]

    @property
    def labels(self) -> list[str]:
        """The classes in words."""
        if not (ticks := self.ticks):
            return ["0"]
        between = (f"{low} to {high}" for low, high in pairwise(ticks))
        return [f"up to {ticks[0]}", *between, f"over {ticks[-1]}"]


def rate_legend(values: Floats, mean: float, title: str, factor: float = 1) -> Legend:
    """Quiet up to the mean, and darker at each round number above it.

    >>> rate_legend(np.array([0, 3, 20, 90, 400.0]), 24, "thefts per km²").labels[:4]
    ['up to 2', '2 to 24 (mean)', '24 (mean) to 50', '50 to 100']
    """
    values = factor * np.asarray(values, float)[np.isfinite(values)]
    mean = _A_HAIR * factor * mean
    if not 0 < mean < math.inf:
        return Legend(title, (), QUIET[:1], factor)
    above, below = values[values > mean], values[values <= mean]
    top = float(np.quantile(above, 0.98)) if len(above) else mean
    usual = max(float(np.median(below)) if len(below) else 0, mean / 8)
    steps = _round_steps(mean, top)
    low, high = steps[steps <= min(usual, 0.9 * mean)][-1:], steps[(steps > mean) & (steps < top)]
    # A map that hardly passes its mean gets no dark colour.
    darkest = int(np.clip(4 * math.log2(top / mean), len(high), len(HOT) - 1))
    shades = np.linspace(0, darkest, len(high) + 1).round() if len(high) else [darkest]
    colours = (*QUIET[1 - len(low) :], *(HOT[int(shade)] for shade in shades))
    return Legend(title, (*low.tolist(), mean, *high.tolist()), colours, factor, mean)


def _round_steps(mean: float, top: float) -> Floats:
    """The finest round numbers of which few enough lie between the two, and none near the mean."""
    power = 10.0 ** math.floor(math.log10(mean))
    decades = power * 10.0 ** np.arange(-2, math.log10(top / power) + 1)
    even = (step * power * np.arange(1, 200) for step in (0.1, 0.2, 0.5, 1, 2, 5, 10))
    growing = (np.outer(decades, steps).ravel() for steps in ((1, 2, 5), (1, 3), (1,)))
    for steps in (*even, *growing) if top < 6 * mean else growing:
        gap = np.diff(steps)[np.clip(np.searchsorted(steps, mean) - 1, 0, len(steps) - 2)]
        steps = steps[(steps < mean) | (steps > mean + min(gap, mean) / 3)]
        if gap >= mean / 12 and np.count_nonzero((steps > mean) & (steps < top)) < len(HOT):
            break
    steps = np.append(steps[steps < mean], steps[steps > mean][: len(HOT) - 1])
    return np.array([float(f"{step:.6g}") for step in steps])


def ratio_legend(ratios: Floats, title: str) -> Legend:
    """Quiet around 1. Half is as far from it as double.

    >>> ratio_legend(np.array([0.6, 1, 2.5]), "risk").ticks
    ['0.5', '0.67', '0.91', '1.1', '1.5', '2']
    """
    ratios = np.asarray(ratios, float)
    ratios = ratios[(ratios > 0) & np.isfinite(ratios)]
    steps = _suiting(_RATIO_STEPS, np.maximum(ratios, ratios**-0.5))
    return Legend(title, (*(round(1 / step, 2) for step in steps[::-1]), *steps), DIVERGING)


def excess_legend(ratios: Floats, title: str) -> Legend:
    """For ratios of which only those above 1 matter.

    >>> excess_legend(np.array([1.7, 2.5, 4]), "times the expected").ticks
    ['1', '1.5', '2', '3', '5']
    """
    top = np.max(ratios, initial=1.5)
    steps = next((own for own in _EXCESS_STEPS[::-1] if own[-2] < top), _EXCESS_STEPS[0])
    return Legend(title, (1, *steps), (QUIET[1], *HOT))


def change_legend(percents: Floats, title: str) -> Legend:
    """Quiet around 0."""
    percents = np.abs(np.asarray(percents, float))
    steps = _suiting(_CHANGE_STEPS, percents[np.isfinite(percents)])
    return Legend(title, (*(-step for step in steps[::-1]), *steps), DIVERGING)


def _suiting(choices: tuple[tuple[float, ...], ...], sizes: Floats) -> tuple[float, ...]:
    """The widest steps whose last class holds the highest few."""
    top = np.quantile(sizes, 0.99) if len(sizes) else 0
    return next((steps for steps in choices[::-1] if steps[-1] < top), choices[0])


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-") if abs(number) < 1000 else f"{number:,.0f}"
