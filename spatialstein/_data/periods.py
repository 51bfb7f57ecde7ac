"""Two layers of points, from an earlier and a later period, that are counted in the same places."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._tables.hints import hints_in
from .._tables.layer import Layer
from .._tables.roles import FIRST, SECOND, Role
from .._tables.time_names import is_time_name
from .._utils.arrays import Done, Progress, sub_progress
from .._utils.formatting import pluralize
from .._utils.notes import Advice, InputError, Note, Notes, Option
from .._utils.validation import check_choice, check_positive
from .calendar import Length
from .chunks import PointChunks, open_points
from .dating import find_timeline, last_of, only_date
from .period_names import name_periods
from .points import Points
from .seasons import Comparison, compare_periods, year_before
from .timeline import Timeline
from .window import common_crs

_FEWEST_DATES, _SHORTEST, _SAME_LENGTH = 10, 7, 0.02


@dataclass(frozen=True)
class Periods:
    """The points of both, each ready to be gone through in chunks."""

    first: PointChunks
    second: PointChunks
    notes: Notes
    comparison: Comparison
    names: tuple[str, str]
    """What to call the two, in a figure or a sentence."""

    @property
    def head(self) -> Points:
        """The first few points of a period that has a CRS, if either has."""
        return self._heads[0]

    def check_crs(self, polygons: Layer, role: Role) -> None:
        """That the other period's points can be set beside the polygons too."""
        common_crs(self._heads[1], polygons, role, self.notes)

    def count(
        self, count: Callable[[PointChunks, Notes, Progress], Done], progress: Progress
    ) -> tuple[Done, Done]:
        """Each note that the counting makes says which period it is about."""

        def counted(chunks: PointChunks, start: float, end: float) -> Done:
            own, name = Notes(quiet=True), f"{chunks.head.role.name.capitalize()}: "
            found = count(chunks, own, sub_progress(progress, start, end))
            self.notes.include(Note(note.code, name, note, warning=note.warning) for note in own)
            return found

        middle = self.first.n_rows / (self.first.n_rows + self.second.n_rows or 1)
        return counted(self.first, 0, middle), counted(self.second, middle, 1)

    @property
    def _heads(self) -> list[Points]:
        return sorted([self.first.head, self.second.head], key=lambda head: head.crs is None)


@contextmanager
def open_periods(
    first: Any, second: Any, notes: Notes, *, durations: Any, time: str | Sequence[str] | None,
    last: str | None, season: str,
) -> Iterator[Periods]:  # fmt: skip
    """As `open_points`, for the two layers. Where they have dates, those give the durations."""
    durations = None if durations is None else _check_durations(durations)
    check_choice("season", season, ("match", "ignore"))
    last = hints_in(second).last if last is None else last
    length = None if last is None else Length.parse(last, "last")
    needs: dict[str, Any] = {
        "time": time,
        "last": None,
        "spare": is_time_name,
        "names_period": False,
    }
    with (
        open_points(first, notes, role=FIRST, **needs) as before,
        open_points(second, notes, role=SECOND, **needs) as after,
    ):
        is_asked = last is not None or all(map(_is_chosen_by_time, (before, after)))
        lines = [_timeline(chunks, is_needed=last is not None) for chunks in (before, after)]
        one, other = (line and replace(line, is_needed=True) for line in lines)
        if one is None or other is None or not (is_asked or _are_periods(one, other)):
            before, after = (_named(chunks) for chunks in (before, after))
            names = name_periods(first, second, None)
            yield Periods(before, after, notes, Comparison(durations or (1.0, 1.0)), names)
            return
        if length is not None and last is not None:
            is_one_layer = before.hints.where == after.hints.where and one.counts.equals(
                other.counts
            )
            other = last_of(other, length, last)
            one = (
                year_before(one, other, length, last)
                if is_one_layer
                else last_of(one, length, last)
            )
        elif durations is None:
            one, other = (_checked(line).without_stragglers() for line in (one, other))
        *dated, comparison = compare_periods(one, other, durations, season, notes)
        if not is_asked and durations is None:
            _note_assumed(one, other, notes)
        before, after = (
            replace(chunks, hints=replace(chunks.hints, timeline=line))
            for chunks, line in zip((before, after), dated, strict=True)
        )
        names = name_periods(first, second, comparison.periods)
        yield Periods(before, after, notes, comparison, names)


def _is_chosen_by_time(chunks: PointChunks) -> bool:
    hints = chunks.hints
    names = [*hints.selected_by, *(condition.column for condition in hints.where)]
    return hints.timeline is not None or any(n.casefold() in ("year", "month") for n in names)


def _timeline(chunks: PointChunks, *, is_needed: bool) -> Timeline | None:
    """That of the dates which were named, or else of the one column that has any."""
    hints, rows, role = chunks.hints, chunks.first_rows, chunks.head.role
    if hints.timeline is not None and hints.timeline.is_needed:
        return hints.timeline
    try:
        column = hints.timeline.column if hints.timeline else only_date(rows.frame, role)
        return find_timeline(column, hints, rows, role, chunks.tally)
    except InputError:
        if is_needed:
            raise
        return None


def _named(chunks: PointChunks) -> PointChunks:
    """If only one has dates, a note names its period."""
    return replace(chunks, hints=replace(chunks.hints, names_period=True))


def _are_periods(first: Timeline, second: Timeline) -> bool:
    """Whether dates that nobody named are of two periods, and not of two kinds or two surveys."""
    shortest = min(len(first.days), len(second.days))
    is_enough = min(first.counts.sum(), second.counts.sum()) >= _FEWEST_DATES
    shared = np.intersect1d(first.days, second.days)
    return (
        is_enough
        and shortest >= _SHORTEST
        and len(shared) < max(len(first.days), len(second.days)) / 2
    )


def _checked(timeline: Timeline) -> Timeline:
    if timeline.is_vague:
        raise InputError(
            f"The dates of {pluralize(timeline.counts.sum(), 'record')} cannot tell how long their "
            f"period was. Give {Option('durations')}, or choose each period from the whole file "
            f"with {FIRST.hint('where')} and {SECOND.hint('where')}."
        )
    return timeline


def _note_assumed(first: Timeline, second: Timeline, notes: Notes) -> None:
    if abs(np.log(first.duration / second.duration)) > _SAME_LENGTH or notes.has("seasons-matched"):
        notes.warn(
            "assumed-durations",
            f"The points were taken as events, and their periods from {first.column!r}. ",
            Advice(
                "Give {time} to confirm that. If each layer is a whole survey, give "
                "{durations=(1, 1)} and {season='ignore'}."
            ),
        )


def _check_durations(durations: Any) -> tuple[float, float]:
    """The lengths of the periods, as two positive numbers."""
    if not isinstance(durations, Sequence | np.ndarray) or len(durations) != 2:
        raise InputError(
            f"{Option('durations', durations)} is not two numbers. Give the length of each period, "
            f"as in {Option('durations', (31, 28))}."
        )
    return check_positive("durations", durations[0]), check_positive("durations", durations[1])
