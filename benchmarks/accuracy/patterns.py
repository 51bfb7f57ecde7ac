"""Ripley's K test, the cluster fit and survey sites. Arguments name the parts to run."""

import sys
import warnings
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

import spatialstein as ss
from tests.awkward import WINDOWS
from tests.heatmap.truths import TRUTHS, draw
from tests.pairs.test_model import against_a_model
from tests.pairs.test_trend import PLOT, SIDE, on_a_hill
from tests.simulation.test_spares import spread, xy_of

from ..speed.spatstat import measure_in_r
from .dpp import SOUTH_AFRICA, header, row, with_error

SQUARE = ss.Window(shapely.box(0, 0, 1, 1))


def patterns(simulate, window, runs, **options):
    points = simulate(window, replicates=runs, rng=1, **options)
    return [one for _, one in points.groupby("replicate")]


def shares(tables):
    verdicts = np.array([table.summary.verdict for table in tables])
    return [len(tables), *(f"{np.mean(verdicts == v):.3f}" for v in ("clustered", "regular"))]


def level():
    header("Points", "Tests", "Called clustered", "Called regular")
    rng = np.random.default_rng(2)
    tables = [
        ss.ripley_k(points, awkward.window, runs=39, rng=rng)
        for awkward in WINDOWS.values()
        for points in patterns(ss.simulate_poisson, awkward.window, 40, n=100)
    ]
    row(f"100 random, in {len(WINDOWS)} awkward windows", *shares(tables))
    for name, simulate, options in [
        ("200 random", ss.simulate_poisson, {"n": 200}),
        ("200 of the default DPP", ss.simulate_dpp, {"expected": 200}),
        ("30 in clusters of 3", ss.simulate_cluster, {"expected": 30, "cluster_size": 3}),
    ]:
        drawn = patterns(simulate, SOUTH_AFRICA, 100, **options)
        row(name, *shares([ss.ripley_k(points, SOUTH_AFRICA, rng=rng) for points in drawn]))


TRENDS = {
    "independent, on the hill": (on_a_hill, 40),
    "clusters of 5 with a scale of 50 m": (lambda rng: on_a_hill(rng, 5, 50), 10),
    "clusters of 5 with a scale of 100 m": (lambda rng: on_a_hill(rng, 5, 100), 20),
    "clusters of 5 with a scale of 150 m": (lambda rng: on_a_hill(rng, 5, 150), 20),
    "independent and even": (lambda rng: rng.uniform(0, SIDE, (600, 2)), 20),
    "independent, on a narrow ridge": (lambda rng: SIDE * draw(TRUTHS["ridge"], 600, rng), 30),
    "independent, at a sharp edge": (lambda rng: SIDE * draw(TRUTHS["sharp edge"], 600, rng), 20),
}


def trend(names=TRENDS, bandwidths=(500, None)):
    """600 points in a square of 5 km, against their own heat map."""
    header("Points", "Bandwidth", "Tests", "Called clustered", "Called regular")
    for name, bandwidth in product(names, bandwidths):
        (pattern, runs), rng = TRENDS[name], np.random.default_rng(2)
        options = {"null": "heatmap", "bandwidth": bandwidth, "runs": 99, "rng": rng}
        tables = [ss.ripley_k(pattern(rng), PLOT, **options) for _ in range(runs)]
        row(name, bandwidth or "none", *shares(tables))


MODELS = {
    "one covariate": ({}, 40),
    "one, twice as strong": ({"effect": lambda z: 2 * z}, 20),
    "one that is rough": ({"scale": 10}, 20),
    "a threshold": ({"effect": lambda z: 2.0 * (z > 1)}, 20),
    "one, with two that do nothing": ({"n_idle": 2}, 20),
    "one, fitted to other points": ({"is_own": False}, 20),
    "one, in Thomas clusters": ({"kind": "Thomas"}, 10),
    "one, in Cox patches": ({"kind": "Cox"}, 10),
}


def model():
    """600 points that follow covariates, against a model of those."""
    header("Points follow", "Form", "Tests", "Called clustered", "Called regular")
    for name, form in product(MODELS, ("linear", "smooth")):
        (options, runs), rng = MODELS[name], np.random.default_rng(2)
        row(name, form, *shares([against_a_model(rng, form, 39, **options) for _ in range(runs)]))


def clusters(runs=50):
    header(
        "Size", "Scale", "Bias of the size, %", "Its mean error", "Of the scale", "Its mean error"
    )
    for size, scale in (2, 0.003), (10, 0.007), (50, 0.01), (5, 0.02), (100, 0.03):
        options = {"expected": 2000, "cluster_size": size, "scale": scale}
        drawn = patterns(ss.simulate_cluster, SQUARE, runs, **options)
        fits = [ss.fit_cluster(points, SQUARE, level=0.999) for points in drawn]  # a quick verdict
        errors = 100 * (
            np.array([(fit.cluster_size, fit.scale) for fit in fits]) / [size, scale] - 1
        )
        row(size, scale, *(c for e in errors.T for c in (with_error(e, 1), f"{abs(e).mean():.1f}")))
    job = """
    fit <- function(edge) kppm(redwood, ~1, "Thomas", statargs = list(correction = edge))
    fits <- lapply(c("isotropic", "translate"), function(e) parameters(fit(e))[c("mu", "scale")])
    c(unlist(fits), redwood$x, redwood$y)"""
    if theirs := measure_in_r(job):
        fit = ss.fit_cluster(np.reshape(theirs.answer[4:], (2, -1)).T, shapely.box(0, -1, 1, 0))
        header("Redwood", "Size", "Scale")
        row("fit_cluster", f"{fit.cluster_size:.2f}", f"{fit.scale:.4f}")
        for edge, (size, scale) in zip(
            ("isotropic", "translation"), np.reshape(theirs.answer[:4], (2, 2)), strict=True
        ):
            row(f"spatstat, {edge} correction", f"{size:.2f}", f"{scale:.4f}")


def sites(runs=20):
    header("Voronoi imbalance of 60 sites", "survey_sites", "One to a block", "DPP", "Random")
    for name in "London", "South Africa", "Chile", "Norway", "Indonesia":
        window = WINDOWS[name].window
        region = window._region(False)
        probes = region.sampler.uniform(np.zeros(50_000, int), np.random.default_rng(0))

        def imbalance(points, region=region, probes=probes):
            xy = region.projection.forward(points.get_coordinates().to_numpy())
            areas = np.bincount(KDTree(xy).query(probes)[1], minlength=len(xy))
            return areas.var() / areas.mean() ** 2

        designs = (
            [ss.survey_sites(window, 60, rng=seed) for seed in range(runs)],
            patterns(
                ss.simulate_poisson, ss.equal_area_blocks(window, 60).assign(n=1), runs, n="n"
            ),
            patterns(ss.simulate_dpp, window, runs, expected=60),
            patterns(ss.simulate_poisson, window, runs, n=60),
        )
        row(name, *(f"{np.mean([*map(imbalance, design)]):.3f}" for design in designs))


def spares(runs=400):
    """40 sites in a square with their first spares: ours, and ones at random."""
    header("Spares", "Voronoi imbalance", "If random", "Clark-Evans ratio", "If random")
    rng, square = np.random.default_rng(0), SQUARE.geometry
    ours = [xy_of(ss.survey_sites(SQUARE, 40, spare=40, rng=seed)) for seed in range(runs)]
    by_chance = [np.concatenate([xy[:40], rng.random((40, 2))]) for xy in ours]
    for k in 0, 4, 10, 20, 40:
        found = [np.mean([spread(xy[: 40 + k], square) for xy in d], 0) for d in (ours, by_chance)]
        row(k, *np.transpose(found).ravel().round(3))

    # The density is 2x, and the lake is the fifth of the square where it is least.
    header("Sites lost", "Bias of the total, %", "Its error, %", "With random spares")
    for name in "8 by chance", "those in a lake":
        errors = np.empty((2, runs))
        for (kind, design), run in product(enumerate((ours, by_chance)), range(runs)):
            x = design[run][:, 0]
            if name == "8 by chance":
                total = 2 * np.delete(x[:48], rng.choice(40, 8, replace=False)).mean()
            else:
                visited = np.flatnonzero(x > 0.2)[:40]
                total = 2 * x[visited].sum() / (visited[-1] + 1) / 0.96
            errors[kind, run] = 100 * (total - 1)
        row(name, with_error(errors[0], 1), *np.sqrt((errors**2).mean(axis=1)).round(1))


def plots(runs=50):
    """How often the interval from 40 sample plots holds the density of the whole window."""
    header("Trees", "auto", "poisson", "kernel", "blocks")
    for name, trees in [
        ("random", ss.simulate_poisson(SQUARE, n=20_000, rng=1)),
        ("small clusters", ss.simulate_cluster(SQUARE, 20_000, scale=0.003, rng=1)),
        ("wide clusters", ss.simulate_cluster(SQUARE, 20_000, cluster_size=200, scale=0.03, rng=1)),
    ]:
        xy, hits = trees.get_coordinates().to_numpy(), []
        for seed in range(runs):
            ground = ss.Window(
                ss.survey_sites(SQUARE, 40, rng=seed).buffer(0.015).clip(SQUARE.geometry)
            )
            seen = xy[shapely.contains_xy(ground.geometry, *xy.T)]
            found = [
                ss.estimate_intensity(seen, ground, variance=v)
                for v in ("auto", "poisson", "kernel", "blocks")
            ]
            hits.append([each.ci_low <= len(xy) <= each.ci_high for each in found])
        row(name, *np.mean(hits, axis=0).round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SpatialSteinWarning)
    for part in level, trend, model, clusters, sites, spares, plots:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
