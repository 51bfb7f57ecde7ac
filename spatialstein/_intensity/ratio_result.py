"""The ratio of two intensities, in words and as a map of its blocks."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._data.period_names import UNNAMED
from .._data.window_counts import PatternSample
from .._geometry.shapes import clip_polygons
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.layers import MapLayer, pattern_layers
from .._report.legends import ratio_legend
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report, Table
from .._stats.binomial import odds_interval
from .._stats.change import format_ratio
from .._tables.coordinates import attach_geometry
from .._utils.arrays import Floats, Geometries, Integers
from .._utils.formatting import format_percent, sentence
from .._utils.notes import Note
from .._utils.units import Scale
from .._utils.wording import count_events

_MOST_NUMBERED = 5
_FEWEST = 10  # points in a block, or its colour would be mere chance


@dataclass(frozen=True, kw_only=True)
class RatioResult(Result):
    """The second intensity over the first. Print it for the verdict."""

    ratio: float
    """Infinite if the first has no point, and NaN if neither has."""
    ci_low: float
    ci_high: float
    p_value: float
    """Two-sided, for a ratio of 1."""
    level: float
    n_first: int
    n_second: int
    n_outside: int
    first_rate: float
    """Points per `area_unit` and per unit of duration (with dates, a day), as is `second_rate`."""
    second_rate: float
    durations: tuple[float, float]
    periods: tuple[str, str] | None
    """The dates that were compared, in words."""
    unlike_seasons: bool
    """Whether the season may explain the ratio."""
    area: float
    area_unit: str
    variance: str
    dispersion: float | None
    """How much the blocks' shares vary: 1 if points fall independently and all changed alike."""
    verdict: str
    notes: tuple[Note, ...]
    _unit: str = field(repr=False, compare=False)
    """That of the durations, if the dates gave them."""
    _patterns: tuple[PatternSample, ...] = field(repr=False, compare=False)
    _blocks: tuple[Floats, Integers] = field(repr=False, compare=False)
    """The bounds of each block in the plane, and its two counts."""
    _names: tuple[str, str] = field(repr=False, compare=False)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw the change in each of the blocks, titled with that in the whole window."""
        region, (first, second) = self._patterns[0].region, self._names
        (ax,), shapes, ratios = maps.new_maps(region.projected), self._shapes(), self._ratios()[0]
        ratios[self._blocks[1].sum(axis=1) < _FEWEST] = np.nan
        legend = ratio_legend(ratios, f"{second} over {first}")
        maps.draw_classes([ax], [shapes], [ratios], legend, no_value=f"under {_FEWEST} in all")
        plotting.draw_together(ax, shapes, facecolor="none", edgecolor="white", linewidth=1.2)
        draw_numbers(ax, shapes[self._ranked()[:_MOST_NUMBERED]])
        maps.draw_ground([ax], region, over)
        figure = plotting.get_figure(ax)
        for table in self._tables(None):
            key.add_table(figure, table, _MOST_NUMBERED)
        noisy = "Blocks are small where points are many, and each shows its own noisy ratio."
        plotting.set_caption(figure, noisy)
        finding, _, figures = self.verdict.removesuffix(".").partition(": ")
        counted = f"{count_events(self.n_first)} in {first}, and {self.n_second:,} in {second}"
        if self._names == self.periods:  # which follow on that line
            counted = f"{count_events(self.n_first)}, then {self.n_second:,}"
        below = "\n".join(filter(None, [sentence(figures), counted]))
        return plotting.set_heading(figure, f"{finding}: {second} against {first}", below)

    def _shapes(self) -> Geometries:
        return clip_polygons(
            shapely.box(*self._blocks[0].T), maps.smooth_outline(self._patterns[0].region)
        )

    def _ratios(self) -> Floats:
        """Rows of the blocks' ratios, and of their intervals' two ends."""
        first, second = self._blocks[1].T
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.array([second / first, *odds_interval(first, second, (1 - self.level) / 2)])
        return ratios * self.durations[0] / self.durations[1]

    def _ranked(self) -> Integers:
        """The blocks with a colour. By the lower end, so that a few points put none on top."""
        order = np.argsort(-self._ratios()[1], kind="stable")
        return order[self._blocks[1][order].sum(axis=1) >= _FEWEST]

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if not len(rows := self._ranked()):
            return []
        ratios, low, high = (list(map(format_ratio, own)) for own in self._ratios()[:, rows])
        columns = {
            "Around": self._patterns[0].region.name_places(self._shapes()[rows]),
            "Counts": [f"{first:,} to {second:,}" for first, second in self._blocks[1][rows]],
            "Ratio": ratios,
            f"{format_percent(self.level)} interval": list(map("{} to {}".format, low, high)),
        }
        remark = (
            "By the interval's lower end. These intervals take the points to be independent, and "
            "chance alone lifts some block above the rest."
        )
        return [key.numbered_table("Blocks with the highest ratios", columns, remark)]

    def _method(self) -> str:
        first, second = self._names
        lengths = " and ".join(f"{own:,g}" for own in self.durations)
        timed = f", each over its duration ({lengths} {self._unit or 'unit'}s)"
        widened = (
            ", widened by as much as the shares of the two vary between blocks (Wedderburn 1974)"
            if self.variance == "paired"
            else ", which takes the points to be independent"
        )
        return (
            f"The ratio is that of the count in {second} to the count in {first}"
            f"{timed * bool(self.durations[0] != self.durations[1])}. Its "
            f"{format_percent(self.level)} interval is the exact binomial one (Przyborowski and "
            f"Wilenski 1940){widened}."
        )

    def _map_layers(self) -> list[MapLayer]:
        (window, first, _), (_, second, _) = map(pattern_layers, self._patterns)
        return [
            window,
            MapLayer(self._names[0], first.frame, first.style),
            MapLayer(self._names[1], second.frame, {**second.style, "color": plotting.ALERT}),
        ]

    def _attach_shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        region = self._patterns[0].region
        return attach_geometry(table, gpd.array.from_shapely(region.shapes, region.crs))

    def _report(self) -> Report:
        scale = Scale.suiting(max(self.first_rate, self.second_rate), self._patterns[0].unit)
        per = scale.label + f" and {self._unit or 'unit of duration'}" * bool(
            self._unit or self.durations != (1, 1)
        )
        kind = "exact" if self.variance == "poisson" else "allowing for clusters"
        first, second = ("" if name in UNNAMED else f" in {name}" for name in self._names)
        facts = [
            ("First", f"{count_events(self.n_first)}{first}: "
             f"{scale.format(self.first_rate)} {per}"),
            ("Second", f"{count_events(self.n_second)}{second}: {scale.format(self.second_rate)}"),
            ("Ratio", "{}, from {}".format(*_describe(self)) + f" ({kind})"),
            ("Meaning", "The interval is for the ratio of the underlying rates. It takes both "
             "periods to have been recorded alike, and says nothing of the cause."),
        ]  # fmt: skip
        return Report(self.verdict, facts, self.notes)


def _describe(result: RatioResult) -> tuple[str, str]:
    low, high = map(format_ratio, (result.ci_low, result.ci_high))
    return format_ratio(result.ratio), f"{low} to {high}"
