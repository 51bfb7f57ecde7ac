"""Hot spots in words and on a map."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._geometry.shapes import repair_polygons
from .._io.style import LayerStyle
from .._report import key, maps, plotting
from .._report.cells import MOST_ROWS
from .._report.layers import MapLayer, classed_layers, numbered_layer
from .._report.legends import Legend, excess_legend, ratio_legend
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report, Table
from .._utils.arrays import Geometries, Integers
from .._utils.formatting import format_length, format_number, format_percent, pluralize
from .._utils.notes import Note
from .._utils.wording import count_events, name_events
from .figures import draw_map, extent, places_layer
from .listing import list_clusters
from .places import Places
from .style import cluster_style

MOST_LISTED = 12
_SOUGHT = {"high": "hot", "low": "cold", "both": "hot or cold"}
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
    _names: list[list[str]] = field(repr=False, compare=False)
    _show_points: bool = field(repr=False, compare=False)
    _over: Over = field(default=None, repr=False, compare=False)

    @property
    def members(self) -> list[list[Any]]:
        """The index labels of each cluster's zones or, with controls alone, of its cases."""
        index = self._places.rows.index
        return [[label for label in index[rows] if label is not None] for rows in self._members]

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, and the members."""
        return {**super().to_dict(), "members": self.members}

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw a map with the clusters numbered and listed.

        `over` is a layer to add. Its names say where the clusters are, if nothing else does.
        """
        (ax,) = maps.new_maps(
            extent(self._places, self._shapes_in_plane()), keyed=bool(self.n_clusters)
        )
        return self._named_by(over)._finish_map(ax)

    def _finish_map(self, ax: "plotting.Axes", more: str = "") -> "plotting.Figure":
        figure, caption = plotting.get_figure(ax), draw_map(ax, self)
        if self.n_clusters:
            key.add_table(figure, self._top())
        plotting.set_caption(figure, f"{caption} {more}".strip())
        return plotting.set_heading(figure, self._headline(), self._counted())

    def _named_by(self, over: Over) -> "HotspotSummary":
        return replace(self, _over=over)

    def _legend(self) -> Legend:
        """Of the column `obs_exp`."""
        times, title = self._clusters["obs_exp"].to_numpy(), "times the expected"
        return ratio_legend(times, title) if self.kind != "high" else excess_legend(times, title)

    def _shapes_in_plane(self) -> Geometries:
        shapes = self._shapes
        return repair_polygons(self._places.projection.project(shapes)) if len(shapes) else shapes

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        ground = places_layer(self._places, show_points=self._show_points)
        if not self.n_clusters:
            return [ground]
        n, crs = key.MOST_PLACES, self._places.projection.source
        details = {"where": table["place"]} if any(self._names) and "place" in table else {}
        layers = classed_layers(
            "clusters", table, table["obs_exp"], self._legend(), details=details
        )
        return [ground, *layers, numbered_layer(self._top(), self._shapes[:n], crs)]

    def _top(self) -> Table:
        columns = "Where", "When", "Count", "Share", "Times", "p-value", "Recurrence"
        return list_clusters(self, columns, most=key.MOST_PLACES, letters=30, remark=self._remark())

    def _headline(self) -> str:
        if not self.n_clusters or self._clusters["kind"].nunique() > 1:
            return self._found()
        held, due = (
            format_number(100 * self._clusters[name].sum() / self.n_cases, 2)
            for name in ("observed", "expected")
        )
        return f"{self._found()}: {held}% of the {name_events('cases')}, where {due}% were expected"

    def _found(self) -> str:
        if any(note.code == "nothing-to-scan" for note in self.notes):
            return "Nothing could be scanned"
        n_high = int((self._clusters["kind"] == "high").sum())
        found = {"hot spot": n_high, "cold spot": self.n_clusters - n_high}
        what = " and ".join(pluralize(n, noun) for noun, n in found.items() if n)
        return f"{what or f'No {_SOUGHT[self.kind]} spot'}, against {self._baseline()}"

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
        units = "cases" if self.variance == "poisson" else "groups of cases"
        facts = [
            ("Counted", self._counted() + f"; {self.n_outside:,} outside" * bool(self.n_outside)),
            ("Scanned", f"circles of up to {self._caps()} ({_MODELS[self.model]} model)"
             + "; each gives way to smaller ones that explain its cases better" * self.split),
            ("Variance", self._variance_in_words()),
            ("Listed", f"those with a p-value up to {1 - self.level:.3g} in {self.runs:,} runs: a "
             f"log likelihood ratio above {format_number(self.critical_llr)}"),
            ("Meaning", "A p-value is the chance of so strong a cluster anywhere, if the risk is "
             f"the same everywhere and {units} fall independently. Times is the count over the "
             "expected, and the risk is relative to that outside. A cluster's edge is rough, and "
             "its risk tends to be overstated."),
        ]  # fmt: skip
        return Report(self._headline(), facts, self.notes, self._rows() if self.n_clusters else [])

    def _rows(self) -> list[list[str]]:
        """For a terminal, where only the first column is text."""
        table = list_clusters(self, self._printed(), most=MOST_LISTED, letters=26)
        n_texts = 1 + len({"Where", "Kind"} & set(table.rows[0]))
        rows = [[" ".join(row[:n_texts]), *row[n_texts:]] for row in table.rows]
        if self.n_clusters > MOST_LISTED:
            rows.append([f"and {self.n_clusters - MOST_LISTED:,} more", *[""] * len(rows[0][1:])])
        return rows

    def _printed(self) -> list[str]:
        return ["Kind", "Where", "Count", "Share", "Expected", "Times", "Risk", "LLR", "p-value"]

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        columns = [
            "Where",
            "Kind",
            "When",
            "Count",
            "Share",
            "Expected",
            "Times",
            "p-value",
            "Recurrence",
            "Size",
        ]
        table = list_clusters(self, columns, most=MOST_ROWS, letters=80, remark=self._remark())
        return [table] if self.n_clusters else []

    def _remark(self) -> str:
        return (
            "Times is the count over the expected. The p-value is the chance of so strong a "
            f"cluster anywhere, and cannot be under {1 / (self.runs + 1):.2g}."
        )

    def _method(self) -> str:
        return (
            f"A scan of {self._counted()} looked for {_SOUGHT[self.kind]} spots against "
            f"{self._baseline()}, with {self._scan_in_words()}. Circles held up to {self._caps()}"
            + ", and gave way to smaller ones that explained their cases better"
            * self.split
            + f". Each cluster's likelihood ratio was ranked among the highest of {self.runs:,} "
            "random maps, so its p-value allows for the search. Those with a p-value up to "
            f"{1 - self.level:.3g} are listed, and no two overlap. The variance is "
            f"{self._variance_in_words()}."
        )

    def _scan_in_words(self) -> str:
        return f"the circular scan statistic and the {_MODELS[self.model]} model (Kulldorff 1997)"

    def _cases_beside(self) -> Integers:
        """For each cluster, the cases that it has a share of."""
        return np.full(self.n_clusters, self.n_cases)

    @property
    def _noun(self) -> str:
        if (zones := self._places.zones) is not None:
            return "cell" if zones.is_grid else "zone"
        return "zone" if self.model == "poisson" else "place"

    def _counted(self) -> str:
        counted = count_events(self.n_cases, "case")
        if self.n_controls is not None:
            counted += f" and {pluralize(self.n_controls, 'control')}"
        return f"{counted} in {pluralize(self.n_zones, self._noun)}"

    def _caps(self) -> str:
        caps = [f"{format_percent(self.max_share)} of {self._whole()}"]
        if self.max_zones is not None:
            caps.append(pluralize(self.max_zones, self._noun))
        if self.max_radius is not None:
            in_metres = self._places.projection.source is not None
            caps.append(f"a radius of {format_length(self.max_radius, in_metres)}")
        return " and ".join(caps)
