"""The heat map against known intensities, and beside spatstat's rules on real patterns.

python -m benchmarks.accuracy.heatmap [truths] [flat] [raised] [real [NAME ...]] [later FOLDER]
python -m benchmarks.accuracy.heatmap top FOLDER
"""

import subprocess
import sys
import tempfile
import warnings
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter

import spatialstein as ss
from tests.heatmap.test_figure import ranges_hold
from tests.heatmap.test_raised import is_outlined_by_chance, people, risk
from tests.heatmap.truths import SQUARE, TARGETS, TRUTHS, draw, least_fixed_error, squared_error

from ..speed.spatstat import installed

YEARS = range(2010, 2019)
PATTERNS = {
    "gorillas": "gorillas",
    "bei": "bei",
    "maple": "split(lansing)$maple",
    "redwoodfull": "redwoodfull",
    "cells": "cells",
    "japanesepines": "japanesepines",
    "swedishpines": "swedishpines",
    "ponderosa": "ponderosa",
    "ants": "ants",
    "whiteoak": "split(lansing)$whiteoak",
    "misc": "split(lansing)$misc",
    "redwood": "redwood",
    "longleaf": "longleaf",
}
RULES = "default", "scott", "CvL", "diggle", "ppl", "adaptive"
N_SPLITS = 4
_PROGRAM = """
suppressMessages(library(spatstat)); options(warn = -1); set.seed(1)
X <- unique(unmark({pattern})); rings <- as.polygonal(Window(X))$bdry
score <- function(Z, Y) mean(log(0.99 * pmax(safelookup(Z, Y), 0) / mean(Z) + 0.01))
train <- replicate({n_splits}, runif(npoints(X)) < 0.5)
scores <- apply(train, 2, function(half) {{
    A <- X[half]; fixed <- function(h) density(A, h, diggle = TRUE, dimyx = 256)
    maps <- list(fixed(NULL), fixed(bw.scott), fixed(bw.CvL), fixed(bw.diggle), fixed(bw.ppl),
                 densityAdaptiveKernel(A, dimyx = 256))
    sapply(maps, score, X[!half])
}})
write.csv(cbind(coords(X), train), "points.csv", row.names = FALSE)
ring <- function(i) data.frame(ring = i, x = rings[[i]]$x, y = rings[[i]]$y)
write.csv(do.call(rbind, lapply(seq_along(rings), ring)), "window.csv", row.names = FALSE)
cat(rowMeans(scores))
"""


def truths(runs=30):
    print("| Truth | Squared error over the best fixed bandwidth's | Target |\n|---|---|---|")
    for name, target in TARGETS.items():
        truth, rng = TRUTHS[name], np.random.default_rng(1)
        patterns = [draw(truth, 1000, rng) for _ in range(runs)]
        ours = sum(squared_error(xy, truth) for xy in patterns)
        theirs = sum(least_fixed_error(xy, truth) for xy in patterns)
        print(f"| {name} | {ours / theirs:.2f} | {target} |", flush=True)


def flat(runs=200):
    rng, even, same = np.random.default_rng(1), [], []
    for _ in range(runs):
        even.append(np.isinf(ss.heatmap(rng.random((1000, 2)), SQUARE, cell_size=0.01).detail))
        xy = draw(TRUTHS["two bumps"], 1000, rng)
        same.append(ss.heatmap(xy[:300], SQUARE, controls=xy[300:], cell_size=0.01).peak < 1.001)
    print(f"Exactly even: {np.mean(even):.0%} of even patterns, {np.mean(same):.0%} of risks")


def real(names):
    print("| Pattern | Points | spatialstein | spatstat's best | Its rule |\n" + "|---" * 5 + "|")
    for name in names if installed() else []:
        with tempfile.TemporaryDirectory() as folder:
            program = _PROGRAM.format(pattern=PATTERNS[name], n_splits=N_SPLITS)
            options = {"cwd": folder, "capture_output": True, "text": True, "check": True}
            printed = subprocess.run(["Rscript", "-"], input=program, **options).stdout
            points, rings = (pd.read_csv(Path(folder, f)) for f in ("points.csv", "window.csv"))
        theirs = dict(zip(RULES, map(float, printed.split()), strict=True))
        polygons = [shapely.Polygon(ring[["x", "y"]]) for _, ring in rings.groupby("ring")]
        window = reduce(shapely.symmetric_difference, shapely.make_valid(polygons))
        xy, halves = points.iloc[:, :2].to_numpy(), points.iloc[:, 2:].to_numpy().T
        ours = np.mean([score(ss.heatmap(xy[h], window), xy[~h], window.area) for h in halves])
        best = max(theirs, key=theirs.get)
        print(f"| {name} | {len(xy):,} | {ours:.3f} | {theirs[best]:.3f} | {best} |", flush=True)


def cities(folder):
    """The earlier records, the later ones, and the window."""
    thefts = ss.read_points(folder / "vancouver_thefts.csv.gz", crs=32610)
    is_later = thefts["MONTH"].astype(int) >= 10
    window = folder / "vancouver_neighbourhoods.geojson"
    yield "Vancouver, thefts", thefts[~is_later], thefts[is_later], window
    assaults = ss.read_points(folder / "chicago_aggravated_assaults.csv.gz", where="date>=2018")
    is_later = assaults["date"] >= "2019-07"
    yield (
        "Chicago, assaults",
        assaults[~is_later],
        assaults[is_later],
        folder / "chicago_districts.gpkg",
    )


def later(folder):
    print(
        "| Records | Cells | spatialstein | repeats='spread' | The best kernel |\n"
        + "|---" * 5
        + "|"
    )
    for name, earlier, unseen, window in cities(folder):
        for cell_size in 150, None:
            maps = [
                ss.heatmap(earlier, window, cell_size=cell_size, repeats=repeats)
                for repeats in ("auto", "spread")
            ]
            size, cover = maps[0].cell_size, maps[0]._smoother.grid.cover
            seen, held = (counts_on(maps[0], points) for points in (earlier, unseen))
            widths = 0, 10, 15, 25, 37, 50, 60, 75, 100, 150, 200, 300
            kernels = [gaussian_filter(seen, width / size, mode="constant") for width in widths]
            best = np.max([skill(kernel, cover, held) for kernel in kernels], axis=0)
            found = [*(skill(heat.values, cover, held) for heat in maps), best]
            cells = " | ".join(f"{log_score:.3f}, {catch:.3f}" for log_score, catch in found)
            print(f"| {name} | {size:g} m | {cells} |", flush=True)


def top(folder):
    """How often the top ten's ranges hold the counts of records that the map has not seen."""
    assaults = ss.read_points(folder / "chicago_aggravated_assaults.csv.gz")
    thefts = ss.read_points(folder / "vancouver_thefts.csv.gz", crs=32610)
    chicago = ss.Window(folder / "chicago_districts.gpkg")
    vancouver = ss.Window(folder / "vancouver_neighbourhoods.geojson")
    dates = pd.to_datetime(assaults["date"])
    year, is_odd = dates.dt.year, dates.dt.day_of_year % 2 == 1
    days = [(assaults[is_odd & own], assaults[~is_odd & own]) for own in map(year.eq, YEARS)]
    years = [(assaults[year == own], assaults[year == own + 1]) for own in YEARS]
    halves = [thefts[thefts["DAY"].astype(int) % 2 == own] for own in (0, 1)]
    for name, pairs, window, options in [
        ("Chicago, the other days", days, chicago, {}),
        ("The same, with a bandwidth of 300 m", days, chicago, {"bandwidth": 300}),
        ("Chicago, the next year", years, chicago, {}),
        ("Vancouver, the other days", [halves, halves[::-1]], vancouver, {}),
    ]:
        held = [ranges_hold(ss.heatmap(seen, window, **options), unseen) for seen, unseen in pairs]
        print(f"| {name} | {np.sum(held)} of {np.size(held)} |", flush=True)


def raised(runs=200):
    """How often an even risk is outlined, and how often and how truly a source is."""
    rng = np.random.default_rng(1)
    for household, n_cases in (1, 50), (1, 200), (5, 200), (1, 2000):
        share = np.mean([is_outlined_by_chance(rng, household, n_cases) for _ in range(runs)])
        print(f"{n_cases} cases in households of {household}: {share:.1%} outlined", flush=True)
    source, near = np.array([72, 42]), []
    for _ in range(runs // 2):
        cases = np.vstack([people(rng, 300), source + rng.normal(0, 2, (30, 2))])
        (support,) = risk(cases, people(rng, 2000))._supports
        outlined = np.column_stack(support.grid.centres(*np.nonzero(support.patches)))
        near.append(np.hypot(*(outlined - source).T) < 8)
    found = np.mean([own.any() for own in near])
    print(
        f"A source: {found:.0%} found; {np.concatenate(near).mean():.0%} of the cells are near it"
    )


def counts_on(heat, points):
    x, y = points.to_crs(heat.crs).get_coordinates().to_numpy().T
    west, east, south, north = heat._smoother.grid.extent
    return np.histogram2d(-y, x, heat.values.shape, [(-north, -south), (west, east)])[0]


def skill(values, cover, held):
    """The log score, and the share of the later records in the top 1% of the area."""
    values, areas, held = (image[cover > 0] for image in (values, cover, held))
    scores = np.log(0.999 * values / np.average(values, weights=areas) + 0.001)
    order = np.argsort(-values)
    top = order[np.cumsum(areas[order]) <= 0.01 * areas.sum()]
    return np.array([held @ scores, held[top].sum()]) / held.sum()


def score(heat, unseen, area):
    return np.nanmean(np.log(0.99 * heat.at(unseen) * area / heat.total + 0.01))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SpatialSteinWarning)
    asked = sys.argv[1:] or ["truths", "flat", "raised", "real"]
    if "truths" in asked:
        truths()
    if "flat" in asked:
        flat()
    if "raised" in asked:
        raised()
    if "later" in asked:
        later(Path(asked[asked.index("later") + 1]))
    if "top" in asked:
        top(Path(asked[asked.index("top") + 1]))
    if "real" in asked:
        real([name for name in PATTERNS if name in asked] or PATTERNS)
