"""A map of clusters, beside a chart of each one's counts over time."""

import numpy as np

from .._data.calendar import Calendar
from .._report import plotting
from .._utils.arrays import Floats, Integers


def new_map_with_charts(n_charts: int) -> "tuple[plotting.Axes, list[plotting.Axes]]":
    """The map's axes on the left, and a column of charts."""
    figure = plotting.new_figure(10.5, max(1.6 * n_charts, 5))
    grid = figure.add_gridspec(n_charts, 2, width_ratios=[1.15, 1])
    shape = {"box_aspect": 0.6} if n_charts == 1 else {}
    ax = figure.add_subplot(grid[:, 0])
    return ax, [figure.add_subplot(grid[i, 1], **shape) for i in range(n_charts)]


def draw_counts(
    ax: "plotting.Axes",
    calendar: Calendar,
    observed: Integers,
    expected: Floats | None,
    marked: slice,
    shown: slice,
    colour: str,
) -> None:
    """Bars for the periods that are `shown`, with those of the cluster in its colour."""
    from matplotlib import dates, ticker

    def edges(periods: slice) -> np.ndarray:
        return np.append(calendar.first[periods], calendar.last[periods][-1:] + 1)

    ax.stairs(
        observed[shown], dates.date2num(edges(shown)), fill=True, color="0.75", label="observed"
    )
    if len(observed[marked]):
        span = dates.date2num(edges(marked))
        ax.axvspan(span[0], span[-1], color=colour, alpha=0.12, linewidth=0)
        ax.stairs(observed[marked], span, fill=True, color=colour)
    if expected is not None:
        line = {"color": plotting.INK, "baseline": None, "linewidth": 1.2, "label": "expected"}
        ax.stairs(expected[shown], dates.date2num(edges(shown)), **line)  # type: ignore[arg-type]
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    ax.set(xlim=dates.date2num(edges(shown)[[0, -1]]), ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.tick_params(labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
