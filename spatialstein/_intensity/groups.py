"""Intensities by group, in words and in a chart."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._report import plotting
from .._report.cells import frame_table
from .._report.groups import GroupSummary
from .._report.layers import MOST_LAYERS, MapLayer, pattern_layers
from .._report.swatches import swatch
from .._report.text import Report, Table
from .._tables.coordinates import attach_geometry
from .._tables.time_names import is_time_name
from .._utils.formatting import format_number, format_percent, sentence, shorten, significant_digits
from .._utils.notes import Advice, InputError
from .._utils.units import Scale
from .._utils.wording import count_events, name_events
from .result import ASSUMED, INTERVAL_MEANING, IntensityResult, describe_count, poisson_range


@dataclass(frozen=True)
class IntensitySummary(GroupSummary[IntensityResult]):
    """What holds for a table of intensities by group."""

    def plot(self) -> "plotting.Figure":
        """Draw each group's estimate and interval, the highest on top or in the order of time."""
        if not self.results:
            raise InputError("There are no points, and so no groups to draw.")
        first, scale = self.results[0], self._scale()
        values = scale.factor * np.array([(r.intensity, r.ci_low, r.ci_high) for r in self.results])
        events = name_events("intensity")
        axis = f"{sentence(events)} {scale.label}"
        axis += f", with the {format_percent(first.level)} interval"
        ax, shown = plotting.new_interval_chart(
            [str(group) for group in self.groups], values, axis,
            (values[:, 0].mean(), "the groups' mean"), keep_order=is_time_name(self.by),
        )  # fmt: skip
        figure, top = plotting.get_figure(ax), int(values[:, 0].argmax())
        if any(result.variance == "clustered" for result in self.results):
            advice = "Dense places widen these intervals. To compare two groups, take their ratio."
            plotting.set_caption(figure, advice)
        rate = _figures(self.results[top], scale)[0]
        highest = f"{shorten(self.groups[top])}, at {rate} {scale.named}"
        some = f"; the highest {len(shown)} of {len(values):,} groups" * (len(shown) < len(values))
        below = f"{self._counted()} in {self._window()}{some}"
        return plotting.set_heading(figure, f"Highest by {self.by}: {highest}", below)

    def _scale(self) -> Scale:
        highest = max(result.intensity or result.ci_high for result in self.results)
        return Scale.suiting(highest, self.results[0]._pattern.unit)

    def _counted(self) -> str:
        weighted = self.results[0].weight_sum is not None
        return count_events(sum(own.n_points for own in self.results), weighted=weighted)

    def _window(self) -> str:
        first = self.results[0]
        return f"{format_number(first.area, 4)} {first._pattern.unit.symbol}"

    def _map_layers(self) -> list[MapLayer]:
        patterns = [pattern_layers(each._pattern) for each in self.results[:MOST_LAYERS]]
        is_sample = any("sample" in layers[1].name for layers in patterns)
        symbol = swatch("counted" + ", a sample" * is_sample, plotting.ACCENT)
        return [layers[0] for layers in patterns[:1]] + [
            replace(layers[1], name=str(group), symbol=symbol, n_groups=len(self.groups))
            for group, layers in zip(self.groups, patterns, strict=False)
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
            counts = f"{result.n_points:,}", f"{result.n_outside:,}"
            rows.append([str(group), *counts, *_figures(result, scale)])
        kinds = {result.variance for result in self.results}
        assumed = ASSUMED[min(kinds)]
        if kinds != {"poisson"}:
            rows[0].append("if independent")
            for row, result in zip(rows[1:], self.results, strict=True):
                row.append("same" if result.variance == "poisson" else poisson_range(result, scale))
        asides = [
            ("Window", self._window()),
            ("Meaning", f"{INTERVAL_MEANING} {assumed}"),
        ]
        if "clustered" in kinds:
            advice = "Use {intensity_ratio()} on two groups: dense places that they share cancel."
            asides.append(("To compare", Advice(advice)))
        return Report(f"Intensity by {self.by}, {scale.named}", [], self._all_notes(), rows, asides)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if not self.results:
            return []
        (by, *header), *rows = self._report().table
        table = pd.DataFrame(rows, columns=[by, *(sentence(name) for name in header)])
        if not is_time_name(self.by):
            table = table.iloc[np.argsort([-r.intensity for r in self.results], kind="stable")]
        return [frame_table("Groups", table, f"Rates are {self._scale().named}.")]

    def _method(self) -> str:
        if not self.results:
            return ""
        counted = f"{self._counted()} in {self._window()} were counted by {self.by}."
        return f"{counted} {describe_count(self.results)}"


def _figures(result: IntensityResult, scale: Scale) -> list[str]:
    """The estimate and its interval."""
    values = result.intensity, result.ci_low, result.ci_high
    estimate, low, high = (scale.format(v, significant_digits(*values)) for v in values)
    return [estimate, f"{low} to {high}"]
