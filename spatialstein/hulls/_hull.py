"""The interface of a generator and its hull."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .._utils.arrays import Floats, Mask
from .._utils.notes import InputError

Rule = tuple[Floats, Floats]
"""Nodes, one to a row, and their weights."""

ORDER = 8


class Hull(ABC):
    """A generator and its hull. For a new one, define `generates` and `quadrature`.

    The hull is the set of places where a further point would leave the generator as it is.
    `check_axioms` tests whether a subclass is a generator at all.
    """

    @abstractmethod
    def generates(self, points: Floats) -> Mask:
        """Which rows of an (n, d) array, with n > 0, are in the generator."""

    @abstractmethod
    def quadrature(self, generator: Floats, order: int) -> Rule:
        """Nodes and weights that integrate over the hull. A higher `order` asks for more nodes."""

    def measure(self, generator: Floats) -> float:
        """The hull's size: its length, area or volume."""
        return float(self.quadrature(generator, ORDER)[1].sum())

    def generator(self, points: ArrayLike) -> Floats:
        """The points of the generator, each as often as it was given."""
        rows = as_rows(points)
        return rows[self.generates(rows)] if len(rows) else rows


def as_rows(points: ArrayLike, name: str = "points") -> Floats:
    """An (n, d) array. Plain numbers are points on a line."""
    try:
        rows = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} are not an array of numbers. Give a row for each.") from None
    if rows.ndim not in (1, 2) or (rows.ndim == 2 and not rows.shape[1]):
        raise InputError(f"The {name} have the shape {rows.shape}. Give a row for each.")
    if not np.isfinite(rows).all():
        raise InputError(f"The {name} hold {rows[~np.isfinite(rows)][0]}. Leave those rows out.")
    return rows[:, None] if rows.ndim == 1 else rows


def check_columns(points: Floats, n_columns: int, meaning: str) -> None:
    if len(points) and points.shape[1] != n_columns:
        raise InputError(
            f"The points have {points.shape[1]} columns, but the hull needs {n_columns}: {meaning}."
        )


def no_nodes(n_columns: int) -> Rule:
    return np.empty((0, n_columns)), np.empty(0)
