"""Counts by zone and date, from points or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.calendar import days_of
from .._data.checks import WindowCounts, check_counts
from .._data.chunks import Chunk, open_points
from .._data.dating import only_date
from .._data.layers import as_layer, get_geometries
from .._data.names import Names
from .._data.points import coordinates_in
from .._data.region import Region
from .._data.unite import unite_parts, unite_zones
from .._data.window import as_zones, unwrap_window
from .._geometry.shapes import polygons_in
from .._io.source import Source, as_source
from .._tables.columns import get_amounts, get_column
from .._tables.dates import get_date_cells, parse_dates
from .._tables.groups import get_groups, note_similar_groups
from .._tables.hints import HintedFrame, Hints, hints_in
from .._tables.names import column_names, columns_behind, match_column, split_names
from .._tables.roles import POINTS, ZONES
from .._tables.rows import RowList
from .._tables.time_names import is_time_name
from .._utils.arrays import Progress, present
from .._utils.formatting import pluralize
from .._utils.mergeable import Mergeable
from .._utils.notes import Advice, InputError, Notes, Option
from .marks import read_counts
from .rows import label_zones
from .strata import Amounts, find_total_zone

Time = str | Sequence[str] | None
_KEYS = ["zone", "first", "last"]


@dataclass(frozen=True)
class Records:
    table: pd.DataFrame
    """The `count` and the `exposure` of each `zone` from a `first` to a `last` day, as numbers.
    NaN is unknown."""
    frame: pd.DataFrame
    """The user's columns, with a row for each zone."""
    labels: list[str]
    region: Region | None
    is_counted: bool = False
    """Whether the rows are a table's counts, so that one which is absent may be unknown."""
    has_exposure: bool = False
    zone_column: str | None = None


def count_points(
    points: Any, zones: Any, zone: str | None, time: Time, count: str | None, planar: bool,
    notes: Notes, progress: Progress,
) -> Records:  # fmt: skip
    """`count` is a column of events at each point."""
    if (time := time or hints_in(points).time) is None:
        with open_points(points, Notes(quiet=True), spare=is_time_name) as chunks:
            line = chunks.hints.timeline
            time = line.column if line else only_date(chunks.first_rows.frame, POINTS, "A trend")
    with open_points(points, notes, time=time, weight=count, names_period=False) as chunks:
        layer = as_layer(unwrap_window(zones), ZONES, notes)
        region = as_zones(layer, notes, planar=planar, beside=chunks.head)
        layer, region = unite_zones(layer, region, zone, notes)
        region.locator.expect(chunks.n_rows)
        found, _ = chunks.fold(partial(_count, region), progress)
    check_counts(found.totals, chunks.head.crs, region, ZONES, notes)
    if found.n_shared:
        shared = pluralize(found.n_shared, "point")
        notes.warn("zones-overlap", f"Zones overlap, and each counts its points: {shared} twice.")
    table = pd.concat(found.tables).groupby(_KEYS, as_index=False).sum().assign(exposure=1.0)
    frame = layer.frame if layer.frame.crs else layer.frame.set_crs(region.crs, allow_override=True)
    column = zone and str(match_column(zone, frame))
    return Records(table, frame, label_zones(frame, region, zone), region, zone_column=column)


def are_points(data: Any, zone: str, count: str | None) -> bool:
    """Whether the rows go to the zones that they lie in. Counts that name their zones do not."""

    def is_key(name: str) -> bool:
        return match_column(zone, [name]) is not None

    try:
        with open_points(data, Notes(quiet=True), spare=is_key) as chunks:
            return count is None or not any(map(is_key, chunks.first_rows.frame))
    except InputError:
        return False


@dataclass(frozen=True)
class _Found(Mergeable):
    totals: WindowCounts
    n_shared: int
    tables: list[pd.DataFrame]


def _count(region: Region, chunk: Chunk) -> tuple[_Found, list[int]]:
    points = chunk.points
    point, zone = region.locator.locate(*coordinates_in(points, region.crs))
    depth = np.bincount(point, minlength=len(points))
    first, last = (days.astype(np.int64)[point] for days in days_of(present(points.time)))
    counts = 1.0 if chunk.weights is None else chunk.weights[point]
    rows = pd.DataFrame({"zone": zone, "first": first, "last": last, "count": counts})
    totals = WindowCounts.draw(points.x, points.y, chunk.sample_keys, depth > 0)
    table = rows.groupby(_KEYS, as_index=False).sum()
    return _Found(totals, int(np.count_nonzero(depth > 1)), [table]), [0]


def read_table(
    data: Any, zones: Any, time: Time, zone: str, count: str | None, exposure: str | None,
    suppressed: tuple[int, int] | None, planar: bool, notes: Notes,
) -> Records:  # fmt: skip
    """Without `count`, each row is one event."""
    data = as_source(data)
    if not isinstance(data, Hints):
        own = hints_in(data)
        data = HintedFrame(data, date_order=own.date_order, dated=own.dated)
    if zones is not None:
        data = replace(data, join=unwrap_window(zones), on=zone)
    if isinstance(data, Source):
        data = replace(data, columns=(zone,))
    reading = Notes(quiet=True)
    if (time := time or data.time) is None:
        time = _time_of(as_layer(data, ZONES, reading).frame)
    layer = as_layer(replace(data, time=time, names_period=False), ZONES, reading)
    notes.include(note for note in reading if note.code != "possible-total")
    if not len(frame := layer.frame):
        raise InputError("The table has no rows. Check the file, or the filter on it.")
    spans = parse_dates(
        get_date_cells(frame, time, "time", ZONES), hints_in(frame).date_order, ZONES
    )
    least, most = np.ones((2, len(frame)))
    if count is not None:
        least, most = _read_counts(frame, count, suppressed, notes)
    sizes = np.full(len(frame), np.nan)
    if exposure is not None:
        sizes = get_amounts(frame, exposure, "exposure", ZONES)
    zone_column = str(get_column(frame, zone, "zone", ZONES).name)
    kept = spans.known & frame[zone_column].notna().to_numpy()
    if rows := RowList.where(frame.index, ~kept):
        notes.left_out(
            "blank-group", f"Left out: {pluralize(rows.n, 'row')} with no {zone!r} ({rows})."
        )
    first, last = (days.astype(np.int64) for days in days_of(spans))
    if count is not None:
        is_total = find_total_zone(first, Amounts(least, most, sizes))
        if rows := RowList.where(frame.index, is_total):
            notes.left_out("total-row", f"Left out: {rows}, which add up the other zones.")
        kept &= ~is_total
    codes, names = get_groups(frame[kept], zone_column, ZONES)
    note_similar_groups(names, notes)
    codes = pd.factorize(codes)[0]  # in the table's own order
    amounts = {"count": (least + most) / 2, "exposure": 1.0 if exposure is None else sizes}
    table = pd.DataFrame({"first": first, "last": last, **amounts})[kept].assign(zone=codes)
    layer = layer.take(np.flatnonzero(kept))
    if count is not None and zones is None:
        cell = table.groupby(_KEYS).ngroup().to_numpy()
        own_amounts = {count: most[kept], **({exposure: sizes[kept]} if exposure else {})}
        united, once = unite_parts(layer.frame, zone_column, codes, cell, own_amounts, notes)
        layer, table, codes = replace(layer, frame=united[once]), table[once], codes[once]
    used = [
        name
        for each in (*column_names(time), count, exposure)
        if each
        for part in split_names(each, frame)
        for name in columns_behind(part, frame)
    ]
    layer = replace(
        layer, frame=_one_row_a_zone(layer.frame.drop(columns=used), codes, zone_column)
    )
    region = None
    if isinstance(layer.frame, gpd.GeoDataFrame) and len(polygons_in(get_geometries(layer, ZONES))):
        region = as_zones(layer, notes, planar=planar)
        region = region.named(Names.find(layer.frame, zone_column), is_grid=False)
    labels = label_zones(layer.frame, region, zone_column)
    return Records(
        table, layer.frame, labels, region, count is not None, exposure is not None, zone_column
    )


def _time_of(frame: pd.DataFrame) -> str:
    is_yearly = columns_behind("year", frame) and not columns_behind("date", frame)
    return "year" if is_yearly else only_date(frame, ZONES, "A trend")


def _read_counts(
    frame: pd.DataFrame, count: str, suppressed: tuple[int, int] | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    reading = Notes(quiet=True)
    least, most = read_counts(frame, count, suppressed, reading)
    if n_marked := np.count_nonzero(most > least):
        marked = pluralize(n_marked, "suppressed count")
        notes.warn("suppressed-counts", f"Taken to be in the middle of their range: {marked}.")
    else:
        notes.include(reading)
    if rows := RowList.where(frame.index, least % 1 > 0):
        notes.warn(
            "fractional-counts",
            Option("count", count),
            f" is not a whole number in {rows}. ",
            Advice("If it holds rates, give the counts, with the people as {exposure}."),
        )
    return least, most


def _one_row_a_zone(frame: pd.DataFrame, codes: np.ndarray, zone: str) -> pd.DataFrame:
    """With the columns that are the same in all of a zone's rows."""
    first = np.unique(codes, return_index=True)[1]

    def is_constant(cells: pd.Series) -> bool:
        if cells.dtype.name == "geometry":
            bounds = np.nan_to_num(gpd.GeoSeries(cells).bounds.to_numpy())
            if (bounds == bounds[first][codes]).all():
                return True
            if len(polygons_in(cells.to_numpy())):
                raise InputError(
                    f"Rows with the same {zone!r} have different shapes. Give as {Option('zone')} "
                    "a column that no two zones share, or dissolve the parts of each zone first."
                )
            return False
        own = pd.factorize(cells.astype(str))[0]
        return cells.name == zone or bool((own == own[first][codes]).all())

    return frame.iloc[first, np.flatnonzero([is_constant(cells) for _, cells in frame.items()])]
