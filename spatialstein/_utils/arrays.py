"""The types that pass between the folders, and helpers for progress, runs and groups."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Seed = int | np.random.SeedSequence | np.random.Generator | None


Progress = Callable[[float], object]
"""Called with the share of the work that is done. An exception raised in it stops the work."""
Item = TypeVar("Item")
Done = TypeVar("Done")


def present(value: Item | None) -> Item:
    """An optional value that cannot be None here. QGIS's plugin repository bars `assert`."""
    if value is None:
        raise TypeError("A value is missing, which is a fault in spatialstein.")
    return value


def no_progress(share: float) -> None:
    """The progress of work that nobody watches."""


def sub_progress(progress: Progress | None, start: float, end: float) -> Progress:
    """The callback for one stage of the work, which takes the whole from `start` to `end`."""
    if progress is None:
        return no_progress
    return lambda done: progress(end if done == 1 else start + done * (end - start))


def positions_in_runs(lengths: Integers) -> Integers:
    """Each item's place in its own run, for runs of the given lengths laid end to end.

    >>> positions_in_runs(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def group_members(groups: Integers, n_groups: int) -> list[Integers]:
    """The positions of each group's items.

    >>> [members.tolist() for members in group_members(np.array([2, 0, 2]), 3)]
    [[1], [], [0, 2]]
    """
    ends = np.cumsum(np.bincount(groups, minlength=n_groups))
    return [*np.split(np.argsort(groups, kind="stable"), ends)[:-1]]


def sample_indices(size: int, most: int) -> Integers:
    """The positions of at most `most` items, in order. They are random, but the same each time."""
    if size <= most:
        return np.arange(size)
    return np.sort(np.random.default_rng(0).choice(size, most, replace=False, shuffle=False))


def scramble(bits: Integers) -> Integers:
    """A hash of unsigned 64-bit numbers: the finaliser of SplitMix64 (Steele, Lea and Flood)."""
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
