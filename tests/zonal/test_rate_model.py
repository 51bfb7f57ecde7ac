import numpy as np
import pytest
from scipy import stats

from spatialstein._zonal.rate_model import Likelihood, RatePrior

from .test_empirical_bayes import along_a_trend


def log_likelihood(counts, prior, parameters):
    """Of each row of parameters, from SciPy's negative binomial."""
    mean, shape, _ = prior.gammas(parameters)
    tail = {2: 0.015, 50: 0.015 / 125, 1250: 0.015 / 125**2}
    chances = (1 - sum(tail.values())) * stats.nbinom.pmf(counts, shape, shape / (shape + mean))
    for times, share in tail.items():
        chances += share * stats.nbinom.pmf(counts, 0.5, 0.5 / (0.5 + times * mean))
    return np.log(chances).sum(axis=1)


def test_the_likelihood_and_its_slopes():
    counts, zones = along_a_trend(60, 8, seed=1)
    counts[0] = 400  # so that the tail matters
    prior, likelihood = RatePrior(counts, zones), Likelihood(counts)
    at, steps = prior.centre + np.random.default_rng(2).normal(0, 1, (3, 6)), 1e-5 * np.eye(6)
    update = likelihood.update(gammas := prior.gammas(at))
    assert update.log_likelihood == pytest.approx(log_likelihood(counts, prior, at))
    for slopes, function in [
        (likelihood.slopes(gammas, update), lambda rows: log_likelihood(counts, prior, rows)),
        (prior.log_hyperprior(at)[1], lambda rows: prior.log_hyperprior(rows)[0]),
    ]:
        changes = [function(row + steps) - function(row - steps) for row in at]
        assert slopes == pytest.approx(np.array(changes) / 2e-5, rel=1e-5, abs=1e-5)
