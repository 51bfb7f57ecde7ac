import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, polygamma, softmax

from spatialstein._zonal.importance import posterior_sample, propose_by_scoring


def test_the_moments_of_a_skewed_density():
    shapes = np.array([3.0, 10, 200])  # the logs of independent gamma variables
    draws, weights = posterior_sample(
        lambda x: (shapes * x - np.exp(x)).sum(axis=1), np.zeros(3), 5
    )
    spread = np.sqrt(polygamma(1, shapes))
    assert (weights @ draws - digamma(shapes)) / spread == pytest.approx(0, abs=0.1)
    assert np.sqrt(weights @ (draws - digamma(shapes)) ** 2) == pytest.approx(spread, rel=0.12)


def test_scoring_finds_the_posterior_of_a_normal_sample():
    values = np.random.default_rng(1).normal(7, 20, 2000)

    def log_terms(parameters):
        return stats.norm.logpdf(values, parameters[:, :1], np.exp(parameters[:, 1:]))

    draws, log_proposal = propose_by_scoring(log_terms, lambda x: 0 * x[:, 0], np.zeros(2), 5)
    weights = softmax(log_terms(draws).sum(axis=1) - log_proposal)
    errors = np.array([values.std() / 2000**0.5, 4000**-0.5])
    offsets = (draws - [values.mean(), np.log(values.std())]) / errors
    assert weights @ offsets == pytest.approx(0, abs=0.1)
    assert weights @ offsets**2 == pytest.approx(1, rel=0.15)
