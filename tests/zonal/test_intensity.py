import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal
from scipy.stats import chi2
from shapely import LineString, Polygon, box

import spatialstein as ss

from ..awkward import NEBRASKA_KM2, WINDOWS, geodesic_km2, quietly

NEW = ["n_points", "area_km2", "raw", "intensity", "stderr", "ci_low", "ci_high"]
COMPARED = ["raw_low", "raw_high", "rel_risk", "p_high", "signal"]
EMPTY = "Banner, Colfax, Cuming, Dixon, Howard, Keya Paha, Loup, Morrill, Pierce, Polk, Sioux"


@pytest.fixture(scope="module")
def result(airports, counties):
    return ss.zonal_intensity(airports, counties)


def strip(n, **columns):
    return gpd.GeoDataFrame(columns, geometry=[box(i, 0, i + 1, 1) for i in range(n)])


def test_nebraska(result, counties):
    assert list(result.columns) == [*counties.columns, *NEW, *COMPARED]
    assert ", ".join(sorted(result.name[result.n_points == 0])) == EMPTY
    assert result.area_km2.sum() == pytest.approx(NEBRASKA_KM2, rel=1e-6)
    rows = result.set_index("fips")
    assert rows.loc["31109", ["n_points", "area_km2"]].tolist() == pytest.approx([9, 2192.228])
    assert rows.raw["31055"] == pytest.approx(5 / 879.213, rel=1e-5)
    assert (result.summary.n_points, result.summary.n_empty) == (194, 11)
    assert (result.intensity > 0).all()


def test_london(docks, boroughs):
    rows = ss.zonal_intensity(docks, boroughs).set_index("name")
    assert (rows.n_points == 0).sum() == 22
    assert rows.loc["Westminster", ["n_points", "area_km2"]].tolist() == pytest.approx(
        [171, 21.494], abs=5e-4
    )
    assert rows.raw["City of London"] == pytest.approx(12.049, abs=5e-4)
    np.testing.assert_allclose(rows.area_km2, rows.geometry.map(geodesic_km2), rtol=1e-5)


@pytest.mark.parametrize("crs", [4326, 3857, 32614, 26852])
def test_the_same_in_any_crs(result, airports, counties, crs):
    moved = ss.zonal_intensity(airports.to_crs(3857), counties.to_crs(crs))
    assert moved.crs == crs
    np.testing.assert_allclose(moved[NEW], result[NEW], rtol=1e-4)


def test_awkward_zones(awkward):
    with quietly():
        zones = ss.zonal_intensity(awkward.inside + awkward.outside, awkward.window)
    assert zones.n_points.tolist() == [len(awkward.inside)]
    assert zones.intensity[0] == pytest.approx(len(awkward.inside) / awkward.area, rel=1e-5)


def test_zones_all_over_the_world():
    countries = ss.datasets.load("hard_windows")
    points = [xy for name in countries.name for xy in WINDOWS[name].inside]
    zones = ss.zonal_intensity(points, countries)
    assert zones.n_points.tolist() == [len(WINDOWS[name].inside) for name in countries.name]
    np.testing.assert_allclose(zones.area_km2, [WINDOWS[n].area for n in countries.name], rtol=1e-5)


def test_count_gives_the_exact_interval(airports, counties):
    zones = ss.zonal_intensity(airports, counties, method="count", area_unit="ha", level=0.9)
    np.testing.assert_array_equal(zones.intensity, zones.n_points / zones.area_ha)
    np.testing.assert_allclose(
        zones.ci_high * zones.area_ha, chi2.ppf(0.95, 2 * zones.n_points + 2) / 2
    )
    assert zones.summary.thinning_score is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "zones", "most"), [("airports", "counties", 0.55), ("docks", "boroughs", 1.02)]
)
def test_the_thinning_score_of_the_samples(request, points, zones, most):
    full = ss.zonal_intensity(*map(request.getfixturevalue, (points, zones)))
    rng, errors = np.random.default_rng(0), []
    cells = full[["area_km2"]].set_geometry(full.geometry.simplify(0.002))
    for _ in range(100):
        half = rng.binomial(full.n_points, 0.5)
        with quietly():
            fit = ss.shrink_rates(cells.assign(half=half), count="half", exposure="area_km2")
        predicted = fit[["intensity", "raw"]].to_numpy().T * fit.area_km2.to_numpy()
        errors.append((predicted - (full.n_points.to_numpy() - half)) ** 2 @ (1 / fit.area_km2))
    shrunk, raw = np.sum(errors, axis=0)
    assert shrunk / raw <= most
    assert full.summary.thinning_score == pytest.approx(shrunk / raw, abs=0.05)


def test_the_callers_frames_survive(airports, counties):
    zones = counties.sample(frac=1, random_state=0).rename_geometry("shape").set_axis([7] * 93)
    zones["RAW"], zones["intensity"] = "mine", "also mine"
    before = zones.copy()
    with pytest.warns(
        ss.SpatialSteinWarning, match="'raw' is 'raw_1', 'intensity' is 'intensit_1'"
    ):
        result = ss.zonal_intensity(airports, zones)
    assert_geodataframe_equal(zones, before)
    assert_geodataframe_equal(result.to_frame()[before.columns], before)
    assert result.summary.columns["intensity"] == "intensit_1"
    assert "'intensit_1' is the shrunk rate" in str(result)


def test_borders_and_corners_count_once():
    zones = [box(0, 0, 1, 1), box(1, 0, 2, 1), box(0, 1, 1, 2), box(1, 1, 2, 2)]
    result = ss.zonal_intensity([(1, 1), (1, 1.5), (2, 2)], zones)
    assert result.n_points.tolist() == [1, 0, 1, 1]


def test_overlapping_zones_each_count_with_a_warning():
    with pytest.warns(ss.SpatialSteinWarning, match="overlap.*1 point in more than one"):
        result = ss.zonal_intensity([(1.5, 1)], [box(0, 0, 2, 2), box(1, 0, 3, 2)])
    assert result.n_points.tolist() == [1, 1]
    assert result.summary.n_points == 1


@pytest.mark.parametrize("method", ["count", "shrink"])
def test_a_zone_with_no_area_gets_nan_and_the_rest_go_on(method):
    flat = Polygon([(0, 0), (1, 0), (2, 0)])
    shapes = [box(0, 0, 1, 1), None, flat, LineString([(0, 0), (1, 1)]), box(1, 0, 2, 1)]
    with pytest.warns(ss.SpatialSteinWarning):
        result = ss.zonal_intensity([(0.5, 0.5)], gpd.GeoSeries(shapes), method=method)
    assert result.intensity.isna().tolist() == [False, True, True, True, False]
    assert any("3 zones with no area" in note for note in result.summary.notes)


@pytest.mark.parametrize(
    ("zones", "each"),
    [(strip(9), 4), (strip(9), 0), (strip(1), 3), (strip(2), 1), (strip(9).iloc[::4], 2)],
    ids=["equal", "empty", "single", "two", "islands"],
)
def test_degenerate_tables_are_finite(zones, each):
    points = [(x + (i + 1) / 10, 0.5) for x in zones.bounds.minx for i in range(each)]
    result = ss.zonal_intensity(points, zones)
    assert np.isfinite(result[NEW[2:]]).all().all()
    assert (result.ci_low < result.ci_high).all()
    assert result.intensity.to_numpy() == pytest.approx(each, rel=0.25)
    assert "nan" not in str(result)


def test_exposure():
    zones = strip(4, people=[100, 0, None, 50])
    with pytest.warns(ss.SpatialSteinWarning, match="2 zones with no 'people', or 0.*hold 1 point"):
        result = ss.zonal_intensity([(0.5, 0.5), (1.5, 0.5), (3.5, 0.5)], zones, exposure="people")
    np.testing.assert_array_equal(result.raw, [0.01, np.nan, np.nan, 0.02])
    assert result.n_points.tolist() == [1, 1, 0, 1]
    assert "per 1,000 units of people" in str(result)


def test_by_fits_each_group_alone(airports, counties):
    points = airports.assign(public=airports.icao.str.startswith("K"))
    result = ss.zonal_intensity(points, counties, by="public")
    assert result.index.tolist() == 2 * counties.index.tolist()
    for public, group in points.groupby("public"):
        alone = ss.zonal_intensity(group, counties)
        np.testing.assert_allclose(result[result.public == public][NEW], alone[NEW])
        assert result.summary.overall[public] == pytest.approx(alone.summary.pooled)
        assert f"{1000 * alone.summary.pooled:.3f} ({public})" in str(result)
    assert f"{1000 * result.summary.pooled:.3f}" not in str(result.labelled(per=1000))


def test_by_on_an_empty_layer(airports, counties):
    result = ss.zonal_intensity(airports.iloc[:0], counties, by="city")
    assert result.empty
    assert "0 points" in str(result)


def test_too_many_groups_are_refused():
    points = gpd.GeoDataFrame(
        {"id": range(5001)}, geometry=gpd.points_from_xy([0] * 5001, [0] * 5001)
    )
    with pytest.raises(ss.InputError, match=r"5,001 groups.*limit"):
        ss.zonal_intensity(points, strip(2000), by="id")


def test_shrink_rates_equals_zonal_intensity(result, counties):
    counted = counties.assign(airports=result.n_points)
    np.testing.assert_allclose(ss.shrink_rates(counted, count="airports")[NEW], result[NEW])
    again = ss.shrink_rates(counties.assign(n_points=result.n_points), count="n_points")
    assert sorted(again.columns) == sorted(result.columns)


def test_shrink_rates_on_a_table_with_no_shapes(tmp_path):
    path = tmp_path / "wards.csv"
    path.write_text("Cases, 2020\n\ncode;cases;people\n01001;0;50\n01002;9;1 000\n01003;;900\n")
    with pytest.warns(ss.SpatialSteinWarning, match="1 zone with no 'cases': 'Zone 01003'"):
        result = ss.shrink_rates(path, count="cases", exposure="people")
    assert result.code.tolist() == ["01001", "01002", "01003"]
    np.testing.assert_array_equal(result.raw, [0, 0.009, np.nan])
    assert 0 < result.intensity.iloc[0] < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": "rate", "exposure": "n", "method": "stein"}, "0.5, which is not a whole number"),
        ({"count": "n"}, "Give an exposure column"),
        ({"count": "n", "exposure": "none"}, "No zone can have a rate"),
        ({"count": "cases", "exposure": "n"}, "'cases' names no column"),
    ],
)
def test_bad_tables(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.shrink_rates(pd.DataFrame({"n": [1, 2], "rate": [0.5, 1], "none": 0}), **options)


def test_the_result_works_as_a_geodataframe(result, tmp_path):
    busy = result[result.n_points > 4].to_crs(3857)
    assert getattr(busy, "summary", None) is None
    assert str(busy) == repr(busy)
    assert result.dissolve(aggfunc={"n_points": "sum"}).n_points[0] == 194
    assert_geodataframe_equal(pickle.loads(pickle.dumps(result)), result)
    result.to_file(tmp_path / "zones.gpkg")
    assert gpd.read_file(tmp_path / "zones.gpkg").n_points.sum() == 194


def test_clusters_within_zones_are_noted_but_unlike_zones_are_not(counties):
    def noted(points):
        with quietly():
            notes = ss.zonal_intensity(points, counties, method="count").summary.notes
        return any(note.code.startswith("cluster") for note in notes)

    assert noted(ss.simulate_cluster(counties, expected=2000, cluster_size=20, scale=2000, rng=1))
    unlike = counties.assign(mean=np.geomspace(1, 300, len(counties)))
    assert not any(noted(ss.simulate_poisson(unlike, expected="mean", rng=s)) for s in range(5))


def test_a_table_has_notes_as_a_record_does():
    zones = gpd.GeoDataFrame(geometry=[box(0, 0, 1, 1)])
    assert "There is no CRS" in ss.zonal_intensity([], zones).notes[0]
    assert ss.zonal_intensity([], zones.assign(notes="mine")).notes.tolist() == ["mine"]


def test_a_large_group_tells_its_progress_and_gets_the_same_rates(monkeypatch):
    counts = np.random.default_rng(1).poisson(5, 1200)
    zones, shares = strip(1200, n_points=counts), []
    with quietly():
        usual = ss.shrink_rates(zones)
        for module in "rates", "importance":
            monkeypatch.setattr(f"spatialstein._zonal.{module}.ZONES_WORTH_THREADS", 1000)
        watched = ss.shrink_rates(zones, progress=shares.append)
    assert watched["intensity"].tolist() == usual["intensity"].tolist()
    assert shares == sorted(shares)
    assert np.diff(shares).max() < 0.2
    assert shares[-1] == 1
