"""A map of trends, and small charts of the zones' years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.calendar import DAY, PERIODS, cut
from .._report import key, maps, plotting
from .._report.overlay import Over, refuse_over
from .._tables.dates import Spans
from .._utils.arrays import Floats, Integers
from .._utils.formatting import shorten
from .._utils.notes import InputError, Option
from .._utils.wording import name_events
from .figures import draw_map, list_marks
from .trend_years import Years
from .view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHARTS, _MOST_COLUMNS, _BELOW_A_MAP = 60, 6, 5
_CHART = 1.0  # inches high
_COLOURS = {"high": "#b51427", "low": "#2a6fb0", "": plotting.INK}


def format_trend(per_cent: float) -> str:
    """
    >>> [format_trend(value) for value in (3.14, -27.6, -0.01, math.inf)]
    ['+3.1%', '-28%', '-0.0%', 'n/a']
    """
    if not abs(per_cent) < 1e6:
        return "n/a"
    return f"{per_cent:+,.0f}%" if abs(per_cent) >= 9.95 else f"{per_cent:+.1f}%"


def starkest_first(table: pd.DataFrame) -> Integers:
    """The rows that have a trend: those with a signal, and then by their distance from overall."""
    order = np.lexsort((-table["relative"].abs(), table["signal"] == ""))
    return order[table["relative"].notna().to_numpy()[order]]


@dataclass(frozen=True)
class Histories:
    """What the charts show. Without `years`, they have only the trends and their intervals."""

    years: Years | None
    period: str
    has_exposure: bool
    overall: float
    n_years: int

    def draw(
        self,
        figure: "Figure",
        place: Any,
        rows: pd.DataFrame,
        titles: Sequence[str],
        n_columns: int,
    ) -> None:
        """A chart for each row, in a grid at this place of the figure."""
        grid = place.subgridspec(math.ceil(len(rows) / n_columns), n_columns)
        for number, ((zone, row), title) in enumerate(zip(rows.iterrows(), titles, strict=True)):
            ax, colour = (
                figure.add_subplot(grid[divmod(number, n_columns)]),
                _COLOURS[row["signal"]],
            )
            if self.years is None:
                _draw_fan(ax, row, self.overall, self.n_years, colour)
            else:
                trends = row["value"], self.overall
                _draw_history(ax, self.years, zone, self.period, self.has_exposure, trends, colour)
            ax.set_title(plotting.escape_math(title), fontsize=7.5, color=colour, pad=2)
            ax.tick_params(
                labelsize=6.5, length=2, pad=1, labelbottom=number + n_columns >= len(rows)
            )
            ax.locator_params(axis="y", nbins=2)
            ax.locator_params(axis="x", nbins=3, integer=True)
            ax.set_ylim(0, None)
            ax.spines[["top", "right"]].set_visible(False)

    def __str__(self) -> str:
        rate = " per 100,000 of the exposure" * self.has_exposure
        shown = f"{name_events('records')} in each {self.period}{rate}, and the zone's trend"
        if self.years is None:
            shown = "the zone's trend and its interval, from 100 in the first year"
        return f"{shown}. The overall trend is dotted."


def draw_trends(
    view: View, histories: Histories, over: Over, *, charts: bool, raw: bool
) -> "Figure":
    if view.zones is None or charts:
        refuse_over(over)
        if raw:
            raise InputError(
                f"{Option('raw')} is for the map, and this figure has none. Leave it out."
            )
        return _draw_charts(view, histories)
    axes = draw_map(view, view.zones, over, raw=raw)
    figure = plotting.get_figure(axes[0])
    if not raw:
        rows = pd.concat([rows for _, rows in view.listed()])
        marks = [mark for own in list_marks(view) for mark in own]
        titles = [
            f"{mark}  {shorten(name, 13)}".strip()
            for mark, name in zip(marks, rows["name"], strict=True)
        ]
        n_columns = min(_BELOW_A_MAP, len(rows))
        place = maps.add_room(axes[0], 0.6 + _CHART * math.ceil(len(rows) / n_columns))
        histories.draw(figure, place, rows, titles, n_columns)
        plotting.set_caption(figure, f"Charts: {histories} {view.hiding}".strip())
    return figure


def _draw_charts(view: View, histories: Histories) -> "Figure":
    chosen = view.rows.index[starkest_first(view.rows)]
    rows = view.top[view.top.index.isin(chosen[chosen.isin(view.top.index)][:_MOST_CHARTS])]
    n_columns = min(_MOST_COLUMNS, math.ceil((1.2 * len(rows)) ** 0.5), len(rows))
    figure = plotting.new_figure(9, max(_CHART * math.ceil(len(rows) / n_columns), 2.5))
    titles = [
        f"{shorten(row.name or row.label, 66 // n_columns)}: {format_trend(row.value)}"
        for row in rows.itertuples()
    ]
    histories.draw(figure, figure.add_gridspec()[0], rows, titles, n_columns)
    for title, listed in view.listed():
        table = view.table(title, listed, brief=True)
        key.add_table(figure, replace(table, rows=[row[1:] for row in table.rows]))
    some = f" of the {len(rows)} zones farthest from overall" * (len(rows) < len(view.top))
    signals = "Red is surely above it, and blue below."
    plotting.set_caption(figure, f"Charts{some}: {histories} {signals} {view.hiding}".strip())
    return figure


def _draw_history(
    ax: "plotting.Axes", years: Years, zone: int, period: str, has_exposure: bool,
    trends: tuple[float, float], colour: str,
) -> None:  # fmt: skip
    middles = _in_years(years.edges[:-1]) + 0.5
    counts, exposures = years.counts[zone].sum(axis=1), years.exposures[zone, :, 0]
    known = np.where(exposures > 0, exposures, np.nan)
    sizes = known / 1e5 if has_exposure else known
    if period == "year":
        middles -= 0.5 * (years.edges[0] == years.edges[0].astype("datetime64[Y]"))  # over its tick
        ax.plot(middles, counts / sizes, "o", color=plotting.ACCENT, markersize=2.5, clip_on=False)
    else:
        x, y = _by_period(years, zone, period, has_exposure)
        ax.plot(x, y, color=plotting.ACCENT, linewidth=0.5, alpha=0.7)
    a_year = 1 if has_exposure else PERIODS[period] / PERIODS["year"]
    for trend, shade, dashes in (trends[0], colour, "-"), (trends[1], "0.5", ":"):
        growth = (1 + trend / 100) ** years.numbers
        level = counts.sum() / np.nansum(sizes * growth)
        ax.plot(middles, a_year * level * growth, dashes, color=shade, linewidth=1.2)
    ax.update_datalim([(middles[0], 0)])
    ax.margins(y=0.15)


def _by_period(years: Years, zone: int, period: str, has_exposure: bool) -> tuple[Floats, Floats]:
    """A zone's count or rate in each whole day, week or month."""
    own = years.table[years.table["zone"] == zone]
    middle = ((own["first"] + own["last"]) // 2).to_numpy().astype(DAY)
    days = np.append(middle, [years.edges[0], years.edges[-1] - 1]).astype("datetime64[s]")
    calendar = cut(Spans(days, days + 86_400, np.zeros(len(days))), period, to_last_day=True)
    counts, sizes = (
        np.bincount(calendar.codes[:-2], own[name], len(calendar)) for name in ("count", "exposure")
    )
    year = np.searchsorted(years.edges, calendar.first, "right") - 1
    is_whole = (
        (year >= 0) & (calendar.last < years.edges[-1]) & (years.exposures[zone, year, 0] > 0)
    )
    sizes = (
        np.where(is_whole & (sizes > 0), sizes / 1e5, np.nan)
        if has_exposure
        else np.where(is_whole, 1, np.nan)
    )
    return _in_years(calendar.first + calendar.days // 2), counts / sizes


def _draw_fan(
    ax: "plotting.Axes", row: pd.Series, overall: float, n_years: int, colour: str
) -> None:
    years = np.arange(n_years)
    trend, low, high, usual = (
        100 * (1 + each / 100) ** years for each in (*row[["value", "low", "high"]], overall)
    )
    ax.fill_between(
        years + 1, low, np.minimum(high, 3 * trend.max()), color=colour, alpha=0.15, linewidth=0
    )
    ax.plot(years + 1, trend, color=colour, linewidth=1.2)
    ax.plot(years + 1, usual, ":", color="0.5", linewidth=1.2)


def _in_years(days: np.ndarray) -> Floats:
    return 1970 + days.astype(int) / PERIODS["year"]
