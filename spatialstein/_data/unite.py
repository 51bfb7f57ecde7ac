"""Zones that are drawn in several rows."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._geometry.shapes import dissolve_by
from .._tables.columns import get_amounts, get_column
from .._tables.groups import groups_in, note_similar_groups
from .._tables.layer import Layer
from .._tables.names import split_words
from .._tables.roles import ZONES
from .._utils.arrays import Floats, Integers, Mask
from .._utils.formatting import format_list, pluralize
from .._utils.notes import InputError, Notes, Option
from .names import Names
from .region import Region, validate_polygons


def unite_zones(
    layer: Layer, rows: Region, zone: str | None, notes: Notes, amounts: Sequence[str | None] = ()
) -> tuple[Layer, Region]:
    """One row for each value of the column `zone`. A row with a blank stays a zone of its own.

    The columns `amounts` are added up. Others are blank where a zone's rows differ.
    """
    if zone is None:
        _note_namesakes(rows, notes)
        return layer, rows
    frame, keys = layer.frame, get_column(layer.frame, zone, "zone", ZONES)
    codes, values = groups_in(keys)
    note_similar_groups(values, notes)
    is_blank = values.isna().to_numpy()[codes]
    codes = pd.factorize(np.where(is_blank, -1 - np.arange(len(codes)), codes))[0]
    first, is_part = np.unique(codes, return_index=True)[1], np.bincount(codes)[codes] > 1
    united, shapes = frame.iloc[first].copy(), dissolve_by(rows.shapes, codes)
    if is_part.any():
        parts = frame.loc[is_part, ~frame.columns.duplicated(keep=False)]
        for name, cells in parts.select_dtypes(exclude="geometry").drop(columns=keys.name).items():
            varies = cells.astype(str).groupby(codes[is_part]).nunique() > 1
            united[name] = _blank_out(united[name], np.isin(codes[first], varies.index[varies]))
        summed = [get_column(frame, n, "exposure", ZONES).name for n in amounts if n is not None]
        sums = {name: get_amounts(frame, name, "exposure", ZONES) for name in summed}
        once = _counted_once(codes, rows.areas, sums, notes)
        for name, own in sums.items():
            total = np.bincount(codes[once], own[once])
            united[name] = total if (total % 1).any() else total.astype(np.int64)
        drawn = np.where(is_part[first], shapes, united.geometry.to_numpy())
        united[united.geometry.name] = gpd.array.from_shapely(drawn, frame.crs)
        notes.add("zones-united", _describe(keys[is_part]))
    names = Names.find(united, keys.name)
    region = replace(rows, shapes=shapes, names=names, is_grid=False, window=None)
    return replace(layer, frame=united), region.measured()


def unite_parts(
    frame: pd.DataFrame, zone: str, codes: Integers, cell: Integers, amounts: dict[str, Floats],
    notes: Notes,
) -> tuple[pd.DataFrame, Mask]:  # fmt: skip
    """For a table whose rows are added up by their `codes`: each row with its whole zone's shape.

    Also the rows that count. Those of one `cell`, as of a zone's year, differ only in shape.
    """
    kept = np.ones(len(frame), bool)
    if (
        not isinstance(frame, gpd.GeoDataFrame)
        or not (shapely.area(frame.geometry.to_numpy()) > 0).any()
    ):
        return frame, kept
    keys = pd.DataFrame(np.nan_to_num(frame.bounds.to_numpy())).assign(zone=codes)
    part = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(part, return_index=True)[1]
    is_split = np.bincount(codes[first]) > 1
    if not (rows := is_split[codes]).any():
        return frame, kept
    first = first[rows[first]]
    if is_split.mean() < 0.5:  # if most are, the zones are meant to be larger than the rows
        _refuse_namesakes(frame.iloc[first], zone, codes[first])
    parts = validate_polygons(Layer(frame.iloc[first]), frame.crs, ZONES, notes)
    shapes, owner = frame.geometry.to_numpy().copy(), np.cumsum(is_split) - 1
    shapes[rows] = dissolve_by(parts.shapes, owner[codes[first]])[owner[codes[rows]]]
    areas = parts.areas[np.searchsorted(part[first], part[rows])]
    own = {name: values[rows] for name, values in amounts.items()}
    kept[rows] = _counted_once(pd.factorize(cell[rows])[0], areas, own, notes)
    doubt = " If they are different zones, give as ", Option("zone"), " a code that none share."
    notes.repaired("zones-united", _describe(frame[zone].iloc[first]), *doubt)
    return frame.assign(**{frame.geometry.name: gpd.array.from_shapely(shapes, frame.crs)}), kept


def _refuse_namesakes(parts: pd.DataFrame, zone: str, codes: Integers) -> None:
    for name, cells in parts.items():
        is_code = bool({"fips", "geoid", "code"} & set(split_words(name)[-1:]))
        if is_code and (differs := cells.groupby(codes).transform("nunique") > 1).any():
            shared = format_list(parts[zone][differs.to_numpy()].unique(), 3)
            raise InputError(
                f"The rows called {shared} differ in their shapes and in {name!r}, so they may be "
                f"different zones. Give {Option('zone', name)}, or drop that column to unite them."
            )


def _blank_out(cells: pd.Series, rows: Mask) -> pd.Series:
    """Whole numbers stay whole."""
    is_whole = rows.any() and cells.dtype.kind in "iub"
    return (cells.convert_dtypes() if is_whole else cells).mask(rows)


def _counted_once(codes: Integers, areas: Floats, amounts: dict[str, Floats], notes: Notes) -> Mask:
    """The rows to add up. Parts of unlike size with the very same amounts each have the whole's."""
    every, is_part = np.ones(len(codes), bool), np.bincount(codes)[codes] > 1
    table = pd.DataFrame(amounts, range(len(codes)))[is_part]
    n_values = table.groupby(codes[is_part]).nunique(dropna=False)
    if not (table > 0).any(axis=None) or (n_values > 1).any(axis=None):
        return every
    sizes = pd.Series(areas).groupby(codes)
    is_repeated = (sizes.max() > 1.1 * sizes.min()).any()
    how = "taken once, as the whole zone's" if is_repeated else "added up"
    notes.warn(
        "parts-alike",
        f"All the parts of a zone have the same {format_list(amounts)}, which was {how}. If that "
        "is wrong, dissolve the zones first, with the right numbers.",
    )
    return ~pd.Series(codes).duplicated().to_numpy() if is_repeated else every


def _describe(keys: pd.Series) -> str:
    names = dict.fromkeys(Names.of(keys).labels)
    united = f"{pluralize(len(keys), 'polygon')} into {pluralize(len(names), 'zone')}"
    return f"United by {keys.name!r}: {united} ({format_list(names, 5)})."


def _note_namesakes(rows: Region, notes: Notes) -> None:
    if rows.names is None or rows.is_grid:
        return
    labels = pd.Series(rows.names.labels)
    if len(again := labels[labels.duplicated() & (labels != "")].unique()):
        notes.add(
            "namesakes",
            f"Several rows are called {format_list(map(rows.names.spell, again), 3)}, and each is "
            "a zone of its own. ", Option("zone", rows.names.column), " unites them.",
        )  # fmt: skip
