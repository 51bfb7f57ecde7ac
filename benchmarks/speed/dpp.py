"""The DPP sampler: a state full of points, how its cost grows, and spatstat's nearest model."""

import shapely

import spatialstein as ss

from . import london
from .measure import Row, measure
from .spatstat import measure_in_r

BESSEL = """
set.seed(1)
largest <- dppparbounds(dppBessel(lambda = 800, sigma = 0, d = 2))["alpha", 2]
model <- dppBessel(lambda = 800, alpha = 0.5 * largest, sigma = 0, d = 2)
"""


def ours(name, expected):
    window = {
        "Nebraska": lambda: ss.datasets.load("nebraska_counties"),
        "square": lambda: shapely.box(0, 0, 1, 1),
        "strip": lambda: shapely.LineString([(0, 0), (2e5, 2e5)]).buffer(2),
    }[name]()
    simulate = ss.simulate_dpp  # imported here, as R's libraries are before its clock starts
    return lambda: len(simulate(window, expected=expected, rng=1))


def by_zone(expected):
    zones, simulate = london.towns(expected), ss.simulate_dpp
    return lambda: len(simulate(zones, expected="n", rng=1))


def rows():
    state, million = measure(ours, "Nebraska", 1e5, repeats=3), measure(ours, "Nebraska", 1e6)
    task = "DPP2, {} points in {}".format
    yield Row(
        task("a million", "Nebraska"),
        million,
        "ours, with 100,000",
        state,
        "100,000 in 40 s and 1 GB; a million in 12 times the time",
        state.seconds < 40 and state.megabytes < 1000 and million.seconds <= 12 * state.seconds,
    )
    towns = measure(by_zone, 1e5)
    yield Row(task("100,000 city-like", "1,000 zones"), towns, "ours, in Nebraska", state, "", None)
    strip = measure(ours, "strip", 1e5)
    yield Row(
        task("100,000", "a diagonal strip of 283,000 by 4"),
        strip,
        "ours, in Nebraska",
        state,
        "at most twice the time",
        strip.seconds <= 2 * state.seconds,
    )
    mine = measure(ours, "square", 800, repeats=3)
    theirs = measure_in_r("npoints(simulate(model, W = square(1)))", BESSEL)
    met = None if theirs is None else theirs.seconds >= 100 * mine.seconds
    yield Row(
        task(800, "a square"), mine, "spatstat's `dppBessel`", theirs, "100 times faster", met
    )
