"""Neither function of rates ignores an argument."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

import spatialstein as ss

from ..options import assert_no_argument_is_ignored

# Far from the equator in Mercator, so that `planar` matters.
ZONES = gpd.GeoDataFrame(
    {"name": list("abcde"), "people": [90, 200, 310, 150, 420], "rate": [3.0, 5, 4, 6, 2]},
    geometry=[box(x, 6e6, x + 1000, 6e6 + 1000) for x in range(0, 5000, 1000)],
    crs=3857,
).assign(poor=[1, 1, 2, 2, 4])
SHARED = {"prior": "rate", "exposure": "people", "area_unit": "ha", "level": 0.8, "planar": True}
SHARED |= {"covariates": "poor", "categorical": "poor"}


def test_zonal_intensity():
    rng = np.random.default_rng(1)
    x, y = rng.normal(rng.random((2, 100)).repeat(3, axis=1) * [[5000], [1000]], 2)
    columns = {"kind": np.arange(300) // 150, "w": rng.integers(1, 4, 300)}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, 6e6 + y), crs=3857)
    values = {**SHARED, "method": "count", "by": "kind", "weight": "w", "variance": "poisson"}
    values |= {"max_snap": 9, "zone": "poor"}
    beside = [{}, {"by": "kind", "method": "count"}, {"method": "stein"}]
    beside.append({"covariates": "poor", "method": "count"})
    assert_no_argument_is_ignored(
        ss.zonal_intensity, (points, ZONES), values, beside=beside, idle=["rng"]
    )
    scores = {ss.zonal_intensity(points, ZONES, rng=seed).summary.thinning_score for seed in (1, 2)}
    assert len(scores) == 2


def test_shrink_rates():
    rng = np.random.default_rng(1)
    table = pd.concat(
        [ZONES.assign(age=a, year=y) for a in "yo" for y in (1, 2)], ignore_index=True
    )
    table = table.assign(n_points=rng.poisson(rng.gamma(2, 9, 20)), other=rng.poisson(9, 20))
    table["n_points"] = table.n_points.mask(table.index == 3)
    values = {**SHARED, "method": "count", "by": "year", "count": "other", "zone": "name"}
    values |= {"strata": "age", "suppressed": (1, 4), "variance": "clustered"}
    values["standard"] = {"y": 3, "o": 1}
    strata = {"zone": "name", "strata": "age", "exposure": "people", "method": "count"}
    beside = [{}, {"by": "year", "method": "count"}, strata, {**strata, "by": "year"}]
    beside.append({**strata, "covariates": "poor"})
    assert_no_argument_is_ignored(ss.shrink_rates, (table,), values, beside=beside, idle=["rng"])
