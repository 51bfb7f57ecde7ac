"""The heat map, from any points: its window, its counts, and its surfaces."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.checks import check_counts
from .._data.chunks import PointChunks, open_points
from .._data.layers import PointsLike
from .._data.region import Region
from .._data.tracks import note_track
from .._data.window import WindowLike, as_region
from .._grids.binning import Records
from .._grids.extent import check_crs, find_corners, window_around
from .._grids.grid import check_size, choose_grid, crop
from .._grids.kernel import EDGES
from .._tables.groups import ByGroup
from .._tables.names import column_names
from .._tables.roles import CONTROLS, WINDOW
from .._tables.time_names import is_time_name
from .._utils.arrays import Floats, Progress, no_progress, sub_progress
from .._utils.mergeable import random_keys
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.validation import check_choice, check_positive
from .counting import Counter, Group, Recorded
from .notes import note_smoothing
from .repeats import REPEATS
from .result import Heatmap
from .smoother import Smoother
from .top import Request, check_shares
from .trend import Trend

_FEWEST_FOR_A_CLOSE_UP = 5  # spots: fewer can lie close together by chance


def heatmap(
    points: PointsLike,
    window: WindowLike | None = None,
    *,
    bandwidth: float | None = None,
    cell_size: float | None = None,
    weight: str | None = None,
    by: str | Sequence[str] | None = None,
    controls: PointsLike | None = None,
    time: str | Sequence[str] | None = None,
    repeats: str = "auto",
    address: str | None = None,
    edge: str = "balanced",
    area_unit: str = "km2",
    planar: bool = False,
    progress: Progress | None = None,
) -> Heatmap:
    """Map the points per unit of ground area, with no bandwidth to choose.

    The map is corrected at the window's edges, is never negative, and integrates to the count. It
    has detail wherever, and as fine as, points that were held out confirm. Where records return to
    the same addresses, it keeps those.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path, optional
        Where points were looked for. Its rows are united. Without it, the map covers the points'
        bounding box and a margin, all of which is taken to have been searched.
    bandwidth : float, optional
        For the ordinary kernel estimate: the standard deviation of a Gaussian, in metres.
    cell_size : float, optional
        The side of a cell, in metres. By default the window is about 500 cells long.
    weight : str, optional
        A column of individuals per point. It does not apply to the controls.
    by : str or sequence of str, optional
        Columns, such as species or year, whose groups each get their own map on one grid.
    controls : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path, optional
        A sample of the population at risk. The map is then of the relative risk: the share of the
        points at a place over the share of the controls there.
    time : str or sequence of str, optional
        The columns that say when a record happened. Rows with one place and one time are copies of
        one event. By default, all columns that are named like a date or a time.
    repeats : {"auto", "keep", "spread"}, default "auto"
        Whether the rows at one spot are separate events. "keep" takes each row, and each unit of
        `weight`, for one, as in a table of counts by address. "spread" takes none for one.
    address : str, optional
        A column of addresses or places. The figure then names the busiest in each top place, and
        the report lists those with the most records. It does not change the map.
    edge : {"balanced", "jones"}, default "balanced"
        How a `bandwidth`'s kernel is corrected at the window's edge. Both keep the total. "jones"
        is spatstat's ``diggle=TRUE``, which is 30% low along a straight edge.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    Heatmap
        `write_file` makes a GeoTIFF of it.

    See Also
    --------
    estimate_intensity, zonal_intensity, home_range

    References
    ----------
    - Jones, M. C. (1993). Simple boundary correction for kernel density estimation.
    - Kelsall, J. E. and Diggle, P. J. (1995). Non-parametric estimation of spatial variation in
      relative risk.
    - Sinkhorn, R. (1964). A relationship between arbitrary positive matrices and doubly stochastic
      matrices.
    - Smyth, P. and Wolpert, D. (1999). Linearly combining density estimators via stacking.

    Examples
    --------
    >>> from shapely import box
    >>> heat = heatmap([(4, 5), (6, 5)], box(0, 0, 10, 10), bandwidth=1)
    >>> round(heat.total), heat.at([(5, 5)]).round(2).tolist()
    (2, [0.19])
    """
    bandwidth = None if bandwidth is None else check_positive("bandwidth", bandwidth)
    cell_size = None if cell_size is None else check_positive("cell_size", cell_size)
    _check_method(bandwidth, time, repeats, edge, relative=controls is not None)
    notes, start, others = Notes(), 0.4 * (window is None), None
    with ExitStack() as stack:
        carried = (*column_names(time), *column_names(address))
        needs: dict[str, Any] = {"weight": weight, "by": by, "carried": carried}
        spare = is_time_name if time is None else None
        chunks = stack.enter_context(open_points(points, notes, **needs, spare=spare))
        note_track(chunks, notes, "the map shows where it went, and its contours are no home range")
        if controls is not None:
            others = stack.enter_context(open_points(controls, notes, role=CONTROLS))
        reading, smoothing = chunks.stages(progress, 1.5 if bandwidth is None else 0.1)
        if window is None:
            corners = find_corners(chunks, others, sub_progress(reading, 0, start))
            region = window_around(corners, chunks.head.crs, bandwidth, notes, planar=planar)
        else:
            region = as_region(window, notes, planar=planar, beside=chunks.head)
        unit = region.unit(area_unit, WINDOW, notes)
        grid = choose_grid(region.outline, cell_size, bandwidth)
        counter = Counter(Smoother(region, grid, bandwidth, repeats, edge), time, address)
        groups = _count(chunks, counter, notes, sub_progress(reading, start, 1))
        if not groups.summaries:
            raise InputError(
                f"There are no points to group. Give some, or leave out {Option('by')}."
            )
        check_size(region.outline, grid.cell_size, len(groups.summaries))
        if others is None:
            at_risk, parts = None, _with_close_ups(chunks, counter, groups.summaries, cell_size)
        else:
            at_risk = _count_controls(others, counter.smoother, notes)
            parts = [(counter.smoother, group) for group in groups.summaries]
    region.note_distortion(notes)
    surfaces, ends = [], np.linspace(0, 1, len(parts) + 1)
    for place, (smoother, group) in enumerate(parts):
        fitting = sub_progress(smoothing, ends[place], ends[place + 1])
        if at_risk is None:
            surface = smoother.intensity(group.counts, group.sample, fitting)
        else:
            surface = smoother.risk(group.counts, group.sample, at_risk.counts, fitting)
        surfaces.append(surface if smoother.grid is grid else surface.within(grid))
        fitting(1.0)
    note_smoothing(surfaces, counter.smoother, notes)
    recorded = tuple(Recorded.of(group, smoother.work_grid) for smoother, group in parts)
    return Heatmap._assemble(counter.smoother, surfaces, groups, at_risk, unit, notes, recorded, by)


def map_and_list(
    make_map: Callable[..., Heatmap],
    top: Mapping[str, Any],
    contours: Sequence[float] = (),
    **options: Any,
) -> Heatmap:
    """For the front ends: the map with its `top` places and contours, which are checked first."""
    relative, (n, share, size) = "controls" in options, map(top.get, ("n", "share", "size"))
    request = Request.checked(n, share, size, relative=relative) if top else None
    shares = check_shares(contours, relative=relative) if contours else ()
    return make_map(**options)._listing(request, top.get("zones"), shares)


def own_trend(
    region: Region, xy: Floats, bandwidth: float | None, heat: Heatmap | None = None
) -> Trend:
    """That of points of the plane, from their heat map, which is made if it is not given."""
    if bandwidth is not None:
        return Trend.of(region.outline, xy, None, bandwidth)
    if heat is None:
        grid = choose_grid(crop(region.outline, xy, None), None, None)
        smoother = Smoother(region, grid, None, "spread", "balanced")
        records = Records(xy, random_keys(0, len(xy)))
        surface = smoother.intensity(smoother.count(records), records.sample(), no_progress)
        return Trend.of(
            region.outline, xy, partial(surface.at, window=grid), None
        ).without_clusters(xy)
    return Trend.of(region.outline, xy, heat._at_plane, None).without_clusters(xy)


def _check_method(
    bandwidth: float | None, time: object, repeats: str, edge: str, *, relative: bool
) -> None:
    """Refuse the options that the others would leave with nothing to do."""
    check_choice("repeats", repeats, REPEATS)
    check_choice("edge", edge, EDGES)
    if edge != "balanced" and (bandwidth is None or relative):
        raise InputError(
            f"{Option('edge', edge)} is for a map with a {Option('bandwidth')} and no "
            f"{Option('controls')}. Leave it out."
        )
    if bandwidth is not None and (time is not None or repeats != "auto"):
        name = Option("time" if repeats == "auto" else "repeats")
        raise InputError(
            f"With a {Option('bandwidth')}, all points are smoothed alike, so {name} would do "
            "nothing. Leave one of them out."
        )
    if time is not None and repeats != "auto":
        raise InputError(
            f"{Option('time')} tells which rows are copies of one event, and "
            f"{Option('repeats', repeats)} has settled that. Leave one of them out."
        )


def _count(
    chunks: PointChunks, counter: Counter, notes: Notes, progress: Progress
) -> ByGroup[Group]:
    region = counter.smoother.region
    region.locator.expect(chunks.n_rows)
    overall, groups = chunks.fold(counter, progress)
    check_counts(overall, chunks.head.crs, region, WINDOW, notes)
    return groups


def _with_close_ups(
    chunks: PointChunks, counter: Counter, groups: list[Group], cell_size: float | None
) -> list[tuple[Smoother, Group]]:
    """Each group with its smoother. One in a small part of the window is counted again, there."""
    whole = counter.smoother

    def smoother_for(group: Group) -> Smoother:
        n_spots = len(np.unique(group.sample.x[:1000]))
        if n_spots < (_FEWEST_FOR_A_CLOSE_UP if whole.bandwidth is None else 1):
            return whole
        part = crop(whole.grid.outline, np.array(group.corners), whole.bandwidth)
        if part is whole.grid.outline:
            return whole
        own = replace(whole, grid=choose_grid(part, cell_size, whole.bandwidth))
        return own if own.work_grid.cell_size < whole.work_grid.cell_size / 2 else whole

    parts = [(smoother_for(group), group) for group in groups]
    close_ups = {key: own for own, group in parts if own is not whole for key in group.keys}
    if not close_ups:
        return parts
    _, again = chunks.fold(replace(counter, close_ups=close_ups))
    return [(own, new or old) for (own, old), new in zip(parts, again.summaries, strict=True)]


def _count_controls(controls: PointChunks, smoother: Smoother, notes: Notes) -> Group:
    check_crs(controls.head, smoother.region, notes)
    own, counter = Notes(quiet=True), Counter(replace(smoother, repeats="spread"), None)
    (group,) = _count(controls, counter, own, no_progress).summaries
    notes.include(Note(note.code, "Controls: ", note, warning=note.warning) for note in own)
    if not group.n_points:
        raise InputError(
            f"None of the {Option('controls')} is inside the window, so there is nothing to "
            "compare the points with. Check their CRS, and the order of x and y."
        )
    return group
