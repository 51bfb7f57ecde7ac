"""A table of trends in words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._io.style import LayerStyle
from .._report import plotting
from .._report.cells import frame_table
from .._report.hiding import describe_hiding
from .._report.layers import MapLayer
from .._report.legends import Legend, change_legend
from .._report.result import Result
from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, pluralize
from .._utils.notes import Advice, InputError, Note
from .._utils.wording import count_events
from .disclosure import name_rows
from .signals import describe_signals
from .style import zone_style
from .trend_figure import draw_trends, format_trend, starkest_first
from .trend_records import Records
from .trend_years import Years
from .web import zone_layers

_ROWS_SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class ZonalTrendSummary(Result):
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

    def plot(self) -> "plotting.Figure":
        """Draw the trends on a map that diverges at 0, and a small chart for each zone."""
        figure = draw_trends(
            self._trends, self._records, self._years, self.period, self.trend, self.n_years
        )
        figure.suptitle(self._headline(), x=0.01, ha="left", fontsize=14, fontweight="bold")
        return figure

    def _without_small(self, below: int) -> Any:
        return self._hide(self, below)

    def _legend(self) -> Legend:
        return change_legend(self._trends["trend"].to_numpy(), "trend, per cent a year")

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        words = {"high": "surely above the overall trend", "low": "surely below it"}
        blank = "hidden, or no trend" if self.n_hidden else "no trend"
        return zone_layers(self, table, "trend", self._records.region, words, no_value=blank)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if (table := frame) is None:
            return super()._tables(None)
        ours = list(self.columns.values())
        in_order = np.array_equal(table[self.columns["trend"]], self._trends["trend"], True)
        names = name_rows(table.drop(columns=ours), list(self._trends["label"]), in_order)
        rest = table.drop(columns=[*ours, names.name], errors="ignore")
        page = pd.concat([names, table[ours], rest], axis=1)
        return [frame_table("Zones", page, "Trends are in per cent a year.")]

    def _headline(self) -> str:
        kind = "Rising" if self.ci_low > 0 else "Falling" if self.ci_high < 0 else "No clear trend"
        return (
            f"{kind} overall: {format_trend(self.trend)} a year. "
            f"Of {pluralize(self.n_zones, 'zone')}, {self.n_high:,} above that and "
            f"{self.n_low:,} below"
        )

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        meanings = {"high": "above the overall trend", "low": "below the overall trend"}
        return zone_style(
            table, self._legend(), self.columns, "trend", self._records.region, meanings
        )

    def _report(self) -> Report:
        if self._wording.factor is not None:
            raise InputError(Advice("Trends are in per cent a year. Leave out {per}."))
        table, heading = self._trends, f"{format_percent(self.level)} interval"
        signals = describe_signals(table["signal"], table["label"], table["relative"], self.level)
        whose = "the zones that are shown" if self.n_hidden else "all zones"
        facts = [
            ("Counted", f"{count_events(self.n_points, 'record')} in {self.n_years} whole years"),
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
