"""The intensity in every zone."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.chunks import open_points
from .._data.columns import get_amounts
from .._data.layers import PointsLike, as_layer, get_geometries
from .._data.window import WindowLike, as_zones, unwrap_window
from .._geometry.shapes import polygons_in
from .._io.source import ZONES, Source, as_source
from .._utils.arrays import Progress, Seed, sub_progress
from .._utils.notes import InputError, Notes, Option
from .._utils.validation import check_choice, check_level
from .rates import ZoneCounts, count_by_zone, note_clusters, rate_table
from .stein_rates import check_zonal_prior

_METHODS = ("shrink", "count", "stein")


def zonal_intensity(
    points: PointsLike,
    zones: WindowLike,
    *,
    method: str = "shrink",
    prior: str | None = None,
    exposure: str | None = None,
    by: str | None = None,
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
        A polygon for each zone.
    method : {"shrink", "count", "stein"}, default "shrink"
        "shrink" draws each rate toward what the other zones suggest, the more so the less its own
        count says, by gamma-Poisson empirical Bayes. "count" gives each zone's own rate, with the
        exact Poisson interval. "stein" is `stein_intensity` in each zone, with the count's standard
        error and interval, and a column `conflict` that marks where `raw` is safer.
    prior : str, optional
        For "stein": a column of rates from other data, per `area_unit` or per unit of `exposure`.
        Without it, each zone's prior is the rate of all the others.
    exposure : str, optional
        A column of the zones, such as population, to divide by in place of the area.
    by : str, optional
        A column of the points. The zones come back once for each of its groups.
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
        `ci_high`. `print` explains them, `plot()` maps them, and their `summary` is a
        `ZonalSummary`.

    See Also
    --------
    shrink_rates, estimate_intensity

    References
    ----------
    - Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative
      risks for use in disease mapping.
    - Garwood, F. (1936). Fiducial limits for the Poisson distribution.
    - Clausel, M., Coeurjolly, J.-F. and Lelong, J. (2015). Stein estimation of the intensity of a
      spatial homogeneous Poisson point process.

    Examples
    --------
    >>> from shapely import box
    >>> zones = [box(0, 0, 1, 1), box(1, 0, 3, 1)]
    >>> zonal_intensity([(1, 0.5), (2, 0.5)], zones)["raw"].tolist()
    [1.0, 0.5]
    """
    check_choice("method", method, _METHODS)
    check_zonal_prior(prior, method, by)
    check_level(level)
    notes = Notes()
    with open_points(points, notes, by=by) as chunks:
        layer = as_layer(unwrap_window(zones), ZONES, notes)
        region = as_zones(layer, notes, planar=planar, beside=chunks.head)
        unit = region.unit(area_unit, ZONES, notes)
        # Many groups take their time in the estimates, and many points in the counting.
        counting = 0.9 if by is None else 0.5
        totals, counts = count_by_zone(chunks, region, notes, sub_progress(progress, 0, counting))
    if exposure is None:  # else they are meant to lie where the exposure does
        note_clusters(totals, chunks.head.crs, region, notes)
    counted = ZoneCounts(
        frame=layer.frame
        if layer.frame.crs
        else layer.frame.set_crs(region.crs, allow_override=True),
        zones=region,
        unit=unit,
        counts=np.array(counts.summaries, float).reshape(-1, len(layer.frame)),
        n_points=totals.inside.n,
        n_outside=totals.outside.n,
        groups=counts.values,
    )
    return rate_table(
        counted,
        notes,
        method=method,
        prior=prior,
        exposure=exposure,
        level=level,
        rng=rng,
        progress=sub_progress(progress, counting, 1),
    )


def shrink_rates(
    zones: WindowLike,
    *,
    count: str = "n_points",
    exposure: str | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    rng: Seed = None,
) -> pd.DataFrame:
    """Estimate empirical Bayes rates for zones whose points are counted already.

    Parameters
    ----------
    zones : GeoDataFrame, DataFrame or path
        A GeoDataFrame, DataFrame or file path. Without polygons it needs an `exposure`, and its
        rates are shrunk with no regard to neighbours.
    count : str, default "n_points"
        The column of counts.
    exposure : str, optional
        A column of the zones, such as population, to divide by in place of the area.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        Seeds the thinning score alone, which is the same each time if this is None.

    Returns
    -------
    GeoDataFrame or DataFrame
        The zones, with the columns and the summary of `zonal_intensity`.

    See Also
    --------
    zonal_intensity

    References
    ----------
    - Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative
      risks for use in disease mapping.

    Examples
    --------
    >>> import pandas as pd
    >>> wards = pd.DataFrame({"cases": [0, 9, 12, 10], "people": [50, 1000, 1100, 950]})
    >>> shrink_rates(wards, count="cases", exposure="people")["intensity"].round(2).tolist()
    [0.01, 0.01, 0.01, 0.01]
    """
    check_level(level)
    notes = Notes()
    if isinstance(zones := as_source(zones), Source):
        zones = replace(zones, columns=(count,))
    layer = as_layer(zones, ZONES, notes)
    counts = get_amounts(layer.frame, count, "count", ZONES)
    if not len(counts):
        raise InputError("The zones table has no rows. Check the file, or the filter on it.")
    if (fractional := counts % 1 > 0).any():
        raise InputError(
            f"{Option('count', count)} holds {counts[fractional][0]:g}, which is not a whole "
            "number. Give the counts themselves, not rates or weighted sums: their noise is what "
            "is modelled."
        )
    has_shapes = isinstance(layer.frame, gpd.GeoDataFrame)
    region = unit = None
    if has_shapes and (exposure is None or len(polygons_in(get_geometries(layer, ZONES)))):
        region = as_zones(layer, notes, planar=planar)
        unit = region.unit(area_unit, ZONES, notes)
    counted = ZoneCounts(
        frame=layer.frame,
        zones=region,
        unit=unit,
        counts=counts[None],
        n_points=int(np.nansum(counts)),
        count_column=count,
    )
    return rate_table(counted, notes, method="shrink", exposure=exposure, level=level, rng=rng)
