import numpy as np
import pytest
from scipy import stats

from spatialstein._stats.quadrat import quadrat_test


def test_it_is_pearsons_test_at_one_percent_on_each_side():
    for counts in np.random.default_rng(1).poisson(20, (1000, 16)):
        found, (statistic, p_value) = quadrat_test(counts), stats.chisquare(counts)
        assert (found.index, found.p_value) == pytest.approx((statistic / 15, p_value))
        assert (found.clustered, found.regular) == (p_value < 0.01, p_value > 0.99)
