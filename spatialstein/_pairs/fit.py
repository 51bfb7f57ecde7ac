"""A pair correlation and the DPP that fits it, in words and in a chart."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._report import plotting
from .._report.result import Result
from .._report.text import Report
from .._utils.formatting import format_length, format_number, format_percent, length_unit, pluralize
from .._utils.notes import Advice, Note
from .._utils.units import PLAIN_UNIT, get_area_unit
from ..dpp._kernel import correlation

VERDICTS = {
    "repulsive": "The points are repulsive: close pairs are rarer than among independent points.",
    "too regular": (
        "The points are more regular than any such DPP, as a grid or a least spacing makes them. "
        "Simulations will have more close pairs than they do."
    ),
    "not repulsive": (
        "The points are not repulsive, as far as so many can show: independent points could have "
        "as few close pairs. Use {simulate_poisson()} for patterns like them."
    ),
    "clustered": (
        "The points are not repulsive but clustered, or denser in some parts than in others. No "
        "DPP is like them: try {simulate_cluster()}, or an intensity for each zone."
    ),
}
_MEANING = (
    "Meaning",
    "Points avoid each other within the range, mostly within its first half. This assumes one "
    "intensity in the whole window.",
)


@dataclass(frozen=True, kw_only=True)
class DPPFit(Result):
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
    intensity: float
    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...] = ()
    _pairs: pd.DataFrame = field(repr=False, compare=False)

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw the pair correlation, against those of independent points and of the DPP."""

        return _plot_pairs(self, ax)

    @property
    def _in_metres(self) -> bool:
        return self.area_unit != PLAIN_UNIT.name

    def _length(self, length: float) -> str:
        return format_length(length, self._in_metres)

    def _headline(self) -> str:
        if self.verdict == "repulsive":
            return f"Repulsive, with a range of {self._length(self.range)}"
        return {
            "too regular": "More regular than any DPP",
            "not repulsive": "Not repulsive",
            "clustered": "Not repulsive, but clustered",
        }[self.verdict]

    def _counted(self) -> tuple[str, str]:
        area = f"{format_number(self.area, 4)} {get_area_unit(self.area_unit).symbol}"
        points = pluralize(self.n_points, "point")
        return "Counted", f"{points} in {area}; {self.n_outside:,} outside the window"

    def _report(self) -> Report:
        chance = "below 0.001" if self.p_value < 0.001 else f"of {self.p_value:.2g}"
        facts = []
        if self.verdict != "clustered":
            largest = f"the largest that so many points allow, {self._length(self.max_range)}"
            best = f"{self._length(self.range)}, or {self.repulsion:.2f} of {largest}"
            facts.append(("Best range", best))
        if self.verdict in ("repulsive", "not repulsive"):  # it takes the model for true
            interval = f"{self._length(self.ci_low)} to {self._length(self.ci_high)}"
            facts.append((f"{format_percent(self.level)} interval", interval))
        facts += [("Evidence", f"a p-value {chance} for a lack of close pairs"), self._counted()]
        if self.repulsive:
            call = f"simulate_dpp(window, expected={self.n_points}, repulsion={self.repulsion:g})"
            facts += [_MEANING, ("To simulate", call)]
        return Report(self._headline(), facts, self.notes)


@dataclass(frozen=True)
class PairSummary(Result):
    """What holds for a table of the pair correlation."""

    fit: DPPFit

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.fit.notes

    def to_dict(self) -> dict[str, Any]:
        return self.fit.to_dict()

    def plot(self) -> "plotting.Figure":
        return self.fit.plot()

    def _report(self) -> Report:
        fit = self.fit
        size, unit = length_unit(fit._pairs["dist_max"].max(), fit._in_metres)
        rows = [[f"distance, {unit}", "pairs", "expected", "g", "g by chance"]]
        for ring in fit._pairs.itertuples():
            ends = f"{format_number(ring.dist_min / size)} to {format_number(ring.dist_max / size)}"
            g, low, high = (
                "n/a" if pd.isna(value) else f"{value:,.2f}"
                for value in (ring.g, ring.null_low, ring.null_high)
            )
            rows.append(
                [ends, f"{ring.n_pairs:,}", format_number(ring.expected), g, f"{low} to {high}"]
            )
        meaning = (
            "g is the pairs at a distance over those expected of independent points in this "
            "window: below 1 where points repel each other, above 1 where they cluster. In each "
            "row, independent points stay in the last column's bounds "
            f"{format_percent(fit.level)} of the time."
        )
        facts = [
            ("Verdict", Advice(VERDICTS[fit.verdict])),
            fit._counted(),
            ("Meaning", meaning),
        ]
        return Report("Pair correlation", facts, self.notes, rows)


def _plot_pairs(fit: DPPFit, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
    if ax is None:
        figure = plotting.new_figure(7.5, 5)
        ax = figure.add_subplot()
        meaning = "g below 1 is repulsion, and above 1 clustering."
        plotting.add_caption(figure, [f"{fit._counted()[1]}. {meaning}", *fit.notes[:3]])
    rings = fit._pairs
    edges = np.append(0, rings["dist_max"])
    size, unit = length_unit(edges[-1], fit._in_metres)
    low, high = (np.append(rings[end], rings[end].iloc[-1]) for end in ("null_low", "null_high"))
    band = f"independent points (Poisson), with their {format_percent(fit.level)} bounds"
    ax.fill_between(edges / size, low, high, step="post", color="0.88", linewidth=0, label=band)
    ax.axhline(1, color=plotting.MUTED, linewidth=1)
    reach = fit.range if fit.repulsive else fit.max_range
    distances = np.append(np.linspace(0, min(reach, edges[-1]), 200), edges[-1])
    model = "fitted DPP" if fit.repulsive else "most repulsive DPP, for comparison"
    ax.plot(
        distances / size,
        1 - correlation(distances / reach) ** 2,
        "-" if fit.repulsive else "--",
        color=plotting.ALERT,
        label=f"{model}: range {fit._length(reach)}",
    )
    style: dict[str, Any] = {"markersize": 4, "linewidth": 1, "label": "these points"}
    ax.plot(rings["distance"] / size, rings["g"], "o-", c=plotting.ACCENT, clip_on=False, **style)
    top = np.nanmax([1.5, *rings["g"], *np.minimum(high, 2.5)])
    ax.set(xlim=(0, edges[-1] / size), ylim=(0, 1.08 * top))
    ax.set(xlabel=f"Distance, {unit}", ylabel="Pair correlation g")
    ax.set_title(fit._headline(), loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=9)
    return plotting.get_figure(ax)
