"""One frame on a Folium map, as GeoPandas draws it, but safe for text and with no links."""

from importlib.util import find_spec
from typing import Any

import geopandas as gpd
import pandas as pd

from .._utils.notes import InputError
from .swatches import drawn_swatches, key_html
from .webpage import Page, as_text

_POSITIONAL = ("column", "cmap", "color", "m", "tiles", "attr", "tooltip", "popup", "highlight")


def explore_frame(frame: gpd.GeoDataFrame, *arguments: Any, **options: Any) -> Any:
    """GeoPandas's own map, on a page that stands alone."""
    check_installed()
    import folium

    options = dict(**dict(zip(_POSITIONAL[: len(arguments)], arguments, strict=True)), **options)
    column, asked = options.get("column"), options.get("legend_kwds", {})
    # Only GeoPandas's own legend knows its other settings.
    is_ours = asked.keys() <= {"caption"} and isinstance(options.get("m"), folium.Map | None)
    has_key = is_ours and column is not None and options.get("legend", True)
    canvas, drawn = draw_frame(frame, options | {"legend": False} if has_key else options)
    if has_key and drawn is not None:
        key = drawn_key(frame, drawn_colours(drawn), options)
        Page.of(canvas).heading.append(key)
    return canvas


def draw_frame(frame: gpd.GeoDataFrame, options: dict[str, Any]) -> tuple[Any, Any]:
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
    drawn = layers[-1] if has_shapes(frame) else None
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


def drawn_colours(drawn: Any) -> pd.Series:
    """Those of a Folium layer, by the number of the row."""
    features = drawn.data["features"]
    colours = [drawn.style_function(feature).get("fillColor") for feature in features]
    return pd.Series(colours, [int(feature["id"]) for feature in features], object)


def drawn_key(frame: pd.DataFrame, colours: pd.Series, options: dict[str, Any]) -> str:
    column = options["column"]
    is_name = not pd.api.types.is_list_like(column)
    values = pd.Series(frame[column] if is_name else column).reset_index(drop=True)
    title = options.get("legend_kwds", {}).get("caption", column if is_name else "")
    return key_html(title, drawn_swatches(values[colours.index], colours, options))


def _as_names(value: Any) -> Any:
    if isinstance(value, list):
        return [as_text(name) if isinstance(name, str) else name for name in value]
    return as_text(value) if isinstance(value, str) else value


def check_installed() -> None:
    if not (find_spec("folium") and find_spec("mapclassify")):
        raise InputError("explore() needs two more packages: pip install folium mapclassify.")


def has_shapes(frame: gpd.GeoDataFrame) -> bool:
    return bool((~frame.geometry.isna() & ~frame.geometry.is_empty).any())
