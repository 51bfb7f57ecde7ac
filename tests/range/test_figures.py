import matplotlib.pyplot as plt
import numpy as np
import pytest
from shapely import Point, box

import spatialstein as ss

XYZ, SQUARE = np.random.default_rng(1).random((80, 3)), box(0, 0, 1, 1)


def _perimeter():
    lines = ss.simulate_lines(SQUARE, 60, body=Point(0.5, 0.5).buffer(0.2), rng=1)
    return ss.estimate_perimeter(lines, SQUARE, inside=(0.5, 0.5))


@pytest.mark.parametrize(
    ("estimate", "labels"),
    [
        (lambda: ss.estimate_area(XYZ), {"corners", "enlarged to the estimate"}),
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
