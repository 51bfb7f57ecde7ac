"""Classes of colour: round, quiet up to the mean, and safe for the colour-blind."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from spatialstein._report import legends

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


def lab(colours, vision):
    rgb = np.array([to_rgb(colour) for colour in colours])
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(TO_XYZ @ (np.array(VISIONS[vision]) @ linear.T).clip(0, 1))
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_can_be_told_apart_and_put_in_order_with_any_vision(vision):
    assert (np.diff(lab([*legends.QUIET, *legends.HOT], vision)[:, 0]) < -3).all()
    lightness = lab(legends.DIVERGING, vision)[:, 0]
    assert (np.diff(lightness[:4]) > 3).all()
    assert (np.diff(lightness[3:]) < -3).all()
    sides = [*legends.DIVERGING[:3], *legends.DIVERGING[4:]]
    for colours in (legends.QUIET[1], *legends.HOT, legends.NO_VALUE), sides:
        assert min(np.linalg.norm(a - b) for a, b in combinations(lab(colours, vision), 2)) > 10


@given(st.floats(-9, 9), st.floats(0.01, 4), st.integers(1, 300), st.integers(0, 99))
def test_any_rates_get_round_breaks_and_are_quiet_up_to_their_mean(size, spread, n, seed):
    values = 10**size * np.random.default_rng(seed).lognormal(0, spread, n)
    legend = legends.rate_legend(values, values.mean(), "", 1000)
    assert len(legend.colours) == len(legend.labels) == len(legend.breaks) + 1 <= 7
    assert len(set(legend.ticks)) == len(legend.ticks)
    assert (np.diff(legend.breaks) > 0).all()
    assert all(at == float(f"{at:.2g}") for at in legend.breaks if at != legend.mean)
    is_quiet = np.isin(np.array(legend.colours)[legend.classify(values)], legends.QUIET)
    assert is_quiet[values <= values.mean()].all()
    assert not is_quiet[values > 1.01 * values.mean()].any()
    hot = [legends.HOT.index(colour) for colour in legend.colours if colour in legends.HOT]
    assert hot == sorted(set(hot))


def test_the_worst_few_stand_out_and_a_nearly_even_map_has_no_dark_colour():
    values = np.random.default_rng(1).lognormal(0, 1.5, 5000)
    legend = legends.rate_legend(values, values.mean(), "")
    assert legend.colours[-1] == legends.HOT[-1]
    assert 0 < np.mean(legend.classify(values) == len(legend.breaks)) < 0.03
    even = legends.rate_legend(np.array([98, 100, 102]), 100, "")
    assert set(even.colours) <= {*legends.QUIET, legends.HOT[0]}


@pytest.mark.parametrize("values", [[0, 0], [np.nan], []])
def test_nothing_to_show_is_one_quiet_class(values):
    legend = legends.rate_legend(np.array(values), 0, "")
    assert (legend.labels, legend.colours) == (["0"], legends.QUIET[:1])


def test_ratios_and_changes_diverge_evenly():
    ratios = legends.ratio_legend(np.array([0.2, 1, 5]), "")
    assert ratios.classify([0, 0.3, 0.7, 1, 1 / 0.7, 1 / 0.3, np.inf, np.nan]).tolist() == [
        *range(7), -1,
    ]  # fmt: skip
    assert legends.change_legend(np.array([-12, 3, np.nan]), "").breaks == (-10, -5, -2, 2, 5, 10)
