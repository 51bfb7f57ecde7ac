"""The extent of occurrence and the area of occupancy, as the IUCN Red List defines them."""

from collections.abc import Sequence
from functools import partial

import geopandas as gpd
import numpy as np

from .._data.chunks import open_points
from .._data.layers import PointsLike
from .._data.window import WindowLike
from .._geometry.shapes import gc_paused
from .._report.groups import warn_of_groups, with_groups
from .._report.table import with_summary
from .._tables.groups import ByGroup
from .._tables.uncertainty import is_uncertainty
from .._utils.arrays import Progress, no_progress
from .._utils.notes import InputError, Notes
from .._utils.parallel import map_in_threads
from .._utils.validation import check_positive
from .accumulator import HullOptions, read_hull_options
from .metrics_result import RangeSummary
from .records import RED_LIST_CELL, Records, gather_records, holds_polygons, read_ranges
from .red_list import RangeJob
from .runs import batches
from .sizes import RangeMetrics, metrics_table


def range_metrics(
    points: PointsLike,
    *,
    by: str | Sequence[str] | None = None,
    mask: WindowLike | None = None,
    cell_size: float = 2000,
    area_unit: str = "km2",
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Measure the extent of occurrence (EOO) and the area of occupancy (AOO) of each species.

    The EOO is the ground area of the plain convex hull, raised to the AOO if it is less. The AOO is
    that of the occupied cells, the least over 16 origins of the grid. Neither is corrected for
    places that were not searched. A size under a threshold of criterion B is no Red List category:
    that also takes two of its three further conditions.

    A record is coarse if a column such as `coordinateUncertaintyInMeters` puts it over 2 km off, or
    if its degrees are round. It counts, and the result also gives the measures without it.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The records: points, or ranges drawn as polygons. A table needs columns of coordinates, or
        of WKT.
    by : str or sequence of str, optional
        Columns, such as species, whose groups each get a row. Records with a blank are left out.
    mask : GeoDataFrame, GeoSeries, polygon, Window or path, optional
        Polygons to cut out of the hulls, such as the sea. The Red List cuts nothing out, so
        records in them still count, and B1 is judged on the whole hull.
    cell_size : float, default 2000
        The side of a cell, in metres. The thresholds are always judged on 2 km cells.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        The unit of the areas, which their columns are named after.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The plain hulls, with `eoo_km2`, `aoo_km2`, `hull_km2`, `n_points`, `n_places`, `n_cells`
        and `notes`. `b1_under` and `b2_under` name the lowest size threshold that the EOO and the
        AOO are under: "CR", "EN", "VU" or "". `n_coarse` counts the coarse records, and
        `fine_eoo`, `fine_aoo`, `fine_b1` and `fine_b2` are the measures without them.

    See Also
    --------
    estimate_area

    References
    ----------
    - IUCN SSC Red List Technical Working Group (2024). Mapping standards and data quality for the
      IUCN Red List spatial data, version 1.20, section 7.

    Examples
    --------
    >>> lon, lat = [47.01, 47.51, 47.01, 47.01], [-19, -19, -18.5, -19]
    >>> records = gpd.GeoSeries.from_xy(lon, lat, crs=4326)
    >>> range_metrics(records)[["eoo_km2", "aoo_km2", "b1_under", "n_places"]].round()
       eoo_km2  aoo_km2 b1_under  n_places
    0   1457.0     12.0       EN         3
    """
    cell_size = check_positive("cell_size", cell_size)
    notes, progress = Notes(), progress or no_progress

    def gather(data: PointsLike) -> tuple[HullOptions, ByGroup[Records], Progress]:
        with open_points(data, notes, by=by, keep_blank=False, spare=is_uncertainty) as chunks:
            options = read_hull_options(
                chunks.head, notes, mask=mask, inner=None, area_unit=area_unit, planar=planar
            )
            if options.mask is not None:
                options.mask.locator.expect(chunks.n_rows)
            reading, measuring = chunks.stages(progress, 2e-4)
            return options, chunks.fold(partial(gather_records, options), reading)[1], measuring

    try:
        options, groups, measuring = gather(points)
    except InputError:
        if not holds_polygons(points):
            raise
        options, groups, measuring = gather(read_ranges(points, by, notes))
    _check_mask(groups.summaries)
    _note_departures(options, cell_size, notes)
    job, results = RangeJob(options, cell_size, tuple(notes)), list[RangeMetrics]()
    parts = (groups.summaries[own] for own in batches([r.n_points for r in groups.summaries]))
    with gc_paused():
        for measured in map_in_threads(job.measure, parts):
            results += measured
            measuring(0.9 * len(results) / len(groups.summaries))
    table = metrics_table(results, options.unit, options.space.source)
    progress(1.0)
    if groups.values is None:
        (result,) = results
        if not result.n_points:
            raise InputError(f"There are no points to measure. {' '.join(notes)}".strip())
        notes.include(result.notes)
        return with_summary(table, RangeSummary("", ("",), tuple(notes), (result,)))
    failed, doubted = [], []
    for group, result in zip(groups.values, results, strict=True):
        if np.isnan(result.eoo):
            failed.append(group)
        elif notes.lacks_warning_in(result.notes):
            doubted.append(group)
    warn_of_groups(failed, doubted, len(results), "extent of occurrence")
    return with_groups(table, groups.values, results, RangeSummary, notes)


def _check_mask(groups: list[Records]) -> None:
    if sum(own.n_masked for own in groups) == sum(own.n_points for own in groups) > 2:
        raise InputError(
            "There are no points outside the mask. It is what is cut out, such as the sea."
        )


def _note_departures(options: HullOptions, cell_size: float, notes: Notes) -> None:
    if options.space.source is None:
        notes.add("no-thresholds", "With no CRS there are no km², so no threshold was applied.")
        return
    if options.mask is not None:
        notes.add(
            "masked-extent",
            "The mask is cut out of the EOO. The Red List cuts nothing out, so B1 was judged on "
            "the whole hull of all records.",
        )
    if cell_size != RED_LIST_CELL:
        notes.add(
            "other-cell-size",
            "The Red List requires 2 km cells, so the thresholds were judged on those, and not on "
            "the AOO that is shown.",
        )
