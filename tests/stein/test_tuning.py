from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from spatialstein import InputError
from spatialstein.stein import Estimator, Exponential, ball_volume, tune
from spatialstein.stein._risk import assess_risk
from spatialstein.stein._tuning import RHO_90, USEFUL_RHO, best_among

# θ, d, the paper's simulated gain; and k, γ, κ and both gains from a separate quadrature.
TABLE_1 = [
    (5, 1, 43.0, 12, -2.700, 2.1, 44.4, 49.1),
    (5, 2, 45.6, 17, -7.485, 2, 45.9, 50.6),
    (5, 3, 46.1, 22, -17.093, 2, 46.0, 50.9),
    (10, 1, 45.8, 22, -3.856, 2.1, 45.6, 49.6),
    (10, 2, 46.0, 33, -12.986, 2, 46.8, 50.9),
    (10, 3, 46.3, 43, -30.807, 2, 46.8, 50.9),
    (20, 1, 46.4, 42, -5.952, 2.1, 46.6, 50.0),
    (20, 2, 46.5, 65, -23.817, 2, 47.4, 50.9),
    (20, 3, 47.5, 85, -57.455, 2, 47.6, 50.8),
    (40, 1, 47.2, 83, -9.681, 2, 47.5, 50.1),
    (40, 2, 46.9, 128, -42.719, 2, 48.0, 50.7),
    (40, 3, 48.3, 169, -109.874, 2, 48.2, 50.7),
]


@pytest.mark.parametrize("line", TABLE_1)
def test_table_1(line):
    theta, dim, paper, k, gamma, kappa, published, averaged = line
    m = theta * ball_volume(dim)
    best = tune(m, dim=dim)
    assert (best.k, best.phi.gamma, best.phi.kappa) == pytest.approx((k, gamma, kappa), abs=1e-3)
    gains = [100 * best.gain(m, variant=variant) for variant in ("published", "averaged")]
    assert gains == pytest.approx([published, averaged], abs=0.06)
    assert gains[0] > paper - 0.3


@pytest.mark.parametrize(
    ("k", "gamma", "kappa", "gains"),
    [
        (64, -18.442, 2.1, [0.7, 10.5, 37.2, 39.0, -18.3, -99.8, -212.6]),
        (62, -22.573, 2.0, [2.3, 21.7, 47.4, -3.3, -133.8, -264.3, -399.4]),
    ],
)
def test_the_loss_under_a_wrong_prior(k, gamma, kappa, gains):
    truths = 60 + np.array([-2, -1, 0, 1, 2, 3, 5]) * 60**0.5
    found = Estimator(k, Exponential(gamma, kappa)).gain(truths, variant="published")
    assert 100 * found == pytest.approx(gains, abs=0.06)


@pytest.mark.parametrize(("m", "rho", "dim"), [(60, RHO_90, 2), (2, 1.96, 2), (900, 1, 3)])
def test_no_neighbour_has_a_better_mean_gain_over_the_range(m, rho, dim):
    ends = np.linspace(max(m - rho * m**0.5, 0), m + rho * m**0.5, 201)

    def mean_gain(k, gamma, kappa):
        estimator = Estimator(k, Exponential(gamma, kappa), dim)
        return estimator.gain((ends[1:] + ends[:-1]) / 2, variant="published").mean()

    best = tune(m, rho=rho, dim=dim)
    k, gamma, kappa = best.k, best.phi.gamma, best.phi.kappa
    near = product((k - 1, k, k + 1), gamma * np.array([0.8, 0.997, 1, 1.003, 1.2]), (0, 0.1, -0.1))
    rivals = [mean_gain(k, gamma, max(2, kappa + step)) for k, gamma, step in near]
    assert mean_gain(k, gamma, kappa) == max(rivals)


@pytest.mark.parametrize("rho", [0, RHO_90])
def test_coarse_to_fine_finds_the_best_of_all_ranks(rho):
    m = 3000.0
    truths = np.linspace(m - rho * m**0.5, m + rho * m**0.5, 41)
    every = [best_among(k, k, m, 2, rho) for k in range(2900, 3100)]
    gains = [e.gain(truths, variant="published").mean() for e in [tune(m, rho=rho), *every]]
    assert gains[0] > max(gains) - 1e-3


@pytest.mark.parametrize("m", [0.1, 1, 30, 1e3, 1e5, 1e7, 1e12])
def test_the_gain_holds_at_any_size(m):
    assert tune(m).gain(m) > 0.499
    assert tune(m).gain(m, variant="published") > 0.44


@pytest.mark.parametrize("variant", ["averaged", "published"])
@pytest.mark.parametrize("m", [0.1, 4, 60, 1e7])
def test_the_winning_range_ends_where_the_gain_does(m, variant):
    estimator = tune(m, rho=RHO_90)
    risk = assess_risk(estimator, m, m**0.5, variant)
    assert risk.wins_low < m < risk.wins_high
    assert estimator.gain(risk.wins_high, variant=variant) == pytest.approx(0, abs=2e-3)
    if risk.wins_low:
        assert estimator.gain(risk.wins_low, variant=variant) == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize(("m", "stderr"), [(0.5, 0.7), (60, 8), (60, 15)])
def test_the_expected_gain_is_that_of_negative_binomial_counts(m, stderr):
    estimator, counts = tune(m, rho=RHO_90 * stderr / m**0.5), np.arange(400)
    shape, rate = (m / stderr) ** 2, m / stderr**2
    errors = (estimator.expected_count(counts) - (shape + counts) / (rate + 1)) ** 2
    errors += (shape + counts) / (rate + 1) ** 2
    risk = stats.nbinom.pmf(counts, shape, rate / (rate + 1)) @ errors
    expected = assess_risk(estimator, m, stderr, "averaged").expected
    assert expected == pytest.approx(1 - risk / m, abs=1e-3)


@pytest.mark.parametrize("m", [0.1, 5, 60, 1e3, 1e7])
def test_the_limit_on_rho_is_where_the_expected_gain_runs_out(m):
    below, at, above = (
        assess_risk(tune(m, rho=rho), m, rho * m**0.5 / RHO_90, "averaged").expected
        for rho in (3, USEFUL_RHO, 5)
    )
    assert below > 0.05 > -0.04 > above
    assert 0 < at < 0.06


@pytest.mark.parametrize(("m", "rho", "dim"), [(60, 0, 2), (60, RHO_90, 2), (900, 1, 3)])
def test_tuning_at_the_best_rank_is_the_free_tuning(m, rho, dim):
    free = tune(m, rho=rho, dim=dim)
    fixed = tune(m, rho=rho, dim=dim, k=free.k)
    assert (fixed.k, fixed.dim, fixed.phi.kappa) == (free.k, dim, free.phi.kappa)
    assert fixed.phi.gamma == pytest.approx(free.phi.gamma, rel=1e-4)


@pytest.mark.parametrize("k", [10, 45, 55, 80])
def test_at_a_fixed_rank_a_search_finds_nothing_better(k):
    def loss(gamma, kappa):
        return -Estimator(k, Exponential(gamma, kappa)).gain(60, variant="published")

    best = tune(60, k=k)
    found = min(minimize_scalar(loss, (-1, 1), args=(kappa,)).fun for kappa in (2, 3, 6, 20, 60))
    assert best.k == k
    assert loss(best.phi.gamma, best.phi.kappa) <= found * (1 - 1e-3) < 0


@pytest.mark.parametrize("m", [1e7, 1e12])
def test_a_rank_far_below_the_count_raises_it_and_gains_a_little(m):
    # There h = cx for x ~ Gamma(k), and the best c is 1/(k + 1).
    best = tune(m, k=10)
    assert best.phi.gamma > 0
    assert m * best.gain(m, variant="published") == pytest.approx(10 / 11, rel=0.01)


def test_a_rank_out_of_reach_leaves_the_count():
    assert tune(5, k=1000).expected_count(2000) == 2000


@pytest.mark.parametrize("k", [0, 2.5, "many"])
def test_a_bad_rank_is_refused(k):
    with pytest.raises(InputError, match="k="):
        tune(60, k=k)
