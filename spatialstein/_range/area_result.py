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
from .._report.groups import GroupSummary
from .._report.layers import OUTLINE_STYLE, MapLayer, shape_layer
from .._report.result import Result
from .._report.text import Report
from .._utils.formatting import (
    format_length,
    format_number,
    format_percent,
    pluralize,
    shorten,
    significant_digits,
)
from .._utils.notes import InputError, Note
from .._utils.units import Scale, get_area_unit
from .._utils.wording import count_events
from .convex import ProjectedHull
from .hull_result import HULL_FILL, draw_generator, draw_shape, finish_hull_map, new_hull_map

_RED_LIST = "The Red List uses the plain convex hull, and not this estimate."
_MOST_LABELS = 40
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
    """The plain hull's, less the mask."""
    n_points: int
    """The points in the hull, its corners included."""
    n_places: int
    """The distinct ones."""
    n_sites: int = 0
    """The places, with each crowd of them as one. The estimate rests on these."""
    n_vertices: int = 0
    """The places at its corners."""
    shape: str = ""
    """The hull that was taken: "convex" or "concave"."""
    radius: float | None = None
    """For the concave shape, that of the disc, in metres."""
    n_outside: int
    """The points that were left out: in the mask, or beyond the share."""
    intensity: float = math.nan
    """Points per `area_unit`: as given, or else those strictly inside the hull over its area."""
    area_unit: str
    notes: tuple[Note, ...] = ()
    hull: Geometry | None = field(default=None, repr=False)
    """The hull less the mask, in the points' CRS."""
    geometry: Geometry | None = field(default=None, repr=False)
    """The hull enlarged to `area`. It shows the region's size, and not where its edge is.
    With `polygon="plain"`, the plain hull."""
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
        hull = self._projected
        sample = np.empty((0, 2)) if hull is None else hull.accumulator.places.sample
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

    @property
    def _too_few(self) -> bool:
        """Whether the correction means so little that the plain hull comes first."""
        return any(note.code == "few-points" for note in self.notes)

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
        level, interval = f"{format_percent(self.level)} interval", f"{low} to {high} {symbol}"
        if self._too_few:
            headline = f"Plain hull: {hull} {symbol}"
            facts = [("Corrected", f"{area} {symbol}, from too few places"), (level, interval)]
        else:
            headline = f"Area: {area} {symbol}"
            facts = [
                (level, interval),
                ("Standard error", f"{format_number(self.stderr, 2)} {symbol}"),
                ("Plain hull", f"{hull} {symbol}; the estimate is {more}"),
            ]
        if self.radius is not None:
            size = format_length(self.radius, self.crs is not None)
            facts.append(("Shape", f"concave, by a disc of radius {size}"))
        else:
            facts.append(("Shape", self.shape))
        counted = count_places(self.n_points, self.n_places)
        counted += f" in {pluralize(self.n_sites, 'site')}" * (self.n_sites < self.n_places)
        facts += [
            ("Counted", f"{counted}, {self.n_vertices:,} of them corners"),
            ("Intensity", f"{scale.format(self.intensity)} {scale.named}, {source}"),
            _meaning(concave=self.radius is not None),
        ]
        return Report(headline, facts, self.notes)


def count_places(n_points: int, n_places: int) -> str:
    points = count_events(n_points)
    return points if n_places == n_points else f"{points} at {pluralize(n_places, 'place')}"


def _meaning(*, concave: bool) -> tuple[str, str]:
    region = "a region whose bays are wider than the disc" if concave else "a convex region"
    return (
        "Meaning",
        "The plain hull misses the region's edge, and the estimate adds what it is expected to "
        f"miss. It assumes independent points, spread evenly over {region} (less any mask). "
        + _RED_LIST,
    )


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
        level = format_percent(first.level)
        rows = [[self.by, "places", "shape", "plain hull", "area", f"{level} interval"]]
        for group, result in zip(self.groups[:_MOST_ROWS], self._results, strict=False):
            area, low, high, hull = result._figures()
            interval = "n/a" if math.isnan(result.area) else f"{low} to {high}"
            if result._too_few:
                area, interval = "too few", "n/a"
            rows.append(
                [str(group), f"{result.n_places:,}", result.shape or "-", hull, area, interval]
            )

        facts, concave = [], any(r.radius is not None for r in self._results)
        if len(self.groups) > _MOST_ROWS:
            facts.append(("Shown", f"the first {_MOST_ROWS} of {len(self.groups):,} groups"))
        symbol = get_area_unit(first.area_unit).symbol
        headline = f"Area by {self.by}, in {symbol}"
        return Report(headline, facts, self._all_notes(), rows, [_meaning(concave=concave)])


def _plot_area(result: AreaResult, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
    projected, symbol = result._projected, get_area_unit(result.area_unit).symbol
    if projected is None:
        raise InputError(f"There is no hull to draw. {result.notes[0]}")
    sample = projected.accumulator.places.sample
    frame = np.array([projected.convex, result._enlarged])
    shown = f" The map shows a sample of {len(sample):,}." * (len(sample) < result.n_places)
    counted = count_places(result.n_points, result.n_places)
    ax = ax or new_hull_map(frame, [f"{counted}.{shown} {_RED_LIST}", *result.notes[:4]])
    area, low, high, hull = result._figures()
    draw_shape(ax, projected.shape, f"plain hull: {hull} {symbol}", HULL_FILL, plotting.ACCENT)
    title = f"{area} {symbol}"
    below = f"{format_percent(result.level)} interval: {low} to {high} {symbol}"
    if result._too_few:
        title, below = f"Plain hull: {hull} {symbol}", "Too few places for a correction"
        frame = frame[:1]
    else:
        draw_shape(ax, result._enlarged, "enlarged to the estimate", "none", plotting.INK, "--")
    draw_generator(ax, projected.chart.forward(sample), projected.vertices, "corners")
    return finish_hull_map(ax, frame, title, below, in_metres=result.crs is not None)


def _plot_areas(summary: AreaSummary) -> "plotting.Figure":
    """Every group, ranked by its plain hull. Of many, only some are named."""
    rows = [(g, r) for g, r in zip(summary.groups, summary._results, strict=True) if r._projected]
    if not rows:
        raise InputError("No group has a hull, so there is nothing to draw.")
    rows.sort(key=lambda row: -row[1].hull_area)
    area, low, high, hull = np.array(
        [(r.area, r.ci_low, r.ci_high, r.hull_area) for _, r in rows]
    ).T
    lines, enough = np.arange(len(rows)), np.array([not r._too_few for _, r in rows])
    named = np.unique(np.linspace(0, len(rows) - 1, _MOST_LABELS).round().astype(int))
    size, first = float(np.clip(5 * _MOST_LABELS / len(rows), 2, 5)), rows[0][1]
    figure = plotting.new_figure(7, 2.2 + 0.22 * len(named))
    ax = figure.add_subplot()
    ax.hlines(lines[enough], low[enough], high[enough], plotting.ACCENT, alpha=0.5, lw=size / 2.5)
    ax.plot(area[enough], lines[enough], "o", color=plotting.ACCENT, ms=size, label="estimate")
    ax.plot(hull, lines, "|", color=plotting.ALERT, ms=2 * size, label="plain hull")
    labels = [plotting.escape_math(shorten(rows[line][0])) for line in named]
    ax.set_yticks(named, labels, fontsize=9)
    if hull.max() > 30 * hull.min():
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    symbol, level = get_area_unit(first.area_unit).symbol, format_percent(first.level)
    margin = 0.5 + len(rows) / 100
    ax.set(ylim=(len(rows) - 1 + margin, -margin), axisbelow=True)
    ax.set_xlabel(f"Area in {symbol}, with its {level} interval")
    ax.grid(axis="x", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=8)
    figure.suptitle(plotting.escape_math(f"Area by {summary.by}"), x=0.01, ha="left", weight="bold")
    some = f"Of the {len(rows):,} groups drawn, {len(named)} are named. " * (len(named) < len(rows))
    few = "A hull alone has too few places for a correction. " * (not enough.all())
    plotting.add_caption(figure, [some + few + _RED_LIST])
    return figure
