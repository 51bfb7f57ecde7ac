"""Heat maps as images on an interactive map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
import shapely
from pyproj import CRS

from .._crs.systems import geodetic_crs, reproject
from .._data.region import Region
from .._grids.colours import HEAT, RISK, legend_values
from .._grids.figure import as_shades, colour_map
from .._report.explore import as_text
from .._utils.arrays import Floats
from .._utils.formatting import format_number
from .smoother import Smoother

if TYPE_CHECKING:
    from folium import Map

_WEB_PIXELS, _WEB_LATITUDE = 700, 85


def add_overlays(
    canvas: "Map",
    smoother: Smoother,
    bands: Floats,
    names: Sequence[str],
    unit: str,
    *,
    relative: bool,
) -> None:
    """An image for each band, of which the first is shown, and their legend."""
    import folium

    stops = legend_values(bands, relative=relative)
    (x, y), bounds = _web_pixels(smoother.region)
    inside = smoother.region.locator.covers(x, y)
    xy = smoother.region.projection.forward(np.column_stack([x, y])[inside])
    for number, (band, name) in enumerate(zip(bands, names, strict=True)):
        pixels = np.zeros((len(x), 4), np.uint8)
        shades = as_shades(smoother.grid.interpolate(band, xy), stops)
        pixels[inside] = colour_map(relative)(shades, bytes=True)
        image = pixels.reshape(_WEB_PIXELS, _WEB_PIXELS, 4)
        overlay = folium.raster_layers.ImageOverlay(
            image, bounds, name=as_text(name), opacity=0.7, pixelated=False, show=not number
        )
        canvas.add_child(overlay, index=1)  # before the control, which lists what precedes it
    keys = "".join(
        f'<br><span style="color:{colour}">&#9632;</span> {format_number(stop, 2)}'
        for colour, stop in zip((RISK if relative else HEAT)[::-1], stops[::-1], strict=True)
    )
    legend = (
        '<div style="position:absolute; z-index:999; bottom:48px; right:8px; padding:4px 8px; '
        f'background:white; font:13px sans-serif">{as_text(unit)}{keys}</div>'
    )
    cast("folium.Figure", canvas.get_root()).html.add_child(folium.Element(legend))


def _web_pixels(region: Region) -> tuple[tuple[Floats, Floats], list[list[float]]]:
    """The centres of an image in Web Mercator, in the window's CRS, and its corners in degrees."""
    west, south, east, north = region.shapes[0].bounds
    steps = (np.arange(_WEB_PIXELS) + 0.5) / _WEB_PIXELS
    if not is_on_globe(region):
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


def is_on_globe(region: Region) -> bool:
    return region.crs is not None and geodetic_crs(region.crs) is not None
