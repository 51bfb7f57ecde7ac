"""Maps of lines, on which the highest values are the widest and lie on top."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from .._utils.arrays import Geometries, Integers
from .legends import DIVERGING, NO_VALUE, QUIET, Legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BASE = "0.78"
# Quiet lines are grey, so those with no value are lilac.
_ON_LINES = {QUIET[0]: "#d4d4d4", QUIET[1]: "#a3a3a3", DIVERGING[3]: "#c0c0c0", NO_VALUE: "#b39ddb"}
_THINNEST, _WIDEST = 0.7, 4.0  # typographic points, on the map of a town


def are_lines(shapes: Geometries) -> bool:
    return bool(shapely.get_dimensions(shapes).max(initial=0) == 1)


def stroke_scale(ax: "Axes", lines: Geometries) -> float:
    """The factor on all widths, which leaves room between the streets of a city."""
    across = np.ptp(shapely.total_bounds(lines).reshape(2, 2), axis=0).max()
    n_lines_across = shapely.length(lines).sum() / across / 2
    return float(np.clip(4 * ax.bbox.width / ax.figure.dpi / n_lines_across, 0.15, 1))


def draw_lines(ax: "Axes", lines: Geometries, edgecolor: Any, linewidth: float) -> Any:
    """In one colour, beneath those that have a value."""
    return _add(ax, lines, color=edgecolor, linewidth=linewidth, zorder=0.9)


def draw_base(ax: "Axes", lines: Geometries) -> None:
    """Beneath all else, and no wider than the quietest class, whose colour it would change."""
    draw_lines(ax, lines, edgecolor=_BASE, linewidth=_THINNEST * stroke_scale(ax, lines))


def draw_line_classes(ax: "Axes", lines: Geometries, classes: Integers, legend: Legend) -> None:
    """Lines at or below the mean are thin and grey, since the quiet colours would not show."""
    scale, order = stroke_scale(ax, lines), np.argsort(classes, kind="stable")
    colours = np.array([*in_line_colours(legend).colours, line_colour(NO_VALUE)])
    widths = scale * np.array([*line_widths(legend), _THINNEST])
    _add(ax, lines[order], color=colours[classes[order]], linewidth=widths[classes[order]])


def line_colour(colour: str) -> str:
    return _ON_LINES.get(colour, colour)


def in_line_colours(legend: Legend) -> Legend:
    return replace(legend, colours=tuple(map(line_colour, legend.colours)))


def line_widths(legend: Legend) -> list[float]:
    """For each class, in typographic points."""
    n_quiet = 1 + max(n for n, own in enumerate(legend.colours) if line_colour(own) != own)
    wider = np.linspace(_THINNEST, _WIDEST, len(legend.colours) - n_quiet + 2)[2:]
    return [_THINNEST] * n_quiet + wider.tolist()


def _add(ax: "Axes", lines: Geometries, **style: Any) -> Any:
    from matplotlib.collections import LineCollection

    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    style = {k: v[owner] if isinstance(v, np.ndarray) else v for k, v in style.items()}
    paths = np.split(xy, part.searchsorted(np.arange(1, len(parts))))
    return ax.add_collection(LineCollection(paths, capstyle="round", **style), autolim=False)
