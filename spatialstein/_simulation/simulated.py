"""Simulated patterns as a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from .._io.style import LayerStyle
from .._processes.models import Drawn
from .._report import plotting
from .._report.cells import frame_table
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report, Table
from .._utils.arrays import Integers, sample_indices
from .._utils.notes import Note
from .._utils.wording import count_events
from .figures import draw_patterns
from .spec import PointTable, SimulationSpec
from .style import pattern_style

_ROWS_AT_A_TIME = 500_000
_MOST_SHOWN = 200_000  # a sample would hide how regular or clustered the points are
_MOST_PANELS = 6
# Each model's points in a word, and its process.
_MODELS = {
    "poisson": ("independent", "a Poisson process, whose points are independent"),
    "dpp": ("well spread", "a determinantal point process, whose points repel each other"),
    "cluster": ("clustered", "a cluster process (Thomas, 1949), with parents outside the area too"),
}


@dataclass(frozen=True)
class Simulation(Result):
    """What the front ends deliver. The public functions return its points alone."""

    model: str
    seed: int | None
    n_points: int
    notes: tuple[Note, ...]
    _points: PointTable = field(repr=False, compare=False)
    _spec: SimulationSpec = field(repr=False, compare=False)
    _facts: Sequence[tuple[str, str]] = field(repr=False, compare=False)
    _counts: Integers = field(repr=False, compare=False)
    """[zone, replicate], of the zones that were to get points."""

    @classmethod
    def of(
        cls,
        model: str,
        seed: int | None,
        spec: SimulationSpec,
        drawn: Drawn,
        facts: Sequence[tuple[str, str]],
    ) -> "Simulation":
        points, n_patterns = spec.to_table(*drawn), np.count_nonzero(spec.means) * spec.n_replicates
        counts = np.bincount(drawn[1], minlength=n_patterns).reshape(-1, spec.n_replicates)
        return cls(model, seed, len(points.xy), tuple(spec.notes), points, spec, facts, counts)

    def to_frame(self) -> gpd.GeoDataFrame:
        return self._points.to_frame()

    def __len__(self) -> int:
        return self.n_points

    def _head(self) -> gpd.GeoDataFrame:
        return self._points.to_frame(slice(0, 1))

    def _batches(self) -> Iterator[gpd.GeoDataFrame]:
        for first in range(0, max(self.n_points, 1), _ROWS_AT_A_TIME):
            yield self._points.to_frame(slice(first, first + _ROWS_AT_A_TIME))

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw the pattern, or the first few. `over` is a layer to add."""
        counts = self._counts.sum(axis=0)[:_MOST_PANELS]
        patterns = np.split(self._points.xy, np.cumsum(counts))[:-1]
        most = _MOST_SHOWN // len(counts)
        shown = [xy[sample_indices(len(xy), most)] for xy in patterns]
        titles = [f"Replicate {i}: {count_events(n)}" for i, n in enumerate(counts, 1)]
        ax, *_ = draw_patterns(self._spec.region, shown, titles * (len(counts) > 1), over)
        figure, n = plotting.get_figure(ax), self._spec.n_replicates
        first = f"These are the first {len(counts)} of {n:,} replicates." * (n > len(counts))
        sample = f"A map shows a sample of {most:,}." * bool(counts.max() > most)
        plotting.set_caption(figure, f"{first} {sample}".strip())
        return plotting.set_heading(figure, self._report().headline, self._describe())

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        last = next(reversed(self._points.columns.columns), "")
        return pattern_style(self._report().headline, last, self._spec.replicates)

    def _describe(self) -> str:
        facts = [self._spec.describe(), *self._facts]
        return " · ".join(f"{label}: {text}" for label, text in facts)

    def _report(self) -> Report:
        facts = [
            ("Model", self.model),
            *self._facts,
            self._spec.describe(),
            ("Seed", str(self.seed)),
        ]
        headline = f"Simulated: {count_events(self.n_points)}, {_MODELS[self.model][0]}"
        return Report(headline, facts, self.notes)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        spec, tables = self._spec, []
        if spec.by_zone:
            own = spec.means > 0
            drawn = "Drawn, on average" if spec.n_replicates > 1 else "Drawn"
            zones = {"Zone": spec.zone_names()[own], "Asked for": spec.means[own]}
            table = pd.DataFrame({**zones, drawn: self._counts.mean(axis=1)})
            table = table.sort_values(drawn, ascending=False, kind="stable")
            tables.append(frame_table("Points in each zone", table))
        if spec.n_replicates > 1:
            numbers = np.arange(spec.n_replicates) + 1
            table = pd.DataFrame({"Replicate": numbers, "Points": self._counts.sum(axis=0)})
            tables.append(frame_table("Points in each replicate", table))
        return tables

    def _method(self) -> str:
        spec, process = self._spec, _MODELS[self.model][1]
        if spec.is_exact:
            process = "a binomial process, which has a fixed number of independent points"
        zones = " Each zone had a pattern of its own." * spec.by_zone
        settings = "".join(f" {label}: {text}." for label, text in [spec.describe(), *self._facts])
        return f"Points were simulated from {process}.{zones}{settings} The seed was {self.seed}."
