"""Hölder cones under a surface, and balls in a region."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from shapely import Geometry

from .._geometry.coverage import nodes_in
from .._utils.arrays import Floats, Mask
from .._utils.notes import InputError
from .._utils.validation import check_positive
from ._hull import ORDER, Hull, Rule, as_rows, check_columns, no_nodes
from ._rules import stacked

_BRUTE_FORCE = 30_000  # pairs of a place and a cone
_MOST_NODES = 1_000_000


@dataclass(frozen=True, eq=False)
class Cones(Hull):
    """Points (s, u) under a surface φ, each the tip of a cone u − R‖s − r‖^β (section 8.3).

    The generator is the points that lie under no cone. The hull is what lies over the window,
    between `base` and the cones' envelope. That gives ∫(φ − base), and f = p·u^(p−1) gives ∫φ^p.

    Parameters
    ----------
    window
        The lowest and the highest corner of a box or, in the plane, a Shapely polygon.
    slope, exponent
        R and β, with 0 < β ≤ 1, such that |φ(s) − φ(r)| ≤ R‖s − r‖^β.
    base
        The known level at which the points end.
    above
        The points lie above the surface and below `base`, and the cones open upward.

    Examples
    --------
    >>> cones = Cones((0, 4), slope=1)
    >>> round(cones.measure(cones.generator([(2, 3), (1, 1)])), 9)
    8.0
    """

    window: ArrayLike | Geometry
    _: KW_ONLY
    slope: float
    exponent: float = 1.0
    base: float = 0.0
    above: bool = False
    _rules: dict[int, Rule] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        check_positive("slope", self.slope)
        check_positive("exponent", self.exponent, most=1)

    def generates(self, points: Floats) -> Mask:
        check_columns(points, self._box().shape[1] + 1, "a place in the window, and a height")
        low, high = self._box()
        slack = 1e-4 * (high - low).max()
        if ((points[:, :-1] < low - slack) | (points[:, :-1] > high + slack)).any():
            raise InputError("Some points are outside the window. Leave those out.")
        tips = self._tips(points)
        if tips[:, -1].min() < 0:
            raise InputError(
                f"A height is {points[tips[:, -1].argmin(), -1]:g}, beyond base={self.base:g}. "
                "Leave out those points, or move the base."
            )
        return _on_top(tips, self.slope, self.exponent)

    def quadrature(self, generator: Floats, order: int) -> Rule:
        places = self.places(len(generator), order)
        ends = np.sort([self.envelope(generator, places[0]), 0 * places[1] + self.base], axis=0)
        return stacked(places, ends[0], ends[1], order)

    def measure(self, generator: Floats) -> float:
        places, areas = self.places(len(generator), ORDER)
        return float(areas @ np.abs(self.envelope(generator, places) - self.base))

    def envelope(self, points: ArrayLike, at: ArrayLike) -> Floats:
        """The height of the cones at some places, which is the surface as far as it is seen."""
        at = as_rows(at, "places")
        tips = self._tips(as_rows(points).reshape(-1, at.shape[1] + 1))
        heights = _envelope(tips, at, self.slope, self.exponent)
        return self.base + (-heights if self.above else heights)

    def places(self, n_cones: int, order: int) -> Rule:
        """Nodes and weights on the window, fine enough for so many cones."""
        wanted = order**2 * max(n_cones, 8 * 4 ** self._box().shape[1])
        n = min(2 ** (wanted - 1).bit_length(), _MOST_NODES)
        if n not in self._rules:
            is_polygon = isinstance(self.window, Geometry)
            self._rules[n] = nodes_in(self.window, n) if is_polygon else _grid(self._box(), n)
        return self._rules[n]

    def _box(self) -> Floats:
        if isinstance(self.window, Geometry):
            return np.reshape(self.window.bounds, (2, 2))
        corners = as_rows(self.window, "corners of the window")
        if len(corners) != 2 or (corners[0] >= corners[1]).any():
            raise InputError(f"window={self.window!r:.60} is no box. Give (lowest, highest).")
        return corners

    def _tips(self, points: Floats) -> Floats:
        heights = points[:, -1] - self.base
        return np.column_stack([points[:, :-1], -heights if self.above else heights])


@dataclass(frozen=True)
class Balls(Hull):
    """Balls (s, u) of centre s and radius u that lie in an unknown region (Example 2.11).

    The generator is the balls that lie in no other, and has the same union as all. The size that
    is estimated is the integral, over the region, of the distance to its edge. The paper keeps
    only the balls that the union needs, which breaks (H3) where two of them cover one hole.

    Examples
    --------
    >>> Balls().generator([(0, 0, 2), (1, 0, 0.5), (2, 0, 1)]).tolist()
    [[0.0, 0.0, 2.0], [2.0, 0.0, 1.0]]
    """

    def generates(self, points: Floats) -> Mask:
        if points.shape[1] < 2 or points[:, -1].min() < 0:
            raise InputError("Each ball needs a centre, and then a radius of 0 or more.")
        return _on_top(points, 1, 1)

    def quadrature(self, generator: Floats, order: int) -> Rule:
        centres, radii = generator[:, :-1], generator[:, -1:]
        if not radii.any():
            return no_nodes(generator.shape[1])
        if centres.shape[1] == 2:  # a grid on the box would miss balls that are far apart
            cover = shapely.union_all(shapely.box(*(centres - radii).T, *(centres + radii).T))
            return Cones(cover, slope=1).quadrature(generator, order)
        box = (centres - radii).min(axis=0), (centres + radii).max(axis=0)
        return Cones(np.array(box), slope=1).quadrature(generator, order)

    def region(self, points: ArrayLike) -> Geometry:
        """In the plane, the union of the discs: the region as far as it is seen."""
        discs = self.generator(points)
        check_columns(discs, 3, "x, y and a radius")
        x, y, radius = discs.reshape(-1, 3).T
        return shapely.union_all(shapely.buffer(shapely.points(x, y), radius, quad_segs=64))


def _grid(box: Floats, n: int) -> Rule:
    sides = box[1] - box[0]
    shape = np.clip(np.round(sides * (n / sides.prod()) ** (1 / len(sides))), 1, n).astype(int)
    cells = np.indices(shape.tolist()).reshape(len(sides), -1).T
    return box[0] + (cells + 0.5) * sides / shape, np.full(len(cells), sides.prod() / len(cells))


def _on_top(tips: Floats, slope: float, exponent: float) -> Mask:
    """Which tips lie under no cone."""
    places, heights = tips[:, :-1], tips[:, -1] + 1e-12 * (tips[:, -1] + slope)
    left = np.arange(len(tips))
    # Most are under the highest cone of their own cell, which is quick to see.
    spread = (places - places.min(axis=0)) / (np.ptp(places, axis=0).max() or 1)
    for per_cell in (8, 64, 512) if len(tips) > 1000 else ():
        side = int((len(tips) / per_cell) ** (1 / places.shape[1])) + 1
        cell = (spread[left] * (side - 1e-6)).astype(int) @ side ** np.arange(places.shape[1])
        highest = np.zeros(cell.max() + 1)
        np.maximum.at(highest, cell, heights[left])
        best, is_best = np.zeros(len(highest), int), heights[left] == highest[cell]
        best[cell[is_best]] = left[is_best]
        fall = slope * np.linalg.norm(places[left] - places[best[cell]], axis=1) ** exponent
        left = left[heights[left] >= tips[best[cell], -1] - fall]
    kept = np.zeros(len(tips), bool)
    kept[left] = heights[left] >= _envelope(tips[left], places[left], slope, exponent)
    return kept


def _envelope(tips: Floats, at: Floats, slope: float, exponent: float) -> Floats:
    """The highest cone, or 0. The places are halved until few cones can matter to a part."""
    heights, parts = np.zeros(len(at)), [(np.arange(len(at)), tips)] if len(at) else []
    while parts:
        members, cones = parts.pop()
        here = at[members]
        if len(members) * len(cones) > _BRUTE_FORCE:
            low, high = np.array([(column.min(), column.max()) for column in here.T]).T
            offset, half = np.abs(cones[:, :-1] - (low + high) / 2), (high - low) / 2
            nearest, farthest = (
                cones[:, -1] - slope * np.linalg.norm(reach, axis=1) ** exponent
                for reach in (np.maximum(offset - half, 0), offset + half)
            )
            cones = cones[nearest >= max(farthest.max(), 0)]
            first = here[:, half.argmax()] < (low + half)[half.argmax()]
            if len(members) * len(cones) > _BRUTE_FORCE and 0 < first.sum() < len(members):
                parts += [(members[first], cones), (members[~first], cones)]
                continue
        falls = slope * cdist(cones[:, :-1], here) ** exponent
        heights[members] = (cones[:, -1:] - falls).max(axis=0, initial=0)
    return heights
