"""Reading rows by their dates: which column has them, which rows are left out, and the period."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._tables.dates import (
    Spans,
    any_order,
    check_any_read,
    get_date_cells,
    holds_dates,
    parse_dates,
)
from .._tables.hints import DATED, Hints
from .._tables.layer import Layer
from .._tables.names import (
    column_names,
    columns_behind,
    split_date_part,
    split_names,
)
from .._tables.roles import POINTS, ZONES, Role
from .._tables.rows import RowList
from .._tables.selection import AnyHints, select_rows
from .._tables.time_names import is_time_name
from .._utils.formatting import format_list, pluralize
from .._utils.mergeable import Mergeable
from .._utils.notes import InputError, Notes, Option, PeriodNote
from .calendar import DAY, Length, note_far
from .partial import note_partial
from .timeline import DateTally, Timeline, runs_of

Tally = Callable[[Callable[[Layer], DateTally]], DateTally]
"""From the way to tally a chunk, to the sum over all chunks."""


def with_timeline(
    hints: AnyHints, first: Layer, role: Role, tally: Tally | None = None
) -> AnyHints:
    """With the period settled once for all rows, if the hints are about dates.

    Without `tally`, the `first` rows are all that there are.
    """
    length = None if hints.last is None else Length.parse(hints.last, "last")
    frame = first.frame
    if hints.may_lack_time and not _has_time(frame, hints.time):
        return replace(hints, time=None, last=None)
    grouped = [(name, part) for name, part in _groupings(frame, hints) if part]
    is_needed = hints.time is not None or length is not None
    column = hints.time or next(_implied(frame, hints, role), None)
    if column is None and length is not None:
        column = only_date(frame, role)
    if column is None:
        return hints
    try:
        timeline = find_timeline(
            column, hints, first, role, tally, is_needed=is_needed,
            keeps_far=not (is_needed or grouped),
        )  # fmt: skip
    except InputError:
        if is_needed:
            raise
        return hints  # the years of dates can be plain where their days and months are not
    if timeline is not None and length is not None:
        timeline = last_of(timeline, length, hints.last)
    return replace(hints, timeline=timeline)


def find_timeline(
    column: str | Sequence[str], hints: Hints, first: Layer, role: Role, tally: Tally | None, *,
    is_needed: bool = True, keeps_far: bool = False,
) -> Timeline | None:  # fmt: skip
    """From all the rows that meet the conditions on time, so that a rare kind has the same."""
    on_time = tuple(c for c in hints.where if is_about_time(c.column, column, first.frame))
    count = _Counter(column, Hints(where=on_time, date_order=hints.date_order), role)
    total = count(first) if tally is None else tally(count)
    if is_needed and not len(total.table):
        check_any_read(get_date_cells(first.frame, column, "time", role), np.zeros(1, bool))
    typed = pd.Series([condition.value for condition in on_time], dtype=object)
    spans = parse_dates(typed, hints.date_order or any_order(typed), role)
    runs = np.array(hints.dated.get("runs", ()), DAY).reshape(-1, 2)
    bounds = np.concatenate(
        [spans.start.astype(DAY), spans.end.astype(DAY), runs[:, 0], runs[:, 1] + 1]
    )
    timeline = Timeline.find(column, total, bounds, is_needed=is_needed, keeps_far=keeps_far)
    is_as_read = hints.dated.get("n_rows") == total.hours.sum() and hints.dated["column"] == list(
        column_names(column)
    )
    if timeline is not None and is_as_read and not on_time:
        days = np.concatenate([np.arange(start, end + 1) for start, end in runs])
        if np.isin(timeline.counts.index.to_numpy().astype(DAY), days).all():
            return replace(timeline, days=days, lacking=hints.dated["lacking"], is_vague=False)
    return timeline


def last_of(timeline: Timeline, length: Length, given: Any) -> Timeline:
    """The days that end with that of the latest record."""
    if length.days < 0.9 * timeline.step:
        raise InputError(
            f"{Option('last', given)} is finer than the dates, most of which stand for "
            f"{timeline.step:,} days. Give a longer time."
        )
    days, latest = timeline.days, timeline.counts.index.to_numpy().astype(DAY)
    if timeline.step == 1:  # longer dates end where the days do
        days = days[days <= latest[latest <= days[-1]][-1]]
    return timeline.within(days[days >= length.shift(days[-1] + 1, -1)])


def is_about_time(name: str, column: str | Sequence[str], frame: pd.DataFrame) -> bool:
    """Whether a condition on it chooses ranges of dates. One on the hour does not."""
    own = columns_behind(split_names(column_names(column)[0], frame)[0], frame)
    return name.casefold() in ("year", "month") or own[:1] == columns_behind(name, frame)[:1]


def date_columns(frame: pd.DataFrame) -> list[str]:
    """Those that are named like dates and hold them. One that is called "date" stands alone."""
    names = ["date"] if columns_behind("date", frame) else []
    names = names or [
        name for name in frame.select_dtypes(exclude="geometry") if is_time_name(name)
    ]
    return [name for name in names if _holds_dates(frame, name)]


def with_period(frame: pd.DataFrame, timeline: Timeline | None) -> pd.DataFrame:
    """The frame, which then remembers its period for as long as it keeps its rows."""
    if timeline is None:
        return frame
    frame = frame.copy(deep=False)
    frame.attrs = {**frame.attrs, DATED: {
        "column": list(column_names(timeline.column)), "n_rows": len(frame),
        "runs": runs_of(timeline.days).astype(str).tolist(), "lacking": float(timeline.lacking),
    }}  # fmt: skip
    return frame


@dataclass(frozen=True)
class Dropped(Mergeable):
    """The rows that were left out for their dates."""

    n_rows: int = 0
    n_kept: int = 0
    undated: RowList = field(default_factory=RowList)
    far: RowList = field(default_factory=RowList)
    far_days: tuple[Any, ...] = ()

    def tell(self, hints: Hints, role: Role, notes: Notes) -> None:
        if (timeline := hints.timeline) is None:
            return
        noun, of = ("point" if role.kind == "Point" else "row"), f" of the {role.name}"
        of *= role not in (POINTS, ZONES)
        if self.n_rows and not self.n_kept and hints.last is not None:
            raise InputError(
                f"None of the chosen rows{of} is of {timeline}, which are the last days of the "
                f"whole layer. Give a longer {Option('last')}, or dates in {role.hint('where')}."
            )
        if rows := self.undated:
            usable = "is readable and fine enough" if timeline.is_cut else "can be read"
            notes.left_out(
                "missing-dates",
                f"Left out: {pluralize(rows.n, noun)} with no date that {usable} in "
                f"{format_list(column_names(timeline.column))} ({rows}{of}). "
                "Write dates as 2019-12-31.",
            )
        if self.far:
            rest = timeline.counts.index[[0, -1]].to_numpy().astype(DAY)
            note_far(self.far, self.far_days[0], (rest[0], rest[1]), notes, noun)
        if not hints.names_period:
            return
        by = (part for name in column_names(hints.by) for part in str(name).split(","))
        lacks = note_partial(timeline, {split_date_part(name, ())[1] for name in by}, notes)
        note_period(timeline, timeline.years, hints, role, notes, lacks)


def note_period(
    timeline: Timeline, years: float | None, hints: Hints, role: Role, notes: Notes, lacks: str = ""
) -> None:
    if role in (POINTS, ZONES):
        note = PeriodNote("period", f"Records of {timeline}", f": {lacks}" * bool(lacks), ".")
        note.years = years if hints.by is None else None  # a group may be of a part of the time
    else:
        note = PeriodNote("other-period", f"The {role.name} are of {timeline}.")
    note.dates = str(timeline)
    notes.include([note])


def select_dates(
    layer: Layer, hints: Hints, role: Role, *, keeps_undated: bool = False
) -> tuple[Layer, Spans | None, Dropped]:
    """The rows of the period, and their dates.

    With `keeps_undated` the caller drops those, so that a blank row is told of as having no place.
    """
    if (timeline := hints.timeline) is None:
        return layer, None, Dropped()
    time = _read(layer, timeline.column, hints, role)
    days = time.start.astype(DAY)
    far = time.known & ~np.isin(days.astype(np.int64), timeline.counts.index)
    kept, undated = ~far, ~time.known & timeline.is_needed & (timeline.is_cut or not keeps_undated)
    if timeline.is_cut:
        wholly, partly = timeline.holds(time)
        kept, undated = kept & wholly, undated | (partly & ~wholly & ~far)
    kept &= ~undated
    no_date, far_out = (RowList.where(layer.index, rows) for rows in (undated, far))
    dropped = Dropped(layer.n_rows, int(kept.sum()), no_date, far_out, tuple(days[far][:1]))
    if kept.all():
        return layer, time, dropped
    return layer.take(np.flatnonzero(kept)), time.take(kept), dropped


@dataclass(frozen=True)
class _Counter:
    """A class, so that it can be sent to a cluster."""

    column: str | Sequence[str]
    hints: Hints
    role: Role

    def __call__(self, layer: Layer) -> DateTally:
        time = _read(layer, self.column, self.hints, self.role)
        numbered = Layer(layer.frame.set_axis(pd.RangeIndex(len(layer.frame))))
        chosen = np.zeros(len(layer.frame), bool)
        chosen[select_rows(numbered, self.hints, self.role)[0].index] = True
        return DateTally.of(time, chosen)


def _read(layer: Layer, column: str | Sequence[str], hints: Hints, role: Role) -> Spans:
    return parse_dates(get_date_cells(layer.frame, column, "time", role), hints.date_order, role)


def _groupings(frame: pd.DataFrame, hints: Hints) -> list[tuple[str, str | None]]:
    names = (part for name in column_names(hints.by) for part in split_names(name, frame))
    return [split_date_part(name, frame) for name in names]


def _implied(frame: pd.DataFrame, hints: Hints, role: Role) -> Iterator[Any]:
    """The columns of dates that points are grouped or chosen by, or were read by."""
    if role.kind != "Point" and hints.last is None:
        return
    yield from (name for name, part in _groupings(frame, hints) if part)
    if (read_by := hints.dated.get("column")) and _has_time(frame, read_by):
        yield read_by
    named = [*(condition.column for condition in hints.where), *filter(is_time_name, hints.carried)]
    yield from (name for name in named if _holds_dates(frame, name))


def _holds_dates(frame: pd.DataFrame, name: str) -> bool:
    behind = columns_behind(name, frame.iloc[:0].select_dtypes(exclude="geometry"))
    if len(behind) != 1:
        return bool(behind)  # year, month and day
    return isinstance(cells := frame[behind[0]], pd.Series) and holds_dates(cells)


def _has_time(frame: pd.DataFrame, time: str | Sequence[str] | None) -> bool:
    if time is None:
        return bool(date_columns(frame))
    names = (part for name in column_names(time) for part in split_names(name, frame))
    return all(columns_behind(name, frame) for name in names)


def only_date(frame: pd.DataFrame, role: Role, asker: str = "") -> str:
    if len(found := date_columns(frame)) != 1:
        some = f", which may be {format_list(found)}" * bool(found)
        raise InputError(
            f"{asker or Option('last')} needs {Option('time')}, the column of the {role.name} "
            f"that has their dates{some}."
        )
    return found[0]
