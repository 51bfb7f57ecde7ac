import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shapely import box

import spatialstein as ss
from spatialstein._zonal.empirical_bayes import RatePosterior
from spatialstein._zonal.rate_model import Neighbourhoods
from spatialstein._zonal.signals import exact_signals, posterior_signals

from ..awkward import quietly
from ..montecarlo import assert_mean

AREAS = np.random.default_rng(0).lognormal(2, 1, 60)
ZONES = Neighbourhoods(AREAS, np.random.default_rng(0).random((60, 2)))


def test_a_signal_is_sure_and_on_the_side_of_its_own_count():
    p_high, excess = np.array([0.999, 0.96, 0.94, 0.97, 0.03]), np.array([1, 1, 1, -1, -1])
    assert posterior_signals(p_high, excess, 0.95).tolist() == ["high", "high", "", "", "low"]
    assert set(posterior_signals(p_high[1:], excess[1:], 0.95)) == {""}


def test_with_no_prior_the_rule_is_benjamini_and_hochbergs():
    counts = np.array([40.0, 32, 30, 20, 20, 20, 20, 9, 9, 0])
    tails = stats.binom(200, 0.1)
    p_values = 2 * np.minimum(tails.cdf(counts), tails.sf(counts - 1))
    assert np.sort(p_values)[4] < 5 * 0.005 < 6 * 0.005 < np.sort(p_values)[5]
    p_high, signals = exact_signals(counts, 200 - counts, 0.1, 0.95)
    assert signals.tolist() == ["high", "high", "", "", "", "", "", "low", "low", "low"]
    np.testing.assert_allclose(p_high, tails.cdf(counts) - tails.pmf(counts) / 2)


def test_p_high_is_a_probability_and_few_signals_are_wrong():
    rng, misses, wrong, alarms = np.random.default_rng(1), [], [], []
    for _ in range(25):
        for truth in rng.gamma(4, 1 / 4, 60), np.ones(60):
            counts = rng.poisson(truth * AREAS) * 1.0
            overall = counts.sum() / AREAS.sum()
            p_high = RatePosterior(counts, ZONES).chance_above(overall)
            signals = posterior_signals(p_high, counts - overall * AREAS, 0.95)
            if np.ptp(truth):
                misses.append(np.mean((p_high - (truth > overall)) * np.sign(p_high - 0.5)))
                wrong += [*((signals == "high") != (truth > overall))[signals != ""]]
            else:
                alarms.append(any(signals))
    assert_mean(misses, 0)
    assert len(wrong) > 300
    assert np.mean(wrong) < 0.05
    assert sum(alarms) <= 2


def test_the_columns_of_a_table():
    counties = ss.datasets.load("nc_sids")
    found = ss.shrink_rates(counties, count="deaths74", exposure="births74").set_index("name")
    np.testing.assert_allclose(found.rel_risk, found.intensity / (667 / found.births74.sum()))
    np.testing.assert_allclose(
        found.raw_high * found.births74, stats.gamma.ppf(0.975, found.deaths74 + 1)
    )
    assert found.signal[["Anson", "Robeson", "Forsyth"]].tolist() == ["high", "high", "low"]


@pytest.mark.parametrize("method", ["shrink", "count"])
def test_no_signal_has_an_interval_that_covers_the_overall_rate(method):
    rng = np.random.default_rng(1)
    for n_zones in 3, 3, 3, 60, 60:
        people = 10 * AREAS[:n_zones]
        table = pd.DataFrame(
            {"people": people, "n_points": rng.poisson(rng.gamma(40, people / 40))}
        )
        found = ss.shrink_rates(table, exposure="people", method=method)
        overall = table.n_points.sum() / people.sum()
        assert (found.ci_low[found.signal == "high"] > overall).all()
        assert (found.ci_high[found.signal == "low"] < overall).all()
    assert found.summary.n_high > 0 < found.summary.n_low


def test_a_trend_keeps_its_signals():
    """They rest on the neighbours, which the broad part of an interval doubts."""
    cells = [box(x, y, x + 1, y + 1) for x in range(10) for y in range(10)]
    counts = np.round(5 * np.exp(0.13 * (np.arange(100) // 10 - 4.5)))
    found = ss.shrink_rates(gpd.GeoDataFrame({"n_points": counts}, geometry=cells))
    assert found.signal[[15, 85]].tolist() == ["low", "high"]
    assert found.ci_high[15] < counts.mean() < found.ci_low[85]


def test_an_empty_sliver_is_not_among_the_highest():
    zones = [box(0, 0, 1e-3, 1), *(box(x, 0, 2 * x, 1) for x in 1000 * 2.0 ** np.arange(9))]
    points = [(x * 1.5, y) for x in 1000 * 2.0 ** np.arange(9) for y in np.linspace(0.1, 0.9, 9)]
    with quietly():
        found = ss.zonal_intensity(points, zones)
    assert found.intensity.idxmax() == 0
    assert [row[0] for row in found.summary._report().table[1:]] == [f"Row {n}" for n in "12345"]
    assert found.signal[0] == ""
    keys = found.plot().axes[0].get_legend().get_texts()
    assert [key.get_text() for key in keys] == [
        "surely above the overall rate",
        "surely below the overall rate",
    ]
