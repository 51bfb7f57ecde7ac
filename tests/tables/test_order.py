import pytest

from spatialstein._tables.order import natural_order


@pytest.mark.parametrize(
    "groups",
    [
        ["Mon", "Tues", "wednesday", "Sun"],
        ["Dec 2019", "Jan 2020", "Feb 2020"],
        ["<5", "5-9", "10-14", "85+"],
        ["apple", "Banana", "May", None],
        [-3, 2, 10, float("nan")],
        [(2019, "March"), (2019, "April"), (2020, "January")],
    ],
)
def test_groups_come_as_people_expect(groups):
    backward = groups[::-1]
    assert [backward[n] for n in natural_order(backward)] == groups
