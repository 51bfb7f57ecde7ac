"""The area of the region that points came from, in words and in figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from .._report import maps, plotting
from .._report.layers import OUTLINE_STYLE, MapLayer, shape_layer
from .._report.locating import locate
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import present
from .._utils.formatting import (
    format_length,
    format_number,
    format_percent,
    pluralize,
    significant_digits,
)
from .._utils.notes import InputError, Note
from .._utils.units import Scale, get_area_unit
from .._utils.wording import count_events, name_events
from .convex import ProjectedHull
from .figure import HULL_FILL, draw_generator, draw_shape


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

    def plot(self, ax: "plotting.Axes | None" = None, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the points, the corners, the hull and the enlarged hull."""
        return plot_area(self, ax, over)

    def _method(self) -> str:
        return describe_method([self])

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
            meaning(concave=self.radius is not None),
        ]
        return Report(headline, facts, self.notes)


def count_places(n_points: int, n_places: int) -> str:
    points = count_events(n_points)
    return points if n_places == n_points else f"{points} at {pluralize(n_places, 'place')}"


def meaning(*, concave: bool) -> tuple[str, str]:
    region = "a region whose bays are wider than the disc" if concave else "a convex region"
    return (
        "Meaning",
        "The plain hull misses the region's edge, and the estimate adds what it is expected to "
        f"miss. It assumes independent points, spread evenly over {region} (less any mask). "
        "The Red List uses the plain convex hull, and not this estimate.",
    )


def area_table(results: Sequence[AreaResult], area_unit: str, crs: CRS | None) -> gpd.GeoDataFrame:
    shapes = gpd.GeoSeries([result.geometry for result in results], crs=crs)
    return gpd.GeoDataFrame(AreaResult._stack(results, area_unit), geometry=shapes)


def describe_method(results: Sequence[AreaResult]) -> str:
    """For one result, or for the groups of a table."""
    first, n_concave = results[0], sum(own.radius is not None for own in results)
    hull = "convex hull" if not n_concave else "concave hull"
    if 0 < n_concave < len(results):
        hull = "hull, which is concave where they leave bays or holes and convex otherwise"
    elif n_concave == len(results) == 1:
        radius = format_length(present(first.radius), first.crs is not None)
        hull += f", which a rolling disc of radius {radius} cannot enter"
    points = f"each group's {name_events()}"
    if len(results) == 1:
        points = count_places(first.n_points, first.n_places)
    intensity = "was given" if first._known_intensity else "was estimated from those inside it"
    exceptions = {
        "innermost-share": "Only the innermost share of the points was used.",
        "few-points": "With under ten places inside a hull, the plain hull is reported.",
    }
    codes = {note.code for own in results for note in own.notes}
    return " ".join([
        f"The area was estimated from {points}, as that of their {hull}, plus the part of the "
        "region that such a hull is expected to miss (Baldin and Reiß 2016; Last and Molchanov, "
        f"Poisson hulls). The intensity {intensity}. The {format_percent(first.level)} interval "
        "assumes independent sites, spread evenly up to the region's edge.",
        *(text for code, text in exceptions.items() if code in codes),
    ])  # fmt: skip


def plot_area(
    result: AreaResult, ax: "plotting.Axes | None", over: Over, whose: str = ""
) -> "plotting.Figure":
    projected, symbol = result._projected, get_area_unit(result.area_unit).symbol
    if projected is None:
        raise InputError(f"There is no hull to draw. {result.notes[0]}")
    sample, (_, low, high, hull) = projected.accumulator.places.sample, result._figures()
    frame = np.array([projected.convex, result._enlarged][: 2 - result._too_few])
    ax = ax or maps.new_maps(frame, keyed=False)[0]
    draw_shape(ax, projected.shape, f"plain hull: {hull} {symbol}", HULL_FILL, plotting.ACCENT)
    sureness = "Too few places for a correction"
    if not result._too_few:
        sureness = f"{format_percent(result.level)} interval: {low} to {high} {symbol}"
        draw_shape(ax, result._enlarged, "enlarged to the estimate", "none", plotting.INK, "--")
    draw_generator(ax, projected.chart.forward(sample), projected.vertices, "corners")
    locate(ax, frame, projected.chart, over)
    plotting.draw_legend(ax)
    counted = count_places(result.n_points, result.n_places) + whose
    counted += f", of which {len(sample):,} are shown" * (len(sample) < result.n_places)
    counted += f"; {result.n_outside:,} more were left out" * bool(result.n_outside)
    return plotting.draw_title(ax, result._report().headline, f"{sureness}\n{counted}")
