"""The base of every record and summary."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial, wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import geopandas as gpd
import pandas as pd

from .._io.style import LayerStyle
from .._utils.notes import InputError, Note, Option
from .._utils.units import get_unit
from .._utils.wording import Wording, use_wording
from .cells import frame_table
from .explore import explore_layers
from .finishing import finish_axes, finish_figure
from .html import report_page, write_page
from .layers import MapLayer, outline_layer
from .legends import Legend
from .overlay import Over, refuse_over
from .styles import finish_style, plain_style
from .text import Report, Table, split_period

if TYPE_CHECKING:
    from folium import Map
    from matplotlib.figure import Figure

_Self = TypeVar("_Self", bound="Result")
_WORDED = {"plot", "_report", "_tables", "_method", "_legend", "_map_layers", "_table_layers"}


@dataclass(frozen=True)
class Result(ABC):
    """A frozen record that explains itself, in a terminal and in a notebook."""

    _wording: Wording = field(default=Wording(), repr=False, compare=False, kw_only=True)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # So that no result can forget the user's words, or draw a figure without its doubts.
        for name in _WORDED & set(vars(cls)):
            setattr(cls, name, _in_own_words(vars(cls)[name]))

    def labelled(
        self: _Self,
        *,
        title: str | None = None,
        label: str | None = None,
        per: float | str | None = None,
        hide_below: int | None = None,
    ) -> _Self:
        """Return a copy that prints, draws and reports in your words.

        Only `hide_below` changes a field or a column.

        Parameters
        ----------
        title : str, optional
            It goes above the answer.
        label : str, optional
            What the events are called, in the plural, such as "infant deaths".
        per : int or str, optional
            The scale of rates, such as 1000, or "1000 births" to name the exposure's unit too.
        hide_below : int, optional
            For rates by zone: hide the counts under this, other than 0, and their zones' rates.
            The copy is estimated without them, and does not hold them.

        Returns
        -------
        The same kind of result.
        """
        wording = self._wording.updated(title, label, per, hide_below)
        hides = wording.hide_below != self._wording.hide_below
        source = self._without_small(wording.hide_below).summary if hides else self
        return source._worded(wording)

    def _worded(self: _Self, wording: Wording) -> _Self:
        result = replace(self, _wording=wording)
        if wording.factor is not None:
            result._report()  # what does not suit the result fails here, and not in a later print
        return result

    def write_report(
        self, path: str | PathLike[str], *, over: Over = None, overwrite: bool = False
    ) -> None:
        """Write one HTML page with the finding, the map, the places, the notes and the method."""
        write_page(partial(self._page, {}, over), Path(path), overwrite=overwrite)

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
        return explore_layers(self._map_layers(), self._report(), **options)

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report().html()

    @abstractmethod
    def _report(self) -> Report: ...

    def _drawing(self, over: Over) -> "Callable[..., Figure]":
        """`plot`, with the user's layers if there are any."""
        if over is None:
            return self.plot
        if "over" not in inspect.signature(self.plot).parameters:
            refuse_over(over)
        return partial(cast("Callable[..., Figure]", self.plot), over=over)

    def _page(
        self, settings: Mapping[str, object], over: Over = None, frame: pd.DataFrame | None = None
    ) -> str:
        draw, tables = self._drawing(over), self._named_by(over)._tables(frame)
        return report_page(self._report(), draw, tables, self._method(), settings)

    def _named_by(self: _Self, over: Over) -> _Self:
        """For a result whose places may have no names, a copy that takes them from these layers."""
        return self

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        """The tables of a report, the table of places first. They replace the printout's table.

        `frame` is the table that this is the summary of, without shapes, or None for a record.
        Its rows may be in another order than they were returned in.
        """
        if rows := self._report().table:
            return [Table("Results", rows)]
        return [] if frame is None else [frame_table("Results", frame)]

    def _legend(self) -> Legend | None:
        """The classes that its map is coloured by, in a figure, a browser and QGIS alike."""
        return None

    @abstractmethod
    def _method(self) -> str:
        """A paragraph to quote: what was done, with which settings, and by whose method."""

    def _without_small(self, below: int) -> Any:
        """The table of which this is the summary, estimated afresh by the rule in `hiding`."""
        raise InputError(
            f"Only rates by zone can hide small counts. Leave out {Option('hide_below')}."
        )

    def _all_notes(self) -> list[Note]:
        return list(getattr(self, "notes", ()))

    def _map_layers(self) -> list[MapLayer]:
        return []

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        """The layers of the map of the table that this is the summary of."""
        if not isinstance(table, gpd.GeoDataFrame):
            return self._map_layers()
        return [*self._map_layers(), outline_layer("result", table)]

    def _attach_shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Rows of this result with the shape that they are about, if they lack it."""
        return table

    def _to_layer(self, *, needs_shapes: bool = False) -> pd.DataFrame:
        """What goes into a file."""
        return self._attach_shapes(self.to_frame())

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        """How QGIS draws the table that goes into a file."""
        return plain_style(table, self._report().headline)

    def _layer_style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        """`_style` in the user's words, with the title and the period."""
        with use_wording(self._wording):
            return finish_style(self._style(table), table, self._name_period())

    def _name_period(self) -> str:
        """That which its map is for, if it is known."""
        return split_period(self._all_notes())[0].removeprefix("Records of ")

    @classmethod
    def _stack(cls, results: Sequence["Result"], area_unit: str | None) -> pd.DataFrame:
        """A row for each of some results of this class, without the fields that hold objects."""
        hidden = {f.name for f in fields(cls) if not f.repr}
        rows = [{k: _cell(v) for k, v in r.to_dict().items() if k not in hidden} for r in results]
        table = pd.DataFrame(rows or {f.name: [] for f in fields(cls) if f.repr})
        table = table.astype(
            {f.name: float for f in fields(cls) if f.repr and f.type == float | None}
        )
        names = {} if area_unit is None else {"area": get_unit(area_unit).column}
        return table.rename(columns=names)


def _in_own_words(method: Callable[..., Any]) -> Callable[..., Any]:
    """The method, run in the result's wording. A figure also gets its title and notes."""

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
        return replace(made, title=title).with_period() if isinstance(made, Report) else made

    return call


def _cell(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    if all(isinstance(item, str) for item in value):
        return " ".join(value)
    return ", ".join(f"{item:.10g}" for item in value)
