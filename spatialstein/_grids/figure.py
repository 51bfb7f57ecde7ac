"""An image as a map, in a legend's classes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from shapely import Geometry

from .._report import plotting
from .._report.legends import Legend
from .._utils.arrays import Floats
from .._utils.formatting import format_number
from .colours import HEAT, RISK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage


def draw_image(
    ax: "Axes", values: Floats, extent: Any, legend: Legend, outline: Geometry | None
) -> None:
    """Cut to the outline, if there is one. Where there is no value it is blank."""
    from matplotlib.colors import BoundaryNorm, ListedColormap

    edges = [-1e30, *legend.breaks, 1e30]  # old Matplotlib cannot take infinite ones
    image = ax.imshow(
        legend.factor * values, ListedColormap(legend.colours), BoundaryNorm(edges, len(edges) - 1),
        extent=extent, interpolation="bilinear", interpolation_stage="data",
    )  # fmt: skip
    ax.set_axis_off()
    if outline is not None:
        (path,) = plotting.draw_together(ax, np.array([outline]), visible=False).get_paths()
        image.set_clip_path(path, ax.transData)


def draw_band(
    ax: "Axes", values: Floats, extent: Any, stops: Floats, outline: Any, *, relative: bool
) -> "AxesImage":
    """An image in a heat map's colours, cut to an outline if there is one."""
    image = ax.imshow(
        as_shades(values, stops),
        cmap=colour_map(relative), vmin=0, vmax=1, extent=extent, interpolation="antialiased",
    )  # fmt: skip
    ax.set_axis_off()
    if outline is not None:
        style = {"facecolor": "none", "edgecolor": plotting.MUTED, "linewidth": 0.7}
        (path,) = plotting.draw_polygons(ax, np.array([outline]), **style).get_paths()
        image.set_clip_path(path, ax.transData)
    return image


def draw_colour_bar(
    image: "AxesImage", panels: "list[Axes]", stops: Floats, unit: str, **place: Any
) -> None:
    bar = image.figure.colorbar(image, ax=panels, label=plotting.escape_math(unit), **place)
    bar.set_ticks(
        np.linspace(0, 1, len(stops)).tolist(), labels=[format_number(s, 2) for s in stops]
    )


def as_shades(values: Floats, stops: Floats) -> Floats:
    return np.interp(values, stops, np.linspace(0, 1, len(stops)))


def colour_map(relative: bool) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("heat", RISK if relative else HEAT)
