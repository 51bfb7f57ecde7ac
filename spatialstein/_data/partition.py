"""Parts of a window that are defined in its plane, as polygons in its own CRS.

The window itself is split, along lines that are carried over from the plane. So the parts keep its
very outline, and need no care of their own at the antimeridian or at a pole.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from .._geometry.containment import covers
from .._geometry.densify import Paths, densify, measure_bend
from .._geometry.shapes import cross, oriented_rings
from .._utils.arrays import (
    Floats,
    Geometries,
    Integers,
    Mask,
    Progress,
    group_members,
    no_progress,
    sub_progress,
)
from .region import Region

_ACCURACY = 2e-7  # of a block's area
_ROUNDING = 2e-8  # metres, in a projection
_FIRST_PIECES = 32  # across the window: so that no piece bends both ways
_MOST_VERTICES, _MOST_ROUNDS = 20_000_000, 100
_FEW = 5000  # edges: worth a look at whether they run through open sea
_FAR = 1e-3  # of the window's width


def block_polygons(region: Region, n: int, progress: Progress) -> tuple[Geometries, Floats]:
    """The blocks in the window's CRS, and their ground areas."""
    side = (region.area / n) ** 0.5
    # A block is no thinner than this, even if it has more than its share of the outline.
    thickness = side**2 / (4 * side + min(1, 3 / n) * shapely.convex_hull(region.outline).length)
    rounding = _ROUNDING if region.crs else 1e-14 * np.abs(region.outline.bounds).max()
    densifier = Densifier(region, max(_ACCURACY * thickness, rounding))
    rough = region.blocks(n)
    progress(0.3)
    blocks, cuts = rough.refit(*densifier.edges(region.shapes)[:2])
    progress(0.5)
    # Each cut overshoots, so that it surely meets the one on which it ends.
    along = np.diff(cuts, axis=1)
    cuts += along / np.linalg.norm(along, axis=2, keepdims=True) * [[-1e-3 * side], [1e-3 * side]]
    lines, sliver = shapely.linestrings(cuts), _ACCURACY / 4 * side**2
    return split_region(densifier, lines, blocks.labels, n, sliver, sub_progress(progress, 0.5, 1))


def split_region(
    densifier: "Densifier",
    lines: Geometries,
    label: Callable[[Floats], Integers],
    n: int,
    sliver: float,
    progress: Progress = no_progress,
) -> tuple[Geometries, Floats]:
    """The parts from 0 to n − 1, and their ground areas.

    `label` gives the part at places in the plane, and changes only across the `lines`. A piece with
    less area than `sliver` is rounding, and goes to its largest neighbour.
    """
    region = densifier.region
    (window,) = region.shapes
    lines = densifier.in_crs(lines)
    progress(0.2)
    network = shapely.union_all(np.append(lines, window.boundary))
    progress(0.45)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    progress(0.75)
    xy = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = covers(window, *xy.T)
    faces, labels = faces[inside], label(region.projection.forward(xy[inside]))
    areas = densifier.areas(faces)
    slivers = np.flatnonzero(areas < sliver)
    own, other = shapely.STRtree(faces).query(faces[slivers], predicate="intersects")
    largest_last = np.argsort(areas[other])
    labels[slivers[own[largest_last]]] = labels[other[largest_last]]
    parts = [shapely.union_all(faces[members]) for members in group_members(labels, n + 1)[:n]]
    progress(1.0)
    return np.array(parts, object), np.bincount(labels, areas, n)[:n].astype(float)


@dataclass(frozen=True)
class Densifier:
    """Follows lines between a window's own CRS and its plane."""

    region: Region
    tolerance: float
    """How far, in the plane, a traced line may stray from the true one."""

    def edges(self, polygons: Geometries | Geometry) -> tuple[Floats, Floats, Integers]:
        """The start, the end and the owner, in the plane, of the edges of polygons in the CRS."""
        longest = _width(self._window) / _FIRST_PIECES
        xy, ring, owner = oriented_rings(shapely.segmentize(polygons, longest))
        _, flat, ring = densify(
            Paths(xy, self.region.projection.forward(xy), ring),
            self._forward,
            self._halve_in_crs,
            _MOST_ROUNDS,
        )
        edge = np.flatnonzero(ring[1:] == ring[:-1])
        return flat[edge], flat[edge + 1], owner[ring[edge]]

    def areas(self, polygons: Geometries) -> Floats:
        """The ground areas of polygons in the CRS."""
        start, end, owner = self.edges(polygons)
        origin = start[np.searchsorted(owner, owner)]
        return np.abs(np.bincount(owner, cross(start - origin, end - origin), len(polygons))) / 2

    def in_crs(self, lines: Geometries) -> Geometries:
        """Lines in the CRS that part the window wherever these lines of the plane do.

        They may part it elsewhere too.
        """
        if self.region.projection.method is None or not len(lines):
            return shapely.transform(lines, self.region.projection.inverse)
        lines = shapely.segmentize(lines, _width(self.region.outline) / _FIRST_PIECES)
        flat, line = shapely.get_coordinates(lines, return_index=True)
        flat, xy, line = densify(
            Paths(flat, self._inverse(flat), line),
            self._inverse,
            self._halve_in_plane,
            _MOST_ROUNDS,
        )
        found, same_line = ~np.isnan(xy[:, 0]), line[1:] == line[:-1]
        # Where a line leaves the map, or leaps across it, it has to be tied to the outline.
        short = _lengths(self._steps(xy[:-1], xy[1:])) < _FAR * _width(self._window)
        leaps = same_line & ~short & (_lengths(np.diff(flat, axis=0)) <= self.tolerance)
        loose = found & (np.append(leaps, False) | np.append(False, leaps))
        piece = np.append(0, np.cumsum(~(same_line & found[1:] & found[:-1])))
        return np.concatenate([self._on_every_turn(xy, piece), self._ties(xy[loose])])

    def _halve_in_crs(self, paths: Paths, edges: Integers) -> Integers:
        (xy, flat, _), ends = paths, edges + 1
        middle = xy[edges] + (xy[ends] - xy[edges]) / 2
        offset = self._forward(middle) - flat[edges]
        coarse = self._strays(offset, flat[ends] - flat[edges]) & ~np.isnan(offset[:, 0])
        coarse &= (middle != xy[edges]).any(axis=1) & (middle != xy[ends]).any(axis=1)
        return 1 + coarse * (len(xy) < _MOST_VERTICES)

    def _halve_in_plane(self, paths: Paths, edges: Integers) -> Integers:
        (flat, xy, _), ends = paths, edges + 1
        a, b, chord = xy[edges], xy[ends], flat[ends] - flat[edges]
        coarse = self._strays(self._forward(a + self._steps(a, b) / 2) - flat[edges], chord)
        coarse &= (_lengths(chord) > self.tolerance) & ~np.isnan(np.fmax(a, b)[:, 0])
        if len(edges) < _FEW:
            coarse &= self._near_window(flat[edges] + chord / 2, _lengths(chord))
        return 1 + coarse * (len(xy) < _MOST_VERTICES)

    def _strays(self, middle: Floats, chord: Floats) -> Mask:
        central = _lengths(middle - chord / 2) <= _lengths(chord) / 8 + self.tolerance
        return ~(central & (measure_bend(chord, middle) <= self.tolerance))

    def _near_window(self, flat: Floats, reach: Floats) -> Mask:
        shapely.prepare(self.region.outline)
        around = shapely.box(*(flat.T - reach), *(flat.T + reach))
        return shapely.intersects(self.region.outline, around)

    def _steps(self, a: Floats, b: Floats) -> Floats:
        """From a to b, the short way round the globe."""
        steps, periodic = b - a, self.region.periodic
        if periodic is not None:
            steps[:, 0] = periodic.shortest(steps[:, 0])
        return steps

    def _forward(self, xy: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            flat = self.region.projection.forward(xy)
        return np.where(np.isfinite(flat), flat, np.nan)

    def _inverse(self, flat: Floats) -> Floats:
        """NaN where the CRS has no such place."""
        # PROJ's inverse can be millimetres off, which matters in a small window: aim off for that.
        miss = self._forward(self.region.projection.inverse(flat)) - flat
        xy = self.region.projection.inverse(flat - miss)
        found = np.isfinite(xy).all(axis=1) & (_lengths(miss) < _FAR * _width(self.region.outline))
        return np.where(found[:, None], xy, np.nan)

    def _on_every_turn(self, xy: Floats, piece: Integers) -> Geometries:
        kept = np.bincount(piece)[piece] > 1
        if not kept.any():
            return np.empty(0, object)
        xy, piece = xy[kept], np.unique(piece[kept], return_inverse=True)[1]
        periodic = self.region.periodic
        if periodic is None:
            return shapely.linestrings(xy, indices=piece)
        xy[:, 0] = periodic.unwrap(xy[:, 0], piece)
        shifts = np.outer(np.arange(-2, 3), [periodic.period, 0])
        copies = np.concatenate([shapely.linestrings(xy + s, indices=piece) for s in shifts])
        return copies[shapely.intersects(shapely.envelope(copies), self._window.envelope)]

    def _ties(self, xy: Floats) -> Geometries:
        if self.region.periodic is not None:
            xy[:, 0] = self.region.periodic.wrap(xy[:, 0])
        ways = shapely.shortest_line(shapely.points(xy), self._window.boundary)
        nearest = shapely.get_coordinates(ways)[1::2]
        ties = np.stack([xy, 2 * nearest - xy], axis=1)
        return shapely.linestrings(ties[(xy != nearest).any(axis=1)])

    @property
    def _window(self) -> Geometry:
        return self.region.shapes[0]


def _lengths(steps: Floats) -> Floats:
    return np.hypot(steps[:, 0], steps[:, 1])


def _width(geometry: Geometry) -> float:
    west, south, east, north = geometry.bounds
    return float(max(east - west, north - south))
