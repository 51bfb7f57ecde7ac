import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, polygamma

from spatialstein._zonal.importance import climb, find_mode, posterior_sample


def test_the_moments_of_a_skewed_density():
    shapes = np.array([3.0, 10, 200])  # the logs of independent gamma variables
    draws, weights = posterior_sample(
        lambda x: (shapes * x - np.exp(x)).sum(axis=1), np.zeros(3), 5
    )
    spread = np.sqrt(polygamma(1, shapes))
    assert (weights @ draws - digamma(shapes)) / spread == pytest.approx(0, abs=0.1)
    assert np.sqrt(weights @ (draws - digamma(shapes)) ** 2) == pytest.approx(spread, rel=0.12)


def test_the_posterior_of_a_normal_sample():
    values = np.random.default_rng(1).normal(7, 20, 2000)

    def log_density(rows):
        return stats.norm.logpdf(values, rows[:, :1], np.exp(rows[:, 1:])).sum(axis=1)

    draws, weights = posterior_sample(log_density, np.zeros(2), 5)
    errors = np.array([values.std() / 2000**0.5, 4000**-0.5])
    offsets = (draws - [values.mean(), np.log(values.std())]) / errors
    assert weights @ offsets == pytest.approx(0, abs=0.1)
    assert weights @ offsets**2 == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("search", [find_mode, climb])
def test_the_top_of_a_bent_ridge_with_flat_tails(search):
    def with_slopes(rows):
        x, y = rows.T
        off = y - np.sin(x)
        values = -np.logaddexp(x - 6, 6 - x) - 500 * off**2
        return values, np.column_stack([1000 * off * np.cos(x) - np.tanh(x - 6), -1000 * off])

    assert search(with_slopes, np.zeros(2)) == pytest.approx([6, np.sin(6)], abs=0.02)
