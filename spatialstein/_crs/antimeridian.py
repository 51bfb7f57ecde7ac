"""Reading polygons in degrees whose edges jump across 180° (the antimeridian), or circle a pole.

An edge from 179 to -179 is either 2° long or 358°, and the file does not say which. Where only one
reading gives a sound ring, that one is taken. Where both do, the likelier is, with a warning.
"""

import numpy as np
import shapely
from shapely import Geometry, LinearRing, Polygon

from .._geometry.periodic import PeriodicX
from .._geometry.shapes import fill_ring, repair_polygon, union_polygons
from .._utils.arrays import Floats, Geometries, Mask
from .._utils.notes import Notes

# In degrees. A box from -170 to 170 keeps its 340°, and so does the extent of a worldwide layer.
_SHORT_JUMP = 20
_TALLEST_CROSSING = 45
_POLAR_LATITUDE = 45
_ROUNDING = 1e-6
_NO_WIDTH = 1e-3  # as from -179.9999 to 180


def may_cross_antimeridian(polygons: Geometries, periodic: PeriodicX) -> Mask:
    """Which polygons have a step of over half a turn, if only from one ring to the next."""
    xy, owner = shapely.get_coordinates(polygons, return_index=True)
    jumps = (np.abs(np.diff(xy[:, 0])) > periodic.period / 2) & (np.diff(owner) == 0)
    return np.isin(np.arange(len(polygons)), owner[1:][jumps])


def fix_antimeridian(polygon: Geometry, periodic: PeriodicX, notes: Notes) -> Geometry:
    """The polygon with its jumps read as meant. Without any, the very same object."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    crossing = {ring: _across_antimeridian(ring, periodic, notes) for ring in rings}
    if all(region is None for region in crossing.values()):
        return polygon
    return repair_polygon(
        polygon, lambda ring: crossing.get(ring) or periodic.fold(fill_ring(ring))
    )


def _across_antimeridian(ring: LinearRing, periodic: PeriodicX, notes: Notes) -> Geometry | None:
    """What the ring encloses if its jumps go the short way; None if it stands as written."""
    xy = shapely.get_coordinates(ring)
    degree = periodic.period / 360
    for edge in (periodic.west, periodic.east):  # else a whole turn would be a tiny step back
        xy[np.abs(xy[:, 0] - edge) < _ROUNDING * degree, 0] = edge
    unwrapped = np.column_stack([periodic.unwrap(xy[:, 0]), xy[:, 1]])
    turns = np.diff(np.round((unwrapped - xy)[:, 0] / periodic.period))
    along_pole = np.minimum(np.abs(xy[:-1, 1]), np.abs(xy[1:, 1])) >= (90 - 1e-6) * degree
    jumps = (turns != 0) & ~along_pole
    if not jumps.any():
        return None
    polar = turns.sum() != 0
    short = polar_cap(unwrapped, periodic) if polar else Polygon(unwrapped)
    as_written = Polygon(ring)
    if as_written.is_valid != short.is_valid:
        take_short = short.is_valid
    else:
        take_short = _short_is_likelier(unwrapped / degree, jumps, polar=polar)
    if as_written.is_valid == short.is_valid or take_short:
        start, end = xy[np.argmax(jumps) :, 0][:2]
        _tell(
            notes, start, end, take_short, polar=polar, sure=as_written.is_valid != short.is_valid
        )
    if not take_short:
        return None
    region = fill_ring(short.exterior)
    if polar:
        frame = shapely.box(periodic.west, -90 * degree, periodic.east, 90 * degree)
        return union_polygons(region.intersection(frame))
    return periodic.fold(region)


def polar_cap(unwrapped: Floats, periodic: PeriodicX) -> Polygon:
    """The ring unrolled over several turns and closed through the nearer pole."""
    steps = np.diff(unwrapped[:, 0])
    pole = np.copysign(
        periodic.period / 4, steps @ (unwrapped[1:, 1] + unwrapped[:-1, 1]) / steps.sum()
    )
    turn = np.array([steps.sum(), 0])
    # From the vertex nearest to the pole, the way there crosses no edge.
    first = int(np.argmax(unwrapped[:-1, 1] * pole))
    path = np.concatenate([unwrapped[:-1] + k * turn for k in range(-3, 4)])
    path = path[first : first + 6 * len(steps) + 1]
    return Polygon(np.concatenate([path, [[path[-1, 0], pole], [path[0, 0], pole]]]))


def _short_is_likelier(unwrapped: Floats, jumps: Mask, *, polar: bool) -> bool:
    steps, latitude = np.abs(np.diff(unwrapped[:, 0])), unwrapped[:, 1]
    longest_jump, longest_other = steps[jumps].max(), steps[~jumps].max(initial=0)
    if polar:
        near_pole = max(latitude.min(), -latitude.max()) >= _POLAR_LATITUDE
        return bool(near_pole and longest_jump <= 2 * longest_other)
    if np.ptp(unwrapped[:, 0]) < _NO_WIDTH:
        return False
    narrow = longest_jump < _SHORT_JUMP and np.ptp(latitude) <= _TALLEST_CROSSING
    return bool(narrow or longest_jump <= longest_other)


def _tell(notes: Notes, start: float, end: float, short: bool, *, polar: bool, sure: bool) -> None:
    edge = f"An edge from longitude {start:g} to {end:g} was taken"
    if short:
        reading = (
            f"{edge} the short way, across 180° (the "
            f"antimeridian){' and around the pole' if polar else ''}."
        )
        remedy = "If it runs the long way, add a vertex along it."
    else:
        reading = f"{edge} as written, {abs(end - start):g}° long, and not across 180°."
        remedy = "If it crosses 180°, cut the polygon there, or give its longitudes in 0..360."
    if sure:
        notes.add("antimeridian-edge", reading)
    else:
        notes.warn("antimeridian-edge", f"{reading} {remedy}")
