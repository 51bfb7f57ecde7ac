import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box
from shapely.affinity import rotate

from spatialstein._geometry.bisection import cut_blocks
from spatialstein._geometry.coverage import Cells


@st.composite
def polygons(draw):
    """Stars with holes, in one or several parts."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    stars = []
    for _ in range(draw(st.integers(1, 3))):
        ring = np.exp(2j * np.pi * np.arange(9) / 9) * rng.uniform(0.3, 2, 9) + rng.uniform(-4, 4)
        star = shapely.Polygon(np.column_stack([ring.real, ring.imag]))
        stars.append(star.difference(star.centroid.buffer(0.2, 2)))
    return shapely.union_all(stars)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5, 6, 7, 10, 11])
@pytest.mark.parametrize("degrees", [0, 30])
def test_a_square_gives_the_grid(k, degrees):
    xy = np.random.default_rng(k).random((5000, 2))
    expected, _, _ = np.histogram2d(*xy.T, bins=k, range=[(0, 1), (0, 1)])
    square, points = (
        rotate(g, degrees, (0, 0)) for g in (box(0, 0, 1, 1), shapely.multipoints(xy))
    )
    counts = cut_blocks(square, k * k).counts(shapely.get_coordinates(points))
    assert sorted(counts) == sorted(expected.ravel())


@settings(max_examples=20)
@given(polygons(), st.integers(1, 20))
def test_blocks_are_equal_and_hold_their_own_points(polygon, n):
    blocks = cut_blocks(polygon, n)
    pieces = blocks.pieces(polygon)
    np.testing.assert_allclose(shapely.area(pieces), polygon.area / n, rtol=1e-9)
    xy = shapely.get_coordinates(shapely.point_on_surface(pieces))
    assert blocks.labels(xy).tolist() == list(range(n))


@settings(max_examples=20)
@given(polygons(), st.integers(1, 200))
def test_cells_have_the_areas_of_an_overlay(polygon, n):
    cells = Cells(polygon, n)
    overlay = shapely.area(shapely.intersection(cells.squares(cells.indices), polygon))
    np.testing.assert_allclose(cells.areas, overlay, atol=1e-9)
    assert cells.areas.sum() == pytest.approx(polygon.area, rel=1e-6)
    assert cells.labels(cells.centres).tolist() == list(range(len(cells)))
