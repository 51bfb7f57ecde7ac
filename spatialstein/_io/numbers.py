"""Numbers as people type them: decimal commas, grouped thousands, degrees with N and W."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from .._utils.notes import InputError

_MISSING = ["", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n"]
_MINUS = "[−–]"
_SPACED_THOUSANDS = "(?<=[0-9])[ \u00a0\u202f\u2009'’](?=[0-9]{3}(?:[^0-9]|$))"
_PART = "([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = (
    rf"^([NSEW])?\s*([+-])?{_PART}\s*(?:[°º˚:\s]\s*(?:{_PART}\s*(?:['′’:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"″”]|'')?)?)?)?)?\s*([NSEW])?$"
)


def _number_pattern(decimal: str, group: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{2,3}})*[{group}][0-9]{{3}}"
    digits = f"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?"


_WITH_POINT, _WITH_COMMA = _number_pattern(".", ","), _number_pattern(",", ".")


def decimal_mark(cells: pd.Series) -> str | None:
    """The mark that the cells can only have been written with, if they agree on one."""
    text = _tidy(cells)
    point, comma = text.str.fullmatch(_WITH_POINT), text.str.fullmatch(_WITH_COMMA)
    marks = [mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()]
    return marks[0] if len(marks) == 1 else None


def parse_numbers(cells: pd.Series, mark: str | None = None) -> pd.Series:
    """Floats, with NaN for blanks. `mark` settles 1,234 where the column itself does not."""
    if pd.api.types.is_numeric_dtype(cells):
        return pd.Series(cells.to_numpy(float, na_value=np.nan), cells.index, name=cells.name)
    if mark == "." and (plain := _plain(cells)) is not None:
        return plain
    text = _tidy(cells)
    point, comma = text.str.fullmatch(_WITH_POINT), text.str.fullmatch(_WITH_COMMA)
    if (unreadable := ~(point | comma | (text == ""))).any():
        _refuse(cells, unreadable, "is not a number. Correct it, or leave the cell empty")
    if (ambiguous := point & comma & text.str.contains("[.,]")).any():
        mark = decimal_mark(cells) or (None if (point != comma).any() else mark)
        if mark is None:
            _refuse(cells, ambiguous, "may mean thousands or decimals. Write it with no separator "
                    "for thousands, or with a fourth decimal")  # fmt: skip
        comma &= ~ambiguous | (mark == ",")
    with_point = text.str.replace(".", "", regex=False).str.replace(",", ".", regex=False)
    return _floats(with_point.where(comma, text.str.replace(",", "", regex=False)))


def parse_degrees(cells: pd.Series, hemispheres: str) -> pd.Series:
    """Degrees from forms like -101.3, 101,3 W and 101°18'00"W. `hemispheres` is EW or NS."""
    if pd.api.types.is_numeric_dtype(cells):
        return parse_numbers(cells)
    if (plain := _plain(cells)) is not None:
        return plain
    written = _tidy(cells)
    text = written.str.upper()
    angular = text.str.contains("[NSEW°º˚: ]") & ~text.str.contains("[0-9]E[+-]?[0-9]")
    # Degrees have no thousands, so a comma is a decimal mark.
    decimals = parse_numbers(written.mask(angular, "").str.replace(",", ".", regex=False), ".")
    before, sign, *parts, after = (part for _, part in text.str.extract(_ANGLE).items())
    degrees, minutes, seconds = (
        _floats(part.fillna("").astype(str).str.replace(",", ".", regex=False)) for part in parts
    )
    letter = before.fillna("").astype(str) + after.fillna("").astype(str)
    sound = degrees.notna() & ~(minutes >= 60) & ~(seconds > 60)
    sound &= letter.isin(["", *hemispheres]) & ~((sign == "-") & (letter == hemispheres[0]))
    if (angular & ~sound).any():
        wanted = " or ".join(hemispheres)
        _refuse(cells, angular & ~sound, f"is not in degrees {wanted}. Check it and its column")
    size = degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600
    return decimals.mask(angular, size.mask((sign == "-") | (letter == hemispheres[1]), -size))


def infer_numbers(cells: pd.Series, mark: str | None) -> pd.Series:
    """A column of text as numbers, unless that would spoil a code such as 01001."""
    if (
        (cells == "").all()
        or not _could_be_numbers(cells.iloc[:100])
        or not _could_be_numbers(cells)
    ):
        return cells.mask(cells == "")
    try:
        numbers = parse_numbers(cells, mark)
    except InputError:
        return cells.mask(cells == "")
    if numbers.isna().all():
        return cells.mask(cells == "")
    if (numbers.dropna() % 1 == 0).all() and not cells.str.contains(re.escape(mark or ".")).any():
        return numbers.astype("Int64" if numbers.isna().any() else "int64")
    return numbers


def _could_be_numbers(cells: pd.Series) -> bool:
    code = cells.str.match("[+]|0[0-9]|-?[0-9]{16}|[0-9]+[eE][0-9]+$")
    return (~code & (cells.str.fullmatch("[^A-DF-Za-df-z_]*") | _is_missing(cells))).all()


def _is_missing(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(_MISSING)


def _tidy(cells: pd.Series) -> pd.Series:
    text = cells.astype(object).where(cells.notna(), "").astype(str).astype(object).str.strip()
    text = text.str.replace(_MINUS, "-", regex=True).str.replace(_SPACED_THOUSANDS, "", regex=True)
    return text.mask(_is_missing(text), "")


def _plain(cells: pd.Series) -> pd.Series | None:
    """The quick way, for a column that Python reads as it stands."""
    try:
        return _floats(cells)
    except (TypeError, ValueError):
        return None


def _floats(text: pd.Series) -> pd.Series:
    values = text.to_numpy(object, na_value="")
    return pd.Series(
        np.where(values == "", "nan", values).astype(float), text.index, name=text.name
    )


def _refuse(cells: pd.Series, bad: pd.Series, complaint: str) -> NoReturn:
    first = int(np.argmax(bad.to_numpy(bool)))
    value = str(cells.iloc[first])[:60]
    raise InputError(f"{value!r} in column {cells.name!r}, row {cells.index[first]}, {complaint}.")
