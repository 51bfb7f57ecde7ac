"""Heat maps as figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from .._grids.contours import outline_cells
from .._grids.figure import draw_image
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.legends import SIGNAL_COLOURS, Legend, rate_legend
from .._report.overlay import Over
from .._utils.arrays import Floats
from .._utils.formatting import format_percent, shorten
from .places import Listed, list_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import Heatmap

_DASHES = "solid", (0, (4, 2)), (0, (1, 1.5)), (0, (5, 2, 1, 2))


def draw_heatmap(heat: "Heatmap", over: Over) -> "Figure":
    """One map, or a panel for each group."""
    each = heat._each[: maps.MOST_PANELS]
    titles = [f"{shorten(name)}: {own.n_points:,}" for name, own in each]
    axes = maps.new_maps(heat._smoother.region.projected, titles * (heat.groups is not None))
    draw_panels(axes, heat, over)
    figure = plotting.get_figure(axes[0])
    some = f"The first {len(each)} groups are shown." * (len(each) < len(heat._bands))
    plotting.set_caption(figure, f"{heat._caption()} {some}".strip())
    return plotting.set_heading(figure, heat._headline(), heat._counted())


def draw_panels(axes: "Sequence[Axes]", heat: "Heatmap", over: Over) -> None:
    """The maps, with their legend and their places in the key."""
    each = [own for _, own in heat._each[: len(axes)]]
    region, grid = heat._smoother.region, heat._smoother.grid
    bands, legend = shown_bands(heat, len(axes))
    # Cut at the outline, and not at the cells, unless the window is too thin to be seen so.
    outline = None if grid.cover.max() < 1 else maps.smooth_outline(region)
    listed, is_blank = [own._places() for own in each], False
    for ax, own, band, places in zip(axes, each, bands, listed, strict=True):
        is_blank |= bool(np.isnan(band[grid.cover > 0]).any())
        draw_image(ax, band if outline is None else grid.filled(band), grid.extent, legend, outline)
        symbols = _draw_outlines(ax, own)
        if places is not None:
            _draw_places(ax, places, key.MOST_PLACES if heat.groups is None else 1)
    heat._draw_more(axes)
    maps.draw_ground(axes, region, over)
    if symbols:
        plotting.draw_legend(axes[-1], len(symbols), handles=symbols)
    figure = plotting.get_figure(axes[0])
    blank = "no cases or controls" if heat._supports else "no value"
    key.add_legend(figure, legend, no_value=blank * is_blank, no_colour="white")
    first = listed[0] and listed[0].table
    if table := first if heat.groups is None else list_groups(heat, listed, 1):
        key.add_table(
            figure, table, key.MOST_PLACES if heat.groups is None else 2 * key.MOST_PLACES
        )


def shown_bands(heat: "Heatmap", n: int) -> tuple[Floats, Legend]:
    """The first bands as a map shows them, blank where nobody is at risk, and their legend."""
    each, legend = [own for _, own in heat._each[:n]], heat._legend()
    bands = np.array([own.values for own in each])
    totals = [own.total for own in each if own.total]
    if not heat.relative and totals and max(totals) > maps.UNLIKE * min(totals):
        bands = bands / np.array([own._mean or 1 for own in each])[:, None, None]
        legend = rate_legend(bands, 1, "times the group's own mean")
    if heat._supports:
        bands = np.where([own._supports[0].uninhabited for own in each], np.nan, bands)
    return bands, legend


def outlines_of(heat: "Heatmap") -> dict[str, Any]:
    """In the plane, by their labels: the contours that were asked for, or where risk is raised."""
    (surface,), outlines = heat._surfaces, {}
    if heat._supports and (raised := heat._supports[0].patches > 0).any():
        outlines["surely raised"] = outline_cells(np.pad(raised, 1), heat._smoother.grid)
    if shares := sorted(heat._asked.shares):
        labels = (f"holds {format_percent(share)}" for share in shares)
        outlines |= zip(labels, surface.contours(shares), strict=True)
    return outlines


def _draw_places(ax: "Axes", places: Listed, n_numbered: int) -> None:
    boxes = places.shapes[shapely.get_dimensions(places.shapes) == 2]
    shown = boxes if n_numbered > 1 else boxes[:1]
    for colour, width in ("white", 1.3), (plotting.INK, 0.6):
        plotting.draw_together(ax, shown, fc="none", ec=colour, linewidth=width, zorder=4)
    draw_numbers(ax, places.shapes[:n_numbered])


def _draw_outlines(ax: "Axes", heat: "Heatmap") -> list[Any]:
    """Returns their symbols."""
    from matplotlib.lines import Line2D

    (surface,), symbols = heat._surfaces, []
    for place, (label, shape) in enumerate(outlines_of(heat).items()):
        style: dict[str, Any] = {"linestyle": _DASHES[place % len(_DASHES)]}
        style["linewidth"] = _width(shape.length / surface.grid.outline.envelope.length)
        drawn = plotting.draw_together(
            ax, np.array([shape]), fc="none", ec=SIGNAL_COLOURS["high"], zorder=3, **style
        )
        drawn.set_clip_path(ax.images[0].get_clip_path())
        symbols.append(Line2D([], [], color=SIGNAL_COLOURS["high"], label=label, **style))
    return symbols


def _width(length: float) -> float:
    """Long, winding outlines are thin, or they would hide the map."""
    return float(np.clip(1.5 / np.sqrt(length + 1e-9), 0.35, 1.2))
