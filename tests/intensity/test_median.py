import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from shapely import box

import spatialstein as ss
from spatialstein._intensity.median import corrected_median

from ..awkward import quietly
from ..montecarlo import STANDARD_ERRORS

SQUARE = ss.Window(box(0, 0, 1, 1))


def uniform(n, seed=1):
    return np.random.default_rng(seed).random((n, 2))


def grid_counts(xy, k):
    return np.histogram2d(*xy.T, bins=round(k**0.5), range=[(0, 1), (0, 1)])[0].ravel()


@given(st.lists(st.integers(0, 30), min_size=2, max_size=12))
def test_the_corrected_median_solves_its_two_equations(counts):
    counts, t = np.array(counts), np.arange(0, 32, 0.002)
    miss = np.abs(np.clip(t[:, None] - counts, 0, 1).mean(axis=1) - 0.5)
    middle = t[miss <= miss.min() + 1e-12].mean()
    mean = corrected_median(counts)
    if middle <= 0.5:
        assert mean == 0
    else:
        values = np.arange(100)
        below = stats.poisson.pmf(values, mean) @ np.clip(middle - values, 0, 1)
        assert below == pytest.approx(0.5, abs=2e-3)


def test_published_is_the_lower_median_of_jittered_grid_counts():
    xy = uniform(2000)
    result = ss.median_intensity(xy, SQUARE, variant="published", rng=1)
    for k, estimate in zip((9, 16, 25, 36, 49), result.estimates, strict=True):
        assert int(estimate / k) == np.sort(grid_counts(xy, k))[(k - 1) // 2]
    assert result.intensity == sorted(result.estimates)[2]
    assert result == ss.median_intensity(xy, SQUARE, variant="published", rng=1)
    assert result != ss.median_intensity(xy, SQUARE, variant="published", rng=2)


def test_the_interval_is_the_conservative_one():
    result = ss.median_intensity(2 * uniform(500), box(0, 0, 2, 2), n_blocks=16, level=0.9)
    assert result.stderr == pytest.approx((np.pi * result.intensity / 8) ** 0.5)
    assert result.ci_high - result.intensity == pytest.approx(1.644854 * result.stderr)
    assert result.to_frame().n_blocks[0] == "16"


@pytest.mark.parametrize(
    ("expected", "damage", "bias", "gain", "coverage"),
    [
        (50, {}, (0.167, 0.004), (-1.63, -0.15), 0.975),
        (200, {"add": 0.1}, (0.069, 0.032), (0.28, 0.54), 0.970),
        (800, {"delete": 0.1}, (-0.045, -0.052), (0.67, 0.61), 0.768),
    ],
)
def test_bias_gain_and_coverage(expected, damage, bias, gain, coverage):
    methods = ["median_published", "median"]
    table = ss.compare_methods(SQUARE, expected, methods=methods, runs=120, rng=1, **damage)
    assert (abs(table.bias - expected * np.array(bias)) < STANDARD_ERRORS * table.bias_se).all()
    assert (abs(table.gain - np.array(gain)) < STANDARD_ERRORS * table.gain_se).all()
    assert abs(table.coverage[1] - coverage) < STANDARD_ERRORS * table.cover_se[1]


@pytest.mark.parametrize("options", [{}, {"variant": "published"}, {"n_blocks": 400}])
def test_london_is_too_uneven(docks, boroughs, options):
    with pytest.warns(ss.SpatialSteinWarning, match="too uneven.*741.*heatmap"):
        result = ss.median_intensity(docks, boroughs, **options)
    assert result.uneven
    assert np.isnan([result.stderr, result.ci_low, result.ci_high]).all()
    assert "not to be used" in str(result)
    assert "nan" not in str(result)


def test_a_trend_is_too_uneven():
    with pytest.warns(ss.SpatialSteinWarning, match="too uneven"):
        assert np.isnan(ss.median_intensity(uniform(20_000) ** 0.5, SQUARE).ci_low)


def test_a_pile_of_most_of_the_points_is_withstood():
    with quietly():
        result = ss.median_intensity(np.r_[uniform(300), np.full((900, 2), 0.31)], SQUARE)
    assert result.ci_low < 300 < result.ci_high < 370
    assert "damaged in places" in result.notes[0]


def test_regular_points_are_told():
    lattice = (np.mgrid[:42, :42].reshape(2, -1).T + 0.5) / 42
    assert "regular" in ss.median_intensity(lattice, SQUARE).notes[0]


@pytest.mark.parametrize("n", [0, 1, 2, 20])
def test_too_few_points(n):
    with pytest.warns(ss.SpatialSteinWarning, match="too few points"):
        result = ss.median_intensity(uniform(n), SQUARE)
    count = ss.estimate_intensity(uniform(n), SQUARE)
    assert result.ci_low <= count.ci_low < count.ci_high <= result.ci_high


def test_one_answer_in_any_crs(airports, counties):
    with quietly():
        found = [ss.median_intensity(airports, counties.to_crs(crs)) for crs in (4326, 3857, 26852)]
    np.testing.assert_allclose([r.intensity for r in found], found[0].intensity, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_blocks": 1}, "n_blocks=1.*2 or more"),
        ({"n_blocks": []}, "is empty"),
        ({"n_blocks": "25"}, "n_blocks='25'"),
        ({"variant": "paper"}, "'paper'.*'published'"),
        ({"rng": -1}, "not a seed"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.median_intensity(uniform(100), SQUARE, **options)
