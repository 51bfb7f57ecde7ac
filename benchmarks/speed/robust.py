"""Blocks, the kernel variance and the scan, beside the plain ways of doing a part of each."""

import numpy as np
import shapely
from scipy.spatial import KDTree

import spatialstein as ss

from . import london
from .measure import Row, measure

TILINGS = (9, 16, 25, 36, 49)


def tilings():
    boroughs, cut = ss.datasets.load("london_boroughs"), ss.equal_area_blocks
    return lambda: [len(cut(boroughs, n)) for n in TILINGS]


def overlaid_grids():
    boroughs = ss.datasets.load("london_boroughs")

    def job():
        for n in TILINGS:
            london = boroughs.union_all()
            x, y = np.linspace(*np.reshape(london.bounds, (2, 2)), round(n**0.5) + 1).T
            shapely.intersection(shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]), london)

    return job


def clustered(n, pattern):
    boroughs = london.boroughs()
    if pattern == "even":
        return ss.simulate_cluster(boroughs, expected=n, rng=1), boroughs
    return london.points(n, pattern=pattern), boroughs


def kernel(*case):
    (points, boroughs), estimate = clustered(*case), ss.estimate_intensity
    return lambda: estimate(points, boroughs, variance="kernel").bandwidth


def close_pairs(bandwidth, *case):
    points, _ = clustered(*case)
    xy = points.to_crs(27700).get_coordinates().to_numpy()
    return lambda: (tree := KDTree(xy)).count_neighbors(tree, bandwidth)


def damaged(name, n, pattern):
    boroughs, estimate = london.boroughs(), getattr(ss, name)
    points = london.points(n, pattern=pattern)
    points = points.drop(points.sindex.query(boroughs.geometry[0], "covers"))
    return lambda: estimate(points, boroughs).intensity


def rows():
    mine = measure(tilings)
    yield Row(
        "Five tilings of London's boroughs in equal-area blocks",
        mine,
        "Shapely's overlay of five plain grids, whose cells are not equal",
        measure(overlaid_grids),
        "2 s",
        mine.seconds < 2,
    )
    for pattern in london.PATTERNS:
        mine = measure(kernel, 100_000, pattern)
        yield Row(
            f"The kernel variance of 100,000 clustered points, {pattern}",
            mine,
            "SciPy's `KDTree`, only to count the pairs within the bandwidth",
            measure(close_pairs, mine.answer, 100_000, pattern),
            "5 s",
            mine.seconds < 5,
        )
        count = measure(damaged, "estimate_intensity", 1_000_000, pattern)
        for name in ("median_intensity", "trimmed_intensity"):
            task = f"`{name}` of a million {pattern} points, with a borough missing"
            mine = measure(damaged, name, 1_000_000, pattern)
            yield Row(task, mine, "Our plain count", count, "", None)
