import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from shapely import box

import spatialstein as ss

from ..awkward import WGS84, geodesic_km2, quietly
from ..figures import texts
from ..montecarlo import STANDARD_ERRORS, assert_mean

COUNTRIES = ss.datasets.load("hard_windows").set_index("name").geometry


def layer(xy, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(np.reshape(xy, (-1, 2))), crs=crs)


def around(lon, lat, km, n=60, seed=1):
    """Even points in a disc."""
    rng = np.random.default_rng(seed)
    reach = 1000 * km * np.sqrt(rng.random(n))
    return layer(np.transpose(WGS84.fwd([lon] * n, [lat] * n, rng.uniform(0, 360, n), reach)[:2]))


def assert_shapes_are_true(result):
    for shape, area in (result.hull, result.hull_area), (result.geometry, result.area):
        assert shape.is_valid
        measured = shape.area if result.crs is None else geodesic_km2(shape, result.crs, 4000)
        assert measured == pytest.approx(area, rel=2e-5)


def groups_of(region, mean, runs, seed):
    with quietly():
        return ss.simulate_poisson(region, expected=mean, replicates=runs, rng=seed)


def assert_unbiased_and_covering(table, truth):
    errors = table.iloc[:, 1].to_numpy() - truth
    assert_mean(errors, 0)
    assert_mean(errors**2 - table.stderr**2, 0)
    covered = ((table.ci_low <= truth) & (truth <= table.ci_high)).mean()
    assert covered >= 0.95 - STANDARD_ERRORS * np.sqrt(0.95 * 0.05 / len(table))


def test_the_buffalo_hull_and_its_notes():
    with pytest.warns(ss.SpatialSteinWarning) as caught:
        result = ss.estimate_area(ss.datasets.load("buffalo_fixes"), shape="convex")
    assert round(result.hull_area, 2) == 187.12
    *doubts, period = result.notes
    assert sorted(str(warning.message) for warning in caught) == sorted(doubts)
    assert period == "Records of 25 July 2018 to 31 October 2019."
    assert "as in a track" in doubts[0]
    assert "clustered" in doubts[1]
    assert "empty patch" in doubts[2]
    assert_shapes_are_true(result)


def test_plain_coordinates_follow_the_formulas():
    xy = np.random.default_rng(1).random((50, 2))
    qhull, unknown = ConvexHull(xy), ss.estimate_area(xy, shape="convex")
    v, known = len(qhull.vertices), ss.estimate_area(xy, intensity=50, shape="convex")
    assert (unknown.hull_area, unknown.n_vertices) == (pytest.approx(qhull.volume), v)
    assert unknown.area == pytest.approx(qhull.volume * 51 / (51 - v))
    assert unknown.intensity == pytest.approx((50 - v) / qhull.volume)
    assert (known.area, known.stderr) == pytest.approx((qhull.volume + v / 50, v**0.5 / 50))
    assert known.ci_high == pytest.approx(known.area + 1.959964 * known.stderr)
    assert unknown.area_unit == "units2"
    assert_shapes_are_true(unknown)


@pytest.mark.parametrize("crs", [3857, 26852, 32614, 5070, 4269, "ESRI:54009"])
def test_every_crs_gives_the_same_ground_area(crs):
    points = around(-99, 41.5, 300)
    expected, result = ss.estimate_area(points), ss.estimate_area(points.to_crs(crs))
    assert (result.area, result.hull_area) == pytest.approx((expected.area, expected.hull_area))
    assert result.hull.covers(points.to_crs(crs).union_all())
    assert result.geometry.covers(result.hull)
    assert_shapes_are_true(result)


def test_the_hull_has_geodesics_as_edges():
    corners = [(-104, 40), (-95, 40), (-95, 43), (-104, 43)]
    with quietly():
        result = ss.estimate_area(layer(corners))
    geodesic = WGS84.polygon_area_perimeter(*np.transpose(corners))[0] / 1e6
    assert result.hull_area == pytest.approx(geodesic, rel=2e-5)


def test_units_and_planar():
    points = around(10, 60, 5).to_crs(3857)
    result = ss.estimate_area(points)
    assert ss.estimate_area(points, area_unit="ha").area == pytest.approx(100 * result.area)
    flat = ss.estimate_area(points, planar=True, area_unit="m2")
    assert flat.hull_area == pytest.approx(points.union_all().convex_hull.area)
    per_km2 = ss.estimate_area(points, intensity=0.8)
    per_ha = ss.estimate_area(points, intensity=0.008, area_unit="ha")
    assert per_ha.ci_high == pytest.approx(100 * per_km2.ci_high)


def test_points_at_179_east_and_west_give_a_hull_2_degrees_wide():
    with quietly():
        result = ss.estimate_area(layer([(179, -17), (-179, -17), (179, -16), (-179, -16)]))
        elsewhere = ss.estimate_area(layer([(1, -17), (-1, -17), (1, -16), (-1, -16)]))
    west, _, east, _ = shapely.bounds(shapely.get_parts(result.hull)).T
    assert sorted(west) == pytest.approx([-180, 179])
    assert (east - west).sum() == pytest.approx(2)
    assert result.hull_area == pytest.approx(elsewhere.hull_area)
    assert_shapes_are_true(result)


@pytest.mark.parametrize(
    ("lon", "lat", "km", "crs"),
    [
        (180, -17, 200, 4326), (180, -17, 200, 3857), (180, -17, 200, 3832), (180, 30, 900, 8857),
        (180, 55, 300, 3338), (0, 90, 900, 4326), (40, -87, 900, 4326), (40, -87, 900, 3031),
        (0, 90, 2, 4326), (100, 88, 900, 6933), (20, 85, 900, 3857), (20, 0, 5000, 4326),
        (2, 48, 0.01, 4326), (2, 48, 50, 4807),
    ],
)  # fmt: skip
def test_shapes_across_180_round_the_poles_and_of_any_size(lon, lat, km, crs):
    points = around(lon, lat, km)
    result = ss.estimate_area(points.to_crs(crs))
    assert result.area == pytest.approx(ss.estimate_area(points).area, rel=1e-4)
    assert result.area == pytest.approx(np.pi * km**2, rel=0.3)
    assert_shapes_are_true(result)


def test_an_edge_through_the_pole():
    with quietly():
        assert_shapes_are_true(ss.estimate_area(layer([(0, 80), (180, 80), (90, 80), (90, 85)])))
        assert_shapes_are_true(ss.estimate_area(layer([(0, 90), (0, 80), (90, 80), (45, 85)])))


def test_longitudes_in_0_to_360_stay_there():
    points = around(180, 10, 100)
    result = ss.estimate_area(layer(shapely.get_coordinates(points.geometry) % [360, np.inf]))
    assert result.hull.geom_type == "Polygon"
    assert 178 < result.hull.bounds[0] < 180 < result.hull.bounds[2] < 182


@settings(max_examples=15)
@given(st.integers(-180, 180), st.integers(-90, 90), st.sampled_from([1, 100, 2000]))
def test_shapes_are_true_anywhere(lon, lat, km):
    with quietly():
        assert_shapes_are_true(ss.estimate_area(around(lon, lat, km, n=25)))


def test_awkward_windows(awkward):
    points = groups_of(awkward.window, 80, 1, 1)
    with quietly():
        if awkward.area > 5e7:
            with pytest.raises(ss.InputError, match="half of the globe"):
                ss.estimate_area(points)
            return
        result = ss.estimate_area(points, shape="convex")
        total = ss.estimate_integral(points, 2)
    assert result.ci_high > awkward.area
    assert (total.estimate, total.ci_high) == pytest.approx((2 * result.area, 2 * result.ci_high))
    assert_shapes_are_true(result)


@pytest.mark.parametrize(
    ("xy", "words"),
    [
        ([], "there are 0"),
        ([(1, 1), (2, 3)], "there are 2"),
        ([(5, 5)] * 4, "at one spot"),
        ([(5, 5), (6, 7)] * 2, "at two spots"),
        ([(5, y) for y in range(9)], "on one line"),
        ([(x, 50) for x in range(9)], "on one line"),
        ([(x / 10, 50 + x / 30) for x in range(9)], "on one line"),
        ([(178, 50), (179, 50), (-179, 50)], "on one line"),
        ([(0, 0), (120, 10), (-120, -10), (0, 80), (0, -80)], "half of the globe"),
    ],
)
def test_points_with_no_hull(xy, words):
    with pytest.raises(ss.InputError, match=words):
        ss.estimate_area(layer(xy))


def test_a_line_of_another_map_has_no_hull():
    line = layer([(4e5 + 1000 * k, 5e6 + 700 * k) for k in range(20)], 32633)
    with pytest.raises(ss.InputError, match="on one line"):
        ss.estimate_area(line.to_crs(4326))


def test_a_known_point_widens_the_hull_and_is_not_counted():
    result = ss.estimate_area([(0, 1), (1, 0)], inner=shapely.Point(0, 0), intensity=1)
    assert (result.hull_area, result.n_vertices, result.area) == (0.5, 2, 2.5)


def test_points_along_an_edge_are_no_corners_in_any_crs():
    points = layer([(5, 50 + y / 10) for y in range(11)] + [(6, 50.5)])
    with quietly():
        assert {ss.estimate_area(points.to_crs(c)).n_vertices for c in (4326, 3857, 32631)} == {3}


def test_groups_on_several_continents_and_their_file(tmp_path):
    parts = {"kiwi": around(179, -40, 300), "elk": around(10, 60, 50), "few": layer([(0, 0)])}
    parts["line"] = layer([(1, 1), (2, 2), (3, 3)])
    points = pd.concat([part.assign(species=name) for name, part in parts.items()])
    with pytest.warns(ss.SpatialSteinWarning, match="no estimate for 2 of 4 groups"):
        table = ss.estimate_area(points, by="species")
    assert table.species.tolist() == ["elk", "few", "kiwi", "line"]
    assert table.area_km2.isna().tolist() == table.geometry.isna().tolist() == [0, 1, 0, 1]
    assert "at least 3" in table.notes[1]
    assert "one line" in table.notes[3]
    alone = ss.estimate_area(parts["kiwi"])
    row = table.to_frame().drop(columns="species").iloc[[2]].reset_index(drop=True)
    pd.testing.assert_frame_equal(row, alone.to_frame())
    assert table.summary.results[2].hull == alone.hull
    assert ss.write_file(table, tmp_path / "ranges.shp") == ()
    assert list(gpd.read_file(tmp_path / "ranges.shp")) == list(table)
    assert "n/a" in str(table)


def test_a_group_column_named_like_ours_is_kept():
    with pytest.warns(ss.SpatialSteinWarning, match="Your columns were kept"):
        table = ss.estimate_area(around(0, 0, 9).assign(Notes="a"), by="Notes")
    assert (table.Notes[0], table.notes_1[0]) == ("a", "")


def test_no_groups():
    assert ss.estimate_area(layer([], g=[]), by="g").empty


def test_a_convex_region_less_a_real_coastline():
    sea = gpd.GeoSeries([box(108, -9, 122, 3).difference(COUNTRIES["Indonesia"])], crs=4326)
    with quietly():
        table = ss.estimate_area(
            groups_of(sea, 30, 40, 2), mask=COUNTRIES, by="replicate", shape="convex"
        )
    assert_unbiased_and_covering(table, geodesic_km2(sea[0]))
    assert table.hull_area.mean() < 0.8 * geodesic_km2(sea[0])
    assert_shapes_are_true(table.summary.results[0])


@pytest.mark.parametrize(
    ("name", "lon", "lat", "km", "crs"),
    [
        ("Fiji", 180, -17, 300, 4326),
        ("Fiji", 180, -17, 300, 3832),
        ("Russia", 180, 67, 700, 3413),
        ("Antarctica", 0, -90, 3500, 4326),
        ("Antarctica", 0, -90, 3500, 3031),
    ],
)
def test_points_in_the_mask_are_left_out_and_reported(name, lon, lat, km, crs):
    points = around(lon, lat, km, n=300)
    on_land = points.intersects(COUNTRIES[name])
    with pytest.warns(ss.SpatialSteinWarning, match=f"{on_land.sum()} points in the mask"):
        result = ss.estimate_area(points.to_crs(crs), mask=COUNTRIES[[name]], shape="convex")
    assert (result.n_points, result.n_outside) == ((~on_land).sum(), on_land.sum())
    with quietly():
        whole = ss.estimate_area(points[~on_land], shape="convex").hull
    assert result.hull_area == pytest.approx(geodesic_km2(whole - COUNTRIES[name]), rel=2e-5)
    assert_shapes_are_true(result)


def test_bare_points_take_the_masks_crs_and_a_shore_is_not_masked():
    xy = np.vstack([shapely.get_coordinates(around(10, 50, 50).geometry), [(10.7, 50)]])
    result = ss.estimate_area(xy, mask=gpd.GeoSeries([box(10.7, 49, 12, 51)], crs=4326))
    assert (result.crs, result.n_points, result.area_unit) == (4326, 61, "km2")


def test_a_mask_that_leaves_no_room_says_so():
    island = box(0, 0, 1, 1)
    xy = np.vstack([island.exterior.coords[:4], np.random.default_rng(1).random((30, 2))])
    with pytest.warns(ss.SpatialSteinWarning, match="no more room"):
        result = ss.estimate_area(xy, mask=box(-99, -99, 99, 99) - island)
    assert result.geometry.equals(island)


def test_a_mask_of_the_land_in_place_of_the_sea():
    with pytest.raises(ss.InputError, match="what is cut out"):
        ss.estimate_area(around(0, 0, 9), mask=box(-1, -1, 1, 1))


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"inner": box(0, 0, 0.7, 1)}, 1),
        ({"share": 0.8}, 0.8),
        ({"share": 0.8, "intensity": 60}, 0.8),
    ],
)
def test_an_inner_region_and_the_innermost_share(options, truth):
    with quietly():
        table = ss.estimate_area(
            groups_of(box(0, 0, 1, 1), 60, 200, 3), by="replicate", shape="convex", **options
        )
    assert_unbiased_and_covering(table, truth)


def test_an_inner_region_widens_the_hull_and_is_not_counted():
    points, inner = around(10, 50, 20), gpd.GeoSeries([box(9, 49, 11, 51)], crs=4326).to_crs(25832)
    with quietly():
        result = ss.estimate_area(points, inner=inner, intensity=0.002)
    assert result.n_vertices == 0
    assert result.area == pytest.approx(
        WGS84.geometry_area_perimeter(box(9, 49, 11, 51))[0] / 1e6, rel=2e-5
    )
    assert result.ci_high == pytest.approx(result.area + 3.68888 / 0.002)


def test_a_share_leaves_outliers_out():
    points = pd.concat([around(10, 50, 10, n=97), layer([(15, 50), (10, 45), (3, 51)])])
    result = ss.estimate_area(points, share=0.95)
    assert (result.n_points, result.n_outside) == (95, 5)
    assert result.area == pytest.approx(np.pi * 100, rel=0.15)


def _patterns():
    rng = np.random.default_rng(4)
    even, angle = rng.uniform(-1, 1, (400, 2)), rng.uniform(0, 7, 60)
    yield "clustered", rng.random((8, 2)).repeat(20, axis=0) + rng.normal(0, 0.03, (160, 2))
    yield "clustered", rng.normal(0, 1, (100, 2))
    yield "empty patch", even[(even[:, 0] < -0.2) | (abs(even[:, 1]) > 0.5)]
    yield "too many", np.column_stack([np.cos(angle), np.sin(angle)])
    yield "barely known", even[:4]


@pytest.mark.parametrize(("words", "xy"), [*_patterns()])
def test_broken_assumptions_are_noted(words, xy):
    with quietly():
        assert words in " ".join(ss.estimate_area(xy, shape="convex").notes)


def test_even_patterns_are_seldom_doubted():
    with quietly():
        table = ss.estimate_area(groups_of(box(9, 49, 10, 50), 100, 200, 5), by="replicate")
    assert sum(len(r.notes) > len(table.summary.notes) for r in table.summary._results) <= 16


def test_an_intensity_in_the_wrong_unit_is_doubted():
    with pytest.warns(ss.SpatialSteinWarning, match="does not fit"):
        ss.estimate_area(around(10, 60, 5), intensity=0.008)


def test_degrees_with_no_crs_are_doubted():
    with pytest.warns(ss.SpatialSteinWarning, match="look like degrees"):
        ss.estimate_area(shapely.get_coordinates(around(10, 60, 5).geometry))


def test_progress_rises_to_1_and_can_cancel():
    points, shares = around(0, 0, 9, n=90).assign(g=np.arange(90) % 3), []
    ss.estimate_area(points, by="g", progress=shares.append)
    assert 0 < shares[0] < 1
    assert shares == pytest.approx(np.linspace(shares[0], 1, 4))  # the reading, and each group
    with pytest.raises(ZeroDivisionError):
        ss.estimate_area(points, progress=lambda share: 1 / 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"share": 95}, "share=95"),
        ({"share": 0.01}, "raise it"),
        ({"share": 0.5, "inner": box(0, 0, 1, 1)}, "only one"),
        ({"shape": "round"}, "shape='round'"),
        ({"polygon": "both"}, "polygon='both'"),
        ({"shape": "convex", "radius": 500}, "is for shape='concave'"),
        ({"radius": 500, "inner": box(0, 0, 1, 1)}, "is for shape='convex'"),
        ({"shape": "concave", "radius": 0}, "radius=0"),
        ({"shape": "concave", "radius": 5}, "rolls between all 60 places"),
        ({"shape": "concave", "inner": box(0, 0, 1, 1)}, "is for shape='convex'"),
        ({"intensity": -1}, "intensity=-1"),
        ({"level": 95}, "level=95"),
        ({"planar": True}, "in degrees"),
        ({"by": "nope"}, "names no column"),
        ({"mask": gpd.GeoSeries([box(0, 0, 1, 1)])}, ", crs="),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(ss.InputError, match=words):
        ss.estimate_area(around(0, 0, 9), **options)


@pytest.mark.parametrize(("bounds", "n"), [((0, 50, 30, 60), 2000), ((-109, 37, -102, 41), 20_000)])
def test_a_region_that_ends_at_a_parallel_is_noticed_and_the_remedy_works(bounds, n):
    region = ss.Window(box(*bounds), crs=4326)
    points = ss.simulate_poisson(region, n=n, rng=1)
    with pytest.warns(ss.AssumptionWarning):
        result = ss.estimate_area(points, shape="convex")
    assert result.area > region.area()
    assert any("end at a parallel" in note and "EPSG:6933" in note for note in result.notes)
    remedied = ss.estimate_area(points.to_crs(6933), planar=True, shape="convex")
    assert abs(remedied.area - region.area()) < 3.5 * remedied.stderr


def test_a_square_on_the_ground_is_seldom_taken_for_one_in_degrees():
    square = gpd.GeoSeries([box(-4e5, -3e5, 4e5, 3e5)], crs="+proj=gnom +lat_0=55 +R=6371000")
    with quietly():
        areas = ss.estimate_area(
            ss.simulate_poisson(square, n=1500, replicates=100, rng=1),
            by="replicate",
            shape="convex",
        )
    assert areas.notes.str.contains("parallel").mean() <= 0.1 + 3.5 * 0.03


def test_points_on_a_grid_are_noticed():
    x, y = 100.0 * np.mgrid[0:20, 0:20].reshape(2, -1)
    with pytest.warns(ss.SpatialSteinWarning) as caught:
        ss.estimate_area(gpd.GeoSeries.from_xy(5e5 + x, 5e6 + y, crs=32632))
    assert any("as on a grid" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("mask", [box(500, 500, 600, 600), gpd.GeoSeries([])])
def test_a_mask_that_cuts_nothing_is_told(mask):
    xy = np.random.default_rng(1).uniform(0, 400, (50, 2))
    result = ss.estimate_area(xy, mask=mask)
    assert result.area == pytest.approx(ss.estimate_area(xy).area)
    assert any("nothing was cut out" in note for note in result.notes)


def test_the_enlarged_polygon_does_not_leap_the_sea():
    island = box(0, 0, 1000, 1000)
    xy = np.random.default_rng(1).uniform(0, 1000, (30, 2))
    with pytest.warns(ss.SpatialSteinWarning, match="no more room"):
        result = ss.estimate_area(xy, intensity=2.4e-5, mask=island.buffer(700) - island)
    assert result.area > island.area
    assert result.geometry.equals(island)


@pytest.mark.parametrize("share", [np.float64(0.75), np.float32(0.75), np.int64(1)])
def test_numpy_numbers_serve_as_arguments(share):
    xy = np.random.default_rng(1).uniform(0, 400, (200, 2))
    assert ss.estimate_area(xy, share=share).area == ss.estimate_area(xy, share=float(share)).area


@pytest.mark.parametrize("options", [{}, {"shape": "concave"}, {"intensity": 0.01}])
def test_repeated_coordinates_count_once(options):
    points = around(47, -19, 40)
    repeated = points.iloc[np.random.default_rng(1).integers(0, 60, 900)]
    once, result = (ss.estimate_area(p, **options) for p in (points, repeated))
    assert (result.area, result.ci_high) == pytest.approx((once.area, once.ci_high))
    assert (result.n_points, result.n_places, result.n_vertices) == (900, 60, once.n_vertices)
    assert "900 points are at 60 places" in result.notes[0]


def test_repeats_beyond_a_share_count_once_too():
    inner = np.random.default_rng(1).uniform(-100, 100, (95, 2))
    result = ss.estimate_area([*inner, *[(150, 150)] * 5], share=0.95)
    assert result.area == pytest.approx(0.95 * result.hull_area * 97 / (96 - result.n_vertices))


def test_with_few_places_the_plain_hull_comes_first():
    points = pd.concat([around(47, -19, 40, n=8)] * 30)
    with pytest.warns(ss.AssumptionWarning, match="correction means little"):
        result = ss.estimate_area(points)
    headline = f"Plain hull: {result.hull_area:,.0f} km²"
    assert str(result).startswith(headline)
    assert headline in texts(result.plot())
    assert "Red List" in str(result)


def test_the_plain_hull_can_be_the_geometry():
    points = around(47, -19, 40).assign(g=np.arange(60) % 2)
    table = ss.estimate_area(points, by="g", polygon="plain")
    assert [*map(geodesic_km2, table.geometry)] == pytest.approx(table.hull_area, rel=2e-5)
    assert (table.area_km2 > 1.1 * table.hull_area).all()


@pytest.mark.parametrize("function", [ss.estimate_area, ss.range_metrics])
@pytest.mark.parametrize("stray", [(0, 0), (47, 19)])
def test_a_stray_record_is_named_in_its_own_group(function, stray):
    points = pd.concat([around(47, -19, 40, n=120), layer([stray])], ignore_index=True)
    with pytest.warns(ss.AssumptionWarning, match="in doubt for 1 of 2"):
        table = function(points.assign(g=points.index % 2), by="g")
    assert ["row 120" in notes for notes in table.notes] == [True, False]
    assert f"{stray[0]}, {stray[1]}" not in str(table)
