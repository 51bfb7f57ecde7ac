"""From a counted table to a row for each zone."""

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.region import Region
from .._tables.columns import get_column
from .._tables.groups import group_columns
from .._tables.names import column_names
from .._tables.roles import ZONES
from .._tables.rows import RowList
from .._utils.arrays import Floats, Integers, Mask
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Advice, Notes
from .._utils.units import AreaUnit
from .cells import Cells
from .counted import CountedTable, without_amounts
from .covariates import Covariates, read_covariates
from .direct import direct_rates
from .rates import find_usable, get_sizes
from .rows import RateOptions, ZoneRows, find_names, label_rows
from .standards import Standard, Weights
from .strata import check_strata, find_totals


def table_covariates(table: CountedTable, options: RateOptions, notes: Notes) -> Covariates | None:
    """For each row of the result."""
    names = options.covariates, options.categorical, options.count
    found = read_covariates(table.frame, *names, notes)
    return found and found.merged(table.row, table.frame.index)


def table_weights(table: CountedTable, options: RateOptions, notes: Notes) -> Weights | None:
    """The standard's, for the strata that are left."""
    if options.standard is None or table.stratum is None or table.strata is None:
        return None
    left = np.unique(table.stratum)
    people = np.bincount(table.stratum, np.nan_to_num(table.amounts(options.exposure).sizes))
    standard = Standard.read(options.standard, tuple(table.strata), notes)
    weights = standard.weigh(table.strata.iloc[left], people[left] > 0, notes)
    band = np.full(len(table.strata), -1)
    band[left] = weights.band
    return weights._replace(band=band)


def zone_rows(
    table: CountedTable,
    weights: Weights | None,
    zones: Region | None,
    unit: AreaUnit | None,
    options: RateOptions,
    notes: Notes,
) -> ZoneRows:
    """`zones` has a polygon for each row of the result."""
    row, group, n_parts = table.row, table.group[table.first], np.bincount(table.row)[table.row]
    areas = None if zones is None or unit is None else zones.areas[row] / unit.size / n_parts
    sizes, _ = get_sizes(table.frame, areas, options.exposure)
    known = ~np.isnan(table.most) & ~np.isnan(sizes)
    amounts = (np.where(known, values, 0) for values in (sizes, table.least, table.most))
    cells = Cells(row, table.group, table.stratum, *amounts)
    expected, evidence = cells.add_up()

    uncounted, given = table.sums(~np.isnan(table.most)) == 0, table.sums(np.nan_to_num(sizes))
    summed = table.sums(np.where(known | (n_parts == 1), table.counts, 0))
    summed[uncounted] = np.nan
    frame = _one_row_a_zone(table, summed, given, options)
    named = without_amounts(frame, options)
    labels = label_rows(named, group, table.zone_column, zones)
    if zones is not None and not zones.is_grid:
        zones = zones.named(find_names(named, group, table.zone_column))
    groups = pd.DataFrame() if table.groups is None else group_columns(table.groups)
    # A part of a date is no column of the user's.
    frame = frame.assign(**{n: own.array[group] for n, own in groups.items() if n not in frame})
    _note_parts(table, known, (n_parts > 1) & (sizes == 0), labels, options, notes)
    faults = {
        "no area" if options.exposure is None else f"no {options.exposure!r}, or 0": given == 0,
        f"no {options.count!r}": uncounted,
    }
    faults["no expected case"] = ~(expected > 0) & ~np.any(list(faults.values()), axis=0)
    usable = find_usable(frame, summed, faults, notes, labels)
    zone = _zone_numbers(zones, labels, group, table, notes)
    totals = _total_groups(table, zone[row])
    return ZoneRows(
        frame=frame,
        labels=labels,
        zones=zones,
        unit=unit,
        zone=zone,
        group=group,
        groups=table.groups,
        group_columns=list(groups),
        sizes=np.where(usable, expected, np.nan),
        counts=summed,
        evidence=evidence,
        n_points=round(np.nansum(table.counts[~np.isin(table.group, totals)])),
        cells=cells,
        direct=weights and direct_rates(cells, weights, usable, labels, notes),
        zone_column=table.zone_column,
        total_groups=() if table.groups is None else tuple(map(str, table.groups[totals])),
    )


def _note_parts(
    table: CountedTable,
    known: Mask,
    unpeopled: Mask,
    labels: list[str],
    options: RateOptions,
    notes: Notes,
) -> None:
    """Tell what is amiss among the rows that make up the zones."""
    if (lost := ~known & (table.sums(known) > 0)[table.row]).any():
        names = format_list(dict.fromkeys(labels[row] for row in table.row[lost]), most=8)
        notes.left_out(
            "rows-without-rate",
            f"Left out of their zones, {names}: {pluralize(lost.sum(), 'row')} with no count or no "
            "exposure. If a blank count means none, write 0.",
        )
    if rows := RowList.where(table.frame.index, unpeopled & (table.least > 0)):
        notes.warn(
            "cases-without-exposure",
            f"There are cases but no exposure in {rows}. They were counted in their zones, whose "
            "rates are too high if the exposure is missing.",
        )
    if table.stratum is None:
        return
    # Groups that are strata too, as the sexes can be, each lack the other's.
    are_apart = set(column_names(options.by)) & set(column_names(options.strata))
    check_strata(table.row, table.stratum, table.group * bool(are_apart), labels, notes)
    if table.groups is not None and not are_apart:
        notes.add(
            "one-standard",
            "Expected counts come from the strata's rates in all groups together, so the groups "
            "can be compared. Run a group alone to hold it against its own rates.",
        )


def _total_groups(table: CountedTable, zone: Integers) -> list[int]:
    """The groups that add up others, as "All causes" does. They stay, but count only once."""
    if table.groups is None:
        return []
    columns = [cells for _, cells in group_columns(table.groups).items()]
    codes = [pd.factorize(cells.astype(str))[0][table.group] for cells in columns]
    amounts = table.amounts(None)  # each cause has all of the people
    is_total = np.zeros(len(zone), bool)
    for cells, own in zip(columns, codes, strict=True):
        key = pd.Series(zone).groupby([zone, *(other for other in codes if other is not own)])
        names = pd.Series(cells.astype(str).unique())
        is_total |= np.isin(own, find_totals(own, names, key.ngroup().to_numpy(), amounts))
    return np.unique(table.group[is_total]).tolist()


def _one_row_a_zone(
    table: CountedTable, counts: Floats, sizes: Floats, options: RateOptions
) -> pd.DataFrame:
    """The columns that hold one value for each zone, with the count and the exposure added up."""
    frame = table.frame
    if table.zone_column is None:
        return frame
    sums = {get_column(frame, options.count, "count", ZONES).name: counts}
    if options.exposure is not None:
        sums[get_column(frame, options.exposure, "exposure", ZONES).name] = sizes
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    kept = [
        name in sums or name == shapes or _is_constant(cells, table)
        for name, cells in frame.items()
    ]
    result = frame.iloc[table.first, np.flatnonzero(kept)].copy()
    for name, values in sums.items():
        result[name] = values if (values % 1).any() else values.astype(np.int64)
    return result


def _is_constant(cells: pd.Series, table: CountedTable) -> bool:
    """Whether the column has one value for each row of the result."""
    codes = pd.factorize(cells.astype(str))[0]
    return bool((codes == codes[table.first][table.row]).all())


def _zone_numbers(
    zones: Region | None, labels: list[str], group: Integers, table: CountedTable, notes: Notes
) -> Integers:
    """For each row, the first that is the same zone in any group."""
    rows = pd.Series(np.arange(len(labels)))
    if zones is None:
        keys = [np.array(labels, object)]
    else:
        keys = [np.where(zones.present, zones.areas, -1 - rows), *np.nan_to_num(zones.centres().T)]
    first = rows.groupby(keys).transform("first").to_numpy()
    n_repeats = pd.Series(group * len(first) + first).duplicated().sum()
    if zones is not None and n_repeats:
        notes.warn(
            "repeated-zones",
            f"{pluralize(n_repeats, 'row')} of {len(first):,} repeat the polygon of another. Each "
            "got a rate of its own, and a map shows only the last. ",
            Advice(
                "For ages and the like, give {zone} and {strata}. For years or kinds, give {by}."
            ),
        )
    return rows.to_numpy() if n_repeats or table.groups is None else first
