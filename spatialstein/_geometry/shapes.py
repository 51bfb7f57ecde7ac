"""Building geometries, taking them apart, and repairing polygons."""

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
import shapely
from shapely import Geometry, GeometryType, LinearRing, MultiPolygon, Polygon

from .._utils.arrays import Floats, Geometries, Integers, group_members


@contextmanager
def gc_paused() -> Iterator[None]:
    """New shapes set off garbage collections that find nothing, and take most of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def make_points(xy: Floats) -> Geometries:
    with gc_paused():
        return shapely.points(np.reshape(xy, (-1, 2)))


def simple_parts(geometries: Geometries | Geometry) -> tuple[Geometries, Integers]:
    """The points, lines and polygons in geometries nested to any depth, and the owner of each."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    present = ~shapely.is_empty(parts)
    return parts[present], owners[present]


def polygons_in(geometry: Geometries | Geometry) -> Geometries:
    parts, _ = simple_parts(geometry)
    return parts[shapely.get_type_id(parts) == GeometryType.POLYGON]


def oriented_rings(polygons: Geometries | Geometry) -> tuple[Floats, Integers, Integers]:
    """All vertices, with the inside on their left; the ring of each; and each ring's polygon."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_shell = np.diff(part, prepend=-1) > 0
    # By signed area, because is_ccw trusts one vertex, which may lie on a slit.
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    x, y = (xy - xy[np.searchsorted(ring, ring)]).T
    turns_left = np.bincount(ring[1:], x[:-1] * y[1:] - x[1:] * y[:-1], len(rings)) > 0
    backward = is_shell != turns_left
    rings[backward] = shapely.reverse(rings[backward])
    return shapely.get_coordinates(rings), ring, owner[part]


def directed_edges(polygons: Geometries | Geometry) -> tuple[Floats, Floats, Integers]:
    """The start, the end and the polygon of every edge, with the inside on its left."""
    xy, ring, owner = oriented_rings(polygons)
    edge = np.flatnonzero(ring[1:] == ring[:-1])
    return xy[edge], xy[edge + 1], owner[ring[edge]]


def clip_polygons(shapes: Geometries, polygon: Geometry) -> Geometries:
    """The part of each shape in the polygon, without any lines at which they only touch."""
    parts = shapely.intersection(shapes, polygon)
    return np.array([shapely.MultiPolygon(list(polygons_in(part))) for part in parts], object)


def cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def union_polygons(geometries: Geometries | Geometry) -> Geometry:
    """The union of the valid polygons among the geometries; an empty polygon if there is none."""
    polygons = polygons_in(geometries)
    return shapely.union_all(polygons) if len(polygons) else Polygon()


def dissolve(polygons: Geometries) -> Geometry:
    """As `union_polygons` for valid polygons, but many times quicker where they tile a region."""
    with suppress(shapely.GEOSException):
        outline = shapely.coverage_union_all(polygons)
        # Where they overlap, or do not share their vertices, the quick way gives no valid polygon.
        if outline.is_valid and math.isclose(outline.area, shapely.area(polygons).sum()):
            return outline
    return union_polygons(polygons)


def dissolve_by(polygons: Geometries, codes: Integers) -> Geometries:
    """For each number from 0, the union of the valid polygons that have it."""
    members = group_members(codes, codes.max() + 1)
    each = (dissolve(polygons[own]) if len(own) > 1 else polygons[own[0]] for own in members)
    return np.fromiter(each, object, len(members))


def fill_ring(ring: LinearRing) -> Geometry:
    """All that a ring winds around, even if it crosses itself."""
    polygon = Polygon(ring)
    if polygon.is_valid:
        return polygon
    # make_valid drops what is wound around twice, and buffer drops half of a bow-tie.
    return union_polygons(shapely.make_valid(np.array([polygon, polygon.buffer(0)])))


def repair_polygon(
    geometry: Geometry, fill: Callable[[LinearRing], Geometry] = fill_ring
) -> Geometry:
    """A valid polygon made from a geometry's rings, each filled by `fill`.

    Parts that overlap are united. A part that lies wholly within another is a hole, because that
    is how a shapefile's hole arrives when it is wound the same way as its shell.
    """
    parts = np.array([_shell_less_holes(part, fill) for part in polygons_in(geometry)], object)
    outer, inner = shapely.STRtree(parts).query(parts, predicate="contains")
    nested = ~shapely.contains(parts[inner], parts[outer])  # not itself, nor a copy of it
    if isinstance(geometry, MultiPolygon):
        depth = np.bincount(inner[nested], minlength=len(parts))
    else:
        depth = np.zeros(len(parts), int)
    result = Polygon()
    for level in np.unique(depth):
        combine = shapely.difference if level % 2 else shapely.union
        result = combine(result, union_polygons(parts[depth == level]))
    return result


def repair_polygons(polygons: Geometries) -> Geometries:
    """A copy of the array, in which the valid polygons are the very same objects."""
    polygons = polygons.copy()
    for row in np.flatnonzero(~shapely.is_valid(polygons)):
        polygons[row] = repair_polygon(polygons[row])
    return polygons


def _shell_less_holes(polygon: Polygon, fill: Callable[[LinearRing], Geometry]) -> Geometry:
    shell = fill(polygon.exterior)
    if not polygon.interiors:
        return shell
    return shell.difference(union_polygons(np.array([fill(hole) for hole in polygon.interiors])))
