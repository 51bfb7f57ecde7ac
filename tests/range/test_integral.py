import numpy as np
import pytest
from shapely import box

import spatialstein as ss
from spatialstein import hulls

from ..awkward import band_km2, quietly
from ..hulls.cases import in_box
from ..montecarlo import assert_mean
from .test_area import around, layer

XY = np.random.default_rng(1).random((60, 2))


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.exp(x) * y,
        lambda xy: np.exp(xy[:, 0]) * xy[:, 1],
        lambda xy, scale=1: scale * np.exp(xy[:, 0]) * xy[:, 1],
        np.vectorize(lambda x, y: np.exp(x) * y),
    ],
)
def test_every_form_of_function_agrees_with_the_array_level(f):
    expected = hulls.estimate(hulls.Convex(), XY, lambda p: np.exp(p[:, 0]) * p[:, 1], intensity=60)
    result = ss.estimate_integral(XY, f, intensity=60)
    assert (result.estimate, result.stderr) == pytest.approx(
        (expected.estimate, expected.stderr), rel=1e-5
    )
    assert len(result.generator) == len(expected.generator)


def test_a_varying_intensity_on_the_ground():
    rng, window, errors, variances = np.random.default_rng(2), box(10, 0, 11, 1), [], []
    area = band_km2(1, 0, 1)
    for _ in range(20):
        xy = in_box(rng, 120, (10, 0), (11, 1), lambda p: rng.random(len(p)) < p[:, 0] / 2 - 4.5)
        with quietly():
            result = ss.estimate_integral(
                layer(xy), lambda x, y: x - 10, intensity=lambda x, y: (60 * x - 540) / area
            )
        assert window.buffer(1e-3).covers(result.hull)
        errors.append(result.estimate - area / 2)
        variances.append(result.stderr**2)
    assert_mean(errors, 0)
    assert_mean(np.square(errors) - variances, 0)


def test_f_is_asked_only_outside_the_mask_and_in_the_points_own_longitudes():
    lake, points = box(179.8, -0.2, 180.2, 0.2), around(180, 0, 100)
    xy = np.column_stack([points.geometry.x % 360, points.geometry.y])

    def f(x, y):
        return np.where((abs(x - 180) > 1) | (np.maximum(abs(x - 180), abs(y)) < 0.199), np.nan, 1)

    with quietly():
        total = ss.estimate_integral(layer(xy), f, mask=lake)
        assert total.estimate == pytest.approx(ss.estimate_area(layer(xy), mask=lake).area)


def test_an_f_that_is_large_at_one_corner_only_is_doubted():
    with pytest.warns(ss.SpatialSteinWarning, match="a point or two"):
        ss.estimate_integral(XY, lambda x, y: np.exp(60 * (x + y)))


def test_another_hull_is_measured_on_the_ground():
    points, hull = layer([(10, 60.05), (10.05, 60), (10.07, 60.07)]), hulls.Pareto((10.1, 60.1))
    result = ss.estimate_integral(points, 1.0, intensity=0.05, hull=hull)
    assert result.on_hull == pytest.approx(band_km2(0.1, 60.05, 60.1) + band_km2(0.05, 60, 60.05))
    assert result.estimate == pytest.approx(result.on_hull + 2 / 0.05)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        ("biomass", {}, "f='biomass'"),
        (lambda x, y: np.nan * x, {}, "f is nan"),
        (lambda x, y: 1 if x > y else 0, {}, "whole arrays"),
        (1, {"hull": "concave"}, "hull='concave'"),
        (1, {"intensity": lambda x, y: x - 0.5}, "above 0"),
        (1, {"hull": hulls.Nearest()}, "no end"),
    ],
)
def test_bad_input(f, options, words):
    with pytest.raises(ss.InputError, match=words):
        ss.estimate_integral(XY, f, **options)
