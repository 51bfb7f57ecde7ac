"""Results that are tables: a frame that keeps its summary for as long as that holds."""

from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import geopandas as gpd
import pandas as pd

from .._io.style import LayerStyle
from .._utils.notes import InputError
from .explore import explore_layers
from .explore_frame import explore_frame
from .html import write_page
from .overlay import Over
from .result import Result

if TYPE_CHECKING:
    from folium import Map

_HASHED_AT_A_TIME = 250_000  # rows
_Table = TypeVar("_Table", bound="_WithSummary")


class _WithSummary:
    summary: Any = None
    """A frame that is made from this one, as by a filter, has none and acts as a plain frame."""
    _described: tuple[list[Any], int] = ([], 0)
    """The columns of numbers that the summary describes, and a checksum of them."""

    @property
    def plot(self) -> "_PlotAccessor":
        """The result's own figure. With other arguments than its own, a plain frame's."""
        return _PlotAccessor(self)

    def to_frame(self) -> pd.DataFrame:
        """Return the table alone, as a plain frame."""
        return self._plain(self).copy()

    def labelled(
        self: _Table,
        *,
        title: str | None = None,
        label: str | None = None,
        per: float | str | None = None,
        hide_below: int | None = None,
    ) -> _Table:
        """Return a copy that prints, draws and reports in your words, as a record's `labelled`."""
        summary = self._needed_summary()
        wording = summary._wording.updated(title, label, per, hide_below)
        hides = wording.hide_below != summary._wording.hide_below
        table = summary._without_small(wording.hide_below) if hides else self
        return _restore(table.to_frame(), table.summary._worded(wording), table._described)

    def write_report(
        self, path: str | PathLike[str], *, over: Over = None, overwrite: bool = False
    ) -> None:
        """Write one HTML page with the finding, the map, the places, the notes and the method."""
        write_page(partial(self._page, {}, over), Path(path), overwrite=overwrite)

    def explore(self, *args: Any, **kwargs: Any) -> "Map":
        """Draw the result's own interactive map or, given a column, that of GeoPandas."""
        summary = self._valid_summary()
        if isinstance(self, gpd.GeoDataFrame) and (summary is None or args or "column" in kwargs):
            return explore_frame(self, *args, **kwargs)
        summary = self._needed_summary()
        return explore_layers(summary._table_layers(self), summary._report(), **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name == "notes" and self.summary is not None and name not in self.columns:
            return self.summary.notes
        return self._plain.__getattr__(self, name)

    def __str__(self) -> str:
        return str(self._valid_summary() or repr(self))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _restore, (self._plain(self), self.summary, self._described)

    def _repr_html_(self) -> str | None:
        table, summary = self._plain._repr_html_(self), self._valid_summary()
        if summary is None:
            return table
        return summary._repr_html_() + ("" if summary._wording.hide_below else table or "")

    def _page(self, settings: Mapping[str, object], over: Over = None) -> str:
        return self._needed_summary()._page(settings, over, plain_table(self._plain(self)))

    def _needed_summary(self) -> Result:
        if (summary := self._valid_summary()) is None:
            raise InputError(
                "This table's rows or figures were changed, so its summary no longer holds. "
                "Use the result as it was returned."
            )
        return summary

    def _to_layer(self, *, needs_shapes: bool = False) -> pd.DataFrame:
        # A copy of the window in every row is large, so only a format that needs it gets one.
        table = self._plain(self)
        return self.summary._attach_shapes(table) if needs_shapes and self.summary else table

    def _layer_style(self, table: gpd.GeoDataFrame) -> LayerStyle | None:
        summary = self._valid_summary()
        return None if summary is None else summary._layer_style(table)

    def _valid_summary(self) -> Result | None:
        """The summary, unless rows or figures were changed in place. Their order is free."""
        columns, checksum = self._described
        table = self._plain(self)
        intact = all(name in table for name in columns) and _checksum(table, columns) == checksum
        return self.summary if intact else None

    @property
    def _plain(self) -> Any:
        return gpd.GeoDataFrame if isinstance(self, gpd.GeoDataFrame) else pd.DataFrame


class ResultLayer(_WithSummary, gpd.GeoDataFrame):
    """A GeoDataFrame that `print` explains and `plot()` draws, with its totals in `summary`."""


class ResultTable(_WithSummary, pd.DataFrame):
    """A DataFrame that `print` explains and `plot()` draws, with its totals in `summary`."""


class _PlotAccessor:
    """Called, it draws the result. Its methods, such as `hist`, are those of pandas."""

    def __init__(self, table: _WithSummary) -> None:
        self._table = table

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        summary = self._table._valid_summary()
        own = {
            name: kwargs[name] for name in kwargs.keys() & {"group", "relative", "raw", "charts"}
        }
        if summary is None and (own or "over" in kwargs):
            self._table._needed_summary()
        if summary is None or args or kwargs.keys() - {"figsize", "over", *own}:
            return self._table.to_frame().plot(*args, **kwargs)
        figure = summary._drawing(kwargs.get("over"))(**own)
        if kwargs.get("figsize") is not None:
            figure.set_size_inches(kwargs["figsize"])
        return figure

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._table.to_frame().plot, name)


def with_summary(frame: pd.DataFrame, summary: Result, ours: Iterable[str] | None = None) -> Any:
    """The frame as a result. `ours` are the columns that the summary describes, if not all are."""
    described = frame.iloc[:0] if ours is None else frame.iloc[:0][list(ours)]
    columns = list(pd.DataFrame(described).select_dtypes("number"))
    return _restore(frame, summary, (columns, _checksum(frame, columns)))


def get_summary(result: Any) -> Result:
    """A table's summary, or a record itself."""
    return result.summary if isinstance(result, _WithSummary) else result


def plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its shapes."""
    return pd.DataFrame(table).select_dtypes(exclude="geometry")


def _restore(frame: pd.DataFrame, summary: Result, described: tuple[list[Any], int]) -> Any:
    result = ResultLayer(frame) if isinstance(frame, gpd.GeoDataFrame) else ResultTable(frame)
    for name, value in ("summary", summary), ("_described", described):
        object.__setattr__(result, name, value)  # pandas would take it for a column
    return result


def _checksum(table: pd.DataFrame, columns: list[Any]) -> int:
    """Of these columns, whatever the order of the rows."""
    if not columns:
        return len(table)
    # Some rows at a time, since taking columns copies them.
    parts = (table.iloc[i : i + _HASHED_AT_A_TIME] for i in range(0, len(table), _HASHED_AT_A_TIME))
    hashes = (pd.util.hash_pandas_object(part[columns], index=False).to_numpy() for part in parts)
    return sum(int(each.sum()) for each in hashes) % 2**64
