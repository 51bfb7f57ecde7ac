"""The order in which people expect groups."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip
WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_SEASONS = "Spring", "Summer", "Autumn", "Fall", "Winter"


def natural_order(groups: Iterable[Any]) -> list[int]:
    """Their positions: months and weekdays by the calendar, and numbers within text by size.

    Blanks go last.

    >>> natural_order(["Feb", "Jan", "Mar"]), natural_order(["week 10", "week 9"])
    ([1, 0, 2], [1, 0])
    """
    rows = [group if isinstance(group, tuple) else (group,) for group in groups]
    keys = list(zip(*map(_ranks, zip(*rows, strict=True)), strict=True))
    return sorted(range(len(rows)), key=keys.__getitem__)


def name_groups(values: pd.Series, by: Any) -> dict[int, str]:
    """What to call each group, by its position, in their natural order.

    >>> name_groups(pd.Series([7, 1], name="weekday"), "date:weekday")
    {1: 'Monday', 0: 'Sunday'}
    """
    asked = set(re.findall(r":(\w+)", str(by).casefold()))
    columns = values.name if isinstance(values.name, tuple) else (values.name,)

    def name(column: Any, value: Any) -> str:
        if pd.isna(value):
            return "(blank)"
        text = str(value).removesuffix(" 00:00:00")
        text = text.removesuffix(".0") if isinstance(value, float) else text
        if text.isdigit() and column in asked & {"month", "weekday"}:
            return (MONTHS if column == "month" else WEEKDAYS)[int(text) - 1]
        is_bare = text in ("True", "False") or (text.isdigit() and len(text) < 4)
        return f"{column} {text}" if is_bare else text

    groups = [group if len(columns) > 1 else (group,) for group in values]
    return {n: ", ".join(map(name, columns, groups[n])) for n in natural_order(groups)}


def _ranks(values: tuple[Any, ...]) -> list[int]:
    known = list(dict.fromkeys(value for value in values if not pd.isna(value)))
    if all(isinstance(value, str) for value in known):
        known = _in_calendar(known) or sorted(known, key=_with_numbers)
    elif not any(isinstance(value, str) for value in known):
        known = sorted(known)
    rank = {value: place for place, value in enumerate(known)}
    return [len(known) if pd.isna(value) else rank[value] for value in values]


def _in_calendar(texts: list[str]) -> list[str]:
    """Nothing, unless all are names of one kind, in full or cut short, with or without a year."""
    parts = [re.fullmatch(r"(\d{4})?\W*([a-z]{3,})\W*(\d{4})?", text.casefold()) for text in texts]
    for names in MONTHS, WEEKDAYS, _SEASONS:
        keys = {
            text: (found[1] or found[3] or "", place)
            for text, found in zip(texts, parts, strict=True)
            for place, name in enumerate(names)
            if found and name.casefold().startswith(found[2])
        }
        if len(keys) == len(texts):
            return sorted(texts, key=keys.__getitem__)
    return []


def _with_numbers(text: str) -> list[Any]:
    parts = re.split(r"(\d{1,18})", re.sub(r"(?i)^(<|under )\s*", "0 ", text).casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
