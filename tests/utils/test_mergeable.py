from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest

from spatialstein._utils.mergeable import Sample, random_keys

from ..montecarlo import assert_mean


def sample_of_rows(first, last, most):
    rows = np.arange(first, last)
    return Sample.draw(rows, -rows, random_keys(first, len(rows)), rows % 3 > 0, most)


@given(st.lists(st.integers(0, 900), max_size=6), st.integers(1, 700))
def test_batches_add_up_to_the_sample_of_the_whole(cuts, most):
    first, *rest = (sample_of_rows(a, b, most) for a, b in pairwise([0, *sorted(cuts), 900]))
    summed, whole = sum(rest, first), sample_of_rows(0, 900, most)
    assert summed.n == whole.n == 600
    np.testing.assert_array_equal([summed.x, summed.y], [whole.x, whole.y])


def test_a_sample_is_everything_or_an_even_share():
    assert len(sample_of_rows(0, 900, 600)) == 600
    assert_mean([len(sample_of_rows(i, i + 900, 60)) for i in range(0, 90_000, 900)], 60)
    assert kstest(sample_of_rows(0, 10**6, 2000).x / 10**6, "uniform").pvalue > 0.001
