"""As background tasks in Qt's threads, where pyproj would crash QGIS on the second run."""

import threading
import time

import pytest
from cases import DEFAULTS
from driving import SCRIPT, Task, memory, square, wait_until
from qgis.utils import processing_algorithm_from_script


@pytest.mark.parametrize("name", DEFAULTS)
def test_twenty_runs_in_one_process(files, tmp_path, name):
    case, seen = DEFAULTS[name], []
    for number in range(20):
        parameters = {**case.parameters(files), "OUTPUT": str(tmp_path / f"{number}.gpkg")}
        task = Task(f"spatialstein:{name}", parameters).wait()
        assert task.ok, task.log.textLog()
        numbers = {k: v for k, v in task.results.items() if k not in ("OUTPUT", "REPORT")}
        seen.append((numbers, task.log.warnings))
    assert seen == seen[:1] * 20
    case.check(parameters, task.results)


def test_twenty_runs_of_the_script(files):
    script = processing_algorithm_from_script(str(SCRIPT))
    for _ in range(20):
        task = Task(script, DEFAULTS["intensity"].parameters(files)).wait()
        assert task.results["N_POINTS"] == 194


def test_runs_at_the_same_time_each_get_their_own_warnings():
    window = memory("Polygon?crs=EPSG:4326", [square(10, 50)])
    layers = [
        memory("Point?crs=EPSG:4326", ["POINT(10.5 50.5)"], *[[None]] * n) for n in range(2, 8)
    ]
    tasks = [Task("spatialstein:intensity", {"POINTS": p, "WINDOW": window}) for p in layers]
    for n, task in enumerate(tasks, 2):
        assert task.wait().ok, task.log.textLog()
        (warning,) = task.log.warnings
        assert warning.startswith(f"Left out: {n} points with missing or empty coordinates (rows")


@pytest.mark.parametrize(
    ("options", "percent"),
    [
        ({"METHOD": "dpp", "EXPECTED": 1_900_000}, 21),
        ({"METHOD": "poisson", "N": 20_000_000}, 21),
        ({"METHOD": "poisson", "N": 500_000}, 86),
    ],
    ids=["dpp", "poisson", "while writing"],
)
def test_cancelling_stops_a_long_simulation_within_two_seconds(files, options, percent):
    task = Task("spatialstein:simulate", {"WINDOW": str(files / "counties.gpkg"), **options})
    wait_until(lambda: task.log.progress() >= percent or task.ok is not None)
    start = time.monotonic()
    task.task.cancel()
    task.wait()
    wait_until(lambda: "spatialstein" not in [thread.name for thread in threading.enumerate()])
    assert time.monotonic() - start < 2
    assert not task.results
    assert "Traceback" not in task.log.textLog()
