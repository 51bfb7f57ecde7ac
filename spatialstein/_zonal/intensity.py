"""The intensity in every zone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.chunks import open_points
from .._data.layers import PointsLike, as_layer, get_geometries
from .._data.line_layers import holds_lines, read_window, refuse_on_lines
from .._data.lines import LineRegion
from .._data.region import Region
from .._data.unite import unite_zones
from .._data.window import WindowLike, as_zones, unwrap_window
from .._data.zone_counts import Quadrats, ZoneCounts, count_by_zone
from .._geometry.shapes import polygons_in
from .._io.source import Source, as_source
from .._tables.columns import unused_names
from .._tables.groups import ByGroup, group_columns
from .._tables.names import match_column
from .._tables.roles import ZONES
from .._tables.totals import without_totals
from .._utils.arrays import Progress, Seed, sub_progress
from .._utils.notes import Notes
from .clustering import note_clusters
from .counted import read_table
from .counted_rows import table_covariates, table_weights, zone_rows
from .covariates import read_covariates
from .evidence import Evidence
from .marks import check_suppressed
from .on_lines import as_streets, count_by_street, note_groups, street_sizes
from .rates import find_usable, get_sizes, rate_table
from .rows import RateOptions, ZoneRows, label_zones
from .standards import StandardLike


def zonal_intensity(
    points: PointsLike,
    zones: WindowLike,
    *,
    method: str = "shrink",
    prior: str | None = None,
    exposure: str | None = None,
    by: str | Sequence[str] | None = None,
    zone: str | None = None,
    weight: str | None = None,
    covariates: str | Sequence[str] | None = None,
    categorical: str | Sequence[str] | None = None,
    variance: str = "auto",
    max_snap: float | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Estimate the intensity in every zone, with its interval.

    A point on a border goes to the first of its zones.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    zones : GeoDataFrame, GeoSeries, list of polygons or path
        A polygon for each zone. Or a line for each street: rates are then per km, and are drawn
        toward those of the streets that each one touches.
    method : {"shrink", "count", "stein"}, default "shrink"
        "shrink" draws each rate toward what the other zones suggest, the more so the less its own
        count says, by gamma-Poisson empirical Bayes. "count" gives each zone's own rate, with the
        exact Poisson interval. "stein" is `stein_intensity` in each zone, with the count's standard
        error and interval, and a column `conflict` that marks where `raw` is safer.
    prior : str, optional
        For "stein": a column of rates from other data, per `area_unit` or per unit of `exposure`.
        Without it, each zone's prior is the rate of all the others.
    exposure : str, optional
        A column of the zones, such as population, to divide by in place of the area. On lines it
        holds all along each one, as traffic does, and rates are per km and unit of it.
    by : str or list of str, optional
        Columns of the points. The zones come back once for each of their groups.
    zone : str, optional
        A column of the zones. Rows with the same value are united, and their `exposure` added up.
    weight : str, optional
        A column of individuals per point. Rates are then of individuals, summed in `weight_sum`.
    covariates : str or list of str, optional
        Columns of the zones that may explain their rates. `summary.effects` has the rate ratios,
        whose intervals allow for what the zones still vary, whatever the `variance`. `expected` is
        the count that they predict, and `rel_risk`, `p_high` and `signal` are against that.
    categorical : str or list of str, optional
        Those of the covariates whose numbers are codes of classes. Words are classes anyway.
    variance : {"auto", "poisson", "clustered"}, default "auto"
        "auto" widens the intervals where points come in tight groups, as at repeat addresses, and
        is "poisson" where they do not. "clustered" also allows for wide clusters, by as much as
        the counts in parts of the zones show.
    max_snap : float, optional
        On lines: each point goes to the nearest within so many metres, 50 by default, or else is
        left out.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        Seeds the thinning score alone, which is the same each time if this is None.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The zones, with `n_points`, `area_km2`, `raw`, `intensity`, `stderr`, `ci_low` and
        `ci_high`; the raw rate's exact interval, `raw_low` to `raw_high`; and against the overall
        rate `rel_risk`, `p_high` and `signal` ("high", "low" or ""). `print` explains them,
        `plot()` maps them, and their `summary` is a `ZonalSummary`.

    See Also
    --------
    shrink_rates, zonal_ratio, find_hotspots, grid_zones, estimate_intensity

    References
    ----------
    - Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative
      risks for use in disease mapping.
    - Garwood, F. (1936). Fiducial limits for the Poisson distribution.
    - Clausel, M., Coeurjolly, J.-F. and Lelong, J. (2016). Stein estimation of the intensity of a
      spatial homogeneous Poisson point process.

    Examples
    --------
    >>> from shapely import box
    >>> zones = [box(0, 0, 1, 1), box(1, 0, 3, 1)]
    >>> zonal_intensity([(1, 0.5), (2, 0.5)], zones)["raw"].tolist()
    [1.0, 0.5]
    """
    options = RateOptions(
        method=method, prior=prior, exposure=exposure, variance=variance, level=level, rng=rng,
        by=by, weight=weight, covariates=covariates, categorical=categorical,
    )  # fmt: skip
    notes = Notes()
    with open_points(points, notes, by=by, weight=weight) as chunks:
        layer = read_window(unwrap_window(zones), ZONES, notes, max_snap)
        if holds_lines(layer):
            refuse_on_lines(zone=zone)
            region: Region = as_streets(
                variance, max_snap, layer, notes, planar=planar, beside=chunks.head
            )
        else:
            region = as_zones(layer, notes, planar=planar, beside=chunks.head)
            layer, region = unite_zones(layer, region, zone, notes, [exposure])
        columns = read_covariates(layer.frame, covariates, categorical, None, notes)
        unit = region.unit(area_unit, ZONES, notes)
        quadrats = Quadrats(region) if variance == "clustered" else None
        counting, estimating = chunks.stages(progress, _seconds_a_group(len(layer.frame), method))
        if isinstance(region, LineRegion):
            totals, counts = count_by_street(chunks, region, notes, counting)
        else:
            totals, counts = count_by_zone(
                chunks, region, notes, counting, quadrats, sampled=variance == "auto"
            )
    frame = layer.frame if layer.frame.crs else layer.frame.set_crs(region.crs, allow_override=True)
    n_zones, n_groups = len(frame), len(counts.summaries)
    n_points = np.array([own.n_points for own in counts.summaries], float).reshape(-1, n_zones)
    if isinstance(region, LineRegion):
        sizes, faults = street_sizes(layer, region, exposure, notes)
    else:
        sizes, faults = get_sizes(frame, region.areas / unit.size, exposure)
        faults["no area"] = region.areas == 0  # a shape that can hold no point has no count
    all_groups = n_points.sum(axis=0)
    labels = label_zones(frame, region, zone)
    usable = find_usable(frame, all_groups, faults, notes, labels)
    sizes = np.where(usable, sizes, np.nan)
    evidence = Evidence.counted(n_points.ravel())
    if weight is not None and n_groups:
        sums = np.concatenate([own.weights for own in counts.summaries], axis=1)
        evidence = Evidence.weighted_groups(n_points.ravel(), sums, n_groups)
    table, added = _once_for_each_group(frame, counts, notes)
    rows = ZoneRows(
        frame=table,
        labels=labels * n_groups,
        zones=region,
        unit=unit,
        zone=np.tile(np.arange(n_zones), n_groups),
        group=np.arange(n_groups).repeat(n_zones),
        groups=counts.values,
        group_columns=added,
        sizes=np.tile(sizes, n_groups),
        counts=n_points.ravel(),
        evidence=evidence,
        n_points=totals.inside.n,
        n_outside=totals.outside.n,
        points=counts.summaries,
        zone_column=zone and str(match_column(zone, frame)),
        covariates=columns and columns.take(np.tile(np.arange(n_zones), n_groups)),
    )
    if isinstance(region, LineRegion):
        return rate_table(
            rows, options, notes, estimating, partial(note_groups, rows, options, notes)
        )
    # "auto" looks for tight groups. Wide ones matter only if the counts are uneven.
    by_area = exposure is None and variance == "poisson"
    seen = totals, chunks.head.crs, region, all_groups, sizes, notes
    return rate_table(
        rows, options, notes, estimating, partial(note_clusters, *seen, by_area=by_area)
    )


def _seconds_a_group(n_zones: int, method: str) -> float:
    return 0.001 + 5e-6 * n_zones if method == "count" else 0.015 + 4e-5 * n_zones


def _once_for_each_group(
    frame: pd.DataFrame, counts: ByGroup[ZoneCounts], notes: Notes
) -> tuple[pd.DataFrame, list[str]]:
    """The zones with the columns of the groups, and the names of those."""
    if counts.values is None:
        return frame, []
    table = frame.iloc[np.tile(np.arange(len(frame)), len(counts.values))].copy()
    groups = group_columns(counts.values).rename(columns=str)
    names = unused_names(table, groups, notes)
    for own, name in names.items():
        table[name] = groups[own].repeat(len(frame)).array
    return table, list(names.values())


def shrink_rates(
    zones: WindowLike,
    *,
    count: str = "n_points",
    exposure: str | None = None,
    by: str | Sequence[str] | None = None,
    zone: str | None = None,
    strata: str | Sequence[str] | None = None,
    standard: StandardLike | None = None,
    covariates: str | Sequence[str] | None = None,
    categorical: str | Sequence[str] | None = None,
    suppressed: tuple[int, int] | None = None,
    method: str = "shrink",
    prior: str | None = None,
    variance: str = "poisson",
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Estimate empirical Bayes rates for zones whose points are counted already.

    Parameters
    ----------
    zones : GeoDataFrame, DataFrame or path
        A GeoDataFrame, DataFrame or file path. Without polygons it needs an `exposure`, and its
        rates are shrunk with no regard to neighbours.
    count : str, default "n_points"
        The column of counts. They may be fractional, as where cases were shared between zones.
    exposure : str, optional
        A column of the zones, such as population, to divide by in place of the area.
    by : str or list of str, optional
        Columns, such as the year, whose groups of rows are each estimated apart.
    zone : str, optional
        The column that names each row's zone, where a zone has several rows. They are added up,
        and their polygons are united.
    strata : str or list of str, optional
        Columns such as age and sex, with `zone` and `exposure`. A zone's `expected` count is its
        exposure in each stratum times that stratum's overall rate, and its rate is then the ratio
        of observed to expected (indirect standardization). All groups share those rates. A
        stratum that adds up others, such as "All ages", is left out.
    standard : {"WHO", "ESP2013", "US2000"}, mapping, table or path, optional
        With `strata`: a standard population, for the directly standardized rate `adj_rate`, per
        unit of `exposure`, and its interval `adj_low` to `adj_high`. Age bands are matched however
        they are spelled. Your own is a mapping from stratum to weight, or a table of the two.
    covariates : str or list of str, optional
        Columns of the zones that may explain their rates. `summary.effects` has the rate ratios,
        whose intervals allow for what the zones still vary, whatever the `variance`. `expected` is
        the count that they predict, and `rel_risk`, `p_high` and `signal` are against that.
    categorical : str or list of str, optional
        Those of the covariates whose numbers are codes of classes. Words are classes anyway.
    suppressed : (int, int), optional
        The least and the most that a blank count can be, as (1, 4). Marks such as "*" are then
        blanks too. Without it, a blank count is left out. "<5" and "1-4" give their own range.
    method : {"shrink", "count", "stein"}, default "shrink"
        As in `zonal_intensity`.
    prior : str, optional
        For "stein": a column of rates from other data.
    variance : {"poisson", "clustered"}, default "poisson"
        "clustered" widens the intervals by as much as the counts vary around one rate. A table
        cannot tell clusters from real differences, so only zones that stand out are then flagged.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        Seeds the thinning score alone, which is the same each time if this is None.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame or DataFrame
        The zones, with the columns and the summary of `zonal_intensity`. With `zone` there is one
        row for each zone, with the columns that are the same in all its rows.

    See Also
    --------
    zonal_intensity, find_hotspots

    References
    ----------
    - Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative
      risks for use in disease mapping.
    - Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
      method based on the gamma distribution.

    Examples
    --------
    >>> import pandas as pd
    >>> wards = pd.DataFrame({"cases": [0, 9, 12, 10], "people": [50, 1000, 1100, 950]})
    >>> shrink_rates(wards, count="cases", exposure="people")["intensity"].round(2).tolist()
    [0.01, 0.01, 0.01, 0.01]
    """
    options = RateOptions(
        method=method, prior=prior, exposure=exposure, variance=variance, level=level, rng=rng,
        by=by, count=count, strata=strata or None, suppressed=check_suppressed(suppressed),
        standard=standard, covariates=covariates, categorical=categorical,
    )  # fmt: skip
    notes, reading = Notes(), Notes(quiet=True)
    if isinstance(zones := as_source(zones), Source):
        zones = replace(zones, columns=(count,))
    layer = as_layer(zones, ZONES, reading)
    notes.include(note for note in reading if note.code != "possible-total")
    table = read_table(layer.frame, zone, options, notes)
    if reading.has("possible-total"):  # those among the strata are gone by now
        without_totals(table.frame, notes, drop=False)
    columns, weights = table_covariates(table, options, notes), table_weights(table, options, notes)
    layer, region, unit = replace(layer, frame=table.frame.iloc[table.first], xy=None), None, None
    has_shapes = isinstance(layer.frame, gpd.GeoDataFrame)
    if has_shapes and (exposure is None or len(polygons_in(get_geometries(layer, ZONES)))):
        region = as_zones(layer, notes, planar=planar)
        unit = region.unit(area_unit, ZONES, notes)
    measuring = 0 if region is None else 0.35 if method == "shrink" else 0.8
    estimating = sub_progress(progress, measuring, 1)
    estimating(0)
    rows = replace(zone_rows(table, weights, region, unit, options, notes), covariates=columns)
    return rate_table(rows, options, notes, estimating)
