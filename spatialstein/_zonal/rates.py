"""From points to counts by zone, and from counts to the table of rates."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.spatial import KDTree
from scipy.special import pdtrc

from .._crs.systems import reproject
from .._data.checks import WindowCounts, check_counts
from .._data.chunks import Chunk, PointChunks
from .._data.columns import ByGroup, get_amounts, row_labels, unused_names
from .._data.layers import coordinates_in
from .._data.region import Region
from .._io.source import ZONES
from .._report.result import with_summary
from .._utils.arrays import Floats, Integers, Mask, Progress, Seed, no_progress
from .._utils.formatting import format_list, pluralize
from .._utils.mergeable import Mergeable
from .._utils.notes import InputError, Notes
from .._utils.units import AreaUnit
from .._utils.validation import as_generator
from .empirical_bayes import (
    Neighbourhoods,
    can_shrink,
    empirical_bayes_rates,
    raw_rates,
    thinning_score,
)
from .stein_rates import stein_rates
from .summary import ZonalSummary

MAX_ROWS = 10_000_000  # zones times groups
_CHECKED_POINTS = 20_000
_SIGNIFICANCE = 0.001
_NEIGHBOURS = 0.5  # expected within the distance that counts as close
_ESTIMATES = ("intensity", "stderr", "ci_low", "ci_high")


@dataclass(frozen=True, kw_only=True)
class ZoneCounts:
    """Counts by zone, and all else that their table is made of."""

    frame: pd.DataFrame
    """The user's own rows."""
    zones: Region | None
    unit: AreaUnit | None
    counts: Floats
    """A row for each group and a column for each zone; NaN where unknown."""
    n_points: int
    n_outside: int = 0
    groups: pd.Series | None = None
    count_column: str | None = None

    @property
    def areas(self) -> Floats | None:
        return (
            None if self.zones is None or self.unit is None else self.zones.areas / self.unit.size
        )


def count_by_zone(
    points: PointChunks, zones: Region, notes: Notes, progress: Progress
) -> tuple[WindowCounts, ByGroup[Integers]]:
    """The points in any zone and in none, and each group's count in each zone."""
    zones.locator.expect(points.n_rows)
    most_groups = max(1, MAX_ROWS // len(zones.shapes))
    found, counts = points.fold(partial(_count, zones), progress, most_groups)
    check_counts(found.totals, points.head.crs, zones, ZONES, notes)
    if found.n_shared:
        notes.warn(
            "zones-overlap",
            "Zones overlap, and each counts the points in it: "
            f"{pluralize(found.n_shared, 'point')} in more than one. Their counts do not add up "
            "to the total, nor are they independent.",
        )
    return found.totals, counts


def note_clusters(totals: WindowCounts, crs: CRS | None, zones: Region, notes: Notes) -> None:
    """`crs` is that of the points."""
    x, y = totals.inside.thinned(_CHECKED_POINTS / max(totals.inside.n, 1))
    x, y = reproject(x, y, crs, zones.crs)
    point, zone = zones.locator.locate(x, y)
    xy = zones.projection.forward(np.column_stack([x[point], y[point]]))
    if excess := excess_of_close_pairs(xy, zone, zones.areas):
        notes.add(
            "clustered-within-zones",
            f"Within the zones the points are clustered or uneven: close pairs are {excess:,.1f} "
            "times as common as among random points. If they come in clusters, the intervals are "
            "too narrow.",
        )


@dataclass(frozen=True)
class _Found(Mergeable):
    totals: WindowCounts
    n_shared: int


def _count(zones: Region, chunk: Chunk) -> tuple[_Found, list[Integers]]:
    point, zone = zones.locator.locate(*coordinates_in(chunk.points, zones.crs))
    inside = np.zeros(len(chunk.points), bool)
    inside[point] = True
    totals = WindowCounts.draw(chunk.points.x, chunk.points.y, chunk.sample_keys, inside)
    n_shared = 0 if len(point) == totals.inside.n else np.count_nonzero(np.bincount(point) > 1)
    n_zones = len(zones.shapes)
    cell = zone if chunk.codes is None else chunk.codes[point] * n_zones + zone
    counts = np.bincount(cell, minlength=chunk.n_groups * n_zones).reshape(-1, n_zones)
    return _Found(totals, int(n_shared)), list(counts)


def excess_of_close_pairs(xy: Floats, zone: Integers, areas: Floats) -> float | None:
    """Close pairs in one zone over what random points would have, if that is beyond chance.

    The zones' edges are ignored, which only makes the test more cautious.
    """
    others = np.bincount(zone, minlength=len(areas))[zone] - 1
    xy, zone, others = xy[others > 0], zone[others > 0], others[others > 0]
    if not len(xy):
        return None
    # Each zone is scaled so that the close distance is 1, and set apart from the others.
    scale = np.sqrt(np.pi * others / areas[zone] / _NEIGHBOURS)
    tree = KDTree(np.column_stack([xy * scale[:, None], 2.0 * zone]), balanced_tree=False)
    found, expected = (tree.count_neighbors(tree, 1) - len(xy)) // 2, _NEIGHBOURS * len(xy) / 2
    return found / expected if found and pdtrc(found - 1, expected) < _SIGNIFICANCE else None


def rate_table(
    counted: ZoneCounts,
    notes: Notes,
    *,
    method: str,
    exposure: str | None,
    level: float,
    rng: Seed,
    prior: str | None = None,
    progress: Progress = no_progress,
) -> Any:
    seed = int(as_generator(0 if rng is None else rng).integers(2**63))
    sizes, usable = _sizes(counted, exposure, notes)
    counts = counted.counts[:, usable]
    centres = np.full((len(sizes), 2), np.nan) if counted.zones is None else counted.zones.centres()
    neighbourhoods = Neighbourhoods(sizes[usable], centres[usable]) if method == "shrink" else None
    if neighbourhoods is not None and not all(map(can_shrink, counts)):
        cause = "a single zone" if usable.sum() == 1 else "no point in any zone"
        notes.add(
            "nothing-to-pool",
            f"With {cause} there is nothing to pool: the raw rate and exact interval stand.",
        )

    estimates = np.full((len(_ESTIMATES), *counted.counts.shape), np.nan)
    for group, own in enumerate(counts):
        if neighbourhoods is None:
            estimates[:, group, usable] = raw_rates(own, sizes[usable], level)
        else:
            estimates[:, group, usable] = empirical_bayes_rates(own, neighbourhoods, level)
        if method != "stein":
            progress((group + 1) / len(counts))

    sizes = np.where(usable, sizes, np.nan)
    rates, stein = _new_columns(counted, sizes, estimates), None
    if method == "stein":
        stein = stein_rates(counted.frame, counted.counts, sizes, prior, notes, progress)
        rates["intensity"] = (stein.expected_counts / sizes).ravel()
        rates["conflict"] = stein.conflict.ravel()
    table, names, group_column = _beside_the_users(counted, rates, notes)
    rates["label"] = np.tile(row_labels(counted.frame), len(counts))
    rates["group"] = None if counted.groups is None else counted.groups.repeat(len(sizes)).array
    summary = ZonalSummary(
        method=method,
        level=level,
        n_zones=len(sizes),
        n_empty=int((counts.sum(axis=0) == 0).sum()),
        n_points=counted.n_points,
        n_outside=counted.n_outside,
        pooled=float(counts.sum() / sizes[usable].sum()),
        area_unit=None if counted.unit is None else counted.unit.name,
        exposure=exposure,
        by=None if counted.groups is None else str(counted.groups.name),
        columns=names,
        notes=tuple(notes),
        stein=None if stein is None else stein.summary,
        _rates=rates,
        _zones=counted.zones,
        _group_column=group_column,
        _score=partial(_score, counts, neighbourhoods, seed),
    )
    return with_summary(table, summary, names.values())


def _score(counts: Floats, neighbourhoods: Neighbourhoods | None, seed: int) -> float | None:
    if neighbourhoods is None:
        return None
    return thinning_score(counts, neighbourhoods, np.random.default_rng(seed))


def _sizes(counted: ZoneCounts, exposure: str | None, notes: Notes) -> tuple[Floats, Mask]:
    """Each zone's area or exposure, and whether it can have a rate."""
    sizes = (
        counted.areas
        if exposure is None
        else get_amounts(counted.frame, exposure, "exposure", ZONES)
    )
    if sizes is None:
        raise InputError("This table has no polygons to take areas from. Give an exposure column.")
    faults = {
        "no area" if exposure is None else f"no {exposure!r}, or 0": ~(sizes > 0),
        f"no {counted.count_column!r}": np.isnan(counted.counts).any(axis=0),
    }
    if counted.areas is not None and counted.count_column is None:
        faults["no area"] = counted.areas == 0  # a shape that can hold no point has no count
    usable = ~np.any(list(faults.values()), axis=0)
    if not usable.any():
        fault = " or ".join(fault for fault, zones in faults.items() if zones.any())
        raise InputError(f"No zone can have a rate: all have {fault}. Check that column.")
    for fault, zones in faults.items():
        if zones.any():
            names = format_list(np.array(row_labels(counted.frame), object)[zones], most=5)
            n_points = int(np.nansum(counted.counts[:, zones]))
            lost = f" They hold {pluralize(n_points, 'point')}." if n_points else ""
            notes.left_out(
                "zones-without-rate",
                f"No rate (NaN) for {pluralize(zones.sum(), 'zone')} with {fault}: {names}.{lost}",
            )
    return sizes, usable


def _new_columns(counted: ZoneCounts, sizes: Floats, estimates: Floats) -> pd.DataFrame:
    counts = pd.Series(counted.counts.ravel())
    columns: dict[str, Any] = {"n_points": counts.astype("Int64" if counts.hasnans else "int64")}
    if counted.areas is not None and counted.unit is not None:
        columns[counted.unit.column] = np.tile(counted.areas, len(counted.counts))
    columns["raw"] = (counted.counts / sizes).ravel()
    columns.update(zip(_ESTIMATES, estimates.reshape(len(_ESTIMATES), -1), strict=True))
    return pd.DataFrame(columns)


def _beside_the_users(
    counted: ZoneCounts, rates: pd.DataFrame, notes: Notes
) -> tuple[pd.DataFrame, dict[str, str], str | None]:
    """The user's rows, once for each group, with the new columns; their names, and the groups'."""
    rows: Integers = np.tile(np.arange(len(counted.frame)), len(counted.counts))
    table, group_column = counted.frame.iloc[rows].copy(), None
    if counted.groups is not None:
        (group_column,) = unused_names(table, [str(counted.groups.name)], notes).values()
        table[group_column] = counted.groups.repeat(len(counted.frame)).array
    present = {"n_points": "n_points"} if counted.count_column == "n_points" else {}
    names = unused_names(table, rates.columns.drop(list(present)), notes)
    for ours, name in names.items():
        table[name] = rates[ours].array
    return table, {**present, **names}, group_column
