import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from shapely import Point, box

import spatialstein as ss

from ..awkward import quietly

XYZ, SQUARE = np.random.default_rng(1).random((80, 3)), box(0, 0, 1, 1)


def _perimeter():
    lines = ss.simulate_lines(SQUARE, 60, body=Point(0.5, 0.5).buffer(0.2), rng=1)
    return ss.estimate_perimeter(lines, SQUARE, inside=(0.5, 0.5))


@pytest.mark.parametrize(
    ("estimate", "labels"),
    [
        (lambda: ss.estimate_area(XYZ), {"corners", "enlarged to the estimate"}),
        (lambda: ss.estimate_area(XYZ, shape="concave"), {"enlarged to the estimate"}),
        (lambda: ss.estimate_integral(XYZ, np.hypot), {"generator", "hull"}),
        (lambda: ss.estimate_integral(XYZ, 1, hull=ss.hulls.Pareto((1, 1))), {"generator"}),
        (lambda: ss.estimate_surface(XYZ, SQUARE, slope=1), {"generator", "window"}),
        (_perimeter, {"generator", "polygon around the body"}),
    ],
)
def test_a_map_shows_the_generator_the_hull_and_the_estimate(estimate, labels):
    result, (figure, ax) = estimate(), plt.subplots()
    assert result.plot(ax) is figure
    assert ax.get_title("left") in str(result)
    assert labels <= {text.get_text() for text in ax.get_legend().get_texts()}


@pytest.mark.parametrize("function", [ss.estimate_area, ss.range_metrics])
def test_all_of_many_species_are_drawn_on_a_log_scale(function):
    rng, species = np.random.default_rng(1), np.arange(60).repeat(4)
    x, y = rng.random((2, 240)) * 1.12**species / 100
    with quietly():
        table = function(pd.DataFrame({"species": species, "lon": x, "lat": y}), by="species")
    (ax,) = table.plot().axes
    drawn = [len(line.get_xdata()) for line in ax.lines]
    assert 60 in drawn + [len(dots.get_offsets()) for dots in ax.collections]
    assert ax.get_xscale() == "log"
    assert len(ax.get_yticklabels()) <= 40
