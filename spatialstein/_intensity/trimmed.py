"""The intensity in the undamaged part of a window."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._data.layers import PointsLike
from .._data.pattern import PointPattern, load_pattern
from .._data.quadrats import (
    advise_on_clusters,
    describe_dispersion,
    note_dispersion,
    note_trend,
    run_quadrat_test,
)
from .._data.window import WindowLike
from .._report import plotting
from .._report.overlay import Over
from .._report.text import Report, Table
from .._stats.poisson import exact_interval, scaled_interval
from .._stats.quadrat import QuadratTest
from .._utils.arrays import Progress, Seed, no_progress
from .._utils.formatting import format_number, pluralize
from .._utils.notes import Advice, Note, Notes
from .._utils.validation import as_generator, check_level
from .anomalies import note_mild_patches
from .count import default_result
from .patch_search import Anomaly, ScanResult, scan_pattern
from .patches import SCAN_METHOD, anomaly_rows, describe_anomalies, draw_anomalies, list_anomalies
from .result import (
    INTERVAL_MEANING,
    IntensityResult,
    describe_count,
    describe_estimate,
    describe_interval,
    estimate_facts,
    intensity_scale,
    poisson_fields,
)

TRIM_ALPHA = 0.05
_MUCH = 0.25  # of the points or of the area
_MANY_PATCHES = 5


@dataclass(frozen=True, kw_only=True)
class TrimmedResult(IntensityResult):
    """The intensity outside the anomalies. `n_points` and `area` are of the whole window."""

    count_intensity: float
    """The plain estimate, N/|W|."""
    n_patches: int
    """The anomalies that were left out, with `n_trimmed` points in an area of `area_trimmed`."""
    n_trimmed: int
    area_trimmed: float
    uneven: bool
    """If so, nothing was left out: `intensity` is the window's average, with no interval."""
    _anomalies: Sequence[Anomaly] = field(repr=False, compare=False)

    def plot(self, ax: "plotting.Axes | None" = None, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the points and of the patches, titled with the answer."""
        ax = draw_anomalies(ax, self._pattern, self._anomalies, over)
        return self._draw_answer(ax, self._headline(self._in_all))

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        return [list_anomalies(self._pattern, self._anomalies)] if self._anomalies else []

    def _method(self) -> str:
        if self.uneven:
            return (
                f"{SCAN_METHOD} The points were too uneven for any to be left out, so the "
                "intensity is their number over the window's area, with no interval."
            )
        count = describe_count([self], "the area, both without those patches")
        return (
            f"{SCAN_METHOD} Those with a p-value up to {TRIM_ALPHA} were left out: "
            f"{describe_anomalies(self._anomalies)}. {count} It does not allow for the search."
        )

    def _headline(self, period: str = "") -> str:
        estimate = describe_estimate(self)[0] + period
        if self.uneven:
            return f"Average intensity: {estimate} (too uneven to trim)"
        return f"Trimmed intensity: {estimate}"

    def _report(self) -> Report:
        scale = intensity_scale(self)
        facts = estimate_facts(self, f"{describe_interval(self)}, in the rest of the window")
        if self.uneven:
            return Report(self._headline(), facts, self.notes)
        if self.n_patches:
            points, share = pluralize(self.n_trimmed, "point"), self.area_trimmed / self.area
            size = (
                f"{format_number(self.area_trimmed)} {scale.unit.symbol}, "
                f"{format_number(100 * share, 2)}% of the area"
            )
            facts.append(("Left out", f"{describe_anomalies(self._anomalies)}: {points} in {size}"))
            facts.append(("Plain count", f"{scale.format(self.count_intensity)} {scale.label}"))
        else:
            facts.append(("Left out", "nothing, as no patch stands out: this is the plain count"))
        assumed = "It assumes that, outside the patches, they fall independently of each other."
        if self.variance == "clustered":
            assumed = "It allows for clusters outside the patches."
        facts.append(("Meaning", f"{INTERVAL_MEANING} {assumed}"))
        return Report(
            self._headline(), facts, self.notes, anomaly_rows(self._pattern, self._anomalies)
        )


def trimmed_intensity(
    points: PointsLike,
    window: WindowLike,
    *,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> TrimmedResult:
    """Estimate the intensity in the rest of the window, once piles and gaps are left out.

    With the patches A that `find_anomalies` finds at its default level, the estimate is
    N(W − A)/|W − A|, with the exact Poisson interval, or a wider one if the rest is clustered. The
    scan statistic is Kulldorff's, and its use for trimming is ours.

    Where the pattern is simply uneven it warns, leaves nothing out and gives no interval.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        For the scan: a seed or a NumPy generator. Without one, the same points always get the same
        answer.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    TrimmedResult
        The estimate, and what was left out.

    See Also
    --------
    find_anomalies, median_intensity

    References
    ----------
    - Kulldorff, M. (1997). A spatial scan statistic.
    - Garwood, F. (1936). Fiducial limits for the Poisson distribution.

    Examples
    --------
    >>> import numpy as np
    >>> from shapely import box
    >>> points = np.random.default_rng(1).random((1000, 2))
    >>> result = trimmed_intensity(points[np.hypot(*(points - 0.3).T) > 0.2], box(0, 0, 1, 1))
    >>> result.count_intensity < 900, result.ci_low < 1000 < result.ci_high
    (True, True)
    """
    check_level(level)
    generator, notes = None if rng is None else as_generator(rng), Notes()
    progress = progress or no_progress
    pattern = load_pattern(points, window, notes, area_unit=area_unit, planar=planar)
    pattern.region.note_distortion(notes)
    found = scan_pattern(pattern, TRIM_ALPHA, generator, progress)
    result = trimmed_result(pattern, found, level, notes)
    notes.include(result.notes)
    progress(1.0)
    return result


def trimmed_result(
    pattern: PointPattern, found: ScanResult, level: float, notes: Iterable[Note]
) -> TrimmedResult:
    """The estimate without the patches that were found. With none, it is the count's."""
    trimmed = bool(found.anomalies) and not found.uneven
    if found.anomalies or found.uneven:
        dispersion = found.dispersion if trimmed else run_quadrat_test(pattern)
        own, doubts = _fields_of_rest(found, dispersion, level), _judge(pattern, found, dispersion)
    else:
        count, dispersion = default_result(pattern, level)
        own = {name: getattr(count, name) for name in ("stderr", "ci_low", "ci_high", "variance")}
        doubts = Notes(count.notes, quiet=True)
        if dispersion and dispersion.regular:
            note_dispersion(dispersion, pattern.n_inside, doubts)
    return TrimmedResult(
        **poisson_fields(pattern, level, dispersion) | own,
        method="trimmed",
        notes=(*doubts, *notes),
        count_intensity=pattern.n_inside / pattern.area,
        n_patches=len(found.anomalies) if trimmed else 0,
        n_trimmed=pattern.n_inside - found.n_left,
        area_trimmed=pattern.area - found.area_left,
        uneven=bool(found.uneven),
        _anomalies=found.anomalies,
    )


def _fields_of_rest(found: ScanResult, rest: QuadratTest | None, level: float) -> dict[str, Any]:
    """The estimate and its interval, from the points outside the patches."""
    n, index, variance = found.n_left, 1.0, "poisson"
    low, high = map(float, exact_interval(n, level))
    if rest and rest.clustered and not rest.trend and n and not found.uneven:
        index, variance = rest.index, "clustered"
        low, high = scaled_interval(n, index * n, rest.n_blocks - 1, level)
    per_area = math.nan if found.uneven else 1 / found.area_left
    errors = {"stderr": (index * n) ** 0.5, "ci_low": low, "ci_high": high}
    own = {name: value * per_area for name, value in errors.items()}
    return {**own, "intensity": n / found.area_left, "variance": variance}


def _judge(pattern: PointPattern, found: ScanResult, dispersion: QuadratTest | None) -> Notes:
    """What was left out, and whether it may be no damage."""
    notes = Notes(quiet=True)
    if found.uneven:
        notes.warn("uneven", found.uneven, " Nothing was left out, and there is no interval.")
        return notes
    clustered = dispersion if dispersion and dispersion.clustered and not dispersion.trend else None
    if clustered and (whole := run_quadrat_test(pattern)) and whole.trend:
        note_trend(notes, "What was left out may be a part of it, and no damage.")
    elif clustered:
        notes.warn(
            "clustered",
            f"The points that were counted are clustered: {describe_dispersion(clustered)}. The "
            "interval allows for that, but what was left out may be no damage. ",
            advise_on_clusters(clustered, found.n_left),
        )
    else:
        note_dispersion(dispersion, found.n_left, notes)
    note_mild_patches(pattern, found.anomalies, notes)
    n, share = pattern.n_inside - found.n_left, 1 - found.area_left / pattern.area
    much = max(share, n / pattern.n_inside) > _MUCH or len(found.anomalies) > _MANY_PATCHES
    (notes.left_out if much else notes.add)(
        "patches-trimmed",
        f"Left out: {describe_anomalies(found.anomalies)}, with {pluralize(n, 'point')} of "
        f"{pattern.n_inside:,}. Check that they are faults of the data: if they are real, the "
        "count is the window's intensity. ",
        Advice("{find_anomalies()} gives their polygons."),
    )
    return notes
