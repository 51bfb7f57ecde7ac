"""The pieces that all figures share. Maps are drawn in the equal-area plane.

Matplotlib is slow to import and QGIS may lack it, so it is imported only where a figure is drawn.
"""

import io
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import shapely

from .._geometry.shapes import oriented_rings
from .._utils.arrays import Floats, Geometries, Integers
from .._utils.formatting import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    from .text import Table


IN_REPORT: "ContextVar[Sequence[Table] | None]" = ContextVar("in_report", default=None)
"""The tables of the report that a figure is for. It repeats neither them nor the heading."""
_OFF_SCREEN = ContextVar("off_screen", default=False)
INK, MUTED, LAND, ACCENT, ALERT = "#222222", "#666666", "#eeede7", "#1f5f99", "#c8431f"
_PIXELS = 3000  # detail finer than one of so many across a map is dropped
MOST_LINES = 40
SUBTITLE = "subtitle"


@dataclass
class Sheet:
    """What goes around the axes of one of our figures, when it is finished."""

    headline: str = ""
    below: str = ""
    caption: str = ""
    key: list[Any] = field(default_factory=list)
    symbols: list[Any] = field(default_factory=list)
    is_key_beside: bool = False


def new_figure(width: float, height: float) -> "Figure":
    """With so many inches for its axes. It is one of pyplot's, unless it is only to be saved."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    settings: dict[str, Any] = {"figsize": (width, height), "layout": "constrained"}
    if _OFF_SCREEN.get():
        figure = Figure(**settings)
        FigureCanvasAgg(figure)  # which measures text
    else:
        import matplotlib.pyplot as plt

        figure = plt.figure(**settings)
        if "inline" in plt.get_backend():
            vars(figure)["_ipython_display_"] = partial(_show_once, figure)
    vars(figure)["_sheet"] = Sheet()
    return figure


def get_sheet(figure: "Figure") -> Sheet:
    """The user's own figure has none, and what is put on this one is not drawn."""
    return vars(figure).get("_sheet") or Sheet()


def set_heading(figure: "Figure", headline: str, below: str = "") -> "Figure":
    """The finding, and below it what was counted. The title and the period are added."""
    sheet = get_sheet(figure)
    sheet.headline, sheet.below = headline, below
    return figure


def set_caption(figure: "Figure", line: str) -> None:
    """One line of what changes the reading. The gravest warning is added."""
    get_sheet(figure).caption = line


def render_figure(draw: "Callable[[], Figure]", kind: str = "png") -> bytes:
    """The figure as a file's content. It opens no window, and so is safe in any thread."""
    token = _OFF_SCREEN.set(True)
    try:
        return _saved(draw(), kind, dpi=150)
    finally:
        _OFF_SCREEN.reset(token)


def _saved(figure: "Figure", kind: str, dpi: float) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()


def _show_once(figure: "Figure") -> None:
    """A notebook would show a figure as the cell's value, and then again as pyplot's."""
    import matplotlib.pyplot as plt
    from IPython.display import display_png

    plt.close(figure)
    display_png(_saved(figure, "png", figure.dpi), raw=True)


def map_aspect(polygons: Geometries) -> float:
    """A map's height over its width, within what fits a page."""
    west, south, east, north = shapely.total_bounds(polygons)
    return float(np.clip((north - south) / (east - west or 1e-300), 0.2, 1.6))


def draw_polygons(ax: "Axes", polygons: Geometries, **style: Any) -> "PathCollection":
    """Draw one shape for each polygon, and frame the map around them."""
    xy, codes, owner = _path(polygons, polygons)
    ends = np.cumsum(np.bincount(owner, minlength=len(polygons)))[:-1]
    shapes = _fill(ax, zip(np.split(xy, ends), np.split(codes, ends), strict=True), style)
    frame(ax, polygons)
    return shapes


def draw_together(
    ax: "Axes", polygons: Geometries, within: Geometries | None = None, **style: Any
) -> "PathCollection":
    """Polygons of one style as one shape, which is many times quicker. The map shows `within`."""
    xy, codes, _ = _path(polygons, polygons if within is None else within)
    return _fill(ax, [(xy, codes)] * bool(len(xy)), style)


def frame(ax: "Axes", shapes: Geometries) -> None:
    west, south, east, north = shapely.total_bounds(shapes)
    margin = 0.02 * max(east - west, north - south)
    ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect=1)
    ax.set_axis_off()


def _path(polygons: Geometries, within: Geometries) -> tuple[Floats, Integers, Integers]:
    """The vertices that can be told apart, how to get to each, and its polygon."""
    from matplotlib.path import Path

    if shapely.get_num_coordinates(polygons).sum() > max(_PIXELS, 30 * len(polygons)):
        size = np.ptp(shapely.total_bounds(within).reshape(2, 2), axis=0).max()
        polygons = shapely.simplify(polygons, size / _PIXELS)
    xy, ring, owner = oriented_rings(polygons)
    return xy, np.where(np.diff(ring, prepend=-1) > 0, Path.MOVETO, Path.LINETO), owner[ring]


def _fill(ax: "Axes", paths: Iterable[Any], style: dict[str, Any]) -> "PathCollection":
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    shapes = PathCollection([Path(*path) for path in paths], in_layout=False, **style)
    ax.add_collection(shapes, autolim=False)
    return shapes


def draw_scale_bar(ax: "Axes", *, in_metres: bool) -> None:
    """A bar below the map, left out where the map is so wide that no one scale holds."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    width = max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim()))
    if in_metres and width > 9e6:
        return
    power = 10 ** math.floor(math.log10(width / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 5 * (1 + 1e-9))
    if not in_metres:
        label = f"{length:,g} units"
    else:
        label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    place = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes, "borderpad": 0.3}
    font = {"size": 8}
    ax.add_artist(
        AnchoredSizeBar(ax.transData, length, label, "upper left", frameon=False, sep=3,
                        color=INK, fontproperties=font, **place)
    )  # fmt: skip


def escape_math(text: object) -> str:
    """The user's words, safe from being read as a formula."""
    return str(text).replace("$", r"\$")


def wrap(text: str, n_letters: int) -> str:
    return textwrap.fill(text, n_letters, break_on_hyphens=False)


def get_title(ax: "Axes") -> "Text":
    return vars(ax)["_left_title"]  # Matplotlib's getter gives only the string


def draw_title(ax: "Axes", title: str, below: str = "") -> "Figure":
    """As `set_heading`, but above the axes if they are in the user's own figure."""
    if "_sheet" in vars(figure := get_figure(ax)):
        return set_heading(figure, title, below)
    inches = ax.get_position(original=True).width * figure.bbox.width / figure.dpi
    lines = [wrap(line, int(16 * inches) + 1) for line in below.splitlines()]
    title, below = wrap(title, int(10.5 * inches) + 1), "\n".join(lines)
    pad = 10 + 11 * len(below.splitlines()) if below else None
    ax.set_title(escape_math(title), loc="left", fontsize=12, fontweight="bold", pad=pad)
    if below:
        place = (0, 1), (0, 6), "axes fraction", "offset points"
        ax.annotate(escape_math(below), *place, color=MUTED, size=9, va="bottom", gid=SUBTITLE)
    return figure


def draw_legend(ax: "Axes", n_columns: int = 2, **options: Any) -> None:
    """Below the map's right corner, where it hides nothing."""
    place = {"loc": "upper right", "bbox_to_anchor": (1, 0), **options}
    legend = ax.legend(ncols=n_columns, frameon=False, fontsize=8, **place)
    for dot in cast(Any, legend).findobj(lambda own: hasattr(own, "set_sizes")):
        dot.set_sizes(np.maximum(dot.get_sizes(), 12))  # those of many points would not be seen


def get_figure(ax: "Axes") -> "Figure":
    return cast("Figure", ax.figure)


def new_interval_chart(
    labels: Sequence[str], rows: Floats, axis: str, reference: tuple[float, str] | None = None,
    *, keep_order: bool = False,
) -> "tuple[Axes, Integers]":  # fmt: skip
    """A line for each row of estimate, low and high, the highest on top; only those, of many.

    `reference` is a value to draw a line at, with its name. `keep_order` is for such as years.
    Returns the axes, and the rows that are shown, in order.
    """
    shown = np.argsort(-rows[:, 0], kind="stable")[:MOST_LINES]
    shown = np.sort(shown) if keep_order else shown
    ax = new_figure(7.5, 1.2 + 0.23 * len(shown)).add_subplot()
    (estimate, low, high), lines = rows[shown, :3].T, np.arange(len(shown))
    ax.hlines(lines, low, high, color=ACCENT, alpha=0.5, linewidth=2)
    ax.plot(estimate, lines, "o", color=ACCENT, markersize=5, label="estimate", clip_on=False)
    if reference is not None:
        ax.axvline(reference[0], color=INK, linewidth=0.9, zorder=1)
        place = (reference[0], 1), (0, 3), ax.get_xaxis_transform(), "offset points"
        ax.annotate(escape_math(reference[1]), *place, ha="center", size=8.5, color=INK)
    ax.set_yticks(lines, [escape_math(shorten(labels[row])) for row in shown], fontsize=9)
    ax.set(xlim=(0, None), ylim=(max(len(shown), 1) - 0.5, -0.5), axisbelow=True)
    ax.set_xlabel(escape_math(axis))
    ax.grid(axis="x", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return ax, shown
