"""Home ranges as figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._report import plotting
from .._report.labels import draw_labels
from .._utils.arrays import present, sample_indices
from .._utils.formatting import format_percent, shorten
from .record import DAY, HomeRange

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FIXES, _MOST_ANIMALS = 20_000, 40


def draw_one(found: HomeRange, headline: str) -> "Figure":
    """The ranges around the fixes, beside the variogram, which levels off if the animal settled."""
    figure, (left, right) = _new_figure(
        headline, [f"Effective size: {found.describe_crossings()}."]
    )
    _draw_map(left, [found], [plotting.ACCENT])
    shares = np.sort(found.settings.shares)
    for place, share in enumerate(shares):
        shade = 1 - 0.8 ** (len(shares) - place)
        left.fill([], [], color=plotting.ACCENT, alpha=shade, label=format_percent(share))
    plotting.draw_legend(left, 4)
    movement = present(found.movement)
    variogram, error = movement.variogram, movement.centre_error
    shown = (
        variogram.lags
        <= min(0.6 * found.days, 15 * found.cross_days + 20 * variogram.lags[0] / DAY) * DAY
    )
    days = variogram.lags[shown] / DAY
    right.plot(days, variogram.values[shown], "o", color=plotting.INK, markersize=3, label="track")
    lags = np.linspace(0, days.max(initial=0), 200)
    fitted = -np.expm1(-lags / found.cross_days) / (1 - error)
    right.plot(lags, fitted, color=plotting.ACCENT, label="fitted")
    right.set(xlabel="days between two fixes", ylim=(0, None), xlim=(0, None))
    right.set_ylabel("squared distance, over its mean")
    right.set_title("It levels off if the animal has settled", loc="left", fontsize=10)
    right.legend(frameon=False, fontsize=8, loc="lower right")
    return figure


def draw_many(named: Sequence[tuple[str, HomeRange]], headline: str) -> "Figure":
    """The ranges on one map, beside the widest one's area and interval for each animal."""
    some = f" The first {_MOST_ANIMALS} animals are shown." * (len(named) > _MOST_ANIMALS)
    names, ranges = zip(*named[:_MOST_ANIMALS], strict=True)
    settings, lines = ranges[0].settings, np.arange(len(ranges))
    key = f"Lines are {format_percent(settings.level)} intervals. A hollow dot: not settled.{some}"
    figure, (left, right) = _new_figure(headline, [key], max(5.5, 1.5 + 0.17 * len(ranges)))
    colours = [f"C{line % 10}" for line in lines]
    _draw_map(left, ranges, colours)
    labels = [plotting.escape_math(shorten(name, 20)) for name in names]
    draw_labels(left, np.array([own.shapes[settings.widest] for own in ranges]), labels)
    area, low, high = np.transpose([own.areas[:, settings.widest] for own in ranges])
    right.hlines(lines, low, high, colors=colours, alpha=0.6, linewidth=2)
    fills = [
        colour if own.settled else "white" for own, colour in zip(ranges, colours, strict=True)
    ]
    right.scatter(area, lines, 30, fills, edgecolors=colours, zorder=3)
    right.set_yticks(lines, labels, fontsize=9)
    right.set(ylim=(len(lines) - 0.5, -0.5), xlabel=f"area in {settings.unit.symbol}")
    if high.max() > 30 * low.min():
        right.set_xscale("log")
    else:
        right.set_xlim(0, None)
    return figure


def _new_figure(
    headline: str, caption: list[str], height: float = 5.5
) -> "tuple[Figure, Sequence[Axes]]":
    figure = plotting.new_figure(10, height)
    panels = figure.subplots(1, 2, width_ratios=[3, 2])
    panels[1].spines[["top", "right"]].set_visible(False)
    figure.suptitle(plotting.escape_math(headline), x=0.01, ha="left", size=15, weight="bold")
    plotting.add_caption(figure, caption)
    return figure, panels


def _draw_map(ax: "Axes", ranges: Sequence[HomeRange], colours: Sequence[str]) -> None:
    from matplotlib.colors import to_rgba_array

    shapes = np.concatenate([own.shapes for own in ranges])
    edges = np.repeat(colours, len(ranges[0].shapes))
    fills = to_rgba_array(edges, 0.2)
    plotting.draw_polygons(ax, shapes, facecolor=fills, edgecolor=edges, linewidth=0.8)
    for own, colour in zip(ranges, colours, strict=True):
        xy = own.track.xy[sample_indices(own.n_fixes, _MOST_FIXES // len(ranges))]
        size = float(np.clip(2000 / len(xy) / len(ranges), 0.5, 6))
        ax.scatter(
            xy[:, 0],
            xy[:, 1],
            size,
            plotting.INK if len(ranges) == 1 else colour,
            linewidths=0,
            alpha=0.6,
        )
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    corners = np.vstack([low, high, *(own.track.xy for own in ranges)])
    ax.set(
        xlim=(corners[:, 0].min(), corners[:, 0].max()),
        ylim=(corners[:, 1].min(), corners[:, 1].max()),
    )
    plotting.draw_scale_bar(ax, in_metres=ranges[0].settings.region.crs is not None)
