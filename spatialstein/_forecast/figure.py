"""A forecast's map, above its totals over time."""

from typing import TYPE_CHECKING

import numpy as np

from .._heatmap.figure import draw_panels
from .._report import maps, plotting
from .._report.overlay import Over
from .._utils.formatting import format_percent
from .._utils.wording import name_events

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Forecast

_CHART = 1.9  # inches


def draw_forecast(forecast: "Forecast", over: Over) -> "Figure":
    (above,) = maps.new_maps(forecast._smoother.region.projected)
    below = maps.add_chart(above, _CHART)
    draw_panels([above], forecast, over)
    _draw_totals(below, forecast)
    return plotting.get_figure(above)


def _draw_totals(ax: "Axes", forecast: "Forecast") -> None:
    from matplotlib.dates import ConciseDateFormatter

    backtest = forecast.backtest
    days = np.append(backtest["start"].to_numpy("M8[D]"), np.datetime64(forecast.start))
    expected = np.append(backtest["expected"], forecast.total)
    low, high = (
        np.append(backtest[name], getattr(forecast, name)) for name in ("ci_low", "ci_high")
    )
    colours = [plotting.ACCENT] * len(backtest) + [plotting.ALERT]
    interval = f"{format_percent(forecast.level)} interval"
    ax.vlines(days, low, high, colors=colours, alpha=0.3, linewidth=6, label=interval)
    ax.scatter(days, expected, 90, colours, marker="_", label="forecast")
    ax.plot(
        days[:-1], backtest["observed"], "o", color=plotting.INK, markersize=4, label="recorded"
    )
    ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    # The first intervals rest on an error or two, and would flatten the rest.
    top = 1.1 * max(np.median(high), high[-1], backtest["observed"].max(), expected.max())
    ax.set(ylim=(0, top), ylabel=plotting.escape_math(name_events()), xlabel="start of the period")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(ncols=3, frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1))
