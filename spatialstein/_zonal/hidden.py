"""The zones' data as they are to a reader who may not see small counts."""

import re
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.line_layers import name_column
from .._data.lines import LineRegion
from .._data.names import WITHIN, Names
from .._data.region import Region
from .._data.zone_counts import ZoneCounts
from .._report.hiding import Hiding, is_small, naming_columns
from .._tables.names import is_naming, match_column
from .._utils.arrays import Floats, Integers, Mask
from .._utils.notes import InputError, Option
from .cells import Cells
from .evidence import Evidence
from .rows import RateOptions, ZoneRows, find_names, label_rows


def hide_rows(rows: ZoneRows, options: RateOptions, below: int) -> ZoneRows:
    """The same rows, with nothing that depends on a hidden count but through a total that is told.

    A hidden count enters the estimates as a suppressed one does: as the range that it lies in.
    """
    if rows.total_groups:
        raise InputError(
            f"The group {rows.total_groups[0]!r} adds up other groups, so it would reveal the "
            f"counts that {Option('hide_below')} hides in them. Leave its rows out."
        )
    hiding = _find_hidden(rows, options, below)
    hidden, counts = hiding.rows, np.where(hiding.rows, np.nan, rows.counts)
    sizes, shown, points = rows.sizes, Evidence.counted(np.nan_to_num(counts)), rows.points
    if rows.cells is not None:
        expected, shown = rows.cells.add_up(~hidden)
        sizes = np.where(rows.usable & (expected > 0), expected, np.nan)
    weight: Floats = np.ones(len(sizes))
    if options.weight is not None:
        shown, weight = _shown_weights(rows, hidden)
    unseen = _as_suppressed(hiding, shown.total / weight, weight, sizes, rows)
    told = _told_sum(hiding, rows, options)
    filled = unseen.total if told is None else unseen.total * told / unseen.total[hidden].sum()
    evidence = shown._replace(
        total=np.where(hidden, filled * weight, shown.total),
        counts=np.where(hidden, unseen.counts * weight * shown.share, shown.counts),
        share=np.where(hidden, unseen.share * shown.share, shown.share),
    )
    if options.strata is not None:
        # The shown zones gave the strata their rates, and all the zones give them their level.
        sizes = sizes * evidence.total[sizes > 0].sum() / np.nansum(sizes)
    if points and rows.zones is not None:
        masks, totals = np.split(hidden, len(points)), np.split(unseen.total, len(points))
        points = [
            _shown_points(*own, rows.zones) for own in zip(points, masks, totals, strict=True)
        ]
    frame = _public_columns(rows, options, counts, hidden)
    names = frame.drop(columns=rows.group_columns)
    return replace(
        rows,
        frame=frame,
        labels=label_rows(names, rows.group, rows.zone_column, rows.zones),
        zones=rows.zones and public_zones(rows.zones, names, rows.group, rows.zone_column),
        sizes=sizes,
        counts=counts,
        evidence=evidence,
        n_points=round(np.nansum(counts) + (told or 0)),
        n_outside=None if 0 < (rows.n_outside or 0) < below else rows.n_outside,
        points=points,
        hidden=hidden,
        is_partial=told is None and bool(hidden.any()),
    )


def public_zones(
    zones: Region, frame: pd.DataFrame, group: Integers, zone_column: str | None
) -> Region:
    """With no names but those in the public `frame`, and no memory of the points it looked up."""
    names, window, every = zones.names, zones.window, np.arange(len(zones.shapes))
    if zones.is_grid or isinstance(zones, LineRegion):
        names = names if names and names.column in frame else None
    else:
        names = (found := find_names(frame, group, zone_column)) and found.take(every)
    if window is not None:  # a column may name other zones than the cells have
        window = replace(window, names=window.names if names and _are_plain(window.names) else None)
    return zones.named(names, window=window)


def shared_names(frame: pd.DataFrame, zones: Region | None, counts: Floats) -> list[Any]:
    """The column with the names that many rows have, as those of a street or a district do."""
    if isinstance(zones, LineRegion) and (street := name_column(frame)) is not None:
        return naming_columns(frame[[street]], 0, counts)
    return [WITHIN] if zones and zones.is_grid and _are_plain(zones.names) else []


def _are_plain(names: Names | None) -> bool:
    """Whether they have no numbers but such as that of "District 11"."""
    texts = [] if names is None else set(names.spelled)
    nouns = (re.sub(r" \d+$", "", text) for text in texts if re.search(r"\d", text))
    return all(is_naming(noun) and not re.search(r"\d", noun) for noun in nouns)


def _find_hidden(rows: ZoneRows, options: RateOptions, below: int) -> Hiding:
    least, most = rows.evidence.least, rows.evidence.most
    # A mark such as "<10" hides more than was asked for already.
    marked = (most > least) & (least < below) & ((least > 1) | (most < below))
    small = marked | is_small(rows.counts, below)
    if options.weight is not None:
        small |= is_small(rows.evidence.total, below)
    return Hiding.find(below, small, rows.counts, rows.group)


def _told_sum(hiding: Hiding, rows: ZoneRows, options: RateOptions) -> float | None:
    """Only a plain table's total is told: those of groups and of weights would constrain others."""
    is_plain = rows.groups is None and options.weight is None and rows.usable[hiding.rows].all()
    is_known = (rows.evidence.least == rows.evidence.most).all()
    return hiding.safe_sum(rows.counts) if is_plain and is_known and hiding.rows.any() else None


def _as_suppressed(
    hiding: Hiding, counts: Floats, weight: Floats, sizes: Floats, rows: ZoneRows
) -> Evidence:
    """The evidence, in points, of a table that gives only the range of each hidden count."""
    most = np.ceil(hiding.most / np.minimum(weight, 1))  # light points are hidden by their weight
    ends = (np.where(hiding.rows, end, counts) * (sizes > 0) for end in (np.minimum(most, 1), most))
    return Cells(np.arange(len(sizes)), rows.group, None, np.nan_to_num(sizes), *ends).add_up()[1]


def _shown_weights(rows: ZoneRows, hidden: Mask) -> tuple[Evidence, Floats]:
    """The evidence as if hidden zones were empty, and the mean weight of a point in each group."""
    sums = np.concatenate([own.weights for own in rows.points or ()], axis=1) * ~hidden
    n_points = rows.counts * ~hidden
    total, n = (np.bincount(rows.group, values) for values in (sums[0], n_points))
    mean = np.divide(total, n, out=np.ones(len(n)), where=total > 0)
    return Evidence.weighted_groups(n_points, sums, rows.n_groups), mean[rows.group]


def _shown_points(own: ZoneCounts, hidden: Mask, filled: Floats, zones: Region) -> ZoneCounts:
    """Without those of hidden zones, so that they have no say in how clustered the points are."""
    sample = own.sample
    if sample is not None:
        point, zone = zones.locator.locate(sample.x, sample.y)
        kept = np.unique(point[~hidden[zone]])
        sample = replace(
            sample, x=sample.x[kept], y=sample.y[kept], sample_keys=sample.sample_keys[kept]
        )
    n_points = np.where(hidden, filled.round().astype(int), own.n_points)
    return ZoneCounts(n_points, own.weights * ~hidden, own.quadrats * ~hidden, sample)


def _public_columns(
    rows: ZoneRows, options: RateOptions, counts: Floats, hidden: Mask
) -> pd.DataFrame:
    """The zones' names, groups, exposures and shapes; and the priors of those that are shown."""
    frame = rows.frame.loc[:, ~rows.frame.columns.duplicated()]
    count, exposure, prior = (
        name and match_column(name, frame)
        for name in (options.count, options.exposure, options.prior)
    )
    others = frame.loc[:, ~frame.columns.isin([count, exposure, prior, *rows.group_columns])]
    names = naming_columns(others, len(np.unique(rows.zone)), counts)
    names += shared_names(others, rows.zones, counts)
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    kept = {*names, rows.zone_column, *rows.group_columns, exposure, prior, shapes} - {count}
    frame = frame.loc[:, frame.columns.isin(kept)].copy()
    if prior in frame:
        frame[prior] = frame[prior].mask(hidden)
    frame.attrs = {}
    # The gaps in the index are the zones' numbers of rows, which in a list of cases are counts.
    return frame if rows.zone_column is None else frame.reset_index(drop=True)
