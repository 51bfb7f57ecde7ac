import inspect

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._scan import hotspots

from ..awkward import quietly
from ..montecarlo import assert_share
from ..options import assert_no_argument_is_ignored

COLUMNS = {"count": "deaths", "exposure": "births"}
CELLS = gpd.GeoDataFrame(geometry=[box(i, j, i + 1, j + 1) for i in range(4) for j in range(4)])


@pytest.fixture(scope="module")
def carolina():
    counties = ss.datasets.load("nc_sids")
    return counties.eval("deaths = deaths74 + deaths79\nbirths = births74 + births79")


@pytest.mark.parametrize("form", ["degrees", "projected", "centroids", "table"])
def test_north_carolina(carolina, form):
    centroids = carolina.set_geometry(carolina.to_crs(32119).centroid)
    lon, lat = centroids.to_crs(4326).get_coordinates().T.to_numpy()
    layer = {
        "degrees": carolina,
        "projected": carolina.to_crs(3857),
        "centroids": centroids,
        "table": pd.DataFrame(carolina.drop(columns="geometry")).assign(lon=lon, lat=lat),
    }[form]
    found = ss.find_hotspots(layer, level=0.9, **COLUMNS)
    assert [sorted(carolina.name[rows]) for rows in found.summary.members[:3]] == [
        ["Bladen", "Hoke", "Robeson", "Scotland"],
        ["Bertie", "Halifax", "Hertford", "Northampton"],
        ["Columbus"],
    ]
    assert found.observed[:3].tolist() == [107, 70, 32]
    np.testing.assert_allclose(found.expected[:3], [57.698, 34.617, 14.971], atol=5e-4)
    np.testing.assert_allclose(found.llr[:3], [17.6321, 14.3376, 7.3767], atol=5e-5)
    assert found.p_value[:3].tolist() == [0.001, 0.001, pytest.approx(0.04, abs=0.02)]
    assert found.rel_risk[0] == pytest.approx(107 / 57.698 / (1396 / (1503 - 57.698)), rel=1e-4)
    spots = centroids.to_crs(found.crs)
    assert [spots.within(shape).sum() for shape in found.geometry[:3]] == [4, 4, 1]
    assert "Robeson" in str(found)
    found.plot().canvas.draw()


def test_satscan_gives_a_centre_no_second_chance(carolina):
    found = ss.find_hotspots(carolina, secondary="best", level=0.9, **COLUMNS)
    assert found.observed[:2].tolist() == [107, 70]
    assert "Columbus" not in found.zones.tolist()


def test_the_caps_hold(carolina):
    def largest(**cap):
        return ss.find_hotspots(carolina, kind="low", runs=99, **cap, **COLUMNS)

    assert largest().n_zones[0] == 35
    assert largest(max_zones=10).n_zones.max() <= 10
    assert 50_000 < largest(max_radius=70_000).radius.max() <= 70_000
    assert largest(max_share=0.2).at_risk.max() <= 0.2 * carolina.births.sum()


def test_small_counts_cannot_be_hidden(carolina):
    with pytest.raises(ss.InputError, match="hide_below"):
        ss.find_hotspots(carolina, runs=19, **COLUMNS).labelled(hide_below=5)


def test_a_cap_that_saves_time_is_stated(carolina, monkeypatch):
    monkeypatch.setattr(hotspots, "_MOST_CIRCLES", 300)
    found = ss.find_hotspots(carolina, runs=99, **COLUMNS)
    assert found.summary.max_zones == found.n_zones.max() == 3
    assert "at most 3 of the 100" in found.notes[0]


@pytest.mark.parametrize("maps", [20, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("form", ["counts", "points", "controls"])
def test_false_alarms_stay_at_the_level(form, maps):
    rng = np.random.default_rng(1)
    people = rng.lognormal(2, 1, 16)

    def scan(**options):
        if form == "counts":
            zones = CELLS.assign(people=people, n=rng.poisson(people))
            return ss.find_hotspots(zones, count="n", exposure="people", **options)
        if form == "points":
            return ss.find_hotspots(4 * rng.random((150, 2)), CELLS, **options)
        cases, controls = np.split(rng.random((45, 2)) ** 3, [20])
        return ss.find_hotspots(cases, controls=controls, **options)

    assert_share([len(scan(runs=19, level=0.75, rng=rng)) > 0 for _ in range(maps)], 0.25)


def test_cases_among_controls_in_awkward_windows(awkward):
    points = ss.simulate_poisson(awkward.window, n=80, rng=1).geometry
    cases = gpd.GeoSeries([*points[:20], *[points[0]] * 15], crs=points.crs)
    found = ss.find_hotspots(cases, controls=points[20:], runs=99)
    assert (found.crs, found.is_valid.all()) == (points.crs, True)
    with quietly():
        inside = ss.zonal_intensity(cases, found[["geometry"]], method="count").n_points
    assert 16 <= found.observed[0] == inside[0] == len(found.summary.members[0])


def test_points_are_counted_in_zones_with_weights_and_controls():
    centres = CELLS.set_geometry(CELLS.centroid).assign(n=[30] + [5] * 15)
    counted = ss.find_hotspots(CELLS.assign(n=centres.n), count="n")
    weighted = ss.find_hotspots(centres, CELLS, count="n")
    assert counted.llr.tolist() == weighted.llr.tolist() != []
    assert weighted.geometry[0].equals(CELLS.geometry[0])
    paired = ss.find_hotspots(centres, CELLS, count="n", controls=centres.assign(n=4))
    assert (paired.summary.n_controls, paired.expected[0]) == (64, pytest.approx(34 * 105 / 169))


@pytest.mark.parametrize("exposure", [None, "births"])
def test_a_row_that_is_the_sum_of_the_others_is_not_added(carolina, exposure):
    periods = [carolina.eval(f"deaths = deaths{year}\nbirths = births{year}") for year in (74, 79)]
    options = {"count": "deaths", "exposure": exposure, "runs": 19, "rng": 1}
    with pytest.warns(ss.AssumptionWarning, match="200 rows are at only 100 places"):
        found = ss.find_hotspots(pd.concat([carolina, *periods]), **options)
    wanted = ss.find_hotspots(carolina, **options)
    assert found.summary.n_cases == 1503
    np.testing.assert_allclose(found[["llr", "at_risk"]], wanted[["llr", "at_risk"]])


def test_points_in_a_repeated_zone_count_once():
    xy = 4 * np.random.default_rng(1).random((100, 2)) ** 2
    with quietly():
        found = ss.find_hotspots(xy, pd.concat([CELLS, CELLS[:3]]), runs=19)
    assert found.llr.tolist() == ss.find_hotspots(xy, CELLS, runs=19).llr.tolist() != []


@pytest.mark.parametrize("form", ["table", "zones", "controls"])
def test_no_argument_is_ignored(carolina, form):
    carolina = carolina.cx[-80:-77, :].to_crs(3857)
    counties = carolina.filter(regex=r"\d").set_geometry(carolina.convex_hull.scale(0.7, 0.7))
    seats = counties.set_geometry(counties.centroid)
    values = {
        "zones": counties[::2],
        "count": "deaths79",
        "exposure": "births79",
        "zone": "deaths79",
        "controls": seats.geometry,
        "control_count": "births79",
        "kind": "low",
        "max_share": 0.01,
        "max_zones": 1,
        "max_radius": 1,
        "runs": 39,
        "level": 0.5,
        "planar": True,
        "rng": 5,
        **{"time": "deaths79", "period": "day", "emerging": True, "max_periods": 2},
        **{"adjust": "none", "exact": True},
    }
    layer, beside = {
        "table": (counties, {"exposure": "births74"}),
        "zones": (seats, {"zones": counties}),
        "controls": (seats, {"controls": seats, "control_count": "births74"}),
    }[form]

    def scan(layer, **options):
        found = ss.find_hotspots(layer, **{"count": "deaths74", "runs": 19, **options})
        return found.to_frame().assign(critical=found.summary.critical_llr)

    scan.__signature__ = inspect.signature(ss.find_hotspots)
    idle = ("secondary", "variance", "show_points")  # each has its own test, on data that suit it
    assert_no_argument_is_ignored(scan, [layer], values, beside=[beside], idle=idle)


def test_what_cannot_be_scanned_is_told():
    zones = CELLS.assign(n=[np.nan, 3, *[2] * 14], people=[5, 0, *[5] * 14])
    with pytest.warns(ss.SpatialSteinWarning, match="Left out: 1 row") as caught:
        found = ss.find_hotspots(zones, count="n", exposure="people")
    assert (len(caught), found.summary.n_cases, len(found)) == (2, 28, 0)
    assert str(found).startswith("No hot spot")
    found.plot()
    with pytest.warns(ss.SpatialSteinWarning, match="32 rows are at only 16 places"):
        ss.find_hotspots(pd.concat([CELLS.assign(n=1)] * 2), count="n")
    with pytest.warns(ss.SpatialSteinWarning, match="Nothing could be scanned"):
        assert str(ss.find_hotspots([(0.5, 0.5)], CELLS[:1])).startswith("Nothing could be")
    assert ss.find_hotspots([], CELLS).empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to hold these against"),
        ({"count": "n"}, "Points have no area"),
        ({"count": "half", "exposure": "n"}, "not a whole number"),
        ({"exposure": "n", "controls": [(0, 0)]}, "not both"),
        ({"count": "n", "exposure": "n", "control_count": "n"}, "a column of the `controls`"),
        ({"count": "n", "exposure": "n", "variance": "kernel"}, "unknown"),
        ({"zones": CELLS, "show_points": True}, "draws the zones"),
        ({"controls": []}, "no controls"),
        ({"controls": gpd.GeoSeries(shapely.points([(0, 0)]), crs=4326)}, "no CRS"),
        ({"count": "n", "exposure": "n", "runs": 9}, "at least 19 runs"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.find_hotspots(CELLS.set_geometry(CELLS.centroid).assign(n=1, half=0.5), **options)
