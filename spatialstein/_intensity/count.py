"""The intensity in one window, from the count."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.chunks import open_points
from .._data.layers import PointsLike
from .._data.line_layers import as_lines, holds_lines, read_window
from .._data.pattern import PointPattern
from .._data.quadrats import note_dispersion, note_thin_sample, run_quadrat_test
from .._data.region import Region
from .._data.window import WindowLike, as_region
from .._data.window_counts import GroupCount, count_in_window
from .._report.groups import with_groups
from .._stats.quadrat import QuadratTest
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Mask, Progress
from .._utils.formatting import format_list
from .._utils.mergeable import Mergeable
from .._utils.notes import Advice, Note, Notes, warn
from .._utils.units import AreaUnit
from .._utils.validation import check_level
from .auto_variance import with_auto_variance
from .groups import IntensitySummary
from .lattice import N_CELLS, Lattice, lattice_of
from .on_lines import check_variance_on_lines, estimate_on_lines
from .result import IntensityResult, poisson_fields
from .variance import check_variance, with_variance
from .weights import WeightSums, with_weights


def estimate_intensity(
    points: PointsLike,
    window: WindowLike,
    *,
    variance: str = "auto",
    bandwidth: float | None = None,
    weight: str | None = None,
    by: str | Sequence[str] | None = None,
    max_snap: float | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> IntensityResult | pd.DataFrame:
    """Estimate the points per unit of ground area, N/|W|, with its interval.

    The interval is the exact Poisson one where the points look independent. Where they are
    clustered or have a trend it is wider, and Poisson's stands beside it.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united. If it holds lines, such as streets, the
        intensity is per km of line, and the variance is "auto" or "poisson".
    variance : {"auto", "poisson", "kernel", "blocks"}, default "auto"
        How the standard error √(σ²/|W|) is found. "poisson" takes the points to be independent, so
        that σ² = λ. "auto" does so unless their density varies more than chance would make it; it
        then takes σ² from their projections on the window's smoothest patterns.
        "kernel" allows for clustered and for regular points: it is the estimator of
        Heinrich and Prokešová (2010), σ² = λ + Σ k((y − x)/h)/|W ∩ (W + y − x)| − λ²h²∫k, worked
        out on small cells. "blocks" takes σ² from the counts in 16 blocks of equal area.
    bandwidth : float, optional
        For "kernel", h in metres: about twice the distance up to which points affect each other. By
        default it is widened until σ² stops changing.
    weight : str, optional
        A column of individuals per point. The estimate is then Σw/|W|, with variance Σw²/|W|².
    by : str or list of str, optional
        One column or several, such as species and year, whose groups each get their own estimate.
    max_snap : float, optional
        On lines: each point goes to the nearest within so many metres, 50 by default, or else is
        left out.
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
    IntensityResult or DataFrame
        With `by`, a table with the `to_frame()` row of each group.

    See Also
    --------
    heatmap, zonal_intensity, median_intensity, trimmed_intensity, stein_intensity

    References
    ----------
    - Garwood, F. (1936). Fiducial limits for the Poisson distribution.
    - Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
      method based on the gamma distribution.
    - Müller, U. K. and Watson, M. W. (2022). Spatial correlation robust inference.
    - Heinrich, L. and Prokešová, M. (2010). On estimating the asymptotic variance of stationary
      point processes.

    Examples
    --------
    >>> from shapely import box
    >>> result = estimate_intensity([(0, 0), (3, 4)], box(0, 0, 10, 10))
    >>> result.intensity, round(result.ci_high, 4)
    (0.02, 0.0722)
    """
    check_variance(variance, bandwidth)
    check_level(level)
    notes = Notes()
    with open_points(points, notes, weight=weight, by=by) as chunks:
        window = read_window(window, WINDOW, notes, max_snap)
        if holds_lines(window):
            check_variance_on_lines(variance)
            lines = as_lines(
                window, WINDOW, notes, planar=planar, max_snap=max_snap, beside=chunks.head
            )
            unit = lines.unit(area_unit, WINDOW, notes)
            found = estimate_on_lines(chunks, lines.united(), variance, level, notes, progress)
            return _one_or_table(found.values, found.summaries, unit, variance, notes)
        region = as_region(window, notes, planar=planar, beside=chunks.head)
        unit = region.unit(area_unit, WINDOW, notes)
        whole = variance in ("kernel", "blocks")
        lattice = lattice_of(region, N_CELLS) if variance == "auto" else None
        measure = partial(_kept, region, lattice, whole=whole)
        counting, estimating = chunks.stages(progress, 0.3 if whole else 0.01)
        counts = count_in_window(chunks, region, unit, notes, measure, counting)
    if variance == "kernel":
        region.note_distortion(notes)
    results = []
    for count in counts.summaries:
        results.append(_estimate(count, weight is not None, level, notes, variance, bandwidth))
        estimating(len(results) / len(counts.summaries))
    return _one_or_table(counts.values, results, unit, variance, notes)


def _one_or_table(
    groups: pd.Series | None,
    results: list[IntensityResult],
    unit: AreaUnit,
    variance: str,
    notes: Notes,
) -> IntensityResult | pd.DataFrame:
    if groups is None:
        notes.include(results[0].notes)
        return results[0]
    _warn_of_groups(groups, results, notes, variance)
    table = IntensityResult._stack(results, unit.name)
    return with_groups(table, groups, results, IntensitySummary, notes)


def _warn_of_groups(
    groups: Iterable[Any], results: Sequence[IntensityResult], notes: Notes, variance: str
) -> None:
    """One warning for all the groups with a trend, and one for those with another doubt."""
    trending: list[Any] = []
    doubted: list[Any] = []
    for group, result in zip(groups, results, strict=True):
        if notes.lacks_warning_in(result.notes):
            (trending if Notes(result.notes).has("trend") else doubted).append(group)
    if trending:
        warn(
            "trend",
            f"The points of {format_list(trending)} have a trend across the window. ",
            Advice("{heatmap()} shows it."),
        )
    if doubted and variance == "poisson":
        warn(
            "clustered",
            f"The points of {format_list(doubted)} are clustered: their intervals are too narrow. ",
            Advice("{variance='auto'} allows for that."),
        )
    elif doubted:
        warn(
            "doubtful-groups",
            f"The variance of {format_list(doubted)} could not be estimated well: see their notes.",
        )


@dataclass(frozen=True)
class _Kept(Mergeable):
    """What the estimate needs of a chunk, beyond its count."""

    weights: WeightSums
    points: list[Floats]
    """Rows of x, y and weight of those inside, where the variance needs them all."""
    totals: Any
    """`SquareTotals` for the default variance, and 0 for the others."""


def _kept(
    region: Region,
    lattice: Lattice | None,
    x: Floats,
    y: Floats,
    inside: Mask,
    weights: Floats | None,
    *,
    whole: bool,
) -> _Kept:
    sums = WeightSums() if weights is None else WeightSums.add_up(weights, inside)
    if lattice is None and not whole:
        return _Kept(sums, [], 0)
    x, y, weights = x[inside], y[inside], None if weights is None else weights[inside]
    if lattice is not None:
        return _Kept(sums, [], lattice.totals(region, x, y, weights))
    return _Kept(sums, [np.array([x, y] if weights is None else [x, y, weights])], 0)


def _estimate(
    count: GroupCount,
    weighted: bool,
    level: float,
    notes: Notes,
    variance: str,
    bandwidth: float | None,
) -> IntensityResult:
    """One group's result, with its own notes."""
    pattern, kept = count.pattern, count.measured
    result, dispersion = poisson_result(pattern, level, notes, kept.weights if weighted else None)
    if variance in ("kernel", "blocks"):
        x, y, *weights = np.hstack(kept.points)
        whole = PointPattern(pattern.region, pattern.unit, x, y, np.ones(len(x), bool))
        each = weights[0] if weighted else None
        return with_variance(result, whole, each, dispersion, variance, bandwidth)
    if variance == "auto":
        result = with_auto_variance(result, kept.totals, dispersion)
    own = Notes(quiet=True)
    if variance == "poisson" or (
        dispersion and dispersion.regular and result.variance == "poisson"
    ):
        note_dispersion(dispersion, pattern.n_inside, own)
    own.include(result.notes)
    if variance == "poisson":
        note_thin_sample(dispersion, own)
    return replace(result, notes=tuple(own))


def default_result(
    pattern: PointPattern, level: float
) -> tuple[IntensityResult, QuadratTest | None]:
    """As `poisson_result`, but with the default variance, for points that are all in memory."""
    (count, dispersion), region = poisson_result(pattern, level, ()), pattern.region
    x, y = pattern.x[pattern.inside], pattern.y[pattern.inside]
    totals = lattice_of(region, N_CELLS).totals(region, x, y, None)
    return with_auto_variance(count, totals, dispersion), dispersion


def poisson_result(
    pattern: PointPattern, level: float, notes: Iterable[Note], weights: WeightSums | None = None
) -> tuple[IntensityResult, QuadratTest | None]:
    """The count's result for independent points, and the test of whether they are."""
    dispersion, notes = run_quadrat_test(pattern), Notes(notes)
    values = poisson_fields(pattern, level, dispersion)
    if weights is not None:
        values = with_weights(values, weights, notes)
    return IntensityResult(**values, method="count", notes=tuple(notes)), dispersion
