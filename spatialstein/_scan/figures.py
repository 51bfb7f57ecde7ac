"""The map under the clusters. Points may be people's homes, so they are drawn only when asked."""

import numpy as np
import shapely

from .._geometry.shapes import make_points
from .._report import plotting, ratios
from .._report.layers import MapLayer, shape_layer
from .._utils.arrays import Floats, Geometries, present, sample_indices
from .._utils.notes import Advice
from .places import Places

_MOST_DOTS, _MOST_DOTS_ON_THE_WEB = 50_000, 5000
_SQUARES_ACROSS, _PLACES_A_SQUARE = 30, 2
_AT_RISK = {
    "controls": "cases and controls together",
    "exposure": "people at risk",
    "cases": "cases, over all dates",
}


def draw_places(
    places: Places, clusters: Geometries, *, show_points: bool
) -> "tuple[plotting.Axes, str]":
    """A map with room for the clusters, which are in its plane, and its caption."""
    if places.zones is not None:
        return _draw_zones(places)
    frame = np.concatenate([_squares(places)[0], _window(places), clusters])
    ax = plotting.new_figure(8, 2 + 7 * plotting.map_aspect(frame)).add_subplot()
    return ax, draw_spots(ax, places, clusters, show_points=show_points)


def draw_spots(
    ax: "plotting.Axes", places: Places, clusters: Geometries, *, show_points: bool
) -> str:
    """As `draw_places`, for points on axes that exist."""
    (squares, sizes), window = _squares(places), _window(places)
    frame = np.concatenate([squares, window, clusters])
    if show_points:
        caption = _draw_points(ax, places)
    else:
        shades = {"cmap": "Greys", "clim": (-0.3, 2), "linewidth": 0}
        plotting.draw_polygons(ax, squares, array=np.sqrt(sizes / sizes.max()), **shades)
        who = _AT_RISK[places.against]
        caption = f"Darker squares hold more {who}. " + Advice("{show_points} draws the points.")
    edges = np.where(np.isin(np.arange(len(frame)) - len(squares), range(len(window))), 0.7, 0)
    plotting.draw_polygons(ax, frame, facecolor="none", edgecolor=plotting.MUTED, linewidth=edges)
    return caption


def places_layer(places: Places, *, show_points: bool) -> MapLayer:
    """The same for an interactive map."""
    crs = places.projection.source
    if places.xy is not None and show_points:
        shown = places.xy[sample_indices(len(places.xy), _MOST_DOTS_ON_THE_WEB)]
        return shape_layer("points", make_points(shown), crs, plotting.MUTED)
    if (region := places.zones or places.window) is not None:
        name = "window" if places.zones is None else "zones"
        return shape_layer(name, region.shapes, crs, plotting.MUTED)
    rings = places.projection.inverse(shapely.get_coordinates(_squares(places)[0])).reshape(
        -1, 5, 2
    )
    on_the_globe = np.isfinite(rings).all(axis=(1, 2))
    return shape_layer("scanned", shapely.polygons(rings[on_the_globe]), crs, plotting.MUTED)


def _window(places: Places) -> Geometries:
    return np.empty(0, object) if places.window is None else places.window.outlines


def _squares(places: Places) -> tuple[Geometries, Floats]:
    """Those of a coarse grid that hold any point, in the plane, and the size in each."""
    xy = places.projection.forward(present(places.xy))
    across = np.clip((len(xy) / _PLACES_A_SQUARE) ** 0.5, 10, _SQUARES_ACROSS)
    side = float(f"{np.ptp(xy, axis=0).max() / across:.1g}") or 1000.0
    corners, square = np.unique(xy // side, axis=0, return_inverse=True)
    sizes = np.bincount(square.ravel(), places.rows["size"]).astype(float)
    return shapely.box(*(side * corners.T), *(side * (corners.T + 1))), sizes


def _draw_zones(places: Places) -> "tuple[plotting.Axes, str]":
    zones, (cases, sizes) = present(places.zones), places.rows[["cases", "size"]].T.values
    ax = plotting.new_figure(8, 2.6 + 7 * plotting.map_aspect(zones.projected)).add_subplot()
    with np.errstate(invalid="ignore"):
        values = cases / (sizes * cases.sum() / sizes.sum())
    ratios.draw_ratios([ax], [zones.projected], [values], "Observed over expected", alpha=0.6)
    return ax, "Each zone is coloured by its own count, which is noisy where it is small."


def _draw_points(ax: "plotting.Axes", places: Places) -> str:
    shown = places.take(sample_indices(len(places.rows), _MOST_DOTS))
    x, y = shown.projection.forward(present(shown.xy)).T
    area = np.clip(6000 / len(x), 0.6, 30)
    cases, sizes = shown.rows[["cases", "size"]].T.values
    if places.against == "controls":
        scale = area / max(sizes.mean(), 1)
        ax.scatter(x, y, scale * (sizes - cases), "0.75", linewidths=0)
        ax.scatter(x, y, scale * cases, plotting.INK, linewidths=0)
        return "Black dots are cases, and grey ones controls."
    scale = area / max(cases.mean(), 1e-9)
    if places.against == "cases":
        ax.scatter(x, y, scale * cases, plotting.MUTED, linewidths=0)
        return "Dots show the cases of all dates by their area."
    ax.scatter(x, y, scale * sizes * cases.sum() / sizes.sum(), "0.75", linewidths=0)
    ring = {"facecolors": "none", "edgecolors": plotting.INK, "linewidths": 0.5 * (cases > 0)}
    ax.scatter(x, y, scale * cases, **ring)
    return "Black rings show the cases by their area, and grey discs those expected."
