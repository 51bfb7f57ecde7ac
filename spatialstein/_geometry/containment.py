"""Which points lie in which polygons. A point on a boundary is inside."""

import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from .._utils.arrays import Floats, Geometries, Integers, Mask, positions_in_runs, sample_indices
from .periodic import PeriodicX
from .shapes import directed_edges

_WORTH_A_GRID = 10_000  # points
_BATCH = 250_000  # Shapely points in memory at a time
_NUDGE = 1e-12  # of the size of the coordinates: far above their rounding, and far below a survey
_BORDER = 1e-9  # of that size too: a point farther from a zone's edge is well inside it
_TRIALS, _DEEP = 200, 1.5  # so many points are tried, for the bounding boxes that hold each
_WORTH_A_TURN = 100  # such pairs for each zone
_DIRECTIONS = 0.1 + np.arange(8) * np.pi / 4  # off the axes and diagonals, where borders run
_ALL_AROUND = 2 ** len(_DIRECTIONS) - 1
_OUTSIDE, _UNSURE = -1, -2
_MOST_CELLS = 16_000_000
_MARGIN = 1e-3  # of a cell, around every edge: far above any rounding
_CACHE_BATCH = 65_536  # keeps the temporary arrays in the processor's cache


def covers(
    polygon: Geometry | Geometries, x: Floats, y: Floats, periodic: PeriodicX | None = None
) -> Mask:
    """Whether each point is in the polygon, or in its own one of an array of polygons."""
    shapely.prepare(polygon)
    if periodic is None:
        return shapely.intersects_xy(polygon, x, y)
    x = periodic.wrap(x)
    inside = shapely.intersects_xy(polygon, x, y)
    seam = x == periodic.west
    if seam.any():
        polygons = np.broadcast_to(np.asarray(polygon), x.shape)
        inside[seam] |= shapely.intersects_xy(polygons[seam], periodic.east, y[seam])
    return inside


class Locator:
    """Valid polygons, ready for many points. Every answer is the one that GEOS would give.

    Several threads may use one at a time.
    """

    def __init__(self, polygons: Geometries, periodic: PeriodicX | None = None) -> None:
        self._polygons, self._periodic = polygons, periodic
        self._grid: _Grid | None = None
        self._n_expected = self._n_planned = 0
        self._copies: dict[int, shapely.STRtree] = {}
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        # The grid is quicker to build again than to send to another machine.
        return Locator, (self._polygons, self._periodic), {"_n_expected": self._n_expected}

    def expect(self, n_points: int) -> None:
        """Say how many points will come in batches, so that the grid is fine enough for all."""
        self._n_expected = n_points

    def covers(self, x: Floats, y: Floats) -> Mask:
        """Whether each point is in any of the polygons."""
        found = self._look_up(x, y)
        inside, unsure = found >= 0, np.flatnonzero(found == _UNSURE)
        if len(self._polygons) == 1:
            inside[unsure] = covers(self._own().geometries[0], x[unsure], y[unsure], self._periodic)
        else:
            inside[unsure[self._ask_geos(x[unsure], y[unsure])[0]]] = True
        return inside

    def contains(self, x: Floats, y: Floats) -> Mask:
        """Whether each point is in the one polygon, and not on its boundary."""
        found = self._look_up(x, y)
        inside, unsure = found >= 0, np.flatnonzero(found == _UNSURE)
        (polygon,), x = (
            self._own().geometries,
            x if self._periodic is None else self._periodic.wrap(x),
        )
        shapely.prepare(polygon)
        inside[unsure] = shapely.contains_xy(polygon, x[unsure], y[unsure])
        return inside

    def locate(self, x: Floats, y: Floats) -> tuple[Integers, Integers]:
        """Pairs of a point and a polygon that counts it, in no order.

        A point on a border goes to the first of its polygons. Those that overlap each count it.
        """
        point, polygon = (np.concatenate(side) for side in zip(*self.pairs(x, y), strict=True))
        return point, polygon

    def pairs(self, x: Floats, y: Floats) -> Iterator[tuple[Integers, Integers]]:
        """As `locate`, in batches: polygons that overlap can have far more pairs than points."""
        found = self._look_up(x, y)
        sure, unsure = np.flatnonzero(found >= 0), np.flatnonzero(found == _UNSURE)
        yield sure, found[sure]
        x, y = x[unsure], y[unsure]
        tried = sample_indices(len(x), _TRIALS)
        depth = len(_candidates(self._own(), x[tried], y[tried], self._periodic)[0]) / _TRIALS
        crowded = depth > _DEEP and depth * len(x) > _WORTH_A_TURN * len(self._polygons)
        for point, zone in self._zone_by_zone(x, y) if crowded else [self._ask_geos(x, y)]:
            yield unsure[point], zone

    def _zone_by_zone(self, x: Floats, y: Floats) -> Iterator[tuple[Integers, Integers]]:
        """Each zone takes the points well inside it. Those on a border are settled last."""
        zones, periodic = self._own().geometries, self._periodic
        wrapped = x if periodic is None else periodic.wrap(x)
        located = np.isfinite(x) & np.isfinite(y)
        on_seam = located & (periodic is not None and wrapped == periodic.west)
        strips, near_border = _Strips(wrapped, y, np.flatnonzero(located & ~on_seam)), []
        margin = _BORDER * np.abs(shapely.total_bounds(zones)).max()
        for number in np.flatnonzero(~shapely.is_empty(zones)):
            point, own_x, own_y = strips.around(zones[number].bounds)
            found = np.full(len(point), _UNSURE)
            if len(point) >= _WORTH_A_GRID / 2:
                found = _Grid(zones[number : number + 1], len(point)).look_up(own_x, own_y)
            near = np.flatnonzero(found == _UNSURE)
            near = near[covers(zones[number], own_x[near], own_y[near])]
            deep = covers(zones[number].buffer(-margin, 1), own_x[near], own_y[near])
            found[near[deep]] = 0
            near_border.append(point[near[~deep]] * len(zones) + number)
            point = point[found == 0]
            yield point, np.full(len(point), number)
        point, zone = np.divmod(np.sort(np.concatenate(near_border)), len(zones))
        counts = _settle_borders(zones[zone], point, x, y, periodic)
        yield point[counts], zone[counts]
        point, zone = self._ask_geos(x[on_seam], y[on_seam])
        yield np.flatnonzero(on_seam)[point], zone

    def _look_up(self, x: Floats, y: Floats) -> Integers:
        n_points = max(len(x), self._n_expected)
        with self._building:
            if n_points >= max(_WORTH_A_GRID, 4 * self._n_planned):
                # Finding which of many polygons holds a point costs more, and so earns more cells.
                n_cells = n_points * (1 if len(self._polygons) == 1 else 4)
                self._grid, self._n_planned = _Grid(self._polygons, n_cells), n_points
        if self._grid is None:
            return np.full(len(x), _UNSURE)
        if self._periodic is None:
            return self._grid.look_up(x, y)
        x = self._periodic.wrap(x)
        found = self._grid.look_up(x, y)
        found[x == self._periodic.west] = _UNSURE
        return found

    def _own(self) -> shapely.STRtree:
        """This thread's copy of the polygons, because GEOS's prepared ones cannot be shared."""
        thread = threading.get_ident()
        if thread not in self._copies:
            self._copies[thread] = shapely.STRtree(shapely.force_2d(self._polygons.copy()))
        return self._copies[thread]

    def _ask_geos(self, x: Floats, y: Floats) -> tuple[Integers, Integers]:
        tree, periodic = self._own(), self._periodic
        zones = tree.geometries
        pairs = [np.empty((2, 0), np.intp)]
        for start in range(0, len(x), _BATCH):
            batch_x, batch_y = x[start : start + _BATCH], y[start : start + _BATCH]
            point, zone = _candidates(tree, batch_x, batch_y, periodic)
            inside = covers(zones[zone], batch_x[point], batch_y[point], periodic)
            ordered = np.sort(point[inside] * len(zones) + zone[inside])
            point, zone = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], len(zones))
            counts = _settle_borders(zones[zone], point, batch_x, batch_y, periodic)
            pairs.append(np.stack([start + point[counts], zone[counts]]))
        point, zone = np.concatenate(pairs, axis=1)
        return point, zone


class _Strips:
    """Points in strips from south to north, each sorted by x, to find those in a rectangle."""

    def __init__(self, x: Floats, y: Floats, points: Integers) -> None:
        points, self._length = points[np.argsort(y[points])], math.isqrt(100 * len(points)) + 1
        self._south = y[points[:: self._length]]
        self._xs = np.sort(x[points])
        self._keys = np.arange(len(points)) // self._length * (len(points) + 1)
        self._keys += np.searchsorted(self._xs, x[points])
        order = np.argsort(self._keys)
        self._keys, self._points = self._keys[order], points[order]
        self._x, self._y = x[self._points], y[self._points]

    def around(self, bounds: tuple[float, ...]) -> tuple[Integers, Floats, Floats]:
        """The points in the bounds, and some just north and south of them, with their x and y."""
        west, south, east, north = bounds
        first, end = self._south.searchsorted(south) - 1, self._south.searchsorted(north, "right")
        strips = np.arange(max(int(first), 0), int(end)) * (len(self._points) + 1)
        low = self._keys.searchsorted(strips + self._xs.searchsorted(west))
        sizes = self._keys.searchsorted(strips + self._xs.searchsorted(east, "right")) - low
        at = np.repeat(low, sizes) + positions_in_runs(sizes)
        return self._points[at], self._x[at], self._y[at]


def _candidates(
    tree: shapely.STRtree, x: Floats, y: Floats, periodic: PeriodicX | None
) -> tuple[Integers, Integers]:
    """Pairs of a point and a zone whose bounding box holds it."""
    source = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    x = x[source]
    if periodic is not None:
        x = periodic.wrap(x)
        seam = source[x == periodic.west]
        source, x = np.append(source, seam), np.append(x, np.full(len(seam), periodic.east))
    point, zone = tree.query(shapely.points(x, y[source]))
    return source[point], zone


def _settle_borders(
    zones: Geometries, point: Integers, x: Floats, y: Floats, periodic: PeriodicX | None
) -> Mask:
    """Which pairs count, of those where a zone covers a point.

    A look around a shared point tells a border from an overlap: zones that only meet there lie on
    different sides of it. A zone counts the point if it shares a side with all that did before it.
    """
    n_zones = np.bincount(point)
    shared = np.flatnonzero(n_zones[point] > 1)
    counts = np.ones(len(point), bool)
    if not len(shared):
        return counts
    rank = positions_in_runs(n_zones)[shared]
    point = point[shared]
    sides = _sides_covered(zones[shared], x[point], y[point], periodic)
    common = np.full(len(n_zones), _ALL_AROUND)
    for turn in range(rank.max() + 1):
        pair = np.flatnonzero(rank == turn)
        left = common[point[pair]] & sides[pair]
        wins = (turn == 0) | (left > 0) | (sides[pair] == _ALL_AROUND)
        counts[shared[pair]] = wins
        common[point[pair[wins]]] = left[wins]
    return counts


def _sides_covered(zones: Geometries, x: Floats, y: Floats, periodic: PeriodicX | None) -> Integers:
    """One bit for each direction in which a tiny step from the point stays in its zone."""
    step = _NUDGE * np.abs(shapely.bounds(zones)).max()
    sides = np.zeros(len(x), int)
    for bit, angle in enumerate(_DIRECTIONS):
        stays = covers(zones, x + step * np.cos(angle), y + step * np.sin(angle), periodic)
        sides |= stays.astype(int) << bit
    return sides


class _Grid:
    """Settles most points by arithmetic: a cell is in no polygon, wholly in one, or unsure."""

    def __init__(self, polygons: Geometries, n_cells: int) -> None:
        low, high = shapely.total_bounds(polygons).reshape(2, 2)
        extent = high - low
        # Cells stay far larger than the coordinates' rounding, and few along any outline.
        self._side = max(
            np.sqrt(extent.prod() / min(n_cells, _MOST_CELLS)),
            (extent.sum() + shapely.length(polygons).sum()) / min(n_cells, _MOST_CELLS),
            1e-11 * np.abs([low, high]).max(),
        )
        # Cells all around the edge are outside, so a point beyond the grid can be clamped to it.
        self._origin = low - 2.5 * self._side
        self._columns, self._rows = (extent / self._side).astype(int) + 6
        start, end, owner = directed_edges(polygons)
        start, end = (start - self._origin) / self._side, (end - self._origin) / self._side
        self._cells = self._filled(start, end, owner)
        n_pieces = (np.abs(end - start).max(axis=1) / 0.9).astype(int) + 1
        batches = np.flatnonzero(np.diff(n_pieces.cumsum() // _CACHE_BATCH)) + 1
        for own in map(slice, [0, *batches], [*batches, None]):
            self._cells[self._crossed(start[own], end[own], n_pieces[own])] = _UNSURE

    def look_up(self, x: Floats, y: Floats) -> Integers:
        """For each point its polygon's number, _OUTSIDE or _UNSURE."""
        found = np.empty(len(x), self._cells.dtype)
        for first in range(0, len(x), _CACHE_BATCH):
            batch = slice(first, first + _CACHE_BATCH)
            cell = self._index(y[batch], self._origin[1], self._rows)
            cell *= self._columns
            cell += self._index(x[batch], self._origin[0], self._columns)
            self._cells.take(cell, out=found[batch], mode="clip")
        return found

    def _index(self, values: Floats, origin: float, size: int) -> Integers:
        position = values - origin
        with np.errstate(over="ignore"):
            position *= 1 / self._side
        np.fmax(position, 0, out=position)  # which takes NaN to 0
        return np.fmin(position, size - 1, out=position).astype(np.int32)

    def _filled(self, start: Floats, end: Floats, owner: Integers) -> Integers:
        """What holds each cell's centre, from the edges that its row crosses on the way there."""
        first, last = (np.ceil(xy[:, 1] - 0.5).astype(int) for xy in (start, end))
        n_rows = np.abs(last - first)
        edge = np.repeat(np.arange(len(start)), n_rows)
        row = np.minimum(first, last)[edge] + positions_in_runs(n_rows)
        (x0, y0), (x1, y1) = start[edge].T, end[edge].T
        column = np.ceil(x0 + (x1 - x0) * ((row + 0.5 - y0) / (y1 - y0)) - 0.5).astype(int)
        # Each crossing adds 1 to the depth, in the high bits, and its polygon's number in the low.
        steps, cell = np.where(y1 < y0, 1, -1) * (2**32 + owner[edge]), row * self._columns + column
        order = np.argsort(cell)
        held = np.append(0, np.cumsum(steps[order]))
        runs = np.select([held == 0, held >= 2**33], [_OUTSIDE, _UNSURE], held - 2**32)
        lengths = np.diff(cell[order], prepend=0, append=self._rows * self._columns)
        return np.repeat(runs.astype(np.min_scalar_type(-owner.max() - 2)), lengths)

    def _crossed(self, start: Floats, end: Floats, n_pieces: Integers) -> Integers:
        """The cells that an edge touches, from pieces so short that each meets at most four."""
        edge = np.repeat(np.arange(len(start)), n_pieces)
        step = ((end - start) / n_pieces[:, None])[edge]
        middle = start[edge] + (positions_in_runs(n_pieces)[:, None] + 0.5) * step
        reach = np.abs(step) / 2 + _MARGIN
        columns, rows = np.stack([middle - reach, middle + reach]).astype(int).transpose(2, 0, 1)
        return (rows[:, None] * self._columns + columns).ravel()
