"""From each group's gathered places to its area, with notes and a polygon."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.strays import may_have_strays, note_strays
from .._geometry.shapes import gc_paused
from .._report.groups import warn_of_groups, with_groups
from .._utils.arrays import Progress, no_progress, sub_progress
from .._utils.formatting import format_length, format_number, format_percent, pluralize
from .._utils.notes import Advice, LeftOutWarning, Note, Notes
from ..hulls import Estimate
from .accumulator import HullAccumulator, HullOptions
from .area_groups import AreaSummary
from .area_interval import estimate_from
from .area_result import AreaResult, area_table
from .assumptions import (
    check_hull,
    check_parallel,
    check_rate,
    note_no_polygon,
)
from .concave import roll_hull
from .convex import FEW_INSIDE, NoHullError, ProjectedHull, project_hull, rings_around
from .layouts import estimate_laid_out
from .rings import Ring
from .rings_in_crs import hulls_in_crs, scaled_in_crs
from .runs import batches
from .shape import Shaped, at_sites, choose_shape, take_concave


@dataclass(frozen=True)
class AreaJob:
    """From hulls to results."""

    options: HullOptions
    shape: str
    radius: float | None
    intensity: float | None
    share: float
    polygon: str
    level: float
    notes: Notes
    """Those that concern every group."""

    def single(self, accumulator: HullAccumulator, progress: Progress) -> AreaResult:
        (ring,) = rings_around([accumulator], self.options)
        (suspect,) = _suspects([accumulator])
        (result,) = self._with_polygons([self._result(accumulator, ring, suspect, progress)])
        self._note_idle_mask([result])
        self.notes.include(result.notes)
        return replace(
            result, notes=tuple(dict.fromkeys([*result.notes, *self.notes]))
        )._with_hull()

    @gc_paused()
    def table(
        self, groups: pd.Series, accumulators: list[HullAccumulator], progress: Progress
    ) -> Any:
        results: list[AreaResult] = []
        for batch in batches([len(each.places.xy) for each in accumulators]):
            own, found = accumulators[batch], []
            for parts in zip(own, rings_around(own, self.options), _suspects(own), strict=True):
                try:
                    found.append(self._result(*parts))
                except NoHullError as reason:
                    note = Note("no-hull", str(reason), warning=LeftOutWarning)
                    found.append(self._record(parts[0], note))
                progress((len(results) + len(found)) / len(groups))
            results += self._with_polygons(found)
        failed, doubted = [], []
        for group, result in zip(groups, results, strict=True):
            if result._projected is None:
                failed.append(group)
            elif self.notes.lacks_warning_in(result.notes):
                doubted.append(group)
        warn_of_groups(failed, doubted, len(groups), "estimate")
        self._note_idle_mask(results)
        table = area_table(results, self.options.unit.name, self.options.space.source)
        return with_groups(table, groups, results, AreaSummary, self.notes)

    def _note_idle_mask(self, results: list[AreaResult]) -> None:
        cut = (result._projected.is_cut for result in results if result._projected)
        if self.options.mask is not None and not any(cut):
            text = "The mask touches no hull, so nothing was cut out. If it should, check its CRS."
            self.notes.add("mask-unused", text)

    def _shaped(self, convex: ProjectedHull, notes: Notes, progress: Progress) -> Shaped:
        if self.shape == "convex":
            return Shaped(convex)
        can_thin = self.radius is None and self.intensity is None  # either speaks of all places
        if can_thin:
            convex = at_sites(convex)
        if self.shape == "auto":
            return choose_shape(convex, progress, can_thin=can_thin)
        if self.radius is not None or (not can_thin and convex.n_inside >= FEW_INSIDE):
            return Shaped(roll_hull(convex, self.radius, progress))
        if (hull := take_concave(convex, progress)).radius is None:
            notes.warn("kept-convex", "So few places cannot show bays, and the hull is convex.")
        return Shaped(hull)

    def _result(
        self,
        accumulator: HullAccumulator,
        ring: Ring | None,
        suspect: bool,
        progress: Progress = no_progress,
    ) -> AreaResult:
        """It has no polygon in the CRS yet. A `suspect` group may have strays."""
        notes, unit = Notes(quiet=True), self.options.unit
        convex = project_hull(accumulator, self.options, ring)
        shaped = self._shaped(convex, notes, sub_progress(progress, 0, 0.5))
        hull, hull_area = shaped.hull, shaped.hull.area / unit.size
        progress(0.6)
        if suspect and accumulator.outermost is not None:
            note_strays(accumulator.outermost, notes)
        found = self._estimate(shaped, notes)
        if self.shape == "convex":
            check_parallel(hull, found.stderr * unit.size, notes)
        if self.intensity is not None:
            check_rate(hull.n_inside, self.intensity * hull.sampled * hull_area, notes)
        enlarged = hull.enlarged(found.estimate * unit.size)
        if (drawn := enlarged.area / unit.size) < found.estimate * (1 - 1e-4):
            notes.warn(
                "polygon-too-small",
                f"The enlarged polygon has only {format_number(drawn, 4)} {unit.symbol}, since "
                "the mask or the horizon leaves no more room around the hull.",
            )
        return self._record(
            accumulator,
            *notes,
            area=found.estimate,
            stderr=found.stderr,
            ci_low=found.ci_low,
            ci_high=found.ci_high,
            hull_area=hull_area,
            n_sites=accumulator.places.count if hull.crowds is None else hull.n_counted,
            n_vertices=hull.n_vertices,
            shape="convex" if hull.radius is None else "concave",
            radius=hull.radius,
            intensity=self.intensity or hull.n_inside / hull.sampled / hull_area,
            _projected=hull,
            _enlarged=enlarged,
        )

    def _estimate(self, shaped: Shaped, notes: Notes) -> Estimate:
        hull, chosen = shaped.hull, self.shape == "auto"
        is_plain = chosen and self.intensity is None and self.share == 1
        if is_plain and (found := estimate_laid_out(hull, self.level, notes)):
            check_hull(hull, notes, even=False)
            return found
        _note_counting(hull, notes, known=self.intensity is not None)
        check_hull(hull, notes, chosen=chosen)
        return estimate_from(shaped, self.intensity, self.share, self.level, notes)

    def _with_polygons(self, results: list[AreaResult]) -> list[AreaResult]:
        """Whole convex polygons go into the CRS all at once, and the others one by one."""
        hulls = {row: r._projected for row, r in enumerate(results) if r._projected is not None}
        whole = [row for row, hull in hulls.items() if hull.shape is hull.convex]
        rings, space = [hulls[row].ring for row in whole], self.options.space
        if self.polygon == "plain":
            quick = hulls_in_crs(rings, space)
        else:
            quick = scaled_in_crs(rings, [results[row]._enlarged for row in whole], space)
        polygons, results = dict(zip(whole, quick, strict=True)), results.copy()
        for row, hull in hulls.items():
            result, notes = results[row], Notes(results[row].notes, quiet=True)
            if row in polygons:
                polygon = polygons[row]
            elif self.polygon == "plain":
                polygon = hull.hull_in_crs()
            else:
                polygon = hull.ring.in_crs(result._enlarged)
            if polygon is None:
                note_no_polygon(notes)
            results[row] = replace(result, geometry=polygon, notes=tuple(notes))
        return results

    def _record(self, accumulator: HullAccumulator, *reasons: Note, **found: Any) -> AreaResult:
        """With nothing `found`, that of a group that has no hull."""
        n_trimmed = accumulator.trimmed.n_points
        trimmed = Note(
            "innermost-share",
            f"This is the area of the innermost {format_percent(self.share)} of the region. Left "
            f"out: {pluralize(n_trimmed, 'point')}, the farthest from the centre.",
        )
        notes = *reasons, *[trimmed] * (self.share < 1), *self.notes
        return AreaResult(
            level=self.level,
            n_points=accumulator.n_points,
            n_places=accumulator.places.count,
            n_outside=accumulator.n_masked + n_trimmed,
            area_unit=self.options.unit.name,
            notes=tuple(sorted(notes, key=lambda note: note.code != "track")),  # the gravest
            _crs=self.options.space.source,
            _known_intensity=self.intensity is not None,
            **found,
        )


def _suspects(accumulators: list[HullAccumulator]) -> list[bool]:
    """Which groups may have strays."""
    own = [each.outermost for each in accumulators if each.outermost and each.outermost.n]
    if not own:
        return [False] * len(accumulators)
    sizes, counts = np.array([(len(each.xy), each.n) for each in own]).T
    xy = np.concatenate([each.xy for each in own])
    found = iter(may_have_strays(xy, sizes, counts, own[0].period))
    return [bool(each.outermost and each.outermost.n and next(found)) for each in accumulators]


def _note_counting(hull: ProjectedHull, notes: Notes, *, known: bool) -> None:
    """Say what the estimate rests on, if that is not simply many places."""
    places, noun = hull.accumulator.places, "place" if hull.crowds is None else "site"
    if hull.sampled < 1:
        notes.add(
            "places-sampled",
            f"The estimate rests on a random {len(places.xy):,} of the places. ",
            Advice("To use all of them, give {shape='concave'} or {shape='convex'}."),
        )
    if hull.crowds is not None:
        reach = format_length(hull.crowds.reach, hull.options.space.source is not None)
        notes.add(
            "crowds-count-once",
            f"The points crowd at some sites, so those within {reach} of each other count once: "
            f"the {len(places.xy):,} places are {pluralize(hull.n_counted, 'site')}.",
        )
    if not known and hull.n_inside < FEW_INSIDE:
        notes.warn(
            "few-points",
            f"With {pluralize(hull.n_inside, noun)} inside the hull the intensity is "
            "barely known, so the correction means little. The plain hull is a lower bound.",
        )
