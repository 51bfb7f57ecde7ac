"""What zones and streets are called."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._tables.columns import naming_column
from .._tables.names import split_words
from .._utils.arrays import Integers
from .._utils.units import AREA_UNITS, PLAIN_UNIT

WITHIN = "within"
"""The column of a grid that says in which of the window's zones each cell lies."""
_NO_NOUNS = {"id", "fid", "objectid", "geoid", "code", "name", "no", "nr", "num", "number"}


def is_grid(table: pd.DataFrame) -> bool:
    """Whether it has the columns of `grid_zones`, which stay with its cells in any file."""
    names = [str(name).casefold() for name in table]
    has_area = any(unit.column in names for unit in (*AREA_UNITS.values(), PLAIN_UNIT))
    return has_area and "cell" in table and not any("name" in name for name in names)


@dataclass(frozen=True, eq=False)
class Names:
    """A label for each row, from one of the user's columns. It is empty where the cell is."""

    column: str
    labels: np.ndarray

    @classmethod
    def of(cls, cells: pd.Series) -> "Names":
        cells = cells.convert_dtypes() if cells.dtype.kind == "f" else cells
        return cls(str(cells.name), cells.astype("string").fillna("").to_numpy(object))

    @classmethod
    def find(cls, table: pd.DataFrame, key: str | None = None) -> "Names | None":
        """By the column `key`, unless one of names is complete. Cells go by their window."""
        if key is None and is_grid(table):
            return cls.of(table[WITHIN]) if WITHIN in table else None
        cells = naming_column(table)
        is_name = cells is not None and "name" in str(cells.name).casefold() and not cells.hasnans
        cells = cells if key is None or is_name else table[key]
        return None if cells is None else cls.of(cells)

    @property
    def spelled(self) -> list[str]:
        noun = self.spell(0).removesuffix("0")
        return [noun + label if label.isdigit() else label for label in self.labels]

    def brief(self) -> "Names":
        """For a map: only the numbers, if all are such as "District 11"."""
        noun, _, number = pd.Series(self.labels, dtype=object).str.rpartition(" ").T.to_numpy()
        is_numbered = len({*noun[self.labels != ""]}) == 1 and "".join(number).isdigit()
        return replace(self, labels=number) if is_numbered else self

    def take(self, rows: Integers) -> "Names":
        return replace(self, labels=self.labels[rows])

    def spell(self, label: object) -> str:
        """For a sentence or a list, where a bare number would say nothing.

        >>> [Names(name, np.array([])).spell(11) for name in ("POLICE_DISTRICT", "OBJECTID")]
        ['Police district 11', 'Zone 11']
        """
        if not str(label).isdigit():
            return str(label)
        noun = " ".join(word for word in split_words(self.column) if word not in _NO_NOUNS)
        return f"{noun.capitalize() or 'Zone'} {label}"
