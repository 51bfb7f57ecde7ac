"""Effects as a table, in words and as a chart."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._report.plotting import ACCENT, MUTED, escape_math
from .._utils.formatting import format_number, shorten, significant_digits
from .blocks import Estimates
from .terms import Term, Terms
from .variables import Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST = 700  # the log of nearly the largest float


def effects_table(terms: Terms, estimates: Estimates, level: float) -> pd.DataFrame:
    """From the intercept and the slope for each term. The interval is that of the ratio."""
    steps = np.array([1.0, *(term.step for term in terms.items)])
    logs = (estimates.value, *estimates.interval(level))
    ratio, low, high = (np.exp(np.minimum(steps * each, _HIGHEST)) for each in logs)
    low[1:][[term.is_empty for term in terms.items]] = 0
    columns = {"coef": estimates.value, "se": estimates.se, "step": steps, "ratio": ratio}
    names = pd.Index(["intercept", *(term.name for term in terms.items)], name="term")
    return pd.DataFrame(
        {**columns, "ci_low": low, "ci_high": high, "p_value": estimates.p_value}, names
    )


def describe_step(term: Term) -> str:
    """What a term's ratio is for, as in "for each 10 m higher"."""
    variable = term.variable
    if variable.classes is not None:
        return f"as in {shorten(variable.classes[term.reference])}"
    amount = describe_amount(term.step, variable)
    return f"for each {amount} {'farther away' if variable.is_distance else 'higher'}"


def describe_amount(amount: float, variable: Variable) -> str:
    """
    >>> [describe_amount(2000, Variable("a", None, "m", is_distance)) for is_distance in (1, 0)]
    ['2 km', '2,000 m']
    """
    is_far = variable.is_distance and variable.unit == "m" and amount >= 1000
    amount, unit = (amount / 1000, "km") if is_far else (amount, variable.unit)
    return f"{amount:,.10g} {unit}".rstrip()


def describe_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{2 if p_value >= 0.1 else 3}f}"


def format_effect(row: Any) -> tuple[str, str]:
    """A row's ratio, and its interval."""
    digits = significant_digits(row.ratio, row.ci_low, row.ci_high)
    ratio, low, high = (format_number(v, digits) for v in (row.ratio, row.ci_low, row.ci_high))
    return ratio, f"{low} to {high}"


def describe_effects(terms: Terms, table: pd.DataFrame, much: str) -> list[tuple[str, str]]:
    """A report's fact for each term. `much` is what a ratio compares, such as "as dense"."""
    facts = []
    for term, row in zip(terms.items, table.iloc[1:].itertuples(), strict=True):
        ratio, interval = format_effect(row)
        words = f"{ratio} times {much} {describe_step(term)}"
        facts.append((shorten(term.name, 30), f"{words} ({interval}; {describe_p(row.p_value)})"))
    return facts


def draw_effects(ax: "Axes", terms: Terms, table: pd.DataFrame, axis: str) -> None:
    labels = [f"{shorten(term.name, 30)}\n{describe_step(term)}" for term in terms.items]
    draw_ratios(ax, table.loc[[term.name for term in terms.items]], labels, axis)


def draw_ratios(ax: "Axes", shown: pd.DataFrame, labels: list[str], axis: str) -> None:
    """Each row's ratio with its interval, in grey where that holds 1."""
    ratio, low, high = (shown[name].to_numpy() for name in ("ratio", "ci_low", "ci_high"))
    ends = np.log(np.clip([*ratio, *low[low > 0], *high], 1e-4, 1e4))
    limits = np.exp(1.08 * np.array([-1, 1]) * np.nanmax([*np.abs(ends), 0.01]))
    lines, colours = np.arange(len(shown)), np.where((low > 1) | (high < 1), ACCENT, MUTED)
    ax.axvline(1, color=MUTED, linewidth=0.8)
    ax.hlines(lines, np.maximum(low, limits[0]), high, colors=list(colours), alpha=0.5, lw=2.5)
    ax.scatter(np.clip(ratio, *limits), lines, 30, colours, zorder=3, clip_on=False)
    ax.set_yticks(lines, list(map(escape_math, labels)), fontsize=8)
    ax.set(xscale="log", xlim=limits, ylim=(len(shown) - 0.5, -0.5), xlabel=escape_math(axis))
    ax.set_xticks(*ratio_ticks(*limits))
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)


def ratio_ticks(low: float, high: float) -> tuple[list[float], list[str]]:
    """A few round ratios for a logarithmic axis, with their labels."""
    from matplotlib.ticker import MaxNLocator

    ladders: list[Any] = [[0.4, 0.67, 1, 1.5, 2.5], 2.0 ** np.arange(-3, 4)]
    ladders += [10.0 ** np.arange(-4, 5)]
    reach = max(high, 1 / low)
    even = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    ladder = even if reach < 1.5 else ladders[int(reach > 2.6) + int(reach > 12)]
    ticks = [float(tick) for tick in ladder if low <= tick <= high]
    return ticks, [f"{tick:,g}" for tick in ticks]
