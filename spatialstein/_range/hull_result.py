"""An integral, a perimeter or a volume from a hull, in words and on a map."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from .._report import plotting
from .._report.layers import MapLayer, shape_layer
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import format_number, format_percent, significant_digits
from .._utils.notes import Note, Notes
from .._utils.wording import count_events
from ..hulls import Estimate

_MEANINGS = {
    "integral": "The total over the hull misses the region's edge, and the estimate adds what it "
    "is expected to miss. It assumes independent points throughout the region.",
    "perimeter": "The polygon that the lines leave is too large, and the estimate takes off the "
    "expected excess. It assumes a convex body, and independent lines of any direction and place.",
    "volume": "The envelope of the points is below the surface, and the estimate adds what it is "
    "expected to miss. It assumes independent points, spread evenly from the base up to a surface "
    "that is nowhere steeper than the given slope.",
}
HULL_FILL = "#dbe7f1"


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

    in_metres: bool
    others: Floats | Geometries
    """Points or lines, of which there may be only a sample."""
    generator: Floats | Geometries
    hull: Geometry | None = None
    window: Geometry | None = None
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

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw a map of the data, the generator and the hull, titled with the answer."""

        return _plot_hull(self, ax)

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
        used = count_events(self.n_used, "line" if self.quantity == "perimeter" else "point")
        facts = [
            (f"{format_percent(self.level)} interval", interval),
            ("Standard error", stderr),
            ("Uncorrected", plain),
            ("Counted", f"{used}; the hull rests on {self.n_generate:,} of them"),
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


def _plot_hull(result: HullResult, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
    content, is_lines = result._map, result.quantity == "perimeter"
    estimate, interval, _, plain = result._figures()
    frame = np.array([shape for shape in (content.window, content.hull) if shape is not None])
    if not len(frame) and content.field is not None:
        frame = np.array([shapely.multipoints(np.column_stack(content.field[:2])).envelope])
    used = count_events(result.n_used, "line" if is_lines else "point")
    ax = ax or new_hull_map(frame, [f"{used}. Uncorrected: {plain}.", *result.notes[:4]])
    _draw_field(ax, content)
    if content.window is not None:
        draw_shape(
            ax, content.window, "window", plotting.LAND if is_lines else "none", plotting.MUTED
        )
    if content.hull is not None:
        label, fill = ("polygon around the body", HULL_FILL) if is_lines else ("hull", "none")
        draw_shape(ax, content.hull, label, fill, plotting.ACCENT)
    if is_lines:
        _draw_lines(
            ax,
            content.others,
            "lines",
            plotting.MUTED,
            min(0.6, 60 / (len(content.others) + 1) + 0.1),
        )
        _draw_lines(ax, content.generator, "generator", plotting.ALERT, 0.8)
    else:
        draw_generator(
            ax, np.asarray(content.others, float), np.asarray(content.generator, float), "generator"
        )
    title = f"{result.quantity.capitalize()}: {estimate}"
    below = f"{format_percent(result.level)} interval: {interval}"
    return finish_hull_map(ax, frame, title, below, in_metres=content.in_metres)


def new_hull_map(frame: Geometries, lines: list[str]) -> "plotting.Axes":
    figure = plotting.new_figure(8, 2 + 6 * plotting.map_aspect(frame))
    plotting.add_caption(figure, lines)
    return figure.add_subplot()


def draw_shape(
    ax: "plotting.Axes", shape: Geometry, label: str, fill: str, edge: str, dash: str = "-"
) -> None:
    style: dict[str, Any] = {"facecolor": fill, "edgecolor": edge, "linewidth": 1, "ls": dash}
    plotting.draw_polygons(ax, np.array([shape]), **style)
    ax.fill([], [], label=label, **style)


def draw_generator(ax: "plotting.Axes", others: Floats, generator: Floats, label: str) -> None:
    if len(others):
        size = float(np.clip(3000 / len(others), 1.5, 10))
        ax.scatter(
            others[:, 0], others[:, 1], size, plotting.INK, linewidths=0, alpha=0.6, label="points"
        )
    size = float(np.clip(3000 / max(len(generator), 1), 1.5, 26))
    ax.scatter(
        generator[:, 0], generator[:, 1], size, plotting.ALERT, linewidths=0, label=label, zorder=3
    )


def _draw_lines(
    ax: "plotting.Axes", chords: Floats | Geometries, label: str, colour: str, width: float
) -> None:
    from matplotlib.collections import LineCollection

    segments = [shapely.get_coordinates(chord) for chord in chords]
    ax.add_collection(LineCollection(segments, colors=colour, linewidths=width, label=label))


def _draw_field(ax: "plotting.Axes", content: HullMap) -> None:
    if content.field is None:
        return
    x, y, values = content.field
    image: Any
    if values.ndim == 2:
        image = ax.pcolormesh(x, y, values, cmap="YlGn", rasterized=True)
    else:
        size = np.clip(3e5 / len(values), 5, 40)
        image = ax.scatter(x, y, size, values, marker="s", cmap="YlGn", lw=0, rasterized=True)
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label=plotting.escape_math(content.field_name))


def finish_hull_map(
    ax: "plotting.Axes", frame: Geometries, title: str, below: str, *, in_metres: bool
) -> "plotting.Figure":
    plotting.draw_polygons(ax, frame, facecolor="none", edgecolor="none")
    plotting.draw_scale_bar(ax, in_metres=in_metres)
    plotting.draw_legend(ax)
    return plotting.draw_title(ax, title, below)
