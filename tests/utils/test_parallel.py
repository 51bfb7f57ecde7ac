import threading
import warnings
from contextlib import closing

import pytest

from spatialstein._utils.parallel import map_in_threads, read_ahead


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


def test_threads_that_silence_warnings_for_a_moment_do_not_for_good(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def work(is_first):
        assert is_first or first_in.wait(10)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            (first_in if is_first else second_in).set()
            assert (second_in if is_first else first_out).wait(10)
        first_out.set()

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        list(map_in_threads(work, [True, False]))
        warnings.warn("heard", stacklevel=1)
    assert [str(warning.message) for warning in caught] == ["heard"]


def test_reading_ahead_gives_all_in_order_and_then_the_error():
    ready = read_ahead((1 / n for n in [4, 2, 1, 0, 8]), 3)
    assert [next(ready) for _ in range(3)] == [0.25, 0.5, 1]
    with pytest.raises(ZeroDivisionError):
        next(ready)
    assert list(read_ahead(iter(range(50)), 3)) == list(range(50))


def test_reading_ahead_takes_few_and_leaves_no_thread():
    items, n_threads = iter(range(1000)), threading.active_count()
    with closing(read_ahead(items, 3)) as ready:
        next(ready)
    assert next(items) <= 4
    assert threading.active_count() <= n_threads
