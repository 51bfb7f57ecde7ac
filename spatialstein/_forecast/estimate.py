"""The forecast, from any dated points."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._data.calendar import Length
from .._data.layers import PointsLike
from .._data.loading import load_points
from .._data.pattern import PointPattern, place_points
from .._data.points import Points
from .._data.region import Region
from .._data.window import WindowLike, as_region
from .._grids.binning import snap
from .._grids.extent import window_around
from .._grids.grid import Grid, round_down
from .._tables.names import column_names
from .._tables.roles import WINDOW
from .._utils.arrays import Integers, Progress, no_progress, present
from .._utils.formatting import format_length, pluralize
from .._utils.notes import InputError, Notes, Option
from .._utils.validation import check_level, check_positive
from .backtest import backtest_row
from .history import History
from .places import forecast_places
from .result import Forecast, note_backtest
from .totals import forecast_totals

_MOST_TESTED = 12  # periods
_FEW_CELLS = 200
_CELLS_INSIDE, _MOST_BY_DEFAULT, _MOST_CELLS = 25_000, 250_000, 1_500_000


def forecast(
    points: PointsLike,
    window: WindowLike | None = None,
    *,
    time: str | Sequence[str] | None = None,
    horizon: str = "28d",
    cell_size: float | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> Forecast:
    """Forecast where, and how many, records there will be in the days after the latest one.

    How far back to look, and how much to smooth, are chosen by what would have predicted the
    earlier periods best. The number follows the days of the week and, after a year, the season. It
    forecasts records, and records follow where people look: a place that gets more patrols or
    surveys gets more records, and so a higher forecast.

    Parameters
    ----------
    points : GeoDataFrame, DataFrame or path
        The records, over at least four horizons. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path, optional
        Where points were looked for. Its rows are united. Without it, the map covers the points'
        bounding box and a margin.
    time : str or sequence of str
        The column of dates, or several columns, such as year, month and day. It is required.
    horizon : str, default "28d"
        How far ahead: days, weeks, months or years, such as "7d", "4w" or "3m".
    cell_size : float, optional
        The side of a cell, in metres. By default the window holds 25,000 to 60,000 cells.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        The map's values are per this unit.
    level : float, default 0.95
        The chance that the interval holds the number of records.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    Forecast
        A `Heatmap` of the points expected, with `ci_low` and `ci_high` for its `total`. `top` lists
        the places, and `backtest` shows how it would have done in the last 12 periods.

    See Also
    --------
    heatmap, find_hotspots

    References
    ----------
    - Smyth, P. and Wolpert, D. (1999). Linearly combining density estimators via stacking.

    Examples
    --------
    >>> from shapely import box
    >>> x, y = np.random.default_rng(1).normal(50, 9, (2, 700))
    >>> ten_a_day = pd.date_range("2021-01-01", periods=70).repeat(10)
    >>> records = pd.DataFrame({"x": 1000 + x, "y": y, "date": ten_a_day})
    >>> week = forecast(records, box(1000, 0, 1100, 100), time="date", horizon="7d", cell_size=5)
    >>> round(week.total), str(week.start)
    (70, '2021-03-12')
    """
    length = Length.parse(horizon, "horizon")
    cell_size = None if cell_size is None else check_positive("cell_size", cell_size)
    check_level(level)
    if not column_names(time):
        raise InputError(f"Give {Option('time')}, the column that has each record's date.")
    notes = Notes()
    records = load_points(points, notes, time=time)
    if window is None:
        places = np.column_stack([records.x, records.y])
        region = window_around(places, records.crs, None, notes, planar=planar)
    else:
        region = as_region(window, notes, planar=planar, beside=records)
    grid = _choose_grid(region, cell_size)
    pattern = place_points(records, region, region.unit(area_unit, WINDOW, notes), notes)
    region.note_distortion(notes)
    inside = records.take(pattern.inside)
    labels = inside.layer.index[inside.rows]
    cells = _cells_of(pattern, grid)
    history = History.of(present(inside.time), cells, labels, length, notes)
    if cell_size is None:
        _note_coarse(cells, inside, format_length(grid.cell_size, region.crs is not None), notes)

    first, rows = max(history.n_periods - _MOST_TESTED, 2), []
    totals = forecast_totals(history, first, level)
    maps = forecast_places(history, grid, first, progress or no_progress)
    for period, (total, where) in enumerate(zip(totals, maps, strict=True), first):
        if period < history.n_periods:
            rows.append(backtest_row(history, period, total, where.shares, grid.cover.ravel()))
    backtest = pd.DataFrame(rows)
    note_backtest(backtest, level, notes)
    return Forecast._of(pattern, grid, history, total, where, backtest, level, length, notes)


def _choose_grid(region: Region, cell_size: float | None) -> Grid:
    """Coarser than a heat map's, since a few weeks have few records, and each is mapped."""
    west, south, east, north = region.outline.bounds

    def side_for(n_cells: int) -> float:
        return max(
            math.sqrt((east - west) * (north - south) / n_cells),
            2 * (east - west + north - south) / n_cells,
        )

    if cell_size is None:
        wanted = math.sqrt(region.area / _CELLS_INSIDE)
        cell_size = round_down(max(wanted, 1.6 * side_for(_MOST_BY_DEFAULT)))
    elif cell_size < side_for(_MOST_CELLS):
        raise InputError(
            f"{Option('cell_size', cell_size)} makes over {_MOST_CELLS:,} cells, which is a "
            f"forecast's limit. Use {round_down(1.6 * side_for(_MOST_CELLS)):g} or more: it is in "
            "metres, or in coordinate units with no CRS."
        )
    return Grid.over(region.outline, cell_size)


def _note_coarse(cells: Integers, points: Points, side: str, notes: Notes) -> None:
    n_cells = np.count_nonzero(np.bincount(cells))
    if n_cells < _FEW_CELLS and len(np.unique(points.x + 1j * points.y)) > 4 * n_cells:
        notes.warn(
            "coarse-cells",
            f"The points lie in only {pluralize(n_cells, 'cell')} of {side}, which cannot tell "
            "their places apart. Give a smaller window, which also leaves out any stray points.",
        )


def _cells_of(pattern: PointPattern, grid: Grid) -> Integers:
    # Snapped as `Heatmap.at` does, so that an address gets the value of its own cell.
    cells = grid.cells_at(snap(grid.position(pattern.in_plane()), 1))
    return np.ravel_multi_index(grid.nearest_inside(*cells), grid.shape)
