"""Where the intensity changed between two periods."""

from collections.abc import Sequence
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.grouping import note_grouping, split_dispersion
from .._data.layers import PointsLike, as_layer
from .._data.periods import open_periods
from .._data.unite import unite_zones
from .._data.window import WindowLike, as_zones, unwrap_window
from .._data.zone_counts import Quadrats, count_by_zone
from .._report.table import with_summary
from .._stats.binomial import odds_interval
from .._stats.change import compare_counts
from .._stats.dispersion import Dispersion, paired_dispersion
from .._tables.columns import unused_names
from .._tables.roles import ZONES
from .._utils.arrays import Floats, Progress, sub_progress
from .._utils.formatting import format_number
from .._utils.notes import Advice, Notes
from .._utils.validation import check_choice, check_level
from .clustering import clustering_factor
from .rates import find_usable
from .ratio_summary import ZonalRatioSummary
from .rows import label_zones
from .shares import SharePosterior
from .signals import Signals, agreeing, exact_signals, posterior_signals

_FEW_ZONES = 10
_SIGNIFICANCE, _TOLERATED = 0.001, 1.2
_ESTIMATES = ("ratio", "ci_low", "ci_high", "p_high")


def zonal_ratio(
    first: PointsLike,
    second: PointsLike,
    zones: WindowLike,
    *,
    zone: str | None = None,
    time: str | Sequence[str] | None = None,
    last: str | None = None,
    season: str = "match",
    durations: Sequence[float] | None = None,
    variance: str = "auto",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Estimate the second intensity over the first in every zone, and say which changed.

    Each zone's share of points in the second period is drawn toward that of the others, by
    beta-binomial empirical Bayes. Areas and populations cancel, if they stayed the same.

    Parameters
    ----------
    first : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points of the earlier period, or of the baseline.
    second : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        Those to compare with them.
    zones : GeoDataFrame, GeoSeries, list of polygons or path
        A polygon for each zone.
    zone : str, optional
        A column of the zones. Rows with the same value are united.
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
    variance : {"auto", "poisson", "clustered"}, default "auto"
        "poisson" takes the points to be independent. "auto" does so unless they come in groups or
        clusters that the two periods do not share, and then widens the intervals to match.
        "clustered" always widens them by as much as the ratio varies within the zones.
    level : float, default 0.95
        The confidence level of the interval. Of the signals, 1 − level are expected to be wrong.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The zones, with `n_first`, `n_second`, the `raw` ratio, the shrunk `ratio` with `ci_low` and
        `ci_high`, the probability `p_high` that it is above 1, and `signal`: "high" where it rose,
        "low" where it fell, or "". Their `summary` is a `ZonalRatioSummary`.

    See Also
    --------
    intensity_ratio, grid_zones, zonal_intensity

    References
    ----------
    - Skellam, J. G. (1948). A probability distribution derived from the binomial distribution by
      regarding the probability of success as variable between the sets of trials.

    Examples
    --------
    >>> from shapely import box
    >>> before, after = np.random.default_rng(1).random((2, 200, 2))
    >>> halves = [box(0, 0, 0.5, 1), box(0.5, 0, 1, 1)]
    >>> zonal_ratio(before, after * [0.5, 1], halves)["signal"].tolist()
    ['high', 'low']
    """
    check_choice("variance", variance, ("auto", "poisson", "clustered"))
    check_level(level)
    notes = Notes()
    with open_periods(
        first, second, notes, durations=durations, time=time, last=last, season=season
    ) as periods:
        layer = as_layer(unwrap_window(zones), ZONES, notes)
        region = as_zones(layer, notes, planar=planar, beside=periods.head)
        layer = as_layer(layer, ZONES, notes, region.crs)
        layer, region = unite_zones(layer, region, zone, notes)
        periods.check_crs(layer, ZONES)
        count = partial(count_by_zone, quadrats=Quadrats(region), sampled=variance == "auto")
        found = periods.count(
            lambda chunks, own, watch: count(chunks, region, own, watch),
            sub_progress(progress, 0, 0.7),
        )
    totals, counted = [total for total, _ in found], [own.summaries[0] for _, own in found]
    counts = np.array([own.n_points for own in counted])
    labels, faults = label_zones(layer.frame, region, zone), {"no area": region.areas == 0}
    usable = find_usable(layer.frame, counts.sum(axis=0), faults, notes, labels)
    between = paired_dispersion(*counts)
    within = paired_dispersion(*(own.quadrats.T for own in counted))
    grouped = split_dispersion(counted[0], counted[1], region) if variance == "auto" else 1
    factor = _choose_factor(variance, grouped, within, between, level, notes)

    comparison = periods.comparison
    durations = comparison.durations
    even = durations[1] / durations[0]
    table = pd.DataFrame(counts.T, columns=["n_first", "n_second"])
    table["raw"] = table["n_second"] / table["n_first"] / even
    table[list(_ESTIMATES)], table["signal"] = np.nan, ""
    earlier, later = counts[:, usable] / (factor or 1)
    # The season that moves all zones together says nothing of any one of them.
    is_relative = comparison.are_unlike and earlier.any() and later.any()
    usual = later.sum() / earlier.sum() if is_relative else even
    figures, signals = _estimate(earlier, later, even, usual, level)
    table.loc[usable, list(_ESTIMATES)], table.loc[usable, "signal"] = figures.T, signals
    names, result = unused_names(layer.frame, table, notes), layer.frame.copy()
    for ours, name in names.items():
        result[name] = table[ours].array
    n_first, n_second = (total.inside.n for total in totals)
    # Too few zones would say little of their own spread, and their quadrats stand in.
    widening = within if between is None or (within and between.freedom < _FEW_ZONES) else between
    summary = ZonalRatioSummary(
        **compare_counts(
            n_first, n_second, durations, level, widening, are_unlike=comparison.are_unlike
        ),
        level=level,
        n_zones=len(table),
        n_first=n_first,
        n_second=n_second,
        n_outside=sum(total.outside.n for total in totals),
        n_high=int((table["signal"] == "high").sum()),
        n_low=int((table["signal"] == "low").sum()),
        durations=durations,
        periods=comparison.periods,
        unlike_seasons=comparison.are_unlike,
        variance="poisson" if factor is None else "clustered",
        dispersion=factor,
        columns=names,
        notes=tuple(notes),
        _ratios=table.assign(label=labels),
        _zones=region,
        _names=periods.names,
    )
    sub_progress(progress, 0, 1)(1.0)
    return with_summary(result, summary, names.values())


def _estimate(
    first: Floats, second: Floats, even: float, usual: float, level: float
) -> tuple[Floats, Signals]:
    """Rows of `_ESTIMATES`, and the signals.

    `even` is second over first if nothing changed, and `usual` what signals are held against.
    """
    tail = (1 - level) / 2
    if np.count_nonzero(first + second) > 1:
        posterior = SharePosterior(first, second)
        odds, p_high = posterior.odds(0.5), posterior.chance_above(usual)
        # A period with no point at all sets no bound on the ratio.
        low = np.minimum(posterior.odds(tail, broad=True), odds if second.any() else 0)
        high = np.maximum(posterior.odds(1 - tail, broad=True), odds if first.any() else np.inf)
        signals = posterior_signals(p_high, second - usual * first, level)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            odds, (low, high) = second / first, odds_interval(first, second, tail)
        p_high, signals = exact_signals(second, first, usual / (1 + usual), level)
    figures = np.array([odds / even, low / even, high / even, p_high])
    return figures, agreeing(signals, low, high, usual)


def _choose_factor(
    variance: str,
    grouped: float,
    within: Dispersion | None,
    between: Dispersion | None,
    level: float,
    notes: Notes,
) -> float | None:
    """That on the variances: of the tight groups or, if it is plainly more, of wider clusters."""
    wide = clustering_factor(within, between, level)
    if variance == "clustered":
        return wide
    if within is not None and within.p_value < _SIGNIFICANCE and within.index > _TOLERATED:
        seen = (
            f"Within the zones the ratio varies {format_number(within.index, 2)} times as much as "
            "chance would make it, as when points come in clusters. "
        )
        if variance == "poisson":
            advice = Advice("The intervals are too narrow: use {variance='auto'}.")
            notes.warn("clustered-within-zones", seen, advice)
        elif wide > _TOLERATED * grouped:
            notes.add("clustering-allowed-for", seen, "The intervals and signals allow for that.")
            return wide
    note_grouping(grouped, notes)
    return grouped if grouped > 1 else None
