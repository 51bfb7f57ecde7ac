"""The one way to draw a map: its panels, what locates it, and values in classes of colour."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely import Geometry

from .._data.pattern import PointPattern
from .._data.region import Region
from .._geometry.shapes import dissolve, repair_polygons
from .._utils.arrays import Floats, Geometries, group_members
from .._utils.formatting import format_number, shorten
from .._utils.wording import count_events
from . import key, plotting
from .labels import draw_names
from .legends import NO_VALUE, SIGNAL_COLOURS, Legend
from .overlay import Over, draw_over
from .plotting import ACCENT, ALERT, LAND, MUTED
from .strokes import (
    are_lines,
    draw_base,
    draw_line_classes,
    draw_lines,
    in_line_colours,
    line_colour,
    stroke_scale,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 60
UNLIKE = 3
"""The highest group's mean over the lowest's, beyond which one scale would blank a group."""
_WIDTH, _BESIDE_A_KEY, _TALLEST = 8.6, 6.0, 7.6  # inches
_UNDER_A_MAP, _OVER_A_PANEL = 0.35, 0.3


def new_maps(
    shapes: Geometries, titles: Sequence[str] = (), *, keyed: bool = True, abreast: int = 1
) -> "list[Axes]":
    """A figure that suits these shapes of the plane: one map, or a grid with these titles.

    So many panels `abreast` belong together, and share a row.
    """
    aspect, n = plotting.map_aspect(shapes), max(len(titles), 1)
    is_beside = keyed and n == 1 and aspect > 0.65
    width = _BESIDE_A_KEY if is_beside else _WIDTH * max(1, n / 12) ** 0.5
    n_columns = min(range(abreast, n + 1, abreast), key=lambda own: _misfit(n, own, aspect))
    n_rows = math.ceil(n / n_columns)
    each = min(width / n_columns * aspect, _TALLEST) + _OVER_A_PANEL * bool(titles)
    figure = plotting.new_figure(width, n_rows * each + _UNDER_A_MAP)
    plotting.get_sheet(figure).is_key_beside = is_beside
    axes = [figure.add_subplot(n_rows, n_columns, place + 1) for place in range(n)]
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(plotting.escape_math(shorten(title, 70)), loc="left", fontsize=10)
    return axes


def add_chart(ax: "Axes", height: float) -> "Axes":
    """Axes of so many inches below a single map."""
    return plotting.get_figure(ax).add_subplot(add_room(ax, height))


def add_room(ax: "Axes", height: float) -> Any:
    """As `add_chart`, but the place alone, for a grid of charts."""
    figure = plotting.get_figure(ax)
    rows = figure.add_gridspec(2, 1, height_ratios=[figure.get_figheight(), height - 0.7])
    figure.set_figheight(figure.get_figheight() + height)
    ax.set_subplotspec(rows[0])
    return rows[1]


def _misfit(n: int, n_columns: int, aspect: float) -> float:
    """How far the grid is from a full one, a little wider than high."""
    n_rows = math.ceil(n / n_columns)
    return abs(math.log(n_rows * aspect / n_columns / 0.7)) + 2 * (n_rows * n_columns / n - 1)


def draw_ground(axes: "Sequence[Axes]", region: Region, over: Over = None) -> None:
    """Above what the panels show: the borders and names of a window or zones, the user's overlay
    and a scale bar. It frames the panels around the region, so it comes last."""
    region = region.ground
    pieces, n = region.pieces, len(region.pieces)
    is_window, on_lines = len(region.shapes) == 1, are_lines(region.projected[:100])
    outline = None if on_lines or not is_window else np.array([smooth_outline(region)])
    bare: dict[str, Any] = {"facecolor": "none", "zorder": 2}
    for ax in axes:
        if on_lines:
            draw_base(ax, pieces)
        elif 1 < n < 5000:
            width = min(0.5, 4 / n**0.5) / len(axes) ** 0.25
            plotting.draw_together(ax, pieces, edgecolor=(0.3, 0.3, 0.3, 0.6), lw=width, **bare)
        if outline is not None:
            plotting.draw_together(ax, outline, edgecolor=MUTED, linewidth=0.7, **bare)
        plotting.frame(ax, region.projected)
        if region.names is not None and len(axes) <= 2:
            draw_names(ax, pieces, region.names)
    draw_over(axes, over, region.projection)
    n_columns = axes[0].get_gridspec().ncols if len(axes) > 1 else 1  # type: ignore[union-attr]
    last_row = axes[(len(axes) - 1) // n_columns * n_columns]
    plotting.draw_scale_bar(last_row, in_metres=region.crs is not None)


def smooth_outline(region: Region) -> Geometry:
    return without_slivers(region.outline, region.projected)


def without_slivers(outline: Geometry, shown: Geometries) -> Geometry:
    """Real polygons leave hairline gaps between them, which would be outlined too."""
    hair = np.ptp(shapely.total_bounds(shown).reshape(2, 2), axis=0).max() / 1500
    closed = outline.simplify(hair / 2).buffer(hair, 1, join_style="mitre")
    opened = closed.buffer(-hair, 1, join_style="mitre")
    return outline if opened.is_empty else opened


def draw_classes(
    axes: "Sequence[Axes]",
    shapes: Sequence[Geometries],
    values: Sequence[Floats],
    legend: Legend,
    *,
    no_value: str = "no rate",
) -> None:
    """For each panel, polygons or lines in the legend's colours; and that legend in the key."""
    colours, lacks_any = (NO_VALUE, *legend.colours), False
    for ax, own, numbers in zip(axes, shapes, values, strict=True):
        classes = legend.classify(numbers)
        lacks_any |= bool((classes < 0).any())
        if are_lines(own):
            draw_line_classes(ax, own, classes, legend)
        else:
            for colour, rows in zip(colours, group_members(classes + 1, len(colours)), strict=True):
                style = {"facecolor": colour, "edgecolor": colour, "linewidth": 0.2}
                plotting.draw_together(ax, own[rows], within=own, **style)
        plotting.frame(ax, own)
    blank = NO_VALUE
    if are_lines(shapes[0]):
        legend, blank = in_line_colours(legend), line_colour(NO_VALUE)
    figure = plotting.get_figure(axes[0])
    key.add_legend(figure, legend, no_value=no_value * lacks_any, no_colour=blank)


def draw_signals(ax: "Axes", shapes: Geometries, signals: Any, words: dict[str, str]) -> list[Any]:
    """Outline together the shapes of each signal that `words` explains. Returns their symbols."""
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import withStroke

    symbols, width = [], 1.5 if len(shapes) < 2000 else 0.8
    for kind, meaning in words.items():
        if not len(own := shapes[(signals == kind) & ~shapely.is_empty(shapes)]):
            continue
        colour, is_high = SIGNAL_COLOURS[kind], kind == "high"
        style: dict[str, Any] = {"linewidth": width * (1 if is_high else 0.7)}
        if are_lines(own):  # a casing, beneath them
            casing = (6 if is_high else 3) * stroke_scale(ax, shapes)
            draw_lines(ax, own, edgecolor=colour, linewidth=casing)
        else:
            style["linestyle"] = "solid" if is_high else (0, (3, 2))
            outline = np.array([without_slivers(dissolve(repair_polygons(own)), shapes)])
            halo = [withStroke(linewidth=1.8 * width, foreground="white")] * is_high
            plotting.draw_together(
                ax, outline, within=shapes, facecolor="none", edgecolor=colour, path_effects=halo,
                zorder=3 + is_high / 2, **style,
            )  # fmt: skip
        symbols.append(Line2D([], [], color=colour, label=plotting.escape_math(meaning), **style))
    return symbols


def describe_pattern(shown: PointPattern, n_points: int, *, weighted: bool = False) -> str:
    """What was counted, for the line below a headline."""
    area = f"{format_number(shown.area, 4)} {shown.unit.symbol}"
    sample = f", of which {shown.n_inside:,} are shown" * (shown.n_inside < n_points)
    return f"{count_events(n_points, weighted=weighted)} in {area}{sample}"


def draw_pattern(
    ax: "Axes", pattern: PointPattern, over: Over = None, label: str = "counted"
) -> None:
    """The window and its points, with those outside crossed."""
    region = pattern.region
    if not are_lines(region.projected):
        plotting.draw_together(ax, np.array([smooth_outline(region)]), fc=LAND, linewidth=0)
    xy = region.projection.forward(np.column_stack([pattern.x, pattern.y]))
    size = float(np.clip(4000 / max(pattern.n_inside, 1), 0.4, 14))
    x, y = xy[pattern.inside].T
    ax.scatter(x, y, size, ACCENT, linewidths=0, alpha=0.85, label=label, zorder=2.5)
    if pattern.n_outside:
        cross = max(size, 30 / pattern.n_outside**0.3)
        x, y = xy[~pattern.inside].T
        ax.scatter(x, y, cross, ALERT, marker="x", linewidths=0.8, label=pattern.unit.outside)
        plotting.draw_legend(ax)
    draw_ground([ax], region, over)
