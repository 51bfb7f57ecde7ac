"""An integral, a perimeter or a volume from a hull, in words and on a map."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from .._data.region import Region
from .._report import maps, plotting
from .._report.layers import MapLayer, shape_layer
from .._report.locating import locate
from .._report.overlay import Over, Plane
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Floats, Geometries, present
from .._utils.formatting import format_number, format_percent, significant_digits
from .._utils.notes import Note, Notes
from .._utils.wording import count_events
from ..hulls import Estimate
from .figure import HULL_FILL, draw_generator, draw_shape

_MEANINGS = {
    "integral": "The total over the hull misses the region's edge, and the estimate adds what it "
    "is expected to miss. It assumes independent points throughout the region.",
    "perimeter": "The polygon that the lines leave is too large, and the estimate takes off the "
    "expected excess. It assumes a convex body, and independent lines of any direction and place.",
    "volume": "The envelope of the points is below the surface, and the estimate adds what it is "
    "expected to miss. It assumes independent points, spread evenly from the base up to a surface "
    "that is nowhere steeper than the given slope.",
}
_METHODS = {
    "integral": "The total of the function was estimated from {}, as its integral over their hull "
    "plus a term for each point on which the hull rests",
    "perimeter": "The perimeter of the body's convex hull was estimated from {} that miss it, as "
    "that of the polygon which they leave, less a term for each of its sides",
    "volume": "The volume was estimated from {}, as that under the lowest surface which they and "
    "the given slope allow, plus a term for each point on that surface",
}


class Envelope(NamedTuple):
    """Heights on a grid, as three arrays of one shape: `plt.pcolormesh(*envelope)` draws them."""

    x: Floats
    """In the window's CRS, as is `y`."""
    y: Floats
    height: Floats
    """NaN outside the window."""


@dataclass(frozen=True)
class HullMap:
    """What a result's map shows, in a plane of true areas."""

    ground: Region | Plane
    """The window or, with none, the plane."""
    others: Floats | Geometries
    """Points or lines, of which there may be only a sample."""
    generator: Floats | Geometries
    hull: Geometry | None = None
    field: Envelope | None = None
    """Values on a grid, or at scattered places."""
    field_name: str = ""


@dataclass(frozen=True, kw_only=True)
class HullResult(Result):
    """An unbiased estimate from a hull. Print it for the answer in words."""

    quantity: str
    """One of "integral", "perimeter" and "volume"."""
    estimate: float
    stderr: float
    ci_low: float
    ci_high: float
    level: float
    unit: str
    on_hull: float
    """The plain value on the hull, with no correction."""
    n_used: int
    """The points or lines that were used."""
    n_generate: int
    """Those of them that are in the generator."""
    intensity: float
    """As given, or else as estimated; NaN if it varies."""
    notes: tuple[Note, ...] = ()
    generator: gpd.GeoDataFrame = field(repr=False, compare=False)
    """The points or lines on which the hull rests."""
    hull: Geometry | None = field(default=None, repr=False)
    """In the generator's CRS: the points' convex hull, or the polygon that the lines leave."""
    envelope: Envelope | None = field(default=None, repr=False, compare=False)
    """Of a surface: the lowest one that the points and the slope allow."""
    _intensity_text: str = field(repr=False, compare=False)
    _map: HullMap = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, with the generator as WKT and without the envelope."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {**values, "generator": [s.wkt for s in self.generator.geometry], "hull": self.hull}

    def to_frame(self) -> pd.DataFrame:
        """Return one row, in which the notes are one text. It has the hull, if there is one."""
        table = super().to_frame()
        if self.hull is None:
            return table
        return gpd.GeoDataFrame(table, geometry=[self.hull], crs=self.generator.crs)

    def plot(self, ax: "plotting.Axes | None" = None, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the data, the generator and the hull, titled with the answer."""
        return _plot_hull(self, ax, over)

    def _method(self) -> str:
        return (
            f"{_METHODS[self.quantity].format(self._counted())} (Last and Molchanov, Poisson "
            f"hulls). The intensity: {self._intensity_text}. The estimate and its "
            f"{format_percent(self.level)} interval assume that they fall independently."
        )

    def _counted(self) -> str:
        return count_events(self.n_used, "line" if self.quantity == "perimeter" else "point")

    def _map_layers(self) -> list[MapLayer]:
        return [
            shape_layer("hull", [self.hull], self.generator.crs, plotting.ACCENT),
            shape_layer(
                "generator", self.generator.geometry.array, self.generator.crs, plotting.ALERT
            ),
        ]

    def _figures(self) -> list[str]:
        """The estimate, the interval, the standard error and the plain value, in words."""
        size, unit = (1000, "km") if self.unit == "m" and self.on_hull >= 1e4 else (1, self.unit)
        digits = significant_digits(abs(self.estimate), self.ci_low, self.ci_high)
        estimate, low, high, plain = (
            format_number(value / size, digits)
            for value in (self.estimate, self.ci_low, self.ci_high, self.on_hull)
        )
        texts = estimate, f"{low} to {high}", format_number(self.stderr / size, 2), plain
        return [f"{text} {unit}" for text in texts]

    def _report(self) -> Report:
        estimate, interval, stderr, plain = self._figures()
        facts = [
            (f"{format_percent(self.level)} interval", interval),
            ("Standard error", stderr),
            ("Uncorrected", plain),
            ("Counted", f"{self._counted()}; the hull rests on {self.n_generate:,} of them"),
            ("Intensity", self._intensity_text),
            ("Meaning", _MEANINGS[self.quantity]),
        ]
        return Report(f"{self.quantity.capitalize()}: {estimate}", facts, self.notes)


def estimate_fields(found: Estimate, level: float, notes: Notes) -> dict[str, Any]:
    """The fields of a result that do not depend on its quantity."""
    names = "estimate", "stderr", "ci_low", "ci_high", "on_hull"
    return {"level": level, "notes": tuple(notes), **{n: float(getattr(found, n)) for n in names}}


def intensity_text(intensity: float, unit: str, *, known: bool) -> str:
    return (
        f"{format_number(intensity)} {unit}, {'as given' if known else 'estimated from the data'}"
    )


def _plot_hull(result: HullResult, ax: "plotting.Axes | None", over: Over) -> "plotting.Figure":
    content, is_lines = result._map, result.quantity == "perimeter"
    ground, (_, interval, _, plain) = content.ground, result._figures()
    if isinstance(ground, Region):
        frame = ground.projected
    elif content.hull is None:
        frame = shapely.points(np.column_stack(present(content.field)[:2]))
    else:
        frame = np.array([content.hull])
    ax = ax or maps.new_maps(frame, keyed=False)[0]
    _draw_field(ax, content)
    if content.hull is not None:
        label, fill = ("polygon around the body", HULL_FILL) if is_lines else ("hull", "none")
        draw_shape(ax, content.hull, label, fill, plotting.ACCENT)
    if is_lines:
        width = min(0.6, 60 / (len(content.others) + 1) + 0.1)
        _draw_lines(ax, content.others, "lines", "#a9bfd4", width)
        _draw_lines(ax, content.generator, "those on which it rests", plotting.ALERT, 0.8)
    else:
        others, generator = (np.asarray(xy, float) for xy in (content.others, content.generator))
        draw_generator(ax, others, generator, "points on which the hull rests")
    if isinstance(ground, Region):
        maps.draw_ground([ax], ground, over)
    else:
        locate(ax, frame, ground, over)
    plotting.draw_legend(ax, 3)
    below = f"{format_percent(result.level)} interval: {interval}; uncorrected, {plain}"
    return plotting.draw_title(ax, result._report().headline, f"{below}\n{result._counted()}")


def _draw_lines(
    ax: "plotting.Axes", chords: Floats | Geometries, label: str, colour: str, width: float
) -> None:
    from matplotlib.collections import LineCollection

    segments = [shapely.get_coordinates(chord) for chord in chords]
    ax.add_collection(LineCollection(segments, colors=colour, linewidths=width, label=label))


def _draw_field(ax: "plotting.Axes", content: HullMap) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    if content.field is None:
        return
    pale = LinearSegmentedColormap.from_list("pale", ["#f7fbff", "#5ba3d0"])  # under the points
    x, y, values = content.field
    image: Any
    if values.ndim == 2:
        image = ax.pcolormesh(x, y, values, cmap=pale, rasterized=True)
    else:
        size = np.clip(3e5 / len(values), 5, 40)
        image = ax.scatter(x, y, size, values, marker="s", cmap=pale, lw=0, rasterized=True)
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label=plotting.escape_math(content.field_name))
