"""Thirty points in a box of one degree, and eight wards with 75 cases."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

import spatialstein as ss

from ..awkward import quietly

BOX = gpd.GeoSeries([box(-100, 41, -99, 42)], crs=4326)
LON, LAT = np.random.default_rng(5).uniform((-100, 41), (-99, 42), (30, 2)).round(6).T
WARDS = [
    f"Ward {letter},{cases},{people}"
    for letter, cases, people in zip(
        "ABCDEFGH", [3, 9, 14, 7, 12, 5, 17, 8], range(1200, 9000, 1000), strict=True
    )
]


def table(**columns):
    return pd.DataFrame({"lon": LON, "lat": LAT, **columns})


def points(**columns):
    return gpd.GeoDataFrame(
        pd.DataFrame(columns, range(30)), geometry=gpd.points_from_xy(LON, LAT), crs=4326
    )


def saved(path, *lines):
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


def counted(source, **options):
    with quietly():
        return ss.estimate_intensity(source, BOX, **options)


def note(result, code):
    (found,) = (each for each in result.notes if each.code == code)
    return found


def assert_all_points(path):
    """By both routes: whole, and in chunks."""
    with quietly():
        found = ss.read_points(path).get_coordinates()
    np.testing.assert_allclose(found, np.column_stack([LON, LAT]), atol=2e-6, rtol=0)
    assert counted(path).n_points == 30
