"""The base of the summaries of rates, ratios and trends by zone."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from .._data.names import WITHIN
from .._io.style import LayerStyle
from .._report.class_styles import Mapped, class_style
from .._report.layers import MapLayer, classed_layers, ground_layer
from .._report.legends import Legend
from .._report.result import Result
from .._report.text import Table
from .view import FIGURES, View

_INTERVALS = {"adj_rate": ["adj_low", "adj_high"], "rel_risk": []}


@dataclass(frozen=True, kw_only=True)
class ZoneResult(Result):
    """All its outputs tell one story, that of its `_view`."""

    if TYPE_CHECKING:  # each has the field, in its own place among the others
        columns: dict[str, str]

    @property
    @abstractmethod
    def _mapped(self) -> str:
        """Our own name for the column that a layer is coloured by."""

    @abstractmethod
    def _view(self) -> View: ...

    def _legend(self) -> Legend:
        return self._view().legend

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        return self._view().report_tables()

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        view, ours = self._view(), self.columns
        names = None if view.zones is None or view.on_grid else view.zones.names
        by, name = getattr(self, "_group_columns", ()), names.column if names else None
        hidden, signal = ours.get("hidden"), ours["signal"]
        mapped = Mapped(ours[self._mapped], by, name, hidden, signal, view.outlined)
        return class_style(table, mapped, view.legend, view.no_value)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        view = self._view()
        if view.zones is None:
            return []
        # From the table, whose rows may have been sorted since.
        ours = pd.DataFrame(
            {own: table[name] for own, name in self.columns.items() if name in table}
        )
        details = {"where": table[WITHIN]} if view.on_grid and WITHIN in table else {}
        if ends := _INTERVALS.get(self._mapped, ["ci_low", "ci_high"]):
            figures = ours[[self._mapped] * 2 + ends].set_axis(FIGURES, axis=1)
            details[view.interval] = view.figures(figures)["interval"]
        details["signal"] = ours["signal"].map(view.meanings).fillna("none")
        layers = classed_layers(
            f"{view.noun}s", table, ours[self._mapped], view.legend,
            names=None if view.on_grid else view.zones.names, details=details,
            signals=(ours["signal"], view.outlined), by=getattr(self, "_group_columns", ()),
            no_value=view.no_value,
        )  # fmt: skip
        return [*layers, ground_layer(view.zones.ground)] if layers and view.on_grid else layers
