import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, MultiPolygon, Point, Polygon, affinity, box

from spatialstein._geometry.covariance import SetCovariance, set_covariance
from spatialstein._geometry.coverage import coverage_images
from spatialstein._geometry.shapes import directed_edges, polygons_in


def overlap(shape, lags):
    return np.array([shape.intersection(affinity.translate(shape, *lag)).area for lag in lags])


def in_rectangle(r, length, width):
    """The closed form for the mean over all directions, for r up to the length."""
    angle = np.arcsin(np.minimum(1, width / r))
    sine, cosine = np.sin(angle), np.cos(angle)
    total = (
        length * width * angle - r * (width * sine + length * (1 - cosine)) + (r * sine) ** 2 / 2
    )
    return total * 2 / np.pi


@pytest.mark.parametrize(
    "shape",
    [
        Point(5e5, 4e6).buffer(1).difference(box(5e5, 4e6, 5e5 + 0.4, 4e6 + 0.3)),
        MultiPolygon([box(x, y, x + 1, y + 2) for x, y in [(0, 0), (1e6, 3e6), (2e6, 1e6)]]),
    ],
    ids=["hole", "far islands"],
)
def test_against_overlay(shape):
    lags = np.random.default_rng(0).normal(size=(40, 2)) * np.geomspace(1e-4, 1, 40)[:, None]
    assert SetCovariance(shape).at(lags) == pytest.approx(
        overlap(shape, lags), abs=shape.area / 100
    )


def test_a_thin_diagonal_strip():
    covariance = SetCovariance(affinity.rotate(box(0, 0, 1e4, 1), 30))
    along, across = np.array([[3**0.5, 1], [-1, 3**0.5]]) / 2
    lags = [0 * along, 500 * along + 0.5 * across, 0.25 * across, 9 * along + 2 * across]
    assert covariance.at(lags) == pytest.approx([1e4, 4750, 7500, 0], rel=0.01)
    r = np.geomspace(0.01, 500, 30)
    assert covariance.around(r) == pytest.approx(in_rectangle(r, 1e4, 1), rel=0.01)


def test_a_thin_bent_strip():
    river = LineString([(0, 0), (3e3, 4e3), (8e3, 4e3)]).buffer(0.5, cap_style="flat")
    r = np.geomspace(0.1, 6, 20)
    assert SetCovariance(river).around(r) == pytest.approx(in_rectangle(r, 1e4, 1), rel=0.025)


def test_the_distance_between_two_points_of_a_square():
    r = np.array([0, 0.001, 0.1, 0.5, 1])
    covariance = set_covariance(box(0, 0, 1, 1))
    assert covariance.within(r) == pytest.approx(np.pi * r**2 - 8 * r**3 / 3 + r**4 / 2, rel=2e-3)
    assert covariance.within([9.0]) == pytest.approx(1, rel=2e-3)
    assert covariance.around([0, 9]).tolist() == [1, 0]
    assert covariance is set_covariance(box(0, 0, 1, 1))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 16), st.integers(0, 16)), min_size=3, max_size=6))
def test_pixels_hold_exact_areas(corners):
    shape = shapely.make_valid(Polygon(np.array(corners) / 4))
    x, y = np.mgrid[:4, :4]
    exact = shapely.area(shapely.intersection(shape.buffer(0), shapely.box(x, y, x + 1, y + 1)))
    start, end, _ = directed_edges(polygons_in(shape))
    assert pytest.approx(exact, abs=1e-9) == coverage_images(start, end, (1, 4, 4))[0].T
