import numpy as np
import pytest
from scipy import stats
from shapely import box

import spatialstein as ss
from spatialstein._zonal.shares import SharePosterior

from ..awkward import quietly

CELLS = [box(i, j, i + 1, j + 1) for i in range(6) for j in range(6)]


def scattered(counts, rng):
    corners = np.mgrid[:6, :6].reshape(2, -1).T.repeat(counts, axis=0)
    return corners + rng.random(corners.shape)


def test_the_known_prior_is_nearly_matched():
    rng = np.random.default_rng(1)
    both = rng.poisson(20, 3000)
    second = rng.binomial(both, rng.beta(12, 6, 3000))
    posterior, truth = (
        SharePosterior(1.0 * both - second, 1.0 * second),
        stats.betaprime(12 + second, 6 + both - second),
    )
    for chance in (0.025, 0.5, 0.975):
        assert np.median(abs(posterior.odds(chance) / truth.ppf(chance) - 1)) < 0.03
    assert np.median(abs(posterior.chance_above(2) - truth.sf(2))) < 0.02


def test_the_zones_that_changed_are_flagged():
    rng, truth = np.random.default_rng(1), np.array([4, 0.2, *[1] * 34])
    periods = (scattered(rng.poisson(mean), rng) for mean in (np.full(36, 60), 120 * truth))
    found = ss.zonal_ratio(*periods, CELLS, durations=(1, 2))
    assert found.signal.tolist() == ["high", "low", *[""] * 34]
    assert ((found.ci_low < truth) & (truth < found.ci_high)).all()
    np.testing.assert_allclose(found.raw, found.n_second / found.n_first / 2)
    assert str(found).startswith("Of 36 zones, 1 rose and 1 fell")
    norm = found.plot().axes[1].collections[0].norm
    assert norm(1) == pytest.approx(0.5)


def test_clusters_are_told_and_allowed_for():
    rng = np.random.default_rng(1)
    periods = [scattered(rng.poisson(15, 36), rng).repeat(4, axis=0) for _ in range(2)]
    with pytest.warns(ss.SpatialSteinWarning, match="variance='clustered'"):
        plain = ss.zonal_ratio(*periods, CELLS)
    wide = ss.zonal_ratio(*periods, CELLS, variance="clustered")
    assert wide.summary.dispersion == pytest.approx(4, rel=0.3)
    assert (wide.signal != "").sum() == 0 < (plain.signal != "").sum()


def test_awkward_zones(awkward):
    with quietly():
        found = ss.zonal_ratio(awkward.inside + awkward.outside, awkward.inside * 2, awkward.window)
    assert found.ratio.tolist() == [2]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 3), (3, 0), (1, 1)])
def test_empty_periods_and_shapeless_zones(first, second):
    rng = np.random.default_rng(1)
    with pytest.warns(ss.SpatialSteinWarning, match="no area"):
        found = ss.zonal_ratio(
            6 * rng.random((first, 2)), 6 * rng.random((second, 2)), [*CELLS, None]
        )
    assert (found.ci_low < found.ci_high).tolist() == [True] * 36 + [False]
    assert (found.signal == "").all()
    found.plot().canvas.draw()
    assert "nan" not in str(found)
