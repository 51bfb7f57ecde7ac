"""Interactive maps, through GeoPandas and Folium."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._crs.systems import is_local, reproject_frame
from .._utils.formatting import shorten
from .._utils.notes import InputError
from .html import heading
from .layers import MapLayer
from .swatches import OPACITY, drawn_swatches, key_html, swatch
from .text import Report
from .webpage import STATIC, Page, as_text

if TYPE_CHECKING:
    from folium import Map

_COLOURING = {
    *("column", "cmap", "vmin", "vmax", "scheme", "k", "classification_kwds", "categorical"),
    *("categories", "missing_kwds", "legend_kwds"),
}
_POSITIONAL = ("column", "cmap", "color", "m", "tiles", "attr", "tooltip", "popup", "highlight")
_POPUP = {"max_height": 240, "max_width": 280, "localize": False}
_MOST_IN_A_TOOLTIP, _MOST_NAMES = 6, 5000


def explore_layers(layers: Sequence[MapLayer], report: Report, **options: Any) -> "Map":
    """`options` are those of GeoPandas's `explore`, for the map and the result's own layers."""
    _check_installed()
    import folium

    if not (layers := _with_shapes(layers)):
        raise InputError("This result has nothing to put on a map. Its plot() draws it.")
    if not isinstance(canvas := options.pop("m", None), folium.Map | None):
        raise InputError(f"A result goes on a Folium map, and not on a {type(canvas).__name__}.")
    layers, has_key = _restyled(_on_the_web(layers), options), options.get("legend", True)
    groups: list[tuple[str, Any]] = []
    for layer in layers:
        switch = {"control": False, "show": not groups} if layer.n_groups else {}
        canvas, drawn = _add(layer, canvas, {"name": as_text(layer.name), **switch})
        groups += [(layer.name, drawn)] * bool(layer.n_groups)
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


def explore_frame(frame: gpd.GeoDataFrame, *arguments: Any, **options: Any) -> Any:
    """GeoPandas's own map, on a page that stands alone."""
    _check_installed()
    import folium

    options = dict(**dict(zip(_POSITIONAL[: len(arguments)], arguments, strict=True)), **options)
    column, asked = options.get("column"), options.get("legend_kwds", {})
    # Only GeoPandas's own legend knows its other settings.
    is_ours = asked.keys() <= {"caption"} and isinstance(options.get("m"), folium.Map | None)
    has_key = is_ours and column is not None and options.get("legend", True)
    canvas, drawn = _draw(frame, options | {"legend": False} if has_key else options)
    if has_key and drawn is not None:
        key = _drawn_key(frame, _colours(drawn), options)
        Page.of(canvas).heading.append(key)
    return canvas


def _add(layer: MapLayer, canvas: Any, switch: dict[str, Any]) -> tuple[Any, Any]:
    """The map, which the first layer makes, and the layer on it."""
    import folium

    if layer.image is None:
        style = {**switch, "popup_kwds": _POPUP, **_details(layer.frame), **deepcopy(layer.style)}
        return _draw(_rounded(layer.frame), style | {"m": canvas})
    group = folium.FeatureGroup(**switch).add_to(canvas)
    folium.raster_layers.ImageOverlay(*layer.image, opacity=OPACITY, pixelated=False).add_to(group)
    return canvas, group


def _draw(frame: gpd.GeoDataFrame, options: dict[str, Any]) -> tuple[Any, Any]:
    """The map and its new layer, on which the text of attributes stays text."""
    import folium

    safe, options = gpd.GeoDataFrame(frame).reset_index(drop=True), dict(options)
    for name in safe.select_dtypes(exclude=["geometry", "number", "bool", "category"]):
        safe[name] = safe[name].astype(object).map(as_text, na_action="ignore")
    for name in safe.select_dtypes("category"):
        safe[name] = safe[name].cat.rename_categories(as_text)
    safe = safe.rename(columns=as_text).set_geometry(as_text(frame.geometry.name))
    for option in {"column", "tooltip", "popup", "categories"} & set(options):
        options[option] = _as_names(options[option])
    for option in {"column", "color"} & set(options):
        if isinstance(options[option], pd.Series):  # by the index that is gone
            options[option] = options[option].to_numpy()
    is_new, is_placed = options.get("m") is None, frame.crs is not None
    has_background = is_new and is_placed and "tiles" not in options
    canvas = safe.explore(**{"tiles": None, "control_scale": is_placed, **options})
    layers = [own for own in canvas._children.values() if isinstance(own, folium.GeoJson)]
    drawn = layers[-1] if _has_shapes(frame) else None
    if is_new:  # Folium leaves the limits of the zoom to the tiles
        low, high = options.get("min_zoom", 0 if is_placed else -40), options.get("max_zoom", 19)
        if not options.get("tiles"):
            canvas.options |= {"minZoom": low, "maxZoom": high}
        if not {"zoomSnap", "zoom_snap"} & set(canvas.options):
            canvas.options["zoomSnap"] = 0.25
        if any(isinstance(own, folium.FitBounds) for own in canvas._children.values()):
            del canvas.options["zoom"]  # or the page opens by flying from there
    top = canvas
    while not isinstance(top, folium.Map | None):
        top = top._parent
    if has_background:
        Page.of(canvas).call("addBackground", canvas.get_name())
    if top is not None and drawn is not None:
        Page.of(top).call("decodeDetails", drawn.get_name())
    return canvas, drawn


def _restyled(layers: list[MapLayer], options: dict[str, Any]) -> list[MapLayer]:
    """With the user's options on the lowest layer, or on the lowest ones that have values."""
    own = [layer for layer in layers if layer.column] or layers[:1]
    if colouring := {name: options[name] for name in _COLOURING & set(options)}:
        own = _recoloured(own, {"column": own[0].column, **colouring})
    options = {name: value for name, value in options.items() if name not in colouring}
    if "color" in options and own[0].column:
        own = [replace(layer, key="") for layer in own]
    return [replace(layer, style=layer.style | options) for layer in own] + layers[len(own) :]


def _recoloured(layers: list[MapLayer], options: dict[str, Any]) -> list[MapLayer]:
    """By GeoPandas, and all the groups together, so that one key holds for them."""
    if not len(options["column"]):
        unused = min(options.keys() - {"column"})
        raise InputError(f"This result's colours are fixed. Leave out {unused}.")
    if options.get("legend_kwds", {}).keys() - {"caption"}:
        raise InputError("Of this map's legend, only the caption can be set. Or name a column.")
    frame = pd.concat([layer.frame for layer in layers], ignore_index=True)
    colours = _colours(_draw(frame, {**options, "legend": False})[1])
    key, ends = _drawn_key(frame, colours, options), np.cumsum([len(own.frame) for own in layers])
    parts = np.split(colours.reindex(frame.index).to_numpy(), ends[:-1])
    return [
        replace(layer, style=layer.style | {"color": part}, key=key)
        for layer, part in zip(layers, parts, strict=True)
    ]


def _colours(drawn: Any) -> pd.Series:
    """Those of a Folium layer, by the number of the row."""
    features = drawn.data["features"]
    colours = [drawn.style_function(feature).get("fillColor") for feature in features]
    return pd.Series(colours, [int(feature["id"]) for feature in features], object)


def _drawn_key(frame: pd.DataFrame, colours: pd.Series, options: dict[str, Any]) -> str:
    column = options["column"]
    is_name = not pd.api.types.is_list_like(column)
    values = pd.Series(frame[column] if is_name else column).reset_index(drop=True)
    title = options.get("legend_kwds", {}).get("caption", column if is_name else "")
    return key_html(title, drawn_swatches(values[colours.index], colours, options))


def _keys(layers: Sequence[MapLayer]) -> list[str]:
    """The legends, and a line for the symbols of the other layers."""
    layers = [own for layer in layers for own in (layer, *layer.parts)]
    keys = dict.fromkeys(layer.key for layer in layers if layer.key)
    symbols = dict.fromkeys(filter(None, map(_symbol, layers)))
    return [*keys, *[key_html("", symbols)] * bool(symbols)]


def _symbol(layer: MapLayer) -> str:
    colour = layer.style.get("color")
    if layer.symbol is None and not layer.n_groups and isinstance(colour, str):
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


def _as_names(value: Any) -> Any:
    if isinstance(value, list):
        return [as_text(name) if isinstance(name, str) else name for name in value]
    return as_text(value) if isinstance(value, str) else value


def _check_installed() -> None:
    if not (find_spec("folium") and find_spec("mapclassify")):
        raise InputError("explore() needs two more packages: pip install folium mapclassify.")
    if not STATIC.is_dir():
        raise InputError("The QGIS plugin has no interactive maps. Install the package with pip.")


def _rounded(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """To six digits, for the tooltips. Whole numbers may be identifiers, and stay as they are."""
    frame = frame.copy()
    for name in frame.select_dtypes("float64"):
        frame[name] = frame[name].map(lambda x: float(f"{x:.6g}") if x % 1 else x, "ignore")
    return frame


def _has_shapes(frame: gpd.GeoDataFrame) -> bool:
    return bool((~frame.geometry.isna() & ~frame.geometry.is_empty).any())


def _with_shapes(layers: Sequence[MapLayer]) -> list[MapLayer]:
    shown = (layer for layer in layers if layer.image or _has_shapes(layer.frame))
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
