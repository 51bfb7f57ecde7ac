import numpy as np
import pytest
from scipy.stats import poisson

from spatialstein._stats.poisson import exact_interval, weighted_interval


@pytest.mark.parametrize(
    ("count", "ends"), [(0, (0, 3.689)), (1, (0.0253, 5.572)), (10, (4.795, 18.39))]
)
def test_garwoods_table(count, ends):
    assert exact_interval(count, 0.95) == pytest.approx(ends, rel=1e-3)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_exact_coverage_at_every_mean(level):
    counts = np.arange(2500)
    low, high = exact_interval(counts, level)
    means = np.geomspace(0.1, 2000, 300)[:, None]
    coverage = (poisson.pmf(counts, means) * ((low <= means) & (means <= high))).sum(axis=1)
    assert level <= coverage.min() < level + 0.005


def test_equal_weights_scale_the_exact_interval():
    expected = 3 * np.array(exact_interval(7, 0.95))
    assert weighted_interval(np.full(7, 3.0), 3, 0.95) == pytest.approx(expected)


@pytest.mark.parametrize("n_flocks", [20, 200])
def test_weighted_coverage(n_flocks):
    rng, hits = np.random.default_rng(1), []
    for _ in range(3000):
        sizes = rng.geometric(0.1, rng.poisson(n_flocks)).astype(float)
        low, high = weighted_interval(sizes, sizes.max(initial=1), 0.95)
        hits.append(low <= 10 * n_flocks <= high)
    assert 0.94 <= np.mean(hits) <= 0.99
