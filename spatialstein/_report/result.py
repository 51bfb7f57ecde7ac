"""The bases of results: one for records and summaries, and one for tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import geopandas as gpd
import pandas as pd

from .._data.columns import Each, group_columns, unused_names
from .._io.atomic import atomic_write, check_destination
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.units import get_area_unit
from .._utils.wording import Wording, use_wording
from .explore import OUTLINE_STYLE, MapLayer, explore_frame, explore_layers
from .finishing import finish_axes, finish_figure
from .html import report_page
from .plotting import ACCENT
from .text import Report

if TYPE_CHECKING:
    from folium import Map
    from matplotlib.figure import Figure

PAGE_SUFFIXES = (".html", ".htm")
_MOST_NAMED = 8
_HASHED_AT_A_TIME = 250_000  # rows
_Self = TypeVar("_Self", bound="Result")
_Table = TypeVar("_Table", bound="_WithSummary")


@dataclass(frozen=True)
class Result(ABC):
    """A frozen record that explains itself, in a terminal and in a notebook."""

    _wording: Wording = field(default=Wording(), repr=False, compare=False, kw_only=True)
    _hides_counts: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # So that no result can forget the user's words, or draw a figure without its doubts.
        for name in {"plot", "_report", "_page_table", "_table_layers"} & set(vars(cls)):
            setattr(cls, name, _in_own_words(vars(cls)[name]))

    def labelled(
        self: _Self,
        *,
        title: str | None = None,
        label: str | None = None,
        per: float | str | None = None,
        hide_below: int | None = None,
    ) -> _Self:
        """Return a copy that prints, draws and reports in your words. No field or column changes.

        Parameters
        ----------
        title : str, optional
            It goes above the answer.
        label : str, optional
            What the events are called, in the plural, such as "infant deaths".
        per : int or str, optional
            The scale of rates, such as 1000, or "1000 births" to name the exposure's unit too.
        hide_below : int, optional
            For rates by zone: hide the counts from 1 to below this, and their zones' rates.

        Returns
        -------
        The same kind of result.
        """
        wording = self._wording.updated(title, label, per, hide_below)
        if wording.hide_below and not self._hides_counts:
            raise InputError(
                f"Only rates by zone can hide small counts. Leave out {Option('hide_below')}."
            )
        result = replace(self, _wording=wording)
        if per is not None or hide_below:
            result._report()  # what does not suit the result fails here, and not in a later print
        return result

    def write_report(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write one HTML page with the answer, the figure and the checks."""
        _write_page(self, Path(path), overwrite)

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, by name."""
        return {f.name: getattr(self, f.name) for f in fields(self) if not f.name.startswith("_")}

    def to_frame(self) -> pd.DataFrame:
        """Return one row. The area's column carries its unit, and the notes are one text."""
        return self._stack([self], getattr(self, "area_unit", None))

    @abstractmethod
    def plot(self) -> "Figure":
        """Draw the result."""

    def explore(self, **options: Any) -> "Map":
        """Draw an interactive map, with the options of GeoPandas's `explore`. It needs Folium."""
        return explore_layers(self._map_layers(), self._report().headline, **options)

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report().html()

    @abstractmethod
    def _report(self) -> Report: ...

    def _page(self, settings: Mapping[str, object]) -> str:
        return report_page(self._report(), self.plot, None, settings)

    def _page_table(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        """The table that this is the summary of, as a report shows it, and a remark on it."""
        return table, ""

    def _all_notes(self) -> list[Note]:
        return list(getattr(self, "notes", ()))

    def _map_layers(self) -> list[MapLayer]:
        return []

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        """The layers of the map of the table that this is the summary of."""
        if not isinstance(table, gpd.GeoDataFrame):
            return self._map_layers()
        return [*self._map_layers(), MapLayer("result", table, {**OUTLINE_STYLE, "color": ACCENT})]

    def _attach_shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Rows of this result with the shape that they are about, if they lack it."""
        return table

    def _to_layer(self, *, needs_shapes: bool = False) -> pd.DataFrame:
        """What goes into a file."""
        return self._attach_shapes(self.to_frame())

    @classmethod
    def _stack(cls, results: Sequence["Result"], area_unit: str | None) -> pd.DataFrame:
        """A row for each of some results of this class, without the fields that hold objects."""
        hidden = {f.name for f in fields(cls) if not f.repr}
        rows = [{k: _cell(v) for k, v in r.to_dict().items() if k not in hidden} for r in results]
        table = pd.DataFrame(rows or {f.name: [] for f in fields(cls) if f.repr})
        table = table.astype({f.name: float for f in fields(cls) if f.type == float | None})
        names = {} if area_unit is None else {"area": get_area_unit(area_unit).column}
        return table.rename(columns=names)


def _in_own_words(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(self: Result, *args: Any, **kwargs: Any) -> Any:
        with use_wording(self._wording):
            made = method(self, *args, **kwargs)
        title = self._wording.title
        if method.__name__ == "plot":
            given: list[Any] = [ax for ax in (*args, kwargs.get("ax")) if hasattr(ax, "figure")]
            if given:
                finish_axes(given[0], title, self._all_notes())
            else:
                finish_figure(made, title, self._all_notes())
        return replace(made, title=title) if isinstance(made, Report) else made

    return call


def _write_page(result: "Result | _WithSummary", path: Path, overwrite: bool) -> None:
    check_destination(path, PAGE_SUFFIXES, overwrite=overwrite)
    with atomic_write(path, overwrite=overwrite) as draft:
        draft.write_text(result._page({}), "utf-8")


@dataclass(frozen=True)
class GroupSummary(Result, Generic[Each]):
    """What holds for a table with a row for each group."""

    by: str
    groups: tuple[Any, ...]
    notes: tuple[Note, ...]
    """Those that concern every group."""
    _results: tuple[Each, ...] = field(repr=False)

    @property
    def results(self) -> tuple[Each, ...]:
        """The full result of each group."""
        return self._results

    def to_dict(self) -> dict[str, Any]:
        """Return `by` and the notes."""
        return {"by": self.by, "notes": self.notes}

    def _all_notes(self) -> list[Note]:
        """The shared notes, and then each kind of the groups' own notes, once."""
        kinds: dict[tuple[str, object], list[tuple[str, Note]]] = {}
        for group, result in zip(self.groups, self._results, strict=True):
            for note in result.notes:
                if note not in self.notes:
                    kinds.setdefault((note.code, note.warning), []).append((str(group), note))
        return [*self.notes, *(self._merged(found) for found in kinds.values())]

    def _merged(self, found: Sequence[tuple[str, Note]]) -> Note:
        """The first group's note, for all that have one of its kind."""
        (first, note), names = found[0], list(dict.fromkeys(name for name, _ in found))
        is_all = len(names) == len(self.groups) > 2
        n_more = len(names) - _MOST_NAMED
        more = f" and {n_more:,} more" * (n_more > 0)
        if len(names) == 1 or all(other == note for _, other in found):
            whose = "Every group" if is_all else "; ".join(names[:_MOST_NAMED]) + more
        else:
            others = "every other group" if is_all else "; ".join(names[1:_MOST_NAMED]) + more
            whose = f"{first} (and likewise {others})"
        return Note(note.code, f"{whose}: ", note, warning=note.warning)


def _cell(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    if all(isinstance(item, str) for item in value):
        return " ".join(value)
    return ", ".join(f"{item:.10g}" for item in value)


class _WithSummary:
    summary: Any = None
    """A frame that is made from this one, as by a filter, has none and acts as a plain frame."""
    _described: tuple[list[Any], int] = ([], 0)
    """The columns of numbers that the summary describes, and a checksum of them."""

    @property
    def plot(self) -> "_PlotAccessor":
        """The result's own figure. With arguments other than `figsize`, that of a plain frame."""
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
        summary = self._needed_summary().labelled(
            title=title, label=label, per=per, hide_below=hide_below
        )
        return _restore(self.to_frame(), summary, self._described)

    def write_report(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write one HTML page with the answer, the figure, the checks and the table."""
        _write_page(self, Path(path), overwrite)

    def explore(self, *args: Any, **kwargs: Any) -> "Map":
        """Draw the result's own interactive map or, given a column, that of GeoPandas."""
        summary = self._valid_summary()
        if isinstance(self, gpd.GeoDataFrame) and (summary is None or args or "column" in kwargs):
            return explore_frame(self, *args, **kwargs)
        if summary is None:
            return explore_layers([], "")
        return explore_layers(summary._table_layers(self), summary._report().headline, **kwargs)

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

    def _page(self, settings: Mapping[str, object]) -> str:
        summary = self._needed_summary()
        table = summary._page_table(plain_table(self._plain(self)))
        return report_page(summary._report(), summary.plot, table, settings)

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
        if summary is None or args or kwargs.keys() - {"figsize"}:
            return self._table.to_frame().plot(*args, **kwargs)
        figure = summary.plot()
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


def with_groups(
    table: pd.DataFrame,
    groups: pd.Series,
    results: Sequence[Any],
    kind: type[GroupSummary[Any]],
    notes: Notes,
) -> Any:
    """A row for each group as a result, with the groups in its first columns."""
    columns = group_columns(groups)
    names = unused_names(columns, table, notes)
    table = table.rename(columns=names)
    if "geometry" in names:
        table = table.set_geometry(names["geometry"])
    for place, (name, values) in enumerate(columns.items()):
        table.insert(place, name, values)
    summary = kind(str(groups.name), tuple(groups), tuple(notes), tuple(results))
    return with_summary(table, summary, names.values())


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
    if not columns:
        return len(table)
    # Some rows at a time, since taking columns copies them.
    parts = (table.iloc[i : i + _HASHED_AT_A_TIME] for i in range(0, len(table), _HASHED_AT_A_TIME))
    hashes = (pd.util.hash_pandas_object(part[columns], index=False).to_numpy() for part in parts)
    return sum(int(each.sum()) for each in hashes) % 2**64
