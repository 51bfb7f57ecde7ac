"""Home ranges, from the tracks of one animal or many."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from .._data.calendar import word_dates
from .._data.layers import PointsLike
from .._data.loading import hints_for, load_points
from .._data.region import Region
from .._geometry.shapes import repair_polygons
from .._grids.contours import into_crs
from .._grids.extent import window_around
from .._report.groups import warn_of_groups, with_groups
from .._report.table import with_summary
from .._tables.names import column_names
from .._tables.roles import POINTS
from .._utils.arrays import Floats, Geometries, Progress, no_progress
from .._utils.formatting import format_number
from .._utils.notes import InputError, Notes, Option
from .._utils.units import get_area_unit
from .._utils.validation import check_level, check_positive
from .fixes import (
    NoRangeError,
    Track,
    in_order,
    name_animal,
    note_several_animals,
    split_animals,
    without_strays,
)
from .movement import Movement
from .record import HomeRange, Settings
from .result import HomeRangeSummary, range_table
from .use import MOST_SHARE, Use


def home_range(
    fixes: PointsLike,
    *,
    time: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    shares: float | Sequence[float] = (0.5, 0.95),
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Estimate where a tracked animal spends its time, from fixes that depend on each other.

    A track tells as much as the number of times that the animal crossed its range, however many
    fixes it has. The kernel's width and the interval follow that number. The range is drawn to hold
    its share of the animal's future use, so a short track gets a wide one. Gaps, uneven steps and
    rows in any order are allowed for.

    Parameters
    ----------
    fixes : GeoDataFrame, DataFrame or path
        The points. A table needs columns of coordinates, or of WKT.
    time : str or sequence of str
        The column of timestamps, or several columns, such as a date and an hour. It is required.
    by : str or sequence of str, optional
        Columns, such as the animal or "time:year", whose groups each get their own range.
    shares : float or sequence of float, default (0.5, 0.95)
        The shares of its time that the ranges are to hold, each at most 0.999.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        The unit of the areas, which their column is named after.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        A row for each animal and `share`, with the polygon and its `area_km2`; `ci_low` and
        `ci_high` for the true area; `n_eff`, the effective sample size; `n_fixes`; `days` tracked;
        `cross_days`, the time to cross the range; `settled`; and `notes`. Among many animals, one
        that has no range gets NaN.

    See Also
    --------
    estimate_area, range_metrics

    References
    ----------
    - Fleming, C. H. and others (2015). Rigorous home range estimation with movement data: a new
      autocorrelated kernel density estimator.

    Examples
    --------
    >>> import pandas as pd
    >>> x, y = np.random.default_rng(1).normal(5e5, 1000, (2, 365))
    >>> days = {"day": pd.date_range("2021-01-01", periods=365)}
    >>> fixes = gpd.GeoDataFrame(days, geometry=gpd.points_from_xy(x, y), crs=32633)
    >>> home_range(fixes, time="day", shares=(0.5, 0.9))[["share", "area_km2", "settled"]].round(1)
       share  area_km2  settled
    0    0.5       4.1     True
    1    0.9      13.5     True
    """
    check_level(level)
    get_area_unit(area_unit)
    wanted = _check_shares(shares)
    if not column_names(time):
        raise InputError(f"Give {Option('time')}, the column that says when each fix was taken.")
    notes, progress = Notes(), progress or no_progress
    points = load_points(fixes, notes, time=time, by=by)
    names, animals = split_animals(points, by, hints_for(fixes).date_order, notes)
    own_notes = [Notes(quiet=True) if names is not None else notes for _ in animals]
    animals = [without_strays(points, *each) for each in zip(animals, own_notes, strict=True)]
    note_several_animals(points, animals, notes)
    places, used = np.column_stack([points.x, points.y]), np.concatenate(animals)
    region = _plane_around(places[used], points.crs, planar=planar)
    unit = region.unit(area_unit, POINTS, notes)
    settings = Settings(wanted, level, region, unit, name_animal(points) if names is None else "")
    places[used] = region.projection.forward(places[used])
    ranges: list[HomeRange] = []
    for own, told in zip(animals, own_notes, strict=True):
        track = in_order(points, places, own)
        try:
            ranges.append(_estimate(track, settings, told))
        except NoRangeError as reason:
            if names is None:
                raise InputError(str(reason)) from None
            told.left_out("no-range", str(reason))
            ranges.append(HomeRange.missing(settings, track, tuple(told)))
        progress(len(ranges) / len(animals))
    table = range_table(ranges)
    if names is None:
        return with_summary(table, HomeRangeSummary("", ("",), tuple(notes), tuple(ranges)))
    failed, doubted = [], []
    for name, found in zip(names, ranges, strict=True):
        if found.movement is None:
            failed.append(name)
        elif notes.lacks_warning_in(found.notes):
            doubted.append(name)
    warn_of_groups(failed, doubted, len(names), "home range")
    return with_groups(table, names, ranges, HomeRangeSummary, notes, len(wanted))


def _check_shares(shares: float | Sequence[float]) -> Floats:
    given = list(shares) if np.iterable(shares) and not isinstance(shares, str) else [shares]
    if not given:
        raise InputError(f"{Option('shares')} is empty. Give one at least, such as 0.95.")
    return np.array([check_positive("shares", share, most=MOST_SHARE) for share in given])


def _plane_around(xy: Floats, crs: CRS | None, *, planar: bool) -> Region:
    if not len(xy) or not np.ptp(xy, axis=0).any():
        found = "All the points are at one spot" if len(xy) else "There are no points"
        raise InputError(f"{found}, so there is no range. Give a track of several days or more.")
    return window_around(xy, crs, None, Notes(quiet=True), planar=planar)


def _estimate(track: Track, settings: Settings, notes: Notes) -> HomeRange:
    track.check(notes)
    movement = Movement.fit(track.seconds, track.xy)
    settled = _is_settled(track, movement, notes)
    if not notes.has("range-moved"):  # beside a migration, any range is one spot
        track.note_standstill(movement.weights, notes)
    use = Use.estimate(track.xy, movement, settings.shares, settings.level)
    areas = np.array([shapely.area(use.shapes), use.low, use.high]) / settings.unit.size
    polygons = _polygons(use.shapes, settings.region, notes)
    return HomeRange(settings, track, tuple(notes), areas, use.shapes, polygons, movement, settled)


def _is_settled(track: Track, movement: Movement, notes: Notes) -> bool:
    if (first := movement.find_shift(track.xy)) is not None:
        day = track.times[first]
        notes.warn(
            "range-moved",
            f"The animal has not settled: its range moved around {word_dates(day, day)}. The area "
            "spans both places, and is no home range. Estimate the times before and after apart.",
        )
    elif movement.is_brief:
        notes.warn(
            "not-settled",
            "The animal has not settled, or was not tracked for long enough to show it: the track "
            f"is worth {format_number(movement.n_eff, 2)} independent fixes. The range may go on "
            "growing, also beyond the interval. More days would help; more fixes a day would not.",
        )
    return first is None and not movement.is_brief


def _polygons(shapes: Geometries, region: Region, notes: Notes) -> Geometries:
    """In the fixes' CRS; None for one that has no place there, as around a pole in degrees."""
    polygons = np.full(len(shapes), None)
    for row, shape in enumerate(shapely.segmentize(shapes, shapely.length(shapes).max() / 500)):
        xy = region.projection.inverse(shapely.get_coordinates(shape))
        if not np.isfinite(xy).all():
            continue
        if (
            region.periodic is None
            or np.ptp(region.periodic.unwrap(xy[:, 0])) < 0.9 * region.periodic.period
        ):
            (polygons[row],) = repair_polygons(into_crs(np.array([shape]), region))
    if shapely.is_missing(polygons).any():
        notes.warn(
            "no-polygon",
            "A range reaches a pole or the edge of the map, so it has an area but no polygon. Give "
            "the fixes in a projection that is centred on them.",
        )
    return polygons
