"""The outline of a cluster of points. Its circle would be centred on somebody's home."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod
from scipy.spatial import HalfspaceIntersection, KDTree
from shapely import Geometry

from .._crs.systems import find_periodic_x, geodetic_crs, reproject, unit_size
from .._data.region import validate_polygons
from .._geometry.shapes import clip_polygons, make_points
from .._tables.layer import Layer
from .._tables.roles import ZONES
from .._utils.arrays import Floats, Integers, present
from .._utils.notes import Notes
from .places import EARTH_RADIUS, Places

_SIDES, _PIECES = 64, 256  # of the disc, and of the outline in the layer's CRS
_SHIFT = (0.1, 0.25)  # of the radius
_SPHERE = Geod(a=EARTH_RADIUS, f=0)


def outline_points(places: Places, rows: Integers, tree: KDTree, members: Integers) -> Geometry:
    """A convex polygon that holds these members of the tree, and none of its other points.

    It is a disc that is set off their middle, cut back halfway to each other point within it.
    `rows` has a row of the places for each point of the tree.
    """
    centre = tree.data[members[0]]
    last, beyond = tree.query(centre, [len(members), len(members) + 1])[0]
    radius = last or beyond / 2
    others = np.setdiff1d(tree.query_ball_point(centre, 3 * radius), members)
    plane = _LocalPlane(places, rows[members[0]])
    inside, outside = plane.forward(rows[members]), plane.forward(rows[others.astype(int)])
    # The shift follows from the records, so it is repeatable, but unknown to a reader.
    rng = np.random.default_rng(zlib.crc32(tree.data.tobytes()) + int(members[0]))
    middle = inside.mean(axis=0) + radius * rng.uniform(*_SHIFT) * _direction(rng.uniform(0, 360))
    reach = max(1.05 * np.linalg.norm(inside - middle, axis=1).max(), radius / 2)
    normals = _direction(np.linspace(0, 360, _SIDES, endpoint=False))
    disc = np.column_stack([normals, -normals @ middle - reach])
    near = outside[np.linalg.norm(outside - middle, axis=1) < 1.01 * reach]
    sides = np.vstack([disc, _halfway(inside, near)])
    corners = HalfspaceIntersection(sides, inside.mean(axis=0)).intersections
    ring = shapely.multipoints(corners).convex_hull.exterior
    ring = plane.inverse(shapely.get_coordinates(ring.segmentize(ring.length / _PIECES)))
    return _in_window(shapely.Polygon(ring[np.isfinite(ring).all(axis=1)]), places)


def outline_squares(places: Places, members: Integers) -> Geometry:
    """The hull of these squares of pooled points, less any other that holds a point."""
    side = present(places.side)
    corners = places.projection.forward(present(places.xy)) // side
    squares = shapely.box(*(side * corners.T), *(side * (corners.T + 1)))
    hull, others = shapely.multipolygons(squares[members]).convex_hull, np.delete(squares, members)
    shape = hull.difference(shapely.union_all(others[shapely.intersects(hull, others)]))
    return _in_window(
        shapely.transform(shape.segmentize(hull.length / _PIECES), places.projection.inverse),
        places,
    )


def _in_window(polygon: Geometry, places: Places) -> Geometry:
    layer = Layer(gpd.GeoDataFrame(geometry=[polygon]))
    shapes = validate_polygons(layer, places.projection.source, ZONES, Notes(quiet=True)).shapes
    return (shapes if places.window is None else clip_polygons(shapes, places.window.shapes[0]))[0]


def _direction(azimuth: Floats | float) -> Floats:
    return np.stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], axis=-1)


def _halfway(inside: Floats, outside: Floats) -> Floats:
    """For each point outside, the half-plane that ends halfway to it from the others' hull."""
    ways = shapely.shortest_line(shapely.multipoints(inside).convex_hull, make_points(outside))
    ends = shapely.get_coordinates(ways[shapely.length(ways) > 0])
    start, end = ends[::2], ends[1::2]
    normals = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
    return np.column_stack([normals, -(normals * (start + end) / 2).sum(axis=1)])


@dataclass(frozen=True)
class _LocalPlane:
    """The plane in which distances and directions from one of the places are true."""

    places: Places
    origin: int

    def forward(self, rows: Integers) -> Floats:
        if self.places.projection.method is None:
            return self.places.centres[rows] - self.places.centres[self.origin]
        start = self._degrees(np.full(len(rows), self.origin))
        azimuth, _, distance = _SPHERE.inv(*start, *self._degrees(rows))
        return np.reshape(distance, (-1, 1)) * _direction(azimuth)

    def inverse(self, xy: Floats) -> Floats:
        """In the places' own CRS."""
        projection = self.places.projection
        if projection.method is None or (crs := projection.source) is None:
            return projection.inverse(xy + self.places.centres[self.origin])
        lon, lat = self._degrees(np.full(len(xy), self.origin))
        lon, lat, _ = _SPHERE.fwd(lon, lat, np.degrees(np.arctan2(*xy.T)), np.hypot(*xy.T))
        unit = unit_size(self._base)
        ring = np.column_stack(reproject(lon / unit, lat / unit, self._base, crs))
        if not crs.is_geographic and (periodic := find_periodic_x(crs, *ring[[0, 0], 0])):
            ring[:, 0] = periodic.unwrap(ring[:, 0])
        return ring

    def _degrees(self, rows: Integers) -> Floats:
        x, y = present(self.places.xy)[rows].T
        lonlat = reproject(x, y, self.places.projection.source, self._base)
        return np.multiply(lonlat, unit_size(self._base))

    @cached_property
    def _base(self) -> CRS:
        crs = self.places.projection.source
        return present(crs and geodetic_crs(crs))
