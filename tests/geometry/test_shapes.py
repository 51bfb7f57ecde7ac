import gc

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import MultiPolygon, Polygon, box

from spatialstein._geometry.shapes import make_points, repair_polygon


@pytest.mark.parametrize("collecting", [False, True])
def test_the_collector_is_left_as_it_was_found(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        assert make_points(np.array([[1.0, 2]])).tolist() == [shapely.Point(1, 2)]
        with pytest.raises(ValueError, match="reshape"):
            make_points(np.zeros(3))
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


LOOP = [(0, 0), (3, 0), (3, 3), (1, 3), (1, 1), (4, 1), (4, 4), (0, 4)]


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (MultiPolygon([box(0, 0, 2, 2), box(1, 1, 3, 3)]), 7),
        (MultiPolygon([box(0, 0, 2, 2), box(0, 0, 2, 2)]), 4),
        (MultiPolygon([box(1, 1, 4, 4), box(0, 0, 5, 5), box(2, 2, 3, 3)]), 25 - 9 + 1),
        (Polygon(LOOP), 15),
        (
            Polygon(box(0, 0, 4, 4).exterior, [box(1, 1, 3, 2).exterior, box(2, 1, 3, 3).exterior]),
            13,
        ),
        (Polygon([(0, 0), (2, 0), (2, 2), (5, 5), (2, 2), (0, 2)]), 4),
    ],
    ids=["overlap", "copy", "nested", "loop", "overlapping holes", "spike"],
)
def test_the_meant_area_is_kept(shape, area):
    assert not shape.is_valid
    assert repair_polygon(shape).area == area


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=4, max_size=10))
def test_any_ring_becomes_a_valid_polygon_within_its_hull(vertices):
    shape = repair_polygon(Polygon([*vertices, vertices[0]]))
    assert shape.is_valid
    assert shape.geom_type in ("Polygon", "MultiPolygon")
    assert shape.difference(shapely.multipoints(np.array(vertices)).convex_hull).area < 1e-9
