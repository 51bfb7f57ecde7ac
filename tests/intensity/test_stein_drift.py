import numpy as np
import pytest
from scipy.stats import poisson
from shapely import box

import spatialstein as ss

from ..montecarlo import assert_mean

SQUARE = ss.Window(box(0, 0, 1, 1))
POINTS = np.random.default_rng(1).random((510, 2))


def savings(result, counts, truths):
    """For each count, the squared error that Stein saves, over the count's mean one."""
    estimates = np.array([result.estimator.expected_count(n) for n in range(counts.max() + 1)])
    errors = (counts - truths) ** 2.0
    return (errors - (estimates[counts] - truths) ** 2) / errors.mean()


def drifted(result, drift):
    rng, variance = np.random.default_rng(1), 500 + (500 * drift) ** 2
    truths = rng.gamma(500**2 / variance, variance / 500, 50_000)
    return savings(result, rng.poisson(truths), truths)


def test_the_gain_is_gone_at_the_stated_drift():
    result = ss.stein_intensity(POINTS, SQUARE, prior=500)
    assert_mean(drifted(result, result.drift_limit), 0)
    assert drifted(result, 0.1).mean() < -0.45
    assert "drifts by 5.8%" in str(result)


def test_the_users_drift_sets_the_tuning_and_the_gain():
    steady, moving = (ss.stein_intensity(POINTS, SQUARE, prior=500, drift=d) for d in (0, 0.05))
    assert_mean(drifted(moving, 0.05), moving.expected_gain)
    assert moving.expected_gain > drifted(steady, 0.05).mean()
    assert (moving.drift, moving.prior_stderr) == (0.05, steady.prior_stderr)


def test_too_much_drift_gives_the_count_and_is_no_conflict():
    with pytest.warns(ss.SpatialSteinWarning, match="plain count.*drift of 10%"):
        result = ss.stein_intensity(POINTS, SQUARE, prior=430, drift=0.1)
    assert (result.intensity, result.conflict) == (510, False)
    assert np.isnan(result.drift_limit)


def test_the_gain_does_not_need_independent_points():
    result = ss.stein_intensity(POINTS, SQUARE, prior=500)
    clustered = poisson.rvs(5 * poisson.rvs(100, size=20_000, random_state=1), random_state=2)
    assert savings(result, clustered, 500).mean() > 0.9 * result.gain_at_prior


@pytest.mark.parametrize("drift", [-0.1, 10, np.nan, "5%", None, True])
def test_a_drift_is_a_share(drift):
    with pytest.raises(ss.InputError, match=r"drift=.*Give 0\.05"):
        ss.stein_intensity(POINTS, SQUARE, prior=500, drift=drift)
