"""Heat maps as images on an interactive map."""

from dataclasses import replace
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from .._crs.systems import is_local, reproject
from .._data.region import Region
from .._report.key import MOST_PLACES
from .._report.layers import MOST_LAYERS, MapLayer, ground_layer, numbered_layer, shape_layer
from .._report.legends import SIGNAL_COLOURS
from .._report.swatches import key_html, legend_swatches, swatch
from .._utils.arrays import Floats
from .figure import outlines_of, shown_bands

if TYPE_CHECKING:
    from .result import Heatmap

_WEB_PIXELS, _WEB_LATITUDE = 1000, 85


def heat_layers(heat: "Heatmap") -> list[MapLayer]:
    """The window, and an image for each group, with what the figure marks on it."""
    region, grid = heat._smoother.region, heat._smoother.grid
    bands, legend = shown_bands(heat, MOST_LAYERS)
    (x, y), bounds = _web_pixels(region)
    inside = region.locator.covers(x, y)
    xy = region.projection.forward(np.column_stack([x, y])[inside])
    colours = [[*bytes.fromhex(colour[1:]), 255] for colour in legend.colours]
    palette = np.array([*colours, [0, 0, 0, 0]], np.uint8)
    blank = [swatch("no cases or controls")] * bool(np.isnan(bands[:, grid.cover > 0]).any())
    key = key_html(legend.title, legend_swatches(legend) + blank * bool(heat._supports))
    layers, n_groups = [ground_layer(region)], len(heat._bands) * (heat.groups is not None)
    for band, (name, own) in zip(bands, heat._each, strict=False):
        classes = np.full(len(x), -1)
        classes[inside] = legend.classify(grid.interpolate(band, xy))
        image = palette[classes].reshape(_WEB_PIXELS, _WEB_PIXELS, 4), bounds
        layer = MapLayer(name, gpd.GeoDataFrame(), key=key, n_groups=n_groups, image=image)
        layers.append(replace(layer, parts=_marks(own, region)))
    return layers


def _marks(heat: "Heatmap", region: Region) -> list[MapLayer]:
    """The outlines and the numbered places of a single map."""
    marks, colour = [], SIGNAL_COLOURS["high"]
    for place, (label, shape) in enumerate(outlines_of(heat).items()):
        shapes = shapely.transform([shape], region.projection.inverse)
        dashes, line = ("6 4", "dashed") if place % 2 else (None, "solid")
        layer = shape_layer(label, shapes, region.crs, colour, fill=False, dashArray=dashes)
        marks.append(replace(layer, symbol=swatch(label, border=f"1.5px {line} {colour}")))
    if (places := heat._places()) is not None:
        shapes = shapely.transform(places.shapes[:MOST_PLACES], region.projection.inverse)
        marks.append(numbered_layer(places.table, shapes, region.crs))
    return marks


def _web_pixels(region: Region) -> tuple[tuple[Floats, Floats], list[list[float]]]:
    """The centres of an image in Web Mercator, in the window's CRS, and its corners in degrees."""
    west, south, east, north = region.shapes[0].bounds
    steps = (np.arange(_WEB_PIXELS) + 0.5) / _WEB_PIXELS
    if region.crs is None or is_local(region.crs):
        x, y = np.meshgrid(west + steps * (east - west), north + steps * (south - north))
        return (x.ravel(), y.ravel()), [[south, west], [north, east]]
    dense = shapely.segmentize(region.shapes[0], max(east - west, north - south) / 100)
    x, y = shapely.get_coordinates(dense).T
    lon, lat = reproject(x, y, region.crs, CRS(4326))
    lon = lon % 360 if np.ptp(lon % 360) < np.ptp(lon) - 1 else lon
    lat = np.clip(lat, -_WEB_LATITUDE, _WEB_LATITUDE)
    top, bottom = np.arcsinh(np.tan(np.radians([lat.max(), lat.min()])))
    rows = np.degrees(np.arctan(np.sinh(top + steps * (bottom - top))))
    x, y = np.meshgrid(lon.min() + steps * np.ptp(lon), rows)
    bounds = [[float(lat.min()), float(lon.min())], [float(lat.max()), float(lon.max())]]
    return reproject(x.ravel(), y.ravel(), CRS(4326), region.crs), bounds
