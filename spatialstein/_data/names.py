"""What zones and streets are called."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._tables.columns import naming_column
from .._tables.names import split_words
from .._utils.arrays import Integers

_NO_NOUNS = {"id", "fid", "objectid", "geoid", "code", "name", "no", "nr", "num", "number"}


@dataclass(frozen=True, eq=False)
class Names:
    """A label for each row, from one of the user's columns. It is empty where the cell is."""

    column: str
    labels: np.ndarray

    @classmethod
    def of(cls, cells: pd.Series) -> "Names":
        cells = cells.astype("Int64") if cells.dtype.kind == "f" else cells
        return cls(str(cells.name), cells.astype("string").fillna("").to_numpy(object))

    @classmethod
    def find(cls, table: pd.DataFrame) -> "Names | None":
        return None if (cells := naming_column(table)) is None else cls.of(cells)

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
