"""One pass over the points, for each group's counts on its grid."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import shapely

from .._data.checks import WindowCounts
from .._data.chunks import Chunk
from .._data.events import hash_times
from .._data.points import coordinates_in
from .._grids.binning import Counts, Records
from .._grids.grid import Grid
from .._tables.columns import get_column
from .._utils.arrays import Floats, Geometries, Integers
from .._utils.mergeable import Mergeable, Sample
from .addresses import Addresses
from .smoother import Smoother


@dataclass(frozen=True)
class Group(Mergeable):
    keys: list[Hashable]
    """What the chunks call it."""
    n_points: int
    n_outside: int
    counts: Counts
    sample: Sample
    """In the plane, as are `corners`, which have the points' extent."""
    corners: list[Floats]
    squared_weights: float
    addresses: Any
    """The `Addresses`, or 0 if no column was named."""

    @property
    def extent(self) -> Floats:
        """The points' width and height."""
        return np.ptp(self.corners, axis=0) if self.corners else np.zeros(2)


@dataclass(frozen=True)
class Recorded:
    """A group's points or weights, by the cells that they were counted in."""

    x: Floats
    y: Floats
    mass: Floats
    event_size: float
    """The variance of a sum of weights over its mean."""

    @classmethod
    def of(cls, group: Group, grid: Grid) -> "Recorded":
        cells = group.counts.mass.tocoo()
        x, y = grid.centres(*np.divmod(cells.col, grid.shape[1]))
        return cls(x, y, cells.data, group.squared_weights / (cells.data.sum() or 1) or 1)

    def within(self, boxes: Geometries) -> Floats:
        return np.array(
            [self.mass[shapely.contains_xy(box, self.x, self.y)].sum() for box in boxes]
        )


@dataclass(frozen=True)
class Counter:
    """What `PointChunks.fold` calls for each chunk."""

    smoother: Smoother
    time: str | Sequence[str] | None
    address: str | None = None
    close_ups: Mapping[Hashable, Smoother] | None = None
    """For a second pass: the only groups to count, each with its own grid."""

    def __call__(self, chunk: Chunk) -> tuple[WindowCounts, list[Any]]:
        points, region = chunk.points, self.smoother.region
        x, y = coordinates_in(points, region.crs)
        inside = region.locator.covers(x, y)
        times = hash_times(points, self.time) if self.smoother.finds_repeats else None
        every = Records(np.column_stack([x, y]), chunk.sample_keys, chunk.weights, times)

        def count(key: Hashable, members: Integers) -> Group | int:
            smoother = self.smoother if self.close_ups is None else self.close_ups.get(key)
            if smoother is None:
                return 0
            own = members[inside[members]]
            kept = own if chunk.weights is None else own[chunk.weights[own] > 0]
            records, addresses = every.take(kept), cast(Any, 0)
            records.xy[:] = xy = region.projection.forward(records.xy)
            corners = [
                np.array([end(xy[:, 0]), end(xy[:, 1])]) for end in (np.min, np.max) if len(xy)
            ]
            numbers = len(own), len(members) - len(own)
            if self.address is not None:
                cells = get_column(points.layer.frame, self.address, "address", points.role)
                addresses = Addresses.count(cells.iloc[points.rows[kept]], records, smoother.grid)
            squares = len(kept) if records.weights is None else records.weights @ records.weights
            counts, sample = smoother.count(records), records.sample()
            return Group([key], *numbers, counts, sample, corners, float(squares), addresses)

        groups = map(count, chunk.group_keys, chunk.members(np.arange(len(points))))
        return WindowCounts.draw(points.x, points.y, chunk.sample_keys, inside), list(groups)
