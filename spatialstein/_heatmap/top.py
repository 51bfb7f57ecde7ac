"""The top places of a map: square boxes that hold the most, with no two overlapping."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from .._crs.systems import reproject
from .._data.layers import as_layer
from .._data.names import Names
from .._data.points import Points
from .._data.region import Region
from .._data.window import as_zones, unwrap_window
from .._grids.contours import into_crs
from .._grids.grid import MOST_CELLS, Grid
from .._tables.columns import naming_column
from .._tables.layer import Layer
from .._tables.roles import WINDOW, ZONES
from .._utils.arrays import Floats, Geometries, Integers
from .._utils.formatting import format_length, format_number, shorten
from .._utils.notes import InputError, Notes, Option, warn
from .._utils.units import AREA_UNITS, PLAIN_UNIT, AreaUnit
from .._utils.validation import check_positive, check_whole
from .smoother import Surface

_BOXES, _BOXES_ALONG = 20, 100  # by default: in the list, and along a square window
_MOST_STEPS = 8  # by which a box can move along its own side
_VERTICES_IN_A_SIDE = 4
_MOST_PRINTED = 100


@dataclass(frozen=True)
class Request:
    n: int | None
    share: float | None
    size: float | None

    @classmethod
    def checked(cls, n: Any, share: Any, size: Any, *, relative: bool) -> "Request":
        if relative:
            raise InputError(
                "A map of relative risks does not say where the points are most, so it has no top "
                f"places. Map the points without {Option('controls')}."
            )
        size = None if size is None else check_positive("size", size)
        if share is None:
            return cls(check_whole("n", _BOXES if n is None else n, least=1), None, size)
        if n is not None:
            raise InputError(f"Give only one of {Option('n')} and {Option('share')}.")
        return cls(None, check_positive("share", share, most=1), size)


@dataclass(frozen=True)
class Asked:
    """What a command or an algorithm was asked to print, draw and write beside the map."""

    request: Request | None = None
    names: "ZoneNames | None" = None
    shares: tuple[float, ...] = ()
    """Those of the contours."""


def check_shares(shares: Any, *, relative: bool) -> tuple[float, ...]:
    if relative:
        raise InputError(
            "A map of relative risks holds no share of anything, so it has no contours. Write "
            f"it as .tif, or map the points without {Option('controls')}."
        )
    given = [shares] if isinstance(shares, Real | str) else shares
    return tuple(check_positive("shares", share, most=1) for share in given)


def box_side(grid: Grid, request: Request) -> float:
    usual = max(round(math.sqrt(grid.outline.area) / _BOXES_ALONG / grid.cell_size), 1)
    return request.size or usual * grid.cell_size


def rank_boxes(surface: Surface, region: Region, unit: AreaUnit, request: Request) -> pd.DataFrame:
    """The best box, then the best that is clear of it, and so on. Values are per `unit`."""
    grid = surface.grid
    side = box_side(grid, request)
    _check_side(side, grid, region)
    mass = np.nan_to_num(surface.values) * grid.cover * grid.cell_size**2 / unit.size
    n_steps = int(np.clip(round(side / grid.cell_size), 1, _MOST_STEPS))
    places = _Places.choose(mass, grid, side, n_steps, region.area, request)
    if not places.are_enough and n_steps > 1:  # boxes that may lie anywhere leave gaps
        tiles = _Places.choose(mass, grid, side, 1, region.area, request)
        places = tiles if tiles.expected.sum() > 1.001 * places.expected.sum() else places
    expected = places.expected[: None if surface.total else 0]
    return pd.DataFrame(
        {
            "rank": np.arange(len(expected)) + 1,
            "expected": expected,
            "share": np.minimum(np.cumsum(expected) / (surface.total or 1), 1),
            "geometry": _boxes(places.corners, places.n_steps, places.steps, region)[
                : len(expected)
            ],
        }
    )


@dataclass(frozen=True)
class _Places:
    steps: Grid
    """The lattice on which the boxes lie, with `n_steps` cells along each."""
    n_steps: int
    corners: Integers
    """Each one's first row and column."""
    expected: Floats
    are_enough: bool

    @classmethod
    def choose(
        cls, mass: Floats, grid: Grid, side: float, n_steps: int, area: float, request: Request
    ) -> "_Places":
        steps = Grid.over(grid.outline, side / n_steps)
        held, cover = (_box_sums(own, n_steps) for own in (grid.rebin(mass, steps), steps.cover))
        chosen, are_enough = _choose(held, cover * steps.cell_size**2 / area, n_steps, request)
        corners = np.column_stack(np.divmod(chosen, held.shape[1])) - (n_steps - 1)
        return cls(steps, n_steps, corners, held.ravel()[chosen], are_enough)


def _check_side(side: float, grid: Grid, region: Region) -> None:
    cells = format_length(grid.cell_size, region.crs is not None)
    if not math.sqrt(grid.size / MOST_CELLS) < side / grid.cell_size < 1e4 * max(grid.shape):
        raise InputError(
            f"{Option('size', side)} does not suit a map with cells of {cells}. It is a box's side "
            "in metres, or in coordinate units with no CRS."
        )
    if side < grid.cell_size:
        warn(
            "small-boxes",
            f"The boxes are smaller than the map's cells of {cells}, and so cannot tell the parts "
            "of a cell apart. Make the map with a smaller ",
            Option("cell_size"),
            ".",
        )


def _box_sums(image: Floats, n: int) -> Floats:
    """Of each block of n by n cells that meets the image, by its last row and column."""
    sums = np.pad(image, n - 1)
    for axis in 0, 1:
        sums = sliding_window_view(sums, n, axis).sum(axis=-1)
    return sums


def _choose(held: Floats, areas: Floats, n_steps: int, request: Request) -> tuple[Integers, bool]:
    """The boxes in order, and whether there were as many as were asked for."""
    candidates = np.flatnonzero(areas)
    is_free = np.ones(held.shape, bool)
    chosen: list[int] = []
    covered = 0.0
    for box in candidates[np.argsort(-held.ravel()[candidates], kind="stable")].tolist():
        row, column = divmod(box, held.shape[1])
        if not is_free[row, column]:
            continue
        covered += areas[row, column]
        if len(chosen) == request.n or (chosen and covered > (request.share or 2) * (1 + 1e-6)):
            return np.array(chosen), True
        chosen.append(box)
        rows, columns = (slice(max(i - n_steps + 1, 0), i + n_steps) for i in (row, column))
        is_free[rows, columns] = False
    return np.array(chosen, int), len(chosen) == request.n


def _boxes(corners: Integers, n_steps: int, steps: Grid, region: Region) -> Geometries:
    """In the window's CRS. Neighbours have the very same vertices, so that none overlap there."""
    finer = 1 if region.projection.method is None else math.ceil(_VERTICES_IN_A_SIDE / n_steps)
    low, high = corners[:, ::-1] * finer, (corners[:, ::-1] + n_steps) * finer
    lattice = shapely.segmentize(shapely.box(*low.T, *high.T, ccw=False), 1)
    step, origin = np.array([1, -1]) * steps.cell_size / finer, np.array([steps.west, steps.north])
    return into_crs(shapely.transform(lattice, lambda xy: origin + xy.round() * step), region)


@dataclass(frozen=True)
class ZoneNames:
    zones: Region
    column: str
    labels: list[str]

    @classmethod
    def read(cls, zones: Any, window: Region) -> "ZoneNames":
        notes = Notes()
        layer = as_layer(unwrap_window(zones), ZONES, notes)
        x, y = shapely.get_coordinates(shapely.point_on_surface(window.shapes)).T
        own = Layer(gpd.GeoDataFrame(geometry=window.shapes, crs=window.crs))
        beside = Points(x, y, np.zeros(len(x), int), own, WINDOW)
        return cls(as_zones(layer, notes, planar=False, beside=beside), *_names(layer.frame))

    def spelled(self, boxes: Any, window: Region) -> list[str]:
        names = Names(self.column, np.array([]))
        return ["" if own is None else names.spell(own) for own in self.of(np.array(boxes), window)]

    def of(self, boxes: Geometries, window: Region) -> list[str | None]:
        """The zone at each box's centre or, failing that, the one that has most of the box."""

        def moved(xy: Floats) -> Floats:
            x, y = reproject(xy[:, 0], xy[:, 1], window.crs, self.zones.crs)
            periodic = self.zones.periodic
            return np.column_stack([x if periodic is None else periodic.wrap(x), y])

        tree, zone = shapely.STRtree(self.zones.shapes), np.full(len(boxes), -1)
        centres = shapely.transform(shapely.point_on_surface(boxes), moved)
        box, found = tree.query(centres, "intersects")
        zone[box[::-1]] = found[::-1]
        lost = np.flatnonzero(zone < 0)
        shapes = shapely.make_valid(shapely.transform(boxes[lost], moved))
        box, found = tree.query(shapes, "intersects")
        order = np.argsort(shapely.area(shapely.intersection(shapes[box], tree.geometries[found])))
        zone[lost[box[order]]] = found[order]
        if len(zone) and (zone < 0).all():
            warn("no-zone", "None of the top places is in a zone. Check the zones and their CRS.")
        return [None if row < 0 else self.labels[row] for row in zone]


def _names(zones: pd.DataFrame) -> tuple[str, list[Any]]:
    """The column that names the zones, and its values: a text, or else a whole number."""
    numbered = (cells for _, cells in zones.select_dtypes("integer").items())
    found = naming_column(zones)
    if found is None:
        found = next((cells for cells in numbered if cells.nunique() > len(zones) / 2), None)
    return ("zone", zones.index.tolist()) if found is None else (str(found.name), found.tolist())


def describe_places(places: pd.DataFrame) -> list[list[str]]:
    """The rows of a printed table. It names no coordinates, since a place can be a home."""
    table = pd.DataFrame(places).drop(columns="geometry")
    formats = {"expected": format_number, "share": "{:.1%}".format}
    formats |= {unit.column: format_number for unit in (*AREA_UNITS.values(), PLAIN_UNIT)}
    columns = [
        [str(name), *map(formats.get(name, _as_text), cells[:_MOST_PRINTED])]
        for name, cells in table.items()
    ]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if len(table) > _MOST_PRINTED:
        rows.append([f"and {len(table) - _MOST_PRINTED:,} more", *[""] * (len(columns) - 1)])
    return rows


def _as_text(value: object) -> str:
    return "" if pd.isna(value) else shorten(str(value))
