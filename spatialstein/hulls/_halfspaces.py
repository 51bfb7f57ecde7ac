"""The polytope that hyperplanes leave around the origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from .._utils.arrays import Floats, Mask, present
from .._utils.notes import InputError
from ._convex import Convex
from ._estimate import Estimate, estimate
from ._hull import ORDER, Hull, Rule, as_rows, check_columns, no_nodes
from ._rules import on_sphere, sphere_area, stacked


@dataclass(frozen=True, eq=False)
class HalfSpaces(Hull):
    """Hyperplanes s·x = u that miss a convex body around the origin (Example 3.5, section 8.4.2).

    A row is a unit normal s, followed by the distance u > 0; their measure is ds du. The generator
    is the facets of the cell around the origin, and the hull is the hyperplanes that miss it.

    Parameters
    ----------
    outer
        The vertices of a convex body that the hyperplanes hit. None is the whole space.

    Examples
    --------
    >>> square = HalfSpaces([(-2, -2), (2, -2), (2, 2), (-2, 2)])
    >>> square.generator([(1, 0, 1), (1, 0, 1.5)]).tolist()
    [[1.0, 0.0, 1.0]]
    >>> round(square.measure(np.array([(1, 0, 1)])), 9)  # the perimeter that is cut off
    2.0
    """

    outer: ArrayLike | None = None

    def generates(self, points: Floats) -> Mask:
        if points.shape[1] < 3 or (points[:, -1] <= 0).any():
            raise InputError("Each hyperplane needs a normal, and then a distance above 0.")
        if not np.allclose(lengths := np.linalg.norm(points[:, :-1], axis=1), 1):
            raise InputError(f"A normal is {lengths[abs(lengths - 1).argmax()]:g} long. Make it 1.")
        if self.outer is not None:
            check_columns(points, self._walls.shape[1] + 1, "a unit normal and a distance")
            reach = support(as_rows(self.outer), points[:, :-1])
            if n_beyond := np.count_nonzero(points[:, -1] > reach * (1 + 1e-9)):
                raise InputError(f"{n_beyond:,} hyperplanes miss the outer body. Leave them out.")
        # The facets of a cell are the vertices of its polar body.
        return Convex(inner=self._known(points)).generates(_poles(points))

    def quadrature(self, generator: Floats, order: int) -> Rule:
        poles = self._all_poles(generator)
        corners = _polar(poles)
        if corners is None:
            return no_nodes(poles.shape[1] + 1)
        directions, weights = on_sphere(poles.shape[1], order, poles)
        near = support(corners, directions)
        if self.outer is not None:
            far = support(as_rows(self.outer), directions)
            return stacked((directions, weights), near, far, order)
        # Out to infinity, by way of 1/u.
        nodes, weights = stacked((directions, weights), 0 * near, 1 / near, order)
        nodes[:, -1] = 1 / nodes[:, -1]
        return nodes, weights * nodes[:, -1] ** 2

    def measure(self, generator: Floats) -> float:
        return np.inf if self.outer is None else super().measure(generator)

    def cell(self, points: ArrayLike) -> Floats:
        """The vertices of the polytope around the origin."""
        corners = _polar(self._all_poles(self.generator(points)))
        if corners is None or np.abs(corners).max() > 1e12 * np.abs(corners).max(axis=1).min():
            raise InputError("These hyperplanes enclose no bounded cell. Give an `outer` body.")
        return corners

    @cached_property
    def _walls(self) -> Floats:
        """The poles of the outer body's facets."""
        corners = as_rows(present(self.outer), "outer vertices")
        poles = _polar(corners)
        if poles is None or np.abs(poles).max() * np.abs(corners).max() > 1e12:
            raise InputError("The outer body must have the origin inside it. Move the origin.")
        return poles

    def _known(self, points: Floats) -> Floats:
        return np.zeros((1, points.shape[1] - 1)) if self.outer is None else self._walls

    def _all_poles(self, generator: Floats) -> Floats:
        known = self._known(generator)
        return np.vstack([known, _poles(generator)]) if len(generator) else known


def estimate_mean_width(
    hull: HalfSpaces, points: ArrayLike, *, intensity: float | None = None, level: float = 0.95
) -> Estimate:
    """Estimate the mean width of the body that hyperplanes miss: in 2-D, its perimeter over π.

    There the perimeter is that of the cell, less its number of edges over the intensity t of the
    measure t ds du (section 8.4.2, with the sign of its last term corrected).

    Parameters
    ----------
    hull : HalfSpaces
        With the known outer body.
    points : array_like
        The hyperplanes, as rows for `HalfSpaces`.
    intensity : float, optional
        t. Without it, it is estimated.
    level : float, default 0.95
        The confidence level of the interval.

    Returns
    -------
    Estimate
        With its standard error and interval.

    See Also
    --------
    HalfSpaces

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> square = HalfSpaces([(-2, -2), (2, -2), (2, 2), (-2, 2)])
    >>> round(np.pi * estimate_mean_width(square, [(1, 0, 1)], intensity=2).estimate, 9)
    13.5
    """
    if not isinstance(hull, HalfSpaces) or hull.outer is None:
        raise InputError("A mean width needs HalfSpaces(outer), with an outer body.")
    outer = as_rows(hull.outer)
    directions, weights = on_sphere(outer.shape[1], ORDER, hull._walls)
    whole = float(weights @ support(outer, directions))
    scale = 2 / sphere_area(outer.shape[1])
    between = estimate(hull, points, intensity=intensity, level=level)
    return between.rescaled(-scale, scale * whole)


def support(corners: Floats, normals: Floats) -> Floats:
    """How far a polytope reaches in each direction."""
    batches = np.array_split(normals, 1 + len(normals) * len(corners) // 2_000_000)
    return np.concatenate([(batch @ corners.T).max(axis=1) for batch in batches])


def _poles(planes: Floats) -> Floats:
    return planes[:, :-1] / planes[:, -1:]


def _polar(points: Floats) -> Floats | None:
    """The vertices of the polar body, with those at infinity very far; None for a flat set."""
    try:
        facets = ConvexHull(points).equations
    except (QhullError, ValueError):
        return None
    return facets[:, :-1] / np.maximum(-facets[:, -1:], 1e-30 * np.abs(points).max())
