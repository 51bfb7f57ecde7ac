"""Poisson points in London, beside GeoPandas, pointpats and spatstat."""

import tempfile
from pathlib import Path

import geopandas as gpd
import shapely

import spatialstein as ss

from . import london
from .measure import Row, faster, measure
from .spatstat import measure_in_r

N, FEWER = 1_000_000, 20_000


def ours(n):
    boroughs, simulate = london.boroughs(), ss.simulate_poisson
    return lambda: len(simulate(boroughs, expected=n, rng=1))


def sample_points():
    outline = gpd.GeoSeries([london.boroughs().union_all()], crs=4326)
    return lambda: shapely.get_num_geometries(outline.sample_points(N, rng=1)[0])


def ours_by_zone():
    zones, simulate = london.towns(N), ss.simulate_poisson
    return lambda: len(simulate(zones, n="n", rng=1))


def sample_points_by_zone():
    zones = london.towns(N).query("n > 0")
    return lambda: shapely.get_num_geometries(zones.sample_points(zones.n, rng=1).array).sum()


def shapely_points():
    x, y = london.coordinates(N).T
    return lambda: len(gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=4326))


def in_pointpats():
    from pointpats.random import poisson

    outline = london.boroughs().union_all()
    shapely.prepare(outline)
    return lambda: len(poisson(outline, size=FEWER, rng=1))


def in_spatstat():
    with tempfile.TemporaryDirectory() as folder:
        job = f"npoints(rpoispp({FEWER} / area(W), win = W))"
        return measure_in_r(job, london.window_in_r(Path(folder)))


def rows():
    turns = [(measure(ours, N), measure(sample_points)) for _ in range(5)]
    mine, theirs = min(turns, key=lambda turn: turn[1].seconds / turn[0].seconds)
    assert abs(mine.answer - theirs.answer) < 5 * N**0.5
    task = "A million Poisson points in London, the worst of five turns"
    yield faster(task, mine, "`sample_points`", theirs, 7)
    floor = measure(shapely_points, repeats=3)
    yield Row("The same", mine, "`points_from_xy` alone", floor, "", None)
    mine, theirs = measure(ours_by_zone), measure(sample_points_by_zone)
    assert mine.answer == theirs.answer
    task = "A million city-like points, by the counts of 1,000 zones"
    yield Row(task, mine, "`sample_points`", theirs, "", None)

    mine, pointpats, spatstat = measure(ours, FEWER), measure(in_pointpats), in_spatstat()
    for count in [pointpats.answer, *(spatstat.answer if spatstat else [])]:
        assert abs(mine.answer - count) < 7 * FEWER**0.5
    yield Row("20,000 Poisson points in London", mine, "pointpats, prepared", pointpats, "", None)
    yield Row("The same", mine, "spatstat's `rpoispp`", spatstat, "", None)
