"""The volume under a surface, from heights scattered below it."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.special import bdtr

from .._data.layers import PointsLike
from .._data.loading import load_points
from .._data.pattern import load_pattern
from .._data.points import Points
from .._data.region import Region
from .._data.window import WindowLike
from .._io.source import Source, as_source
from .._tables.columns import get_column
from .._tables.numbers import parse_numbers
from .._tables.roles import POINTS
from .._utils.arrays import Floats, Progress, no_progress, sample_indices
from .._utils.formatting import pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.validation import check_level, check_positive
from ..hulls import ORDER, Cones, check_intensity, with_known_intensity, with_unknown_intensity
from .assumptions import ASSUMPTION_ALPHA, check_rate
from .hull_result import Envelope, HullMap, HullResult, estimate_fields, intensity_text

_GRID = 200  # cells along the longer side
_MOST_CHECKED = 20_000
_MOST_ON_A_MAP = 5000


def estimate_surface(
    points: PointsLike,
    window: WindowLike,
    *,
    value: str | ArrayLike | None = None,
    intensity: float | None = None,
    slope: float | None = None,
    exponent: float = 1,
    base: float = 0,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> HullResult:
    """Estimate the volume under a surface, such as a canopy, from heights scattered below it.

    Each point holds up a cone, height − slope × distance^exponent. The estimate is the volume under
    their envelope, plus 1/λ for each point that is under no other's cone (Last and Molchanov,
    section 8.3). It is in `area_unit` times the unit of the heights.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    value : str or array_like, optional
        The column of heights, or an array with one for each row. Without it, an array's third
        column or the points' Z.
    intensity : float, optional
        λ, the points per `area_unit` and unit of height. Without it, it is estimated.
    slope : float, optional
        A bound that the surface keeps to: over d metres it changes by at most slope × d^exponent.
        Too high a slope only widens the interval, but too low a one makes the volume too large.
    exponent : float, default 1
        Of that bound, above 0 and at most 1.
    base : float, default 0
        The height at which the points start.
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
    HullResult
        The volume above `base`, with the `envelope` of the cones.

    See Also
    --------
    estimate_integral

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from shapely import box
    >>> xyz = np.random.default_rng(1).uniform(0, (10, 10, 5), (1000, 3))
    >>> result = estimate_surface(xyz, box(0, 0, 10, 10), slope=0.5)
    >>> result.on_hull < result.ci_low < 500 < result.ci_high
    True
    """
    check_level(level)
    if slope is None:
        raise InputError(
            f"Give {Option('slope')}: the most that the surface can rise over one metre."
        )
    check_positive("slope", slope)
    check_positive("exponent", exponent, most=1)
    if intensity is not None:
        check_intensity(intensity)
    if not isinstance(base, Real) or not math.isfinite(base):
        raise InputError(
            f"{Option('base', base)} cannot be used. Give the height at which the points start."
        )
    notes, report = Notes(), progress or no_progress
    if isinstance(source := as_source(points), Source):
        points = replace(source, heights=value is None)
    located = load_points(points, notes)
    heights = _heights(points, located, value)
    pattern = load_pattern(located, window, notes, area_unit=area_unit, planar=planar)
    region, unit = pattern.region, pattern.unit
    region.note_distortion(notes)
    for lost, why in (np.isnan(heights), "with no height"), (heights < base, "below the base"):
        if n_lost := np.count_nonzero(lost & pattern.inside):
            notes.left_out("unusable-heights", f"Left out: {pluralize(n_lost, 'point')} {why}.")
    used = np.flatnonzero(pattern.inside & (heights >= base))
    xy = np.column_stack([pattern.x[used], pattern.y[used]])
    tips = np.column_stack([region.projection.forward(xy), heights[used]])
    if not (tips[:, 2] > base).any():
        raise InputError(
            f"No point in the window is above {Option('base', base)}. Check the heights."
        )
    report(0.2)

    cones = Cones(region.outline, slope=slope, exponent=exponent, base=base)
    on_top = cones.generates(tips)
    generator, n_under = tips[on_top], int(np.count_nonzero(~on_top))
    report(0.5)
    places, areas = cones.places(len(generator), ORDER)
    depths = cones.envelope(generator, places) - base
    volume, ones = float(areas @ depths) / unit.size, np.ones(len(generator))
    if intensity is None and not (n_under and volume):
        raise InputError(
            f"With {Option('slope', slope)} the cones are too narrow to hide other points, so the "
            "intensity cannot be estimated. The slope is the rise over one metre: give a lower "
            "one, more points, or the intensity."
        )
    if intensity is None:
        found = with_unknown_intensity(volume, ones, volume, n_under, level, 1)
    else:
        found = with_known_intensity(volume, ones / intensity, level, 1 / intensity)
    report(0.8)
    _check_depths(cones, generator, tips[~on_top], areas, depths, notes)
    check_rate(n_under, intensity and intensity * volume, notes)

    name = value if isinstance(value, str) else "height"
    rate, grid = intensity or n_under / volume, _grid(cones, generator, region)
    x, y = region.projection.inverse(np.column_stack([grid.x.ravel(), grid.y.ravel()])).T
    if region.periodic is not None and np.isfinite(x).all():  # no jump at the antimeridian
        x = xy[0, 0] + region.periodic.shortest(x - xy[0, 0])
    per = f"{unit.per} and unit of {name}"
    crs = region.crs
    report(1.0)
    return HullResult(
        **estimate_fields(found, level, notes),
        quantity="volume",
        unit=f"{unit.symbol} × {name}",
        n_used=len(tips),
        n_generate=len(generator),
        intensity=rate,
        generator=gpd.GeoDataFrame(
            {"height": generator[:, 2]}, geometry=shapely.points(xy[on_top]), crs=crs
        ),
        envelope=Envelope(x.reshape(grid.x.shape), y.reshape(grid.x.shape), grid.height),
        _intensity_text=intensity_text(rate, per, known=intensity is not None),
        _map=HullMap(
            region,
            np.empty((0, 2)),
            generator[sample_indices(len(generator), _MOST_ON_A_MAP), :2],
            field=grid,
            field_name=f"envelope of {name}",
        ),
    )


def _heights(data: Any, points: Points, value: Any) -> Floats:
    """One for each point; NaN where there is none."""
    if isinstance(value, str | int):
        cells = get_column(points.layer.frame, value, "value", POINTS)
    else:
        cells = pd.Series(_third_coordinate(data, points) if value is None else np.ravel(value))
        if value is not None and len(cells) != points.layer.n_rows:
            raise InputError(
                f"{Option('value')} has {pluralize(len(cells), 'height')} for "
                f"{pluralize(points.layer.n_rows, 'row')}. Give one each, or a column's name."
            )
    heights = parse_numbers(cells).to_numpy(float)[points.rows]
    if np.isinf(heights).any():
        raise InputError("A height is infinite. If that stands for no data, leave the cell empty.")
    return heights


def _third_coordinate(data: Any, points: Points) -> Floats:
    if points.layer.xy is None:
        heights = shapely.get_z(np.asarray(points.layer.frame.geometry.array))
        if not np.isnan(heights).all():
            return heights
    elif isinstance(data, np.ndarray | list | tuple) and np.shape(data)[1:] == (3,):
        return np.asarray(data, float)[:, 2]
    raise InputError(
        f"The points have no third coordinate. Name their heights' column in {Option('value')}."
    )


def _check_depths(
    cones: Cones, generator: Floats, under: Floats, areas: Floats, depths: Floats, notes: Notes
) -> None:
    """The points under the envelope should be even in it: test its top layers and its bottom."""
    if not len(under) or not depths.any():
        return
    under = under[sample_indices(len(under), _MOST_CHECKED)]
    top = cones.envelope(generator, under[:, :2])
    volume, n = areas @ depths, len(under)
    typical = areas @ depths**2 / volume
    for thickness in typical * np.array([0.01, 0.04, 0.16]):
        share = areas @ np.minimum(depths, thickness) / volume
        found = np.count_nonzero(top - under[:, 2] < thickness)
        if bdtr(found, n, min(share, 1)) < ASSUMPTION_ALPHA / 3:
            notes.warn(
                "thin-under-envelope",
                f"Just under the envelope there are only {found / n / share:.0%} as many points "
                "as there should be, so the estimate is not reliable. ",
                Advice(
                    "Either the surface is steeper than {slope}, and the volume too large, or the "
                    "points thin out toward it."
                ),
            )
            return
    n_low = np.count_nonzero(under[:, 2] - cones.base < (top - cones.base) / 4)
    if min(bdtr(n_low, n, 0.25), bdtr(n - n_low, n, 0.75)) < ASSUMPTION_ALPHA / 2:
        notes.warn(
            "uneven",
            f"The lowest quarter of the volume holds {n_low / n:.0%} of the points, so they are "
            "not spread evenly up to the surface, and the correction is not reliable. ",
            Advice("Check {base}."),
        )


def _grid(cones: Cones, generator: Floats, region: Region) -> Envelope:
    low, high = np.reshape(region.outline.bounds, (2, 2))
    n_cells = np.maximum(np.round(_GRID * (high - low) / (high - low).max()), 2)
    x, y = np.meshgrid(
        *(low[k] + (high - low)[k] * np.arange(0.5, n) / n for k, n in enumerate(n_cells))
    )
    inside, heights = shapely.intersects_xy(region.outline, x, y), np.full(x.shape, np.nan)
    heights[inside] = cones.envelope(generator, np.column_stack([x[inside], y[inside]]))
    return Envelope(x, y, heights)
