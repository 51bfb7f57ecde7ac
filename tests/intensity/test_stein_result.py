import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import spatialstein as ss

from ..awkward import quietly


def words_in(figure):
    figure.canvas.draw()
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def test_the_plot_is_the_risk_curve(airports, nebraska):
    with quietly():
        result = ss.stein_intensity(airports, nebraska, prior=0.0009)
    _, ax = plt.subplots()
    assert result.plot(ax) is ax.figure
    x, risk = ax.lines[1].get_data()
    assert np.interp([0.9, 1000 * result.wins_high], x, risk) == pytest.approx(
        [1 - result.gain_at_prior, 1], abs=0.005
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [({"prior": 1e-9}, "in conflict"), ({"prior": 1e-3, "rho": 9}, "too uncertain")],
)
def test_doubts_are_on_the_figure(airports, nebraska, options, words):
    with quietly():
        result = ss.stein_intensity(airports, nebraska, **options)
    assert words in words_in(result.plot())


def test_the_map_of_zones_says_what_the_prior_did(airports, counties):
    words = words_in(ss.zonal_intensity(airports, counties, method="stein").plot())
    assert "above its prior" in words
    assert "conflicts with the prior" in words
    assert "shrunk" not in words.lower()
