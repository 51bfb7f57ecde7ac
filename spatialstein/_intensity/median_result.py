"""The median intensity, in words and as a map of its blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._data.region import Region
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.legends import DIVERGING
from .._report.overlay import Over
from .._report.text import Report, Table
from .._utils.arrays import Floats, Geometries, Integers
from .._utils.formatting import format_list, format_number, format_percent
from .._utils.wording import count_events
from .blocks import draw_blocks
from .result import (
    INTERVAL_MEANING,
    IntensityResult,
    describe_estimate,
    estimate_facts,
    intensity_scale,
)

_ODD, _MOST_ODD = 3.5, 5  # standard deviations; blocks
_CLASSES = {
    "far fewer": DIVERGING[0], "fewer": DIVERGING[2], "a typical count": DIVERGING[3],
    "more": DIVERGING[4], "far more": DIVERGING[5],
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class MedianResult(IntensityResult):
    """The intensity of a typical block. If `uneven`, `stderr` and the interval are NaN."""

    count_intensity: float
    """The plain estimate, N/|W|."""
    variant: str
    n_blocks: tuple[int, ...]
    estimates: tuple[float, ...]
    """One for each of `n_blocks`. `intensity` is their median."""
    uneven: bool
    """Whether the points are too uneven for the median. If so, do not use `intensity`."""
    _counts: Mapping[int, Integers] = field(repr=False, compare=False)

    def plot(self, ax: "plotting.Axes | None" = None, *, over: Over = None) -> "plotting.Figure":
        """Draw the odd blocks and, unless `ax` is given, the estimate for each number of blocks."""
        return _plot_median(self, ax, over)

    def _headline(self, period: str = "") -> str:
        warning = " (not to be used)" if self.uneven else ""
        return f"Median intensity: {describe_estimate(self)[0]}{period}{warning}"

    def _counted(self) -> str:
        area = f"{format_number(self.area, 4)} {self._pattern.unit.symbol}"
        return f"{count_events(self.n_points)} in {area}"

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        return [_Tiling.of(self).list_odd()]

    def _method(self) -> str:
        variant = ", corrected for its bias" * (self.variant == "corrected")
        interval = (
            f"Its {format_percent(self.level)} interval is their conservative one"
            + ", widened for clusters" * (self.variance == "clustered")
        )
        return (
            f"The window was cut into {format_list(self.n_blocks)} blocks of equal area. For each "
            f"number, the intensity was taken from the median of the blocks' counts{variant}, and "
            "the result is the median of these (Biscio and Coeurjolly 2016). "
            f"{'The points are too uneven for it to hold' if self.uneven else interval}."
        )

    def _report(self) -> Report:
        scale, wider = intensity_scale(self), self.variance == "clustered"
        each = ", ".join(map(scale.format, self.estimates[:12]))
        facts = [
            *estimate_facts(self, "allowing for clusters" if wider else "conservative"),
            ("Plain count", f"{scale.format(self.count_intensity)} {scale.label}"),
            (
                "Blocks",
                f"{format_list(self.n_blocks)}: estimates of {each} ({self.variant} variant)",
            ),
        ]
        if not self.uneven:
            assumed = "It assumes an even pattern, random or regular, with a few damaged blocks."
            facts.append(("Meaning", f"{INTERVAL_MEANING} {assumed}"))
        return Report(self._headline(), facts, self.notes)


@dataclass(frozen=True)
class _Tiling:
    """The blocks of the middle one of `n_blocks`."""

    region: Region
    shapes: Geometries
    counts: Integers
    typical: float

    @classmethod
    def of(cls, result: MedianResult) -> "_Tiling":
        region, k = result._pattern.region, result.n_blocks[len(result.n_blocks) // 2]
        shapes = region.blocks(k).pieces(maps.smooth_outline(region))
        return cls(region, shapes, result._counts[k], result.intensity * result.area / k)

    @property
    def z_scores(self) -> Floats:
        """On this scale a Poisson count has a standard deviation of 1."""
        return 2 * (np.sqrt(self.counts + 3 / 8) - np.sqrt(self.typical + 3 / 8))

    @property
    def odd(self) -> Integers:
        """The blocks that chance hardly explains, the oddest first."""
        sizes = np.abs(self.z_scores)
        return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > _ODD)]

    def list_odd(self) -> Table:
        counts = self.counts[self.odd]
        columns = {
            "Around": self.region.name_places(self.shapes[self.odd]),
            "Count": [f"{count:,}" for count in counts],
            "Typical": [format_number(self.typical)] * len(counts),
        }
        remark = f"Of {len(self.shapes):,} blocks of equal area, those that chance hardly explains."
        return key.numbered_table("Odd blocks", columns, remark) if len(counts) else Table("", [])


def _plot_median(result: MedianResult, ax: "plotting.Axes | None", over: Over) -> "plotting.Figure":
    tiling = _Tiling.of(result)
    region, odd = tiling.region, tiling.odd[:_MOST_ODD]
    if ax is None:
        (ax,) = maps.new_maps(region.projected, keyed=bool(len(odd)))
        _draw_estimates(maps.add_chart(ax, 2.3), result)
    classes = np.searchsorted([-_ODD, -2, 2, _ODD], tiling.z_scores)
    draw_blocks(ax, tiling.shapes, np.array(list(_CLASSES.values()))[classes])
    for label, colour in _CLASSES.items():
        ax.fill([], [], facecolor=colour, edgecolor=plotting.MUTED, linewidth=0.4, label=label)
    maps.draw_ground([ax], region, over)
    plotting.draw_legend(ax, len(_CLASSES), columnspacing=1, handlelength=1.2)
    if len(odd):
        draw_numbers(ax, tiling.shapes[odd])
        key.add_table(plotting.get_figure(ax), tiling.list_odd(), _MOST_ODD)
    return result._draw_answer(ax, result._headline(result._in_all))


def _draw_estimates(ax: "plotting.Axes", result: MedianResult) -> None:
    scale = intensity_scale(result)
    estimates = scale.factor * np.array(result.estimates)
    ax.plot(
        result.n_blocks, estimates, "o-", color=plotting.INK, linewidth=0.8, label="each number"
    )
    ax.axhline(scale.factor * result.intensity, color=plotting.ACCENT, label="their median")
    if not result.uneven:
        ends = scale.factor * result.ci_low, scale.factor * result.ci_high
        label = f"{format_percent(result.level)} interval"
        ax.axhspan(*ends, color=plotting.ACCENT, alpha=0.12, linewidth=0, label=label)
    ax.axhline(
        scale.factor * result.count_intensity, color=plotting.ALERT, ls="--", label="plain count"
    )
    if len(result.n_blocks) <= 10:
        ax.set_xticks(result.n_blocks)
    ax.set_xlabel("Number of blocks", size=9)
    ax.set_ylabel(f"Intensity {scale.label}", size=9)
    ax.tick_params(labelsize=8)
    ax.margins(0.08)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8)
    ax.spines[["top", "right"]].set_visible(False)
