"""What surrounds the data in a table, such as a title or totals; and Excel workbooks."""

import re
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd

from .._utils.formatting import format_list, pluralize
from .._utils.notes import FileError, InputError, Notes, first_line
from .coordinates import is_header, with_geometry
from .numbers import parse_numbers
from .source import Layer, Role, Source, check_unpacked

HEAD = 100  # rows searched for the header
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt)\b")
MAX_WORKBOOK_BYTES = 2 * 10**9  # a workbook is held in memory

Rows = list[list[str]]


def header_row(rows: Rows, source: Source, notes: Notes) -> int:
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise FileError(f"{source.path.name} is empty. A table needs at least its header.")
    widest = next(i for i, n in enumerate(filled) if n > max(filled) / 2)
    named = [i for i, row in enumerate(rows) if is_header(row, source)]
    # A title can mention latitude and longitude, but it is not as wide as the table.
    header = next((i for i in named if i >= widest), named[0] if named else widest)
    if skipped := sum(n > 0 for n in filled[:header]):
        notes.add(
            "title-rows",
            f"{pluralize(skipped, 'row')} above the header of {source.path.name}: skipped.",
        )
    return header


def below_header(table: pd.DataFrame, titles: pd.Series, notes: Notes) -> pd.DataFrame:
    """The rows with content, numbered as a spreadsheet shows them, under unique names."""
    repeated = (table == titles).all(axis=1)
    if repeated.any():
        notes.add("repeated-header", "Rows that repeat the header were skipped.")
    filled = table != ""
    table = table.loc[filled.any(axis=1) & ~repeated, filled.any() | (titles != "")]
    names: list[str] = []
    for position in table.columns:
        name = str(titles[position]).strip() or f"column_{position + 1}"
        names.append(f"{name}_{position + 1}" if name in names else name)
    return table.set_axis(names, axis=1).set_axis(table.index + 1)


def without_total(table: pd.DataFrame, mark: str | None, notes: Notes) -> pd.DataFrame:
    """Drop a last row that is called a total and is one: a place may have that name."""
    if len(table) > 2 and any(_TOTAL.match(str(cell)) for cell in table.iloc[-1]):
        for _, cells in table.items():
            with suppress(InputError):
                *parts, last = parse_numbers(cells, mark)
                if last and np.isclose(np.nansum(parts), last, rtol=1e-4):
                    notes.left_out(
                        "total-row",
                        f"Left out: row {table.index[-1]}, which totals the rows above it.",
                    )
                    return table.iloc[:-1]
    return table


def read_spreadsheet(source: Source, role: Role, notes: Notes) -> Layer:
    try:
        with zipfile.ZipFile(source.path) as book:
            check_unpacked(book.infolist(), source, MAX_WORKBOOK_BYTES, "Save the sheet as CSV.")
        sheets = pd.read_excel(
            source.path,
            sheet_name=None,
            header=None,
            dtype=object,
            na_filter=False,
            engine="openpyxl",
        )
    except FileError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of XML parsers through
        raise FileError(
            f"{source.path.name} cannot be read as a workbook ({first_line(error)}). "
            "Save it again as .xlsx or as CSV."
        ) from None
    sheets = {name: cells.where(cells.notna(), "") for name, cells in sheets.items()}  # as #DIV/0!
    heads = {
        name: cells.iloc[:HEAD].astype(str).to_numpy().tolist() for name, cells in sheets.items()
    }
    names = [source.layer] if source.layer else [n for n in sheets if not sheets[n].empty]
    if len(names) > 1:
        names = [name for name in names if any(is_header(row, source) for row in heads[name])]
    if len(names) != 1 or names[0] not in sheets:
        raise FileError(
            f"{source.path.name} has the sheets {format_list(sheets)}. "
            f"Choose the one with the {role.name}, by {role.hint('layer')}."
        )
    cells, header = sheets[names[0]], header_row(heads[names[0]], source, notes)
    table = below_header(cells.iloc[header + 1 :], cells.iloc[header], notes)
    table = table.where(table != "").infer_objects()
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].map(str, na_action="ignore")  # no GIS format mixes types
    return with_geometry(without_total(table, ".", notes), source, role, notes)
