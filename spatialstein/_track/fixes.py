"""Each animal's fixes in the order of their times, and what is wrong with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._data.calendar import word_dates
from .._data.points import Points
from .._data.strays import find_outermost
from .._tables.groups import get_groups, group_columns, note_similar_groups
from .._tables.names import column_names, split_words
from .._tables.roles import POINTS
from .._tables.rows import RowList
from .._utils.arrays import Floats, Integers, group_members, present
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Advice, InputError, Notes, Option

_FEWEST_TIMES = 10
_WORDS_FOR_ANIMALS = {"animal", "individual", "tag", "collar", "device", "deployment", "bird"}
_ONE_SPOT = 0.03  # of the distance to the farthest fix
_THINNEST = 1e-4  # a range's width over its length


class NoRangeError(InputError):
    """One animal's fixes give no range. Among many animals, the others go on."""


@dataclass(frozen=True)
class Track:
    times: np.ndarray
    """In order, and in UTC where a zone is given."""
    xy: Floats
    """In the plane."""

    @property
    def seconds(self) -> Floats:
        return (self.times - self.times[0]) / np.timedelta64(1, "s")

    def check(self, notes: Notes) -> None:
        """Refuse what is too short or too thin to have a range, or is not of one animal."""
        if (n := len(np.unique(self.times))) < _FEWEST_TIMES:
            raise NoRangeError(
                f"The points have {pluralize(n, 'different time')}, and a home range needs at "
                f"least {_FEWEST_TIMES}. Give a longer track, or a {Option('time')} with the hour."
            )
        least, most = np.linalg.eigvalsh(np.cov((self.xy - self.xy[0]).T))
        if least <= _THINNEST**2 * most:
            raise NoRangeError(
                "The points lie at one spot or along one straight line, so they have no area. "
                "Check their coordinates."
            )
        tied = np.diff(self.times) == np.timedelta64(0)
        apart = tied & ((np.diff(self.xy, axis=0) ** 2).sum(axis=1) > (least + most) / 4)
        if apart.mean() < 0.1:
            return
        if (self.times != self.times.astype("datetime64[D]")).any():
            raise NoRangeError(
                f"{apart.sum():,} points are far from another of the same time, so they are not of "
                f"one animal. Give {Option('by')}, the column that names the animal."
            )
        notes.warn(
            "days-only",
            "Many fixes share a day and have no hour, so each day counts as one fix at most. ",
            Advice("Give a {time} with the hour or, if they are of several animals, give {by}."),
        )

    def note_standstill(self, weights: Floats, notes: Notes) -> None:
        """A collar that has fallen off goes on giving fixes."""
        away = np.hypot(*(self.xy - np.median(self.xy[-_FEWEST_TIMES:], axis=0)).T)
        first = np.flatnonzero(away > _ONE_SPOT * away.max())[-1] + 1
        if len(away) - first >= _FEWEST_TIMES and weights[first:].sum() > 0.1:
            day = self.times[first]
            notes.warn(
                "standstill",
                f"From {word_dates(day, day)} on, the fixes stay at one spot, which makes the "
                "range small. If the collar fell off or the animal died, leave them out.",
            )


def split_animals(
    points: Points, by: str | Sequence[str] | None, date_order: str | None, notes: Notes
) -> tuple[pd.Series | None, list[Integers]]:
    """The animals' names, and each one's points. Those with no name are left out."""
    if not column_names(by) or not len(points):
        return None, [np.arange(len(points))]
    codes, names = get_groups(points.layer.frame, by or (), POINTS, date_order)
    codes, blank = codes[points.rows], group_columns(names).isna().any(axis=1).to_numpy()
    if rows := RowList.at(points.layer.index, points.rows[blank[codes]]):
        lack = f"no value in {' or '.join(map(repr, column_names(by)))}"
        notes.left_out(
            "blank-group", f"Left out: {pluralize(rows.n, 'point')} with {lack} ({rows})."
        )
    if blank.all():
        raise InputError(f"No point has a value in {Option('by', by)}. Group by another column.")
    note_similar_groups(names, notes)
    members = group_members(codes, len(names))
    return names[~blank].reset_index(drop=True), [members[i] for i in np.flatnonzero(~blank)]


def without_strays(points: Points, own: Integers, notes: Notes) -> Integers:
    """A failed fix, as at (0, 0), would make the range many times too large."""
    if len(own) < _FEWEST_TIMES:
        return own
    (outermost,) = find_outermost(points.take(own), [np.arange(len(own))])
    outermost = outermost.sifted()
    is_far = np.isin(points.x[own] + 1j * points.y[own], outermost.xy[outermost.strays()] @ [1, 1j])
    if rows := RowList.at(points.layer.index, points.rows[own[is_far]]):
        notes.left_out(
            "stray-points",
            f"Left out: {pluralize(rows.n, 'point')} farther from the rest of the track than it is "
            f"wide ({rows}). Check their coordinates.",
        )
    return own[~is_far]


def in_order(points: Points, xy: Floats, own: Integers) -> Track:
    time = present(points.time).take(own)
    times = time.start - (60 * np.nan_to_num(time.offset)).astype("timedelta64[s]")
    order = np.lexsort((*xy[own].T, times))
    return Track(times[order], xy[own[order]])


def _naming_columns(points: Points) -> Iterator[tuple[str, pd.Series]]:
    """Those that seem to name animals."""
    for name, cells in points.layer.frame.items():
        words = split_words(name)
        if words in (["id"], ["name"]) or (
            _WORDS_FOR_ANIMALS.intersection(words)
            and (len(words) == 1 or words[-1] in ("id", "identifier", "name"))
        ):
            yield name, cells.iloc[points.rows]


def name_animal(points: Points) -> str:
    """Such as "id 2005", if a column says whose all the fixes are."""
    named = (
        f"{name} {cells.iloc[0]}"
        for name, cells in _naming_columns(points)
        if len(cells) and cells.notna().all() and cells.astype(str).nunique() == 1
    )
    return next(named, "")


def note_several_animals(points: Points, animals: list[Integers], notes: Notes) -> None:
    """Warn of a column that seems to name animals, and has several in one track."""
    for name, cells in _naming_columns(points):
        for own in animals:
            found = cells.iloc[own].dropna().astype(str).unique()
            if 1 < len(found) <= len(own) / _FEWEST_TIMES:
                notes.warn(
                    "several-animals",
                    f"Fixes with several values of {name!r} ({format_list(found, 3)}) were taken "
                    "for one animal's. If they are of several, give ",
                    Option("by", name),
                    ".",
                )
                return
