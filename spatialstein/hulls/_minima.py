"""Generators of extreme points: the least, the nearest, and those that no other beats."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.arrays import Floats, Mask
from .._utils.notes import InputError
from ._hull import Hull, Rule, as_rows, check_columns, no_nodes
from ._rules import beyond, in_boxes, on_sphere, sphere_area


@dataclass(frozen=True)
class Minimum(Hull):
    """The least of some numbers between an unknown end point and `upper` (Example 4.6).

    Examples
    --------
    >>> Minimum(upper=10).measure(Minimum().generator([7, 3, 5]))
    7.0
    """

    upper: float = np.inf

    def generates(self, points: Floats) -> Mask:
        check_columns(points, 1, "plain numbers")
        _check_below(points, self.upper, "upper")
        return points[:, 0] == points.min()

    def quadrature(self, generator: Floats, order: int) -> Rule:
        if not len(generator):
            return no_nodes(1)
        nodes, weights = beyond(generator[0, 0], self.upper, order)
        return nodes[:, None], weights

    def measure(self, generator: Floats) -> float:
        return float(self.upper - generator[0, 0]) if len(generator) else 0.0


@dataclass(frozen=True)
class Nearest(Hull):
    """The point nearest to the origin, of those between an empty ball and `radius` (Example 2.2).

    Examples
    --------
    >>> Nearest().generator([(3, 4), (0, 6), (-5, 0)]).tolist()
    [[3.0, 4.0], [-5.0, 0.0]]
    """

    radius: float = np.inf

    def generates(self, points: Floats) -> Mask:
        squares = (points**2).sum(axis=1)
        _check_below(np.sqrt(squares), self.radius, "radius")
        return squares == squares.min()

    def quadrature(self, generator: Floats, order: int) -> Rule:
        dimension = generator.shape[1]
        if not len(generator):
            return no_nodes(dimension)
        radii, lengths = beyond(float(np.linalg.norm(generator[0])), self.radius, order // 2 + 1)
        directions, angles = on_sphere(dimension, order)
        nodes = (radii[:, None, None] * directions).reshape(-1, dimension)
        return nodes, np.outer(lengths * radii ** (dimension - 1), angles).ravel()

    def measure(self, generator: Floats) -> float:
        if not len(generator):
            return 0.0
        d = generator.shape[1]
        return float(sphere_area(d) / d * (self.radius**d - np.linalg.norm(generator[0]) ** d))


@dataclass(frozen=True, eq=False)
class _BelowCorner(Hull):
    upper: ArrayLike

    def _corner(self, points: Floats) -> Floats:
        corner = as_rows(self.upper, "coordinates of `upper`").ravel()
        check_columns(points, len(corner), "as many as `upper` has")
        for column, end in zip(points.T, corner, strict=False):
            _check_below(column, end, "upper")
        return corner


class Pareto(_BelowCorner):
    """The points that no other is below in every coordinate (Example 2.15).

    The hull is all that lies above them and below the corner `upper`.

    Examples
    --------
    >>> frontier = Pareto(upper=(3, 3))
    >>> round(frontier.measure(frontier.generator([(1, 2), (2, 1), (2, 2)])), 9)
    3.0
    """

    def generates(self, points: Floats) -> Mask:
        self._corner(points)
        return _undominated(points)

    def quadrature(self, generator: Floats, order: int) -> Rule:
        corner = self._corner(generator)
        if not len(generator):
            return no_nodes(len(corner))
        return in_boxes(*_staircase(generator, corner), order)


class CoordinateMinima(_BelowCorner):
    """The points that have the least value of some coordinate (Example 5.7).

    The hull is the box from those least values to the corner `upper`.

    Examples
    --------
    >>> box = CoordinateMinima(upper=(3, 3))
    >>> round(box.measure(box.generator([(1, 2), (2, 1), (2, 2)])), 9)
    4.0
    """

    def generates(self, points: Floats) -> Mask:
        self._corner(points)
        return np.any(points == points.min(axis=0), axis=1)

    def quadrature(self, generator: Floats, order: int) -> Rule:
        corner = self._corner(generator)
        if not len(generator):
            return no_nodes(len(corner))
        return in_boxes(generator.min(axis=0)[None], corner[None], order)


def _undominated(points: Floats) -> Mask:
    kept, left = np.zeros(len(points), bool), np.lexsort((*points.T, points.sum(axis=1)))
    while len(left):
        rest = points[left]
        kept[left[(rest == rest[0]).all(axis=1)]] = True
        left = left[(rest < rest[0]).any(axis=1)]
    return kept


def _staircase(points: Floats, corner: Floats) -> tuple[Floats, Floats]:
    """The low and high corners of disjoint boxes that fill what is above the points."""
    if len(corner) == 1:
        return points.min(keepdims=True), corner[None]
    levels = np.append(np.unique(points[:, -1]), corner[-1])
    lows, highs = [], []
    for bottom, top in pairwise(levels):
        below = points[points[:, -1] <= bottom, :-1]
        low, high = _staircase(below[_undominated(below)], corner[:-1])
        lows.append(np.column_stack([low, np.full(len(low), bottom)]))
        highs.append(np.column_stack([high, np.full(len(low), top)]))
    return np.vstack(lows), np.vstack(highs)


def _check_below(values: Floats, end: Any, name: str) -> None:
    if not values.max(initial=-np.inf) <= end:
        raise InputError(f"The points reach {values.max():g}, beyond {name}={end:g}. Raise it.")
