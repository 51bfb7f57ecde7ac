"""Points with their window, all of them or a sample, and the quadrat test of their pattern."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._crs.systems import reproject
from .._io.source import WINDOW
from .._stats.quadrat import LEAST_PER_BLOCK, QuadratTest, choose_n_blocks, quadrat_test
from .._stats.trend import is_trend, moran_score
from .._utils.arrays import Floats, Integers, Mask, Progress, sample_indices
from .._utils.formatting import format_number
from .._utils.mergeable import Mergeable
from .._utils.notes import Advice, Notes
from .._utils.units import AreaUnit
from .checks import CHECK_SAMPLE_SIZE, WindowCounts, check_counts, check_points
from .chunks import Chunk, PointChunks
from .columns import ByGroup
from .layers import Points, as_points, coordinates_in
from .region import Region, per_region
from .window import as_region

_MOST_ON_A_MAP = 50_000
_SAMPLE_OF_A_GROUP = 0.2  # of that of all the points
_MOST_POINTS = int(1.05 * CHECK_SAMPLE_SIZE)  # all of the checks' sample, whose size is random
_LEAST_SHARE = 0.2  # a thinner sample of regular points looks random
_FEWEST_CELLS, _MOST_CELLS = 128, 4096
_SUSPECT = 0.2  # a p-value of the quadrat test below which its cause is looked for
_MORAN_BLOCKS = 100
_ALIKE, _PLAINLY_ALIKE = 2.0, 3.25  # Moran's I, in standard errors
FEWEST_CLUSTERS = 10
"""With fewer, no variance can be estimated."""
# One pattern cannot tell a lasting trend from one wide cluster.
_TREND_EFFECT = (
    "If it has a lasting cause, the interval holds for the window's average. If it comes and "
    "goes, the rate is less certain than stated."
)

Measure = Callable[[Floats, Floats, Mask, Floats | None], Any]
"""From x and y in the window's CRS, which points are inside, and weights, to what adds up."""


@dataclass(frozen=True)
class PointPattern:
    region: Region
    unit: AreaUnit
    x: Floats
    """In the window's CRS, as is `y`."""
    y: Floats
    inside: Mask

    @cached_property
    def n_inside(self) -> int:
        return int(np.count_nonzero(self.inside))

    @property
    def n_outside(self) -> int:
        return len(self.inside) - self.n_inside

    @property
    def area(self) -> float:
        """In `unit`."""
        return self.region.area / self.unit.size

    def take(self, points: Integers) -> "PointPattern":
        return PointPattern(
            self.region, self.unit, self.x[points], self.y[points], self.inside[points]
        )

    def for_map(self) -> "PointPattern":
        return self.take(sample_indices(len(self.x), _MOST_ON_A_MAP))

    def in_plane(self, most: int | None = None) -> Floats:
        """The points inside, or a sample of `most` of them, in the equal-area plane."""
        inside = np.flatnonzero(self.inside)
        chosen = inside[sample_indices(len(inside), most or len(inside))]
        return self.region.projection.forward(np.column_stack([self.x[chosen], self.y[chosen]]))


def as_pattern(
    points: Any, window: Any, notes: Notes, *, area_unit: str, planar: bool
) -> PointPattern:
    """Any accepted points and window, with all the points in memory."""
    points = points if isinstance(points, Points) else as_points(points, notes)
    region = as_region(window, notes, planar=planar, beside=points)
    unit = region.unit(area_unit, WINDOW, notes)
    x, y = coordinates_in(points, region.crs, notes)
    inside = region.locator.covers(x, y)
    check_points(points, inside, region, WINDOW, notes)
    return PointPattern(region, unit, x, y, inside)


@dataclass(frozen=True)
class PatternSample(PointPattern):
    """The exact numbers of points, with the coordinates of a random sample of them."""

    totals: tuple[int, int]
    """The numbers inside and outside."""

    @property
    def n_inside(self) -> int:
        return self.totals[0]

    @property
    def n_outside(self) -> int:
        return self.totals[1]


@dataclass(frozen=True)
class GroupCount:
    pattern: PatternSample
    measured: Any


def count_in_window(
    points: PointChunks,
    region: Region,
    unit: AreaUnit,
    notes: Notes,
    measure: Measure,
    progress: Progress,
) -> ByGroup[GroupCount]:
    region.locator.expect(points.n_rows)
    counts, groups = points.fold(partial(_count, region, measure), progress)
    check_counts(counts, points.head.crs, region, WINDOW, notes)

    def group_count(part: _Part) -> GroupCount:
        own = counts if groups.values is None else part.counts
        x, y = np.append(own.inside.x, own.outside.x), np.append(own.inside.y, own.outside.y)
        x, y = reproject(x, y, points.head.crs, region.crs)
        inside = np.arange(len(x)) < len(own.inside)
        totals = own.inside.n, own.outside.n
        return GroupCount(PatternSample(region, unit, x, y, inside, totals), part.measured)

    return ByGroup(groups.values, [group_count(part) for part in groups.summaries])


@dataclass(frozen=True)
class _Part(Mergeable):
    counts: Any
    """0 for the one group of all the points, which have their counts already."""
    measured: Any


def _count(region: Region, measure: Measure, chunk: Chunk) -> tuple[WindowCounts, list[_Part]]:
    points, sample_keys, weights = chunk.points, chunk.sample_keys, chunk.weights
    x, y = coordinates_in(points, region.crs)
    inside = region.locator.covers(x, y)
    counts = WindowCounts.draw(points.x, points.y, sample_keys, inside)

    def measured(own: Any) -> Any:
        own_weights = None if weights is None else weights[own]
        return measure(x[own], y[own], inside[own], own_weights)

    if chunk.codes is None:
        return counts, [_Part(0, measured(slice(None)))]
    return counts, [
        _Part(
            WindowCounts.draw(
                points.x[own], points.y[own], sample_keys[own], inside[own], _SAMPLE_OF_A_GROUP
            ),
            measured(own),
        )
        for own in chunk.members(np.arange(len(points)))
    ]


def run_quadrat_test(pattern: PointPattern) -> QuadratTest | None:
    """None where the points are too few to tell."""
    n_blocks = choose_n_blocks(pattern.n_inside)
    if n_blocks is None:
        return None
    xy = pattern.in_plane(most=_MOST_POINTS)
    share = len(xy) / pattern.n_inside
    counts = pattern.region.blocks(n_blocks).counts(xy)
    coarse = quadrat_test(counts, share)
    if coarse.p_value < _SUSPECT:
        coarse = _find_cause(coarse, counts, pattern.region, xy)
    if coarse.clustered or coarse.trend:
        return coarse
    if len(xy) < LEAST_PER_BLOCK * _FEWEST_CELLS or share < _LEAST_SHARE:
        return coarse
    fine = _cell_dispersion(pattern.region, xy, share)
    return fine if fine is not None and fine.regular else coarse


def _find_cause(test: QuadratTest, counts: Integers, region: Region, xy: Floats) -> QuadratTest:
    """Tell a trend from clusters, and wide clusters from narrow ones."""
    held, centres = _block_centres(region, test.n_blocks)
    if test.clustered and is_trend(counts[held], centres):
        return replace(test, trend=True)
    held, centres = _block_centres(region, _MORAN_BLOCKS)
    alike = moran_score(region.blocks(_MORAN_BLOCKS).counts(xy)[held], centres)
    gentle = alike > _PLAINLY_ALIKE and not test.clustered  # a trend that no single block shows
    return replace(test, trend=gentle, wide=alike > _ALIKE)


@per_region
def _block_centres(region: Region, n_blocks: int) -> tuple[Integers, Floats]:
    """The blocks that hold a small cell, as nearly all do, and their centres."""
    cells = region.cells(_MOST_CELLS)
    held, block = np.unique(region.blocks(n_blocks).labels(cells.centres), return_inverse=True)
    sums = np.column_stack([np.bincount(block, cells.areas * axis) for axis in cells.centres.T])
    return held, sums / np.bincount(block, cells.areas)[:, None]


def _cell_dispersion(region: Region, xy: Floats, share: float) -> QuadratTest | None:
    """Regularity lowers the index by a third or so, and it takes many small cells to see that."""
    cells = region.cells(min(2 ** int(math.log2(len(xy) / LEAST_PER_BLOCK)), _MOST_CELLS))
    full = cells.areas > cells.areas.max() / 2
    counts = np.bincount(cells.labels(xy), minlength=len(cells))[full]
    if len(counts) < _FEWEST_CELLS / 2 or not counts.any():
        return None
    areas = cells.areas[full]
    return quadrat_test(counts, share, expected=counts.sum() * areas / areas.sum())


def describe_dispersion(dispersion: QuadratTest) -> str:
    return (
        f"their counts in {dispersion.n_blocks:,} blocks vary "
        f"{format_number(dispersion.index, 2)} times as much as random points would (the index of "
        "dispersion)"
    )


def note_trend(notes: Notes, effect: str = _TREND_EFFECT) -> None:
    notes.warn(
        "trend",
        f"The points have a trend: they are denser in some parts of the window. {effect} ",
        Advice("{heatmap()} shows how the intensity varies."),
    )


def advise_on_clusters(dispersion: QuadratTest, n_points: int) -> Advice:
    """Name the kernel variance only where it has enough clusters to go by."""
    if n_points < FEWEST_CLUSTERS * dispersion.index:
        return Advice("They gather in a few places, which {heatmap()} shows.")
    return Advice("For clusters all over the window, use the count with {variance='kernel'}.")


def note_dispersion(dispersion: QuadratTest | None, n_points: int, notes: Notes) -> None:
    """Tell of a trend, clusters or regular points, beside an interval for random ones."""
    if dispersion is None:
        return
    if dispersion.regular:
        notes.add(
            "regular",
            "The points are regular, more evenly spaced than random ones, so the interval is "
            f"wider than it need be: {describe_dispersion(dispersion)}. ",
            Advice("The count with {variance='kernel'} allows for that."),
        )
    elif dispersion.trend:
        note_trend(notes)
    elif dispersion.clustered:
        notes.warn(
            "clustered",
            "The points are clustered, so the Poisson interval is too narrow, perhaps "
            f"{format_number(dispersion.index**0.5, 2)} times: "
            f"{describe_dispersion(dispersion)}. ",
            advise_on_clusters(dispersion, n_points),
            Advice(" If a few patches are faults of the data, use {trimmed_intensity()}."),
        )


def note_thin_sample(dispersion: QuadratTest | None, notes: Notes) -> None:
    """Tell what a test on a thin sample cannot see."""
    if dispersion is None or dispersion.sampled_share >= _LEAST_SHARE:
        return
    if dispersion.clustered and not dispersion.trend:
        return
    notes.add(
        "thin-sample",
        "The check for clustering used a random "
        f"{format_number(100 * dispersion.sampled_share, 2)}% of the points, so it can miss "
        f"clusters that make the interval up to {format_number(dispersion.least_seen**0.5, 1)} "
        "times too narrow. ",
        Advice("{variance='blocks'} uses all."),
    )
