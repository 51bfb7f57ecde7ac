"""What surrounds the data in a table: titles, the header, a row of units, remarks."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import zip_longest

from .._utils.formatting import pluralize
from .._utils.notes import FileError, Notes
from .coordinates import is_header
from .numbers import is_missing, is_number
from .rows import RowList
from .shape_cells import is_shape
from .source import Source

HEAD = 100  # rows searched for the header
REMARK_START = (
    r"(?:#|\*|©|†|(?i:(?:data )?(?:sources?|(?:foot)?notes?|quelle|fuente|fonte|bron)[ \w]{0,9}:))"
)
_WORD = re.compile(r"[^\W\d_]{3}")
_RULE = re.compile(r"[-=+_ ]{3,}")
_NO_VALUE = re.compile(r"(?i)\W*(suppr|withheld|redacted|unknown|missing|masked|not |no data|conf)")

Rows = list[list[str]]


@dataclass(frozen=True)
class Header:
    titles: list[str]
    n_rows: int
    """Those up to the first of the data."""
    starts_with_number: bool
    """Whether the rows of data do."""

    @classmethod
    def find(cls, rows: Rows, source: Source, notes: Notes) -> "Header":
        name, place = source.path.name, _header_row(rows[:HEAD], source)
        if above := [number for number, row in enumerate(rows[:place], 1) if any(row)]:
            notes.add(
                "title-rows", f"{pluralize(len(above), 'row')} above the header of {name}: skipped."
            )
        width, titles = len(rows[place]), rows[place]
        below = [
            (number, row) for number, row in enumerate(rows, 1) if number > place + 1 and any(row)
        ]
        data = [row for _, row in below[1:HEAD] if len(row) >= width and row != titles]
        columns = [
            [cell for cell in cells if not is_missing(cell)] for cells in zip(*data, strict=False)
        ]
        numeric = [2 * sum(map(is_number, cells)) > len(cells) for cells in columns]
        n_rows = place + 1
        if below and _is_second_header(below[0][1], titles, numeric, columns):
            n_rows = below[0][0]
            notes.add(
                "second-header", f"Row {n_rows} of {name} holds units or labels, and was skipped."
            )
        return cls(titles, n_rows, bool(numeric and numeric[0]))

    @property
    def names(self) -> list[str]:
        """A name of its own for every column."""
        names: list[str] = []
        for number, title in enumerate(self.titles, 1):
            name = title or f"column_{number}"
            while name in names:
                name = f"{name}_{number}"
            names.append(name)
        return names

    def reason_to_skip(self, cells: list[str], *, is_prose: bool = False) -> str | None:
        """`is_prose` says that a space follows each separator, as it does not in the data."""
        filled = [cell for cell in cells if cell]
        if not filled:
            return "blank"
        if filled == [title for title in self.titles if title]:
            return "repeated-header"
        if sum(map(is_number, cells)) > 1 and len(cells) == len(self.titles):
            return None
        first, n_words = cells[0], len(cells[0].split())
        if start := re.match(REMARK_START, first):
            has_values = len(cells) == len(self.titles) and re.search(r"\d", "".join(cells[1:]))
            if start[0].endswith(":") or is_prose or not has_values:
                return "footnote"
        if len(cells) == 1 and _RULE.fullmatch(first):
            return "footnote"
        if len(self.titles) == 1 or not _WORD.search(first) or is_shape(first):
            return None
        stands_out = len(cells) == 1 or self.starts_with_number or ":" in first or n_words > 4
        is_remark = (len(filled) == 1 and stands_out) or (is_prose and n_words > 2)
        return "text-row" if is_remark else None


class RowLog(defaultdict[str, RowList]):
    """The rows that were skipped or are in doubt, by the code of their note."""

    def __init__(self) -> None:
        super().__init__(RowList)

    def record(self, code: str | None, row: int) -> None:
        if code is not None:
            self[code] += RowList(1, (row,))

    def tell(self, name: str, notes: Notes) -> None:
        for code, tell, text in [
            ("repeated-header", notes.add, "Skipped, as repeating the header: {}."),
            ("footnote", notes.add, "Skipped, as a note and no data: {}."),
            ("text-row", notes.left_out, "Left out, as a line of text with no values: {}."),
            ("short-row", notes.add, "Short of cells, so the last were left blank: {}."),
            ("stray-quote", notes.warn,
             "A quote opens in {} and closes on a later line. It was taken as text, since the "
             "lines between are rows of their own."),
            ("rows-in-cell", notes.warn,
             "A quoted cell in {} holds lines that are as wide as the table. If they are rows, "
             "remove the stray quote."),
        ]:  # fmt: skip
            if code in self:
                tell(code, text.format(f"{self[code]} of {name}"))


def _header_row(rows: Rows, source: Source) -> int:
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise FileError(f"{source.path.name} is empty. A table needs at least its header.")
    # A title or a footer with commas in it can be wider than the table, so the usual row counts.
    usual = sorted(filter(None, filled))[sum(map(bool, filled)) * 3 // 4]
    widest = next(i for i, n in enumerate(filled) if n > usual / 2)
    named = [i for i, row in enumerate(rows) if is_header(row, source)]
    # A title can mention latitude and longitude, but it is not as wide as the table.
    wide = [i for i in named if i >= widest]
    fitting = (i for i in wide if len(rows[i]) == _usual_length(rows[i + 1 :]))
    if named:
        return next(fitting, (wide or named)[0])
    length = _usual_length(rows)
    is_title = [len(row) < length or bool(re.match(REMARK_START + " ", row[0])) for row in rows]
    return next((i for i in range(widest, min(widest + 5, len(rows))) if filled[i] > usual / 2
                 and not is_title[i] and not any(map(is_number, rows[i][:1]))
                 and (i == widest or not any(map(is_number, rows[i])))), widest)  # fmt: skip


def _usual_length(rows: Rows) -> int:
    lengths = [len(row) for row in rows if any(row)]
    return max(set(lengths), key=lambda n: (lengths.count(n), n), default=0)


def _is_second_header(
    row: list[str], titles: list[str], numeric: list[bool], columns: Rows
) -> bool:
    """Words over every column of numbers, as ERDDAP and the US census write them."""
    if len(row) != len(titles) or row == titles or any(map(is_number, row)):
        return False
    over = [
        (cell, under)
        for cell, is_numeric, under in zip_longest(row, numeric, columns)
        if is_numeric and not is_missing(cell)
    ]
    least = 3 if len(over) == 1 else 1  # a lone letter is more likely a mark for no value
    return bool(over) and all(
        _RULE.fullmatch(cell)
        or (
            len(cell) >= least
            and re.match(r"[(\[]?(°|%|[^\W\d_])(?![ .]?\d+[.,°])", cell)
            and not _NO_VALUE.match(cell)
            and cell not in under
            and not re.fullmatch(r"\(.\)", cell)
        )
        for cell, under in over
    )
