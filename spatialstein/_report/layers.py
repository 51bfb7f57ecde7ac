"""The layers of interactive maps. They take their colours from the figures' legends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._data.pattern import PointPattern
from .._data.region import Region
from .._geometry.shapes import dissolve, repair_polygons
from .._utils.arrays import Floats, Integers, sample_indices
from .legends import NO_VALUE, SIGNAL_COLOURS, Legend
from .maps import without_slivers
from .plotting import ACCENT, ALERT, MUTED
from .ratios import ratio_limit
from .strokes import are_lines, line_colour, line_widths
from .swatches import OPACITY, key_html, legend_swatches, swatch
from .webpage import as_text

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
    key: str | None = None
    """In HTML. By default, it is the layer's name beside its one colour."""
    column: str = ""
    """The values that it is coloured by."""
    n_groups: int = 0
    """If it is one of several groups, which are shown one at a time."""
    parts: Sequence["MapLayer"] = ()
    """Drawn above it, and switched on and off with it."""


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
    return replace(layer, names=region.names and region.names.labels, key="")


def pattern_layers(pattern: PointPattern) -> list[MapLayer]:
    """The window, and a sample of the points inside and outside it."""
    shown, window = pattern.take(sample_indices(len(pattern.x), _MOST_POINTS)), pattern.region
    points, sampled = shapely.points(shown.x, shown.y), len(shown.x) < len(pattern.x)
    return [
        ground_layer(window),
        shape_layer("counted" + ", a sample" * sampled, points[shown.inside], window.crs, ACCENT),
        shape_layer("outside", points[~shown.inside & shapely.is_valid(points)], window.crs, ALERT),
    ]


def classed_layers(
    name: str,
    table: pd.DataFrame,
    values: Floats,
    legend: Legend,
    *,
    names: Any = None,
    details: Mapping[str, Any] | None = None,
    signals: tuple[Any, Mapping[str, str]] | None = None,
    groups: tuple[Integers, Sequence[object]] | None = None,
    no_value: str = "no rate",
) -> list[MapLayer]:
    """Polygons or lines in the legend's colours: one layer, or one for each group.

    The pointer shows a row's name, its value and its `details`, and a click shows its columns.
    `signals` are those of the rows, and the words for the kinds that are to be outlined.
    """
    if not isinstance(table, gpd.GeoDataFrame):
        return []
    values, on_lines = np.asarray(values, float), are_lines(table.geometry.to_numpy())
    kinds, words = (np.asarray(signals[0], object), signals[1]) if signals else (values, {})
    told = {"place": names, legend.title: _significant(legend.factor * values), **(details or {})}
    told = {f"{title} " if title in table else title: own for title, own in told.items()}
    column = list(told)[1]
    told = {title: np.asarray(own) for title, own in told.items() if own is not None}
    frame, classes = gpd.GeoDataFrame(table).assign(**told), legend.classify(values)
    widths = np.array([*line_widths(legend), 0.7])[classes] * 1.5 if on_lines else None
    if on_lines:
        legend = replace(legend, colours=tuple(map(line_colour, legend.colours)))
    swatches = legend_swatches(legend, no_value * bool((classes < 0).any()))
    key, colours = key_html(legend.title, swatches), np.array([*legend.colours, NO_VALUE])[classes]
    shared = {"tooltip": list(told), "popup": list(table.drop(columns=table.geometry.name))}

    def layer(title: str, rows: Integers, n_groups: int) -> MapLayer:
        rows = rows[np.argsort(np.nan_to_num(values[rows], nan=-np.inf), kind="stable")]
        paths = _paths(len(rows)) if widths is None else _strokes(widths[rows])
        style = {**shared, "color": colours[rows], "style_kwds": paths}
        style["highlight_kwds"] = {"fillOpacity": 1}
        parts = [_outline(frame.iloc[rows], kinds[rows] == k, k, words[k]) for k in words]
        own = None if names is None else np.asarray(names)[rows]
        return MapLayer(title, frame.iloc[rows], style, own, key, column, n_groups, parts)

    if groups is None:
        return [layer(name, np.arange(len(table)), 0)]
    codes, titles = groups
    return [
        layer(str(title), np.flatnonzero(codes == number), len(titles))
        for number, title in enumerate(titles[:MOST_LAYERS])
    ]


def _paths(n_zones: int) -> dict[str, Any]:
    return {"color": MUTED, "weight": min(0.7, 8 / n_zones**0.5), "fillOpacity": OPACITY}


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
    return replace(shape_layer(kind, shapes, frame.crs, colour, **style), key=key)


def _significant(values: Floats) -> Floats:
    return np.array([float(f"{value:.4g}") if abs(value) < 1e4 else np.rint(value)
                     for value in values])  # fmt: skip


def ratio_layer(table: gpd.GeoDataFrame, ratios: Floats) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """For an interactive map, whose scales are linear: the ratios' logarithms, and their style."""
    limit, name = math.log2(ratio_limit(ratios)), "doublings (log2 of the ratio)"
    with np.errstate(divide="ignore"):
        table = table.assign(**{name: np.clip(np.log2(ratios), -30, 30)})
    return table, {"column": name, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def signal_style(column: str, *, on_lines: bool = False) -> dict[str, Any]:
    """For an interactive map: outlines by the signal in this column. High lines are wider."""

    def width(feature: dict[str, Any]) -> dict[str, Any]:
        return {"weight": 7 if feature["properties"].get(as_text(column)) == "high" else 2.5}

    if on_lines:
        return {"style_function": width}

    def outline(feature: dict[str, Any]) -> dict[str, Any]:
        colour = SIGNAL_COLOURS.get(feature["properties"].get(as_text(column)))
        return {"color": colour, "weight": 2.5} if colour else {}

    return {"weight": 0.5, "color": MUTED, "fillOpacity": 0.75, "style_function": outline}
