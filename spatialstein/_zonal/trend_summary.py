"""A table of trends in words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from .._report import plotting
from .._report.hiding import describe_hiding
from .._report.legends import change_legend
from .._report.overlay import Over
from .._report.text import Report
from .._utils.formatting import format_number, format_percent, pluralize
from .._utils.notes import Advice, InputError, Note
from .._utils.wording import count_events, name_events
from .method import describe_signal_rule
from .result import ZoneResult
from .signals import describe_signals
from .trend_figure import Histories, draw_trends, format_trend, starkest_first
from .trend_records import Records
from .trend_years import Years
from .view import View

_ROWS_SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class ZonalTrendSummary(ZoneResult):
    """What holds for a table of trends by zone."""

    trend: float
    """That of all the zones together, in per cent a year."""
    ci_low: float
    ci_high: float
    level: float
    start: str
    """The first day of the whole years that were used, as `end` is the last."""
    end: str
    period: str
    n_years: int
    n_zones: int
    n_points: int
    n_high: int
    """The zones whose trend is above the overall one by more than chance, as `n_low` below."""
    n_low: int
    n_hidden: int
    dispersion: float
    """How much a middling zone's years vary, beyond what all zones share: 1 if as Poisson's."""
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    _trends: pd.DataFrame = field(repr=False, compare=False)
    """The new columns under their own names, with each row's `label`."""
    _records: Records = field(repr=False, compare=False)
    _years: Years | None = field(repr=False, compare=False)
    _hide: Callable[["ZonalTrendSummary", int], Any] = field(repr=False, compare=False)

    _mapped: ClassVar = "trend"

    def plot(
        self, *, charts: bool = False, raw: bool = False, over: Over = None
    ) -> "plotting.Figure":
        """Draw a map of the trends, with the highest and the lowest zones by name and in charts.

        `charts` draws a chart for every zone in place of the map. `raw` draws the raw trends beside
        the map, and `over` is layers to draw on top.
        """
        histories = Histories(
            self._years, self.period, self._records.has_exposure, self.trend, self.n_years
        )
        figure = draw_trends(self._view(), histories, over, charts=charts, raw=raw)
        interval = f"{format_percent(self.level)} interval {_between(self.ci_low, self.ci_high)}"
        overall = f"the overall trend's {interval}"
        return plotting.set_heading(figure, self._headline(), f"{self._counted()}; {overall}")

    def _view(self) -> View:
        table, below = self._trends, self._wording.hide_below
        names = {"trend": "value", "ci_low": "low", "ci_high": "high"}
        what = f"{'the rate of ' * self._records.has_exposure}{name_events('records')}"
        return View(
            rows=table.rename(columns=names).assign(zone=table.index),
            zones=self._records.region,
            legend=change_legend(table["trend"].to_numpy(), f"change in {what}, per cent a year"),
            level=self.level,
            estimate="Shrunk trend",
            raw="Raw trend",
            meanings={
                "high": "surely above the overall trend",
                "low": "surely below the overall trend",
            },
            counts={"Count": table["n_points"]},
            remark="Trends are drawn toward the others' where a zone's own years say little.",
            hiding=describe_hiding(below) if below else "",
            is_change=True,
            format=format_trend,
        )

    def _counted(self) -> str:
        shown = ", besides those hidden," * bool(self.n_hidden)
        return f"{count_events(self.n_points, 'record')}{shown} in {self.n_years} whole years"

    def _method(self) -> str:
        view = self._view()
        exposure = ", with its exposure as an offset" * self._records.has_exposure
        months = ", and for months that differ in their trends" * (self.period != "year")
        rule = describe_signal_rule(view.noun, "the overall trend", self.level, is_posterior=False)
        return (
            f"{self._counted()}, from {self.start} to {self.end}, were counted in "
            f"{pluralize(self.n_zones, view.noun)}. A {view.noun}'s raw trend is the slope of a "
            f"Poisson regression of its count on the year{exposure}. It was drawn toward the "
            "others' by empirical Bayes (after Bernardinelli and others 1995). The "
            f"{view.interval}s allow for years that vary more than Poisson counts do (after Smyth "
            f"2004){months}. {rule} {view.hiding}"
        ).strip()

    def _without_small(self, below: int) -> Any:
        return self._hide(self, below)

    def _headline(self) -> str:
        kind = "Rising" if self.ci_low > 0 else "Falling" if self.ci_high < 0 else "No clear trend"
        view = self._view()
        zones = pluralize(self.n_zones, view.noun)
        found = f"Of {zones}, {view.tally('high', 'above that')} and {view.tally('low', 'below')}"
        if not self.n_high + self.n_low:
            found = f"None of {zones} surely differs from that"
        return f"{kind} overall: {format_trend(self.trend)} a year. {found}"

    def _report(self) -> Report:
        if self._wording.factor is not None:
            raise InputError(Advice("Trends are in per cent a year. Leave out {per}."))
        table, heading = self._trends, f"{format_percent(self.level)} interval"
        signals = describe_signals(table["signal"], table["label"], table["relative"], self.level)
        whose = "the zones that are shown" if self.n_hidden else "all zones"
        facts = [
            ("Counted", self._counted()),
            ("Overall", f"{format_trend(self.trend)} a year in {whose}"
             f"{', in the rate' * self._records.has_exposure} "
             f"({heading} {_between(self.ci_low, self.ci_high)})"),
            ("Signals", f"Against the overall trend: {signals}"),
            ("In the table", f"{self.columns['trend']!r} is per cent a year, drawn toward other "
             "zones' where a zone's own years say little. Its interval allows for years that are "
             "high or low in all zones, and for a zone's own, which vary "
             f"{format_number(self.dispersion, 2)} times as much as Poisson's."),
        ]  # fmt: skip
        if below := self._wording.hide_below:
            facts.append(
                ("Hidden", f"{pluralize(self.n_hidden, 'zone')}. {describe_hiding(below)}")
            )
        rows = [["Farthest from overall", "count", "raw", "trend", heading, "relative", "signal"]]
        for row in table.iloc[starkest_first(table)[:_ROWS_SHOWN]].itertuples():
            raw, trend, relative = map(format_trend, (row.raw, row.trend, row.relative))
            interval = _between(row.ci_low, row.ci_high)
            rows.append(
                [row.label[:30], f"{row.n_points:,.0f}", raw, trend, interval, relative, row.signal]
            )
        return Report(self._headline(), facts, self.notes, rows)


def _between(low: float, high: float) -> str:
    return f"{format_trend(low)} to {format_trend(high)}"
