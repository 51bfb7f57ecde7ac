"""The layers that the benchmarks share: London's boroughs, 1,000 zones in them, and points."""

import geopandas as gpd
import numpy as np
import shapely

import spatialstein as ss


def boroughs():
    return ss.datasets.load("london_boroughs")


def coordinates(n, seed=1):
    """Even in the bounding box, so that about 60% are inside."""
    return np.random.default_rng(seed).uniform(*boroughs().total_bounds.reshape(2, 2), (n, 2))


def city(n, seed=1):
    """Half in a few dense towns, a third along roads, a tenth at 200 addresses, and strays."""
    low, high = boroughs().total_bounds.reshape(2, 2)
    layout, rng = np.random.default_rng(0), np.random.default_rng(seed)
    towns, addresses = layout.uniform(0.25, 0.75, (8, 2)), layout.uniform(0.25, 0.75, (200, 2))
    roads = layout.uniform(0.1, 0.9, (60, 2, 2))
    xy, kind = rng.random((n, 2)), rng.choice(4, n, p=[0.5, 0.33, 0.1, 0.07])
    in_town, on_road, at_address = (np.flatnonzero(kind == k) for k in range(3))
    xy[in_town] = rng.normal(rng.choice(towns, len(in_town)), 0.02)
    start, end = rng.choice(roads, len(on_road)).transpose(1, 0, 2)
    xy[on_road] = rng.normal(start + xy[on_road, :1] * (end - start), 2e-4)
    xy[at_address] = rng.choice(addresses, len(at_address))
    return low + xy * (high - low)


PATTERNS = {"even": coordinates, "city-like": city}


def in_unit_square(n, pattern, seed=1):
    low, high = boroughs().total_bounds.reshape(2, 2)
    return (PATTERNS[pattern](n, seed) - low) / (high - low)


def points(n, seed=1, pattern="even"):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*PATTERNS[pattern](n, seed).T), crs=4326)


def zones(n=1000):
    """Voronoi cells, clipped to the boroughs."""
    outline, xy = boroughs().union_all(), coordinates(3 * n, seed=0)
    seeds = shapely.multipoints(xy[shapely.contains_xy(outline, *xy.T)][:n])
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=outline))
    return gpd.GeoDataFrame(geometry=shapely.intersection(cells, outline), crs=4326)


def towns(n, n_zones=1000):
    """Zones with a column `n`, of how many of n city-like points each holds."""
    layer, sample = zones(n_zones), points(200_000, pattern="city-like")
    held = np.bincount(sample.sindex.query(layer.geometry, "covers")[0], minlength=len(layer))
    return layer.assign(n=np.round(n * held / held.sum()).astype(int))


def window_in_r(folder):
    """R code that makes `W`, the outline in the British National Grid."""
    outline = shapely.orient_polygons(boroughs().to_crs(27700).union_all())
    rings = shapely.get_rings(shapely.get_parts(outline))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    path = folder / "window.csv"
    np.savetxt(path, np.column_stack([xy, ring]), delimiter=",")
    return f"""
        v <- read.csv("{path.as_posix()}", header = FALSE)
        rings <- lapply(split(v, v$V3), function(r) list(x = r$V1[-1], y = r$V2[-1]))
        W <- owin(poly = unname(rings), check = FALSE, fix = FALSE)
    """
