import geopandas as gpd
import numpy as np
import pytest
from shapely import Polygon, box

import spatialstein as ss

from ..awkward import quietly
from ..montecarlo import assert_mean


def strip(n, **columns):
    cells = [box(1000 + 10 * i, 0, 1010 + 10 * i, 10) for i in range(n)]
    return gpd.GeoDataFrame(columns, geometry=cells)


def scattered(counts, seed=1):
    xy = np.random.default_rng(seed).uniform(0, 10, (np.sum(counts), 2))
    xy[:, 0] += 1000 + 10 * np.repeat(np.arange(len(counts)), counts)
    return xy


def stein(counts, zones=None, **options):
    zones = strip(len(counts)) if zones is None else zones
    return ss.zonal_intensity(scattered(counts), zones, method="stein", **options)


def test_a_column_gives_what_one_window_gives():
    counts, zones = [68, 0, 9, 30], strip(4, last=[0.6, 0.01, 0.05, 0.35])
    table = stein(counts, zones, prior="last")
    plain = ss.zonal_intensity(scattered(counts), zones, method="count")
    for row in table.itertuples():
        own = scattered(counts)[np.repeat(np.arange(4), counts) == row.Index]
        alone = ss.stein_intensity(own, row.geometry, prior=row.last)
        assert row.intensity == pytest.approx(alone.intensity)
    assert (table.intensity < table.raw).tolist() == [True, False, True, False]
    for column in ("raw", "stderr", "ci_low", "ci_high"):
        assert table[column].tolist() == plain[column].tolist()


def test_the_prior_is_per_exposure_or_area_unit(airports, counties):
    zones = strip(2, people=[1000, 50], last=[0.06, 0.1])
    by_people = stein([68, 9], zones, prior="last", exposure="people")
    by_area = stein([68, 9], strip(2, last=[0.6, 0.05]), prior="last")
    assert (by_people.intensity * [1000, 50]).tolist() == pytest.approx(100 * by_area.intensity)
    with quietly():
        km2, ha = (
            ss.zonal_intensity(
                airports, counties.assign(p=p), method="stein", prior="p", area_unit=unit
            ).intensity
            for p, unit in [(1e-3, "km2"), (1e-5, "ha")]
        )
    assert km2.tolist() == pytest.approx(100 * ha)


@pytest.mark.parametrize(("variation", "least"), [(1e-6, 0.4), (0.03, 0.15), (0.15, 0)])
def test_it_gains_from_the_other_zones_and_knows_how_much(variation, least):
    rng, gains, stated = np.random.default_rng(1), [], []
    for _ in range(8):
        truth = 20 * rng.gamma(1 / variation, variation, 250)
        counts = rng.poisson(truth)
        with quietly():
            table = stein(counts)
        saved = (counts - truth) ** 2 - (100 * table.intensity - truth) ** 2
        gains.append(saved.sum() / truth.sum())
        stated.append(table.summary.stein.gain)
    assert np.mean(gains) > least
    assert_mean(np.subtract(stated, gains), 0)


def test_groups_are_estimated_apart():
    first, second = [9, 14, 10, 8, 12, 9], [30, 25, 38, 31, 28, 29]
    xy = np.concatenate([scattered(first), scattered(second, 2)])
    points = gpd.GeoDataFrame(
        {"year": [1] * sum(first) + [2] * sum(second)}, geometry=gpd.points_from_xy(*xy.T)
    )
    table = ss.zonal_intensity(points, strip(6), method="stein", by="year")
    assert table.intensity.tolist() == [*stein(first).intensity, *stein(second).intensity]
    assert table.summary.stein.n_lowered > 1


@pytest.mark.parametrize("counts", [[5], [5, 9, 2], [0] * 6, [0, 0, 0, 9], [0, 400, 3, 90, 1]])
def test_the_raw_rate_stands_where_the_others_say_nothing(counts):
    with quietly():
        table = stein(counts)
    assert table.intensity.tolist() == pytest.approx(table.raw)
    assert "Left raw" in str(table)


def test_zones_with_no_prior_or_no_area():
    zones = strip(4, last=[0.05, 0, None, 0.05])
    zones.loc[3, "geometry"] = Polygon()
    with pytest.warns(ss.SpatialSteinWarning, match="No rate"):
        table = stein([9, 9, 9], zones, prior="last")
    assert table.intensity[0] < 0.09
    assert table.intensity[1:].tolist() == pytest.approx([0.09, 0.09, np.nan], nan_ok=True)
    assert "2 zones with no prior" in " ".join(table.summary.notes)


def test_a_hot_spot_is_marked_and_named():
    with pytest.warns(ss.SpatialSteinWarning, match="conflicts with the prior in 1 zone: '3'"):
        table = stein([20, 22, 19, 60, 21, 18, 20, 23, 17, 20, 21, 19])
    assert np.flatnonzero(table.conflict).tolist() == [3]


def test_a_prior_in_the_wrong_unit_warns():
    with pytest.warns(ss.SpatialSteinWarning, match="check its unit"):
        stein([20] * 12, strip(12, last=[20] * 12), prior="last")


def test_a_prior_from_the_same_points_warns():
    counts = [1, 2, 9, 14]
    zones = strip(4, last=np.divide(counts, 100))
    with pytest.warns(ss.SpatialSteinWarning, match="these very points"):
        table = stein(counts, zones, prior="last")
    assert table.intensity.tolist() == pytest.approx(table.raw)
    with quietly():
        again = stein(counts, ss.zonal_intensity(scattered(counts), zones), prior="intensity")
    assert "came from the same points" in " ".join(again.summary.notes)


def test_it_is_called_stein_and_its_interval_the_counts(airports, counties):
    text = " ".join(str(ss.zonal_intensity(airports, counties, method="stein")).split())
    assert "Stein rate" in text
    assert "the raw count's exact 95% interval" in text
    assert "shrunk" not in text.lower()


def test_awkward_zones(awkward):
    with quietly():
        zones = awkward.frame.assign(last=1 / awkward.area)
        for prior in (None, "last"):
            table = ss.zonal_intensity(awkward.inside, zones, method="stein", prior=prior)
            assert table.intensity.between(0, table.raw).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "shrink", "prior": "last"}, "is for the method 'stein'"),
        ({"prior": 0.5}, "not the name of a column"),
        ({"prior": "gone"}, "gone"),
        ({"prior": "minus"}, "holds -1"),
        ({"prior": "huge"}, "must hold rates"),
        ({"prior": "last", "by": "year"}, "every group"),
    ],
)
def test_bad_priors(options, message):
    zones = strip(1, last=[1], minus=[-1], huge=[1e30])
    with pytest.raises(ss.InputError, match=message):
        ss.zonal_intensity(scattered([3]), zones, **{"method": "stein", **options})
