import pytest
from scipy import stats

from spatialstein._range.assumptions import check_rate
from spatialstein._utils.notes import Notes


@pytest.mark.parametrize(("beyond", "warned"), [(0, False), (1, True)])
def test_a_given_intensity_is_refused_at_two_in_a_thousand(beyond, warned):
    low, high = stats.poisson(900).interval(0.998)
    for count in (low - beyond, high + beyond):
        check_rate(int(count), 900, notes := Notes(quiet=True))
        assert notes.has("intensity-misfit") == warned
