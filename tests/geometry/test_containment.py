import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import Polygon, box

from spatialstein._geometry.containment import Locator
from spatialstein._geometry.periodic import PeriodicX
from spatialstein._geometry.shapes import repair_polygon

GRID = np.array([box(i, j, i + 1, j + 1) for i in range(4) for j in range(4)])


def locate(zones, x, y, periodic=None):
    pairs = np.array(Locator(zones, periodic).locate(x, y))
    return pairs[:, np.lexsort(pairs[::-1])]


def zones_of(zones, x, y, periodic=None):
    return locate(np.array(zones), np.array([x], float), np.array([y], float), periodic)[1].tolist()


@given(st.permutations(range(16)))
def test_in_a_tiling_every_point_goes_once_to_its_first_zone(order):
    zones = GRID[list(order)]
    x, y = np.mgrid[0:4.1:0.5, 0:4.1:0.5].reshape(2, -1)
    point, zone = locate(zones, x, y)
    assert point.tolist() == list(range(len(x)))
    assert zone.tolist() == shapely.intersects_xy(zones[:, None], x, y).argmax(axis=0).tolist()


@given(st.integers(0, 1000))
def test_overlapping_zones_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    zones = shapely.buffer(shapely.points(rng.random((8, 2))), rng.uniform(0.05, 0.5, 8))
    x, y = rng.random((2, 200))
    expected = np.nonzero(shapely.intersects_xy(zones, x[:, None], y[:, None]))
    np.testing.assert_array_equal(locate(zones, x, y), expected)


@given(st.integers(0, 1000), st.sampled_from([(1, 0), (1e-3, 5e6), (0.1, -179.9), (1e-4, 100)]))
def test_many_points_get_the_answers_of_geos_on_borders_too(seed, placing):
    rng, (scale, shift) = np.random.default_rng(seed), placing
    rings = shapely.polygons(shift + scale * rng.integers(0, 9, (3, 7, 2)))
    zones = np.array([repair_polygon(ring) for ring in rings])
    lattice = shift + scale * (np.mgrid[-8:73, -8:73].reshape(2, -1).T / 8)
    scattered = shift + scale * rng.uniform(-1, 9, (6000, 2))
    x, y = np.concatenate([lattice, scattered, shapely.get_coordinates(zones), [[np.inf] * 2]]).T
    expected = shapely.intersects_xy(zones[:, None], x, y)
    np.testing.assert_array_equal(Locator(zones).covers(x, y), expected.any(axis=0))
    point, zone = locate(zones, x, y)
    assert expected[zone, point].all()
    off_borders = np.arange(len(lattice), len(lattice) + len(scattered))
    np.testing.assert_array_equal(
        np.bincount(point, minlength=len(x))[off_borders], expected.sum(axis=0)[off_borders]
    )


@pytest.mark.parametrize(
    ("zones", "expected"),
    [
        ([box(0, 0, 1, 1), box(1, 0, 2, 1), box(0, 0, 2, 1)], [0, 2]),
        ([box(0, 0, 2, 1), box(0, 0, 1, 1), box(1, 0, 2, 1)], [0, 1]),
        ([box(0, 0, 1, 1), box(0, 0, 1, 1)], [0, 1]),
        ([Polygon(), box(1, 0, 2, 1), box(0, 0, 1, 1)], [1]),
        ([box(0, 0, 1 + 1e-14, 1), box(1 - 1e-14, 0, 2, 1)], [0]),
    ],
)
def test_a_border_within_an_overlap(zones, expected):
    assert zones_of(zones, 1, 0.5) == expected


@pytest.mark.parametrize("lon", [180, -180, 540])
def test_the_seam_is_one_border(lon):
    east, west, globe = box(179, 0, 180, 1), box(-180, 0, -179, 1), PeriodicX(-180, 360)
    assert zones_of([east, west], lon, 0.5, globe) == [0]
    assert zones_of([west, east], lon, 0.5, globe) == [0]
    assert zones_of([east.union(west)], lon, 0.5, globe) == [0]


@pytest.mark.slow
@pytest.mark.parametrize("periodic", [None, PeriodicX(0, 12)])
@pytest.mark.parametrize("n_points", [3000, 60_000])
def test_deep_overlaps_get_the_pairs_of_the_plain_way(n_points, periodic):
    rng = np.random.default_rng(1)
    west, south = rng.integers(0, 7, (2, 12))
    discs = shapely.buffer(shapely.points(rng.uniform(3, 9, (8, 2))), 3)
    zones = np.array([*shapely.box(west, south, west + 6, south + 3), *discs, shapely.Polygon()])
    x, y = rng.uniform(-1, 13, (2, n_points))
    x[::7], y[::5], x[:3] = x[::7].round(), y[::5].round(), np.nan  # on borders, and on the seam
    locator = Locator(zones, periodic)
    assert len(list(locator.pairs(x, y))) > 20
    found, plain = (
        sorted(zip(*pairs, strict=True))
        for pairs in (locator.locate(x, y), locator._ask_geos(x, y))
    )
    assert found == plain
