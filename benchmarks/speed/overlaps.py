"""Catchments that overlap, so that each point is counted in many."""

import geopandas as gpd
import numpy as np

import spatialstein as ss

from . import london
from .measure import Row, faster, measure


def layers(n_points, n_zones, pattern):
    centres = london.points(n_zones, seed=0).to_crs(27700)
    points = london.points(n_points, pattern=pattern).to_crs(27700)
    return points, gpd.GeoDataFrame(geometry=centres.buffer(5000))


def ours(*sizes):
    points, zones = layers(*sizes)
    return lambda: ss.zonal_intensity(points, zones, method="count").n_points.to_numpy()


def sjoin(*sizes):
    points, zones = layers(*sizes)
    return lambda: np.bincount(gpd.sjoin(zones, points).index, minlength=len(zones))


def rows():
    for pattern in london.PATTERNS:
        mine, theirs = (measure(job, 100_000, 1000, pattern) for job in (ours, sjoin))
        assert (mine.answer == theirs.answer).all()
        task = f"100,000 {pattern} points in 1,000 catchments of 5 km"
        yield faster(task, mine, "`sjoin`", theirs, 1)
        mine = measure(ours, 500_000, 5000, pattern)
        yield Row("500,000 in 5,000", mine, "", None, "1 GB", mine.megabytes < 1000)
