"""A table that is counted already: its groups, and the rows that make up each zone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.join import JOINED
from .._data.unite import unite_parts
from .._tables.columns import get_amounts, get_column
from .._tables.groups import check_not_moments, get_groups, group_columns, note_similar_groups
from .._tables.names import column_names, match_column
from .._tables.roles import ZONES
from .._tables.rows import RowList
from .._utils.arrays import Floats, Integers, Mask
from .._utils.formatting import pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .clustering import note_multiples
from .marks import read_counts
from .rows import RateOptions
from .strata import Amounts, find_total_zone, without_total_strata


@dataclass(frozen=True)
class CountedTable:
    """The user's rows, which become fewer where several make up one zone."""

    frame: pd.DataFrame
    kept: Integers
    """Their positions in the table that was given."""
    least: Floats
    most: Floats
    group: Integers
    groups: pd.Series | None
    row: Integers
    """The row of the result that each belongs to."""
    zone_column: str | None = None
    stratum: Integers | None = None
    strata: pd.DataFrame | None = None
    """A row for each, with the user's columns."""

    @cached_property
    def first(self) -> Integers:
        """For each row of the result, the first of the user's."""
        return np.unique(self.row, return_index=True)[1]

    @property
    def counts(self) -> Floats:
        """NaN where blank or suppressed."""
        return np.where(self.least == self.most, self.least, np.nan)

    def take(self, rows: Mask) -> "CountedTable":
        arrays = {name: getattr(self, name)[rows] for name in ("kept", "least", "most", "group")}
        stratum = None if self.stratum is None else self.stratum[rows]
        row = pd.factorize(self.row[rows])[0]
        return replace(self, frame=self.frame[rows], row=row, stratum=stratum, **arrays)

    def amounts(self, exposure: str | None) -> Amounts:
        sizes = np.full(len(self.frame), np.nan)
        if exposure is not None:
            sizes = get_amounts(self.frame, exposure, "exposure", ZONES)
        return Amounts(self.least, self.most, sizes)

    def sums(self, values: Floats | Mask) -> Floats:
        """For each row of the result."""
        return np.bincount(self.row, values).astype(float)


def read_table(
    frame: pd.DataFrame, zone: str | None, options: RateOptions, notes: Notes
) -> CountedTable:
    """Check the counts, find the groups and the zones, and leave out the totals."""
    if options.strata is not None and (zone is None or options.exposure is None):
        raise InputError(
            Advice(
                "{strata} needs {zone}, the column that names each row's zone, and {exposure}, "
                "that of the people in its stratum."
            )
        )
    least, most = read_counts(frame, options.count, options.suppressed, notes)
    if not len(frame):
        raise InputError("The zones table has no rows. Check the file, or the filter on it.")
    group, groups = np.zeros(len(frame), int), None
    if column_names(options.by):
        group, groups = get_groups(frame, options.by, ZONES)
        check_not_moments(groups, options.by)
        note_similar_groups(groups, notes)
        if n_blank := group_columns(groups).isna().any(axis=1).to_numpy()[group].sum():
            blank = f"With no value in {str(groups.name)!r}, and so in a group apart"
            notes.warn("blank-group", f"{blank}: {pluralize(n_blank, 'row')}.")
    every = np.arange(len(frame))
    table = CountedTable(frame, every, least, most, group, groups, every)
    if zone is not None:
        table = _join_rows(table, zone, options, notes)
        table = _unite_parts(table, options, notes)
        _check_joined_exposure(table, options, notes)
    if groups is not None or table.stratum is not None:
        table = _without_total_zone(table, options, notes)
    _check_counts(table, options, notes)
    return table


def _join_rows(table: CountedTable, zone: str, options: RateOptions, notes: Notes) -> CountedTable:
    """The table with the rows of each zone marked as one, and without any that total others."""
    frame, stratum, strata = table.frame, None, pd.DataFrame()
    codes, zones = _codes(frame, zone, "zone", notes)
    row = table.group * len(zones) + codes
    if options.strata is not None:
        stratum, values = _codes(frame, options.strata, "strata", notes)
        strata = group_columns(values)
    names = [name for name in strata if name in frame]
    others = without_amounts(frame, options).select_dtypes(exclude=["geometry", "floating"])
    kinds = frame.loc[:, frame.columns.isin([*names, *others]) & (frame.columns != zones.name)]
    kept = without_total_strata(kinds, names, row, table.amounts(options.exposure), notes)
    table = replace(table, row=row, zone_column=str(zones.name), stratum=stratum, strata=strata)
    return table.take(kept)


def _without_total_zone(table: CountedTable, options: RateOptions, notes: Notes) -> CountedTable:
    key = table.group
    if table.stratum is not None:
        key = key * (table.stratum.max() + 1) + table.stratum
    is_total = find_total_zone(key, table.amounts(options.exposure))
    if rows := RowList.where(table.frame.index, is_total):
        notes.left_out("total-row", f"Left out: {rows}, which add up the other zones.")
    return table.take(~is_total) if rows else table


def _codes(frame: pd.DataFrame, names: Any, option: str, notes: Notes) -> tuple[Integers, Any]:
    """As `get_groups`, for columns that may have no blank."""
    for name in column_names(names):
        column = get_column(frame, name, option, ZONES)
        if (blank := column.isna().to_numpy()).any():
            raise InputError(
                f"{Option(option, name)} is empty in row {frame.index[blank][0]}. Fill it in, or "
                "remove the row."
            )
    codes, values = get_groups(frame, names, ZONES)
    note_similar_groups(values, notes)
    return codes, values


def without_amounts(frame: pd.DataFrame, options: RateOptions) -> pd.DataFrame:
    """Counts and exposures that were typed as text would pass for names."""
    names = [match_column(name, frame) for name in (options.count, options.exposure)]
    return frame.loc[:, ~frame.columns.isin(names)]


def _unite_parts(table: CountedTable, options: RateOptions, notes: Notes) -> CountedTable:
    """Where a zone's rows have different polygons."""
    cell = table.row
    if table.stratum is not None:
        cell = cell * (table.stratum.max() + 1) + table.stratum
    amounts = {str(options.count): table.most}
    if options.exposure is not None:
        amounts[options.exposure] = table.amounts(options.exposure).sizes
    frame, kept = unite_parts(table.frame, str(table.zone_column), table.row, cell, amounts, notes)
    return replace(table, frame=frame).take(kept)


def _check_joined_exposure(table: CountedTable, options: RateOptions, notes: Notes) -> None:
    joined = table.frame.attrs.get(JOINED, ())
    if match_column(options.exposure, table.frame) in joined and len(table.first) < len(table.row):
        notes.warn(
            "joined-exposure",
            Option("exposure", options.exposure),
            " came from the polygons, so it was counted once for each row of a zone. That is right "
            "if the rows are years. If they are ages or cases, the rates are too low: give each "
            "row its own exposure, or add up the rows first.",
        )


def _check_counts(table: CountedTable, options: RateOptions, notes: Notes) -> None:
    counts, name = table.counts, Option("count", options.count)
    fractional, marked = counts % 1 > 0, table.most > table.least
    if options.method == "stein" and (odd := fractional | marked).any():
        cell = get_column(table.frame, options.count, "count", ZONES)[odd].iloc[0]
        raise InputError(
            f"{name} holds {cell}, which is not a whole number. Use {Option('method', 'shrink')}."
        )
    if fractional.any():
        notes.warn(
            "fractional-counts",
            name,
            f" is not a whole number in {RowList.where(table.frame.index, fractional)}. It was "
            "taken as a count, as of cases shared between zones. For rates, averages or weighted "
            "sums the intervals would be wrong.",
        )
    if not marked.any() and options.variance == "poisson":
        note_multiples(counts, notes)
