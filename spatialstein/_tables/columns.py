"""A table's columns: finding them, and adding ours beside the user's."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._utils.arrays import Floats
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes, Option
from .names import free_name, is_naming, match_column
from .numbers import parse_numbers
from .roles import Role


def get_column(table: pd.DataFrame, name: Any, option: str, role: Role) -> pd.Series:
    """The column that the argument `option` names, in any letter case."""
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
    """What to call each row: by the column that names it, or by its index."""
    cells = naming_column(table)
    return [str(value) for value in (table.index if cells is None else cells)]


def naming_column(table: pd.DataFrame) -> pd.Series | None:
    """A name, another text that tells the rows apart, or else a number such as a district's."""
    texts = [cells for _, cells in table.items() if pd.api.types.infer_dtype(cells) == "string"]
    named = [cells for cells in texts if "name" in str(cells.name).casefold()]
    numbers = (
        cells.astype("Int64")
        for name, cells in table.items()
        if cells.dtype.kind in "iuf" and is_naming(name) and (cells.fillna(0) % 1 == 0).all()
    )
    candidates = chain(named, texts, numbers)
    return next((cells for cells in candidates if cells.nunique() > len(table) / 2), None)
