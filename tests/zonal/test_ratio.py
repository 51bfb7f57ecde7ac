import re

import geopandas as gpd
import numpy as np
import pytest
from scipy import stats
from shapely import box

import spatialstein as ss
from spatialstein._stats.binomial import odds_interval
from spatialstein._zonal.ratio import _estimate
from spatialstein._zonal.shares import SharePosterior

from ..awkward import quietly
from ..montecarlo import STANDARD_ERRORS
from ..options import assert_no_argument_is_ignored

CELLS = [box(i, j, i + 1, j + 1) for i in range(6) for j in range(6)]


def scattered(counts, rng):
    corners = np.mgrid[:6, :6].reshape(2, -1).T.repeat(counts, axis=0)
    return corners + rng.random(corners.shape)


def test_the_known_prior_is_nearly_matched():
    rng = np.random.default_rng(1)
    both = rng.poisson(20, 3000)
    second = rng.binomial(both, rng.beta(12, 6, 3000))
    posterior, truth = (
        SharePosterior(1.0 * both - second, 1.0 * second),
        stats.betaprime(12 + second, 6 + both - second),
    )
    for chance in (0.025, 0.5, 0.975):
        assert np.median(abs(posterior.odds(chance) / truth.ppf(chance) - 1)) < 0.03
    assert np.median(abs(posterior.chance_above(2) - truth.sf(2))) < 0.02


def test_the_zones_that_changed_are_flagged():
    rng, truth = np.random.default_rng(1), np.array([4, 0.2, *[1] * 34])
    periods = (scattered(rng.poisson(mean), rng) for mean in (np.full(36, 60), 120 * truth))
    found = ss.zonal_ratio(*periods, CELLS, durations=(1, 2))
    assert found.signal.tolist() == ["high", "low", *[""] * 34]
    assert ((found.ci_low < truth) & (truth < found.ci_high)).all()
    np.testing.assert_allclose(found.raw, found.n_second / found.n_first / 2)
    assert re.match(r".*: of 36 zones, 1 rose \(Row \d+\) and 1 fell", str(found))
    assert found.summary._legend().classify([1]).tolist() == [3]  # the middle one


def test_groups_are_allowed_for_by_default():
    rng = np.random.default_rng(1)
    periods = [scattered(rng.poisson(15, 36), rng).repeat(4, axis=0) for _ in range(2)]
    with pytest.warns(ss.SpatialSteinWarning, match="too narrow.*variance='auto'"):
        plain = ss.zonal_ratio(*periods, CELLS, variance="poisson")
    for variance, error in ("auto", 0.05), ("clustered", 0.3):
        wide = ss.zonal_ratio(*periods, CELLS, variance=variance)
        assert wide.summary.dispersion == pytest.approx(4, rel=error)
        assert (wide.signal != "").sum() == 0 < (plain.signal != "").sum()
        assert "allows for clusters" in " ".join(str(wide).split())


@pytest.mark.parametrize("spread", [0.01, 0.12])
@pytest.mark.parametrize("maps", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_groups_of_three_raise_few_false_alarms(spread, maps):
    rng, alarms = np.random.default_rng(1), []
    for _ in range(maps):
        homes = (scattered(rng.poisson(8, 36), rng).repeat(3, axis=0) for _ in range(2))
        found = ss.zonal_ratio(*(rng.normal(xy, spread) % 6 for xy in homes), CELLS)
        alarms.append((found.signal != "").any())
    assert np.mean(alarms) <= 0.12 + STANDARD_ERRORS * (0.12 * 0.88 / maps) ** 0.5


def test_independent_points_get_poissons_numbers():
    rng, usual = np.random.default_rng(1), np.geomspace(3, 100, 36)
    periods = [scattered(rng.poisson(m), rng) for m in (usual, usual * rng.lognormal(0, 0.5, 36))]
    auto, poisson = (ss.zonal_ratio(*periods, CELLS, variance=v) for v in ("auto", "poisson"))
    assert auto.equals(poisson)
    assert (auto.summary.variance, auto.summary.dispersion) == ("poisson", None)
    flagged = auto[auto.signal != ""]
    assert len(flagged) > 5
    assert ((flagged.ci_low > 1) | (flagged.ci_high < 1)).all()


@pytest.mark.parametrize("few", [[1], [3], [1, 1, 1], [1] * 10])
@pytest.mark.parametrize("turned", [False, True])
def test_a_period_with_hardly_a_point_sends_no_ratio_away(few, turned):
    rng, counts = np.random.default_rng(1), np.pad(few, (0, 36 - len(few)))
    periods = [scattered(counts, rng), 6 * rng.random((600, 2))]
    found = ss.zonal_ratio(*periods[:: -1 if turned else 1], CELLS)
    ratios, ends = (
        (found.ratio, found.ci_high) if not turned else (1 / found.ratio, 1 / found.ci_low)
    )
    overall = 600 / sum(few)
    assert overall / 5 < ratios.min() <= ratios.max() < 5 * overall
    assert ends.max() < 200 * overall


def test_an_empty_period_gives_finite_ratios_with_no_upper_bound():
    found = ss.zonal_ratio([], 6 * np.random.default_rng(1).random((600, 2)), CELLS)
    assert (found.ci_low > 1).all()
    assert (found.ratio < 10_000).all()
    assert np.isinf(found.ci_high).all()


@pytest.mark.parametrize(("expected", "least"), [(2, 0.7), (10, 0.8), (50, 0.9)])
@pytest.mark.parametrize("runs", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_the_one_zone_that_doubled_is_covered(expected, least, runs):
    rng, truth, outcomes = np.random.default_rng(1), np.array([2, *[1] * 99]), []
    for _ in range(runs):
        first, second = 1.0 * rng.poisson(expected, 100), 1.0 * rng.poisson(expected * truth)
        (_, low, high, _), _ = _estimate(first, second, 1, 1, 0.95)
        raw_low, raw_high = odds_interval(first, second, 0.025)
        outcomes.append([low[0] < 2 < high[0], np.median((high - low) / (raw_high - raw_low))])
    covered, width = np.mean(outcomes, axis=0)
    assert covered >= least - STANDARD_ERRORS * (least * (1 - least) / runs) ** 0.5
    assert width < 0.7


def test_no_argument_is_ignored():
    rng = np.random.default_rng(1)
    periods = [scattered(rng.poisson(5, 36), rng).repeat(3, axis=0) for _ in range(2)]
    values = {
        "durations": (1, 2),
        "time": "date",
        "last": "9d",
        "variance": "poisson",
        "level": 0.8,
        "zone": "half",
    }
    cells = gpd.GeoDataFrame({"half": np.arange(36) // 18}, geometry=list(CELLS))
    # Areas cancel in a ratio, so `planar` changes only the map.
    assert_no_argument_is_ignored(
        ss.zonal_ratio, (*periods, cells), values, idle=["season", "planar"]
    )


def test_awkward_zones(awkward):
    with quietly():
        found = ss.zonal_ratio(awkward.inside + awkward.outside, awkward.inside * 2, awkward.window)
    assert found.ratio.tolist() == [2]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 3), (3, 0), (1, 1)])
def test_empty_periods_and_shapeless_zones(first, second):
    rng = np.random.default_rng(1)
    with pytest.warns(ss.SpatialSteinWarning, match="no area"):
        found = ss.zonal_ratio(
            6 * rng.random((first, 2)), 6 * rng.random((second, 2)), [*CELLS, None]
        )
    assert (found.ci_low < found.ci_high).tolist() == [True] * 36 + [False]
    assert (found.signal == "").all()
    found.plot().canvas.draw()
    assert "nan" not in str(found)
