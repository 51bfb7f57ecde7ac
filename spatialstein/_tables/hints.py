"""What the user says of a table: where its coordinates are, and which rows and columns count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .conditions import Condition
from .layer import Layer
from .names import column_names

# Keys in a frame's `attrs`, by which `read_points` passes on what it was told.
SELECTED_BY, DATE_ORDER, DATED = "selected_by", "date_order", "dated"


@dataclass(frozen=True, kw_only=True)
class Hints:
    crs: Any = None
    x: str | None = None
    y: str | None = None
    columns: tuple[str, ...] = ()
    """Names that mark the header of a table with no coordinates."""
    where: tuple[Condition, ...] = ()
    date_order: str | None = None
    weight: str | None = None
    by: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    last: str | None = None
    """A length of time, such as "28d", that ends with the latest record."""
    may_lack_time: bool = False
    """Whether `time` and `last` are passed over in a layer that has no dates, as controls may."""
    names_period: bool = True
    """Whether a note names it. A job that asks for the dates has its own words."""
    dated: Mapping[str, Any] = field(default_factory=dict)
    """What `read_points` found of the period."""
    timeline: Any = None
    """The `Timeline`, once it is settled for all the rows."""
    carried: tuple[str, ...] = ()
    """Other columns that the job needs."""
    spare: Callable[[str], bool] | None = None
    """Which other columns to read, if the file has them."""
    selected_by: tuple[str, ...] = ()
    """The columns by which the rows were chosen already."""
    join: Any = None
    """For a table of zones, the polygons that its rows belong to."""
    on: str | Sequence[str] | None = None
    """The column of the keys, or the table's and the polygons'."""

    @property
    def kept(self) -> list[str]:
        """The columns that the user names, which a chunk needs beside its coordinates."""
        named = (self.weight, self.by, None if self.may_lack_time else self.time, self.carried)
        selected = [condition.column for condition in self.where if not condition.optional]
        return [*(name for names in named for name in column_names(names)), *selected]


@dataclass(frozen=True)
class HintedFrame(Hints):
    """A table in memory with its hints, as QGIS gives one."""

    frame: pd.DataFrame
    name: str = ""
    """The layer's, where two are compared."""


def hints_in(data: Any) -> Hints:
    """Those that come with any accepted input."""
    if isinstance(data, Hints):
        return data
    data = data.frame if isinstance(data, Layer) else data
    attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
    selected_by, dated = tuple(attrs.get(SELECTED_BY, ())), attrs.get(DATED, {})
    return Hints(date_order=attrs.get(DATE_ORDER), selected_by=selected_by, dated=dated)


def with_hints(frame: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """The frame, which then remembers what a later job would otherwise have to be told again."""
    selected = [*hints.selected_by, *(condition.column for condition in hints.where)]
    told = {
        key: value
        for key, value in [(SELECTED_BY, selected), (DATE_ORDER, hints.date_order)]
        if value
    }
    if told:
        frame = frame.copy(deep=False)
        frame.attrs = {**frame.attrs, **told}
    return frame
