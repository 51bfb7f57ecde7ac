import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

import spatialstein as ss

from ..awkward import WINDOWS, geodesic_km2, quietly


def ground_areas(blocks, pieces):
    if blocks.crs is None:
        return blocks.area.to_numpy()
    return np.array([geodesic_km2(block, blocks.crs, pieces) for block in blocks.geometry])


def test_awkward_windows_are_cut_into_equal_blocks(awkward):
    blocks, window = ss.equal_area_blocks(awkward.window, 3), awkward.window.geometry
    assert blocks.crs == awkward.frame.crs
    assert blocks.is_valid.all()
    # A geodesic leaves a parallel quickly near a pole, so the check needs more pieces there.
    areas = ground_areas(blocks, 15_000 if awkward.area > 3e6 else 2000)
    assert np.ptp(areas) < 1e-6 * areas.mean()
    np.testing.assert_allclose(blocks.iloc[:, 1], awkward.area / 3, rtol=1e-5)
    assert blocks.union_all().symmetric_difference(window).area < 1e-9 * window.area

    points = ss.simulate_poisson(awkward.window, n=200, rng=1)
    x, y = shapely.get_coordinates(points.geometry.array).T
    holds = shapely.intersects_xy(np.asarray(blocks.geometry.array)[:, None], x, y)
    assert (holds.sum(axis=0) == 1).all()
    with quietly():
        median = ss.median_intensity(points, awkward.window, n_blocks=3)
    assert median._counts[3].tolist() == holds.sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("shape", "crs", "n"),
    [
        (box(10, 60, 10.0002, 60.0001), 4326, 9),
        (box(7e5, 5e6, 7.02e5, 5.001e6) | box(7e5, 5e6, 7.01e5, 5.002e6), 32633, 3),
        (WINDOWS["Fiji"].frame.to_crs(8857).geometry[0], 8857, 4),
        (box(-180, 80, 180, 90), 4326, 4),
        (box(179, -17, 181, -16), 4326, 2),
    ],
    ids=["a small plot", "a cut along an edge", "both rims of a map", "through a pole", "on 180"],
)
def test_hard_cuts(shape, crs, n):
    blocks = ss.equal_area_blocks(ss.Window(shape, crs), n)
    areas = ground_areas(blocks, 20_000 if shape.bounds[3] == 90 else 1000)
    assert blocks.is_valid.all()
    assert np.ptp(areas) < 1e-6 * areas.mean()


@pytest.mark.parametrize(("crs", "planar"), [(None, False), (32633, True), (32633, False)])
def test_a_square_gives_the_grid(crs, planar):
    square = gpd.GeoSeries([box(7e5, 5e6, 7e5 + 700, 5e6 + 700)], crs=crs)
    blocks = ss.equal_area_blocks(square, 49, planar=planar)
    corners = (blocks.bounds.to_numpy() - [7e5, 5e6] * 2).round(1).tolist()
    steps = range(0, 700, 100)
    assert sorted(corners) == [[x, y, x + 100, y + 100] for x in steps for y in steps]


def test_blocks_are_compact(nebraska):
    blocks = ss.equal_area_blocks(nebraska, 25, area_unit="ha")
    hulls = blocks.to_crs(5070).convex_hull
    assert (hulls.length**2 / (blocks.area_ha * 1e4)).max() < 1.4 * 16  # 16 is a square's
    assert "25 blocks of 801,335 ha" in str(blocks)


@pytest.mark.parametrize("n", [0, 2.5, "9", None, 10**9])
def test_bad_numbers(n):
    with pytest.raises(ss.InputError, match=f"n={n!r}"):
        ss.equal_area_blocks(box(0, 0, 1, 1), n)
