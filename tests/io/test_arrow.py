import numpy as np
import pyarrow as pa
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiPoint, Point

from spatialstein._io.arrow import wkb_points

NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.none() | st.tuples(NUMBERS, NUMBERS, NUMBERS), max_size=8),
    st.sampled_from([2, 3]),
    st.sampled_from(["iso", "extended"]),
    st.sampled_from([pa.binary(), pa.large_binary()]),
)
def test_plain_points_come_out_as_shapely_reads_them(rows, dimension, flavor, kind):
    points = [row and Point(row) for row in [(0, 0, 0), *rows, (1, 2, 3)]]
    blobs = shapely.to_wkb(points, output_dimension=dimension, flavor=flavor, byte_order=1)
    expected = shapely.bounds(points[1:])[:, :2]
    np.testing.assert_array_equal(wkb_points(pa.array(blobs, kind)[1:]), expected)


@pytest.mark.parametrize(
    "other",
    [
        shapely.to_wkb(Point(1, 2), byte_order=0),
        shapely.to_wkb(shapely.set_srid(Point(1, 2), 4326), include_srid=True),
        MultiPoint([(1, 2)]).wkb,
        LineString([(1, 2), (3, 4)]).wkb,
        Point(1, 2).wkb[:-1],
    ],
)
def test_anything_else_is_left_to_shapely(other):
    assert wkb_points(pa.array([other, other])) is None
    assert wkb_points(pa.array([Point(0, 0).wkb, other])) is None
