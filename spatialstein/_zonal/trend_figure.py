"""A map of trends, and a small chart for each zone."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._data.calendar import DAY, PERIODS, cut
from .._data.region import Region
from .._report import plotting, ratios
from .._report.labels import draw_labels
from .._tables.dates import Spans
from .._utils.arrays import Floats, Integers
from .._utils.formatting import shorten
from .._utils.wording import name_events
from .trend_records import Records
from .trend_years import Years

_MOST_CHARTS, _MOST_COLUMNS = 60, 6
_LIMITS = (1, 2, 3, 5, 10, 15, 20, 30, 50, 100)


def format_trend(per_cent: float) -> str:
    """
    >>> [format_trend(value) for value in (3.14, -27.6, -0.01, math.inf)]
    ['+3.1%', '-28%', '-0.0%', 'n/a']
    """
    if not abs(per_cent) < 1e6:
        return "n/a"
    return f"{per_cent:+,.0f}%" if abs(per_cent) >= 9.95 else f"{per_cent:+.1f}%"


def trend_limit(trends: Floats) -> float:
    """A round number of per cent that nearly all the trends lie within."""
    usual = np.nanquantile(np.abs(trends), 0.98)
    return next(limit for limit in _LIMITS if limit >= min(usual, _LIMITS[-1]))


def starkest_first(table: pd.DataFrame) -> Integers:
    """The rows that have a trend: those with a signal, and then by their distance from overall."""
    order = np.lexsort((-table["relative"].abs(), table["signal"] == ""))
    return order[table["trend"].notna().to_numpy()[order]]


def draw_trends(
    table: pd.DataFrame, records: Records, years: Years | None, period: str, overall: float,
    n_years: int,
) -> "plotting.Figure":  # fmt: skip
    """Without `years`, the charts have only the trends and their intervals."""
    chosen = starkest_first(table)
    chosen = chosen[table["n_points"].to_numpy()[chosen] > 0][:_MOST_CHARTS]
    chosen = chosen[np.argsort(-table["trend"].to_numpy()[chosen], kind="stable")]
    n_columns = min(_MOST_COLUMNS, math.ceil((1.2 * len(chosen)) ** 0.5), len(chosen))
    n_rows, region = math.ceil(len(chosen) / n_columns), records.region
    height = max(1.05 * n_rows, 3.0)
    if region is not None:
        height = max(height, 1 + 5.5 * plotting.map_aspect(region.projected[region.present]))
    figure = plotting.new_figure(10 if region is None else 14.5, height + 1.6)
    whole = figure.add_gridspec(
        1, 1 + (region is not None), width_ratios=[5.5, 9][region is None :]
    )
    if region is not None:
        _draw_map(figure.add_subplot(whole[0]), table, region)
    grid = whole[-1].subgridspec(n_rows, n_columns)
    for place, zone in enumerate(chosen):
        ax, row = figure.add_subplot(grid[divmod(place, n_columns)]), table.iloc[zone]
        colour = ratios.SIGNAL_COLOURS.get(row["signal"], plotting.INK)
        if years is None:
            _draw_fan(ax, row, overall, n_years, colour)
        else:
            _draw_history(
                ax, years, zone, period, records.has_exposure, (row["trend"], overall), colour
            )
        name = plotting.escape_math(shorten(row["label"], 72 // n_columns))
        ax.set_title(f"{name}: {format_trend(row['trend'])}", fontsize=7.5, color=colour, pad=2)
        ax.tick_params(labelsize=6, length=2, pad=1, labelbottom=place + n_columns >= len(chosen))
        ax.locator_params(axis="y", nbins=2)
        ax.locator_params(axis="x", nbins=3, integer=True)
        ax.set_ylim(0, None)
        ax.spines[["top", "right"]].set_visible(False)
    rate = " per 100,000 of the exposure" * records.has_exposure
    shown = f"{name_events('records')} in each {period}{rate}, with the zone's trend"
    if years is None:
        shown = "the zone's trend and its interval, from 100 in the first year"
    some = (
        f"the {len(chosen)} zones farthest from overall" if len(chosen) == _MOST_CHARTS else "zones"
    )
    plotting.add_caption(figure, [
        f"Charts of {some}: {shown}. The overall trend is dotted.",
        "High (red) and low (blue) are against the overall trend, by more than chance.",
    ])  # fmt: skip
    return figure


def _draw_map(ax: "plotting.Axes", table: pd.DataFrame, region: Region) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import Normalize

    shapes, table = region.projected[region.present], table[region.present]
    limit = trend_limit(trends := table["trend"].to_numpy())
    style: dict[str, Any] = {"cmap": colormaps["RdBu_r"].with_extremes(bad="0.75")}
    style |= {"norm": Normalize(-limit, limit), **ratios.zone_edges(len(shapes))}
    drawn = plotting.draw_polygons(ax, shapes, array=trends, **style)
    ratios.draw_signals(ax, shapes, marked := table["signal"].to_numpy())
    if np.count_nonzero(marked) <= 12:
        names = (plotting.escape_math(shorten(name, 20)) for name in table["label"][marked != ""])
        draw_labels(ax, shapes[marked != ""], names)
    plotting.draw_scale_bar(ax, in_metres=region.crs is not None)
    bar = ax.inset_axes((0.2, -0.13, 0.6, 0.025))
    plotting.get_figure(ax).colorbar(
        drawn, cax=bar, orientation="horizontal", extend="both", label="Per cent a year"
    )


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
        100 * (1 + each / 100) ** years for each in (*row[["trend", "ci_low", "ci_high"]], overall)
    )
    ax.fill_between(
        years + 1, low, np.minimum(high, 3 * trend.max()), color=colour, alpha=0.15, linewidth=0
    )
    ax.plot(years + 1, trend, color=colour, linewidth=1.2)
    ax.plot(years + 1, usual, ":", color="0.5", linewidth=1.2)


def _in_years(days: np.ndarray) -> Floats:
    return 1970 + days.astype(int) / PERIODS["year"]
