"""The pieces of the maps of hulls."""

from typing import TYPE_CHECKING, Any

import numpy as np
from shapely import Geometry

from .._report import plotting
from .._utils.arrays import Floats
from .._utils.wording import name_events

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HULL_FILL = "#dbe7f1"


def draw_shape(
    ax: "Axes", shape: Geometry, label: str, fill: str, edge: str, dash: str = "-"
) -> None:
    style: dict[str, Any] = {"facecolor": fill, "edgecolor": edge, "linewidth": 1, "ls": dash}
    plotting.draw_together(ax, np.array([shape]), **style)
    ax.fill([], [], label=label, **style)


def draw_generator(ax: "Axes", others: Floats, generator: Floats, label: str) -> None:
    """The points, and in red those on which the hull rests."""
    if len(others):
        size, (x, y) = float(np.clip(3000 / len(others), 1, 10)), others.T
        name = plotting.escape_math(name_events())
        ax.scatter(x, y, size, plotting.INK, linewidths=0, alpha=0.6, label=name)
    size, (x, y) = float(np.clip(800 / max(len(generator), 1), 2, 20)), generator.T
    ax.scatter(x, y, size, plotting.ALERT, marker="D", linewidths=0, label=label, zorder=3)
