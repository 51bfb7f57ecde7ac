"""Standard populations, and the weight that they give each stratum of a table."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._data.layers import as_layer
from .._io.source import FilePath, as_path
from .._tables.columns import get_amounts
from .._tables.groups import as_it_looks
from .._tables.hints import Hints
from .._tables.names import match_column, split_words
from .._tables.roles import Role
from .._utils.arrays import Floats, Integers, Mask
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes, Option
from .ages import Band, is_number, parse_band, read_bands

StandardLike: TypeAlias = FilePath | Mapping[object, float] | pd.Series | pd.DataFrame

# The first age of each band, and its people. The last band has no end.
STANDARDS = {
    # Ahmad and others (2001), Age standardization of rates: a new WHO standard.
    "WHO": (
        range(0, 101, 5),
        [8860, 8690, 8600, 8470, 8220, 7930, 7610, 7150, 6590, 6040, 5370, 4550, 3720, 2960, 2210,
         1520, 910, 440, 150, 40, 5],
    ),
    # Eurostat (2013), Revision of the European Standard Population.
    "ESP2013": (
        [0, 1, *range(5, 96, 5)],
        [1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500,
         5000, 4000, 2500, 1500, 800, 200],
    ),
    # The 2000 US standard million, in SEER's 19 bands.
    "US2000": (
        [0, 1, *range(5, 86, 5)],
        [13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716, 48454,
         38793, 34264, 31773, 26999, 17842, 15508],
    ),
}  # fmt: skip
_ROLE = Role("standard", "Polygon", "standard")
_UNKNOWN = r"(?i)\W*(unk|not (stated|known|reported|specified)|ns\b|unspec|missing|ignorad)"


class Weights(NamedTuple):
    """The bands, each of one or more strata, that a standardized rate is summed over."""

    standard: str
    band: Integers
    """For each stratum; -1 if it is in none."""
    shares: Floats
    """For each band. They add up to 1."""
    starts: Floats
    """The first age of each band; NaN if they are not ages."""
    columns: tuple[str, ...] = ()
    """Those of the strata that the standard has weights by."""


@dataclass(frozen=True)
class Standard:
    name: str
    strata: pd.DataFrame
    people: Floats

    @classmethod
    def read(cls, given: Any, strata: tuple[Any, ...], notes: Notes) -> "Standard":
        """From its name, a mapping, or a table whose last column has the weights."""
        name = re.sub(r"[\s_-]", "", given).upper() if isinstance(given, str) else None
        if name in STANDARDS:
            starts, sizes = STANDARDS[name]
            bands = [str(Band(*ends)) for ends in zip(starts, [*starts[1:], math.inf], strict=True)]
            return cls(name, pd.DataFrame({"age": bands}), np.array(sizes, float))
        table = _as_table(given, notes)
        people = get_amounts(table, table.columns[-1], "standard", _ROLE)
        if np.isnan(people).any() or not people.any():
            raise InputError(
                f"{Option('standard')} needs a weight for each of its strata, and one above 0."
            )
        keys = table.iloc[:, :-1]
        if not isinstance(given, Mapping | pd.Series):  # a table can have other columns too
            named = [own for name in strata if (own := match_column(name, keys)) is not None]
            keys = keys[named] if named else keys.iloc[:, -1:]
        if (twice := _as_keys(keys).duplicated()).any():
            stratum = format_list(keys[twice].iloc[0])
            raise InputError(f"{Option('standard')} has two weights for {stratum}. Keep one.")
        return cls("custom", keys, people)

    def weigh(self, strata: pd.DataFrame, peopled: Mask, notes: Notes) -> Weights:
        """`strata` has a row for each stratum of the table, and `peopled` is whether it has any."""
        weights, used = self._by_name(strata, peopled, notes) or self._by_age(
            strata, peopled, notes
        )
        if others := [name for name in strata if name not in used]:
            notes.add(
                "standard-pools",
                f"The standard has no weights by {format_list(others)}, so for the directly "
                f"standardized rates those rows were added up within each {format_list(used)}.",
            )
        if (lost := weights.band < 0).any():
            names = format_list(dict.fromkeys(strata[used[0]][lost]))
            notes.left_out(
                "standard-lacks", f"Left out of the directly standardized rates: {names}."
            )
        return weights._replace(
            shares=weights.shares / weights.shares.sum(), columns=tuple(map(str, used))
        )

    def _by_name(
        self, strata: pd.DataFrame, peopled: Mask, notes: Notes
    ) -> tuple[Weights, list[Any]] | None:
        """If the user's own standard names each stratum. None if it is to be matched by age."""
        keys, width = _as_keys(self.strata), self.strata.shape[1]
        if self.name in STANDARDS:
            return None
        if width not in (1, strata.shape[1]):
            raise InputError(
                f"Each key of {Option('standard')} has {width} parts. Give it one, or one for each "
                f"of {format_list(strata)}."
            )
        choices = [[name] for name in strata] if width == 1 else [list(strata)]
        found = [keys.get_indexer(_as_keys(strata[used])) for used in choices]
        band, used = max(zip(found, choices, strict=True), key=lambda each: (each[0] >= 0).sum())
        lacking, unused = peopled & (band < 0), ~np.isin(np.arange(len(keys)), band)
        labels = self.strata.iloc[:, 0]
        are_ages = width == 1 and all(map(parse_band, labels)) and not all(map(is_number, labels))
        if are_ages and lacking.any():
            return None
        if lacking.any() or not self.people[~unused].any():
            raise InputError(
                f"{Option('standard')} has no weight for {_list_rows(strata[used][lacking])}. Its "
                f"strata are {_list_rows(self.strata)}. Give each stratum a weight, which may be 0."
            )
        if (unused & (self.people > 0)).any():
            _note_part(f"has no rows for {_list_rows(self.strata[unused])}", notes)
        return Weights(self.name, band, self.people * ~unused, np.full(len(keys), np.nan)), used

    def _by_age(
        self, strata: pd.DataFrame, peopled: Mask, notes: Notes
    ) -> tuple[Weights, list[Any]]:
        ages = max((cells for _, cells in strata.items()), key=_likeness_to_ages)
        # Cases of unknown age are in no band.
        known = [
            parse_band(age) is not None or (has_people and not re.match(_UNKNOWN, str(age)))
            for age, has_people in zip(ages, peopled, strict=True)
        ]
        labels = list(dict.fromkeys(ages[known] if any(known) else ages))
        bands = dict(zip(labels, read_bands(labels, repr(ages.name), notes), strict=True))
        own = read_bands(list(self.strata.iloc[:, 0]), "the standard", notes)
        starts, shares = _common_bands(sorted(set(bands.values())), own, self.people, notes)
        first = np.array([bands[age].start if age in bands else -1 for age in ages])
        band = np.searchsorted(starts, first, "right") - 1
        return Weights(self.name, band, shares, starts), [ages.name]


def _common_bands(
    bands: list[Band], standard: list[Band], people: Floats, notes: Notes
) -> tuple[Floats, Floats]:
    """The first ages and the weights of the table's bands, joined where the standard is coarser."""
    order = np.argsort([band.start for band in standard])
    edges = np.array([*sorted(band.start for band in standard), max(standard).end], float)
    own = np.array([*(band.start for band in bands), bands[-1].end], float)
    span = Band(own[0], own[-1])
    if own[0] < edges[0] or own[-1] > edges[-1]:
        raise InputError(
            f"The table has the ages {span}, and {Option('standard')} only {Band(*edges[[0, -1]])}."
            " Give the other ages a weight, which may be 0, or leave out their rows."
        )
    if own[0] > edges[0] or own[-1] < edges[-1]:
        _note_part(f"has only the ages {span}", notes)
    # An edge is of no use between two bands that lie in one band of the standard.
    within = np.searchsorted(edges, own[:-2], "right") >= np.searchsorted(edges, own[2:], "left")
    if edges[-1] == math.inf:
        within |= own[1:-1] > edges[-2]
        edges[-1] = edges[-2] + 15  # only to share it out, if the table ends within it
    own = own[[True, *~within, True]]
    if cuts := [f"{age:g}" for age in own if age < edges[-1] and age not in edges]:
        notes.warn(
            "standard-split",
            f"The standard has no band that starts at {', '.join(cuts)}. Its people were spread "
            "evenly over the years of a band, so the rates may differ a little from official ones.",
        )
    shares = np.diff(np.interp(own, edges, np.cumsum([0, *people[order]])))
    if not shares.any():
        raise InputError(f"{Option('standard')} gives the ages {span} no weight. Check both.")
    return own[:-1], shares


def _note_part(fact: str, notes: Notes) -> None:
    notes.warn(
        "standard-truncated",
        f"The table {fact}. The directly standardized rates are for that part of the standard "
        "alone, and cannot be compared with rates for all of it.",
    )


def _likeness_to_ages(cells: pd.Series) -> tuple[int, bool, int]:
    """Bands, then a name, then numbers: sex can be 1 and 2."""
    read = [label for label in cells.unique() if parse_band(label)]
    is_called = bool({"age", "ages", "agegroup", "agegrp"} & set(split_words(cells.name)))
    return sum(not is_number(label) for label in read), is_called, len(read)


def _as_table(given: Any, notes: Notes) -> pd.DataFrame:
    if isinstance(given, Mapping | pd.Series):
        rows = [(*(k if isinstance(k, tuple) else [k]), weight) for k, weight in given.items()]
        table = pd.DataFrame(rows, dtype=object)
        return _checked(table.set_axis([*table.columns[:-1], "weight"][: table.shape[1]], axis=1))
    is_file = isinstance(given, str | os.PathLike) and as_path(given).is_file()
    if is_file or isinstance(given, pd.DataFrame | Hints):
        return _checked(as_layer(given, _ROLE, notes).frame.select_dtypes(exclude="geometry"))
    shown = str(given) if isinstance(given, os.PathLike) else given
    raise InputError(
        f"{Option('standard', shown)} is unknown. Use one of {format_list(STANDARDS)}, or give a "
        "table of strata with their weights."
    )


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if table.shape[1] < 2 or table.empty:
        raise InputError(f"{Option('standard')} needs strata and, in its last column, weights.")
    return table


def _as_keys(strata: pd.DataFrame) -> pd.Index:
    """The same for each way to spell a stratum."""
    rows = strata.astype(object).to_numpy()
    return pd.Index(["|".join(str(parse_band(c) or as_it_looks(str(c))) for c in r) for r in rows])


def _list_rows(strata: pd.DataFrame) -> str:
    return format_list(dict.fromkeys(", ".join(map(str, row)) for row in strata.to_numpy()), 6)
