"""Where it is rising, and where it is falling."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.calendar import PERIODS
from .._data.layers import PointsLike
from .._data.window import WindowLike
from .._report.hiding import Hiding, is_small, naming_columns, safe_notes
from .._report.table import with_summary
from .._tables.columns import unused_names
from .._utils.arrays import Mask, Progress, sub_progress
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Advice, InputError, Notes
from .._utils.validation import check_choice, check_level
from .hidden import public_zones, shared_names
from .marks import check_suppressed
from .rows import label_zones
from .trend_fit import fit_trends
from .trend_records import Records, are_points, count_points, read_table
from .trend_summary import ZonalTrendSummary
from .trend_years import into_years

_OF_THE_YEARS = {"period", "partial-period", "whole-years", "two-years"}


def zonal_trend(
    layer: PointsLike,
    zones: WindowLike | None = None,
    *,
    time: str | Sequence[str] | None = None,
    period: str = "year",
    count: str | None = None,
    zone: str | None = None,
    exposure: str | None = None,
    suppressed: tuple[int, int] | None = None,
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Estimate by how many per cent a year each zone rises or falls, and say which stand out.

    The trend rests on whole years, so that each zone's season cancels. Its interval allows for
    years that vary more than Poisson's, in one zone and in all together.

    Parameters
    ----------
    layer : GeoDataFrame, DataFrame or path
        Points with dates or, with `zone`, a table with a row for each zone and date.
    zones : GeoDataFrame, GeoSeries, list of polygons or path, optional
        A polygon for each zone. For a table they give the map, and need the column `zone` too.
    time : str or list of str, optional
        The column of dates or years, or those of the year and the month. By default, the only one.
    period : {"year", "month", "week", "day"}, default "year"
        The steps of the charts. With any but "year", the interval also allows for how much the
        months differ in their trends, and two years of records will do in place of three.
    count : str, optional
        The column of counts. Without it, each row is one event.
    zone : str, optional
        The column that names each row's zone. Polygons with the same value are united. Points
        are counted where they lie, so that only the `zones` need it.
    exposure : str, optional
        A table's column of people, or of effort, at each date. The trend is then that of the rate.
    suppressed : (int, int), optional
        The least and the most that a blank count can be, as in `shrink_rates`.
    level : float, default 0.95
        The confidence level of the interval. Of the signals, 1 − level are expected to be wrong.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame or DataFrame
        The zones, with `n_points` and, in per cent a year, their own `raw` trend, the shrunk
        `trend` from `ci_low` to `ci_high`, and that `relative` to all zones, from `rel_low` to
        `rel_high`. `signal` is "high" or "low" against all zones, or "". Their `summary` is a
        `ZonalTrendSummary`.

    See Also
    --------
    zonal_ratio, zonal_intensity, find_hotspots

    References
    ----------
    - Bernardinelli, L. and others (1995). Bayesian analysis of space-time variation in disease
      risk.
    - Smyth, G. K. (2004). Linear models and empirical Bayes methods for assessing differential
      expression in microarray experiments.

    Examples
    --------
    >>> table = pd.DataFrame({"ward": "Ash", "year": [2021, 2022, 2023], "n": [100, 110, 121]})
    >>> zonal_trend(table, time="year", count="n", zone="ward")["trend"].round(1).tolist()
    [10.0]
    """
    check_choice("period", period, PERIODS)
    check_level(level)
    suppressed, notes = check_suppressed(suppressed), Notes()
    if (exposure is not None or suppressed is not None) and (zone is None or count is None):
        raise InputError(
            Advice(
                "{exposure} and {suppressed} are for a table of counts by date: give {count} and "
                "{zone} too. An exposure that stays the same does not change a trend."
            )
        )
    is_table = exposure is not None or suppressed is not None or zones is None
    if zone is not None and (is_table or not are_points(layer, zone, count)):
        records = read_table(layer, zones, time, zone, count, exposure, suppressed, planar, notes)
    elif zones is not None:
        records = count_points(
            layer, zones, zone, time, count, planar, notes, sub_progress(progress, 0, 0.9)
        )
    else:
        raise InputError(
            Advice("Give the zones for points, or {zone}, the column that names each row's zone.")
        )
    result = trend_table(records, period, level, notes)
    sub_progress(progress, 0, 1)(1.0)
    return result


def trend_table(
    records: Records, period: str, level: float, notes: Notes, hidden: Mask | None = None
) -> pd.DataFrame:
    """The result. The records of `hidden` zones are gone already."""
    years = into_years(records, period, notes)
    usable = np.count_nonzero(years.exposures.any(axis=2), axis=1) > 1
    if records.region is not None:
        usable &= (records.region.areas > 0) | records.is_counted
    shown = np.ones(len(usable), bool) if hidden is None else ~hidden
    if not (usable & shown).any():
        raise InputError("No zone has a count in more than one year. Check the column of zones.")
    if (lacking := ~usable & shown).any():
        which = format_list(np.array(records.labels, object)[lacking], most=5)
        notes.left_out(
            "zones-without-rate",
            f"No trend (NaN) for {pluralize(lacking.sum(), 'zone')} with no area, or with counts "
            f"for under two years: {which}.",
        )
    usable &= shown
    if np.count_nonzero(years.are_used) == 2:
        notes.warn(
            "two-years",
            "With two years, a trend cannot be told from one odd year. The intervals allow only "
            "for months that vary.",
        )
    fit = fit_trends(years.counts[usable], years.exposures[usable], years.numbers, level)
    n_points = years.counts.sum(axis=(1, 2))
    table = pd.DataFrame({"n_points": n_points if (n_points % 1).any() else n_points.astype(int)})
    slopes = np.full((7, len(table)), np.nan)
    slopes[:, usable] = np.vstack([fit.raw, fit.absolute, fit.relative])
    estimates = ["raw", "trend", "ci_low", "ci_high", "relative", "rel_low", "rel_high"]
    table[estimates], table["signal"] = _per_cent(slopes).T, ""
    table.loc[usable, "signal"] = fit.signals
    if hidden is not None:
        table["n_points"], table["hidden"] = table["n_points"].mask(hidden), hidden
    names, result = unused_names(records.frame, table, notes), records.frame.copy()
    result.attrs = {}
    for ours, name in names.items():
        result[name] = table[ours].array
    used = np.flatnonzero(years.are_used)
    words = years.word(used[0], used[-1])
    notes.add("period", f"Records of {words}.")
    trend, low, high = _per_cent(fit.overall + fit.margin * np.array([0, -1, 1])).tolist()
    summary = ZonalTrendSummary(
        trend=trend,
        ci_low=low,
        ci_high=high,
        level=level,
        start=str(years.edges[used[0]]),
        end=str(years.edges[used[-1] + 1] - 1),
        period=period,
        n_years=len(used),
        n_zones=len(table),
        n_points=round(n_points.sum()),
        n_high=int((table["signal"] == "high").sum()),
        n_low=int((table["signal"] == "low").sum()),
        n_hidden=int((~shown).sum()),
        dispersion=fit.dispersion,
        columns=names,
        notes=tuple(notes),
        _trends=table.assign(label=records.labels),
        # A result that hides keeps no count by date, since those can be small in any zone.
        _records=records if hidden is None else replace(records, table=records.table[:0]),
        _years=years if hidden is None else None,
        _hide=without_small,
    )
    return with_summary(result, summary, names.values())


def without_small(summary: ZonalTrendSummary, below: int) -> pd.DataFrame:
    """Estimated afresh from the zones that are shown, whose dates alone then set the years."""
    if summary._years is None:
        raise InputError(
            Advice("This result hides counts already. Give {hide_below} to the full one.")
        )
    records, totals = summary._records, summary._trends["n_points"].to_numpy(float)
    hidden = np.zeros(len(totals), bool)
    while True:
        small = hidden | is_small(totals, below)
        hidden = Hiding.find(below, small, totals, np.zeros(len(totals), int)).rows
        shown = replace(
            records, table=records.table[~hidden[records.table["zone"]]].reset_index(drop=True)
        )
        totals = into_years(shown, summary.period, Notes(quiet=True)).counts.sum(axis=(1, 2))
        if not is_small(totals, below).any():
            break
    frame = records.frame.loc[:, ~records.frame.columns.duplicated()]
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    names = naming_columns(frame, len(frame), totals) + shared_names(frame, records.region, totals)
    kept = {*names, records.zone_column, shapes}
    frame = frame.loc[:, frame.columns.isin(kept)].copy()
    frame.attrs = {}
    if records.zone_column is not None:  # the gaps in the index are the zones' numbers of rows
        frame = frame.reset_index(drop=True)
    one_group = np.zeros(len(frame), int)
    region = records.region and public_zones(records.region, frame, one_group, records.zone_column)
    labels = label_zones(frame, region, records.zone_column)
    public = replace(shown, frame=frame, labels=labels, region=region)
    earlier = [note for note in summary.notes if note.code not in _OF_THE_YEARS]
    result = trend_table(public, summary.period, summary.level, Notes(quiet=True), hidden)
    notes = (
        *safe_notes(earlier),
        *(note for note in result.summary.notes if note.code in _OF_THE_YEARS),
    )
    object.__setattr__(result, "summary", replace(result.summary, notes=notes))
    return result


def _per_cent(slopes: np.ndarray) -> np.ndarray:
    return 100 * np.expm1(np.minimum(slopes, np.where(np.isinf(slopes), np.inf, 50)))
