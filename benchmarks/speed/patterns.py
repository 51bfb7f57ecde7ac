"""Ripley's K beside spatstat's envelope, and how the cost of counting pairs grows."""

import tempfile
from itertools import product
from pathlib import Path

import spatialstein as ss

from . import london
from .measure import Row, faster, measure
from .spatstat import measure_in_r

GORILLAS = """
nests <- unmark(gorillas)
write.csv(as.data.frame(nests), "{folder}/nests.csv", row.names = FALSE)
write.csv(as.data.frame(Window(nests)), "{folder}/reserve.csv", row.names = FALSE)
"""
ENVELOPE = """
found <- envelope(nests, Lest, nsim = 199, correction = "translate", verbose = FALSE)
c(tail(found$r, 1), tail(found$obs, 1))
"""


def in_the_reserve(folder, distances):
    import pandas as pd
    import shapely

    nests, outline = (pd.read_csv(folder / f"{n}.csv").to_numpy() for n in ("nests", "reserve"))
    test = ss.ripley_k
    return lambda: test(nests, shapely.Polygon(outline), distances=distances).l.iloc[-1]


def in_london(function, n, pattern):
    points, boroughs, job = (
        london.points(n, pattern=pattern),
        london.boroughs(),
        getattr(ss, function),
    )
    return lambda: job(points, boroughs) is None


def rows():
    with tempfile.TemporaryDirectory() as folder:
        if theirs := measure_in_r(ENVELOPE, GORILLAS.format(folder=Path(folder).as_posix())):
            longest, their_l = theirs.answer
            distances = [longest * step / 512 for step in range(513)]
            mine = measure(in_the_reserve, Path(folder), distances, repeats=3)
            assert abs(mine.answer / their_l - 1) < 0.01
            task = "199 runs on 647 points in a polygon, at the peer's 513 distances"
            yield faster(task, mine, "spatstat's `envelope`", theirs, 10)
    for pattern in london.PATTERNS:
        mine = measure(in_london, "ripley_k", 100_000, pattern)
        met = mine.seconds < 30 and mine.megabytes < 1000
        yield Row(f"`ripley_k`, 100,000 {pattern} points", mine, "", None, "30 s and 1 GB", met)
    for function, pattern in product(("pair_correlation", "fit_dpp"), london.PATTERNS):
        tenth, whole = (measure(in_london, function, n, pattern) for n in (10**5, 10**6))
        task, met = f"`{function}`, a million {pattern} points", whole.seconds <= 12 * tenth.seconds
        yield Row(task, whole, "ours, with 100,000", tenth, "at most 12 times the time", met)
