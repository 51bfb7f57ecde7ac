"""Where a disc can roll among points in the plane, from their Delaunay triangulation.

The disc's centre moves along the edges of the Voronoi diagram. So it gets from one triangle to the
next if it fits all along the edge between their circumcentres.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, QhullError
from shapely import Geometry, Polygon

from .._geometry.shapes import cross, oriented_rings, union_polygons
from .._utils.arrays import Floats, Geometries, Integers, Mask, positions_in_runs
from ._convex import among

_ARC_STEP = 0.06  # radians: the polygon then strays from an arc by under 1/2,000 of the radius
_TIE = 1 - 1e-9  # a disc that just fits passes, whatever the rounding


class Triangulation:
    """Of distinct points. Side i of a triangle is opposite its corner i."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.corners = self.neighbours = np.empty((0, 3), int)
        self._origin, self._delaunay = xy[:1], None
        with suppress(QhullError):  # they may be on a line
            self._delaunay = Delaunay(xy - self._origin) if len(xy) > 2 else None
        if self._delaunay is not None:
            self.corners, self.neighbours = self._delaunay.simplices, self._delaunay.neighbors
        a, b, c = xy[self.corners.T]
        self.areas = np.abs(cross(b - a, c - a)) / 2
        self._squares = np.column_stack(
            [((p - q) ** 2).sum(1) for p, q in [(b, c), (c, a), (a, b)]]
        )
        with np.errstate(divide="ignore"):
            self.circumradii = np.sqrt(self._squares).prod(axis=1) / (4 * self.areas)

    def locate(self, xy: Floats) -> Integers:
        """The triangles that hold any of these places."""
        if self._delaunay is None or not len(xy):
            return np.empty(0, int)
        found = self._delaunay.find_simplex(xy - self._origin)
        return found[found >= 0]

    def circumcentres(self, triangles: Integers) -> Floats:
        a, b, c = self.xy[self.corners[triangles].T] @ [1, 1j]
        b, c = b - a, c - a
        centres = a + 0.5j * (abs(c) ** 2 * b - abs(b) ** 2 * c) / (b.conj() * c).imag
        return np.column_stack([centres.real, centres.imag])

    def clearances(self) -> Floats:
        """For each point, the radius of the largest empty disc that touches it."""
        radii = np.where((self.neighbours < 0).any(axis=1), np.inf, self.circumradii)
        largest = np.zeros(len(self.xy))
        np.maximum.at(largest, self.corners.ravel(), radii.repeat(3))
        return np.where(largest > 0, largest, np.inf)

    def roll(self, radius: float, starts: Integers | None = None) -> "RolledHull":
        """What a disc leaves that comes from far outside, and from the triangles `starts`."""
        outside = len(self.corners)
        # An obtuse triangle may open a passage that its neighbour's side alone would close.
        is_open = self._passages >= _TIE * radius
        ends = np.append(0, is_open.sum(axis=1)).cumsum()
        onward = self.neighbours[is_open] % (outside + 1)
        rows = np.ones(len(onward)), onward, np.append(ends, ends[-1])
        links = csr_matrix(rows, (outside + 1, outside + 1))
        _, part = connected_components(links, connection="weak")
        entered = part[-1:] if starts is None else np.append(part[starts], part[-1])
        return RolledHull(self, radius, np.bincount(entered, minlength=outside + 1)[part] > 0)

    @cached_property
    def _passages(self) -> Floats:
        """The radius of the largest disc that can leave each triangle by each side."""
        obtuse = 2 * self._squares > self._squares.sum(axis=1, keepdims=True)
        return np.where(obtuse, self.circumradii[:, None], np.sqrt(self._squares) / 2)


@dataclass(frozen=True)
class RolledHull:
    """The triangles that the disc cannot enter, less the segments that it cuts off open sides."""

    mesh: Triangulation
    radius: float
    entered: Mask
    """For each triangle, and last for the outside, which is the neighbour -1."""

    @cached_property
    def touched(self) -> Mask:
        """Which points the disc touches."""
        mesh = self.mesh
        touched = np.full(len(mesh.xy), not len(mesh.corners))
        touched[mesh.corners[self.entered[:-1]]] = True
        touched[self._sides] = True
        return touched

    @property
    def lone(self) -> Mask:
        """Which points the disc rolls right around, so that no triangle of the hull has them."""
        lone = self.touched.copy()
        lone[self._sides] = False
        return lone

    @property
    def least_area(self) -> float:
        """Quick, and the area itself unless segments overlap or reach right through the hull."""
        angles = 2 * self._half_angles
        segments = self.radius**2 * (angles - np.sin(angles)).sum() / 2
        return float(self.mesh.areas[~self.entered[:-1]].sum() - segments)

    @cached_property
    def polygon(self) -> Geometry:
        start, end = self.mesh.xy[self._sides]
        if not len(start):
            return Polygon()
        faces = shapely.get_parts(
            shapely.polygonize(shapely.linestrings(np.stack([start, end], 1)))
        )
        xy, ring, owner = oriented_rings(faces)
        first = np.searchsorted(owner[ring], np.arange(len(faces)))
        solid = among(np.hstack([xy[first], xy[first + 1]]), np.hstack([start, end]))
        cut = shapely.union_all(self._segments())
        return union_polygons(shapely.multipolygons(faces[solid]).difference(cut))

    @cached_property
    def _sides(self) -> Integers:
        """The first and the last point of each open side, with the hull on its left."""
        triangle, side = np.nonzero(self.entered[self.mesh.neighbours] & ~self.entered[:-1, None])
        return self.mesh.corners[triangle, (side + np.array([[1], [2]])) % 3]

    @cached_property
    def _half_angles(self) -> Floats:
        start, end = self.mesh.xy[self._sides]
        return np.arcsin(np.minimum(np.hypot(*(end - start).T) / (2 * self.radius), 1))

    def _segments(self) -> Geometries:
        start, end = self.mesh.xy[self._sides] @ [1, 1j]
        sizes = np.maximum(np.ceil(2 * self._half_angles / _ARC_STEP).astype(int), 2) + 1
        side, step = np.repeat(np.arange(len(sizes)), sizes), positions_in_runs(sizes)
        half, along = self._half_angles[side], step / (sizes[side] - 1)
        # Each vertex by its chord from the start, which keeps its digits however large the radius.
        chords = np.sin(along * half) / np.sin(half) * np.exp(1j * half * (1 - along))
        arcs = np.where(along < 1, start[side] + (end - start)[side] * chords, end[side])
        segments = shapely.polygons(shapely.linearrings(arcs.real, arcs.imag, indices=side))
        return segments[shapely.is_valid(segments)]
