"""Tuning the Stein estimator, and 3,000 zones that each need their own tuning."""

import spatialstein as ss

from . import london
from .measure import Row, measure
from .zonal import layers


def tuning(expected):
    tune = ss.stein.tune
    return lambda: tune(expected, rho=1.6449).k


def zones(method, pattern):
    points, cells = layers(pattern, n_zones=3_000, n_points=150_000)
    prior = None
    if method == "stein":
        # Each zone gets a useful prior of its own, so that none is spared its tuning.
        last_year = ss.zonal_intensity(points.iloc[1::2], cells).intensity
        cells, prior = cells.assign(last_year=last_year), "last_year"
    points = points.iloc[::2]
    return lambda: len(ss.zonal_intensity(points, cells, method=method, prior=prior))


def rows():
    tunings = [measure(tuning, expected) for expected in (0.1, 60, 1e4, 1e7)]
    slowest = max(tunings, key=lambda run: run.seconds)
    yield Row(
        "Tune the Stein estimator: the slowest of 0.1, 60, 10⁴ and 10⁷ expected points",
        slowest,
        "",
        None,
        "0.2 s",
        slowest.seconds < 0.2,
    )
    for pattern in london.PATTERNS:
        stein, shrunk = (measure(zones, method, pattern) for method in ("stein", "shrink"))
        task = f"Stein's estimate of {pattern} points in 3,000 zones"
        yield Row(task, stein, "our own `method='shrink'`", shrunk, "10 s", stein.seconds < 10)
