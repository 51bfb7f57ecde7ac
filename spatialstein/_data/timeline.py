"""The days that a layer covers, worked out from a tally of its dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._tables.dates import Spans
from .._utils.arrays import Floats, Integers, Mask
from .calendar import DAY, days_of, is_placeholder, usual_days, usual_wait, word_dates

_HOURS = 24
_MOST_RUNS, _FEWEST = 3, 10
_SUMS = {"n": "sum", "chosen": "sum", "hour": "max"}
_THIN, _LONG_TAIL = 0.1, 28
_YEAR, _THIN_YEAR = 365.25, 0.25


@dataclass(frozen=True)
class DateTally:
    """Rows by their first and last day. Tallies add up over chunks."""

    table: pd.DataFrame
    """For each: the rows, those `chosen` by the conditions on time, and their latest hour."""
    hours: Integers
    """The rows in each hour of the day."""

    @classmethod
    def of(cls, time: Spans, chosen: Mask, n_rows: Integers | None = None) -> "DateTally":
        """`n_rows` are those that each date stands for, if not one."""
        n = 1 if n_rows is None else n_rows[time.known]
        chosen, time = chosen[time.known], time.take(time.known)
        first, last = (days.astype(np.int64) for days in days_of(time))
        hour = (time.end - 1).astype("datetime64[h]").astype(np.int64) % _HOURS
        rows = {"first": first, "last": last, "n": n, "chosen": n * chosen, "hour": hour}
        table = pd.DataFrame(rows).groupby(["first", "last"]).agg(_SUMS)
        return cls(table, np.bincount(hour, minlength=_HOURS))

    def __add__(self, other: "DateTally") -> "DateTally":
        table = pd.concat([self.table, other.table]).groupby(["first", "last"]).agg(_SUMS)
        return DateTally(table, self.hours + other.hours)


@dataclass(frozen=True)
class Timeline:
    """A layer's column of dates, and the days in which its records could have fallen."""

    column: str | Sequence[str]
    is_needed: bool
    """Whether it was asked for, so that rows with no date are left out."""
    days: np.ndarray
    """In order. They need not follow one another."""
    counts: pd.Series
    """The records that start on each day, by its number. Far ones are not among them."""
    step: int
    """The days that a date usually stands for."""
    lacking: float = 0.0
    """The share of the last day's records that were still to come, as in an export at noon."""
    is_vague: bool = False
    """Whether only a handful of records tell where it begins and ends."""
    is_cut: bool = False
    """Whether the rows outside `days` are still to be dropped."""

    @classmethod
    def find(
        cls, column: str | Sequence[str], tally: DateTally, bounds: np.ndarray, *,
        is_needed: bool, keeps_far: bool,
    ) -> "Timeline | None":  # fmt: skip
        """`bounds` are first days at which the user may have cut. None if no row has a date."""
        table = tally.table.reset_index()
        if not table["chosen"].any():
            return None
        n_split = table["chosen"].between(1, table["n"] - 1).sum()
        if n_split > 2 + np.count_nonzero(table["chosen"]) / 20:  # a year of birth, say
            table["chosen"] = table["n"]
        counts = _usual(table, "chosen", keeps_far=keeps_far)
        is_chosen = table["first"].isin(counts.index) & (table["chosen"] > 0)
        is_other = table["first"].isin(_usual(table, "n").index) & (table["chosen"] == 0)
        # A bare year among days says nothing of where the records end.
        lengths = table["last"] - table["first"] + 1
        by_length = table["chosen"][is_chosen].groupby(lengths[is_chosen]).sum().cumsum()
        step = int(by_length.index[by_length.searchsorted(by_length.iloc[-1] / 2)])
        is_fine = lengths <= 1.15 * step
        chosen, others = (_days_in(table[rows & is_fine]) for rows in (is_chosen, is_other))
        days = _covered(chosen, np.setdiff1d(others, chosen), bounds)
        at_end = table["last"] == days[-1].astype(int)
        later = tally.hours[table["hour"][at_end].max() + 1 :].sum() if at_end.any() else 0
        is_short = later > 4 * (len(chosen) + len(others))  # a usual day has more than 4 so late
        lacking, is_vague = (
            is_short * later / tally.hours.sum(),
            table["n"].sum() < _FEWEST and step == 1,
        )
        return cls(column, is_needed, days, counts, step, float(lacking), bool(is_vague))

    @property
    def duration(self) -> float:
        """In days."""
        return len(self.days) - self.lacking

    @property
    def years(self) -> float | None:
        """Its length, if that is a year or more, and no year lacks most of its records."""
        years, day = self.duration / _YEAR, self.counts.index.to_numpy()
        if years < 0.99 or len(runs_of(self.days)) > 1:
            return None
        edges = np.linspace(0, len(self.days), round(years) + 1) + self.days[0].astype(int)
        each, _ = np.histogram(day + self.step / 2, edges, weights=self.counts.to_numpy())
        if each.min() < _THIN_YEAR * each.mean():
            return None
        return round(years) if abs(years - round(years)) < 0.005 else years

    def within(self, days: np.ndarray) -> "Timeline":
        """With only these of its days."""
        lacking = self.lacking * (days[-1] == self.days[-1])
        return replace(self, days=days, lacking=lacking, is_cut=True)

    def without_stragglers(self) -> "Timeline":
        """With the thin ends taken as far out: a few late reports of the years before, say."""
        day, n = self.counts.index.to_numpy(), self.counts.to_numpy()
        first, last = _dense_start(day, n), len(n) - 1 - _dense_start(-day[::-1], n[::-1])
        number = self.days.astype(int)
        kept = ((number >= day[first]) | (first == 0)) & (
            (number < day[last] + self.step) | (last == len(n) - 1)
        )
        trimmed = self.within(self.days[kept]) if kept.any() and not kept.all() else self
        return replace(trimmed, counts=self.counts.iloc[first : last + 1])

    def holds(self, time: Spans) -> tuple[Mask, Mask]:
        """Which dates lie wholly within its days, and which do at least in part."""
        first, last = days_of(time)
        n_days = np.searchsorted(self.days, last, "right") - np.searchsorted(self.days, first)
        return time.known & (n_days > (last - first).astype(int)), time.known & (n_days > 0)

    def __str__(self) -> str:
        return word_days(self.days)


def runs_of(days: np.ndarray) -> np.ndarray:
    """The first and the last of each run of days."""
    breaks = np.flatnonzero(np.diff(days).astype(int) > 1)
    return np.column_stack([days[np.append(0, breaks + 1)], days[np.append(breaks, -1)]])


def word_days(days: np.ndarray) -> str:
    """
    >>> word_days(np.array(["2019-07-04", "2019-07-05", "2020-07-04"], DAY))
    '4 to 5 July 2019 and 4 July 2020'
    """
    if len(runs := runs_of(days)) > _MOST_RUNS:
        return f"{len(days):,} days in {word_dates(days[0], days[-1])}"
    return " and ".join(word_dates(*run) for run in runs)


def day_of_year(days: np.ndarray) -> Integers:
    """From 0 to 364, with 29 February as the day before it."""
    years = days.astype("datetime64[Y]")
    number = (days - years.astype(DAY)).astype(int)
    is_leap = ((years + 1).astype(DAY) - years.astype(DAY)).astype(int) == 366
    return number - (is_leap & (number >= 59))


def usual_share(days: np.ndarray, counts: Floats, among: np.ndarray) -> float:
    """The share of the records that fall at the same times of year as the days `among`."""
    return float(counts[np.isin(day_of_year(days), day_of_year(among))].sum() / counts.sum())


def _usual(table: pd.DataFrame, name: str, *, keeps_far: bool = False) -> pd.Series:
    counts = table.groupby("first")[name].sum()
    counts = counts[counts > 0]
    days = counts.index.to_numpy().astype(DAY)
    return counts[~is_placeholder(days) if keeps_far else usual_days(days, counts.to_numpy())]


def _days_in(table: pd.DataFrame) -> np.ndarray:
    lengths = (table["last"] - table["first"] + 1).to_numpy()
    later = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    return np.unique(np.repeat(table["first"].to_numpy(), lengths) + later).astype(DAY)


def _covered(chosen: np.ndarray, others: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The chosen days, with the empty ones between them, and those up to where they were cut."""
    every = np.union1d(chosen, others)
    wait = np.timedelta64(int(usual_wait(every, every)) + 1, "D")
    places = np.searchsorted(every, chosen)
    breaks = np.flatnonzero(np.diff(places) > 1)
    beside, runs = np.concatenate([every[:1] - wait, every, every[-1:] + wait]), []
    for first, last in zip(
        places[np.append(0, breaks + 1)], places[np.append(breaks, -1)], strict=True
    ):
        start = _cut(every[first], beside[first] + 1, bounds)
        runs.append(np.arange(start, _cut(every[last] + 1, beside[last + 2], bounds)))
    return np.concatenate(runs)


def _cut(near: np.datetime64, far: np.datetime64, bounds: np.ndarray) -> np.datetime64:
    """Where between two days a period begins or ends: at a bound, a new year or a new month."""
    days = np.arange(min(near, far), max(near, far) + 1)
    starts = (days[days == days.astype(f"datetime64[{unit}]")] for unit in "YM")
    found = next(own for own in (np.intersect1d(days, bounds), *starts, [near]) if len(own))
    return min(found, key=lambda day: abs(day - near))


def _dense_start(day: Integers, n: Integers) -> int:
    """The first day after a long tail that has under 1% of the records, and is thin."""
    before = np.cumsum(n) - n
    low, high = np.searchsorted(before, [n.sum() // 100, n.sum() - n.sum() // 100], "right") - 1
    rate = n.sum() / (day[high] - day[low] + 1)
    start = int(np.argmin((before - _THIN * rate * (day - day[0]))[: low + 1]))
    return start if day[start] - day[0] > _LONG_TAIL else 0
