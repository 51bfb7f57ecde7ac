"""The Red List's measures of a range, in words and in figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from .._report import plotting
from .._report.groups import GroupSummary
from .._report.text import Report
from .._utils.arrays import Floats, present, sample_indices
from .._utils.formatting import format_length, format_number, pluralize, shorten
from .._utils.notes import InputError, Note
from .._utils.units import PLAIN_UNIT, AreaUnit
from .._utils.wording import name_events
from .area_result import count_places
from .extent import Extent
from .hull_result import HULL_FILL, draw_shape, finish_hull_map, new_hull_map
from .occupancy import occupied_cells
from .places import HULL_SAMPLE_SIZE

B1_KM2 = {"CR": 100, "EN": 5000, "VU": 20_000}
B2_KM2 = {"CR": 10, "EN": 500, "VU": 2000}
_NO_CATEGORY = (
    "A size threshold alone is no Red List category: criterion B also needs two of few locations "
    "or severe fragmentation, continuing decline, and extreme fluctuations."
)
_MINIMUM = "Records give only a lower bound, above all for the AOO."
_MOST_ROWS, _MOST_LABELS, _MOST_CELLS = 40, 12, 20_000
_LINE = 0.028  # of the chart's height


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The two measures, and the lowest threshold of criterion B that each is under."""

    eoo: float
    aoo: float
    b1_under: str
    b2_under: str


NO_SIZES = Sizes(eoo=math.nan, aoo=math.nan, b1_under="", b2_under="")


@dataclass(frozen=True, kw_only=True)
class RangeMetrics(Sizes):
    """Those of one species. Areas are in `unit`."""

    hull_area: float = math.nan
    n_points: int = 0
    n_places: int = 0
    n_cells: int = 0
    n_coarse: int = 0
    fine: Sizes = NO_SIZES
    """Those without the coarse records."""
    notes: tuple[Note, ...]
    unit: AreaUnit = field(repr=False)
    cell_size: float
    hull: Geometry | None = field(default=None, repr=False)
    """In the points' CRS."""
    extent: Extent | None = field(default=None, repr=False, compare=False)
    origin: Floats | None = field(default=None, repr=False, compare=False)
    """A corner of the grid, in the plane of `extent`."""
    unmasked: Geometry | None = field(default=None, repr=False, compare=False)
    """What a mask leaves of the hull, in that plane."""


def metrics_table(
    results: Sequence[RangeMetrics], unit: AreaUnit, crs: CRS | None
) -> gpd.GeoDataFrame:
    suffix = unit.column.removeprefix("area")
    names = {f"eoo{suffix}": "eoo", f"aoo{suffix}": "aoo", "b1_under": "b1_under"}
    names |= {"b2_under": "b2_under", f"hull{suffix}": "hull_area"}
    names |= {name: name for name in ("n_points", "n_places", "n_cells", "n_coarse")}
    columns = {column: [getattr(r, name) for r in results] for column, name in names.items()}
    for name in "eoo", "aoo", "b1_under", "b2_under":
        columns[f"fine_{name.removesuffix('_under')}"] = [getattr(r.fine, name) for r in results]
    columns["notes"] = [" ".join(result.notes) for result in results]
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries([r.hull for r in results], crs=crs))


@dataclass(frozen=True)
class RangeSummary(GroupSummary[RangeMetrics]):
    """What holds for a table of range metrics. With no groups, `by` is empty."""

    def plot(self) -> "plotting.Figure":
        """Draw one species' hull and cells, or the EOO of many against their AOO."""
        if not any(result.n_points for result in self._results):
            raise InputError("There are no points, so there is nothing to draw.")
        return _plot_range(self._results[0]) if len(self._results) == 1 else _plot_ranges(self)

    def _report(self) -> Report:
        if not self._results:
            return Report(f"Range by {self.by}", [("Counted", "no points")], self.notes)
        first, meaning = self._results[0], ("Meaning", f"{_NO_CATEGORY} {_MINIMUM}")
        symbol = first.unit.symbol
        if not self.by:
            facts = [
                ("Extent of occurrence", _judged(first.eoo, first, first.b1_under, "B1", B1_KM2)),
                ("Area of occupancy", _judged(first.aoo, first, first.b2_under, "B2", B2_KM2)),
                ("Counted", _counted(first)),
            ]
            return Report(_headline(first), [*facts, meaning], self.notes)
        rows = [[self.by, name_events(), "places", "EOO", "B1 under", "AOO", "B2 under"]]
        for group, r in zip(self.groups[:_MOST_ROWS], self._results, strict=False):
            figures = format_number(r.eoo), r.b1_under or "-", _whole(r.aoo), r.b2_under or "-"
            rows.append([str(group), f"{r.n_points:,}", f"{r.n_places:,}", *figures])
        asides = [
            ("EOO", f"extent of occurrence, the plain convex hull. {self._tally('b1', B1_KM2)}"),
            ("AOO", f"area of occupancy, in cells of {_side(first)}. {self._tally('b2', B2_KM2)}"),
        ]
        facts = [meaning]
        if len(self.groups) > _MOST_ROWS:
            facts.append(("Shown", f"the first {_MOST_ROWS} of {len(self.groups):,} groups"))
        return Report(f"Range by {self.by}, in {symbol}", facts, self._all_notes(), rows, asides)

    def _all_notes(self) -> list[Note]:
        return super()._all_notes() if self.by else list(self.notes)

    def _tally(self, criterion: str, limits: dict[str, int]) -> str:
        found = [getattr(result, f"{criterion}_under") for result in self._results]
        counts = (f"{found.count(name):,} {name} (< {km2:,} km²)" for name, km2 in limits.items())
        return f"Under {criterion.upper()}'s sizes: {', '.join(counts)}" * any(found)


def _whole(area: float) -> str:
    return f"{area:,.0f}" if area == round(area) else format_number(area)


def _side(result: RangeMetrics) -> str:
    return format_length(result.cell_size, result.unit is not PLAIN_UNIT)


def _headline(result: RangeMetrics) -> str:
    symbol = result.unit.symbol
    eoo = "No EOO" if math.isnan(result.eoo) else f"EOO {format_number(result.eoo)} {symbol}"
    return f"{eoo}, AOO {_whole(result.aoo)} {symbol}"


def _counted(result: RangeMetrics) -> str:
    cells = f"{pluralize(result.n_cells, 'cell')} of {_side(result)}"
    if result.extent is not None and result.extent.polygon is not None:
        return f"{pluralize(result.n_points, 'record')} with polygons, in {cells}"
    return f"{count_places(result.n_points, result.n_places)}, in {cells}"


def _judged(
    area: float, result: RangeMetrics, under: str, criterion: str, limits: dict[str, int]
) -> str:
    if math.isnan(area):
        return "none"
    size = f"{_whole(area)} {result.unit.symbol}"
    if under:
        return f"{size}; under {criterion}'s size for {under}, {limits[under]:,} km²"
    return size if result.unit is PLAIN_UNIT else f"{size}; under no size of {criterion}"


def _plot_range(result: RangeMetrics) -> "plotting.Figure":
    extent, origin, size = present(result.extent), present(result.origin), result.cell_size
    xy, cells = extent.xy, occupied_cells(extent.polygon, extent.xy, origin, size) * size + origin
    frame = np.array([shapely.box(*cells.min(axis=0), *cells.max(axis=0) + size)])
    ax = new_hull_map(frame, [f"{_counted(result)}. {_NO_CATEGORY}", *result.notes[:4]])
    if result.hull_area > 0:
        draw_shape(
            ax, result.unmasked or extent.ring.polygon, "plain hull", HULL_FILL, plotting.ACCENT
        )
    cells = cells[sample_indices(len(cells), _MOST_CELLS)]
    squares = shapely.multipolygons(shapely.box(*cells.T, *(cells + size).T))
    sampled = ", a sample" * (len(cells) < result.n_cells)
    draw_shape(ax, squares, f"occupied cells{sampled}", "#f0c3b4", plotting.ALERT)
    if extent.polygon is not None:
        draw_shape(ax, extent.polygon, "polygons", "none", plotting.INK)
    if len(xy) and size > np.ptp(xy, axis=0).max() / 100:  # else the places would hide their cells
        x, y = xy[sample_indices(len(xy), HULL_SAMPLE_SIZE)].T
        ax.scatter(x, y, np.clip(3000 / len(x), 1.5, 10), plotting.INK, lw=0, label="places")
    return finish_hull_map(
        ax, frame, _headline(result), "", in_metres=result.unit is not PLAIN_UNIT
    )


def _plot_ranges(summary: RangeSummary) -> "plotting.Figure":
    rows = [(g, r) for g, r in zip(summary.groups, summary._results, strict=True) if r.n_points]
    eoo, aoo = np.array([(r.eoo, r.aoo) for _, r in rows]).T
    unit, lacking = rows[0][1].unit, np.isnan(eoo)
    eoo = np.where(lacking, aoo, eoo)
    figure = plotting.new_figure(8, 6.5)
    ax = figure.add_subplot(xscale="log", yscale="log")
    size = float(np.clip(3000 / len(rows), 6, 30))
    ax.scatter(eoo[~lacking], aoo[~lacking], size, plotting.ACCENT, alpha=0.7, lw=0, zorder=3)
    if lacking.any():
        label = f"{lacking.sum():,} with no hull, drawn at their AOO"
        ax.scatter(eoo[lacking], aoo[lacking], size, plotting.ALERT, marker="x", label=label)
        ax.legend(loc="lower right", frameon=False, fontsize=8)
    if unit is not PLAIN_UNIT:
        _draw_thresholds(ax, 1e6 / unit.size)
    if len(rows) <= _MOST_LABELS:
        _name_dots(ax, [shorten(group) for group, _ in rows], np.column_stack([eoo, aoo]))
    for axis, name in (ax.xaxis, "Extent of occurrence"), (ax.yaxis, "Area of occupancy"):
        axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axis.set_label_text(f"{name} in {unit.symbol}")
    ax.spines[["top", "right"]].set_visible(False)
    title = f"Range by {summary.by}: {pluralize(len(rows), 'group')}"
    ax.set_title(plotting.escape_math(title), loc="left", fontweight="bold", pad=18)
    plotting.add_caption(figure, [f"{_NO_CATEGORY} {_MINIMUM}", *summary.notes[:4]])
    return figure


def _name_dots(ax: "plotting.Axes", names: list[str], xy: Floats) -> None:
    """Each on a line of its own, so that names of like ranges do not cover each other."""
    ax.autoscale_view()
    places = (ax.transScale + ax.transLimits).transform(xy)
    order = np.argsort(places[:, 1])
    steps = _LINE * np.arange(len(order))
    heights = np.maximum.accumulate(places[order, 1] - steps)
    heights = np.minimum(heights, 1 - _LINE * len(order)) + steps
    line = {"arrowstyle": "-", "color": "0.7", "linewidth": 0.5}
    for row, height in zip(order, heights, strict=True):
        x = places[row, 0]
        shift, side = (0.04, "left") if x < 0.5 else (-0.04, "right")
        ax.annotate(
            plotting.escape_math(names[row]), xy[row], (x + shift, height), "data", "axes fraction",
            arrowprops={**line, "relpos": (side == "right", 0.5)}, ha=side, va="center", fontsize=8,
        )  # fmt: skip


def _draw_thresholds(ax: "plotting.Axes", per_km2: float) -> None:
    for name in B1_KM2:
        x, y = B1_KM2[name] * per_km2, B2_KM2[name] * per_km2
        for draw, value in (ax.axvline, x), (ax.axhline, y):
            draw(value, color=plotting.MUTED, linewidth=0.7, linestyle="--")
        ax.update_datalim([(x, y)])
        above, beside = ax.get_xaxis_transform(), ax.get_yaxis_transform()
        ax.text(x, 1.005, f"B1 {name}", transform=above, ha="center", va="bottom", fontsize=8)
        ax.text(1.005, y, f"B2 {name}", transform=beside, va="center", fontsize=8)
    ax.autoscale_view()
