"""How far the share that long jobs report strays from the share of the time that has passed."""

import time

import numpy as np

from .calls import CALLS, warm
from .measure import Row, measure

LONG = [
    "estimate_intensity, 100 groups",
    "zonal_intensity, 100 groups",
    "estimate_area, 100 groups",
    "estimate_area, concave",
    "shrink_rates, zones",
    "find_hotspots, with controls",
    "heatmap",
    "simulate_dpp",
]


def largest_gap(name):
    call, told = warm(name, CALLS[name][0]), []

    def job():
        start = time.perf_counter()
        call(progress=lambda share: told.append((time.perf_counter() - start, share)))
        times, shares = np.transpose([(0, 0), *told, (time.perf_counter() - start, 1)])
        spent = times / times[-1]
        return max(np.max(shares - spent), np.max(spent[1:] - shares[:-1]))

    return job


def rows():
    for name in LONG:
        run = measure(largest_gap, name)
        yield Row(f"{name}: progress is off by up to {run.answer:.0%}", run, "", None, "", None)
