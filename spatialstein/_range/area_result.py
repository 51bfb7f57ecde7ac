"""The area of the region that points came from, in words and in figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from .._report import plotting
from .._report.explore import OUTLINE_STYLE, MapLayer, shape_layer
from .._report.result import GroupSummary, Result
from .._report.text import Report
from .._utils.formatting import format_number, format_percent, pluralize, significant_digits
from .._utils.notes import InputError, Note
from .._utils.units import Scale, get_area_unit
from .convex import ProjectedHull
from .hull_result import HULL_FILL, draw_generator, draw_shape, finish_hull_map, new_hull_map

_MEANING = (
    "Meaning",
    "The plain hull misses the region's edge, and the estimate adds what it is expected to miss. "
    "It assumes independent points, spread evenly over a convex region (less any mask).",
)
_MOST_ROWS = 40


@dataclass(frozen=True, kw_only=True)
class AreaResult(Result):
    """The area of a region, in `area_unit`. Print it for the answer in words."""

    area: float = math.nan
    stderr: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    level: float
    hull_area: float = math.nan
    """The plain convex hull's, less the mask."""
    n_points: int
    """The points in the hull, its corners included."""
    n_vertices: int = 0
    """The points at its corners. One that is repeated counts each time."""
    n_outside: int
    """The points that were left out: in the mask, or beyond the share."""
    intensity: float = math.nan
    """Points per `area_unit`: as given, or else those strictly inside the hull over its area."""
    area_unit: str
    notes: tuple[Note, ...] = ()
    hull: Geometry | None = field(default=None, repr=False)
    """The hull less the mask, in the points' CRS."""
    geometry: Geometry | None = field(default=None, repr=False)
    """The hull enlarged to `area`. It shows the region's size, and not where its edge is."""
    _crs: CRS | None = field(repr=False, compare=False)
    _known_intensity: bool = field(repr=False, compare=False)
    _projected: ProjectedHull | None = field(default=None, repr=False, compare=False)
    _enlarged: Geometry | None = field(default=None, repr=False, compare=False)

    @property
    def crs(self) -> CRS | None:
        """That of `hull` and `geometry`."""
        return self._crs

    def to_frame(self) -> gpd.GeoDataFrame:
        """Return one row, with `geometry`."""
        return area_table([self], self.area_unit, self.crs)

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw a map of the points, the corners, the hull and the enlarged hull."""

        return _plot_area(self, ax)

    def _map_layers(self) -> list[MapLayer]:
        sample = np.empty((0, 2)) if self._projected is None else self._projected.accumulator.sample
        return [
            MapLayer("estimated area", self.to_frame(), {**OUTLINE_STYLE, "color": plotting.ALERT}),
            shape_layer("hull", [self.hull], self.crs, plotting.ACCENT),
            shape_layer("points", shapely.points(sample), self.crs, plotting.ACCENT),
        ]

    def _with_hull(self) -> "AreaResult":
        """A table has no use for the plain hull, and is quicker without."""
        return (
            self if self._projected is None else replace(self, hull=self._projected.hull_in_crs())
        )

    def _figures(self) -> list[str]:
        digits = significant_digits(self.area, self.ci_low, self.ci_high)
        return [
            format_number(v, digits) for v in (self.area, self.ci_low, self.ci_high, self.hull_area)
        ]

    def _report(self) -> Report:
        symbol = get_area_unit(self.area_unit).symbol
        area, low, high, hull = self._figures()
        scale = Scale.suiting(self.intensity, get_area_unit(self.area_unit))
        source = "as given" if self._known_intensity else "from the points inside the hull"
        change = 100 * (self.area / self.hull_area - 1)
        more = f"{format_number(abs(change), 2)}% {'more' if change >= 0 else 'less'}"
        facts = [
            (f"{format_percent(self.level)} interval", f"{low} to {high} {symbol}"),
            ("Standard error", f"{format_number(self.stderr, 2)} {symbol}"),
            ("Plain hull", f"{hull} {symbol}; the estimate is {more}"),
            (
                "Counted",
                f"{pluralize(self.n_points, 'point')}, {self.n_vertices:,} of them corners",
            ),
            ("Intensity", f"{scale.format(self.intensity)} {scale.label}, {source}"),
            _MEANING,
        ]
        return Report(f"Area: {area} {symbol}", facts, self.notes)


def area_table(results: Sequence[AreaResult], area_unit: str, crs: CRS | None) -> gpd.GeoDataFrame:
    shapes = gpd.GeoSeries([result.geometry for result in results], crs=crs)
    return gpd.GeoDataFrame(AreaResult._stack(results, area_unit), geometry=shapes)


@dataclass(frozen=True)
class AreaSummary(GroupSummary[AreaResult]):
    """What holds for a table of areas by group."""

    @cached_property
    def results(self) -> tuple[AreaResult, ...]:
        """The full result of each group, with its plain `hull`."""
        return tuple(result._with_hull() for result in self._results)

    def plot(self) -> "plotting.Figure":
        """Draw each group's estimate and interval, beside its plain hull."""

        return _plot_areas(self)

    def _report(self) -> Report:
        if not self._results:
            return Report(f"Area by {self.by}", [("Counted", "no points")], self.notes)
        first = self._results[0]
        rows = [
            [self.by, "points", "plain hull", "area", f"{format_percent(first.level)} interval"]
        ]
        for group, result in zip(self.groups[:_MOST_ROWS], self._results, strict=False):
            area, low, high, hull = result._figures()
            interval = "n/a" if math.isnan(result.area) else f"{low} to {high}"
            rows.append([str(group), f"{result.n_points:,}", hull, area, interval])

        facts = [_MEANING]
        if len(self.groups) > _MOST_ROWS:
            n_noted = sum(len(r.notes) > len(self.notes) for r in self._results[_MOST_ROWS:])
            shown = f"the first {_MOST_ROWS} of {len(self.groups):,} groups"
            facts.append(("Shown", f"{shown}; {n_noted:,} of the others have notes of their own"))
        symbol = get_area_unit(first.area_unit).symbol
        return Report(f"Area by {self.by}, in {symbol}", facts, self._all_notes(_MOST_ROWS), rows)


def _plot_area(result: AreaResult, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
    projected, symbol = result._projected, get_area_unit(result.area_unit).symbol
    if projected is None:
        raise InputError(f"There is no hull to draw. {result.notes[0]}")
    sample, frame = projected.accumulator.sample, np.array([projected.convex, result._enlarged])
    shown = f" The map shows a sample of {len(sample):,}." * (len(sample) < result.n_points)
    ax = ax or new_hull_map(
        frame, [f"{pluralize(result.n_points, 'point')}.{shown}", *result.notes[:4]]
    )
    area, low, high, hull = result._figures()
    draw_shape(ax, projected.shape, f"plain hull: {hull} {symbol}", HULL_FILL, plotting.ACCENT)
    draw_shape(ax, result._enlarged, "enlarged to the estimate", "none", plotting.INK, "--")
    draw_generator(
        ax, projected.chart.forward(sample), projected.chart.forward(projected.vertices), "corners"
    )
    interval = f"{format_percent(result.level)} interval: {low} to {high} {symbol}"
    return finish_hull_map(
        ax, frame, f"{area} {symbol}", interval, in_metres=result.crs is not None
    )


def _plot_areas(summary: AreaSummary) -> "plotting.Figure":
    rows = [(g, r) for g, r in zip(summary.groups, summary._results, strict=True) if r._projected]
    if not rows:
        raise InputError("No group has a hull, so there is nothing to draw.")
    values = np.array([(r.area, r.ci_low, r.ci_high, r.hull_area) for _, r in rows])
    first, labels = rows[0][1], [str(group) for group, _ in rows]
    axis = (
        f"Area in {get_area_unit(first.area_unit).symbol}, with its {format_percent(first.level)} "
        "interval"
    )
    ax, shown = plotting.new_interval_chart(labels, values, axis)
    ax.plot(
        values[shown, 3],
        range(len(shown)),
        "|",
        color=plotting.ALERT,
        markersize=10,
        label="plain hull",
    )
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=8)

    largest = f": the largest {len(shown)} of {len(rows):,}" if len(shown) < len(rows) else ""
    ax.set_title(
        plotting.escape_math(f"Area by {summary.by}{largest}"), loc="left", fontweight="bold"
    )
    return plotting.get_figure(ax)
