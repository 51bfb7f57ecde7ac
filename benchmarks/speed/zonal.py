"""A million points in 10,000 zones, beside a spatial join and esda's smoother."""

import geopandas as gpd
import numpy as np
import shapely

import spatialstein as ss

from . import london
from .measure import Row, faster, measure, median


def layers(pattern, n_zones=10_000, n_points=1_000_000):
    frame, rng = shapely.box(-104, 40, -95, 43), np.random.default_rng(1)
    seeds = shapely.multipoints(rng.uniform((-104, 40), (-95, 43), (n_zones, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), frame)
    x, y = ((-104, 40) + (9, 3) * london.in_unit_square(n_points, pattern, seed=2)).T
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=4326)
    return points, gpd.GeoDataFrame(geometry=cells, crs=4326)


def ours(pattern, thinning):
    points, zones = layers(pattern)

    def job():
        result = ss.zonal_intensity(points, zones)
        assert not thinning or result.summary.thinning_score < 1
        return result.n_points.to_numpy()

    return job


def peers(pattern):
    from esda.smoothing import Spatial_Empirical_Bayes
    from libpysal.weights import Queen

    points, zones = layers(pattern)

    def job():
        joined = gpd.sjoin(zones, points, predicate="contains")
        counts = np.bincount(joined.index, minlength=len(zones))
        weights = Queen.from_dataframe(zones, use_index=True)
        weights.id_order = weights.id_order
        Spatial_Empirical_Bayes(counts, zones.to_crs(5070).area.to_numpy(), weights)
        return counts

    return job


def in_groups(pattern):
    points, zones = layers(pattern, 3000, 2_000_000)
    points["kind"] = np.arange(len(points)) % 100
    return lambda: len(ss.zonal_intensity(points, zones, by="kind"))


def squares(n_zones, pattern="city-like"):
    """With the counts of seven points for each."""
    side = int(n_zones**0.5)
    x, y = 1000.0 * np.array(np.divmod(np.arange(side**2), side))
    counts = np.histogram2d(*london.in_unit_square(7 * n_zones, pattern).T, side, [(0, 1)] * 2)[0]
    shapes = shapely.box(x, y, x + 1000, y + 1000)
    return gpd.GeoDataFrame({"n_points": counts.ravel().astype(int)}, geometry=shapes, crs=6933)


def counted(*case):
    table, shrink = squares(*case), ss.shrink_rates
    return lambda: len(shrink(table, planar=True))


def rows():
    peer = "`sjoin` and esda's `Spatial_Empirical_Bayes`, with no intervals"
    for pattern in london.PATTERNS:
        # In turns, so that a slow spell of the machine falls on both.
        turns = [(measure(peers, pattern), measure(ours, pattern, False)) for _ in range(5)]
        theirs, mine = map(median, zip(*turns, strict=True))
        assert (mine.answer == theirs.answer).all()
        task = f"Shrink a million {pattern} points in 10,000 zones, with intervals"
        yield faster(task, mine, peer, theirs, 1)
        scored = measure(ours, pattern, True)
        yield Row("The same, with the thinning score", scored, "", None, "", None)
        task = f"Shrink 2 million {pattern} points in 3,000 zones and 100 groups"
        yield Row(task, measure(in_groups, pattern), "", None, "", None)
        few, many = measure(counted, 20_000, pattern), measure(counted, 200_000, pattern)
        met = many.seconds < 12 * few.seconds and many.megabytes < 2000
        task = f"Shrink the {pattern} counts of 200,000 zones"
        yield Row(task, many, "Our own, on 20,000", few, "12 times that, 2 GB", met)
