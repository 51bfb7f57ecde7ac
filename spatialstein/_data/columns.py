"""A table's columns: finding them, adding ours beside the user's, and grouping by one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._io.coordinates import match_column
from .._io.numbers import infer_numbers, parse_numbers
from .._io.source import Role
from .._io.write import free_name
from .._utils.arrays import Floats, Integers, group_members
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes, Option

Each = TypeVar("Each", bound=Any)


def get_column(table: pd.DataFrame, name: Any, option: str, role: Role) -> pd.Series:
    columns = table.select_dtypes(exclude="geometry").columns
    found = match_column(name, columns) if isinstance(name, str | int) else None
    if found is None:
        shown = name if isinstance(name, str | int) else f"<{type(name).__name__}>"
        raise InputError(
            f"{Option(option, shown)} names no column of the {role.name}. Use one of "
            f"{format_list(columns)}."
        )
    if isinstance(table[found], pd.DataFrame):
        raise InputError(f"Several columns of the {role.name} are called {found!r}. Rename one.")
    return table[found]


def get_amounts(table: pd.DataFrame, name: Any, option: str, role: Role) -> Floats:
    """A column of numbers that are 0 or more, with NaN for blanks."""
    column = get_column(table, name, option, role)
    values = parse_numbers(column).to_numpy()
    if (bad := (values < 0) | np.isinf(values)).any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{Option(option, name)} holds {values[row]:g} in row {column.index[row]}. It must be "
            "finite, and 0 or more: if that value stands for no data, leave the cell empty."
        )
    return values


def unused_names(taken: Iterable[Any], wanted: Iterable[str], notes: Notes) -> dict[str, str]:
    """A name for each new column that none of the user's has, in any letter case."""
    taken, wanted = list(taken), list(wanted)
    names: dict[str, str] = {}
    for name in wanted:
        names[name] = free_name(name, [*taken, *names.values()])
    if changed := [f"{name!r} is {new!r}" for name, new in names.items() if name != new]:
        notes.repaired(
            "columns-renamed", f"Your columns were kept, so the new {', '.join(changed)}."
        )
    return names


def row_labels(table: pd.DataFrame) -> list[str]:
    """What to call each row: by its name, by a text that identifies it, or by its index."""
    texts = [cells for _, cells in table.items() if pd.api.types.infer_dtype(cells) == "string"]
    named = [cells for cells in texts if "name" in str(cells.name).casefold()]
    candidates = [cells for cells in named + texts if cells.nunique() > len(table) / 2]
    return [str(value) for value in (candidates[0] if candidates else table.index)]


def groups_in(column: pd.Series) -> tuple[Integers, pd.Series]:
    """Each row's group number, and the groups' values in order. Blanks are the last group."""
    try:
        codes, values = pd.factorize(column, sort=True)
    except TypeError:  # values that cannot be ordered, or lists
        codes, values = pd.factorize(column.map(str, na_action="ignore"), sort=True)
    codes = np.where(codes < 0, len(values), codes)
    example = np.empty(codes.max(initial=-1) + 1, int)
    example[codes] = np.arange(len(codes))
    return codes, column.iloc[example].reset_index(drop=True)


def group_columns(values: pd.Series) -> pd.DataFrame:
    """The values of some groups, with a column for each one that they were grouped by."""
    return values.to_frame()


@dataclass(frozen=True)
class ByGroup(Generic[Each]):
    """A summary of each group, or one alone if there are no groups. Summaries add up."""

    values: pd.Series | None
    summaries: list[Each]

    def __add__(self, other: "ByGroup[Each]") -> "ByGroup[Each]":
        if not self.summaries or not other.summaries:
            return self if self.summaries else other
        if self.values is None or other.values is None:
            return ByGroup(None, [self.summaries[0] + other.summaries[0]])
        # A chunk with nothing but blanks cannot know the column's type.
        parts = [
            part if part.notna().any() else part.astype(object)
            for part in (self.values, other.values)
        ]
        codes, values = groups_in(pd.concat(parts, ignore_index=True))
        both = self.summaries + other.summaries
        alike = ([both[i] for i in members] for members in group_members(codes, len(values)))
        return ByGroup(values, [sum(rest, first) for first, *rest in alike])

    def typed(self) -> "ByGroup[Each]":
        """With values that were read as text made numbers, if they all are and stay distinct."""
        if self.values is None:
            return self
        codes, values = groups_in(infer_numbers(self.values.fillna("").astype(str), None))
        if len(values) < len(codes):
            return self
        return ByGroup(values, [self.summaries[i] for i in np.argsort(codes)])
