"""Home ranges as a table, and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.calendar import word_dates
from .._io.style import LayerStyle
from .._report import key, plotting
from .._report.cells import frame_table
from .._report.groups import GroupSummary
from .._report.legends import GROUP_COLOURS
from .._report.overlay import Over
from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, pluralize, shorten
from .._utils.notes import InputError, Note
from .._utils.wording import name_events
from .figure import MOST_ANIMALS, draw_many, draw_one
from .record import HomeRange, Settings
from .style import range_style

_MOST_ROWS = 40
_MEANING = (
    "Each range is drawn to hold its share of the animal's future use, if its habits stay the "
    "same. The interval is for the area of the true range."
)


def range_table(ranges: Sequence[HomeRange]) -> gpd.GeoDataFrame:
    first = ranges[0].settings
    area, low, high = np.hstack([own.areas for own in ranges])
    columns = {"share": np.tile(first.shares, len(ranges)), first.unit.column: area}
    columns |= {"ci_low": low, "ci_high": high}
    for name in "n_eff", "n_fixes", "days", "cross_days", "settled":
        columns[name] = np.repeat([getattr(own, name) for own in ranges], len(first.shares))
    columns["notes"] = np.repeat(
        np.array([" ".join(own.notes) for own in ranges], object), len(first.shares)
    )
    polygons = np.concatenate([own.polygons for own in ranges])
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(polygons, crs=first.region.crs))


@dataclass(frozen=True)
class HomeRangeSummary(GroupSummary[HomeRange]):
    """What holds for a table of home ranges. With no groups, `by` is empty."""

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw one animal's ranges and its variogram, or those of many on one map."""
        if not (found := [pair for pair in self._ranked if pair[1].movement is not None]):
            raise InputError("No animal has a range, so there is nothing to draw.")
        ranges, (name, first) = [own for _, own in found], found[0]
        settings, fixes = first.settings, _count_fixes(ranges)
        if len(self._results) == 1:
            figure = plotting.get_figure(draw_one(first, over))
            (_, low, high), symbol = first.figures[settings.widest], settings.unit.symbol
            whose = f"{self.by} {name}" if self.by else settings.animal
            below = [
                f"{format_percent(settings.level)} interval: {low} to {high} {symbol}",
                f"{fixes}{f' of {whose}' * bool(whose)} · {_dates(first)}",
            ]
            plotting.set_caption(figure, f"The track is worth {first.describe_crossings()}.")
            return plotting.set_heading(figure, _headline(first), "\n".join(below))
        colours = dict(zip(self._results, cycle(GROUP_COLOURS)))  # as in QGIS
        figure = plotting.get_figure(draw_many(ranges, [colours[own] for own in ranges], over))
        key.add_table(figure, _list_animals(self.by, found), MOST_ANIMALS)
        most, least = (own.figures[settings.widest][0] for own in (first, ranges[-1]))
        headline = f"{settings.name} by {self.by}: {least} to {most} {settings.unit.symbol}"
        listed = f", of which the largest {MOST_ANIMALS} are listed" * (len(found) > MOST_ANIMALS)
        times = np.concatenate([own.track.times[[0, -1]] for own in ranges])
        counted = f"{fixes} in {pluralize(len(found), 'range')}{listed}"
        return plotting.set_heading(
            figure, headline, f"{counted} · {word_dates(min(times), max(times))}"
        )

    @property
    def _ranked(self) -> list[tuple[object, HomeRange]]:
        """The largest range first."""
        areas = [own.areas[0, own.settings.widest] for own in self._results]
        order = np.argsort(-np.array(areas), kind="stable")
        return [(self.groups[row], self._results[row]) for row in order]

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        first = self._results[0]
        if not self.by:
            return [_list_shares(first)]
        header = ["No.", self.by, *_list_shares(first).rows[0], "Settled", "Tracked"]
        header += [name_events("fixes").capitalize(), "Effective size"]
        rows = [
            [number, str(name), *row, own.settled, _dates(own), f"{own.n_fixes:,}",
             format_number(own.n_eff, 2)]
            for number, (name, own) in enumerate(self._ranked, 1)
            for row in _list_shares(own).rows[1:]
        ]  # fmt: skip
        return [frame_table("Home ranges", pd.DataFrame(rows, columns=header), _MEANING)]

    def _method(self) -> str:
        settings = self._results[0].settings
        shares = " and ".join(map(format_percent, settings.shares))
        return (
            f"From {_count_fixes(self._results)}, the ranges that hold {shares} of "
            f"{'each' if self.by else 'the'} animal's future use were estimated with a Gaussian "
            "kernel that allows for autocorrelation (after Fleming and others 2015). An "
            "Ornstein\N{EN DASH}Uhlenbeck model, fitted to the variogram, gave the effective "
            f"sample size, which sets the kernel's width and the {format_percent(settings.level)} "
            "interval. The fit and the interval differ from those of their package, ctmm."
        )

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return range_style(table, self._columns_in(table), self._results[0].settings)

    def _report(self) -> Report:
        first = self._results[0]
        settings = first.settings
        symbol, interval = settings.unit.symbol, f"{format_percent(settings.level)} interval"
        if self.by:
            facts = [("Meaning", _MEANING)]
            if len(self.groups) > _MOST_ROWS:
                facts.append(("Shown", f"the first {_MOST_ROWS} of {len(self.groups):,} groups"))
            headline = f"{settings.name} by {self.by}, in {symbol}"
            return Report(headline, facts, self._all_notes(), self._rows(interval))
        facts = [
            (f"{format_percent(share)} range", f"{area} {symbol} ({interval} {low} to {high})")
            for share, (area, low, high) in zip(settings.shares, first.figures, strict=True)
        ]
        facts += [
            ("Track", f"{_count_fixes([first])}, {_dates(first)}"),
            ("Effective size", first.describe_crossings()),
            ("Meaning", _MEANING),
        ]
        return Report(_headline(first), facts, self.notes)

    def _rows(self, interval: str) -> list[list[str]]:
        rows = [[self.by, name_events("fixes"), "days", "n_eff", "area", interval, "settled"]]
        for group, own in zip(self.groups[:_MOST_ROWS], self._results, strict=False):
            area, low, high = own.figures[own.settings.widest]
            sizes = f"{own.n_fixes:,}", format_number(own.days, 2), format_number(own.n_eff, 2)
            ends = (
                ["", ""]
                if own.movement is None
                else [f"{low} to {high}", "yes" if own.settled else "no"]
            )
            rows.append([shorten(group), *sizes, area, *ends])
        return rows

    def _all_notes(self) -> list[Note]:
        return super()._all_notes() if self.by else list(self.notes)


def _headline(found: HomeRange) -> str:
    settings, doubt = found.settings, "" if found.settled else ", but not settled"
    return f"{settings.name}: {found.figures[settings.widest][0]} {settings.unit.symbol}{doubt}"


def _count_fixes(ranges: Sequence[HomeRange]) -> str:
    return f"{sum(own.n_fixes for own in ranges):,} {name_events('fixes')}"


def _dates(found: HomeRange) -> str:
    return word_dates(*found.track.times[[0, -1]]) if found.n_fixes else ""


def _header(settings: Settings) -> list[str]:
    return [f"Area, {settings.unit.symbol}", f"{format_percent(settings.level)} interval"]


def _list_shares(found: HomeRange) -> Table:
    rows = [
        [format_percent(share), area, "" if found.movement is None else f"{low} to {high}"]
        for share, (area, low, high) in zip(found.settings.shares, found.figures, strict=True)
    ]
    return Table("Home ranges", [["Share of use", *_header(found.settings)], *rows], _MEANING)


def _list_animals(by: str, found: Sequence[tuple[object, HomeRange]]) -> Table:
    settings = found[0][1].settings
    rows = [[by, *_header(settings), "Settled"]]
    for name, own in found[:MOST_ANIMALS]:
        area, low, high = own.figures[settings.widest]
        rows.append([str(name), area, f"{low} to {high}", "yes" if own.settled else "no"])
    return Table(f"{settings.name}s", key.numbered(rows))
