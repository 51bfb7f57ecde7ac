"""The area of the region that points came from."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.chunks import open_points
from .._data.layers import PointsLike
from .._data.window import WindowLike
from .._report.result import with_groups
from .._utils.arrays import Progress, no_progress, sub_progress
from .._utils.formatting import format_list, format_number, format_percent, pluralize
from .._utils.notes import InputError, LeftOutWarning, Note, Notes, Option
from .._utils.validation import check_level, check_positive
from ..hulls import Estimate
from ..hulls._estimate import check_intensity, with_known_intensity, with_unknown_intensity
from .accumulator import HullAccumulator, HullOptions, read_hull_options
from .area_result import AreaResult, AreaSummary, area_table
from .assumptions import check_hull, check_parallel, check_rate
from .convex import NoHullError, ProjectedHull, accumulate_hulls, project_hull


def estimate_area(
    points: PointsLike,
    *,
    intensity: float | None = None,
    mask: WindowLike | None = None,
    inner: WindowLike | None = None,
    share: float = 1.0,
    by: str | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> AreaResult | gpd.GeoDataFrame:
    """Estimate the ground area of the convex region that points came from, without the hull's bias.

    With N points, V of them corners of their hull, it is hull × (N + 1)/(N − V + 1) (Baldin and
    Reiß) or, at a known intensity λ, hull + V/λ (Last and Molchanov, Example 4.5). It assumes
    independent and evenly spread points, and warns where the data show otherwise.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    intensity : float, optional
        Points per `area_unit`, if that is known.
    mask : GeoDataFrame, GeoSeries, polygon, Window or path, optional
        Polygons to cut out, such as the sea. Points in them are left out, with a warning.
    inner : GeoDataFrame, GeoSeries, geometry or path, optional
        Polygons or points that are known to be in the region. They widen the hull, and are not
        counted. Polygons must have been searched like the rest.
    share : float, default 1.0
        Below 1, estimate the part of the region around its centre that holds this share of the
        points, as for a 95% polygon. The points farthest from their mean are left out.
    by : str, optional
        A column, such as species or animal, whose groups each get their own estimate.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    AreaResult or GeoDataFrame
        With `by`, a layer with the `to_frame()` row of each group. One that has no hull gets NaN,
        and the reason in `notes`.

    See Also
    --------
    estimate_integral, estimate_perimeter

    References
    ----------
    - Baldin, N. and Reiß, M. (2016). Unbiased estimation of the volume of a convex body.
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> result = estimate_area([(0, 0), (2, 0), (2, 2), (0, 2), (1, 1), (1, 0.5), (0.5, 1)])
    >>> result.hull_area, result.area
    (4.0, 8.0)
    """
    check_level(level)
    share = check_positive("share", share, most=1)
    if intensity is not None:
        intensity = check_intensity(intensity)
    if inner is not None and share < 1:
        raise InputError(
            f"{Option('share', share)} could cut into the inner region. Give only one of them."
        )
    notes, progress = Notes(), progress or no_progress
    with open_points(points, notes, by=by) as chunks:
        options = read_hull_options(
            chunks.head, notes, mask=mask, inner=inner, area_unit=area_unit, planar=planar
        )
        reading = 0.95 if by is None else 0.5
        accumulators = accumulate_hulls(chunks, options, share, sub_progress(progress, 0, reading))
    job = AreaJob(options, intensity, share, level, notes)
    if accumulators.values is not None:
        return job.table(
            accumulators.values, accumulators.summaries, sub_progress(progress, reading, 1)
        )
    result = job.single(*accumulators.summaries)
    progress(1.0)
    return result


@dataclass(frozen=True)
class AreaJob:
    """From hulls to results."""

    options: HullOptions
    intensity: float | None = None
    share: float = 1.0
    level: float = 0.95
    notes: Notes = field(default_factory=Notes)
    """Those that concern every group."""

    def single(self, accumulator: HullAccumulator) -> AreaResult:
        result = self._result(accumulator)
        self._note_idle_mask([result])
        self.notes.include(result.notes)
        return replace(
            result, notes=tuple(dict.fromkeys([*result.notes, *self.notes]))
        )._with_hull()

    def table(
        self, groups: pd.Series, accumulators: list[HullAccumulator], progress: Progress
    ) -> Any:
        results, failed, doubted = [], [], []
        for group, accumulator in zip(groups, accumulators, strict=True):
            try:
                result = self._result(accumulator)
                doubted += [group] * self.notes.lacks_warning_in(result.notes)
            except NoHullError as reason:
                result = self._no_result(
                    accumulator, Note("no-hull", str(reason), warning=LeftOutWarning)
                )
                failed.append(group)
            results.append(result)
            progress(len(results) / len(groups))
        told = Notes()  # in warnings alone: each row has its own notes
        for names, tell, code, what in [
            (failed, told.left_out, "no-hull", "There is no estimate"),
            (doubted, told.warn, "doubtful-groups", "The estimate is in doubt"),
        ]:
            if names:
                some = f"{len(names):,} of {pluralize(len(groups), 'group')}"
                tell(
                    code,
                    f"{what} for {some}: {format_list(names, 5)}. The column of notes says why.",
                )
        self._note_idle_mask(results)
        table = area_table(results, self.options.unit.name, self.options.space.source)
        return with_groups(table, groups, results, AreaSummary, self.notes)

    def _note_idle_mask(self, results: list[AreaResult]) -> None:
        hulls = [result._projected for result in results if result._projected]
        cut = (hull.shape.area < (1 - 1e-9) * hull.convex.area for hull in hulls)
        if self.options.mask is not None and not any(cut):
            text = "The mask touches no hull, so nothing was cut out. If it should, check its CRS."
            self.notes.add("mask-unused", text)

    def _result(self, accumulator: HullAccumulator) -> AreaResult:
        projected, unit = project_hull(accumulator, self.options), self.options.unit
        hull_area = projected.shape.area / unit.size
        found = self._estimate(projected, hull_area)
        expected = None if self.intensity is None else self.intensity * hull_area
        notes = Notes(quiet=True)
        check_hull(projected, notes)
        check_parallel(projected, found.stderr * unit.size, notes)
        check_rate(projected.n_inside, expected, notes)
        enlarged = projected.enlarged(found.estimate * unit.size)
        if (drawn := enlarged.area / unit.size) < found.estimate * (1 - 1e-5):
            notes.warn(
                "polygon-too-small",
                f"The enlarged polygon has only {format_number(drawn, 4)} {unit.symbol}, since "
                "the mask or the horizon leaves no more room around the hull.",
            )
        if (geometry := projected.in_crs(enlarged)) is None:
            notes.warn(
                "no-polygon", "There is no polygon, as it runs off this CRS's map. Use EPSG:4326."
            )
        return replace(
            self._no_result(accumulator, *notes),
            area=found.estimate,
            stderr=found.stderr,
            ci_low=found.ci_low,
            ci_high=found.ci_high,
            hull_area=hull_area,
            n_vertices=projected.n_vertices,
            intensity=self.intensity or projected.n_inside / hull_area,
            geometry=geometry,
            _projected=projected,
            _enlarged=enlarged,
        )

    def _estimate(self, projected: ProjectedHull, hull_area: float) -> Estimate:
        # The points beyond the share stand for the area outside the hull, as the corners do.
        outer = np.ones(projected.n_vertices + projected.accumulator.n_trimmed)
        if self.intensity is None:
            found = with_unknown_intensity(
                hull_area, outer, hull_area, projected.n_inside, self.level, 1
            )
        else:
            step = 1 / self.intensity
            found = with_known_intensity(hull_area, outer * step, self.level, step)
        return found.rescaled(self.share)

    def _no_result(self, accumulator: HullAccumulator, *reasons: Note) -> AreaResult:
        trimmed = Note(
            "innermost-share",
            f"This is the area of the innermost {format_percent(self.share)} of the region. Left "
            f"out: {pluralize(accumulator.n_trimmed, 'point')}, the farthest from the centre.",
        )
        return AreaResult(
            level=self.level,
            n_points=accumulator.n_points,
            n_outside=accumulator.n_masked + accumulator.n_trimmed,
            area_unit=self.options.unit.name,
            notes=(*reasons, *[trimmed] * (self.share < 1), *self.notes),
            _crs=self.options.space.source,
            _known_intensity=self.intensity is not None,
        )
