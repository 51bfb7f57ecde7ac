"""A million points in 10,000 zones, beside a spatial join and esda's smoother."""

import geopandas as gpd
import numpy as np
import shapely

import spatialstein as ss

from .measure import Row, faster, measure


def layers(n_zones=10_000, n_points=1_000_000):
    frame, rng = shapely.box(-104, 40, -95, 43), np.random.default_rng(1)
    seeds = shapely.multipoints(rng.uniform((-104, 40), (-95, 43), (n_zones, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), frame)
    x, y = -104 + 9 * rng.beta(2, 1.5, n_points), rng.uniform(40, 43, n_points)
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=4326)
    return points, gpd.GeoDataFrame(geometry=cells, crs=4326)


def ours(thinning):
    points, zones = layers()

    def job():
        result = ss.zonal_intensity(points, zones)
        assert not thinning or result.summary.thinning_score < 1
        return result.n_points.to_numpy()

    return job


def peers():
    from esda.smoothing import Spatial_Empirical_Bayes
    from libpysal.weights import Queen

    points, zones = layers()

    def job():
        joined = gpd.sjoin(zones, points, predicate="contains")
        counts = np.bincount(joined.index, minlength=len(zones))
        weights = Queen.from_dataframe(zones, use_index=True)
        weights.id_order = weights.id_order
        Spatial_Empirical_Bayes(counts, zones.to_crs(5070).area.to_numpy(), weights)
        return counts

    return job


def counted(n_zones, n_groups):
    """Squares, with rates that follow a trend and also differ by chance."""
    rng, side = np.random.default_rng(1), int(n_zones**0.5)
    x, y = 1000.0 * np.array(np.divmod(np.arange(n_zones), side))
    zones = gpd.GeoDataFrame(geometry=shapely.box(x, y, x + 1000, y + 1000), crs=6933)
    table = zones.iloc[np.tile(np.arange(n_zones), n_groups)].assign(
        group=np.arange(n_groups).repeat(n_zones),
        n_points=rng.poisson(rng.gamma(4, np.exp(x / x.max()), (n_groups, n_zones))).ravel(),
    )
    return lambda: len(ss.shrink_rates(table, by="group", planar=True))


def rows():
    theirs = measure(peers)
    mine, scored = measure(ours, False), measure(ours, True)
    assert (mine.answer == theirs.answer).all()
    peer = "`sjoin` and esda's `Spatial_Empirical_Bayes`, with no intervals"
    yield faster("Shrink a million points in 10,000 zones, with intervals", mine, peer, theirs, 1)
    yield Row("The same, with the thinning score", scored, "", None, "", None)
    yield Row("Shrink 3,000 zones in 100 groups", measure(counted, 3000, 100), "", None, "", None)
    few, many = measure(counted, 20_000, 1), measure(counted, 200_000, 1)
    met = many.seconds < 12 * few.seconds and many.megabytes < 2000
    yield Row("Shrink 200,000 zones", many, "Our own, on 20,000", few, "12 times that, 2 GB", met)
