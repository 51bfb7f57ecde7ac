"""The intensity in one window, in words and on a map."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.pattern import PointPattern
from .._report import plotting
from .._report.cells import frame_table
from .._report.groups import GroupSummary
from .._report.layers import MOST_LAYERS, MapLayer, pattern_layers
from .._report.result import Result
from .._report.text import Report, Table
from .._stats.poisson import exact_interval
from .._stats.quadrat import QuadratTest
from .._tables.coordinates import attach_geometry
from .._utils.formatting import (
    format_length,
    format_number,
    format_percent,
    significant_digits,
)
from .._utils.notes import Advice, InputError, Note
from .._utils.units import Scale, get_unit
from .._utils.wording import count_events, name_events

INTERVAL_MEANING = (
    "The interval is for the underlying rate, of which these points are one chance outcome."
)
_ASSUMED = {
    "poisson": "It assumes that they fall independently of each other.",
    "clustered": "It allows for points that cluster, or are denser in some parts of the window.",
    "kernel": "It allows for points that cluster or keep apart, up to the kernel's bandwidth.",
    "blocks": "It allows for points that cluster or keep apart, over much less than a block.",
}


@dataclass(frozen=True, kw_only=True)
class IntensityResult(Result):
    """Points per `area_unit` in a window. Print it for the answer in words."""

    intensity: float
    stderr: float
    ci_low: float
    ci_high: float
    level: float
    n_points: int
    """The points inside the window."""
    n_outside: int
    area: float
    area_unit: str
    """On lines it is "km", or "units" with no CRS, and `area` holds their `length`."""
    method: str
    variance: str = "poisson"
    """How `stderr` and the interval were found. "auto" gives "poisson" or "clustered"."""
    weight_sum: float | None = None
    """With a weight, the individuals that the points inside stand for."""
    dispersion: float | None = None
    """Variance over mean of the counts in equal-area blocks: 1 if random, more if clustered."""
    sigma2: float | None = None
    """With an estimated variance, σ² = |W| · stderr². For random points it equals `intensity`."""
    bandwidth: float | None = None
    """That of the kernel variance, in metres, or in coordinate units where there is no CRS."""
    condition: float | None = None
    """With the kernel variance, unless the points are clustered: `dpp.median_condition`."""
    poisson_low: float | None = None
    """With `poisson_high`, the count's interval if the points are taken to be independent."""
    poisson_high: float | None = None
    notes: tuple[Note, ...] = ()
    _pattern: PointPattern = field(repr=False, compare=False)
    """For the map: all the points or, where it could not show all, a sample."""

    @property
    def length(self) -> float | None:
        """That of the lines, if the window is made of lines."""
        return self.area if self._pattern.unit.is_length else None

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw a map of the window and the points, titled with the answer."""
        weighted = self.weight_sum is not None
        ax = ax or plotting.new_pattern_map(
            self._pattern, self.n_points, self.n_outside, self.notes, weighted=weighted
        )
        plotting.draw_pattern(ax, self._pattern)
        return self._draw_answer(ax, describe_estimate(self)[0])

    def _draw_answer(self, ax: "plotting.Axes", title: str) -> "plotting.Figure":
        interval = f"{format_percent(self.level)} interval: {describe_estimate(self)[1]}"
        if self.method == "count" and poisson_facts(self):
            interval += f"; if independent, {_poisson_range(self)}"
        return plotting.draw_title(ax, title, interval)

    def _map_layers(self) -> list[MapLayer]:
        return pattern_layers(self._pattern)

    def _attach_shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        region = self._pattern.region
        return attach_geometry(
            table, gpd.array.from_shapely(region.shapes.repeat(len(table)), region.crs)
        )

    def _report(self) -> Report:
        facts = estimate_facts(self, describe_interval(self))
        facts[1:1] = poisson_facts(self)
        facts.append(("Meaning", f"{INTERVAL_MEANING} {_ASSUMED[self.variance]}"))
        return Report(f"Intensity: {describe_estimate(self)[0]}", facts, self.notes)


def intensity_scale(result: IntensityResult) -> Scale:
    """The unit in which the result reads best, such as per 1,000 km²."""
    return Scale.suiting(result.intensity or result.ci_high, result._pattern.unit)


def describe_estimate(result: IntensityResult) -> tuple[str, str, str]:
    """The estimate, its interval and its standard error in words, on one readable scale."""
    scale = intensity_scale(result)
    digits = significant_digits(result.intensity, result.ci_low, result.ci_high)
    estimate, low, high = (
        scale.format(value, digits) for value in (result.intensity, result.ci_low, result.ci_high)
    )
    answer, per = f"{estimate} {scale.named}", scale.label
    if math.isnan(result.ci_high):
        return answer, "none, because the points are too uneven", "none"
    return answer, f"{low} to {high} {per}", f"{scale.format(result.stderr, 2)} {per}"


def estimate_facts(result: IntensityResult, kind: str) -> list[tuple[str, str]]:
    """The interval, which is of this `kind`, the standard error, and what was counted."""
    _, interval, stderr = describe_estimate(result)
    points = count_events(result.n_points, weighted=result.weight_sum is not None)
    if result.weight_sum is not None:
        points += f", standing for {result.weight_sum:,.10g} {name_events('individuals')},"
    area = f"{format_number(result.area, 4)} {get_unit(result.area_unit).symbol}"
    count = ("Counted", f"{points} in {area}; {result.n_outside:,} {result._pattern.unit.outside}")
    label = f"{format_percent(result.level)} interval"
    if math.isnan(result.ci_high):
        return [(label, interval), count]
    return [(label, f"{interval} ({kind})"), ("Standard error", stderr), count]


def poisson_facts(result: IntensityResult) -> list[tuple[str, str]]:
    """Poisson's interval, where the result's own is wider."""
    if not (result.poisson_high and result.poisson_high < result.ci_high):
        return []
    return [
        ("If independent", f"{_poisson_range(result)} {intensity_scale(result).label} (Poisson)")
    ]


def _poisson_range(result: IntensityResult, scale: Scale | None = None) -> str:
    ends = result.poisson_low or 0, result.poisson_high or 0
    scale, digits = scale or intensity_scale(result), significant_digits(result.intensity, *ends)
    return " to ".join(scale.format(end, digits) for end in ends)


def describe_interval(result: IntensityResult) -> str:
    """Which kind of interval the count has."""
    if result.variance == "clustered":
        return "allowing for clusters"
    if result.bandwidth is not None:
        in_metres = result.area_unit != "units2"
        return f"kernel variance, bandwidth {format_length(result.bandwidth, in_metres)}"
    if result.variance == "blocks":
        return "from the variance between blocks"
    return "exact Poisson" if result.weight_sum is None else "gamma, for weighted points"


@dataclass(frozen=True)
class IntensitySummary(GroupSummary[IntensityResult]):
    """What holds for a table of intensities by group."""

    def plot(self) -> "plotting.Figure":
        """Draw each group's estimate and interval."""
        if not self.results:
            raise InputError("There are no points, and so no groups to draw.")
        scale, level = self._scale(), format_percent(self.results[0].level)
        values = scale.factor * np.array([(r.intensity, r.ci_low, r.ci_high) for r in self.results])
        axis = f"{name_events('Intensity')} {scale.label}, with its {level} interval"
        ax, shown = plotting.new_interval_chart([str(group) for group in self.groups], values, axis)
        highest = f": the highest {len(shown)} of {len(values):,}" * (len(shown) < len(values))
        ax.set_title(
            plotting.escape_math(f"Intensity by {self.by}{highest}"), loc="left", fontweight="bold"
        )
        return plotting.get_figure(ax)

    def _scale(self) -> Scale:
        highest = max(result.intensity or result.ci_high for result in self.results)
        return Scale.suiting(highest, self.results[0]._pattern.unit)

    def _map_layers(self) -> list[MapLayer]:
        patterns = [pattern_layers(each._pattern) for each in self.results[:MOST_LAYERS]]
        return [layers[0] for layers in patterns[:1]] + [
            replace(layers[1], name=str(group), style={**layers[1].style, "show": not number})
            for number, (group, layers) in enumerate(zip(self.groups, patterns, strict=False))
        ]

    def _attach_shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.results:
            return attach_geometry(table, None)
        return self.results[0]._attach_shapes(table)

    def _report(self) -> Report:
        if not self.results:
            return Report(f"Intensity by {self.by}", [("Counted", "no points")], self.notes)
        first, scale = self.results[0], self._scale()
        noun = name_events() if first.weight_sum is None else "points"
        rows = [[self.by, noun, "outside", "intensity", f"{format_percent(first.level)} interval"]]
        for group, result in zip(self.groups, self.results, strict=True):
            values = result.intensity, result.ci_low, result.ci_high
            estimate, low, high = (scale.format(v, significant_digits(*values)) for v in values)
            counts = f"{result.n_points:,}", f"{result.n_outside:,}"
            rows.append([str(group), *counts, estimate, f"{low} to {high}"])
        kinds = {result.variance for result in self.results}
        assumed = _ASSUMED[min(kinds)]
        if kinds != {"poisson"}:
            rows[0].append("if independent")
            for row, result in zip(rows[1:], self.results, strict=True):
                row.append(
                    "same" if result.variance == "poisson" else _poisson_range(result, scale)
                )
        asides = [
            ("Window", f"{format_number(first.area, 4)} {scale.unit.symbol}"),
            ("Meaning", f"{INTERVAL_MEANING} {assumed}"),
        ]
        if "clustered" in kinds:
            advice = "Use {intensity_ratio()} on two groups: dense places that they share cancel."
            asides.append(("To compare", Advice(advice)))
        return Report(f"Intensity by {self.by}, {scale.named}", [], self._all_notes(), rows, asides)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if (table := frame) is None:
            return super()._tables(None)
        rates = ["intensity", "ci_low", "ci_high", "stderr", "poisson_low", "poisson_high"]
        if not self.results or {*rates, "sigma2"} & set(self.by.lower().split(", ")):
            return [frame_table("Groups", table)]  # a group's column has taken the name
        scale = self._scale()
        table = table.assign(**{name: scale.factor * table[name] for name in rates})
        remark = f"In this table, rates are {scale.named}."
        return [frame_table("Groups", table.drop(columns="sigma2"), remark)]


def poisson_fields(
    pattern: PointPattern, level: float, dispersion: QuadratTest | None, **own: float
) -> dict[str, Any]:
    """The fields of the plain count's result, but for an estimator's `own`."""
    n, area = pattern.n_inside, pattern.area
    low, high = exact_interval(n, level)
    return {
        "intensity": n / area,
        "stderr": n**0.5 / area,
        "ci_low": float(low) / area,
        "ci_high": float(high) / area,
        "poisson_low": float(low) / area,
        "poisson_high": float(high) / area,
        "level": level,
        "n_points": n,
        "n_outside": pattern.n_outside,
        "area": area,
        "area_unit": pattern.unit.name,
        "dispersion": None if dispersion is None else dispersion.index,
        "_pattern": pattern.for_map(),
        **own,
    }
