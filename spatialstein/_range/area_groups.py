"""The areas of many groups, in words and in a chart."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._report import plotting
from .._report.cells import frame_table
from .._report.groups import GroupSummary
from .._report.overlay import Over, refuse_over
from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, pluralize, shorten
from .._utils.notes import InputError
from .._utils.units import get_area_unit
from .._utils.wording import count_events
from .area_result import AreaResult, describe_method, meaning, plot_area

_MOST_LABELS = 40
_MOST_ROWS = 40


@dataclass(frozen=True)
class AreaSummary(GroupSummary[AreaResult]):
    """What holds for a table of areas by group."""

    @cached_property
    def results(self) -> tuple[AreaResult, ...]:
        """The full result of each group, with its plain `hull`."""
        return tuple(result._with_hull() for result in self._results)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw each group's estimate and interval beside its plain hull, or one group's map."""
        if len(self._results) == 1:
            return plot_area(self._results[0], None, over, f" of {self.by} {self.groups[0]}")
        refuse_over(over)
        return _plot_areas(self)

    def _report(self) -> Report:
        if not self._results:
            return Report(f"Area by {self.by}", [("Counted", "no points")], self.notes)
        first = self._results[0]
        level = format_percent(first.level)
        rows = [[self.by, "places", "shape", "plain hull", "area", f"{level} interval"]]
        rows += map(_cells, self.groups[:_MOST_ROWS], self._results)
        facts, concave = [], any(r.radius is not None for r in self._results)
        if len(self.groups) > _MOST_ROWS:
            facts.append(("Shown", f"the first {_MOST_ROWS} of {len(self.groups):,} groups"))
        symbol = get_area_unit(first.area_unit).symbol
        headline = f"Area by {self.by}, in {symbol}"
        return Report(headline, facts, self._all_notes(), rows, [meaning(concave=concave)])

    def _ranked(self) -> list[tuple[object, AreaResult]]:
        """The largest first."""
        pairs = zip(self.groups, self._results, strict=True)
        return sorted(pairs, key=lambda pair: -np.nan_to_num(_reported(pair[1])))

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if not self._results:
            return []
        first = self._results[0]
        symbol, level = get_area_unit(first.area_unit).symbol, format_percent(first.level)
        header = [self.by, "Places", "Shape", f"Plain hull, {symbol}", f"Area, {symbol}"]
        rows = [_cells(*pair) for pair in self._ranked()]
        table = pd.DataFrame(rows, columns=[*header, f"{level} interval"])
        return [frame_table("Areas", table, "The largest comes first.")]

    def _method(self) -> str:
        return describe_method(self._results) if self._results else ""


def _reported(result: AreaResult) -> float:
    return result.hull_area if result._too_few else result.area


def _cells(group: object, result: AreaResult) -> list[str]:
    area, low, high, hull = result._figures()
    interval = "n/a" if math.isnan(result.area) else f"{low} to {high}"
    if result._too_few:
        area, interval = "too few", "n/a"
    return [str(group), f"{result.n_places:,}", result.shape or "-", hull, area, interval]


def _plot_areas(summary: AreaSummary) -> "plotting.Figure":
    """Every group, the largest on top. Of many, only some are named."""
    rows = [(group, own) for group, own in summary._ranked() if own._projected]
    if not rows:
        raise InputError("No group has a hull, so there is nothing to draw.")
    area, low, high, hull = np.array(
        [(r.area, r.ci_low, r.ci_high, r.hull_area) for _, r in rows]
    ).T
    lines, enough = np.arange(len(rows)), np.array([not r._too_few for _, r in rows])
    named = lines
    if len(rows) > 2 * _MOST_LABELS:
        named = np.linspace(0, len(rows) - 1, _MOST_LABELS).round().astype(int)
    size, first = float(np.clip(5 * len(named) / len(rows), 2, 5)), rows[0][1]
    figure = plotting.new_figure(7.5, 1.2 + 0.18 * len(named))
    ax = figure.add_subplot()
    ax.hlines(lines[enough], low[enough], high[enough], plotting.ACCENT, alpha=0.5, lw=size / 2.5)
    ax.plot(area[enough], lines[enough], "o", color=plotting.ACCENT, ms=size, label="estimate")
    label = "plain hull" + " (alone, if the places are too few)" * (not enough.all())
    ax.plot(hull, lines, "|", color=plotting.ALERT, ms=2 * size, label=label)
    labels = [plotting.escape_math(shorten(rows[line][0])) for line in named]
    ax.set_yticks(named, labels, fontsize=9)
    if hull.max() > 30 * hull.min():
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    symbol, level = get_area_unit(first.area_unit).symbol, format_percent(first.level)
    margin = 0.5 + len(rows) / 100
    ax.set(ylim=(len(rows) - 1 + margin, -margin), axisbelow=True)
    ax.set_xlabel(f"Area in {symbol}, with its {level} interval")
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=8)
    most, least = (format_number(_reported(rows[line][1])) for line in (0, -1))
    counted = count_events(sum(own.n_points for _, own in rows))
    some = f", of which {len(named)} are named" * (len(named) < len(rows))
    below = f"{counted} in {pluralize(len(rows), 'group')} with a hull{some}"
    return plotting.set_heading(figure, f"Area by {summary.by}: {least} to {most} {symbol}", below)
