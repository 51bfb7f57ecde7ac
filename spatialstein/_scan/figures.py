"""The map of the clusters. Points may be people's homes, so they are drawn only when asked."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._geometry.shapes import make_points
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.layers import MapLayer, ground_layer, shape_layer
from .._report.legends import SIGNAL_COLOURS
from .._report.locating import locate
from .._utils.arrays import Floats, Geometries, present, sample_indices
from .places import Places

if TYPE_CHECKING:
    from .hotspot_summary import HotspotSummary

_GROUND = "#f5f4ef"
_MOST_DOTS, _MOST_DOTS_ON_THE_WEB = 50_000, 5000
_SQUARES_ACROSS, _PLACES_A_SQUARE = 30, 2
_AT_RISK = {
    "controls": "cases and controls together",
    "exposure": "people at risk",
    "cases": "cases, over all dates",
}


def extent(places: Places, clusters: Geometries) -> Geometries:
    """What a map must show, in the plane."""
    region = places.zones or places.window
    return np.append(_squares(places)[0] if region is None else region.projected, clusters)


def draw_map(ax: "plotting.Axes", summary: "HotspotSummary") -> str:
    """The numbered clusters on a quiet ground, with their legend. Returns the caption."""
    places, shapes, legend = summary._places, summary._shapes_in_plane(), summary._legend()
    region, shown, caption = places.zones or places.window, extent(places, shapes), ""
    if region is not None:
        land = region.ground.projected
        plotting.draw_together(ax, land, fc=_GROUND, ec=_GROUND, linewidth=0.2, zorder=0.6)
    if places.zones is None:
        caption = _draw_points(ax, places) if summary._show_points else _draw_squares(ax, places)
    classes = legend.classify(summary._clusters["obs_exp"])
    is_low = summary._clusters["kind"].to_numpy() == "low"
    box = np.array([shapely.box(*shapely.total_bounds(shown))])
    outlines = np.array([maps.without_slivers(own, box) for own in shapes], object)
    for number, low in set(zip(classes, is_low, strict=True)):
        own = outlines[(classes == number) & (is_low == low)]
        plotting.draw_together(ax, own, shown, fc=legend.colours[number], lw=0, zorder=1.5)
        edge = {"ec": SIGNAL_COLOURS["low" if low else "high"], "ls": "--" if low else "-"}
        plotting.draw_together(ax, own, shown, fc="none", lw=1, zorder=3, **edge)
    draw_numbers(ax, shapes[: key.MOST_PLACES])
    if region is None:
        locate(ax, shown, places.projection, summary._over, with_degrees=False)
    else:
        maps.draw_ground([ax], region, summary._over)
    if len(shapes):
        if summary.kind == "high":  # none is under 1
            legend = replace(legend, breaks=legend.breaks[1:], colours=legend.colours[1:])
        outside = "no cluster" * (places.zones is not None)
        key.add_legend(plotting.get_figure(ax), legend, no_value=outside, no_colour=_GROUND)
    return caption


def _draw_squares(ax: "plotting.Axes", places: Places) -> str:
    squares, sizes = _squares(places)
    shades = {"cmap": "Greys", "clim": (-0.3, 2.4), "linewidth": 0}
    drawn = plotting.draw_polygons(ax, squares, array=np.sqrt(sizes / sizes.max()), **shades)
    if places.window is not None:
        (edge,) = plotting.draw_together(ax, places.window.outlines, visible=False).get_paths()
        drawn.set_clip_path(edge, ax.transData)
    return f"Darker squares hold more {_AT_RISK[places.against]}."


def places_layer(places: Places, *, show_points: bool) -> MapLayer:
    """The same for an interactive map."""
    crs = places.projection.source
    if places.xy is not None and show_points:
        shown = places.xy[sample_indices(len(places.xy), _MOST_DOTS_ON_THE_WEB)]
        return shape_layer("points", make_points(shown), crs, plotting.MUTED)
    if (region := places.zones or places.window) is not None:
        return ground_layer(region.ground, "window" if places.zones is None else "zones")
    rings = places.projection.inverse(shapely.get_coordinates(_squares(places)[0])).reshape(
        -1, 5, 2
    )
    on_the_globe = np.isfinite(rings).all(axis=(1, 2))
    return shape_layer("scanned", shapely.polygons(rings[on_the_globe]), crs, plotting.MUTED)


def _squares(places: Places) -> tuple[Geometries, Floats]:
    """Those of a coarse grid that hold any point, in the plane, and the size in each."""
    xy = places.projection.forward(present(places.xy))
    across = np.clip((len(xy) / _PLACES_A_SQUARE) ** 0.5, 10, _SQUARES_ACROSS)
    side = float(f"{np.ptp(xy, axis=0).max() / across:.1g}") or 1000.0
    corners, square = np.unique(xy // side, axis=0, return_inverse=True)
    sizes = np.bincount(square.ravel(), places.rows["size"]).astype(float)
    return shapely.box(*(side * corners.T), *(side * (corners.T + 1))), sizes


def _draw_points(ax: "plotting.Axes", places: Places) -> str:
    shown = places.take(sample_indices(len(places.rows), _MOST_DOTS))
    x, y = shown.projection.forward(present(shown.xy)).T
    area = np.clip(6000 / len(x), 0.6, 30)
    cases, sizes = shown.rows[["cases", "size"]].T.values
    if places.against == "controls":
        scale = area / max(sizes.mean(), 1)
        ax.scatter(x, y, scale * (sizes - cases), "0.75", linewidths=0, zorder=2)
        ax.scatter(x, y, scale * cases, plotting.INK, linewidths=0, zorder=2)
        return "Black dots are cases, and grey ones controls."
    scale = area / max(cases.mean(), 1e-9)
    if places.against == "cases":
        ax.scatter(x, y, scale * cases, plotting.MUTED, linewidths=0, zorder=2)
        return "Dots show the cases of all dates by their area."
    ax.scatter(x, y, scale * sizes * cases.sum() / sizes.sum(), "0.75", linewidths=0, zorder=2)
    ring = {"facecolors": "none", "edgecolors": plotting.INK, "linewidths": 0.5 * (cases > 0)}
    ax.scatter(x, y, scale * cases, zorder=2, **ring)
    return "Black rings show the cases by their area, and grey discs those expected."
