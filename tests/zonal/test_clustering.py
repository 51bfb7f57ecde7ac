import numpy as np
import pytest
from scipy import stats

from spatialstein._zonal.clustering import excess_of_close_pairs


@pytest.mark.parametrize("beyond", [0, 1])
def test_close_pairs_are_told_at_one_in_a_thousand(beyond):
    # Points a unit apart, of which some are moved next to another. 100 pairs are expected.
    xy, n_pairs = np.mgrid[:20, :20].reshape(2, -1).T * 1.0, int(stats.poisson(100).ppf(0.999))
    n_pairs += beyond
    xy[1 : 2 * n_pairs : 2] = xy[: 2 * n_pairs : 2] + 0.01
    found = excess_of_close_pairs(xy, np.zeros(400, int), np.array([400.0]))
    assert (found and found[0]) == (pytest.approx(n_pairs / 100) if beyond else None)
