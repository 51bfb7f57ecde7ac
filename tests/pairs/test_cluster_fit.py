import numpy as np
import pytest
from shapely import box

import spatialstein as ss
from spatialstein._pairs import independent, verdict

from ..awkward import quietly
from ..montecarlo import assert_mean

SQUARE = ss.Window(box(500, 500, 501, 501))


@pytest.fixture(autouse=True)
def _verdict_with_no_simulation(monkeypatch):
    monkeypatch.setattr(verdict, "_MOST_SIMULATED", 0)
    monkeypatch.setattr(independent, "_LEAST_TARGETS", 1000)
    monkeypatch.setattr(independent, "_PROBES", 200)


@pytest.mark.parametrize(("size", "scale"), [(10, 0.007), (2, 0.002)])
def test_size_and_scale_are_recovered(size, scale):
    options = {"expected": 2000, "cluster_size": size, "scale": scale}
    fits = [
        ss.fit_cluster(ss.simulate_cluster(SQUARE, **options, rng=i), SQUARE) for i in range(10)
    ]
    errors = np.array([(fit.cluster_size / size - 1, fit.scale / scale - 1) for fit in fits])
    assert_mean(errors, 0)
    assert np.abs(errors).mean(axis=0).max() < 0.1


@pytest.mark.slow
def test_awkward_windows(awkward):
    region = awkward.window._region(False)
    scale = min(0.003 * region.area**0.5, region.area / region.outline.length / 4)
    with quietly():
        points = ss.simulate_cluster(
            awkward.window, expected=600, cluster_size=6, scale=scale, rng=1
        )
        fit = ss.fit_cluster(points, awkward.window)
    assert fit.clustered
    assert (fit.cluster_size, fit.scale) == pytest.approx((6, scale), rel=0.3)


def test_the_fit_feeds_the_simulator(nebraska):
    points = ss.simulate_cluster(nebraska, expected=1000, cluster_size=5, scale=3000, rng=1)
    fit = ss.fit_cluster(points.to_crs(3857), nebraska, area_unit="ha")
    settings = {"cluster_size": fit.cluster_size, "scale": fit.scale, "area_unit": "ha"}
    again = ss.fit_cluster(
        ss.simulate_cluster(nebraska, fit.intensity, **settings, rng=2), nebraska
    )
    assert (again.n_points, again.scale) == pytest.approx((1000, 3000), rel=0.2)
    assert f"with expected={len(points)}" in str(fit)
    assert "fitted clusters" in str(fit.plot().axes[0].get_legend_handles_labels()[1])


_RANDOM = 500 + np.random.default_rng(1).random((300, 2))


@pytest.mark.parametrize(
    ("xy", "code"),
    [
        (_RANDOM, "not-clustered"),
        (_RANDOM[:2], "not-clustered"),
        (500 + np.mgrid[0.05:1:0.1, 0.05:1:0.1].reshape(2, -1).T, "not-clustered"),
        (np.tile(_RANDOM, (2, 1)), "clusters-on-a-spot"),
        (np.random.default_rng(1).normal(500.5, 0.05, (300, 2)), "few-clusters"),
    ],
)
def test_a_fit_that_means_little_is_told(xy, code):
    with pytest.warns(ss.AssumptionWarning):
        assert ss.fit_cluster(xy, SQUARE).notes[0].code == code
