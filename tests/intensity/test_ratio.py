import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import binomtest
from shapely import box

import spatialstein as ss

from ..awkward import quietly
from ..figures import assert_legible, reading
from ..montecarlo import STANDARD_ERRORS

SQUARE = ss.Window(box(0, 0, 1, 1))


def uniform(n, seed=1):
    return np.random.default_rng([n, seed]).random((n, 2))


def test_the_exact_interval_is_clopper_and_pearsons():
    result = ss.intensity_ratio(
        uniform(60), uniform(45), SQUARE, durations=(2, 3), variance="poisson", level=0.9
    )
    ends = np.array(stats.binomtest(45, 105).proportion_ci(0.9))
    assert result.ratio == pytest.approx(0.5)
    assert [result.ci_low, result.ci_high] == pytest.approx(ends / (1 - ends) * 2 / 3)
    assert result.p_value == pytest.approx(2 * stats.binom.cdf(45, 105, 0.6))
    assert result.verdict.startswith("The intensity fell by 50%")


def test_the_p_value_is_the_level_at_which_the_interval_reaches_one():
    periods = uniform(100), uniform(130)
    p_value = ss.intensity_ratio(*periods, SQUARE).p_value
    assert ss.intensity_ratio(*periods, SQUARE, level=1 - p_value).ci_low == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 8])
def test_coverage_on_uneven_ground_and_with_clusters(size):
    rng, runs = np.random.default_rng(1), []
    for _ in range(200):
        parents = (rng.random((rng.poisson(n / size), 2)) ** 6 for n in (600, 300))
        periods = [xy.repeat(size, axis=0) for xy in parents]
        with quietly():
            found = ss.intensity_ratio(*periods, SQUARE, level=0.9)
        exact = 2 * 1.645 * (1 / found.n_first + 1 / found.n_second) ** 0.5
        runs.append(
            [found.ci_low < 0.5 < found.ci_high, np.log(found.ci_high / found.ci_low) / exact]
        )
    coverage, width = np.mean(runs, axis=0)
    assert coverage > 0.9 - STANDARD_ERRORS * (0.09 / 200) ** 0.5
    assert size**0.5 < width < 1.2 * size**0.5


def test_the_exact_interval_warns_of_clusters():
    with pytest.warns(ss.SpatialSteinWarning, match="too narrow.*paired"):
        ss.intensity_ratio(
            uniform(99).repeat(4, 0), uniform(90).repeat(4, 0), SQUARE, variance="poisson"
        )


def test_awkward_windows(awkward):
    with quietly():
        result = ss.intensity_ratio(
            awkward.inside + awkward.outside, awkward.inside * 2, awkward.window
        )
    assert (result.ratio, result.n_outside) == (2, len(awkward.outside))
    assert result.first_rate == pytest.approx(len(awkward.inside) / awkward.area, rel=1e-5)


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (0, 0, "nothing to compare"),
        (0, 30, "rose from nothing"),
        (30, 0, "fell to nothing"),
        (1, 2, "No clear"),
    ],
)
def test_few_points(first, second, verdict):
    result = ss.intensity_ratio(uniform(first), uniform(second), SQUARE)
    assert verdict in result.verdict
    assert result.ci_low < result.ci_high
    result.plot().canvas.draw()


def test_each_layer_has_its_own_crs(docks, boroughs):
    result = ss.intensity_ratio(docks, docks.to_crs(3857), boroughs)
    assert (result.ratio, result.dispersion) == (1, pytest.approx(0, abs=0.01))
    assert result.notes[0].startswith("First points: Left out")
    with pytest.raises(ss.CRSError, match="second points layer has no CRS"):
        ss.intensity_ratio(docks, gpd.GeoSeries(list(docks.geometry)), boroughs)


@pytest.mark.parametrize("durations", [3, (1, 0), (1, 2, 3), "12"])
def test_bad_durations(durations):
    with pytest.raises(ss.InputError, match="durations"):
        ss.intensity_ratio([], [], SQUARE, durations=durations)


def test_the_map_names_its_periods_and_the_place_that_rose():
    zones = gpd.GeoDataFrame(
        {"name": ["West", "East"]}, geometry=[box(0, 0, 0.5, 1), box(0.5, 0, 1, 1)]
    )
    even = np.random.default_rng(1).random((1600, 2))
    layers = {"$dry$": even, "wet season": np.vstack([even, even[(even > 0.75).all(axis=1)]])}
    first, second = (
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "when": name}) for name, xy in layers.items()
    )
    with quietly():
        result = ss.intensity_ratio(first, second, zones, durations=(2, 1))
    figure = result.plot()
    assert_legible(figure)
    seen = reading(figure)
    assert "wet season against $dry$" in seen
    assert "Wet season over $dry$" in seen
    assert f"1,600 points in $dry$, and {len(second):,} in wet season" in seen
    top = result._tables(None)[0].rows[1]
    n = int(top[2].split()[0])
    low, high = binomtest(2 * n, 3 * n).proportion_ci()
    ends = f"{2 * low / (1 - low):.2f} to {2 * high / (1 - high):.2f}"
    assert top == ["1", "East", f"{n} to {2 * n}", "4.00", ends]
    assert ends in seen
    assert min(next(t.xy for t in figure.axes[0].texts if t.get_text() == "1")) > 0.75


def test_the_method_of_dated_periods_gives_their_lengths(boroughs):
    incidents = ss.datasets.load("simulated_incidents")[::20]
    years = (incidents[incidents["date"].astype(str).str[:4] == year] for year in ("2023", "2024"))
    with quietly():
        method = ss.intensity_ratio(*years, boroughs, time="date", season="ignore")._method()
    assert re.search(r"each over its duration \(3\d\d and 3\d\d days\)", method)
