import matplotlib.pyplot as plt
import numpy as np
import pytest
from shapely import box

import spatialstein as ss

from ..awkward import WINDOWS, quietly

SQUARE = ss.Window(box(0, 0, 1, 1))
DAMAGED = np.r_[np.random.default_rng(1).random((500, 2)) * [0.8, 1], np.full((80, 2), 0.3)]


def drawn(result):
    figure = result.plot()
    figure.canvas.draw()
    return figure.axes


def test_the_median_shows_its_counts_and_estimates():
    with quietly():
        result = ss.median_intensity(DAMAGED, SQUARE)
    on_map, chart = drawn(result)
    counts, _, _ = np.histogram2d(*DAMAGED.T, bins=5, range=[(0, 1), (0, 1)])
    assert sorted(int(text.get_text()) for text in on_map.texts[:25]) == sorted(counts.ravel())
    np.testing.assert_allclose(chart.lines[0].get_xydata().T, [result.n_blocks, result.estimates])
    _, own = plt.subplots()
    assert result.plot(own).axes == [own]


@pytest.mark.parametrize("job", [ss.find_anomalies, ss.trimmed_intensity])
def test_patches_are_on_the_map(job):
    with quietly():
        (ax,) = drawn(job(DAMAGED, SQUARE))
    assert [text.get_text() for text in ax.get_legend().texts] == ["point", "excess", "gap"]
    assert ax.get_legend_handles_labels()[1] == ["point"]


@pytest.mark.parametrize("job", [ss.median_intensity, ss.find_anomalies, ss.trimmed_intensity])
def test_no_points_can_be_drawn(job):
    with quietly():
        assert drawn(job([], SQUARE))[0].get_title(loc="left")


def test_blocks_around_a_pole():
    (ax,) = drawn(ss.equal_area_blocks(WINDOWS["ring around a pole"].window, 4))
    assert [text.get_text() for text in ax.texts] == ["1", "2", "3", "4"]


def test_a_comparison():
    table = ss.compare_methods(
        SQUARE, 100, add=[0, 0.1], methods=["count", "median"], runs=5, rng=1
    )
    np.testing.assert_allclose(drawn(table)[3].lines[1].get_xdata(), table.bias[2:])
