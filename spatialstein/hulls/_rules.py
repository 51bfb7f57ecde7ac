"""Quadrature rules on intervals, boxes, simplices and spheres."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, roots_legendre

from .._utils.arrays import Floats
from ._hull import Rule


@lru_cache(maxsize=64)
def in_cube(dimension: int, order: int) -> Rule:
    """Gauss's rule on the unit cube. Beyond three dimensions it has fewer nodes to a side."""
    order = order if dimension <= 3 else max(round(order ** (3 / dimension)), dimension // 2 + 1)
    nodes, weights = roots_legendre(order)
    index = np.indices([order] * dimension).reshape(dimension, -1).T
    return (nodes[index] + 1) / 2, (weights[index] / 2).prod(axis=1)


def in_boxes(low: Floats, high: Floats, order: int) -> Rule:
    unit, weights = in_cube(low.shape[1], order)
    nodes = low[:, None] + unit * (high - low)[:, None]
    return nodes.reshape(-1, low.shape[1]), np.outer((high - low).prod(axis=1), weights).ravel()


def in_simplices(apex: Floats, facets: Floats, order: int) -> Rule:
    """The cones from an apex to (n, d, d) facets. Nodes crowd at the apex, which tames a pole."""
    dimension = len(apex)
    unit, weights = in_cube(dimension, order)
    edges = np.diff(facets - apex, axis=1, prepend=0)
    weights = weights * (unit ** np.arange(dimension)[::-1]).prod(axis=1)
    nodes = apex + np.cumprod(unit, axis=1) @ edges
    return nodes.reshape(-1, dimension), np.outer(np.abs(np.linalg.det(edges)), weights).ravel()


def beyond(start: float, end: float, order: int) -> Rule:
    """A double exponential rule, which copes with a pole at the start and with an infinite end."""
    t, step = np.linspace(-4, 4, 32 * order + 1, retstep=True)
    reach = np.exp(np.pi / 2 * np.sinh(t))
    weights = step * np.pi / 2 * np.cosh(t) * reach
    if math.isinf(end):
        return start + reach, weights
    return start + (end - start) * reach / (1 + reach), (end - start) * weights / (1 + reach) ** 2


def sphere_area(dimension: int) -> float:
    return 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)


def on_sphere(dimension: int, order: int, kinks: Floats | None = None) -> Rule:
    """Directions. On a circle the rule is exact across `kinks`, where the integrand bends."""
    if dimension == 1:
        return np.array([[-1.0], [1.0]]), np.ones(2)
    if dimension == 2:
        ends = np.linspace(-np.pi, np.pi, 9)
        if kinks is not None:
            ends = np.union1d(ends, np.arctan2(kinks[:, 1], kinks[:, 0]))
        angle, weights = in_boxes(ends[:-1, None], ends[1:, None], order)
        return np.hstack([np.cos(angle), np.sin(angle)]), weights
    normal = ndtri(_spread(dimension, 64 * order**2))
    directions = np.vstack([normal, -normal]) / np.tile(np.linalg.norm(normal, axis=1), 2)[:, None]
    return directions, np.full(len(directions), sphere_area(dimension) / len(directions))


def stacked(places: Rule, low: Floats, high: Floats, order: int) -> Rule:
    """Each place with a last coordinate that runs from `low` to `high`."""
    heights, lengths = in_boxes(low[:, None], high[:, None], order)
    nodes = np.hstack([np.repeat(places[0], order, axis=0), heights])
    return nodes, np.repeat(places[1], order) * lengths


@lru_cache(maxsize=16)
def _spread(dimension: int, n: int) -> Floats:
    from scipy.stats import qmc  # slow to import, and seldom needed

    return qmc.Halton(dimension, scramble=False).random(n + 1)[1:] * (1 - 1e-9)
