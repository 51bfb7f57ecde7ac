import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import MultiPolygon, Point, box

from spatialstein._geometry.coverage import nodes_in, share_within

ISLANDS = MultiPolygon([box(0, 0, 4, 4) - box(1, 1, 3, 2), box(1.5, 1.2, 2, 1.7), box(6, 1, 7, 5)])
HALVES = st.integers(-4, 16).map(lambda n: n / 2)  # often on a vertex, or in line with an edge


@given(HALVES, HALVES, st.one_of(st.floats(1e-3, 12), st.integers(1, 8)))
def test_it_is_the_area_that_geos_finds(x, y, radius):
    clipped = ISLANDS & Point(x, y).buffer(radius, quad_segs=1024)
    assert share_within(ISLANDS, np.array([x, y]), radius) == pytest.approx(
        clipped.area / ISLANDS.area, abs=3e-6
    )


def test_a_ring_of_48_000_vertices_far_from_the_origin():
    centre = np.array([5e5, 6e6])
    ring = Point(centre).buffer(2, quad_segs=6000) - Point(centre).buffer(1, quad_segs=6000)
    assert shapely.get_num_coordinates(ring) > 48_000
    shares = [share_within(ring, centre, radius) for radius in (0, 0.5, 1.5, 3)]
    assert shares == pytest.approx([0, 0, 1.25 / 3, 1], abs=1e-7)


def test_a_centre_far_away_cuts_straight():
    assert share_within(box(0, 0, 1, 1), np.array([-1e7, 0.5]), 1e7 + 0.3) == pytest.approx(0.3)


@pytest.mark.parametrize(
    "polygon",
    [
        shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 3, 2),
        shapely.LineString([(0, 0), (100, 70)]).buffer(0.5),
        shapely.MultiPoint([(0, 0), (1e6, 1e5)]).buffer(1),
    ],
)
def test_nodes_lie_inside_and_give_the_area_and_the_centroid(polygon):
    nodes, areas = nodes_in(polygon, 300)
    assert len(nodes) < 1500
    assert shapely.intersects_xy(polygon, *nodes.T).all()
    assert areas.sum() == pytest.approx(polygon.area)
    assert areas @ nodes / areas.sum() == pytest.approx(polygon.centroid.coords[0], rel=1e-3)
