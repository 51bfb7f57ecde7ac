import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import GeometryCollection, LineString, MultiPoint, Point, box

import spatialstein as ss

SQUARE = box(0, 0, 10, 10)
XY = [(1, 1), (2, 3), (20, 1)]


@pytest.mark.parametrize(
    "points",
    [
        XY,
        np.array(XY),
        np.column_stack([XY, [5, 6, 7]]),
        MultiPoint(XY),
        [Point(*xy, 9) for xy in XY],
        gpd.GeoSeries([MultiPoint(XY[:2]), Point(XY[2])], index=["a", "a"]),
        gpd.GeoDataFrame({"at": [GeometryCollection([MultiPoint(XY)])]}, geometry="at"),
        gpd.points_from_xy(*np.transpose(XY)),
        pd.DataFrame(XY, columns=["X", "Y"]),
    ],
)
def test_every_form_of_points(points):
    result = ss.estimate_intensity(points, SQUARE)
    assert (result.n_points, result.n_outside) == (2, 1)


@pytest.mark.parametrize(
    "points",
    [
        np.array([(1, 1), (np.nan, 1), (1, np.inf), (np.nan, np.nan)]),
        gpd.GeoSeries([Point(1, 1), None, Point(), Point(np.nan, 1)]),
        np.ma.masked_equal([(1, 1), (9, 2), (3, 9), (9, 9)], 9),
    ],
)
def test_missing_coordinates_are_left_out_and_counted(points):
    with pytest.warns(ss.SpatialSteinWarning, match="Left out: 3 points with missing"):
        result = ss.estimate_intensity(points, SQUARE)
    assert (result.n_points, result.n_outside) == (1, 0)
    assert any("3 points with missing" in note for note in result.notes)


@pytest.mark.parametrize("points", [[], np.empty((0, 2)), gpd.GeoSeries([])])
def test_an_empty_layer_counts_zero(points):
    result = ss.estimate_intensity(points, SQUARE)
    assert (result.intensity, result.ci_low) == (0, 0)
    assert result.ci_high == pytest.approx(3.689 / 100, rel=1e-4)


def test_an_array_that_may_be_on_its_side():
    with pytest.warns(ss.SpatialSteinWarning, match="read as two points with heights"):
        assert ss.estimate_intensity(np.transpose(XY), SQUARE).n_points == 2


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (gpd.GeoSeries([Point(1, 1), LineString(XY)]), "LineString, first in row 1.*centroid"),
        (SQUARE, "Polygon.*swapped"),
        (ss.Window(SQUARE), "swapped"),
        (np.zeros((2, 50)), r"shape \(2, 50\).*column_stack"),
        (np.arange(4), r"shape \(4,\)"),
        ({"x": 1}, "cannot be this dict"),
        (pd.DataFrame({"a": [1], "b": [2]}), "columns are 'a', 'b'.*, x="),
    ],
)
def test_what_is_no_points(points, message):
    with pytest.raises(ss.InputError, match=message):
        ss.estimate_intensity(points, SQUARE)
