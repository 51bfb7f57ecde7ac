"""A result's layers as an interactive map, through GeoPandas and Folium."""

import inspect
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._crs.systems import is_local, reproject_frame
from .._utils.formatting import shorten
from .._utils.notes import InputError
from .explore_frame import check_installed, draw_frame, drawn_colours, drawn_key, has_shapes
from .html import heading
from .layers import MapLayer
from .swatches import OPACITY, key_html, swatch
from .text import Report
from .webpage import Page, as_text

if TYPE_CHECKING:
    from folium import Map

_COLOURING = {
    *("column", "cmap", "vmin", "vmax", "scheme", "k", "classification_kwds", "categorical"),
    *("categories", "missing_kwds", "legend_kwds"),
}
_POPUP = {"max_height": 240, "max_width": 280, "localize": False}
_MOST_IN_A_TOOLTIP, _MOST_NAMES = 6, 5000


def explore_layers(layers: Sequence[MapLayer], report: Report, **options: Any) -> "Map":
    """`options` are those of GeoPandas's `explore`, for the map and the result's own layers."""
    check_installed()
    import folium

    if not (layers := _with_shapes(layers)):
        raise InputError("This result has nothing to put on a map. Its plot() draws it.")
    if not isinstance(canvas := options.pop("m", None), folium.Map | None):
        raise InputError(f"A result goes on a Folium map, and not on a {type(canvas).__name__}.")
    of_the_map = {*inspect.signature(folium.Map).parameters, "map_kwds"} & set(options)
    first = {name: options.pop(name) for name in of_the_map}
    layers, has_key = _restyled(_on_the_web(layers), options), options.get("legend", True)
    groups: list[tuple[str, Any]] = []
    for layer in layers:
        switch = {"control": False, "show": not groups} if layer.n_groups else {}
        canvas, drawn = _add(layer, canvas, {"name": as_text(layer.name), **switch, **first})
        groups += [(layer.name, drawn)] * bool(layer.n_groups)
        first = {}
        for part in layer.parts:
            _add(part, drawn, {"control": False})
        for own in layer, *layer.parts:
            if own.names is not None:
                Page.of(canvas).add_names(drawn, _named_places(own))
    page = Page.of(canvas)
    page.title = page.title or report.title or report.headline
    page.heading.append(heading(report, as_text))
    page.control = page.control or folium.LayerControl()
    if groups:
        page.add_choice(groups, max(layer.n_groups for layer in layers))
    if has_key:
        page.heading += _keys(layers)
    return canvas


def _add(layer: MapLayer, canvas: Any, switch: dict[str, Any]) -> tuple[Any, Any]:
    """The map, which the first layer makes, and the layer on it."""
    import folium

    if layer.image is None:
        style = {**switch, "popup_kwds": _POPUP, **_details(layer.frame), **deepcopy(layer.style)}
        return draw_frame(_rounded(layer.frame), style | {"m": canvas})
    group = folium.FeatureGroup(**switch).add_to(canvas)
    folium.raster_layers.ImageOverlay(*layer.image, opacity=OPACITY, pixelated=False).add_to(group)
    return canvas, group


def _restyled(layers: list[MapLayer], options: dict[str, Any]) -> list[MapLayer]:
    """With the user's options on the layers that have values, or columns, or else on the lowest."""
    tables = [layer for layer in layers if layer.frame.shape[1] > 1]
    before = own = [layer for layer in tables if layer.column] or tables or layers[:1]
    if colouring := {name: options[name] for name in _COLOURING & set(options)}:
        own = _recoloured(own, {"column": own[0].column, **colouring})
    options = {name: value for name, value in options.items() if name not in colouring}
    if "color" in options:
        own = [replace(layer, key="") for layer in own]
    after = (replace(layer, style=layer.style | options) for layer in own)
    changed = dict(zip(before, after, strict=True))
    return [changed.get(layer, layer) for layer in layers]


def _recoloured(layers: list[MapLayer], options: dict[str, Any]) -> list[MapLayer]:
    """By GeoPandas, and all the groups together, so that one key holds for them."""
    if not len(options["column"]):
        unused = min(options.keys() - {"column"})
        raise InputError(f"This result's colours are fixed. Leave out {unused}.")
    if options.get("legend_kwds", {}).keys() - {"caption"}:
        raise InputError("Of this map's legend, only the caption can be set. Or name a column.")
    frame = pd.concat([layer.frame for layer in layers], ignore_index=True)
    colours = drawn_colours(draw_frame(frame, {**options, "legend": False})[1])
    key, ends = drawn_key(frame, colours, options), np.cumsum([len(own.frame) for own in layers])
    parts = np.split(colours.reindex(frame.index).to_numpy(), ends[:-1])
    return [
        replace(layer, style=layer.style | {"color": part}, key=key)
        for layer, part in zip(layers, parts, strict=True)
    ]


def _keys(layers: Sequence[MapLayer]) -> list[str]:
    """The legends, and a line for the symbols of the other layers."""
    layers = [own for layer in layers for own in (layer, *layer.parts)]
    keys = dict.fromkeys(layer.key for layer in layers if layer.key)
    symbols = dict.fromkeys(filter(None, map(_symbol, layers)))
    return [*keys, *[key_html("", symbols)] * bool(symbols)]


def _symbol(layer: MapLayer) -> str:
    colour = layer.style.get("color")
    if layer.symbol is None and isinstance(colour, str):
        return swatch(layer.name, colour)
    return layer.symbol or ""


def _details(frame: gpd.GeoDataFrame) -> dict[str, Any]:
    """A few columns under the pointer, and all of them on a click."""
    if frame.shape[1] - 1 <= _MOST_IN_A_TOOLTIP:
        return {}
    return {"tooltip": _MOST_IN_A_TOOLTIP, "popup": True}


def _named_places(layer: MapLayer) -> list[tuple[float, float, str, bool]]:
    names = pd.Series(layer.names).fillna("").astype(str).to_numpy()
    rows = np.flatnonzero((names != "") & (layer.frame.count_coordinates() > 0))[::-1][:_MOST_NAMES]
    spots = shapely.get_coordinates(shapely.point_on_surface(layer.frame.geometry.array[rows]))
    labels = (as_text(" ".join(shorten(name, 30).split())) for name in names[rows])
    places = zip(spots.tolist(), labels, strict=True)
    return [(y, x, label, layer.is_numbered) for (x, y), label in places]


def _rounded(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """To six digits, for the tooltips. Whole numbers may be identifiers, and stay as they are."""
    frame = frame.copy()
    for name in frame.select_dtypes("float64"):
        frame[name] = frame[name].map(lambda x: float(f"{x:.6g}") if x % 1 else x, "ignore")
    return frame


def _with_shapes(layers: Sequence[MapLayer]) -> list[MapLayer]:
    shown = (layer for layer in layers if layer.image or has_shapes(layer.frame))
    return [replace(layer, parts=_with_shapes(layer.parts)) for layer in shown]


def _on_the_web(layers: list[MapLayer]) -> list[MapLayer]:
    """In degrees, with edges where they were, and in one piece across the antimeridian."""
    if (crs := layers[0].frame.crs) is None or is_local(crs):  # at no known place
        return _changed(layers, lambda frame: frame.set_crs(None, allow_override=True))
    layers = _changed(layers, _in_degrees)
    x = shapely.get_coordinates(layers[0].frame.geometry.array)[:, 0]
    return _changed(layers, _eastward) if np.ptp(x % 360) < np.ptp(x) - 1 else layers


def _changed(layers: Sequence[MapLayer], change: Callable[[Any], Any]) -> list[MapLayer]:
    frames = (layer.frame if layer.image else change(layer.frame) for layer in layers)
    return [
        replace(layer, frame=frame, parts=_changed(layer.parts, change))
        for layer, frame in zip(layers, frames, strict=True)
    ]


def _in_degrees(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    west, south, east, north = frame.total_bounds
    longest = max(east - west, north - south) / 100 or 1
    return reproject_frame(frame.set_geometry(frame.geometry.segmentize(longest)), 4326)


def _eastward(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    moved = frame.geometry.transform(lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return frame.set_geometry(moved)
