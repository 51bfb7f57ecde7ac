import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

import spatialstein as ss

from ..awkward import WINDOWS, quietly
from ..hulls.cases import in_box
from ..montecarlo import assert_mean

PLOT = box(0, 0, 10, 10)


def under_a_roof(rng, intensity=1):
    """The roof's slope is 1, and the volume under it 750."""
    return in_box(rng, intensity, [0] * 3, [10] * 3, lambda p: p[:, 2] < 10 - abs(p[:, 0] - 5))


def test_no_bias_and_a_true_variance():
    rng, window = np.random.default_rng(1), ss.Window(PLOT)
    with quietly():
        found = [
            ss.estimate_surface(under_a_roof(rng, 0.3), window, slope=1.2, intensity=0.3)
            for _ in range(25)
        ]
    errors = np.array([result.estimate - 750 for result in found])
    assert_mean(errors, 0)
    assert_mean(errors**2 - [result.stderr**2 for result in found], 0)
    assert max(result.on_hull for result in found) < 750


def test_one_cone_is_cut_at_the_base_and_at_the_edge_of_the_plot():
    with quietly():
        result = ss.estimate_surface([(0, 5, 1)], PLOT, slope=1, base=-2, intensity=0.5)
    half_cone = np.pi * 3**2 * 3 / 3 / 2
    assert (result.on_hull, result.estimate) == pytest.approx((half_cone, half_cone + 2), rel=1e-3)
    x, y, height = result.envelope
    assert height == pytest.approx(np.maximum(1 - np.hypot(x, y - 5), -2))


def test_a_canopy_in_any_crs_and_unit():
    xyz = under_a_roof(np.random.default_rng(2)) + np.array([5e5, 5e6, 0])
    points = gpd.GeoDataFrame({"z": xyz[:, 2]}, geometry=shapely.points(xyz), crs=32632)
    plot = gpd.GeoSeries([box(5e5, 5e6, 5e5 + 10, 5e6 + 10)], crs=32632)
    result = ss.estimate_surface(points, plot, value="z", slope=1.2, intensity=1, area_unit="m2")
    assert result.ci_low < 750 < result.ci_high
    for crs, value in (4326, None), (3857, xyz[:, 2]):
        other = ss.estimate_surface(
            points.to_crs(crs), plot.to_crs(crs), value=value, slope=1.2, intensity=1e6
        )
        assert other.estimate * 1e6 == pytest.approx(result.estimate, rel=1e-4)


@pytest.mark.parametrize("name", ["Fiji", "ring around a pole", "far islands", "bow-tie"])
def test_awkward_windows(name):
    awkward = WINDOWS[name]
    with quietly():
        points = ss.simulate_poisson(awkward.window, n=200, rng=1)
        heights = np.random.default_rng(1).uniform(0, 2, 200)
        result = ss.estimate_surface(points, awkward.window, value=heights, slope=1e-9)
    assert result.estimate == pytest.approx(2 * awkward.area, rel=0.03)


def test_broken_assumptions_are_noted():
    xyz = under_a_roof(np.random.default_rng(3))
    with pytest.warns(ss.SpatialSteinWarning, match="steeper than `slope`"):
        ss.estimate_surface(xyz, PLOT, slope=0.3)
    with pytest.warns(ss.SpatialSteinWarning, match="Check `base`"):
        ss.estimate_surface(xyz, PLOT, slope=1.2, base=-3)
    with pytest.warns(ss.SpatialSteinWarning, match="below the base"):
        ss.estimate_surface(xyz, PLOT, slope=1.2, base=2)
    with pytest.warns(ss.SpatialSteinWarning, match="1 point with no height"):
        ss.estimate_surface([*xyz, (1, 1, np.nan)], PLOT, slope=1.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"slope": None}, "Give `slope`"),
        ({"slope": 0}, "slope=0"),
        ({"exponent": 2}, "exponent=2"),
        ({"base": np.nan}, "base=nan"),
        ({"base": 5}, "above base=5"),
        ({"value": "z"}, "names no column"),
        ({"value": [1, 2]}, "2 heights for 3 rows"),
        ({"value": None}, "no third coordinate"),
    ],
)
def test_bad_input(options, words):
    with quietly(), pytest.raises(ss.InputError, match=words):
        ss.estimate_surface([(1, 1)] * 3, PLOT, **{"slope": 1, "value": [1, 2, 3], **options})


def test_cones_that_hide_no_point_need_the_intensity():
    xyz, window = np.random.default_rng(1).uniform(0, (1e4, 1e4, 10), (10, 3)), box(0, 0, 1e4, 1e4)
    with pytest.raises(ss.InputError, match=r"slope=1.*or the intensity"):
        ss.estimate_surface(xyz, window, slope=1)
    assert ss.estimate_surface(xyz, window, slope=1, intensity=1e-8).estimate == pytest.approx(
        1e9, rel=0.01
    )
