import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import GeometryCollection, LineString, Point, Polygon, box

import spatialstein as ss

from ..awkward import NEBRASKA_KM2, WINDOWS, band_km2, geodesic_km2, quietly


def test_awkward_areas(awkward):
    assert awkward.window.area() == pytest.approx(awkward.area, rel=1e-5)
    assert awkward.window.geometry.is_valid


@pytest.mark.parametrize("crs", [4326, 3857, 32632, 4807, "ESRI:54009", "EPSG:32632+5773", 4979])
def test_a_box_has_one_area_in_every_crs(crs):
    frame = gpd.GeoSeries([box(10, 60, 10.1, 60.1)], crs=4326).to_crs(crs)
    assert ss.Window(frame).area() == pytest.approx(62.07, rel=1e-4)


@pytest.mark.parametrize("crs", [4269, 3857, 32614, 26852, 5070])
def test_nebraska_has_one_area_in_every_crs(counties, crs):
    assert ss.Window(counties.to_crs(crs)).area() == pytest.approx(NEBRASKA_KM2, rel=1e-5)


@pytest.mark.parametrize("crs", [3857, 8857, 6933, "ESRI:54030", "ESRI:54009", "ESRI:54008"])
def test_countries_on_a_world_map(crs):
    names = ["Fiji", "Russia", "Chile", "Norway"] + ["Antarctica"] * (crs != 3857)
    shapes = gpd.GeoSeries([WINDOWS[name].frame.geometry[0] for name in names], crs=4326)
    with quietly():
        area = ss.Window(shapes.segmentize(0.05).to_crs(crs)).area()
    assert area == pytest.approx(sum(WINDOWS[name].area for name in names), rel=1e-5)


@pytest.mark.parametrize("crs", [3031, 3413, 3832])
def test_a_cut_at_180_in_a_projection_that_closes_it(crs):
    case = WINDOWS[{3031: "Antarctica", 3413: "Russia", 3832: "Fiji"}[crs]]
    with quietly():
        area = ss.Window(case.frame.segmentize(0.05).to_crs(crs)).area()
    assert area == pytest.approx(case.area, rel=1e-5)


def test_a_sphere_stands_for_the_ellipsoid():
    modis = "+proj=sinu +R=6371007.181"
    frame = gpd.GeoSeries([box(10, 60, 10.1, 60.1)], crs=4326).to_crs(modis)
    assert ss.Window(frame).area() == pytest.approx(band_km2(0.1, 60, 60.1), rel=1e-5)


def test_a_rotated_pole():
    rotated = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=40 +lon_0=10 +datum=WGS84"
    frame = gpd.GeoSeries([box(10, 60, 10.1, 60.1)], crs=4326).to_crs(rotated)
    assert ss.Window(frame).area() == pytest.approx(band_km2(0.1, 60, 60.1), rel=1e-5)


def test_a_local_grid_is_measured_in_its_own_unit():
    site = 'LOCAL_CS["site",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
    assert ss.Window(box(0, 0, 10, 10), crs=site).area(area_unit="ft2") == pytest.approx(100)


@given(
    st.floats(-400, 170), st.floats(1e-3, 180), st.floats(-90, 89), st.floats(1e-4, 1)
)  # fmt: skip
def test_any_box_in_degrees_matches_the_closed_form(west, width, south, share):
    north = min(90, south + share * (90 - south))
    window = ss.Window(box(west, south, west + width * 0.999, north), crs=4326)
    assert window.area() == pytest.approx(band_km2(width * 0.999, south, north), rel=2e-5)


@given(st.integers(0, 1000), st.sampled_from([(4326, 20, 0), (3857, 3e6, 4e6), (3413, 2e6, 0)]))
def test_edges_are_straight_in_the_layers_own_crs(seed, setting):
    crs, size, north = setting
    corners = np.random.default_rng(seed).uniform(-size, size, (5, 2)) + np.array([0, north])
    shape = shapely.multipoints(corners).convex_hull
    assert ss.Window(shape, crs=crs).area() == pytest.approx(geodesic_km2(shape, crs), rel=1e-5)


def test_planar_takes_mercator_at_face_value():
    frame = gpd.GeoSeries([box(10, 60, 10.1, 60.1)], crs=4326).to_crs(3857)
    assert ss.Window(frame).area(planar=True) == pytest.approx(frame.area[0] / 1e6)
    assert ss.Window(frame).area(planar=True) == pytest.approx(4 * 62.07, rel=0.01)


def test_planar_converts_feet_and_refuses_degrees():
    window = ss.Window(box(0, 0, 3937, 3937), crs=26852)
    assert window.area(area_unit="m2", planar=True) == pytest.approx(1200**2)
    with pytest.raises(ss.CRSError, match="in degrees"):
        ss.Window(box(0, 0, 1, 1), crs=4326).area(planar=True)


@pytest.mark.parametrize(
    ("unit", "per_km2"),
    [("m2", 1e6), ("ha", 100), ("acre", 247.105381), ("mi2", 0.386102159), ("ft2", 10763910.4)],
)
def test_area_units(nebraska, unit, per_km2):
    assert nebraska.area(area_unit=unit) == pytest.approx(NEBRASKA_KM2 * per_km2, rel=1e-6)


def test_a_bow_tie_is_repaired_with_a_warning():
    with pytest.warns(ss.SpatialSteinWarning, match="Repaired.*Self-intersection") as caught:
        window = ss.Window(Polygon([(0, 0), (4, 4), (4, 0), (0, 4)]))
    assert window.area() == 8
    assert caught[0].filename == __file__
    assert window.notes == (str(caught[0].message),)


def test_rows_with_no_area_are_reported():
    mixed = GeometryCollection([box(0, 0, 1, 1), Point(9, 9)])
    with pytest.warns(ss.SpatialSteinWarning, match="Left out"):
        window = ss.Window(gpd.GeoSeries([mixed, None, box(1, 0, 2, 1), Polygon()]))
    assert window.area() == 2
    assert any("2 rows" in note for note in window.notes)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Polygon(), "no area"),
        (gpd.GeoSeries([], crs=4326), "no area"),
        (Polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (LineString([(0, 0), (1, 1)]), "LineStrings, which have no area"),
        (Point(0, 0), "swapped"),
        (np.zeros((3, 2)), "swapped"),
        (None, "cannot be this NoneType"),
        (box(0, 0, np.inf, 1), "infinite"),
        (gpd.GeoSeries([box(40, -104, 43, -95)], crs=4326), "latitude of -104.*look swapped"),
        (gpd.GeoSeries([box(4e5, 5e6, 5e5, 6e6)], crs=4326), r"CRS \(EPSG:4326\) is wrong"),
        (gpd.GeoSeries([box(0, 0, 1e12, 1e12)], crs=3857), "no place on the globe"),
        (gpd.GeoSeries([box(0, 0, 3e7, 3e7)], crs="ESRI:54009"), "no place on the globe"),
        (gpd.GeoSeries([box(0, 0, 1, 1)], crs=4978), "not the CRS of a map"),
    ],
)
def test_what_is_no_window(source, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Window(source).area()


def test_a_given_crs_overrides_with_a_warning():
    mislabelled = gpd.GeoSeries([box(4e5, 5e6, 5e5, 5.1e6)], crs=4326)
    with pytest.warns(ss.SpatialSteinWarning, match="taken as EPSG:32633 instead"):
        assert ss.Window(mislabelled, crs=32633).area(planar=True) == pytest.approx(1e4)
    with pytest.raises(ss.CRSError, match="'EPSG:0' is not a known CRS"):
        ss.Window(box(0, 0, 1, 1), crs="EPSG:0")


def test_a_window_survives_pickling(nebraska):
    assert pickle.loads(pickle.dumps(nebraska)).area() == nebraska.area()
