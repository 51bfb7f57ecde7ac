"""The layers of interactive maps. They take their colours from the figures' legends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._data.names import Names
from .._data.pattern import PointPattern
from .._data.region import Region
from .._geometry.shapes import dissolve, repair_polygons
from .._tables.groups import get_groups
from .._tables.roles import ZONES
from .._utils.arrays import Floats, Geometries, Integers, sample_indices
from .legends import GROUP_COLOURS, NO_VALUE, SIGNAL_COLOURS, Legend
from .maps import without_slivers
from .plotting import ACCENT, ALERT, INK, MUTED
from .strokes import are_lines, line_colour, line_widths
from .swatches import OPACITY, key_html, legend_swatches, swatch
from .text import Table

MOST_LAYERS = 24
OUTLINE_STYLE = {"style_kwds": {"weight": 1.5, "fillOpacity": 0.1}}
_MOST_POINTS = 5000  # a browser slows down with more
_DOTS = {"marker_kwds": {"radius": 3}, "style_kwds": {"weight": 0, "fillOpacity": 0.8}}
_INERT = {"tooltip": False, "highlight": False}


@dataclass(frozen=True, eq=False)
class MapLayer:
    name: str
    frame: gpd.GeoDataFrame
    style: dict[str, Any] = field(default_factory=dict)
    """Options of GeoPandas's `explore`."""
    names: Any = None
    """What to write at each row. The last rows, which lie on top, get room first."""
    is_numbered: bool = False
    """Whether the names are ranks."""
    key: str = ""
    """Its legend, in HTML."""
    symbol: str | None = None
    """Its `swatch`. By default, that is its name beside its one colour."""
    column: str = ""
    """The values that it is coloured by."""
    n_groups: int = 0
    """If it is one of several groups, which are shown one at a time."""
    parts: Sequence["MapLayer"] = ()
    """Drawn above it, and switched on and off with it."""
    image: tuple[np.ndarray, list[list[float]]] | None = None
    """In place of the frame: pixels in Web Mercator, and their corners in degrees."""


def shape_layer(name: str, shapes: Any, crs: Any, colour: str, **style: Any) -> MapLayer:
    """Shapes with no attributes. `style` has Leaflet's options for paths."""
    frame = gpd.GeoDataFrame(geometry=list(shapes), crs=crs)
    own: dict[str, Any] = _DOTS if (frame.geom_type == "Point").all() else OUTLINE_STYLE
    style = {**own["style_kwds"], "interactive": False, **style}
    return MapLayer(name, frame, {**own, **_INERT, "style_kwds": style, "color": colour})


def ground_layer(region: Region, name: str = "window") -> MapLayer:
    """The borders and names of a window or of zones. Without tiles, only they locate things."""
    shapes = region.shapes if region.parts is None else region.parts
    layer = shape_layer(name, shapes, region.crs, MUTED, weight=0.8, fill=False)
    return replace(layer, names=region.names and region.names.labels, symbol="")


def pattern_layers(pattern: PointPattern) -> list[MapLayer]:
    """The window, and a sample of the points inside and outside it."""
    shown, window = pattern.take(sample_indices(len(pattern.x), _MOST_POINTS)), pattern.region
    points, sampled = shapely.points(shown.x, shown.y), len(shown.x) < len(pattern.x)
    return [
        ground_layer(window),
        shape_layer("counted" + ", a sample" * sampled, points[shown.inside], window.crs, ACCENT),
        shape_layer("outside", points[~shown.inside & shapely.is_valid(points)], window.crs, ALERT),
    ]


def outline_layer(name: str, table: gpd.GeoDataFrame, by: Sequence[str] = ()) -> MapLayer:
    """Shapes that may overlap, the smallest on top. Each group has its colour and its name."""
    table = gpd.GeoDataFrame(table)
    table = table.iloc[np.argsort(-shapely.area(table.geometry.to_numpy()), kind="stable")]
    if not by:
        return MapLayer(name, table, {**OUTLINE_STYLE, "color": ACCENT}, symbol="")
    codes, groups = get_groups(table, list(by), ZONES)
    names, colours = np.array(list(map(str, groups))), np.resize(GROUP_COLOURS, len(groups))
    key = key_html(", ".join(by), map(swatch, names, colours)) * (len(groups) <= len(GROUP_COLOURS))
    return MapLayer(name, table, {**OUTLINE_STYLE, "color": colours[codes]}, names[codes], key=key)


def numbered_layer(table: Table, shapes: Geometries, crs: Any) -> MapLayer:
    """The places of a figure's key, from the first. The pointer shows each one's row."""
    header, *rows = table.rows
    drawn = [without_slivers(own, np.array([own])) if own.area else own for own in shapes]
    frame = gpd.GeoDataFrame(rows[: len(shapes)], columns=header, geometry=drawn, crs=crs)
    paths = {"weight": 1.5, "fillOpacity": 0}
    style = {"color": INK, "style_kwds": paths, "highlight_kwds": {"fillOpacity": 0.2}}
    key = swatch(f"{table.title}, numbered", border=f"1px solid {INK}")
    ranks = np.arange(len(shapes), 0, -1)
    return MapLayer(table.title, frame[::-1], style, ranks, is_numbered=True, symbol=key)


def classed_layers(
    name: str,
    table: pd.DataFrame,
    values: Floats,
    legend: Legend,
    *,
    names: Names | None = None,
    details: Mapping[str, Any] | None = None,
    signals: tuple[Any, Mapping[str, str]] | None = None,
    by: Sequence[str] = (),
    no_value: str = "no rate",
) -> list[MapLayer]:
    """Polygons or lines in the legend's colours: one layer, or one for each group `by` columns.

    The pointer shows a row's name, its value and its `details`, and a click shows its columns.
    `signals` are those of the rows, and the words for the kinds that are to be outlined.
    """
    if not isinstance(table, gpd.GeoDataFrame):
        return []
    values, on_lines = np.asarray(values, float), are_lines(table.geometry.to_numpy())
    kinds, words = (np.asarray(signals[0], object), signals[1]) if signals else (values, {})
    # From the table, whose rows may have been sorted since.
    names = Names.of(table[names.column]) if names and names.column in table else None
    told = {legend.title: _significant(legend.factor * values), **(details or {})}
    told = {
        f"{title} " if title in table else title: np.asarray(own) for title, own in told.items()
    }
    frame, classes = gpd.GeoDataFrame(table).assign(**told), legend.classify(values)
    widths = 1.2 * np.array([*line_widths(legend), 0.7])[classes] if on_lines else None
    if on_lines:
        legend = replace(legend, colours=tuple(map(line_colour, legend.colours)))
    key = key_html(legend.title, legend_swatches(legend, no_value * bool((classes < 0).any())))
    colours = np.array([*legend.colours, NO_VALUE])[classes]
    shared = {
        "tooltip": [*([names.column] if names else []), *told],
        "popup": list(table.select_dtypes(exclude="geometry")),
        "highlight_kwds": {"fillOpacity": 1},
    }

    def layer(title: str, rows: Integers, n_groups: int) -> MapLayer:
        rows = rows[np.argsort(np.nan_to_num(values[rows], nan=-np.inf), kind="stable")]
        paths = _paths(len(rows)) if widths is None else _strokes(widths[rows])
        own = frame.iloc[rows]
        return MapLayer(
            title, own, {**shared, "color": colours[rows], "style_kwds": paths},
            names and names.labels[rows], key=key, column=next(iter(told)), n_groups=n_groups,
            parts=[_outline(own, kinds[rows] == kind, kind, words[kind]) for kind in words],
        )  # fmt: skip

    if not by or not set(by) <= set(table):
        return [layer(name, np.arange(len(table)), 0)]
    codes, groups = get_groups(table, list(by), ZONES)
    return [
        layer(str(group), np.flatnonzero(codes == number), len(groups))
        for number, group in enumerate(groups[:MOST_LAYERS])
    ]


def _paths(n_zones: int) -> dict[str, Any]:
    return {"color": MUTED, "weight": min(1, 8 / n_zones**0.5), "fillOpacity": OPACITY}


def _strokes(widths: Floats) -> dict[str, Any]:
    return {"style_function": lambda feature: {"weight": float(widths[int(feature["id"])])}}


def _outline(frame: gpd.GeoDataFrame, is_marked: Any, kind: str, meaning: str) -> MapLayer:
    """Around the marked polygons together, or as a casing beneath the marked lines."""
    shown = frame.geometry.to_numpy()
    shapes = shown[is_marked & ~shapely.is_missing(shown)]
    style: dict[str, Any] = {"fill": False, "weight": 2.5 if kind == "high" else 2}
    if are_lines(shown):
        style |= {"weight": 9 if kind == "high" else 5, "pane": "tilePane"}
    elif len(shapes):
        style["dashArray"] = None if kind == "high" else "6 5"
        shapes = [without_slivers(dissolve(repair_polygons(shapes)), shown)]
    colour = SIGNAL_COLOURS[kind]
    key = swatch(meaning, border=f"2px {'dashed' if style.get('dashArray') else 'solid'} {colour}")
    return replace(shape_layer(kind, shapes, frame.crs, colour, **style), symbol=key)


def _significant(values: Floats) -> Floats:
    return np.array([float(f"{value:.4g}") if abs(value) < 1e4 else np.rint(value)
                     for value in values])  # fmt: skip
