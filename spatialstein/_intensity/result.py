"""The intensity in one window, in words and on a map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import pandas as pd

from .._data.pattern import PointPattern
from .._report import maps, plotting
from .._report.layers import MapLayer, pattern_layers
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report
from .._stats.poisson import exact_interval
from .._stats.quadrat import QuadratTest
from .._tables.coordinates import attach_geometry
from .._utils.formatting import (
    format_length,
    format_number,
    format_percent,
    significant_digits,
)
from .._utils.notes import Note, years_in
from .._utils.units import Scale, get_unit
from .._utils.wording import count_events, name_events

INTERVAL_MEANING = (
    "The interval is for the underlying rate, of which these points are one chance outcome."
)
ASSUMED = {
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

    def plot(self, ax: "plotting.Axes | None" = None, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the window and the points, titled with the answer."""
        ax = ax or maps.new_maps(self._pattern.region.projected, keyed=False)[0]
        maps.draw_pattern(ax, self._pattern, over)
        return self._draw_answer(ax, describe_estimate(self)[0] + self._in_all)

    def _draw_answer(self, ax: "plotting.Axes", title: str) -> "plotting.Figure":
        interval = f"{format_percent(self.level)} interval: {describe_estimate(self)[1]}"
        if self.method == "count" and poisson_facts(self):
            interval += f"; if independent, {poisson_range(self)}"
        lines = [interval, *(text for _, text in yearly_facts(self)), self._counted()]
        return plotting.draw_title(ax, title, "\n".join(lines))

    @property
    def _in_all(self) -> str:
        """So that a total of many years is not read as a rate for one."""
        years = years_in(self.notes)
        if years is None:
            return ""
        return " in a year" if years == 1 else f" in {years:.3g} years"

    def _counted(self) -> str:
        weighted = self.weight_sum is not None
        counted = maps.describe_pattern(self._pattern, self.n_points, weighted=weighted)
        if self.weight_sum is None:
            return counted
        return f"{self.weight_sum:,.10g} {name_events('individuals')} at {counted}"

    def _method(self) -> str:
        return describe_count([self])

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
        facts.append(("Meaning", f"{INTERVAL_MEANING} {ASSUMED[self.variance]}"))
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
        return [(label, interval), *yearly_facts(result), count]
    return [
        (label, f"{interval} ({kind})"),
        ("Standard error", stderr),
        *yearly_facts(result),
        count,
    ]


def yearly_facts(result: IntensityResult) -> list[tuple[str, str]]:
    """The rate for a year, where the records are of a known number of years other than one."""
    if (years := years_in(result.notes)) in (None, 1):
        return []
    scale = replace(intensity_scale(result), years=years)
    values = result.intensity, result.ci_low, result.ci_high
    estimate, low, high = (scale.format(value, significant_digits(*values)) for value in values)
    has_own = result.method != "stein" and not math.isnan(result.ci_high)
    return [("Per year", f"{estimate} {scale.named}" + f" ({low} to {high})" * has_own)]


def poisson_facts(result: IntensityResult) -> list[tuple[str, str]]:
    """Poisson's interval, where the result's own is wider."""
    if not (result.poisson_high and result.poisson_high < result.ci_high):
        return []
    return [
        ("If independent", f"{poisson_range(result)} {intensity_scale(result).label} (Poisson)")
    ]


def poisson_range(result: IntensityResult, scale: Scale | None = None) -> str:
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


def describe_count(results: Sequence[IntensityResult], area: str = "the window's area") -> str:
    """The method of the count and its interval, for one result or for groups."""
    first, kinds = results[0], {result.variance for result in results}
    measure = "the lines' length" if first._pattern.unit.is_length else area
    counted, exact = "number of points", "exact Poisson one (Garwood 1936)"
    if first.weight_sum is not None:
        counted, exact = "sum of the points' weights", "gamma interval (Fay and Feuer 1997)"
    where = " where they were found to be" if len(kinds) > 1 else ", as they were found to be"
    changes = {
        "clustered": f", widened for points that are clustered or uneven{where} (after Müller and "
        "Watson 2022)",
        "kernel": ", scaled by a kernel estimate of the variance (Heinrich and Prokešová 2010)",
        "blocks": ", scaled by the variance between blocks of equal area",
    }
    change = "".join(text for kind, text in changes.items() if kind in kinds)
    return (
        f"The intensity is the {counted} over {measure}. Its {format_percent(first.level)} "
        f"interval is the {exact}{change or ', which takes the points to be independent'}."
    )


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
