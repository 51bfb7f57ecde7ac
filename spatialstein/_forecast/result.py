"""The forecast as a heat map, with its total's interval and its record so far."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from .._data.calendar import Length, word_dates
from .._data.pattern import PointPattern
from .._grids.grid import Grid
from .._heatmap.printout import asked_rows
from .._heatmap.result import Heatmap
from .._heatmap.smoother import Smoother, Surface
from .._report import plotting
from .._report.cells import frame_table
from .._report.overlay import Over
from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, pluralize
from .._utils.notes import Notes
from .._utils.wording import count_events, name_events
from .backtest import TOP, pooled
from .figure import draw_forecast
from .history import History
from .places import WIDTHS, Places
from .totals import HALF_LIVES, Total

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTABLE = 0.05  # a weight
_MEANING = "It forecasts records, and records follow where people look and what they report."


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(Heatmap):
    """A heat map of the points that are expected from `start` to `end`. `total` is their number.

    `n_points` counts the records that it rests on, and `gain` is the backtest's score.
    """

    ci_low: float
    """With `ci_high`, the interval for the number that will be recorded."""
    ci_high: float
    level: float
    start: date
    end: date
    """The last day."""
    backtest: pd.DataFrame = field(repr=False)
    """A row for each of the last periods, forecast from only what came before it."""
    weights: pd.DataFrame = field(repr=False)
    """Of the maps that were mixed, by half-life in days (rows) and bandwidth (columns)."""
    _horizon: Length = field(repr=False)
    _first: np.datetime64 = field(repr=False)
    _seasonal: bool = field(repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def _of(
        cls,
        pattern: PointPattern,
        grid: Grid,
        history: History,
        total: Total,
        places: Places,
        backtest: pd.DataFrame,
        level: float,
        horizon: Length,
        notes: Notes,
    ) -> "Forecast":
        size, gain = grid.cell_size, pooled(backtest, "score")
        areas = np.where(grid.cover > 0, grid.cover, np.nan) * size**2 / pattern.unit.size
        values = total.expected * places.shares.reshape(grid.shape) / areas
        by_width = places.weights.sum(axis=0)
        detail = max(WIDTHS[np.argmax(by_width >= _NOTABLE)], 1) * size
        kept = by_width[0] * total.expected
        surface = Surface(grid, values, total.expected, gain, detail, size, piled=0, kept=kept)
        axes = pd.Index(HALF_LIVES, name="half_life"), pd.Index(WIDTHS * size, name="bandwidth")
        start, end = (pd.Timestamp(day).date() for day in history.dates(history.n_periods))
        return cls(
            values=values,
            crs=pattern.region.projection.crs,
            transform=grid.transform,
            cell_size=size,
            total=total.expected,
            peak=float(np.nanmax(values)),
            detail=float(detail),
            gain=gain,
            n_points=len(history.days),
            n_outside=pattern.n_outside,
            bandwidth=None,
            relative=False,
            area_unit=pattern.unit.name,
            groups=None,
            notes=tuple(notes),
            ci_low=total.low,
            ci_high=total.high,
            level=level,
            start=start,
            end=end,
            backtest=backtest,
            weights=pd.DataFrame(places.weights, *axes),
            _smoother=Smoother(pattern.region, grid, None, "spread", "balanced"),
            _groups=None,
            _surfaces=(surface,),
            _extents=(np.zeros(2),),
            _horizon=horizon,
            _first=history.first,
            _seasonal=total.seasonal > 0.5,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, by name, with the backtest as records, but for the values."""
        found = {name: value for name, value in super().to_dict().items() if name != "weights"}
        days = {name: self.backtest[name].dt.date for name in ("start", "end")}
        return found | {"backtest": self.backtest.assign(**days).to_dict("records")}

    def to_frame(self) -> pd.DataFrame:
        """Return one row of figures."""
        table = super().to_frame()
        for place, name in enumerate(["ci_low", "ci_high", "level", "start", "end"], 1):
            table.insert(place, name, getattr(self, name))
        return table

    def plot(self, *, over: Over = None) -> "Figure":
        """Draw the map, and below it the backtest's totals. `over` is a layer to add."""
        figure = draw_forecast(self, over)
        caught = self._describe_places().partition(". Log")[0]
        plotting.set_caption(figure, f"In the backtest: {caught[0].lower()}{caught[1:]}.")
        below = f"{self._describe_interval()} · from {self._describe_past()}"
        return plotting.set_heading(figure, self._headline(), below)

    @property
    def _years(self) -> None:
        """Its values are for the horizon, however long the past is."""

    @property
    def _scaled_unit(self) -> str:
        return f"{super()._scaled_unit} in {self._horizon}"

    @property
    def _is_weighted(self) -> bool:
        return False

    def _name_period(self) -> str:
        return f"forecast for {word_dates(self.start, self.end)}"

    def _describe_past(self) -> str:
        return f"{self._counted()}, {word_dates(self._first, np.datetime64(self.start) - 1)}"

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        tested = pd.DataFrame({
            "Period": list(map(word_dates, self.backtest["start"], self.backtest["end"])),
            "Forecast": self.backtest["expected"].map("{:,.0f}".format),
            f"{format_percent(self.level)} interval": [
                f"{row.ci_low:,.0f} to {row.ci_high:,.0f}" for row in self.backtest.itertuples()
            ],
            "Recorded": self.backtest["observed"].map("{:,.0f}".format),
        })  # fmt: skip
        remark = "Each period was forecast from only what came before it."
        return [*super()._tables(frame), frame_table("Backtest", tested, remark)]

    def _method(self) -> str:
        return (
            f"The forecast is from {self._describe_past()}. Maps of the earlier records, which "
            "differ in their smoothing and in how fast old records fade, were mixed by how well "
            "each would have predicted the periods so far (stacking: Smyth and Wolpert 1999). That "
            f"gave {self._describe_detail()}. The number follows the recent level, the days of the "
            f"week{', and the season' * self._seasonal}, and its {format_percent(self.level)} "
            f"interval rests on the errors of past forecasts. {_MEANING}"
        )

    def _report(self) -> Report:
        tested = f"{pluralize(len(self.backtest), 'period')} of {self._horizon}"
        facts = [
            ("Number", self._describe_interval()),
            ("From", self._describe_past()),
            ("Map", self._describe_detail()),
            ("Backtest", f"the last {tested}, each forecast from only what came before it"),
            ("  where", self._describe_places()),
            ("  how many", self._describe_totals()),
            ("Meaning", _MEANING),
        ]
        return Report(self._headline(), facts, self.notes, asked_rows(self))

    def _headline(self) -> str:
        total = format_number(float(self.total), 2)
        return f"{total} {name_events()} expected, {word_dates(self.start, self.end)}"

    def _counted(self) -> str:
        return count_events(int(self.n_points))

    def _describe_interval(self) -> str:
        season = ", allowing for the season" * self._seasonal
        ends = f"{self.ci_low:,.0f} to {self.ci_high:,.0f}"
        return f"{format_percent(self.level)} interval {ends}{season}"

    def _describe_detail(self) -> str:
        """By the medians of the weights."""
        half_life, width = (
            own.index[own.cumsum().searchsorted(0.5)]
            for own in (self.weights.sum(axis=1), self.weights.sum(axis=0))
        )
        memory = (
            "old records count nearly as much as new ones"
            if math.isinf(half_life)
            else f"a record counts half after about {half_life:.0f} days"
        )
        if math.isinf(width):
            smoothing = "most is spread evenly"
        else:
            smoothing = (
                f"smoothed over about {self._length(width)}"
                if width
                else "most stays in its own cell"
            )
        return f"cells of {self._length(self.cell_size)}; {memory}; {smoothing}"

    def _describe_places(self) -> str:
        top, plain, score, base = (
            pooled(self.backtest, name) for name in ("top1", "base_top1", "score", "base_score")
        )
        if math.isnan(top):
            return "no record fell in those periods"
        return (
            f"Its top {format_percent(TOP)} of the area caught {top:.1%} of the {name_events()}, "
            f"and that of plain counts {plain:.1%}. Log score {score:.2f}, against {base:.2f}"
        )

    def _describe_totals(self) -> str:
        table = self.backtest
        own, plain = (
            format_number((table[name] - table["observed"]).abs().mean(), 2)
            for name in ("expected", "base_total")
        )
        return (
            f"Off by {own} on average, and the period before by {plain}. The interval held in "
            f"{_n_held(table)} of {len(table)}"
        )


def note_backtest(backtest: pd.DataFrame, level: float, notes: Notes) -> None:
    """Say where the backtest speaks against the forecast."""
    if bdtr(n_held := _n_held(backtest), len(backtest), level) < 0.01:
        notes.warn(
            "interval-missed",
            f"The interval held in only {n_held} of the last {len(backtest)} periods, so the "
            "number can change more suddenly than it allows for.",
        )
    if pooled(backtest, "score") < 0.02:
        notes.warn(
            "no-skill",
            "In the backtest, the map did no better than an even one. So the past says little of "
            "where the next records will be, and the top places are no better than others.",
        )


def _n_held(backtest: pd.DataFrame) -> int:
    return int(backtest["observed"].between(backtest["ci_low"], backtest["ci_high"]).sum())
