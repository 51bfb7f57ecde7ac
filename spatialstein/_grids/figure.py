"""An image as a map, in a legend's classes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from shapely import Geometry

from .._report import plotting
from .._report.legends import Legend
from .._utils.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
