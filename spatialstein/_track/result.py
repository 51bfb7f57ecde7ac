"""Home ranges as a table, and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from .._data.calendar import word_dates
from .._io.style import LayerStyle
from .._report import plotting
from .._report.groups import GroupSummary
from .._report.text import Report
from .._utils.formatting import format_number, format_percent, shorten
from .._utils.notes import InputError, Note
from .._utils.wording import name_events
from .figure import draw_many, draw_one
from .record import HomeRange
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

    def plot(self) -> "plotting.Figure":
        """Draw one animal's ranges and its variogram, or a map and the areas of many."""
        pairs = zip(map(str, self.groups), self._results, strict=True)
        found = [(name, own) for name, own in pairs if own.movement is not None]
        if not found:
            raise InputError("No animal has a range, so there is nothing to draw.")
        headline = self._report().headline
        return draw_many(found, headline) if self.by else draw_one(found[0][1], headline)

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
            for share, (area, low, high) in zip(settings.shares, _figures(first), strict=True)
        ]
        dates = word_dates(*first.track.times[[0, -1]])
        facts += [
            ("Track", f"{first.n_fixes:,} {name_events('fixes')}, {dates}"),
            ("Effective size", first.describe_crossings()),
            ("Meaning", _MEANING),
        ]
        area = format_number(first.areas[0, settings.widest])
        doubt = "" if first.settled else ", but not settled"
        return Report(f"{settings.name}: {area} {symbol}{doubt}", facts, self.notes)

    def _rows(self, interval: str) -> list[list[str]]:
        rows = [[self.by, name_events("fixes"), "days", "n_eff", "area", interval, "settled"]]
        for group, own in zip(self.groups[:_MOST_ROWS], self._results, strict=False):
            area, low, high = _figures(own)[own.settings.widest]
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


def _figures(found: HomeRange) -> list[list[str]]:
    return [[format_number(value) for value in own] for own in found.areas.T]
