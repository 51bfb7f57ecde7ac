import pytest

from spatialstein._utils.parallel import map_in_threads


@pytest.mark.parametrize("n", [0, 1, 2, 50])
def test_results_come_in_order(n):
    assert list(map_in_threads(str, range(n))) == [str(i) for i in range(n)]


def test_few_items_are_taken_ahead():
    items = iter(range(1000))
    next(map_in_threads(str, items))
    assert next(items) < 10


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(map_in_threads(lambda n: 1 / n, [3, 2, 0, 1]))
