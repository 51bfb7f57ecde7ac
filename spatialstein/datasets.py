"""Samples to try things on. Their sources and licences are in ``path("SOURCES.md")``.

Examples
--------
>>> len(load("nebraska_airports")), path("nebraska_airports").name
(194, 'nebraska_airports.csv')
"""

from pathlib import Path

import geopandas as gpd

from ._data.readers import read_points, read_zones
from ._utils.validation import check_choice

__all__ = ["load", "names", "path"]

_POINTS = {
    "nebraska_airports": "nebraska_airports.csv",
    "london_cycle_docks": "london_cycle_docks.geojson",
    "buffalo_fixes": "buffalo_fixes.csv",
    "burkitt_cases": "burkitt_cases.csv",
    "mesa_crimes": "mesa_crimes.gpkg",
    "simulated_crashes": "simulated_crashes.gpkg",
    "simulated_incidents": "simulated_incidents.csv",
    "snow_deaths": "snow_deaths.gpkg",
    "snow_pumps": "snow_pumps.gpkg",
}
_POLYGONS = {
    "nebraska_counties": "nebraska_counties.gpkg",
    "london_boroughs": "london_boroughs.gpkg",
    "hard_windows": "hard_windows.gpkg",
    "nc_sids": "nc_sids.gpkg",
}
_LINES = {"mesa_streets": "mesa_streets.gpkg", "simulated_streets": "simulated_streets.gpkg"}
_FILES = {**_POINTS, **_POLYGONS, **_LINES}
_UNRECORDED_CRS = {"buffalo_fixes": "EPSG:3112", "burkitt_cases": "EPSG:21096"}


def names() -> list[str]:
    """List the samples.

    Returns
    -------
    list of str
        Their names.
    """
    return sorted(_FILES)


def path(name: str) -> Path:
    """Find the file of a sample.

    Parameters
    ----------
    name : str
        One of `names()`, the name of its file, or "SOURCES.md".

    Returns
    -------
    pathlib.Path
        The file, within the installed package.
    """
    check_choice("name", name, [*names(), *_FILES.values(), "SOURCES.md"])
    package = Path(__file__).parent
    # A wheel carries the samples inside the package, and a checkout beside it.
    folder = package / "_samples" if (package / "_samples").is_dir() else package.parent / "data"
    return folder / _FILES.get(name, name)


def load(name: str) -> gpd.GeoDataFrame:
    """Read a sample.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    GeoDataFrame
        The sample, with its CRS.
    """
    check_choice("name", name, names())
    read = read_points if name in _POINTS else read_zones
    return read(path(name), crs=_UNRECORDED_CRS.get(name))
