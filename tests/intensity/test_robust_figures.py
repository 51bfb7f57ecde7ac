import re

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pytest
from shapely import box

import spatialstein as ss
from spatialstein._report.legends import DIVERGING

from ..awkward import WINDOWS, quietly
from ..figures import assert_legible, colours_at, reading

SQUARE = ss.Window(box(0, 0, 1, 1))
THIRDS = gpd.GeoDataFrame(
    {"name": ["$West$", "Middle", "East"]},
    geometry=[box(0, 0, 0.4, 1), box(0.4, 0, 0.7, 1), box(0.7, 0, 1, 1)],
)
DAMAGED = np.r_[np.random.default_rng(1).random((500, 2)) * [0.8, 1], np.full((80, 2), 0.3)]


def drawn(result):
    figure = result.plot()
    figure.canvas.draw()
    return figure.axes


def test_the_median_lists_its_odd_blocks_and_shows_its_estimates():
    with quietly():
        result = ss.median_intensity(DAMAGED, THIRDS)
    figure = result.plot()
    assert_legible(figure)
    counts, _, _ = np.histogram2d(*DAMAGED.T, bins=5, range=[(0, 1), (0, 1)])
    assert f"Around\n$West$\nEast\nEast\nEast\nEast\nCount\n{counts[1, 1]:.0f}\n0\n" in reading(
        figure
    )
    on_map, chart = figure.axes
    assert colours_at(on_map, [(0.23, 0.23), (0.95, 0.03)]) == [DIVERGING[5], DIVERGING[0]]
    np.testing.assert_allclose(chart.lines[0].get_xydata().T, [result.n_blocks, result.estimates])
    _, own = plt.subplots()
    assert result.plot(own).axes == [own]


@pytest.mark.parametrize("job", [ss.find_anomalies, ss.trimmed_intensity])
def test_patches_are_numbered_and_listed_by_their_zones(job):
    with quietly():
        result = job(DAMAGED, THIRDS)
    figure = result.plot()
    assert "Kind\ngap\nexcess\nWhere\nEast\n$West$\n" in reading(figure)
    assert re.search(r"1 +gap +East .*\n +2 +excess +\$West\$ ", str(result))
    spots = {text.get_text(): text.xy for text in figure.axes[0].texts}
    assert spots["2"] == pytest.approx((0.3, 0.3), abs=0.03)
    assert spots["1"][0] > 0.8


def test_a_wide_patch_is_named_after_the_zone_that_holds_most_of_it():
    with quietly():
        found = ss.find_anomalies(DAMAGED[:500] * [0.7, 1], THIRDS)
    assert re.search(r"gap +East and 1 more", str(found))


@pytest.mark.parametrize("job", [ss.median_intensity, ss.find_anomalies, ss.trimmed_intensity])
def test_no_points_can_be_drawn(job):
    with quietly():
        assert "0 points in 1.000 units²" in reading(job([], SQUARE).plot())


def test_blocks_around_a_pole():
    (ax,) = drawn(ss.equal_area_blocks(WINDOWS["ring around a pole"].window, 4))
    assert [text.get_text() for text in ax.texts] == ["1", "2", "3", "4"]


def test_a_comparison():
    table = ss.compare_methods(
        SQUARE, 100, add=[0, 0.1], methods=["count", "median"], runs=5, rng=1
    )
    np.testing.assert_allclose(drawn(table)[3].lines[1].get_xdata(), table.bias[2:])
