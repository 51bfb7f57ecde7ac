"""A table of ratios by zone, in words and on a map."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from .._data.region import Region
from .._report import plotting
from .._report.legends import ratio_legend
from .._report.overlay import Over
from .._report.text import Report
from .._stats.change import format_ratio
from .._utils.formatting import format_number, format_percent, pluralize, sentence, shorten
from .._utils.notes import Note
from .._utils.wording import count_events, name_events
from .figures import draw_map
from .method import describe_clusters, describe_signal_rule
from .result import ZoneResult
from .signals import describe_signals
from .view import View

_ROWS_SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class ZonalRatioSummary(ZoneResult):
    """What holds for a table of ratios by zone."""

    ratio: float
    """That of all the zones together. Its interval allows for differences between them."""
    ci_low: float
    ci_high: float
    p_value: float
    verdict: str
    level: float
    n_zones: int
    n_first: int
    n_second: int
    n_outside: int
    n_high: int
    """The zones that rose by more than chance, as `n_low` those that fell."""
    n_low: int
    durations: tuple[float, float]
    periods: tuple[str, str] | None
    """The dates that were compared, in words."""
    unlike_seasons: bool
    """Whether the season may explain the ratio."""
    variance: str
    """Which was used: "poisson" or "clustered"."""
    dispersion: float | None
    """The factor on the variances. None where the points were taken to be independent."""
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    _ratios: pd.DataFrame = field(repr=False, compare=False)
    """The new columns under their own names, with each row's `label`."""
    _zones: Region = field(repr=False, compare=False)
    _names: tuple[str, str] = field(repr=False, compare=False)

    _mapped: ClassVar = "ratio"

    def plot(self, *, raw: bool = False, over: Over = None) -> "plotting.Figure":
        """Draw a map of the ratios, with the highest and the lowest zones by name.

        `raw` draws the raw ratios beside it, and `over` is layers to draw on top.
        """
        axes = draw_map(self._view(), self._zones, over, raw=raw)
        ratio, low, high = map(format_ratio, (self.ratio, self.ci_low, self.ci_high))
        overall = f"; overall ratio {ratio} ({low} to {high})"
        below = self._counted() + overall * bool(self.n_first)
        return plotting.set_heading(plotting.get_figure(axes[0]), self._headline(), below)

    def _view(self) -> View:
        table, (first, second) = self._ratios, self._names
        names = {"ratio": "value", "ci_low": "low", "ci_high": "high"}
        n_points = table["n_first"] + table["n_second"]
        meanings = {"high": "surely rose", "low": "surely fell"}
        if self.unlike_seasons:
            meanings = {"high": "surely gained on the others", "low": "surely lost on the others"}
        uneven = ", for equal times" * bool(max(self.durations) > 1.01 * min(self.durations))
        return View(
            rows=table.rename(columns=names).assign(zone=table.index, n_points=n_points),
            zones=self._zones,
            legend=ratio_legend(
                table["ratio"].to_numpy(), f"{name_events()}: {second} over {first}{uneven}"
            ),
            level=self.level,
            estimate="Shrunk ratio",
            raw="Raw ratio",
            meanings=meanings,
            counts={sentence(first): table["n_first"], sentence(second): table["n_second"]},
            remark="Ratios are drawn toward the overall one where a zone's own counts say little.",
            is_change=True,
            format=lambda ratio: format_ratio(ratio) if np.isinf(ratio) else format_number(ratio),
        )

    def _counted(self) -> str:
        first, second = self._names
        return f"{first}, then {second}: {self.n_first:,} and {count_events(self.n_second)}"

    def _headline(self) -> str:
        view, (first, second) = self._view(), self._names
        zones = pluralize(self.n_zones, view.noun)
        rose, fell = ("gained on the others", "lost") if self.unlike_seasons else ("rose", "fell")
        found = f"of {zones}, {view.tally('high', rose)} and {view.tally('low', fell)}"
        if not self.n_high + self.n_low:
            found = f"none of {zones} surely {'stands out' if self.unlike_seasons else 'changed'}"
        seasons = ", in other seasons" * self.unlike_seasons
        return f"{sentence(second)} against {first}{seasons}: {found}"

    def _method(self) -> str:
        view, (first, second) = self._view(), self._names
        lengths = " and ".join(f"{length:g}" for length in self.durations)
        against = "the overall ratio" if self.unlike_seasons else "no change"
        return (
            f"{count_events(self.n_first)} of {first} and {self.n_second:,} of {second} were "
            f"counted in {pluralize(self.n_zones, view.noun)}. A raw ratio is the rate of {second} "
            f"over that of {first}, whose lengths were taken as {lengths}. Each {view.noun}'s "
            f"share of {second} was drawn toward the others', by beta-binomial empirical Bayes "
            f"(after Skellam 1948), with {view.interval}s. "
            f"{describe_clusters(self.dispersion)} "
            + describe_signal_rule(view.noun, against, self.level, is_posterior=True)
        )

    def _report(self) -> Report:
        table, name, (first, second) = self._ratios, self.columns, self._names
        signals = describe_signals(table["signal"], table["label"], table["ratio"], self.level)
        assumed = "takes points to fall independently (Poisson)"
        if self.dispersion is not None:
            times = format_number(self.dispersion**0.5, 2)
            assumed = f"allows for clusters ({times} times Poisson's error)"
        against = "the overall ratio" if self.unlike_seasons else "no change"
        facts = [
            ("Counted", f"{self._counted()}; {self.n_outside:,} outside"),
            ("Overall", self.verdict),
            ("Signals", f"Against {against}: {signals}"),
            ("In the table", f"{name['ratio']!r} is {second} over {first}, drawn toward the "
             f"overall change where a zone's own counts say little. Its interval {assumed}."),
        ]  # fmt: skip
        heading = f"{format_percent(self.level)} interval"
        rows = [
            [
                "Largest changes",
                shorten(first, 16),
                shorten(second, 16),
                "raw",
                "shrunk",
                heading,
                "signal",
            ]
        ]
        seen = table[table["raw"].notna() & (table["ratio"] > 0)]
        for row in (
            seen.iloc[np.argsort(-np.abs(np.log(seen["ratio"].values)))]
            .head(_ROWS_SHOWN)
            .itertuples()
        ):
            raw, ratio, low, high = map(format_ratio, (row.raw, row.ratio, row.ci_low, row.ci_high))
            counts = f"{row.n_first:,}", f"{row.n_second:,}"
            rows.append([row.label[:30], *counts, raw, ratio, f"{low} to {high}", row.signal])
        return Report(self._headline(), facts, self.notes, rows if len(seen) else [])
