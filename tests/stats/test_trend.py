import numpy as np
import pytest
from scipy.optimize import minimize

from spatialstein._stats.trend import _fit_log_linear, is_trend, moran_score

from ..montecarlo import assert_mean, assert_variance

GRID = np.indices((7, 7)).reshape(2, -1).T.astype(float)


def test_the_fit_has_the_greatest_likelihood():
    counts = np.random.default_rng(1).poisson(2 + 3 * GRID[:, 0])
    terms = np.column_stack([np.ones(49), GRID / 7])
    best = minimize(
        lambda slopes: np.exp(terms @ slopes).sum() - counts @ terms @ slopes, [2, 0, 0]
    )
    assert _fit_log_linear(counts, terms) == pytest.approx(np.exp(terms @ best.x), rel=1e-4)


def test_blocks_in_a_row_can_have_a_trend_and_a_pile_is_none():
    row = np.arange(49)[:, None] * [1.0, 2.0]
    counts = np.random.default_rng(1).poisson(10 + row[:, 0])
    assert is_trend(counts, row)
    assert not any(is_trend(10 + 500 * (np.arange(49) == block), GRID) for block in range(49))


def test_morans_score_is_standard_for_independent_counts():
    scores = [moran_score(row, GRID) for row in np.random.default_rng(1).poisson(20, (1000, 49))]
    assert_mean(scores, 0)
    assert_variance(scores, 1)
    assert moran_score(np.ones(49, int), GRID) == 0
