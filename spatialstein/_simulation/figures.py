"""The maps of survey sites and of simulated patterns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._data.region import Region
from .._report import maps, plotting
from .._report.labels import draw_numbers, keep_clear
from .._report.overlay import Over
from .._report.plotting import ACCENT, INK, LAND, MUTED
from .._report.strokes import are_lines
from .._utils.arrays import Floats, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERED = 150
_BADGES_ACROSS = 36  # so many fit side by side
# Told apart by shape and by fill, so also in grey.
_MAIN: dict[str, Any] = {"marker": "o", "facecolor": ACCENT, "edgecolor": "white"}
_SPARE: dict[str, Any] = {"marker": "s", "facecolor": "white", "edgecolor": "#d55e00"}


def draw_patterns(
    region: Region, patterns: Sequence[Floats], titles: Sequence[str], over: Over
) -> "list[Axes]":
    """A panel for each pattern, which is in the region's CRS."""
    axes = _new_maps(region, titles, keyed=False)
    size = float(np.clip(6000 / max(sum(map(len, patterns)), 1), 0.2, 14))
    for ax, xy in zip(axes, patterns, strict=True):
        x, y = region.projection.forward(xy).T
        ax.scatter(x, y, size, ACCENT, linewidths=0, zorder=2.5)
    maps.draw_ground(axes, region, over)
    return axes


def draw_sites(region: Region, xy: Floats, is_spare: Mask, over: Over, *, keyed: bool) -> "Axes":
    """Each with its number, unless they are too many."""
    (ax,) = _new_maps(region, (), keyed=keyed)
    xy, size = region.projection.forward(xy), float(np.clip(8000 / len(xy), 0.5, 24))
    x, y = xy.T
    ax.scatter(x[~is_spare], y[~is_spare], size, label="site", lw=0, zorder=5, **_MAIN)
    if is_spare.any():
        ax.scatter(x[is_spare], y[is_spare], size, label="spare", lw=size / 30, zorder=5, **_SPARE)
        plotting.draw_legend(ax, markerscale=(60 / size) ** 0.5)
    if len(region.shapes) > 1:  # the strata's borders matter more than a window's
        style: dict[str, Any] = {"fc": "none", "ec": MUTED, "lw": len(region.shapes) ** -0.25}
        plotting.draw_together(ax, region.projected, **style)
    if len(xy) <= MOST_NUMBERED:
        _number(ax, xy, is_spare, np.ptp(shapely.total_bounds(region.projected).reshape(2, 2), 0))
    maps.draw_ground([ax], region, over)
    return ax


def _number(ax: "Axes", xy: Floats, is_spare: Mask, extent: Floats) -> None:
    """On the site itself or, where that would hide another, at the end of a line."""
    has_room = KDTree(xy).query(xy, 2)[0][:, 1] > extent.max() / _BADGES_ACROSS
    crowded = np.flatnonzero(~has_room)
    texts = dict(
        zip(crowded, draw_numbers(ax, shapely.points(xy[crowded]), crowded + 1), strict=True)
    )
    for row in np.flatnonzero(has_room):
        x, y = xy[row]
        texts[row] = ax.text(x, y, "", ha="center", va="center", in_layout=False)
        keep_clear(ax, texts[row])
    for row, text in texts.items():
        look, shape, ink = (_SPARE, "square", INK) if is_spare[row] else (_MAIN, "circle", "white")
        badge = {"boxstyle": f"{shape},pad=0.2", "fc": look["facecolor"], "ec": look["edgecolor"]}
        name = f"{'S' * bool(is_spare[row])}{row + 1}"  # as on a GPS unit
        text.set(text=name, size=7, weight="bold", color=ink, bbox=badge, zorder=7)


def _new_maps(region: Region, titles: Sequence[str], *, keyed: bool) -> "list[Axes]":
    axes = maps.new_maps(region.projected, titles, keyed=keyed)
    if not are_lines(region.projected[:100]):
        land = (
            np.array([maps.smooth_outline(region)]) if len(region.shapes) == 1 else region.projected
        )
        for ax in axes:
            plotting.draw_together(ax, land, facecolor=LAND, linewidth=0)
    return axes
