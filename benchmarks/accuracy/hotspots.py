"""False alarms of the scan, wrong signals, and coverage under clusters, weights and blanks.

python -m benchmarks.accuracy.hotspots [scan | signals | clusters | blanks | ratio | change]
"""

import sys
import warnings

import numpy as np
import shapely
from scipy.stats import norm

import spatialstein as ss

SQUARE = ss.Window(shapely.box(0, 0, 1, 1))
CELLS = ss.grid_zones(SQUARE, 0.1, shape="square").to_frame()
CAROLINA = ss.datasets.load("nc_sids").to_crs(32119)
CAROLINA = CAROLINA.set_geometry(CAROLINA.simplify(2000))
BIRTHS = CAROLINA.births74.to_numpy(float)


def table(*heading):
    print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")


def row(name, *shares):
    print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def towns(n, rng):
    """Nine points in ten are in three towns."""
    centres = np.array([(0.2, 0.3), (0.7, 0.8), (0.75, 0.25)])
    town = rng.choice(3, n, p=[0.8, 0.15, 0.05])
    xy = rng.normal(centres[town], 0.015)
    return np.where(rng.random((n, 1)) < 0.9, xy, rng.random((n, 2)))


def in_clusters(parents, size, scale, rng):
    xy = parents.repeat(size, axis=0)
    return rng.normal(xy, scale) % 1


def covers(found, truth):
    return np.mean((found.ci_low <= truth) & (truth <= found.ci_high))


def scan(maps=500):
    forms = {
        "Counts and births": lambda rng: ss.find_hotspots(
            CAROLINA.assign(n=rng.poisson(BIRTHS / 500)), count="n", exposure="births74", **more
        ),
        "Points in cells": lambda rng: ss.find_hotspots(rng.random((200, 2)), CELLS, **more),
        "Cases and controls in towns": lambda rng: ss.find_hotspots(
            towns(40, rng), controls=towns(80, rng), **more
        ),
    }
    rng = np.random.default_rng(1)
    more = {"runs": 99, "rng": rng}
    table("No cluster", "Maps with a hot spot")
    for name, form in forms.items():
        row(name, np.mean([len(form(rng)) > 0 for _ in range(maps)]))


def getis_ord(rates, weights):
    """Gi*, with Benjamini and Hochberg's rule at 5%: 1 for high and -1 for low."""
    from esda import G_Local, fdr

    z = G_Local(rates, weights, transform="B", star=True, permutations=0).Zs
    p_values = 2 * norm.sf(np.abs(z))
    return np.sign(z) * (p_values <= fdr(p_values, 0.05))


def signals(maps=100):
    from libpysal.weights import Queen

    weights = Queen.from_dataframe(ss.datasets.load("nc_sids"), use_index=False)
    xy = CAROLINA.centroid.get_coordinates().to_numpy()
    truths = {
        "One rate": lambda rng: np.ones(100),
        "Gamma, shape 5": lambda rng: rng.gamma(5, 1 / 5, 100),
        "A trend": lambda rng: np.exp(0.3 * (xy[:, 0] - xy[:, 0].mean()) / xy[:, 0].std()),
        "A patch at double": lambda rng: 1.0 + (np.hypot(*(xy - rng.choice(xy)).T) < 60_000),
        "Five counties at triple": lambda rng: 1 + 2.0 * (rng.permutation(100) < 5),
    }
    table("True rates", "Maps flagged", "Wrong", "Found", "Gi*: maps", "Gi*: wrong", "Gi*: found")
    for name, draw in truths.items():
        rng, runs = np.random.default_rng(1), []
        for _ in range(maps * (3 if name == "One rate" else 1)):
            risk = draw(rng)
            risk = risk / np.average(risk, weights=BIRTHS)
            counts = rng.poisson(risk * BIRTHS / 300)
            ours = ss.shrink_rates(CAROLINA.assign(n=counts), count="n", exposure="births74").signal
            flags = [1 * (ours == "high") - (ours == "low"), getis_ord(counts / BIRTHS, weights)]
            side, raised = np.sign((risk - 1).round(9)), risk > 1.25
            runs.append([
                (f.any(), (f != 0).sum(), ((f != 0) & (f != side)).sum(), (f[raised] > 0).sum(),
                 raised.sum()) for f in flags
            ])  # fmt: skip
        shares = [
            (flagged / len(runs), wrong / max(n_flags, 1), found / max(n_raised, 1))
            for flagged, n_flags, wrong, found, n_raised in np.sum(runs, axis=0)
        ]
        row(name, *np.ravel(shares))


def clusters(maps=60):
    table("Clusters of 3", "Warned", "Default covers", "Clustered covers", "Maps flagged")
    for name, method, per_cell, scale in [
        ("Tight, 30 points a cell", "shrink", 30, 0.001),
        ("Tight, raw rates", "count", 30, 0.001),
        ("Loose, raw rates", "count", 30, 0.01),
        ("Tight, 6 points a cell, raw rates", "count", 6, 0.001),
    ]:
        rng, runs = np.random.default_rng(1), []
        for _ in range(maps):
            xy = in_clusters(rng.random((rng.poisson(100 * per_cell / 3), 2)), 3, scale, rng)
            plain, wide = (
                ss.zonal_intensity(xy, CELLS, method=method, variance=variance)
                for variance in ("poisson", "clustered")
            )
            warned = any(note.warning for note in plain.notes if "clustered" in note.code)
            coverage = (covers(found, 100 * per_cell) for found in (plain, wide))
            runs.append([warned, *coverage, (wide.signal != "").any()])
        row(name, *np.mean(runs, axis=0))


def blanks(maps=60):
    table("Gamma rates", "Covers", "Covers where blank", "Bias of the total")
    rng, runs = np.random.default_rng(1), {"Counts of 1 to 4 blank": [], "Weighted points": []}
    for _ in range(maps):
        truth = rng.gamma(5, 1 / 5, 100) / 500
        counts = rng.poisson(truth * BIRTHS)
        hidden = (counts > 0) & (counts < 5)
        zones = CAROLINA.assign(n=np.where(hidden, np.nan, counts))
        found = ss.shrink_rates(zones, count="n", exposure="births74", suppressed=(1, 4))
        bias = found.intensity @ BIRTHS / counts.sum() - 1
        runs["Counts of 1 to 4 blank"].append(
            [covers(found, truth), covers(found[hidden], truth[hidden]), bias]
        )
        truth = rng.gamma(5, 1 / 5, 100) * 20
        points = ss.simulate_poisson(CELLS.assign(mean=truth), expected="mean", rng=rng)
        points["flock"] = rng.geometric(0.2, len(points))
        found = ss.zonal_intensity(points, CELLS, weight="flock")
        bias = found.intensity.mean() / found.raw.mean() - 1
        runs["Weighted points"].append([covers(found, 500 * truth), np.nan, bias])
    for name, own in runs.items():
        row(name, *np.mean(own, axis=0))


def ratio(pairs=400):
    def own_clusters(size, scale, place):
        return lambda n, rng: in_clusters(place(rng.poisson(n / size), rng), size, scale, rng)

    def even(n, rng):
        return rng.random((n, 2))

    table("Both periods", "Covers", "Exact covers", "Wider by")
    for name, n, draw in [
        ("The same towns, 1,500 points", 1000, lambda n, rng: towns(rng.poisson(n), rng)),
        ("The same towns, 90 points", 60, lambda n, rng: towns(rng.poisson(n), rng)),
        ("Own clusters of 10", 1000, own_clusters(10, 0.01, even)),
        ("Own clusters of 5 in towns", 1000, own_clusters(5, 0.001, towns)),
        ("Own wide clusters of 30", 1000, own_clusters(30, 0.03, even)),
    ]:
        rng, runs = np.random.default_rng(1), []
        for _ in range(pairs):
            periods = draw(n, rng), draw(n / 2, rng)
            both = [ss.intensity_ratio(*periods, SQUARE, variance=v) for v in ("paired", "poisson")]
            widths = [np.log(each.ci_high / each.ci_low) for each in both]
            runs.append([*(covers(each, 0.5) for each in both), widths[0] / widths[1] - 1])
        row(name, *np.mean(runs, axis=0))


def change(maps=100):
    truths = {
        "None": lambda rng: np.ones(100),
        "Log-normal": lambda rng: rng.lognormal(0, 0.4, 100),
        "One cell triples": lambda rng: 1 + 2.0 * (np.arange(100) == 55),
    }
    table("Change by zone", "Covers", "Covers the largest", "Maps flagged", "Wrong")
    usual = np.random.default_rng(0).lognormal(2.5, 1, 100)
    corners = CELLS.bounds.to_numpy()[:, :2]
    for name, draw in truths.items():
        rng, runs = np.random.default_rng(1), []
        for _ in range(maps):
            truth = draw(rng)
            periods = (corners.repeat(rng.poisson(m), axis=0) for m in (usual, usual * truth))
            found = ss.zonal_ratio(*(xy + 0.1 * rng.random(xy.shape) for xy in periods), CELLS)
            flags, top = (
                1 * (found.signal == "high") - (found.signal == "low"),
                found.ratio.argmax(),
            )
            wrong = ((flags != 0) & (flags != np.sign(truth - 1))).sum()
            largest = covers(found.iloc[top], truth[top])
            runs.append([covers(found, truth), largest, flags.any(), wrong, (flags != 0).sum()])
        *shares, wrong, flagged = np.mean(runs, axis=0)
        row(name, *shares, wrong / (flagged or 1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in scan, signals, clusters, blanks, ratio, change:
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()
