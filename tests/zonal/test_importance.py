import numpy as np
import pytest
from scipy.special import digamma, polygamma

from spatialstein._zonal.importance import posterior_sample


def test_the_moments_of_a_skewed_density():
    shapes = np.array([3.0, 10, 200])  # the logs of independent gamma variables
    draws, weights = posterior_sample(
        lambda x: (shapes * x - np.exp(x)).sum(axis=1), np.zeros(3), 5
    )
    spread = np.sqrt(polygamma(1, shapes))
    assert (weights @ draws - digamma(shapes)) / spread == pytest.approx(0, abs=0.1)
    assert np.sqrt(weights @ (draws - digamma(shapes)) ** 2) == pytest.approx(spread, rel=0.12)
