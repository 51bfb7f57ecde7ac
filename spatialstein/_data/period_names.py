"""What to call two sets of points that are compared."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .._io.source import Source, as_source
from .._tables.conditions import Condition
from .._tables.hints import HintedFrame, hints_in
from .._utils.formatting import shorten

UNNAMED = "the first layer", "the second layer"


def name_periods(first: Any, second: Any, dates: tuple[str, str] | None) -> tuple[str, str]:
    """By what tells them apart: their dates, their conditions, a column, or their files.

    >>> name_periods("in/2018.csv", "in/2019.csv", None)
    ('2018', '2019')
    """
    pairs = _candidates(as_source(first), as_source(second), dates)
    one, other = next((pair for pair in pairs if all(pair) and pair[0] != pair[1]), UNNAMED)
    short = shorten(" ".join(one.split()), 60), shorten(" ".join(other.split()), 60)
    return short if short[0] != short[1] else UNNAMED


def _candidates(first: Any, second: Any, dates: Any) -> Iterator[tuple[str, str]]:
    yield dates or ("", "")
    one, other = hints_in(first).where, hints_in(second).where
    if set(one) != set(other):
        yield _conditions(one, other), _conditions(other, one)
    frames = [own.frame if isinstance(own, HintedFrame) else own for own in (first, second)]
    if all(isinstance(frame, pd.DataFrame) and len(frame) > 1 for frame in frames):
        yield from _columns(*frames)
    if isinstance(first, HintedFrame) and isinstance(second, HintedFrame):
        yield first.name, second.name
    if isinstance(first, Source) and isinstance(second, Source):
        yield first.layer or "", second.layer or ""
        yield first.path.stem, second.path.stem
        yield first.path.parent.name, second.path.parent.name


def _conditions(own: tuple[Condition, ...], other: tuple[Condition, ...]) -> str:
    words = (
        _value(c.column, c.value) if c.operator == "=" else str(c) for c in own if c not in other
    )
    return ", ".join(words) or "all"


def _columns(first: pd.DataFrame, second: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The values of each column that has only one in each, first those that chose the rows."""
    chosen = hints_in(first).selected_by
    shared = [name for name in first.select_dtypes(exclude="geometry") if name in second]
    for name in sorted(shared, key=lambda name: name not in chosen):
        one, other = (_only_value(frame[name]) for frame in (first, second))
        if one and other:
            yield _value(name, one), _value(name, other)


def _only_value(cells: Any) -> str:
    # A glance at the first rows spares most columns the full pass.
    if cells.ndim > 1 or cells.iloc[:1].isna().any() or cells.iloc[:50].astype(str).nunique() > 1:
        return ""
    is_constant = pd.api.types.is_scalar(cells.iloc[0]) and cells.isin(cells.iloc[:1]).all()
    return str(cells.iloc[0]).removesuffix(" 00:00:00").removesuffix(".0") * bool(is_constant)


def _value(column: object, value: str) -> str:
    """A word or a year speaks for itself. A code or a yes needs its column."""
    is_plain = len(value) > 3 and value.casefold() not in ("true", "false")
    return value if is_plain else f"{column} {value}"
