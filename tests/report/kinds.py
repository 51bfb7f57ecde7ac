"""How to make a result of each class, from layers whose names are as awkward as can be."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import LineString, Point, box

import spatialstein as ss

from ..awkward import quietly

MARKUP = '<img src=x onerror=alert(1)></script>{{7*7}}{% x %}`${x}`\\ O\'Hare & "Añasco" $5'
LONG = "Llanfairpwllgwyngyllgogerychwyrndrobwllllantysiliogogogoch" * 2
NAMES = [MARKUP, LONG, "WEST WOODWAY\nMEADOWS", "Ωμέγα"]
CRS, EAST, NORTH = 32631, 500_000, 5_000_000

ZONES = gpd.GeoDataFrame(
    {"name": NAMES, "n": [3, 14, 60, 12], "people": [900, 1000, 1100, 1000]},
    geometry=[box(x, y, x + 500, y + 500) for x in (0, 500) for y in (0, 500)],
    crs=CRS,
)
ZONES.geometry = ZONES.translate(EAST, NORTH)
STREETS = ZONES.set_geometry([LineString(zone.exterior.coords[:3]) for zone in ZONES.geometry])
_rng = np.random.default_rng(1)
_xy = np.vstack([_rng.uniform(0, 1000, (200, 2)), _rng.normal([750, 250], 40, (100, 2))])
POINTS = gpd.GeoDataFrame(
    {
        "kind": _rng.choice([MARKUP, LONG], 300),
        "date": pd.Timestamp("2019-01-01") + pd.to_timedelta(_rng.integers(0, 1461, 300), "D"),
    },
    geometry=gpd.points_from_xy(*(_xy + np.array([EAST, NORTH])).T),
    crs=CRS,
)
EVEN = POINTS[:150]


def _crashes():
    return ss.simulate_poisson(STREETS, n=60, rng=1)


def _model():
    return ss.fit_intensity(POINTS, ZONES, covariates={MARKUP: STREETS[:1]})


def _crossings():
    body = Point(EAST + 500, NORTH + 500).buffer(100)
    return ss.simulate_lines(ZONES, expected=200, body=body, rng=1)


KINDS = {
    "count": lambda: ss.estimate_intensity(POINTS, ZONES),
    "counts": lambda: ss.estimate_intensity(POINTS, ZONES, by="kind"),
    "median": lambda: ss.median_intensity(EVEN, ZONES),
    "trimmed": lambda: ss.trimmed_intensity(EVEN, ZONES),
    "stein": lambda: ss.stein_intensity(EVEN, ZONES, prior=150),
    "ratio": lambda: ss.intensity_ratio(POINTS, EVEN, ZONES),
    "anomalies": lambda: ss.find_anomalies(POINTS, ZONES),
    "blocks": lambda: ss.equal_area_blocks(ZONES, 2),
    "methods": lambda: ss.compare_methods(ZONES, expected=9, methods="count", runs=2),
    "rates": lambda: ss.shrink_rates(ZONES, count="n", exposure="people"),
    "zones": lambda: ss.zonal_intensity(POINTS, ZONES, by="kind"),
    "change": lambda: ss.zonal_ratio(EVEN, POINTS[150:], ZONES),
    "trend": lambda: ss.zonal_trend(POINTS, ZONES, time="date"),
    "grid": lambda: ss.grid_zones(ZONES, 100),
    "heat map": lambda: ss.heatmap(POINTS, ZONES, cell_size=50, bandwidth=80),
    "forecast": lambda: ss.forecast(POINTS, ZONES, time="date", horizon="90d", cell_size=100),
    "model": _model,
    "prediction": lambda: made("model").predict(),
    "hot spots": lambda: ss.find_hotspots(POINTS, ZONES, runs=19, rng=1),
    "outbreaks": lambda: ss.find_hotspots(POINTS, ZONES, time="date", period="year", runs=19),
    "network": lambda: ss.network_intensity(_crashes(), STREETS),
    "area": lambda: ss.estimate_area(EVEN),
    "areas": lambda: ss.estimate_area(EVEN, by="kind"),
    "range": lambda: ss.range_metrics(EVEN, by="kind"),
    "perimeter": lambda: ss.estimate_perimeter(_crossings(), ZONES),
    "home range": lambda: ss.home_range(EVEN, time="date", by="kind"),
    "pairs": lambda: ss.pair_correlation(EVEN, ZONES),
    "repulsion": lambda: ss.fit_dpp(EVEN, ZONES),
    "clusters": lambda: ss.fit_cluster(POINTS, ZONES),
    "K": lambda: ss.ripley_k(EVEN, ZONES, runs=19),
    "K by": lambda: ss.ripley_k(EVEN, ZONES, by="kind", runs=19),
    "K of two": lambda: ss.ripley_k(EVEN, ZONES, other=POINTS[150:], runs=19),
    "K on lines": lambda: ss.ripley_k(_crashes(), STREETS, runs=19),
    "sites": lambda: ss.survey_sites(ZONES, 3, rng=1),
}


@cache
def made(kind):
    with quietly():
        return KINDS[kind]()
