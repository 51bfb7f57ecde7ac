import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import chi2
from shapely import box

import spatialstein as ss

from ..awkward import quietly
from ..figures import reading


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
    rates = 1000 * table.intensity
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xdata(), sorted(rates, reverse=True))
    assert f"Highest by kind: other, at {rates.max():.3f} per 1,000 km²" in reading(figure)
    assert "$public^$\n" in reading(figure)


def test_the_rate_for_a_year_stands_beside_that_of_the_whole_period():
    days = pd.date_range("2016-01-01", "2019-12-31", periods=400)
    x, y = np.random.default_rng(1).uniform(1000, 1002, (2, 400))
    points = pd.DataFrame({"x": x, "y": y, "date": days})
    result = ss.estimate_intensity(points, box(1000, 1000, 1002, 1002), variance="poisson")
    result = result.labelled(label="thefts")
    low, high = chi2.ppf([0.025, 0.975], [800, 802]) / 2 / 4 / 4
    yearly = f"25.0 thefts per unit² a year ({low:.1f} to {high:.1f})"
    assert result.intensity == 100
    assert str(result).startswith("Intensity: 100 thefts per unit²\n")
    assert yearly in str(result)
    seen = reading(result.plot())
    assert "100 thefts per unit² in 4 years" in seen
    assert f"{yearly} 400 thefts in 4.000 units² · 2016 to 2019" in seen
