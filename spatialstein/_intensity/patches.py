"""Piles and gaps in words, in a table and on a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from .._data.pattern import PointPattern
from .._data.region import Region
from .._geometry.shapes import clip_polygons, repair_polygons
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.legends import HOT, SIGNAL_COLOURS
from .._report.overlay import Over
from .._report.text import Table
from .._utils.arrays import Geometries
from .._utils.formatting import format_number, pluralize
from .._utils.wording import name_events
from .patch_search import Anomaly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 12
_STYLES = {"excess": (HOT[3], "solid"), "gap": (SIGNAL_COLOURS["low"], (0, (3, 1.5)))}
_SMALL = 1e-3  # of the map's area
SCAN_METHOD = (
    "Patches with too many or too few points were sought with a spatial scan statistic (Kulldorff "
    "1997), on rectangles of all sizes in eight directions. Each was tested against random "
    "patterns, given its own shape and taken out, and the rest was scanned again."
)


def describe_anomalies(anomalies: Sequence[Anomaly]) -> str:
    """Such as "1 patch of excess and 2 gaps"."""
    n_gaps = sum(anomaly.kind == "gap" for anomaly in anomalies)
    n_excess = len(anomalies) - n_gaps
    excess = f"{n_excess:,} patch{'es' * (n_excess > 1)} of excess"
    return (
        " and ".join([excess] * bool(n_excess) + [pluralize(n_gaps, "gap")] * bool(n_gaps))
        or "none"
    )


def list_anomalies(pattern: PointPattern, anomalies: Sequence[Anomaly]) -> Table:
    """The most telling first, each with the zone that it lies in."""
    columns = {
        "Kind": [a.kind for a in anomalies],
        "Where": _name_patches(pattern.region, _shapes(pattern, anomalies)),
        "Observed": [f"{a.observed:,}" for a in anomalies],
        "Expected": [format_number(a.expected) for a in anomalies],
        f"Area, {pattern.unit.symbol}": [format_number(a.area) for a in anomalies],
        "p-value": [f"{a.p_value:.2g}" for a in anomalies],
    }
    remark = "A p-value is the chance that random points show so odd a patch anywhere."
    return key.numbered_table("Piles and gaps", columns, remark)


def anomaly_rows(pattern: PointPattern, anomalies: Sequence[Anomaly]) -> list[Sequence[str]]:
    """The table of a printout, with its heading."""
    if not anomalies:
        return []
    rows = list(list_anomalies(pattern, anomalies[:_MOST_LISTED]).rows)
    if (n_more := len(anomalies) - _MOST_LISTED) > 0:
        rows.append([f"and {n_more:,} more", *[""] * (len(rows[0]) - 1)])
    return rows


def draw_anomalies(
    ax: "Axes | None", pattern: PointPattern, anomalies: Sequence[Anomaly], over: Over
) -> "Axes":
    """The points, and over them the patches, of which the first are numbered and listed."""
    from matplotlib.colors import to_rgba

    ax = ax or maps.new_maps(pattern.region.projected, keyed=bool(anomalies))[0]
    maps.draw_pattern(ax, pattern, over, plotting.escape_math(name_events()))
    if not anomalies:
        return ax
    shapes, kinds = _shapes(pattern, anomalies), np.array([a.kind for a in anomalies])
    is_small = shapely.area(shapes) < _SMALL * np.ptp(ax.get_xlim()) * np.ptp(ax.get_ylim())
    for kind, (colour, dash) in _STYLES.items():
        if not (own := kinds == kind).any():
            continue
        style: dict[str, Any] = {"edgecolor": colour, "linestyle": dash, "linewidth": 1.2}
        fill = to_rgba(colour, 0.25)
        plotting.draw_together(
            ax, shapes[own], pattern.region.projected, fc=fill, zorder=3, **style
        )
        ax.fill([], [], facecolor=fill, label=kind, **style)
        x, y = shapely.get_coordinates(shapely.centroid(shapes[own & is_small])).T
        ax.scatter(x, y, 90, facecolor="none", zorder=3, **style)  # or it would not be seen
    draw_numbers(ax, shapes[: key.MOST_PLACES])
    plotting.draw_legend(ax, 4)
    key.add_table(plotting.get_figure(ax), list_anomalies(pattern, anomalies[: key.MOST_PLACES]))
    return ax


def _shapes(pattern: PointPattern, anomalies: Sequence[Anomaly]) -> Geometries:
    window = pattern.region.outline.union(maps.smooth_outline(pattern.region))  # with no slivers
    return clip_polygons(np.array([a.outline for a in anomalies], object), window)


def _name_patches(region: Region, shapes: Geometries) -> list[str]:
    """The zone that holds the most of each, and how many more hold a fair part or lie in it."""
    found = region.name_places(shapes)
    if region.names is None:
        return found
    patch, piece = shapely.STRtree(region.pieces).query(shapes, predicate="intersects")
    zones = repair_polygons(region.pieces[piece])
    shared = shapely.area(shapely.intersection(shapes[patch], zones))
    is_fair = shared > np.minimum(shapely.area(shapes[patch]) / 10, shapely.area(zones) / 2)
    parts = pd.DataFrame({"patch": patch, "name": region.names.labels[piece], "area": shared})
    for row, own in parts[is_fair].groupby("patch"):
        areas = own.groupby("name")["area"].sum()
        more = f" and {len(areas) - 1:,} more" * (len(areas) > 1)
        found[row] = region.names.spell(areas.idxmax()) + more
    return found
