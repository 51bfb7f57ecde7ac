"""The user's own layers on top of a map: streets, stations or other borders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import shapely
from pyproj import CRS

from .._crs.projection import longest_edge
from .._crs.systems import reproject
from .._data.layers import LayerLike, as_layer, get_geometries
from .._data.line_layers import name_column
from .._data.names import Names
from .._data.window import crs_beside, unwrap_window
from .._geometry.shapes import simple_parts
from .._io.source import as_source
from .._tables.layer import Layer
from .._tables.roles import OVERLAY
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import format_length
from .._utils.notes import InputError, Notes, Option, warn
from .key import add_symbol
from .labels import draw_names
from .plotting import get_figure
from .strokes import draw_lines, stroke_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Over: TypeAlias = LayerLike | Sequence[LayerLike] | Mapping[str, LayerLike] | None
"""Any layer, a list of them, or a mapping from what the key calls them."""
_SYMBOLS = (("#17405e", "^"), ("#00775a", "s"), ("#7b3294", "D"))  # colours and markers, in turn
_FAR = 1e100


class Plane(Protocol):
    """The plane of a map, such as a `Projection`."""

    @property
    def source(self) -> CRS | None: ...

    def forward(self, xy: Floats) -> Floats: ...

    def inverse(self, xy: Floats) -> Floats: ...


def read_overlays(over: Over) -> dict[str, Layer]:
    """By what the key calls them: a file's name, or else a number."""
    if over is None:
        return {}
    if not isinstance(over, Mapping):
        is_list = isinstance(over, list | tuple) and not any(
            isinstance(own, shapely.Geometry | list | tuple) for own in over
        )
        layers: Any = over if is_list else [over]
        paths = [getattr(as_source(layer), "path", None) for layer in layers]
        stems = [path and path.stem for path in paths]
        over = {
            stem if stem and stems.count(stem) == 1 else f"layer {number}": layer
            for number, (stem, layer) in enumerate(zip(stems, layers, strict=True), 1)
        }
    return {str(name): as_layer(unwrap_window(own), OVERLAY, Notes()) for name, own in over.items()}


def refuse_over(over: Over) -> None:
    """For a figure that is a chart."""
    if over is not None:
        raise InputError(f"This figure is no map, so it takes no {Option('over')}.")


def draw_over(axes: "Sequence[Axes]", over: Over, plane: Plane) -> None:
    """On maps that are framed already: points as markers, and lines and borders as thin lines."""
    (west, east), (south, north) = axes[0].get_xlim(), axes[0].get_ylim()
    for (name, layer), (colour, marker) in zip(read_overlays(over).items(), cycle(_SYMBOLS)):
        shown = _Shown.of(layer, plane, (west, south, east, north))
        if not len(shown.shapes):
            warn("overlay-outside", "No part of ", Option("over"), " is on the map. Check its CRS.")
            continue
        is_line = shapely.get_dimensions(shown.shapes) == 1  # whose name goes on the part in view
        shown.shapes[is_line] = shapely.clip_by_rect(
            shown.shapes[is_line], west, south, east, north
        )
        for ax in axes:
            shown.draw(ax, colour, marker)
            if shown.names is not None and len(axes) <= 2:
                draw_names(ax, shown.shapes, shown.names, colour)
            ax.set(xlim=(west, east), ylim=(south, north))
        has_points = (shapely.get_dimensions(shown.shapes) == 0).any()
        add_symbol(get_figure(axes[0]), name, colour, marker if has_points else "_")


def name_by_overlay(spots: Geometries, over: Over, plane: Plane) -> list[str]:
    """For points of the plane: the nearest shape that has a name, in the first layer with any."""
    for layer in read_overlays(over).values():
        shown = _Shown.of(layer, plane, (-_FAR, -_FAR, _FAR, _FAR))
        if shown.names is None or not len(rows := np.flatnonzero(shown.names.labels != "")):
            continue
        nearest = rows[shapely.STRtree(shown.shapes[rows]).nearest(spots)]
        gaps = shapely.distance(spots, shown.shapes[nearest])
        return [
            f"{format_length(float(f'{gap:.2g}'), plane.source is not None)} from " * bool(gap)
            + shown.names.spell(label)
            for gap, label in zip(gaps, shown.names.labels[nearest], strict=True)
        ]
    return [""] * len(spots)


@dataclass(frozen=True)
class _Shown:
    """The single shapes that reach the map, in its plane."""

    shapes: Geometries
    names: Names | None

    @classmethod
    def of(cls, layer: Layer, plane: Plane, bounds: tuple[float, ...]) -> "_Shown":
        crs = crs_beside(layer, OVERLAY, plane.source)
        given = get_geometries(layer, OVERLAY) if layer.xy is None else shapely.points(layer.xy)
        shapes, row = simple_parts(given)
        shapes = _into_plane(shapes, crs, plane)
        is_seen = np.isfinite(shapely.bounds(shapes)).all(axis=1)
        is_seen[is_seen] = shapely.intersects(
            shapely.envelope(shapes[is_seen]), shapely.box(*bounds)
        )
        column = name_column(layer.frame)
        names = Names.find(layer.frame) if column is None else Names.of(layer.frame[column])
        if column is None and (shapely.get_dimensions(shapes) < 2).any():
            names = None  # the numbers of rows would locate nothing
        return cls(shapes[is_seen], names and names.take(row[is_seen]))

    def draw(self, ax: "Axes", colour: str, marker: str) -> None:
        kinds = shapely.get_dimensions(self.shapes)
        lines = np.append(self.shapes[kinds == 1], shapely.get_rings(self.shapes[kinds == 2]))
        if len(lines):
            width = 0.7 * stroke_scale(ax, lines)
            draw_lines(ax, lines, edgecolor=colour, linewidth=width).set(zorder=2.4, alpha=0.6)
        if len(xy := shapely.get_coordinates(self.shapes[kinds == 0])):
            size = float(np.clip(3000 / len(xy), 1, 30))
            x, y = xy.T
            ax.scatter(x, y, size, colour, marker=marker, ec="white", lw=size / 50, zorder=4)


def _into_plane(shapes: Geometries, crs: CRS | None, plane: Plane) -> Geometries:
    if crs is not None:
        shapes = shapely.segmentize(shapes, longest_edge(crs))

    def move(xy: Floats) -> Floats:
        return plane.forward(np.column_stack(reproject(xy[:, 0], xy[:, 1], crs, plane.source)))

    with np.errstate(invalid="ignore"):
        return shapely.transform(shapes, move)
