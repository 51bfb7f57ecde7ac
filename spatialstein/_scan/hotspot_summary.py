"""Hot spots in words and on a map."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._geometry.shapes import make_points, repair_polygons
from .._report import plotting, ratios
from .._report.explore import MapLayer, shape_layer
from .._report.result import Result
from .._report.text import Report
from .._utils.arrays import Geometries, Integers, sample_indices
from .._utils.formatting import format_length, format_number, format_percent, pluralize
from .._utils.notes import Note
from .._utils.wording import count_events
from .places import Places

_MOST_LISTED = 12
_MOST_DOTS, _MOST_DOTS_ON_THE_WEB = 50_000, 5000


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
    max_zones: int | None
    """The cap on the zones in a cluster, if there was one."""
    max_radius: float | None
    runs: int
    level: float
    critical_llr: float
    """The log likelihood ratio that a cluster had to exceed."""
    notes: tuple[Note, ...]
    _places: Places = field(repr=False, compare=False)
    _clusters: pd.DataFrame = field(repr=False, compare=False)
    _shapes: Geometries = field(repr=False, compare=False)
    _members: list[Integers] = field(repr=False, compare=False)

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
        places, clusters = self._places, self._clusters
        shapes = self._shapes
        if len(shapes):
            shapes = repair_polygons(places.projection.project(shapes))
        ax, caption = (_map_points if places.zones is None else _map_zones)(self, shapes)
        kinds = clusters["kind"].to_numpy()
        ratios.draw_signals(ax, shapes, kinds, "cluster", fill=0.15 * (places.zones is None))
        numbered = shapes[:_MOST_LISTED]
        plotting.draw_labels(ax, numbered, map(str, range(1, len(numbered) + 1)))
        plotting.draw_scale_bar(ax, in_metres=places.projection.source is not None)
        lines = [
            f"{row.cluster}: {count_events(row.observed, 'case')} where "
            f"{format_number(row.expected)} were expected, p = {row.p_value:.2g}."
            for row in clusters[:5].itertuples()
        ]
        plotting.add_caption(plotting.get_figure(ax), [caption, *lines, *self.notes[:3]])
        return plotting.draw_title(ax, self._headline())

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        places, crs = self._places, self._places.projection.source
        if places.zones is not None:
            below = shape_layer("zones", places.zones.shapes, crs, plotting.MUTED)
        else:
            assert places.xy is not None
            shown = places.xy[sample_indices(len(places.xy), _MOST_DOTS_ON_THE_WEB)]
            below = shape_layer("points", make_points(shown), crs, plotting.MUTED)
        table = gpd.GeoDataFrame(table)
        style = {"style_kwds": {"weight": 2, "fillOpacity": 0.35}}
        return [below] + [
            MapLayer(kind, table[table["kind"] == kind], {**style, "color": colour})
            for kind, colour in ratios.SIGNAL_COLOURS.items()
        ]

    def _headline(self) -> str:
        n_high = int((self._clusters["kind"] == "high").sum())
        found = {"hot spot": n_high, "cold spot": self.n_clusters - n_high}
        sought = {"high": "hot", "low": "cold", "both": "hot or cold"}[self.kind]
        what = " and ".join(pluralize(n, noun) for noun, n in found.items() if n)
        return f"{what or f'No {sought} spot'}, against {self._baseline()}"

    def _baseline(self) -> str:
        return (self.exposure and (self._wording.unit or self.exposure)) or f"the {self.against}"

    def _report(self) -> Report:
        places, in_metres = self._places, self._places.projection.source is not None
        noun = "zone" if places.zones is not None or self.model == "poisson" else "place"
        counted = count_events(self.n_cases, "case")
        if self.n_controls is not None:
            counted += f" and {pluralize(self.n_controls, 'control')}"
        counted += f" in {pluralize(self.n_zones, noun)}"
        whole = "the cases and controls" if self.model == "bernoulli" else self._baseline()
        caps = [f"{format_percent(self.max_share)} of {whole}"]
        if self.max_zones is not None:
            caps.append(pluralize(self.max_zones, noun))
        if self.max_radius is not None:
            caps.append(f"a radius of {format_length(self.max_radius, in_metres)}")
        facts = [
            ("Counted", counted + f"; {self.n_outside:,} outside" * bool(self.n_outside)),
            ("Scanned", f"circles of up to {' and '.join(caps)} ({self.model.title()} model)"),
            ("Listed", f"those with a p-value up to {1 - self.level:.3g} in {self.runs:,} runs: a "
             f"log likelihood ratio above {format_number(self.critical_llr)}"),
            ("Meaning", "A p-value is the chance of so strong a cluster anywhere, if the risk is "
             "the same everywhere and cases fall independently. The risk is relative to that "
             "outside. A cluster's edge is rough, and its risk tends to be overstated."),
        ]  # fmt: skip
        rows = [["cluster", f"{noun}s", "observed", "expected", "risk", "llr", "p-value"]]
        for row in self._clusters[:_MOST_LISTED].itertuples():
            name = f"{row.cluster} {row.kind} {row.zones.partition(', ')[0]}"[:36].strip()
            risk = "∞" if np.isinf(row.rel_risk) else format_number(row.rel_risk)
            counts = f"{row.n_zones:,}", f"{row.observed:,}", format_number(row.expected)
            rows.append([name, *counts, risk, f"{row.llr:,.2f}", f"{row.p_value:.2g}"])
        if self.n_clusters > _MOST_LISTED:
            rows.append([f"and {self.n_clusters - _MOST_LISTED:,} more", *[""] * 6])
        return Report(self._headline(), facts, self.notes, rows if self.n_clusters else [])


def _map_zones(summary: HotspotSummary, shapes: Geometries) -> "tuple[plotting.Axes, str]":
    zones, (cases, sizes) = summary._places.zones, summary._places.rows[["cases", "size"]].T.values
    assert zones is not None
    ax = plotting.new_figure(8, 2.6 + 7 * plotting.map_aspect(zones.projected)).add_subplot()
    with np.errstate(invalid="ignore"):
        values = cases / (sizes * cases.sum() / sizes.sum())
    ratios.draw_ratios([ax], [zones.projected], [values], "Observed over expected", alpha=0.6)
    return ax, "Each zone is coloured by its own count, which is noisy where it is small."


def _map_points(summary: HotspotSummary, shapes: Geometries) -> "tuple[plotting.Axes, str]":
    shown = summary._places.take(sample_indices(len(summary._places.rows), _MOST_DOTS))
    assert shown.xy is not None
    xy, (cases, sizes) = shown.projection.forward(shown.xy), shown.rows[["cases", "size"]].T.values
    margin = 0.01 * np.ptp(xy, axis=0).max() or 1
    frame = np.append(shapes, shapely.box(*xy.min(axis=0) - margin, *xy.max(axis=0) + margin))
    ax = plotting.new_figure(8, 2 + 7 * plotting.map_aspect(frame)).add_subplot()
    plotting.draw_polygons(ax, frame, facecolor="none", edgecolor="none")
    (x, y), area = xy.T, float(np.clip(6000 / len(xy), 0.6, 30))
    if summary.model == "bernoulli":
        sizes, scale = sizes - cases, area
        caption = "Black dots are cases, and grey ones controls."
    else:
        sizes, scale = sizes * cases.sum() / sizes.sum(), area / max(cases.mean(), 1e-9)
        caption = "Black rings show the cases by their area, and grey discs those expected."
    ax.scatter(x, y, scale * sizes, "0.75", linewidths=0)
    filled = plotting.INK if summary.model == "bernoulli" else "none"
    ax.scatter(x, y, scale * cases, facecolors=filled, edgecolors=plotting.INK,
               linewidths=0.5 * (cases > 0) * (filled == "none"))  # fmt: skip
    return ax, caption
