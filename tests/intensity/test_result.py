import matplotlib.pyplot as plt
import numpy as np

import spatialstein as ss

from ..awkward import quietly


def test_awkward_maps_frame_the_points_inside(awkward):
    with quietly():
        figure = ss.estimate_intensity(awkward.inside + awkward.outside, awkward.window).plot()
    figure.canvas.draw()
    (ax,) = figure.axes
    x, y = ax.collections[1].get_offsets().T
    assert len(x) == len(awkward.inside)
    assert np.all((np.clip(x, *ax.get_xlim()) == x) & (np.clip(y, *ax.get_ylim()) == y))


def test_the_title_gives_the_answer_on_the_users_axes(airports, nebraska):
    _, ax = plt.subplots()
    with quietly():
        assert ss.estimate_intensity(airports, nebraska).plot(ax) is ax.figure
    assert ax.get_title(loc="left") == "0.968 per 1,000 km²"


def test_groups_are_a_chart_of_intervals(airports, nebraska):
    points = airports.assign(kind=np.where(airports.icao.str.startswith("K"), "$public^$", "other"))
    with quietly():
        table = ss.estimate_intensity(points, nebraska, by="kind")
    figure = table.plot()
    figure.canvas.draw()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xdata(), 1000 * table.intensity)
