import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from shapely import box

import spatialstein as ss


def test_raw_and_shrunk_share_one_colour_scale(airports, counties):
    zones = ss.zonal_intensity(airports, counties)
    raw, shrunk = (ax.collections[0] for ax in zones.plot().axes[:2])
    assert raw.norm is shrunk.norm
    np.testing.assert_allclose(raw.get_array(), 1000 * zones.raw)
    np.testing.assert_allclose(shrunk.get_array(), 1000 * zones.intensity)
    assert isinstance(zones.plot("stderr"), Axes)


def test_a_row_of_maps_for_each_group(airports, counties):
    points = airports.assign(year=2010 + airports.index % 8)
    zones = ss.zonal_intensity(points, counties, by="year", method="count")
    assert len(zones.plot().axes) == 6 + 1
    assert zones.summary.plot(group=2013).axes[0].get_title(loc="left") == "Raw rate: 2013"
    with pytest.raises(ss.InputError, match="no group 1999"):
        zones.summary.plot(group=1999)


def test_empty_and_shapeless_zones_are_drawn():
    with pytest.warns(ss.SpatialSteinWarning, match="no area"):
        zones = ss.zonal_intensity([], [box(0, 0, 1, 1), None, box(1, 0, 2, 1)])
    figure = zones.plot()
    figure.canvas.draw()
    assert len(figure.axes[0].collections[0].get_paths()) == 2


def test_a_table_with_no_shapes_is_a_chart():
    wards = pd.DataFrame({"ward": ["a", "b", "c"], "cases": [0, 5, 9], "people": [5, 10, 20]})
    (ax,) = ss.shrink_rates(wards, count="cases", exposure="people").plot().axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "c"]
    assert ax.lines[1].get_xdata().tolist() == [0, 0.5, 0.45]


def test_a_size_keeps_the_results_own_figure(airports, counties):
    zones = ss.zonal_intensity(airports, counties)
    figure = zones.plot(figsize=(9, 4))
    assert (tuple(figure.get_size_inches()), len(figure.axes)) == ((9, 4), 3)
