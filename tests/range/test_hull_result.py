"""The intervals of the hull estimates, against their closed forms."""

import numpy as np
import pytest
from scipy import stats
from shapely import Point, box

import spatialstein as ss

from ..awkward import quietly

XYZ = np.random.default_rng(1).uniform((500, 500, 0), (510, 510, 5), (1000, 3))
WINDOW = box(500, 500, 510, 510)


def normal(n):
    """For a generator of many points. A small one gets the exact Poisson interval."""
    return np.array(stats.norm(n, n**0.5).interval(0.9))


def beta_prime(n, inside):
    return np.array(
        [stats.betaprime.ppf(0.05, n, inside + 2), stats.betaprime.ppf(0.95, n + 1, inside + 1)]
    )


@pytest.mark.parametrize(
    ("estimate", "intensity"),
    [
        (lambda **options: ss.estimate_integral(XYZ[:, :2], 1, **options), 10),
        (lambda **options: ss.estimate_surface(XYZ, WINDOW, slope=0.5, **options), 2),
    ],
    ids=["integral", "surface"],
)
def test_what_the_hull_misses_has_the_interval_of_its_generator(estimate, intensity):
    known, unknown = estimate(intensity=intensity, level=0.9), estimate(level=0.9)
    n, hull = known.n_generate, known.on_hull
    assert [known.ci_low, known.ci_high] == pytest.approx(hull + normal(n) / intensity)
    ends = hull * (1 + beta_prime(n, known.n_used - n))
    assert [unknown.ci_low, unknown.ci_high] == pytest.approx(ends)


def test_the_perimeter_has_the_interval_of_its_edges():
    lines = ss.simulate_lines(WINDOW, 20, body=Point(505, 505).buffer(2), rng=1)
    with quietly():
        found = ss.estimate_perimeter(lines, WINDOW, intensity=20, inside=(505, 505), level=0.9)
    ends = found.on_hull - normal(found.n_generate) * np.pi / 20
    assert [found.ci_high, found.ci_low] == pytest.approx(ends)
