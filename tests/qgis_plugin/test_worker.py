import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from pyproj import network

from spatialstein._qgis.offline import offline
from spatialstein._qgis.worker import Cancelled, Worker
from spatialstein._utils.notes import warn
from spatialstein._utils.parallel import map_in_threads


def test_runs_that_overlap_keep_their_own_warnings_and_leave_others_alone():
    together = threading.Barrier(2)

    def run(name):
        def work(progress):
            for text in ("both", name):
                together.wait(10)
                warn("trial", text)
            warnings.warn(f"foreign {name}", stacklevel=1)

        worker = Worker(work)
        worker.outcome(lambda share: None)
        return worker.warnings

    with pytest.warns(UserWarning, match="foreign") as others, ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, "ab")) == [["both", "a"], ["both", "b"]]
    assert sorted(str(other.message) for other in others) == ["foreign a", "foreign b"]


def test_a_library_that_silences_warnings_for_a_while_costs_a_run_none():
    def work(progress):
        with warnings.catch_warnings():  # it holds for all threads, whichever it is called in
            warnings.simplefilter("ignore")
            warn("trial", "kept")

    worker = Worker(work)
    worker.outcome(lambda share: None)
    assert worker.warnings == ["kept"]


def test_warnings_from_the_threads_of_a_run_are_its_own():
    worker = Worker(lambda progress: list(map_in_threads(partial(warn, "trial"), "abc")))
    worker.outcome(lambda share: None)
    assert sorted(worker.warnings) == ["a", "b", "c"]


def test_cancelling_does_not_wait_for_the_work_and_stops_it_at_its_next_report():
    release, done = threading.Event(), []

    def work(progress):
        release.wait(10)
        progress(0.5)
        done.append(True)

    def cancel(share):
        raise Cancelled

    worker = Worker(work)
    with pytest.raises(Cancelled):
        worker.outcome(cancel)
    assert worker.is_alive()
    release.set()
    worker.join()
    assert not done


def test_the_last_run_to_end_gives_proj_its_setting_back():
    first, second = offline(), offline()
    try:
        network.set_network_enabled(True)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert not network.is_network_enabled()
        second.__exit__(None, None, None)
        assert network.is_network_enabled()
    finally:
        network.set_network_enabled(None)
