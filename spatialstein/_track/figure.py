"""Home ranges as figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._report import maps, plotting
from .._report.labels import draw_numbers
from .._report.locating import locate
from .._report.overlay import Over
from .._utils.arrays import Floats, Geometries, present, sample_indices
from .._utils.formatting import format_percent
from .._utils.wording import name_events
from .record import DAY, HomeRange

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ANIMALS = 40
_MOST_FIXES = 20_000
_TINT = 0.2


def draw_one(found: HomeRange, over: Over) -> "Axes":
    """The ranges around the fixes, above the variogram, which levels off if the animal settled."""
    ax, settings = _draw_map([found], [plotting.ACCENT], over), found.settings
    labels = [
        f"{format_percent(share)} range: {area} {settings.unit.symbol} ({low} to {high})"
        for share, (area, low, high) in zip(settings.shares, found.figures, strict=True)
    ]
    _add_shares(ax, settings.shares, labels, plotting.ACCENT)
    _draw_variogram(maps.add_chart(ax, 2.3), found)
    return ax


def draw_many(ranges: Sequence[HomeRange], colours: Sequence[str], over: Over) -> "Axes":
    """On one map, which shows how they overlap. The first are numbered, each on its outline."""
    ax = _draw_map(ranges, colours, over)
    shares = ranges[0].settings.shares
    _add_shares(ax, shares, [f"{format_percent(share)} range" for share in shares], plotting.MUTED)
    draw_numbers(ax, _own_edges(ranges[:MOST_ANIMALS]))
    return ax


def _own_edges(ranges: Sequence[HomeRange]) -> Geometries:
    """The point of each widest outline that lies farthest outside the other animals' ranges."""
    shapes, spots = np.array([own.shapes[own.settings.widest] for own in ranges]), []
    shapes = shapely.simplify(shapes, shapely.length(shapes) / 500)
    for row, shape in enumerate(shapes):
        tried = shapely.line_interpolate_point(shape.boundary, np.arange(24) / 24, normalized=True)
        others = np.delete(shapes, row)
        outside, apart = (
            shapely.distance(tried[:, None], own).min(axis=1, initial=np.inf)
            for own in (others, shapely.boundary(others))
        )
        spots.append(tried[np.lexsort((apart, outside))[-1]])
    return np.array(spots)


def _draw_map(ranges: Sequence[HomeRange], colours: Sequence[str], over: Over) -> "Axes":
    from matplotlib.colors import to_rgba_array

    shapes = np.concatenate([own.shapes for own in ranges])
    most = max(_MOST_FIXES // len(ranges), 1)
    fixes = [own.track.xy[sample_indices(own.n_fixes, most)] for own in ranges]
    xy = np.concatenate(fixes)
    shown = np.append(shapes, shapely.box(*xy.min(axis=0), *xy.max(axis=0)))
    (ax,) = maps.new_maps(shown, keyed=len(ranges) > 1)
    edges = np.repeat(colours, len(ranges[0].shapes))
    plotting.draw_polygons(ax, shapes, fc=to_rgba_array(edges, _TINT), ec=edges, linewidth=1)
    dots = np.repeat(colours, list(map(len, fixes))) if len(ranges) > 1 else plotting.INK
    size = float(np.clip(6000 / len(xy), 0.5, 6))
    ax.scatter(xy[:, 0], xy[:, 1], size, to_rgba_array(dots, 0.6), linewidths=0)
    sample = ", a sample" * (len(xy) < sum(own.n_fixes for own in ranges))
    label = plotting.escape_math(name_events("fixes") + sample)
    ax.plot([], [], ".", color=plotting.INK, markersize=4, label=label)
    locate(ax, shown, ranges[0].settings.region.projection, over)
    return ax


def _add_shares(ax: "Axes", shares: Floats, labels: Sequence[str], colour: str) -> None:
    for place, row in enumerate(np.argsort(shares)):
        shade = 1 - (1 - _TINT) ** (len(shares) - place)
        ax.fill([], [], color=colour, alpha=shade, label=labels[row])
    plotting.draw_legend(ax, 3)


def _draw_variogram(ax: "Axes", found: HomeRange) -> None:
    movement = present(found.movement)
    variogram, error = movement.variogram, movement.centre_error
    days = variogram.lags / DAY
    shown = days <= min(0.6 * found.days, 15 * found.cross_days + 20 * days[0])
    ax.plot(days[shown], variogram.values[shown], "o", c=plotting.INK, markersize=3, label="track")
    lags = np.linspace(0, days[shown].max(initial=0), 200)
    fitted = -np.expm1(-lags / found.cross_days) / (1 - error)
    ax.plot(lags, fitted, color=plotting.ACCENT, label="fitted")
    ax.set(ylim=(0, None), xlim=(0, None))
    ax.set_xlabel("Days between two fixes", size=9)
    ax.set_ylabel("Squared distance,\nover its mean", size=9)
    ax.set_title("The curve levels off if the animal has settled", loc="left", fontsize=10)
    ax.tick_params(labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize=8, loc="lower right", ncols=2)
