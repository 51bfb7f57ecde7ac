"""What locates a map that has no window: meridians and parallels, an overlay and a scale bar."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from .._crs.systems import can_unproject, geodetic_crs, horizontal_crs, reproject, unit_size
from .._utils.arrays import Floats, Geometries, present
from . import plotting
from .overlay import Over, Plane, draw_over

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 41
_ROOM = 0.07  # of the map's size, for the labels
_WIDEST = 120  # degrees of longitude: beyond that a pole is near, where meridians locate nothing
_CLEAR = 0.1  # of an edge, at each corner


def locate(
    ax: "Axes", shapes: Geometries, plane: Plane, over: Over, *, with_degrees: bool = True
) -> None:
    """Frame the map around the shapes, so it comes last. Degrees give away where its points are:
    they are not for cases, or for threatened species."""
    west, south, east, north = shapely.total_bounds(shapes)
    room = _ROOM * max(east - west, north - south)
    box = shapely.box(west - room, south - room, east + room, north + room)
    plotting.frame(ax, np.array([box]))
    crs = plane.source
    if with_degrees and crs is not None and geodetic_crs(crs) is not None and can_unproject(crs):
        _draw_graticule(ax, plane)
    draw_over([ax], over, plane)
    plotting.draw_scale_bar(ax, in_metres=crs is not None)


def _draw_graticule(ax: "Axes", plane: Plane) -> None:
    """A few meridians and parallels, labelled along the top and the left."""
    from matplotlib.ticker import MaxNLocator

    x, y = np.meshgrid(np.linspace(*ax.get_xlim(), _STEPS), np.linspace(*ax.get_ylim(), _STEPS))
    with np.errstate(invalid="ignore"):
        lon, lat = _degrees(np.column_stack([x.ravel(), y.ravel()]), plane).reshape(2, *x.shape)
        lon = (lon - lon[0, 0] + 180) % 360 - 180 + lon[0, 0]
    if not np.isfinite(lon + lat).all() or np.ptp(lon) > _WIDEST:
        return
    aspect, along = np.ptp(y) / np.ptp(x), np.linspace(0, 1, _STEPS)
    for values, edge, sides, n in (lon, lon[-1], "WE", 6 / aspect), (lat, lat[:, 0], "SN", 5):
        locator = MaxNLocator(int(np.clip(n, 3, 6)), steps=[1, 2, 5, 10], min_n_ticks=3)
        levels = np.asarray(locator.tick_values(values.min(), values.max()))
        ax.contour(x, y, values, levels, colors="0.86", linewidths=0.5, linestyles="-", zorder=0.5)
        if (np.diff(edge) > 0).all():  # north is up
            for level, at in zip(levels, np.interp(levels, edge, along), strict=True):
                if _CLEAR < at < 1 - _CLEAR:
                    _label(ax, (level + 180) % 360 - 180, at, sides)


def _degrees(xy: Floats, plane: Plane) -> Floats:
    """On the layer's own datum, from Greenwich."""
    crs = horizontal_crs(present(plane.source))
    base = present(geodetic_crs(crs))
    x, y = plane.inverse(xy).T
    meridian = present(base.prime_meridian)
    start = np.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    return unit_size(base) * np.array(reproject(x, y, crs, base)) + [[start], [0]]


def _label(ax: "Axes", degrees: float, at: float, sides: str) -> None:
    text = f"{round(abs(degrees), 8):.10g}°{sides[int(degrees > 0)]}"
    style: dict[str, Any] = {"size": 7.5, "color": plotting.MUTED, "in_layout": False}
    style |= {"transform": ax.transAxes, "bbox": {"fc": "white", "lw": 0, "pad": 1}}
    if sides == "WE":
        ax.text(at, 1, text, ha="center", va="top", **style)
    else:
        ax.text(0, at, text, ha="left", va="center", rotation=90, **style)
