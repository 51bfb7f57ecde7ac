import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialstein as ss
from spatialstein import hulls

from .cases import in_box, norm


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([0.1, 0.15, 0.3, 2]))
def test_the_hull_is_what_buffering_out_and_in_leaves(seed, radius):
    points = np.random.default_rng(seed).random((60, 2))
    grown = shapely.union_all(shapely.buffer(shapely.points(points), radius, quad_segs=128))
    centres = shapely.get_parts(shapely.box(-9, -9, 9, 9) - grown)
    outside = centres[shapely.area(centres).argmax()]
    expected = shapely.box(0, 0, 1, 1) - outside.buffer(radius, 128)
    touched = shapely.distance(outside, shapely.points(points)) < radius * (1 + 1e-7)
    hull = hulls.Concave(radius)
    assert (hull.region(points) ^ expected).area < 2e-3 * radius
    assert hull.generates(points).tolist() == touched.tolist()
    assert hull.measure(hull.generator(points)) == pytest.approx(hull.region(points).area)


def test_a_square_less_four_segments():
    corners = [(0, 0), (2, 0), (2, 2), (0, 2)]
    segment = 2 * (np.pi / 3 - np.sqrt(3) / 2)
    result = hulls.estimate(hulls.Concave(2), [*corners, (1, 1), (0, 0)], intensity=2)
    assert result.on_hull == pytest.approx(4 - 4 * segment, rel=2e-3)
    assert result.estimate - result.on_hull == pytest.approx(2.5)


def test_a_hole_is_cut_out_only_where_one_is_known():
    ring = in_box(np.random.default_rng(1), 200, (-1, -1), (1, 1), lambda p: norm(p) > 0.5)
    centre = shapely.Point(0, 0)
    assert hulls.Concave(0.2).region(ring).contains(centre)
    assert hulls.Concave(0.2, holes=[(0.1, 0)]).region(ring).distance(centre) > 0.45
    with pytest.raises(ss.InputError, match="does not fit"):
        hulls.Concave(0.2, holes=[(0.45, 0)]).generator(ring)


@pytest.mark.parametrize("points", [[], [(1, 1)], [(0, 0), (1, 1), (2, 2)]])
def test_points_with_no_area_are_all_in_the_generator(points):
    assert hulls.estimate(hulls.Concave(5), points, intensity=1).estimate == len(points)
