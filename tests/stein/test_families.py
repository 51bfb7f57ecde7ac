import numpy as np
import pytest
from scipy import stats

from spatialstein import InputError
from spatialstein.stein import Estimator, Exponential, MollifiedLinear, gain_function


def test_the_gain_function_has_the_papers_closed_forms():
    t = np.linspace(0, 1, 21)
    exponential = 2 * 0.5 * t * (1 - 2 * t - 2 * 0.5 * t * (1 - t) ** 2)
    assert gain_function(Exponential(0.5, 2), t) == pytest.approx(exponential, abs=1e-6)
    plain = gain_function(lambda y: np.exp(0.5 * (1 - y) ** 2), t)
    assert plain == pytest.approx(exponential, rel=0.01, abs=1e-5)
    t = t[t <= 0.9]
    assert gain_function(MollifiedLinear(0.05, 0.5), t) == pytest.approx(t / (1.5 - t), abs=1e-6)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("phi", [Exponential(-3, 3), MollifiedLinear(0.05, 0.5)])
def test_the_mean_of_the_gain_function_is_the_gain(phi, dim):
    k, m = 30, 35
    shares = (np.arange(200_000) + 0.5) / 200_000
    mean = np.mean(gain_function(phi, shares ** (2 / dim)) * m * stats.gamma.pdf(m * shares, k))
    gain = Estimator(k, phi, dim).gain(m, variant="published")
    assert 16 * mean / (dim**2 * m) == pytest.approx(gain, abs=1e-4)


@pytest.mark.parametrize(("phi", "t", "match"), [(3, 0.5, "phi=3"), (np.exp, 1.5, "t holds 1.5")])
def test_bad_input_is_refused(phi, t, match):
    with pytest.raises(InputError, match=match):
        gain_function(phi, t)
