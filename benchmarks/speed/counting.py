"""Counting from cold, with default arguments, beside GeoPandas, Shapely and spatstat."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import spatialstein as ss

from . import london
from .measure import Row, faster, measure
from .spatstat import measure_in_r

N = 5_000_000
N_IN_R = 50_000
LAYERS = {"window": london.boroughs, "zones": london.zones}


def ours(kind, make_points, n=N):
    points, polygons = make_points(n), LAYERS[kind]()
    job = ss.estimate_intensity if kind == "window" else ss.zonal_intensity
    return lambda: np.asarray(job(points, polygons).n_points)


def sjoin(kind, predicate, pattern):
    points, polygons = london.points(N, pattern=pattern), LAYERS[kind]()

    def job():
        if predicate == "within":
            zone = gpd.sjoin(points, polygons, predicate=predicate).index_right
        else:
            zone = gpd.sjoin(polygons, points, predicate=predicate).index
        return len(zone) if kind == "window" else np.bincount(zone, minlength=len(polygons))

    return job


def contains_xy():
    (x, y), outline = london.coordinates(N).T.copy(), london.boroughs().union_all()

    def job():
        shapely.prepare(outline)
        return shapely.contains_xy(outline, x, y).sum()

    return job


def in_spatstat():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        london.points(N_IN_R).to_crs(27700).get_coordinates().to_csv(path, index=False)
        setup = f'{london.window_in_r(Path(folder))}\np <- read.csv("{path.as_posix()}")'
        return measure_in_r("sum(inside.owin(p$x, p$y, W))", setup)


def rows():
    tasks = ("window", "in London"), ("zones", "in 1,000 zones, and shrink")
    for (kind, where), pattern in product(tasks, london.PATTERNS):
        mine = measure(ours, kind, partial(london.points, pattern=pattern), repeats=3)
        predicates = "within", "contains", "intersects"
        joins = {name: measure(sjoin, kind, name, pattern) for name in predicates}
        assert all((mine.answer == join.answer).all() for join in joins.values())
        best = min(joins, key=lambda name: joins[name].seconds)
        task = f"Count 5 million {pattern} points {where}"
        yield faster(task, mine, f"`sjoin`, {best}", joins[best], 5)

    mine, theirs = (
        measure(ours, "window", london.coordinates, repeats=5),
        measure(contains_xy, repeats=5),
    )
    assert mine.answer == theirs.answer
    yield faster(
        "Count 5 million in London, from arrays", mine, "prepared `contains_xy`", theirs, 5
    )

    mine, theirs = measure(ours, "window", london.points, N_IN_R), in_spatstat()
    assert theirs is None or theirs.answer == [mine.answer]
    yield Row("Count 50,000 points in London", mine, "spatstat's `inside.owin`", theirs, "", None)
