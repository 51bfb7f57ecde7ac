"""Whether the intensity changed between two periods, in one window."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._data.chunks import PointChunks
from .._data.layers import PointsLike, as_layer
from .._data.periods import open_periods
from .._data.region import Region
from .._data.window import Window, WindowLike, as_region, unwrap_window
from .._data.window_counts import GroupCount, count_in_window
from .._stats.change import compare_counts
from .._stats.dispersion import Dispersion, paired_dispersion
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Integers, Mask, Progress, no_progress, sub_progress
from .._utils.formatting import format_number
from .._utils.notes import Advice, Notes
from .._utils.validation import check_choice, check_level
from .ratio_result import RatioResult

_FEWEST_BLOCKS, _MOST_BLOCKS, _POINTS_A_BLOCK = 16, 25, 10
_FEWEST_POINTS = 20
_FINEST = 1e-6  # of the window's width
_SIGNIFICANCE = 0.01


def intensity_ratio(
    first: PointsLike,
    second: PointsLike,
    window: WindowLike,
    *,
    time: str | Sequence[str] | None = None,
    last: str | None = None,
    season: str = "match",
    durations: Sequence[float] | None = None,
    variance: str = "paired",
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> RatioResult:
    """Estimate the second intensity over the first, and test whether it changed.

    Given their sum, the second count is binomial, which gives the exact interval. Geography that
    is the same in both periods cancels, so this is far sharper than two intervals side by side.

    Parameters
    ----------
    first : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points of the earlier period, or of the baseline.
    second : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        Those to compare with them.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for, in both periods. Its rows are united.
    time : str or list of str, optional
        The column of dates in both. By default, the one that they were chosen by, or the only one.
    last : str, optional
        Use only so much time up to the latest record, as "28d". If both are the same points, it
        is compared with the same days a year before.
    season : {"match", "ignore"}, default "match"
        With dates, "match" compares only the times of year that both periods have. If they have
        none in common, it says that the season may explain the ratio. "ignore" compares all.
    durations : (float, float), optional
        The lengths of the periods, or the effort in each, in any one unit. By default the days
        that their dates cover or, without dates, the same.
    variance : {"paired", "poisson"}, default "paired"
        "paired" counts both in the same blocks, and widens the interval by as much as the blocks'
        shares vary, which allows for clusters. "poisson" takes the points to be independent.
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
    RatioResult
        With `ratio`, `ci_low`, `ci_high`, `p_value`, and the `verdict` in one sentence.

    See Also
    --------
    zonal_ratio, estimate_intensity

    References
    ----------
    - Przyborowski, J. and Wilenski, H. (1940). Homogeneity of results in testing samples from
      Poisson series.
    - Wedderburn, R. W. M. (1974). Quasi-likelihood functions, generalized linear models, and the
      Gauss-Newton method.

    Examples
    --------
    >>> import shapely
    >>> before, after = np.split(np.random.default_rng(1).random((300, 2)), [200])
    >>> result = intensity_ratio(before, after, shapely.box(0, 0, 1, 1))
    >>> result.ratio, result.ci_high < 1
    (0.5, True)
    """
    check_choice("variance", variance, ("paired", "poisson"))
    check_level(level)
    notes = Notes()
    if not isinstance(window, Window):
        window = as_layer(window, WINDOW, notes)
    with open_periods(
        first, second, notes, durations=durations, time=time, last=last, season=season
    ) as periods:
        region = as_region(window, notes, planar=planar, beside=periods.head)
        periods.check_crs(as_layer(unwrap_window(window), WINDOW, notes, region.crs), WINDOW)
        unit = region.unit(area_unit, WINDOW, notes)

        def in_window(chunks: PointChunks, own: Notes, watch: Progress) -> GroupCount:
            measure = partial(_inside, region)
            return count_in_window(chunks, region, unit, own, measure, watch).summaries[0]

        counted = periods.count(in_window, sub_progress(progress, 0, 0.7))
    comparison = periods.comparison
    durations = comparison.durations
    patterns = tuple(count.pattern for count in counted)
    n_first, n_second = (pattern.n_inside for pattern in patterns)
    bounds, counts = _paired_blocks(region, *(np.concatenate(count.measured) for count in counted))
    dispersion = paired_dispersion(*counts.T) if n_first + n_second >= _FEWEST_POINTS else None
    _note_dispersion(dispersion, variance, notes)
    widening = dispersion if variance == "paired" else None
    figures = compare_counts(
        n_first, n_second, durations, level, widening, are_unlike=comparison.are_unlike
    )
    (progress or no_progress)(1.0)
    return RatioResult(
        **figures,
        level=level,
        n_first=n_first,
        n_second=n_second,
        n_outside=sum(pattern.n_outside for pattern in patterns),
        first_rate=n_first / durations[0] / patterns[0].area,
        second_rate=n_second / durations[1] / patterns[0].area,
        durations=durations,
        periods=comparison.periods,
        unlike_seasons=comparison.are_unlike,
        area=patterns[0].area,
        area_unit=unit.name,
        variance="poisson" if widening is None else variance,
        dispersion=None if dispersion is None else dispersion.index,
        notes=tuple(notes),
        _unit=comparison.unit,
        _patterns=patterns,
        _blocks=(bounds, counts),
        _names=periods.names,
    )


def _inside(region: Region, x: Floats, y: Floats, inside: Mask, _: Floats | None) -> list[Floats]:
    return [region.projection.forward(np.column_stack([x[inside], y[inside]]))]


def _paired_blocks(region: Region, first: Floats, second: Floats) -> tuple[Floats, Integers]:
    """Halve the fullest block until enough hold points: their bounds, and their two counts.

    Blocks of equal area would leave a city's points in a few, and too little to judge by.
    """
    xy = np.concatenate([first, second]).T.copy()  # NumPy is slow along an axis of length 2
    wanted = np.clip(xy.shape[1] // _POINTS_A_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS)
    whole = np.reshape(region.outline.bounds, (2, 2))
    finest, blocks = _FINEST * np.ptp(whole, axis=0).max(), [(whole, np.arange(xy.shape[1]))]
    piles: list[tuple[Floats, Integers]] = []
    while blocks and sum(len(points) > 0 for _, points in blocks + piles) < wanted:
        box, points = blocks.pop(int(np.argmax([len(points) for _, points in blocks])))
        own = xy.take(points, axis=1)
        if len(points) < 2 or min(np.ptp(each, axis=1).max() for each in (box.T, own)) < finest:
            piles.append((box, points))
            continue
        axis, halves = np.ptp(box, axis=0).argmax(), np.array([box, box])
        halves[0, 1, axis] = halves[1, 0, axis] = middle = box[:, axis].mean()
        below = own[axis] < middle
        blocks += [(halves[0], points[below]), (halves[1], points[~below])]
    counts = [np.bincount(points >= len(first), minlength=2) for _, points in blocks + piles]
    return np.array([box.ravel() for box, _ in blocks + piles]), np.array(counts)


def _note_dispersion(dispersion: Dispersion | None, variance: str, notes: Notes) -> None:
    if dispersion is None and variance == "paired":
        notes.add(
            "few-points",
            "The points are too few, or at too few places, to allow for clusters: the interval is "
            "the exact one for independent points.",
        )
    if dispersion is None or dispersion.p_value >= _SIGNIFICANCE:
        return
    seen = (
        f"The ratio varies from block to block {format_number(dispersion.index, 2)} times as much "
        "as chance would make it: the points come in clusters, or some parts changed more than "
        "others. "
    )
    if variance == "poisson":
        notes.warn(
            "clustered", seen, Advice("The interval is too narrow: use {variance='paired'}.")
        )
    else:
        notes.add("uneven-change", seen, Advice("The interval allows for it. See {zonal_ratio()}."))
