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


def contains_xy(make_points):
    (x, y), outline = make_points(N).T.copy(), london.boroughs().union_all()

    def job():
        shapely.prepare(outline)
        return shapely.contains_xy(outline, x, y).sum()

    return job


def in_spatstat(make_points):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        make_points(N_IN_R).to_crs(27700).get_coordinates().to_csv(path, index=False)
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

    for pattern, make_xy in london.PATTERNS.items():
        mine = measure(ours, "window", make_xy, repeats=3)
        theirs = measure(contains_xy, make_xy, repeats=3)
        assert mine.answer == theirs.answer
        task = f"Count 5 million {pattern} points in London, from arrays"
        yield faster(task, mine, "prepared `contains_xy`", theirs, 5)

        make_points = partial(london.points, pattern=pattern)
        mine, theirs = measure(ours, "window", make_points, N_IN_R), in_spatstat(make_points)
        assert theirs is None or theirs.answer == [mine.answer]
        task = f"Count 50,000 {pattern} points in London"
        yield Row(task, mine, "spatstat's `inside.owin`", theirs, "", None)
