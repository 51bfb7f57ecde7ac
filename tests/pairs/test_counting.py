import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from spatialstein._pairs.counting import PairCounter

ON_A_LATTICE = st.lists(st.tuples(st.integers(-20, 20), st.integers(-20, 20)), max_size=40)


def brute_force(xy, distances):
    return np.searchsorted(np.sort(pdist(xy)), distances, "right")


@given(ON_A_LATTICE, st.sets(st.integers(0, 60), min_size=2), st.sampled_from([0, 4e6]))
def test_ties_and_piles_are_counted_as_by_brute_force(points, distances, offset):
    xy, distances = np.reshape(points, (-1, 2)) + float(offset), np.array(sorted(distances), float)
    found = PairCounter(distances).count(xy, np.inf)
    assert found.within.tolist() == brute_force(xy, distances).tolist()


def test_a_crowded_pattern_is_sampled_at_long_distances_only():
    rng = np.random.default_rng(1)
    xy = np.concatenate([rng.random((1000, 2)), rng.normal(0.5, 0.03, (1500, 2))])
    distances, shares = np.geomspace(0.001, 0.5, 12), []
    found, truth = (
        PairCounter(distances).count(xy, 200_000, shares.append),
        brute_force(xy, distances),
    )
    exact = found.strides == 1
    assert exact[:4].all()
    assert not exact[-4:].any()
    assert found.within[exact].tolist() == truth[exact].tolist()
    assert found.within == pytest.approx(truth, rel=0.01)
    assert shares == sorted(shares)


def test_a_pile_of_five_billion_pairs():
    found = PairCounter(np.array([0, 0.01, 1])).count(np.ones((100_000, 2)), 100_000)
    assert found.within == pytest.approx(100_000 * 99_999 / 2)


@pytest.mark.parametrize(
    "side", [1, 3e6]
)  # at the second, a key and its place do not fit in 64 bits
def test_few_pairs_among_many_points(side):
    rng = np.random.default_rng(2)
    xy = side * rng.random((3000, 2))
    xy[:500] = xy[500:1000] + rng.normal(0, 0.002, (500, 2))
    distances = np.array([0.001, 0.002, 0.003])
    found = PairCounter(distances).count(xy, np.inf)
    assert found.within.tolist() == brute_force(xy, distances).tolist()
    sampled = PairCounter(distances[-1:]).count(xy, 400)
    assert sampled.strides > 1
    assert sampled.within == pytest.approx(found.within[-1], rel=0.3)
