"""The names of columns that say when. This module stays light, for the QGIS plugin."""

from collections.abc import Iterable

from .._tables.names import DATE_PARTS, columns_behind, split_words

_TIME_WORDS = {"date", "dates", "datum", "fecha", "datetime", "timestamp", "dt", "time"}
_TIME_PARTS = {*DATE_PARTS, "day", "minute", "second"}
_OF_EVENTS = {
    "event", "incident", "offense", "offence", "crime", "crash", "accident", "collision", "call",
    "occurred", "occurrence", "occ", "report", "reported", "onset", "visit", "observed",
    "observation", "of", "on", "local", "utc",
}  # fmt: skip


def is_time_name(name: object) -> bool:
    """
    >>> [is_time_name(name) for name in ("eventDate", "YEAR", "year_built")]
    [True, True, False]
    """
    words = split_words(name)
    return bool(_TIME_WORDS.intersection(words)) or " ".join(words) in _TIME_PARTS


def event_date_columns(columns: Iterable[str]) -> list[str]:
    """Those that plainly give the day of each event: one of dates, or year, month and day.

    >>> [event_date_columns(names) for names in (["CRASH_DATE", "edit_date"], ["date_planted"])]
    [['CRASH_DATE'], []]
    """
    columns = list(columns)
    words = {name: set(split_words(name)) for name in columns}
    plain = [
        name
        for name, own in words.items()
        if own & _TIME_WORDS - {"time"} and own <= _TIME_WORDS | _OF_EVENTS
    ]
    plain = plain or [name for name, own in words.items() if own == {"time"}]
    return columns_behind("date", columns)[:3] or plain * (len(plain) == 1)
