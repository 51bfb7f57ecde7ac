"""Blocks, the median, the estimated variances and trimming, against known answers.

Damage is one square at a random place. Blocks are measured by pyproj's geodesic areas.
"Thomas 10, 2" has clusters of 10 points on average, with a scale of 2 times the spacing 1/√λ.

python -m benchmarks.accuracy.robust [blocks | median | variance | trimming | shapes ...]
"""

import sys
import warnings

import numpy as np
import shapely
from shapely import LineString, Point, box
from shapely.affinity import rotate, translate

import spatialstein as ss

from .robust_tables import begin, show

SQUARE = box(0, 0, 1, 1)
DAMAGES = {"add": [0, 0.1], "delete": 0.1}


def blocks():
    from tests.awkward import WINDOWS, geodesic_km2

    begin("Blocks", "window", "spread of 25 areas", "union against window")
    for name in ("London", "Fiji", "Russia", "Antarctica", "ring around a pole", "thin diagonal"):
        window = WINDOWS[name].window
        cut = ss.equal_area_blocks(window, 25)
        areas = np.array([geodesic_km2(block, cut.crs) for block in cut.geometry])
        missed = cut.union_all().symmetric_difference(window.geometry).area / window.geometry.area
        show(name, f"{np.ptp(areas) / areas.mean():.0e}", f"{missed:.0e}")


def percents(rows, name, error, truth=1):
    pairs = zip(100 * rows[name] / truth, 100 * rows[error] / truth, strict=True)
    return [f"{value:.1f} ± {noise:.1f}" for value, noise in pairs]


def by_damage(table):
    for (add, delete), rows in table.groupby(["add", "delete"], sort=False):
        yield "10% added" if add else "10% deleted" if delete else "none", rows


def median(runs=2000):
    header = ["bias %, published", "corrected", "gain %, published", "corrected", "coverage %"]
    begin("The median", "points", "damage", *header)
    for expected in (50, 100, 200, 800):
        damage = DAMAGES if expected >= 200 else {}
        methods = ["median_published", "median"]
        table = ss.compare_methods(SQUARE, expected, methods=methods, runs=runs, rng=1, **damage)
        for name, rows in by_damage(table):
            bias, gain = (
                percents(rows, "bias", "bias_se", expected),
                percents(rows, "gain", "gain_se"),
            )
            show(expected, name, *bias, *gain, f"{100 * rows.coverage.iloc[1]:.1f}")


def variance(runs=300, expected=2000):
    header = ["kernel σ² over the truth", "blocks", "coverage %, Poisson", "kernel", "blocks"]
    begin("Estimated variances", "window", "model", *header)
    for name, sample in [("Nebraska", "nebraska_counties"), ("London", "london_boroughs")]:
        window = ss.Window(ss.datasets.load(sample))
        truth = expected / window.area()
        spacing = 1000 / truth**0.5
        models = {"Poisson": (ss.simulate_poisson, {}, 1), "DPP2": (ss.simulate_dpp, {}, 0.7027)}
        for size, scale in [(10, 0.3), (5, 1), (10, 2), (5, 3)]:
            options = {"cluster_size": size, "scale": scale * spacing}
            models[f"Thomas {size}, {scale}"] = (ss.simulate_cluster, options, 1 + size)
        for model, (simulate, options, ratio) in models.items():
            points = simulate(window, truth, replicates=runs, rng=1, **options)
            tables = [
                ss.estimate_intensity(points, window, by="replicate", variance=kind)
                for kind in ("poisson", "kernel", "blocks")
            ]
            ratios = [t.stderr**2 * window.area() / (ratio * truth) for t in tables[1:]]
            covered = [((t.ci_low <= truth) & (truth <= t.ci_high)).mean() for t in tables]
            means = (f"{r.mean():.2f} ± {r.sem():.2f}" for r in ratios)
            show(name, model, *means, *(f"{100 * share:.1f}" for share in covered))


def trimming(runs=500):
    header = ["gain %, median", "trimmed", "bias %, trimmed", "coverage %, median", "trimmed"]
    begin("Trimming", "window", "points", "damage", *header)
    nebraska = ss.datasets.load("nebraska_counties")
    for name, window, expected in [
        ("square", SQUARE, 800),
        ("Nebraska", nebraska, 800),
        ("square", SQUARE, 200),
    ]:
        table = ss.compare_methods(
            window, expected=expected, methods=["median", "trimmed"], runs=runs, rng=1, **DAMAGES
        )
        for damage, rows in by_damage(table):
            bias = percents(rows, "bias", "bias_se", table.summary.intensity)[1]
            covered = (f"{100 * share:.1f}" for share in rows.coverage)
            show(name, expected, damage, *percents(rows, "gain", "gain_se"), bias, *covered)


def districts():
    """Each has a tenth of the unit square's area."""
    return {
        "disc": Point(0, 0).buffer((0.1 / np.pi) ** 0.5),
        "turned square": box(0, 0, 0.1**0.5, 0.1**0.5),
        "strip, 1 by 8": box(0, 0, 0.8**0.5, 0.8**0.5 / 8),
        "L": LineString([(0, 0.4), (0, 0), (0.4, 0)]).buffer(0.0625, cap_style=2, join_style=2),
    }


def placed(district, rng):
    district = rotate(district, rng.uniform(0, 360))
    west, south, east, north = district.bounds
    return translate(district, rng.uniform(-west, 1 - east), rng.uniform(-south, 1 - north))


def shapes(runs=300, clean_runs=1500):
    window, rng = ss.Window(SQUARE), np.random.default_rng(1)
    begin("False alarms", "points", "patterns", "with any anomaly, %")
    for expected, n in [(30, clean_runs), (800, clean_runs), (20_000, runs)]:
        patterns = (rng.random((rng.poisson(expected), 2)) for _ in range(n))
        results = (ss.trimmed_intensity(xy, window) for xy in patterns)
        alarms = np.mean([result.n_patches > 0 or result.uneven for result in results])
        show(f"{expected:,}", f"{n:,}", f"{100 * alarms:.1f} ± {100 * (0.0475 / n) ** 0.5:.1f}")
    begin("Gaps of other shapes", "gap", "found, %", "bias %", "gain %", "coverage %")
    for name, district in districts().items():
        outcomes = []
        for _ in range(runs):
            xy = rng.random((rng.poisson(800), 2))
            r = ss.trimmed_intensity(xy[~shapely.contains_xy(placed(district, rng), *xy.T)], window)
            errors = r.intensity / 800 - 1, r.count_intensity / 800 - 1
            outcomes.append(
                (r.n_patches > 0, errors[0], *np.square(errors), r.ci_low <= 800 <= r.ci_high)
            )
        found, bias, ours, theirs, covered = 100 * np.mean(outcomes, axis=0)
        show(
            name,
            f"{found:.0f}",
            f"{bias:.1f}",
            f"{100 * (1 - ours / theirs):.0f}",
            f"{covered:.1f}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SpatialSteinWarning)
    studies = {study.__name__: study for study in (blocks, median, variance, trimming, shapes)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
