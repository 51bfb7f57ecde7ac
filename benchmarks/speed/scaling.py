"""Ten times the city-like points, twice over, for every public function."""

import inspect

import numpy as np

import spatialstein as ss

from .calls import CALLS, warm
from .measure import Row, measure, median


def job(name, n):
    call = warm(name, n)
    return lambda: call() is None


def steady(name, n):
    """The median of three, unless one run is long enough to be steady."""
    first = measure(job, name, n)
    if first.seconds > 10:
        return first
    return median([first, measure(job, name, n), measure(job, name, n)])


def rows():
    public = {name for name in ss.__all__ if inspect.isfunction(getattr(ss, name))}
    assert public == {name.split(",")[0] for name in CALLS}
    for name, (most, _) in CALLS.items():
        sizes = most // 100, most // 10, most
        runs = [steady(name, n) for n in sizes]
        step = np.diff(np.log([run.seconds for run in runs])).argmax()
        few, many = runs[step : step + 2]
        task, met = f"{name}: {sizes[step]:,}", many.seconds <= 12 * few.seconds
        yield Row(task, few, "itself, with ten times as many", many, "at most 12", met)
