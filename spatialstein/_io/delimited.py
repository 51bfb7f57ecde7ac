"""CSV files, in any usual encoding, however they were saved."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from .._utils.notes import FileError, Notes, first_line
from .arrow import columns_to_read
from .coordinates import is_header, with_coordinates, with_geometry
from .numbers import decimal_mark, infer_numbers
from .source import Layer, Part, Role, Source
from .tables import HEAD, Rows, below_header, header_row, without_total

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t| "
_CELLS_IN_A_ROW = 2  # for the size of a batch: as text, a cell takes the room of several numbers


def read_blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, 2**20), b"")


def count_bytes(path: Path, word: bytes) -> int:
    count, tail = 0, b""
    for block in read_blocks(path):
        count += (tail + block).count(word)
        tail = block[len(block) + 1 - len(word) :]
    return count


def detect_encoding(path: Path, notes: Notes) -> str:
    with path.open("rb") as file:
        start = file.read(200)
    encoding = next((name for m, name in _BYTE_ORDER_MARKS.items() if start.startswith(m)), "utf-8")
    if encoding == "utf-8" and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        for _ in codecs.iterdecode(read_blocks(path), encoding):
            pass
    except UnicodeDecodeError:
        notes.warn(
            "assumed-encoding",
            f"{path.name} is not UTF-8, and was read as Windows-1252. "
            "If names look wrong, save it as UTF-8.",
        )
        return "cp1252"
    return encoding


class TextFile(io.TextIOBase):
    """The file's text with plain line ends, and without the marks that programs put around it."""

    def __init__(self, path: Path, encoding: str) -> None:
        self._name = path.name
        self._ending = "\n\n"  # older pandas fails on a table of one line
        self._file = path.open(encoding=encoding, errors="replace", newline="")

    def read(self, size: int | None = -1) -> str:
        text = self._file.read(size)
        if not text:
            text, self._ending = self._ending, ""
        while text.endswith(("\r", "\x00")) and (more := self._file.read(1)):
            text += more
        text = text.replace("\ufeff", "").rstrip("\x00\x1a")
        if "\x00" in text:
            raise FileError(f"{self._name} is not a text file. Check its format and extension.")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def close(self) -> None:
        self._file.close()


def read_delimited(source: Source, role: Role, notes: Notes) -> Layer:
    layout = _layout(source, notes)
    (table,) = _tables(source, layout, notes)
    mark = _mark(table, layout)
    table = without_total(table, mark, notes)
    layer = with_geometry(table, source, role, notes, mark)
    for name in layer.frame:
        if layer.frame[name].dtype == table.dtypes.get(name):
            layer.frame[name] = infer_numbers(table[name], mark)
    return layer


def delimited_part(source: Source, notes: Notes, size: int) -> Part:
    n_lines = count_bytes(source.path, b"\n") or count_bytes(source.path, b"\r")
    return Part(partial(_batches, source, _layout(source, notes), size), n_lines)


@dataclass(frozen=True)
class _Layout:
    encoding: str
    separator: str
    header: int
    titles: list[str]
    width: int
    """One more than the widest of the first rows, so that a spill shows."""


def _layout(source: Source, notes: Notes) -> _Layout:
    encoding = detect_encoding(source.path, notes)
    with TextFile(source.path, encoding) as text:
        top = text.read(2_000_000)
    heads = {separator: _head(top, separator) for separator in _SEPARATORS}
    separator = max(heads, key=lambda separator: _fit(heads[separator], separator, source))
    head = heads[separator]
    header = header_row(head, source, notes)
    titles = [title.strip() for title in head[header]]
    return _Layout(encoding, separator, header, titles, max(map(len, head)) + 1)


def _batches(source: Source, layout: _Layout, size: int, notes: Notes) -> Iterator[Layer]:
    first, mark = 0, None
    for table in _tables(source, layout, notes, _CELLS_IN_A_ROW * size // layout.width + 1):
        mark = mark if first else _mark(table, layout)
        layer = with_coordinates(table, source, notes, mark)
        # A column of groups stays text, since one batch cannot tell whether all are numbers.
        for name in columns_to_read(source, table):
            cells = table[name]
            is_weight = name.casefold() == str(source.weight).casefold()
            layer.frame[name] = infer_numbers(cells, mark) if is_weight else cells.mask(cells == "")
        yield replace(layer, first=first, untyped=True)
        first += len(table)


def _tables(
    source: Source, layout: _Layout, notes: Notes, size: int | None = None
) -> Iterator[pd.DataFrame]:
    """The cells as text, `size` rows at a time or all at once."""
    titles = pd.Series(layout.titles).reindex(range(layout.width), fill_value="")
    try:
        with TextFile(source.path, layout.encoding) as text:
            for cells in pd.read_csv(
                text,
                sep=layout.separator,
                names=range(layout.width),
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                iterator=True,
                chunksize=size,
            ):
                cells = cells.loc[layout.header + 1 :].fillna("")
                cells = pd.DataFrame(
                    {number: column.str.strip() for number, column in cells.items()}
                )
                _check_width(cells, len(layout.titles), source)
                yield below_header(cells, titles, notes)
    except pd.errors.ParserError as error:
        raise FileError(
            f"{source.path.name} is not a regular table ({first_line(error)}). Look there for an "
            f"open quote, or for text that holds {layout.separator!r} and is not quoted."
        ) from None


def _mark(table: pd.DataFrame, layout: _Layout) -> str | None:
    """The decimal mark that the top of the table suggests; None if it leaves a doubt."""
    sample = pd.Series(table.iloc[:1000].to_numpy(object).ravel())
    # Semicolons are mostly chosen because commas are decimal, so there 1.234 is in doubt.
    has_commas = layout.separator != "," and sample.str.fullmatch("-?[0-9]+,[0-9]+").any()
    return decimal_mark(sample) or (None if layout.separator == ";" or has_commas else ".")


def _head(text: str, separator: str) -> Rows:
    # Cutting long stretches short keeps WKT within the csv module's limit on a field.
    lines = (line[:100_000] for line in text.split("\n"))
    rows: Rows = []
    with suppress(csv.Error):
        rows.extend(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD))
    return rows


def _usual_width(rows: Rows) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _fit(rows: Rows, separator: str, source: Source) -> tuple[bool, bool, int]:
    """How well a separator explains the top of a file: the greater, the better."""
    header = next((row for row in rows if is_header(row, source)), None)
    return header is not None, separator != " ", len(header) if header else _usual_width(rows)


def _check_width(cells: pd.DataFrame, width: int, source: Source) -> None:
    """A separator inside a value shifts the rest of its row, coordinates and all."""
    spilled = (cells.iloc[:, width:] != "").any(axis=1)
    if spilled.any():
        raise FileError(
            f"Row {spilled.idxmax() + 1} of {source.path.name} has more cells than the {width} of "
            "its header. Quote the values that hold the separator, or name every column."
        )
