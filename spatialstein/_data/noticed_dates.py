"""The period of points whose dates nobody named. It is only told: no row is left out for it."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from operator import add

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from .._tables.dates import get_date_cells, parse_dates
from .._tables.hints import Hints
from .._tables.names import split_words
from .._tables.roles import FIRST, POINTS, SECOND, Role
from .._tables.time_names import event_date_columns
from .._utils.arrays import sample_indices
from .._utils.mergeable import Mergeable
from .._utils.notes import InputError, Notes
from .calendar import DAY
from .dating import note_period
from .timeline import DateTally, Timeline

_NEARLY_ALL = 0.95
_FEWEST_YEARS = 2  # a census of trees may well take one, and its trees are not "a year"


@dataclass(frozen=True)
class NoticedDates(Mergeable):
    n_rows: int = 0
    tallies: list[DateTally] = field(default_factory=list)

    @classmethod
    def of(cls, frame: pd.DataFrame, hints: Hints, role: Role) -> "NoticedDates":
        names = event_date_columns(frame)
        is_wanted = (
            hints.timeline is None and hints.names_period and role in (POINTS, FIRST, SECOND)
        )
        if not (is_wanted and names and frame.columns.is_unique):
            return cls()
        if split_words(names[0]) == ["time"] and not _are_timestamps(frame[names[0]]):
            return cls(len(frame))
        # Dates that cannot be read do no harm here. The result then names no period.
        with suppress(InputError, TypeError):
            n_rows = pd.DataFrame({name: _days(frame[name]) for name in names}).value_counts()
            cells = get_date_cells(n_rows.index.to_frame(index=False), names, "time", role)
            days = parse_dates(cells, hints.date_order, role)
            return cls(len(frame), [DateTally.of(days, days.known, n_rows.to_numpy())])
        return cls(len(frame))

    def tell(self, hints: Hints, role: Role, notes: Notes) -> None:
        if not self.tallies:
            return
        total, no_bounds = reduce(add, self.tallies), np.array([], DAY)
        found = Timeline.find("date", total, no_bounds, is_needed=False, keeps_far=False)
        if found is not None and found.counts.sum() >= _NEARLY_ALL * self.n_rows:
            years = found.years if (found.years or 0) >= _FEWEST_YEARS else None
            note_period(found, years, hints, role, notes)


def _are_timestamps(cells: pd.Series) -> bool:
    """A column that is only called "time" may hold durations, or times of day on a made-up date."""
    days = cells.dropna()
    days = days.iloc[sample_indices(len(days), 100)].astype(str).str[:10]
    return bool(days.str.fullmatch(r"\d{4}-\d\d-\d\d").all() and days.nunique() > 1)


def _days(cells: pd.Series) -> pd.Series:
    """Without the time of day where that is quickly done, so that few are left to be read."""
    if cells.dtype.kind == "M":
        return cells.dt.tz_localize(None).dt.floor("D").reset_index(drop=True)
    if pd.api.types.infer_dtype(cells) != "string":
        return cells.reset_index(drop=True)
    texts = pa.array(cells, from_pandas=True)
    has_time = compute.equal(compute.utf8_slice_codeunits(texts, 13, 14), ":")
    days = compute.if_else(has_time, compute.utf8_slice_codeunits(texts, 0, 10), texts)
    return days.dictionary_encode().to_pandas()
