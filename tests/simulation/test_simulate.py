import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from scipy.special import erf
from shapely import box

import spatialstein as ss

from ..awkward import NEBRASKA_KM2, WINDOWS, band_km2, quietly
from ..montecarlo import assert_mean, assert_share, assert_variance

SIMULATORS = pytest.mark.parametrize(
    "simulate", [ss.simulate_poisson, ss.simulate_dpp, ss.simulate_cluster]
)


def test_awkward_windows_are_filled_evenly(awkward):
    points = ss.simulate_poisson(awkward.window, n=20_000, rng=1)
    assert points.crs == awkward.frame.crs
    shape = awkward.window.geometry
    assert points.sindex.query(shape, predicate="intersects").size == 20_000
    west, south, east, north = shape.bounds
    cut = south + 0.4 * (north - south)
    lower = shape.intersection(box(west, south, east, cut).segmentize((east - west) / 8))
    with quietly():
        share = ss.Window(lower, crs=points.crs).area() / awkward.area
    assert_share(points.geometry.y < cut, share)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_even_on_the_ground_and_not_in_coordinates(crs):
    window = gpd.GeoSeries([box(0, 0, 40, 80)], crs=4326).to_crs(crs)
    latitudes = ss.simulate_poisson(window, n=20_000, rng=2).to_crs(4326).geometry.y
    assert_share(latitudes > 40, band_km2(40, 40, 80) / band_km2(40, 0, 80))


def test_planar_is_even_in_coordinates():
    window = ss.Window(box(0, 0, 1e6, 1.5e7), crs=3857)
    assert_share(ss.simulate_poisson(window, n=5000, planar=True, rng=3).geometry.y > 1e7, 1 / 3)


def test_longitudes_follow_the_windows_convention():
    assert ss.simulate_poisson(WINDOWS["in 0..360"].window, n=99, rng=1).geometry.x.min() >= 179
    assert ss.simulate_poisson(WINDOWS["uncut at 180"].window, n=99, rng=1).geometry.x.max() <= 180


def test_the_count_is_poisson(nebraska):
    points = ss.simulate_poisson(nebraska, 1e-6, area_unit="ha", replicates=3000, rng=4)
    counts = np.bincount(points.replicate, minlength=3001)[1:]
    assert_mean(counts, NEBRASKA_KM2 * 1e-4)
    assert_variance(counts, NEBRASKA_KM2 * 1e-4)
    assert not points.geometry.duplicated().any()


@SIMULATORS
def test_the_seed_decides_the_pattern(simulate, nebraska, counties):
    first = simulate(nebraska, expected=50, rng=1)
    assert first.equals(simulate(counties, expected=50, rng=np.random.default_rng(1)))
    assert not first.equals(simulate(nebraska, expected=50, rng=2))


@SIMULATORS
@pytest.mark.filterwarnings("ignore:.*replicates had no point")
def test_no_points_is_an_empty_layer(simulate, nebraska):
    points = simulate(nebraska, 0, replicates=2)
    assert points.empty
    assert points.crs == nebraska.crs


@SIMULATORS
def test_progress_rises_to_one(simulate, nebraska):
    shares = []
    simulate(nebraska, expected=1000, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("simulate", [ss.simulate_dpp, ss.simulate_cluster])
def test_long_work_can_be_cancelled_early(simulate, nebraska):
    def cancel(share):
        raise InterruptedError(share)

    with pytest.raises(InterruptedError) as stop:
        simulate(nebraska, expected=2e6, progress=cancel)
    assert stop.value.args[0] < 0.06


@pytest.mark.parametrize("simulate", [ss.simulate_dpp, ss.simulate_cluster])
def test_other_models_in_awkward_windows(simulate, awkward):
    with quietly():
        points = simulate(awkward.window, 20 / awkward.area, replicates=30, rng=1)
    assert points.crs == awkward.frame.crs
    assert points.intersects(awkward.window.geometry).all()
    assert_mean(np.bincount(points.replicate, minlength=31)[1:], 20)


@pytest.mark.parametrize("simulate", [ss.simulate_dpp, ss.simulate_cluster])
def test_distortion_is_told(simulate):
    zones = WINDOWS["Russia"].frame.assign(mean=5)
    for expected in 5, "mean":
        with pytest.warns(ss.SpatialSteinWarning, match="distances near its edge"):
            simulate(zones, expected=expected)


@pytest.mark.parametrize("crs", [4326, 3857, 2263])
def test_lengths_are_metres_on_the_ground(crs):
    window = gpd.GeoSeries([box(585e3, 451e4, 586e3, 4511e3)], crs=32618).to_crs(crs)

    def close_pairs(points):
        groups = points.to_crs(32618).get_coordinates().groupby(points.replicate)
        return [(pdist(xy) < 20).sum() for _, xy in groups]

    regular = ss.simulate_dpp(window, 200, range=60, replicates=40, rng=1)
    clustered = ss.simulate_cluster(window, 200, cluster_size=2, scale=10, replicates=40, rng=1)
    r = np.arange(0.05, 20, 0.1)
    pairs = 200e-6**2 * np.pi * r * 0.1 * (1e6 - 4e3 * r / np.pi + r**2 / np.pi)
    assert_mean(close_pairs(regular), pairs @ ss.dpp.pair_correlation(r, 200e-6, 60))
    assert_mean(close_pairs(clustered), pairs @ (1 + np.exp(-(r**2) / 400) / (np.pi * 0.04)))


@pytest.mark.parametrize(("size", "scale"), [(0.5, 0.1), (10, 0.02), (10, 0.5), (300, 3)])
@pytest.mark.filterwarnings("ignore:.*replicates had no point")
def test_clusters_have_parents_outside_too(size, scale):
    points = ss.simulate_cluster(
        box(500, 0, 501, 1), 12, cluster_size=size, scale=scale, replicates=1500, rng=1
    )
    counts = np.bincount(points.replicate, minlength=1501)[1:]
    # The chance that a sibling of a uniform point of the unit interval is in it too.
    both = erf(0.5 / scale) - 2 * scale / np.sqrt(np.pi) * (1 - np.exp(-0.25 / scale**2))
    assert_mean(counts, 12)
    assert_variance(counts, 12 * (1 + size * both**2))
    assert_mean(np.bincount(points.replicate, points.geometry.y < 0.02, 1501)[1:], 12 * 0.02)


@SIMULATORS
@pytest.mark.parametrize("amount", ["intensity", "expected"])
@pytest.mark.filterwarnings("ignore:.*replicates had no point")
def test_each_zone_gets_its_own_amount(simulate, amount):
    shapes = [box(0, 0, 1e3, 1e3), box(1e3, 0, 3e3, 1e3), box(0, 1e3, 3e3, 2e3)]
    zones = gpd.GeoDataFrame({"name": list("abc"), "x": [20, 3, 0]}, geometry=shapes, crs=3857)
    zones.index = [7, 7, 2]
    points = simulate(zones, **{amount: "x"}, attributes="name", replicates=150, planar=True, rng=1)
    assert list(points) == ["name", "replicate", "geometry"]
    assert points.replicate.is_monotonic_increasing
    assert points.within(zones.set_index("name").geometry[points.name], align=False).all()
    counts = [np.bincount(points.replicate, points.name == name, 151)[1:] for name in "abc"]
    assert_mean(np.transpose(counts), [20, 6 if amount == "intensity" else 3, 0])


@SIMULATORS
def test_like_zones_get_unlike_patterns(simulate):
    x = 1000 + np.arange(3000)
    zones = gpd.GeoDataFrame({"mean": np.full(3000, 2)}, geometry=shapely.box(x, 0, x + 1, 1))
    points = simulate(zones, expected="mean", rng=1)
    assert len(points) > 5000
    assert points.geometry.y.is_unique


def test_exact_counts_in_zones_across_the_globe():
    zones = ss.datasets.load("hard_windows").assign(n=[5, 0, 7, 300, 2, 1, 40])
    points = ss.simulate_poisson(zones, n="n", attributes=["name"], rng=1)
    assert [points.within(shape).sum() for shape in zones.geometry] == zones.n.tolist()
    assert [(points.name == name).sum() for name in zones.name] == zones.n.tolist()


@SIMULATORS
def test_attributes_leave_one_pattern_as_it_is(simulate, counties):
    points = simulate(counties, expected=300, attributes=["name", "fips"], rng=1)
    assert points.geometry.equals(simulate(counties, expected=300, rng=1).geometry)
    joined = gpd.sjoin(points, counties)
    assert joined.fips_left.equals(joined.fips_right)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": [9, None]}, "1 zone with no value in 'mean'"),
        ({"geometry": [box(500, 0, 501, 1), None]}, "1 zone with no area"),
        ({"geometry": [box(500, 0, 501, 1), box(500, 0, 502, 1)]}, "Zones overlap"),
        ({"Replicate": "mine"}, "'replicate' is 'replicat_1'"),
    ],
)
def test_doubtful_zones_are_told(changes, message):
    shapes = [box(500, 0, 501, 1), box(501, 0, 502, 1)]
    zones = gpd.GeoDataFrame({"mean": [9, 9], "geometry": shapes, **changes})
    with pytest.warns(ss.SpatialSteinWarning, match=message):
        ss.simulate_dpp(
            zones, expected="mean", attributes=zones.columns.drop("geometry"), replicates=1, rng=1
        )


def test_a_range_that_is_too_long_is_refused_with_one_that_is_not(nebraska):
    assert np.sqrt(NEBRASKA_KM2 * 1e6 / 100 / np.pi) * 2.404826 == pytest.approx(60_727, abs=1)
    with pytest.raises(ss.InputError, match=r"range=61000 .* 60720 m"):
        ss.simulate_dpp(nebraska, expected=100, range=61_000)
    assert len(ss.simulate_dpp(nebraska, expected=100, range=60_720, rng=1)) > 70


def test_a_range_in_kilometres_is_noticed(nebraska):
    with pytest.warns(ss.SpatialSteinWarning, match="30.0 m leaves the points all but independent"):
        ss.simulate_dpp(nebraska, expected=100, range=30)


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (ss.simulate_dpp, {"repulsion": 1.1}, "repulsion=1.1 .* 60720 m"),
        (ss.simulate_dpp, {"repulsion": 0}, "Poisson"),
        (ss.simulate_dpp, {"repulsion": None}, "repulsion=None"),
        (ss.simulate_dpp, {"range": -1}, "range=-1"),
        (ss.simulate_dpp, {"range": 1, "repulsion": 0.5}, "not both"),
        (ss.simulate_dpp, {"range": 1, "repulsion": 0.75}, "not both"),
        (ss.simulate_dpp, {"expected": "some", "range": 3e4}, "in the zone 'Arthur'"),
        (ss.simulate_dpp, {"method": "fast"}, "'linear', 'spectral'"),
        (ss.simulate_dpp, {"expected": 3e6}, "3,000,000 points .* 2,000,000"),
        (ss.simulate_dpp, {"expected": 3000, "method": "spectral"}, "limit is 3,000"),
        (ss.simulate_dpp, {"repulsion": 1e-300, "method": "spectral"}, "frequencies"),
        (ss.simulate_cluster, {"cluster_size": 0}, "cluster_size=0"),
        (ss.simulate_cluster, {"cluster_size": 1e9}, "limit of 100,000"),
        (ss.simulate_cluster, {"scale": np.nan}, "scale=nan"),
        (ss.simulate_cluster, {"expected": "people"}, "'name', 'fips'"),
        (ss.simulate_cluster, {"expected": "some", "replicates": 10**6}, "limit is 50,000,000"),
        (ss.simulate_cluster, {"attributes": ["people"]}, "attributes='people'"),
        (ss.simulate_poisson, {"expected": None, "n": "some"}, "holds 0.5"),
    ],
)
def test_bad_settings(counties, simulate, options, message):
    zones = counties.assign(some=np.where(counties.name == "Arthur", 50, 0.5))
    with pytest.raises(ss.InputError, match=message):
        simulate(zones, **{"expected": 100, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intensity": 5, "area_unit": "m2"}, "1,001,668,7.* points.*limit is 50,000,000.*per m²"),
        ({"expected": 1e6, "replicates": 1000}, "1,000,000,000 points"),
        ({}, "none of them"),
        ({"intensity": 1, "n": 3}, "not `intensity` and `n`"),
        ({"intensity": -1}, "intensity=-1"),
        ({"expected": float("nan")}, "expected=nan"),
        ({"n": 2.5}, "n=2.5"),
        ({"n": "people"}, "a Window has none"),
        ({"n": 1, "replicates": 0}, "replicates=0"),
        ({"n": 1, "rng": "one"}, "rng='one'"),
    ],
)
def test_bad_requests(nebraska, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.simulate_poisson(nebraska, **options)


def test_replicates_with_no_point_are_told():
    with pytest.warns(ss.SpatialSteinWarning) as caught:
        points = ss.simulate_poisson(box(0, 0, 1, 1), expected=1, replicates=200, rng=1)
    assert str(caught[0].message).startswith(
        f"{200 - points.replicate.nunique()} of 200 replicates"
    )


def test_a_count_given_as_an_intensity_is_queried_before_the_work(nebraska):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(ss.SpatialSteinWarning, match=r"38,864,7\d\d points.*as `expected`"):
            ss.simulate_poisson(nebraska, 194)
