"""The heat map against known intensities, and beside spatstat's rules on real patterns.

python -m benchmarks.accuracy.heatmap [truths] [flat] [real [NAME ...]]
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

import spatialstein as ss
from tests.heatmap.truths import SQUARE, TARGETS, TRUTHS, draw, least_fixed_error, squared_error

from ..speed.spatstat import installed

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


def score(heat, unseen, area):
    return np.nanmean(np.log(0.99 * heat.at(unseen) * area / heat.total + 0.01))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SpatialSteinWarning)
    asked = sys.argv[1:] or ["truths", "flat", "real"]
    if "truths" in asked:
        truths()
    if "flat" in asked:
        flat()
    if "real" in asked:
        real([name for name in PATTERNS if name in asked] or PATTERNS)
