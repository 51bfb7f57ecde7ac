"""Shrinkage beside esda's two smoothers: on simulated zones, and by thinning real counts."""

import warnings

import geopandas as gpd
import libpysal
import numpy as np
from esda.smoothing import Empirical_Bayes, Spatial_Empirical_Bayes
from shapely import box

import spatialstein as ss

from .cox import cox_field

RUNS = 100


class Contest:
    def __init__(self, zones, exposure=None):
        sizes = ss.zonal_intensity([], zones, method="count").area_km2
        self.size = (sizes if exposure is None else zones[exposure]).to_numpy(float)
        self.weights = libpysal.weights.Queen.from_dataframe(zones, use_index=False)
        self.weights.id_order = self.weights.id_order
        self.zones = gpd.GeoDataFrame({"size": self.size}, geometry=zones.geometry.array)

    def estimates(self, counts):
        """Our table; and the rates: raw, ours, esda's global and esda's spatial ones."""
        ours = ss.shrink_rates(self.zones.assign(n=counts), count="n", exposure="size")
        overall = Empirical_Bayes(counts, self.size).r.ravel()
        local = Spatial_Empirical_Bayes(counts, self.size, self.weights).r.ravel()
        # Where esda gives NaN, the raw rate stands in for it.
        return ours, np.array(
            [ours.raw, ours.intensity, overall, np.where(np.isnan(local), ours.raw, local)]
        )


def truths(zones):
    x, n = zones.representative_point().x.to_numpy(), len(zones)
    plane = zones.to_crs(zones.estimate_utm_crs())
    return {
        "equal": lambda rng: np.ones(n),
        "gamma": lambda rng: rng.gamma(3, 1 / 3, n),
        "trend": lambda rng: np.exp(0.6 * (x - x.mean()) / x.std()),
        "hot spot": lambda rng: 1 + 7.0 * (np.arange(n) == rng.integers(n)),
        "Cox": cox_field(plane.centroid.get_coordinates(), plane.area.sum() ** 0.5),
    }


def simulated(name, zones):
    contest = Contest(zones)
    for per_zone in (2, 10, 50):
        cells = []
        for draw in truths(zones).values():
            rng, runs = np.random.default_rng(1), []
            for _ in range(RUNS):
                truth = draw(rng) * per_zone / contest.size.mean()
                ours, rates = contest.estimates(rng.poisson(truth * contest.size))
                covered = np.mean((ours.ci_low <= truth) & (truth <= ours.ci_high))
                runs.append([*((rates - truth) ** 2).sum(axis=1), covered])
            raw, mine, *peers, coverage = np.mean(runs, axis=0)
            cells.append(f"{mine / raw:.2f}, {min(peers) / raw:.2f}; {coverage:.1%}")
        print(f"| {name} | {per_zone} | {' | '.join(cells)} |", flush=True)


def thinned(name, zones, counts, exposure=None):
    contest, rng, errors = Contest(zones, exposure), np.random.default_rng(1), []
    counts = np.asarray(counts, int)
    for _ in range(RUNS):
        half = rng.binomial(counts, 0.5)
        _, rates = contest.estimates(half)
        errors.append((rates * contest.size - (counts - half)) ** 2 @ (1 / contest.size))
    raw, *others = np.sum(errors, axis=0)
    print(f"| {name} | {' | '.join(f'{error / raw:.2f}' for error in others)} |", flush=True)


def example(file):
    return gpd.read_file(libpysal.examples.get_path(file)).set_crs(4326, allow_override=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    load = ss.datasets.load
    counties, boroughs = load("nebraska_counties"), load("london_boroughs")
    print("| Data | spatialstein | esda, global | esda, spatial |\n|---|---|---|---|")
    thinned(
        "Nebraska airports",
        counties,
        ss.zonal_intensity(load("nebraska_airports"), counties).n_points,
    )
    thinned(
        "London cycle docks",
        boroughs,
        ss.zonal_intensity(load("london_cycle_docks"), boroughs).n_points,
    )
    carolina, louis = example("sids2.shp"), example("stl_hom.shp")
    thinned("North Carolina infant deaths per birth", carolina, carolina.SID74, "BIR74")
    thinned("St Louis homicides per person", louis, louis.HC8488, "PO8488")

    print(f"\n| Zones | Points per zone | {' | '.join(truths(counties))} |\n{'|---' * 7}|")
    cells = [box(i, j, i + 1, j + 1) for i in range(10) for j in range(10)]
    simulated("Nebraska", counties)
    simulated("London", boroughs.set_geometry(boroughs.simplify_coverage(0.002)))
    simulated("10 × 10 grid", gpd.GeoDataFrame(geometry=cells, crs=6933))
