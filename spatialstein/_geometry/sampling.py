"""Uniform points in polygons, at a cost that follows their area."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from .._utils.arrays import Floats, Geometries, Integers, Mask
from .containment import Locator, covers
from .shapes import polygons_in

_LOOSENESS = 2.5  # the most candidates drawn for each that falls inside
_MOST_PIECES = 100_000
_LEAST_TRIALS = 200  # at a time: fewer would cost as much
POINTS_AT_A_TIME = 200_000  # points

PointStream = Iterator[tuple[Floats, Integers]]
"""Points in the plane, and the pattern to which each belongs."""


class UniformSampler:
    """Rectangles, each turned to fit the piece of a polygon in one of some disjoint tiles.

    The cost of a draw follows the polygon's area and not its bounding box, so that a thin diagonal
    strip or far-flung islands cost about what a square does. Several polygons each get their own.
    """

    def __init__(self, polygons: Geometry | Geometries) -> None:
        self.polygons = pieces = np.atleast_1d(np.asarray(polygons))
        self.polygon_areas = shapely.area(pieces)
        owner = np.arange(len(pieces))
        while True:
            corners, sides = _fitted_rectangles(pieces)
            areas = np.abs(np.linalg.det(sides))
            totals, n_pieces = np.bincount(owner, areas), np.bincount(owner)
            too_loose = (totals > _LOOSENESS * self.polygon_areas) & (n_pieces <= _MOST_PIECES)
            if not too_loose.any():
                break
            waste = areas - shapely.area(pieces)
            loose = too_loose[owner] & (waste >= (np.bincount(owner, waste) / n_pieces)[owner] / 2)
            halves, source = _halved(pieces[loose])
            pieces = np.concatenate([pieces[~loose], halves])
            owner = np.concatenate([owner[~loose], owner[loose][source]])
        order = np.argsort(owner, kind="stable")
        self._corners, self._sides, self._areas = corners[order], sides[order], areas[order]
        self._tiles = shapely.bounds(pieces[order])
        # The pieces of polygon i share out the stretch from i to i + 1.
        self._ends = np.cumsum(self._areas / totals[owner[order]])
        self._ends[np.cumsum(n_pieces) - 1] = np.arange(len(n_pieces)) + 1
        self._locator = Locator(self.polygons)

    @property
    def area(self) -> float:
        return float(self._areas.sum())

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Up to `n` independent points, uniform on a set that holds the polygon."""
        xy, in_tile = self._within(rng.choice(len(self._areas), n, p=self._areas / self.area), rng)
        return xy.compress(in_tile, axis=0)

    def uniform(self, owners: Integers, rng: np.random.Generator) -> Floats:
        """An independent, uniform point in each of these polygons."""
        xy, missing = np.empty((len(owners), 2)), np.arange(len(owners))
        while len(missing):
            trials = np.repeat(missing, max(1, _LEAST_TRIALS // len(missing)))
            piece = np.searchsorted(self._ends, owners[trials] + rng.random(len(trials)))
            found, good = self._within(piece, rng)
            good &= self.holds(found, owners[trials])
            good[good] = np.diff(trials[good], prepend=-1) > 0
            xy[trials[good]] = found[good]
            missing = missing[~good.reshape(len(missing), -1).any(axis=1)]
        return xy

    def holds(self, xy: Floats, owners: Integers) -> Mask:
        """Whether each point is in its own polygon."""
        if len(self.polygons) == 1:
            return self._locator.covers(*xy.T)
        return covers(self.polygons[owners], *xy.T)

    def _within(self, piece: Integers, rng: np.random.Generator) -> tuple[Floats, Mask]:
        """A point in each rectangle, and whether it counts: rectangles overlap, but tiles don't."""
        shares = rng.random((len(piece), 2))
        xy, in_tile = np.empty((len(piece), 2)), np.ones(len(piece), bool)
        for axis in (0, 1):  # NumPy is slow along an axis of length 2
            first, second = (self._sides[:, side, axis][piece] for side in (0, 1))
            at = self._corners[:, axis][piece] + (shares[:, 0] * first + shares[:, 1] * second)
            in_tile &= (at >= self._tiles[:, axis][piece]) & (at <= self._tiles[:, 2 + axis][piece])
            xy[:, axis] = at
        return xy, in_tile


def _fitted_rectangles(pieces: Geometries) -> tuple[Floats, Floats]:
    """A corner and two side vectors for each piece, turned along its hull's longest edge."""
    xy, piece = shapely.get_coordinates(shapely.convex_hull(pieces), return_index=True)
    first = np.flatnonzero(np.diff(piece, prepend=-1))
    edges = np.diff(xy, axis=0, append=xy[-1:])
    edges[first[1:] - 1] = 0
    length = np.hypot(*edges.T)
    longest = np.lexsort((-length, piece))[first]
    along = edges[longest] / length[longest, None]
    axes = np.stack([along, along[:, ::-1] * [-1, 1]], axis=1)
    turned = np.einsum("nij,nj->ni", axes[piece], xy - xy[first][piece])
    low, high = np.minimum.reduceat(turned, first), np.maximum.reduceat(turned, first)
    return xy[first] + np.einsum("ni,nij->nj", low, axes), axes * (high - low)[:, :, None]


def _halved(pieces: Geometries) -> tuple[Geometries, Integers]:
    """Each piece cut across the longer side of its bounding box, and the piece of each half."""
    west, south, east, north = shapely.bounds(pieces).T
    wide = east - west > north - south
    x, y = (west + east) / 2, (south + north) / 2
    low = shapely.box(west, south, np.where(wide, x, east), np.where(wide, north, y))
    high = shapely.box(np.where(wide, x, west), np.where(wide, south, y), east, north)
    halves = shapely.intersection(np.tile(pieces, 2), np.concatenate([low, high]))
    present = np.flatnonzero(shapely.area(halves) > 0)
    halves = halves[present]
    for mixed in np.flatnonzero(
        shapely.get_type_id(halves) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        halves[mixed] = shapely.multipolygons(polygons_in(halves[mixed]))
    return halves, present % len(pieces)


@dataclass(frozen=True)
class DrawPlan:
    """Patterns to draw: the polygon of each, and its mean count, which is above 0."""

    sampler: UniformSampler
    owners: Integers
    means: Floats

    @property
    def intensities(self) -> Floats:
        return self.means / self.sampler.polygon_areas[self.owners]

    def uniform(
        self, counts: Integers, rng: np.random.Generator, batch: int = POINTS_AT_A_TIME
    ) -> PointStream:
        """So many independent, uniform points of each pattern."""
        ends = np.cumsum(counts)
        for first in range(0, int(counts.sum()), batch):
            pattern = np.searchsorted(ends, np.arange(first, min(first + batch, ends[-1])), "right")
            yield self.sampler.uniform(self.owners[pattern], rng), pattern
