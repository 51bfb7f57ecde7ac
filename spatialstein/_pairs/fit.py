"""A pair correlation and the DPP that fits it, in words and in a chart."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._report import plotting
from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, length_unit
from .._utils.notes import Function, Note, Option
from ..dpp import correlation
from .pattern import PatternResult, finish_chart
from .verdict import Verdict

VERDICTS = {
    "too regular": (
        "The points are more regular than any such DPP, as a grid or a least spacing makes them. "
        "Simulations will have more close pairs than they do."
    ),
    "not repulsive": "The points are not repulsive, as far as so many can show.",
    "clustered": "The points are not repulsive but clustered, and no DPP is like them.",
}
_MEANING = (
    "Meaning",
    "Points avoid each other within the range, mostly within its first half. This assumes one "
    "intensity in the whole window.",
)


@dataclass(frozen=True, kw_only=True)
class DPPFit(PatternResult):
    """The DPP that is most like a pattern. Lengths are in metres, or in units with no CRS."""

    range: float
    """Within which points repel each other; 0 if independent points fit better than any DPP."""
    repulsion: float
    """`range` over `max_range`."""
    ci_low: float
    """Of the range, as is `ci_high`."""
    ci_high: float
    level: float
    max_range: float
    """The largest that is possible at this intensity."""
    repulsive: bool
    verdict: str
    """One of "repulsive", "too regular", "not repulsive" and "clustered"."""
    p_value: float
    """The chance that independent points have so few close pairs, or a bound above it."""
    k_p_value: float
    """That of `ripley_k`, for any departure from independent points. The verdict rests on it."""
    intensity: float
    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...] = ()
    _pairs: pd.DataFrame = field(repr=False, compare=False)
    _evidence: Verdict = field(repr=False, compare=False)

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw the pair correlation, against independent points and, if they repel, the DPP."""
        title = self._headline()
        if self.verdict == "repulsive":
            ends = f"{self._length(self.ci_low)} to {self._length(self.ci_high)}"
            title += f" ({format_percent(self.level)} interval {ends})"
        return _plot_pairs(self, self if self.repulsive else None, title, ax)

    def _method(self) -> str:
        return (
            "A determinantal point process (Biscio and Coeurjolly 2016) was fitted to "
            f"{self._describe_points()}, by weighted least squares on their pair correlation. The "
            f"{format_percent(self.level)} interval spans the ranges that a likelihood ratio does "
            "not refuse. The verdict is that of a test against independent points."
        )

    def _headline(self) -> str:
        if self.verdict == "repulsive":
            return f"Repulsive, with a range of {self._length(self.range)}"
        return {
            "too regular": "More regular than any DPP",
            "not repulsive": "Not repulsive",
            "clustered": "Clustered: no DPP fits",
        }[self.verdict]

    def _report(self) -> Report:
        facts = []
        if self.verdict != "clustered":
            largest = f"the largest that so many points allow, {self._length(self.max_range)}"
            best = f"{self._length(self.range)}, or {self.repulsion:.2f} of {largest}"
            facts.append(("Best range", best))
        if self.verdict in ("repulsive", "not repulsive"):  # it takes the model for true
            interval = f"{self._length(self.ci_low)} to {self._length(self.ci_high)}"
            facts.append((f"{format_percent(self.level)} interval", interval))
        facts += [("Verdict", self._evidence.describe()), self._counted()]
        if self.repulsive:
            call = (
                f"{Function('simulate_dpp')}, with {Option('expected', self.n_points)} and "
                f"{Option('repulsion', float(f'{self.repulsion:g}'))}"
            )
            facts += [_MEANING, ("To simulate", call)]
        return Report(self._headline(), facts, self.notes)


@dataclass(frozen=True, kw_only=True)
class PairSummary(PatternResult):
    """What holds for a table of the pair correlation."""

    null: str
    """"random", or "map" for the inhomogeneous pair correlation."""
    k_verdict: str
    """That of `ripley_k`, as is `k_p_value`: "clustered", "regular" or "neither"."""
    k_p_value: float
    level: float
    intensity: float
    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...]
    _pairs: pd.DataFrame = field(repr=False, compare=False)
    _evidence: Verdict = field(repr=False, compare=False)
    _repulsion: DPPFit | None = field(repr=False, compare=False)

    def plot(self) -> "plotting.Figure":
        """Draw the pair correlation, against independent points and, if they repel, the DPP."""
        return _plot_pairs(self, self._repulsion, self._report().headline, None)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        (distance, *_), *rows = self._report().table
        header = [distance.capitalize(), "Pairs", "Expected", "Their ratio, g", "g by chance"]
        return [Table("By distance", [header, *rows])]

    def _method(self) -> str:
        null = "follow the trend" if self.null == "map" else "are spread evenly"
        return (
            f"The pairs of {self._describe_points()} were counted in {len(self._pairs):,} rings of "
            f"distance, and divided by those expected of independent points that {null}, allowing "
            f"for the window's edge (Ohser and Stoyan 1981). The {format_percent(self.level)} "
            "bounds hold for each ring alone, and the verdict for all distances together."
        )

    def _report(self) -> Report:
        size, unit = length_unit(self._pairs["dist_max"].max(), self._in_metres)
        rows = [[f"distance, {unit}", "pairs", "expected", "g", "g by chance"]]
        for ring in self._pairs.itertuples():
            ends = f"{format_number(ring.dist_min / size)} to {format_number(ring.dist_max / size)}"
            g, low, high = (
                "n/a" if pd.isna(value) else f"{value:,.2f}"
                for value in (ring.g, ring.null_low, ring.null_high)
            )
            rows.append(
                [ends, f"{ring.n_pairs:,}", format_number(ring.expected), g, f"{low} to {high}"]
            )
        meaning = (
            "g is the pairs at a distance over those expected of independent points "
            f"{'with this trend' if self.null == 'map' else 'in this window'}: below 1 where "
            "points repel each other, above 1 where they cluster. In each "
            "row, independent points stay in the last column's bounds "
            f"{format_percent(self.level)} of the time."
        )
        facts = [("Verdict", self._evidence.describe()), self._counted(), ("Meaning", meaning)]
        if self.null == "random":
            facts.append(("Next", self._evidence.advice()))
        return Report(
            f"Pair correlation: {self._evidence.headline.lower()}", facts, self.notes, rows
        )


def _plot_pairs(
    result: DPPFit | PairSummary, fit: DPPFit | None, title: str, ax: "plotting.Axes | None"
) -> "plotting.Figure":
    ax = ax or result._new_chart("g below 1 is repulsion, and above 1 clustering.")
    rings = result._pairs
    edges = np.append(0, rings["dist_max"])
    size, unit = length_unit(edges[-1], result._in_metres)
    low, high = (np.append(rings[end], rings[end].iloc[-1]) for end in ("null_low", "null_high"))
    kind = "with the trend" if result._evidence.has_trend else "(Poisson)"
    band = f"independent points {kind}, and their {format_percent(result.level)} bounds"
    ax.fill_between(edges / size, low, high, step="post", color="0.88", linewidth=0, label=band)
    ax.axhline(1, color=plotting.MUTED, linewidth=1)
    if fit is not None:
        distances = np.append(np.linspace(0, min(fit.range, edges[-1]), 200), edges[-1])
        g, label = 1 - correlation(distances / fit.range) ** 2, f"range {fit._length(fit.range)}"
        ax.plot(distances / size, g, color=plotting.ALERT, label=f"fitted DPP: {label}")
    style: dict[str, Any] = {"markersize": 4, "linewidth": 1, "label": "these points"}
    ax.plot(rings["distance"] / size, rings["g"], "o-", c=plotting.ACCENT, clip_on=False, **style)
    top = np.nanmax([1.5, *rings["g"], *np.minimum(high, 2.5)])
    ax.set(xlim=(0, edges[-1] / size), ylim=(0, 1.08 * top))
    below = result._evidence.describe_with(result._describe_points())
    return finish_chart(ax, title, below, unit, "Pair correlation g")
