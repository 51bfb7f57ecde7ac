"""The Red List's measures of a range, in words."""

import math
from dataclasses import dataclass

import pandas as pd

from .._report import plotting
from .._report.cells import frame_table
from .._report.groups import GroupSummary
from .._report.key import numbered
from .._report.overlay import Over, refuse_over
from .._report.text import Report, Table
from .._utils.formatting import format_length, format_number, pluralize
from .._utils.notes import InputError, Note, Notes
from .._utils.units import PLAIN_UNIT
from .._utils.wording import count_events, name_events
from .area_result import count_places
from .metrics_figure import draw_range, draw_ranges
from .sizes import B1_KM2, B2_KM2, RangeMetrics

_NO_CATEGORY = (
    "A size threshold alone is no Red List category: criterion B also needs two of few locations "
    "or severe fragmentation, continuing decline, and extreme fluctuations."
)
_MINIMUM = "Records give only a lower bound, above all for the AOO."
_CAPTION = "A size alone is no Red List category, and records give only a lower bound."
_CATEGORIES = "CR is critically endangered, EN endangered and VU vulnerable."
_MOST_ROWS = 40
_RANKS = {name: rank for rank, name in enumerate([*B1_KM2, ""])}


@dataclass(frozen=True)
class RangeSummary(GroupSummary[RangeMetrics]):
    """What holds for a table of range metrics. With no groups, `by` is empty."""

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw one species' hull and cells, or the EOO of many against their AOO."""
        if not (ranked := [pair for pair in self._ranked if pair[1].n_points]):
            raise InputError("There are no points, so there is nothing to draw.")
        if len(self._results) == 1:
            ((name, result),) = ranked
            figure, headline = draw_range(result, over), _headline(result)
            whose = f"{self.by} {name}: " * bool(self.by)
            below = "\n".join(filter(None, [_under(result), whose + _counted(result)]))
        else:
            refuse_over(over)
            figure = draw_ranges([own for _, own in ranked], self._named(ranked), self._tally())
            headline = self._finding()
            counted = count_events(sum(own.n_points for _, own in ranked), "record")
            below = f"{counted}, by {self.by}; AOO in cells of {_side(ranked[0][1])}"
        plotting.set_caption(figure, _CAPTION)
        return plotting.set_heading(figure, headline, below)

    @property
    def _ranked(self) -> list[tuple[object, RangeMetrics]]:
        return sorted(zip(self.groups, self._results, strict=True), key=lambda p: _threat(p[1]))

    @property
    def _has_sizes(self) -> bool:
        return self._results[0].unit is not PLAIN_UNIT

    def _counts(self) -> dict[str, list[int]]:
        """For each category, the species of which it is the highest by B1, by B2, and by either."""
        found = [(r.b1_under, r.b2_under, _highest(r)) for r in self._results if r.n_points]
        return {name: [own.count(name) for own in zip(*found, strict=True)] for name in _RANKS}

    def _finding(self) -> str:
        n_ranges = sum(bool(own.n_points) for own in self._results)
        if not self._has_sizes:
            return f"Range by {self.by}: {pluralize(n_ranges, 'group')}"
        either = {name: counts[-1] for name, counts in self._counts().items() if name}
        if not (n_under := sum(either.values())):
            return f"None of {pluralize(n_ranges, 'range')} is under a size of criterion B"
        each = ", ".join(f"{n:,} for {name}" for name, n in either.items() if n)
        some = f"{n_under:,} of {pluralize(n_ranges, 'range')}"
        return f"Under a size of criterion B: {some} ({each})"

    def _tally(self) -> Table | None:
        if not self._has_sizes:
            return None
        rows = [[name or "none", *(f"{n:,}" for n in own)] for name, own in self._counts().items()]
        header = ["Under the size for", "EOO (B1)", "AOO (B2)", "Either"]
        return Table("Tally by category", [header, *rows], _CATEGORIES)

    def _named(self, ranked: list[tuple[object, RangeMetrics]]) -> Table:
        symbol = ranked[0][1].unit.symbol
        rows = [[self.by, f"EOO, {symbol}", "B1", f"AOO, {symbol}", "B2"]]
        rows += ([str(name), *_sizes(own)] for name, own in ranked[:_MOST_ROWS])
        return Table(self._order, numbered(rows))

    @property
    def _order(self) -> str:
        return f"The {'most threatened by size' if self._has_sizes else 'smallest'} first"

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if not self.by or not any(own.n_points for own in self._results):
            return []
        symbol = self._results[0].unit.symbol
        header = [self.by, name_events("Records").capitalize(), "Places", f"EOO, {symbol}"]
        header += ["Under B1's size for", f"AOO, {symbol}", "Under B2's size for"]
        table = pd.DataFrame([_cells(*pair) for pair in self._ranked], columns=header)
        return [frame_table("Ranges", table, f"{self._order}."), *filter(None, [self._tally()])]

    def _method(self) -> str:
        if not self._results:
            return ""
        first = self._results[0]
        records = f"the records of each {self.by}" if self.by else "the records"
        less = ", less the mask" * Notes(self.notes).has("masked-extent")
        judged = (
            " The whole hull, and cells of 2 km, were compared with the sizes of criteria B1 and "
            f"B2 (IUCN SSC Red List Technical Working Group 2024). {_NO_CATEGORY}"
        )
        return (
            f"The extent of occurrence (EOO) is the area of the convex hull of {records}{less}, "
            "and at least the AOO. The area of occupancy (AOO) is that of the occupied cells of "
            f"{_side(first)}, the least over 16 origins of the grid.{judged * self._has_sizes}"
        )

    def _report(self) -> Report:
        if not self._results:
            return Report(f"Range by {self.by}", [("Counted", "no points")], self.notes)
        first, meaning = self._results[0], ("Meaning", f"{_NO_CATEGORY} {_MINIMUM}")
        symbol = first.unit.symbol
        if not self.by:
            facts = [
                ("Extent of occurrence", _judged(first.eoo, first, first.b1_under, "B1", B1_KM2)),
                ("Area of occupancy", _judged(first.aoo, first, first.b2_under, "B2", B2_KM2)),
                ("Counted", _counted(first)),
            ]
            return Report(_headline(first), [*facts, meaning], self.notes)
        rows = [[self.by, name_events(), "places", "EOO", "B1 under", "AOO", "B2 under"]]
        rows += (_cells(*pair) for pair in self._ranked[:_MOST_ROWS])
        facts = [
            ("EOO", f"extent of occurrence, the plain convex hull.{self._in_words(0, B1_KM2)}"),
            ("AOO", f"area of occupancy, in cells of {_side(first)}.{self._in_words(1, B2_KM2)}"),
            meaning,
        ]
        if len(self.groups) > _MOST_ROWS:
            some = f"{_MOST_ROWS} of {len(self.groups):,} groups, {self._order.lower()}"
            facts.append(("Shown", some))
        return Report(f"Range by {self.by}, in {symbol}", facts, self._all_notes(), rows)

    def _sum_up(self, result: RangeMetrics) -> str:
        return _headline(result)

    def _all_notes(self) -> list[Note]:
        return super()._all_notes() if self.by else list(self.notes)

    def _in_words(self, criterion: int, limits: dict[str, int]) -> str:
        """The tally of B1, which is criterion 0, or of B2."""
        if not (self._has_sizes and any(own.n_points for own in self._results)):
            return ""
        counts = self._counts()
        each = (
            f"{counts[name][criterion]:,} {name} (< {km2:,} km²)" for name, km2 in limits.items()
        )
        return f" Under B{criterion + 1}'s sizes: {', '.join(each)}"


def _highest(result: RangeMetrics) -> str:
    return min(result.b1_under, result.b2_under, key=_RANKS.__getitem__)


def _threat(result: RangeMetrics) -> tuple[float, ...]:
    """By the higher category, then by the other, and then by size."""
    ranks = sorted(_RANKS[name] for name in (result.b1_under, result.b2_under))
    sizes = (math.inf if math.isnan(area) else area for area in (result.eoo, result.aoo))
    return not result.n_points, *ranks, *sizes


def _sizes(result: RangeMetrics) -> list[str]:
    eoo, aoo = _whole(result.eoo), _whole(result.aoo)
    return [eoo, result.b1_under or "-", aoo, result.b2_under or "-"]


def _cells(group: object, result: RangeMetrics) -> list[str]:
    return [str(group), f"{result.n_points:,}", f"{result.n_places:,}", *_sizes(result)]


def _under(result: RangeMetrics) -> str:
    """Both measures beside the sizes, in one line."""
    if result.unit is PLAIN_UNIT:
        return ""
    measures = ("EOO", 1, result.b1_under, B1_KM2), ("AOO", 2, result.b2_under, B2_KM2)
    return "; ".join(
        f"{name} under B{n}'s size for {under} ({limits[under]:,} km²)"
        if under
        else f"{name} under no size of B{n}"
        for name, n, under, limits in measures[math.isnan(result.eoo) :]
    )


def _whole(area: float) -> str:
    return f"{area:,.0f}" if float(area).is_integer() else format_number(area)


def _side(result: RangeMetrics) -> str:
    return format_length(result.cell_size, result.unit is not PLAIN_UNIT)


def _headline(result: RangeMetrics) -> str:
    symbol = result.unit.symbol
    eoo = "No EOO" if math.isnan(result.eoo) else f"EOO {format_number(result.eoo)} {symbol}"
    return f"{eoo}, AOO {_whole(result.aoo)} {symbol}"


def _counted(result: RangeMetrics) -> str:
    cells = f"{pluralize(result.n_cells, 'cell')} of {_side(result)}"
    if result.extent is not None and result.extent.polygon is not None:
        return f"{pluralize(result.n_points, 'record')} with polygons, in {cells}"
    return f"{count_places(result.n_points, result.n_places)}, in {cells}"


def _judged(
    area: float, result: RangeMetrics, under: str, criterion: str, limits: dict[str, int]
) -> str:
    if math.isnan(area):
        return "none"
    size = f"{_whole(area)} {result.unit.symbol}"
    if under:
        return f"{size}; under {criterion}'s size for {under}, {limits[under]:,} km²"
    return size if result.unit is PLAIN_UNIT else f"{size}; under no size of {criterion}"
