"""The Red List's measures as figures: one species' map, or a chart of many."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.locating import locate
from .._report.overlay import Over
from .._report.text import Table
from .._utils.arrays import present, sample_indices
from .._utils.units import PLAIN_UNIT
from .figure import HULL_FILL, draw_shape
from .occupancy import occupied_cells
from .places import HULL_SAMPLE_SIZE
from .sizes import B1_KM2, B2_KM2, RangeMetrics

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CELLS, _MOST_NAMED = 20_000, 15
_SHADES = {"CR": "#f8cbb8", "EN": "#fde6d2", "VU": "#fef8e6"}


def draw_range(result: RangeMetrics, over: Over) -> "Figure":
    """With no degrees, since the species may be threatened, and the map shows its sites."""
    extent, origin, size = present(result.extent), present(result.origin), result.cell_size
    xy, cells = extent.xy, occupied_cells(extent.polygon, extent.xy, origin, size) * size + origin
    frame = np.array([shapely.box(*cells.min(axis=0), *cells.max(axis=0) + size)])
    (ax,) = maps.new_maps(frame, keyed=False)
    if result.hull_area > 0:
        hull = result.unmasked or extent.ring.polygon
        draw_shape(ax, hull, "plain hull (EOO)", HULL_FILL, plotting.ACCENT)
    cells = cells[sample_indices(len(cells), _MOST_CELLS)]
    label = "occupied cells (AOO)" + ", a sample" * (len(cells) < result.n_cells)
    if are_small := size < np.ptp(cells, axis=0).max() / 150:  # too small to be drawn to scale
        x, y = (cells + size / 2).T
        dot = np.clip(3000 / len(x), 1, 14)
        ax.scatter(x, y, dot, plotting.ALERT, marker="s", linewidths=0, label=label)
    else:
        squares = shapely.multipolygons(shapely.box(*cells.T, *(cells + size).T))
        draw_shape(ax, squares, label, "#f0c3b4", plotting.ALERT)
    if extent.polygon is not None:
        draw_shape(ax, extent.polygon, "polygons", "none", plotting.INK)
    if len(xy) and not are_small:  # else the places would hide their cells
        x, y = xy[sample_indices(len(xy), HULL_SAMPLE_SIZE)].T
        ax.scatter(x, y, np.clip(3000 / len(x), 1, 10), plotting.INK, lw=0, label="places")
    locate(ax, frame, extent.ring.chart, over, with_degrees=False)
    plotting.draw_legend(ax, 4)
    return plotting.get_figure(ax)


def draw_ranges(ranked: list[RangeMetrics], named: Table, tally: Table | None) -> "Figure":
    """All the species' EOO against their AOO. The first are numbered, and named in the key."""
    eoo, aoo = np.array([(r.eoo, r.aoo) for r in ranked]).T
    unit, lacking = ranked[0].unit, np.isnan(eoo)
    eoo = np.where(lacking, aoo, eoo)
    figure = plotting.new_figure(6.4, 5.8)
    plotting.get_sheet(figure).is_key_beside = True
    ax = figure.add_subplot(xscale="log", yscale="log")
    size = float(np.clip(3000 / len(ranked), 6, 24))
    ax.scatter(eoo[~lacking], aoo[~lacking], size, plotting.ACCENT, alpha=0.8, lw=0, zorder=3)
    if lacking.any():
        label = f"{lacking.sum():,} with no hull, drawn at their AOO"
        ax.scatter(eoo[lacking], aoo[lacking], size, plotting.INK, marker="x", label=label)
        ax.legend(loc="lower right", frameon=False, fontsize=8)
    ax.margins(0.1)
    if unit is not PLAIN_UNIT:
        _draw_thresholds(ax, 1e6 / unit.size)
    draw_numbers(ax, shapely.points(eoo, aoo)[:_MOST_NAMED])
    names = "Extent of occurrence (EOO)", "Area of occupancy (AOO)"
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axis.set_label_text(f"{name}, {unit.symbol}")
    ax.spines[["top", "right"]].set_visible(False)
    if tally is not None:
        key.add_table(figure, tally)
    key.add_table(figure, named, _MOST_NAMED)
    return figure


def _draw_thresholds(ax: "Axes", per_km2: float) -> None:
    """A species in a shade is under one of that category's two sizes."""
    sizes = {name: (B1_KM2[name] * per_km2, B2_KM2[name] * per_km2) for name in _SHADES}
    ax.update_datalim(list(sizes.values()))
    ax.autoscale_view()
    (left, _), (bottom, _) = ax.set_xlim(ax.get_xlim()), ax.set_ylim(ax.get_ylim())
    above, beside = ax.get_xaxis_transform(), ax.get_yaxis_transform()
    for name, (x, y) in reversed(sizes.items()):
        for shade, start, end in (ax.axvspan, left, x), (ax.axhspan, bottom, y):
            shade(start, end, color=_SHADES[name], linewidth=0, zorder=0)
        for draw, value in (ax.axvline, x), (ax.axhline, y):
            draw(value, color=plotting.MUTED, linewidth=0.6, linestyle="--", zorder=1)
        ax.text(x, 1.005, f"B1\n{name}", transform=above, ha="center", va="bottom", fontsize=8)
        ax.text(1.005, y, f"B2 {name}", transform=beside, va="center", fontsize=8)
