"""Hot spots in words and on a map."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._geometry.shapes import repair_polygons
from .._io.style import LayerStyle
from .._report import plotting, ratios
from .._report.labels import draw_labels
from .._report.layers import MapLayer
from .._report.legends import Legend, excess_legend, ratio_legend
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Geometries, Integers
from .._utils.formatting import format_length, format_number, format_percent, pluralize
from .._utils.notes import Note
from .._utils.wording import count_events
from .figures import draw_places, places_layer
from .places import Places
from .style import cluster_style

MOST_LISTED = 12
_MODELS = {"poisson": "Poisson", "bernoulli": "Bernoulli", "permutation": "permutation"}


@dataclass(frozen=True, kw_only=True)
class HotspotSummary(Result):
    """What holds for a scan for hot spots."""

    model: str
    """"poisson", or "bernoulli" with controls."""
    against: str
    """"exposure", "area" or "controls"."""
    exposure: str | None
    kind: str
    n_cases: int
    n_controls: int | None
    n_zones: int
    """The zones or the distinct points that were scanned."""
    n_outside: int
    n_clusters: int
    max_share: float
    split: bool
    """Whether a circle gave way to smaller clusters, wherever they explain its cases better."""
    max_zones: int | None
    """The cap on the zones in a cluster, if there was one."""
    max_radius: float | None
    variance: str
    """The one that was used: "poisson", or "clustered" for points in tight groups."""
    dispersion: float | None
    """The variance of a count over Poisson's, if it was measured."""
    runs: int
    level: float
    critical_llr: float
    """The log likelihood ratio that a cluster had to exceed."""
    notes: tuple[Note, ...]
    _places: Places = field(repr=False, compare=False)
    _clusters: pd.DataFrame = field(repr=False, compare=False)
    _shapes: Geometries = field(repr=False, compare=False)
    _members: list[Integers] = field(repr=False, compare=False)
    _show_points: bool = field(repr=False, compare=False)

    @property
    def members(self) -> list[list[Any]]:
        """The index labels of each cluster's zones or, with controls alone, of its cases."""
        index = self._places.rows.index
        return [[label for label in index[rows] if label is not None] for rows in self._members]

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, and the members."""
        return {**super().to_dict(), "members": self.members}

    def plot(self) -> "plotting.Figure":
        """Draw a map of the zones or the points, with the clusters on it."""
        shapes, clusters = self._shapes_in_plane(), self._clusters
        ax, caption = draw_places(self._places, shapes, show_points=self._show_points)
        self._draw_clusters(ax, shapes, fill=0.15 * (self._places.zones is None))
        lines = [
            f"{row.cluster}: {count_events(row.observed, 'case')} where "
            f"{format_number(row.expected)} were expected, p = {row.p_value:.2g}."
            for row in clusters[:5].itertuples()
        ]
        plotting.add_caption(plotting.get_figure(ax), [caption, *lines, *self.notes[:3]])
        return plotting.draw_title(ax, self._headline())

    def _legend(self) -> Legend:
        """Of the column `obs_exp`."""
        times, title = self._clusters["obs_exp"].to_numpy(), "times the expected"
        return ratio_legend(times, title) if self.kind != "high" else excess_legend(times, title)

    def _shapes_in_plane(self) -> Geometries:
        shapes = self._shapes
        return repair_polygons(self._places.projection.project(shapes)) if len(shapes) else shapes

    def _draw_clusters(self, ax: "plotting.Axes", shapes: Geometries, fill: float) -> None:
        ratios.draw_signals(ax, shapes, self._clusters["kind"].to_numpy(), "cluster", fill=fill)
        for number, shape in enumerate(shapes[:MOST_LISTED], 1):
            is_small = shape.area < (np.ptp(ax.get_xlim()) / 25) ** 2  # its number would hide it
            draw_labels(ax, np.array([shape]), [str(number)], rise=11 * is_small)
        plotting.draw_scale_bar(ax, in_metres=self._places.projection.source is not None)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        below = places_layer(self._places, show_points=self._show_points)
        table = gpd.GeoDataFrame(table)
        style = {"style_kwds": {"weight": 2, "fillOpacity": 0.35}}
        return [below] + [
            MapLayer(kind, table[table["kind"] == kind], {**style, "color": colour})
            for kind, colour in ratios.SIGNAL_COLOURS.items()
        ]

    def _headline(self) -> str:
        if any(note.code == "nothing-to-scan" for note in self.notes):
            return "Nothing could be scanned"
        n_high = int((self._clusters["kind"] == "high").sum())
        found = {"hot spot": n_high, "cold spot": self.n_clusters - n_high}
        sought = {"high": "hot", "low": "cold", "both": "hot or cold"}[self.kind]
        what = " and ".join(pluralize(n, noun) for noun, n in found.items() if n)
        return f"{what or f'No {sought} spot'}, against {self._baseline()}"

    def _baseline(self) -> str:
        return (self.exposure and (self._wording.unit or self.exposure)) or f"the {self.against}"

    def _whole(self) -> str:
        """What a cluster's size is a share of."""
        return "the cases and controls" if self.model == "bernoulli" else self._baseline()

    def _variance_in_words(self) -> str:
        if self.dispersion is None:
            return "Poisson: the cases are taken to be independent"
        if self.variance == "poisson":
            return "Poisson: the points show no tight groups"
        return f"clustered: {format_number(self.dispersion, 2)} times that of independent cases"

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return cluster_style(table, self._clusters, self._legend(), self._headline())

    def _report(self) -> Report:
        places, in_metres = self._places, self._places.projection.source is not None
        noun = "zone" if places.zones is not None or self.model == "poisson" else "place"
        counted = count_events(self.n_cases, "case")
        if self.n_controls is not None:
            counted += f" and {pluralize(self.n_controls, 'control')}"
        counted += f" in {pluralize(self.n_zones, noun)}"
        caps = [f"{format_percent(self.max_share)} of {self._whole()}"]
        if self.max_zones is not None:
            caps.append(pluralize(self.max_zones, noun))
        if self.max_radius is not None:
            caps.append(f"a radius of {format_length(self.max_radius, in_metres)}")
        units = "cases" if self.variance == "poisson" else "groups of cases"
        facts = [
            ("Counted", counted + f"; {self.n_outside:,} outside" * bool(self.n_outside)),
            ("Scanned", f"circles of up to {' and '.join(caps)} ({_MODELS[self.model]} model)"
             + "; each gives way to smaller ones that explain its cases better" * self.split),
            ("Variance", self._variance_in_words()),
            ("Listed", f"those with a p-value up to {1 - self.level:.3g} in {self.runs:,} runs: a "
             f"log likelihood ratio above {format_number(self.critical_llr)}"),
            ("Meaning", "A p-value is the chance of so strong a cluster anywhere, if the risk is "
             f"the same everywhere and {units} fall independently. The risk is relative to that "
             "outside. A cluster's edge is rough, and its risk tends to be overstated."),
        ]  # fmt: skip
        rows = self._rows(noun)
        if self.n_clusters > MOST_LISTED:
            rows.append([f"and {self.n_clusters - MOST_LISTED:,} more", *[""] * len(rows[0][1:])])
        return Report(self._headline(), facts, self.notes, rows if self.n_clusters else [])

    def _rows(self, noun: str) -> list[list[str]]:
        rows = [["cluster", f"{noun}s", "observed", "expected", "risk", "llr", "p-value"]]
        for row in self._clusters[:MOST_LISTED].itertuples():
            name = f"{row.cluster} {row.kind} {row.zones.partition(', ')[0]}"[:36].strip()
            risk = "infinite" if np.isinf(row.rel_risk) else format_number(row.rel_risk)
            counts = f"{row.n_zones:,}", f"{row.observed:,}", format_number(row.expected)
            rows.append([name, *counts, risk, f"{row.llr:,.2f}", f"{row.p_value:.2g}"])
        return rows
