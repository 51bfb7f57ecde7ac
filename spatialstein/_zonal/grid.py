"""A window in hexagons or squares of true ground size."""

import math
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely
from shapely import Geometry

from .._data.names import WITHIN
from .._data.partition import Densifier, split_region
from .._data.region import Region
from .._data.window import WindowLike, as_region
from .._io.style import LayerStyle
from .._report import maps, plotting
from .._report.cells import frame_table
from .._report.layers import MapLayer, ground_layer
from .._report.overlay import Over
from .._report.result import Result
from .._report.styles import plain_style
from .._report.table import with_summary
from .._report.text import Report, Table
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Geometries, Integers, Progress, no_progress, sub_progress
from .._utils.formatting import format_length, format_number, pluralize
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.units import get_area_unit
from .._utils.validation import check_choice, check_positive

MAX_CELLS = 250_000
_ACCURACY = 2e-6  # of a cell's area
_ROUNDING = 2e-8  # metres, in a projection
# A cell's corners, from its lower left one, in halves of its width and thirds of a row's height.
_CORNERS = {
    "square": np.array([(0, 0), (2, 0), (2, 3), (0, 3)]),
    "hexagon": np.array([(0, 0), (1, -1), (2, 0), (2, 2), (1, 3), (0, 2)]),
}


@dataclass(frozen=True, kw_only=True)
class GridSummary(Result):
    """What holds for a grid of cells."""

    shape: str
    cell_size: float
    cell_area: float
    """Of a whole cell."""
    n_cells: int
    n_clipped: int
    area: float
    """Of the whole window."""
    area_unit: str
    notes: tuple[Note, ...]
    _cells: Region = field(repr=False, compare=False)
    _window: Region = field(repr=False, compare=False)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the cells, with the layers `over` on top."""
        shapes = self._cells.projected
        (ax,) = maps.new_maps(shapes, keyed=False)
        width = min(0.5, 10 / len(shapes) ** 0.5)
        plotting.draw_together(ax, shapes, fc=plotting.LAND, ec="#8fb3d1", linewidth=width)
        maps.draw_ground([ax], self._cells, over)
        report = self._report()
        return plotting.draw_title(ax, report.headline, f"Whole cells: {report.facts[1][1]}")

    def _method(self) -> str:
        return (
            f"The window was cut into {self._report().headline}. They are regular in a local "
            "equal-area projection, and those at the window's edge are clipped to it."
        )

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if frame is None or WITHIN not in frame:
            return []
        unit = get_area_unit(self.area_unit)
        found = frame.groupby(WITHIN)[unit.column].agg(["size", "sum"])
        found = found.sort_values("sum", ascending=False, kind="stable").reset_index()
        found.columns = ["Zone", "Cells", f"Their area, {unit.symbol}"]
        return [frame_table("Cells by zone", found, "A cell goes by the zone of its middle.")]

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return plain_style(table, self._report().headline, "cell")

    def _map_layers(self) -> list[MapLayer]:
        return [ground_layer(self._window)]

    def _report(self) -> Report:
        symbol = get_area_unit(self.area_unit).symbol
        across = format_length(self.cell_size, self._cells.crs is not None)
        facts = [
            ("Window", f"{format_number(self.area, 4)} {symbol}, all of it in the cells"),
            ("Whole cells", f"{self.n_cells - self.n_clipped:,}, of "
             f"{format_number(self.cell_area, 4)} {symbol} each; the others are cut by its edge"),
        ]  # fmt: skip
        return Report(f"{pluralize(self.n_cells, self.shape)}, {across} across", facts, self.notes)


def grid_zones(
    window: WindowLike,
    cell_size: float,
    *,
    shape: str = "hexagon",
    area_unit: str = "km2",
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Cut a window into hexagons or squares of one size on the ground, whatever its CRS.

    The cells are regular in the window's equal-area plane, and those at its edge are clipped.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    cell_size : float
        The distance between the centres of neighbours, in metres: a square's side, or a hexagon's
        width between opposite sides. A whole hexagon has √3/2 of the square's area.
    shape : {"hexagon", "square"}, default "hexagon"
        The shape of the cells.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        A GeoDataFrame in the window's CRS, with `cell` (from 1, row by row from the south) and the
        area, as `area_km2`. If the window's rows have names, `within` has that of the row which
        holds each cell's middle. Its `summary` is a `GridSummary`.

    See Also
    --------
    zonal_intensity, zonal_ratio, find_hotspots, equal_area_blocks

    Examples
    --------
    >>> grid_zones(shapely.box(0, 0, 5, 2), 2, shape="square")["area_u2"].tolist()
    [4.0, 4.0, 2.0]
    """
    cell_size, notes = check_positive("cell_size", cell_size), Notes()
    check_choice("shape", shape, ("hexagon", "square"))
    progress = progress or no_progress
    region = as_region(window, notes, planar=planar)
    unit = region.unit(area_unit, WINDOW, notes)
    region.note_distortion(notes)
    lattice = _Lattice(shape, cell_size, np.array(region.outline.bounds[:2]))
    bounds = np.reshape(region.outline.bounds, (2, 2))
    if cell_size >= 2 * np.ptp(bounds, axis=0).max():  # its borders would lie far off the map
        shapes, areas = region.shapes, region.areas
    else:
        shapes, areas = _cut(region, lattice, progress)
    progress(1.0)
    if len(shapes) == 1:
        unit_of_length = "metres" if region.crs else "coordinate units"
        notes.add(
            "one-cell", "One cell covers the whole window. ", Option("cell_size"),
            f" is in {unit_of_length}.",
        )  # fmt: skip
    if areas.max() > 1.001 * lattice.cell_area:
        notes.warn(
            "unequal-cells",
            f"Some cells are up to {areas.max() / lattice.cell_area - 1:.1%} too large, because "
            "their borders cannot be followed in this CRS. Their stated areas are right.",
        )
    cells = Region(shapes, region.crs, region.periodic, planar, is_grid=True, window=region)
    summary = GridSummary(
        shape=shape,
        cell_size=cell_size,
        cell_area=lattice.cell_area / unit.size,
        n_cells=len(shapes),
        n_clipped=int(np.count_nonzero(areas < 0.9999 * lattice.cell_area)),
        area=region.area / unit.size,
        area_unit=unit.name,
        notes=tuple(notes),
        _cells=cells,
        _window=region,
    )
    columns = {"cell": np.arange(len(shapes)) + 1, unit.column: areas / unit.size}
    if region.names is not None:
        middles = shapely.transform(shapely.point_on_surface(shapes), region.projection.forward)
        columns[WITHIN] = np.array(region.name_places(middles), object)
    return with_summary(gpd.GeoDataFrame(columns, geometry=shapes, crs=region.crs), summary)


def _cut(region: Region, lattice: "_Lattice", progress: Progress) -> tuple[Geometries, Floats]:
    """The window's part in each cell that has one, and its ground area."""
    cells = lattice.cells_near(region.outline, in_metres=region.crs is not None)
    progress(0.1)
    thickness = min(lattice.size / 4, region.area / region.outline.length)
    rounding = _ROUNDING if region.crs else 1e-14 * np.abs(region.outline.bounds).max()
    centres = scipy.spatial.KDTree(lattice.corners(cells).mean(axis=1))
    shapes, areas = split_region(
        Densifier(region, max(_ACCURACY * thickness, rounding)),
        lattice.borders(cells),
        lambda xy: centres.query(xy)[1],
        len(cells),
        sliver=_ACCURACY * min(lattice.cell_area, region.area),
        progress=sub_progress(progress, 0.1, 1),
    )
    return shapes[areas > 0], areas[areas > 0]


@dataclass(frozen=True)
class _Lattice:
    """Cells by column and row. Every other row of hexagons is set back by half a cell."""

    shape: str
    size: float
    origin: Floats

    @property
    def steps(self) -> Floats:
        return self.size * np.array([1, 3**0.5 / 2 if self.shape == "hexagon" else 1])

    @property
    def cell_area(self) -> float:
        return math.prod(self.steps.tolist())

    def corners(self, cells: Integers) -> Floats:
        return self._in_plane(self._whole_corners(cells))

    def cells_near(self, outline: Geometry, *, in_metres: bool) -> Integers:
        """Those that may meet it, row by row. Blocks are quartered, so seas cost little."""
        shapely.prepare(outline)
        with np.errstate(over="ignore"):
            span = ((outline.bounds[2:] - self.origin) / self.steps).max() + 3
        too_many = InputError(
            f"{Option('cell_size', self.size)} would give more than {MAX_CELLS:,} cells, which is "
            f"the limit. Give a larger size{', in metres' * in_metres}."
        )
        if outline.area > MAX_CELLS * self.cell_area or span > 2**40:
            raise too_many
        cells, side = np.array([[-1, -1]]), 2 ** int(span).bit_length()
        while side := side // 2:
            cells = (cells[:, None] + side * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])).reshape(
                -1, 2
            )
            low, high = (
                self.origin + self.steps * end for end in (cells - 0.6, cells + side + 0.1)
            )
            cells = cells[shapely.intersects(outline, shapely.box(*low.T, *high.T))]
            if len(cells) > 1.2 * MAX_CELLS:
                raise too_many
        return cells[np.lexsort(cells.T)]

    def borders(self, cells: Integers) -> Geometries:
        """Lines along the rows, and upright ones that overshoot, so that they surely meet."""
        corners = self._whole_corners(cells)
        edges = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
        backward = (edges[:, 1] - edges[:, 0]) @ [4, 1] < 0
        edges = np.unique(np.where(backward[:, None, None], edges[:, ::-1], edges), axis=0)
        upright = edges[:, 0, 0] == edges[:, 1, 0]
        along, across = (
            shapely.get_parts(
                shapely.line_merge(shapely.multilinestrings(edges[own].astype(float)))
            )
            for own in (~upright, upright)
        )
        ends = shapely.bounds(across).reshape(-1, 2, 2) + np.array([(0, -0.01), (0, 0.01)])
        lines = np.append(shapely.simplify(along, 0), shapely.linestrings(ends))
        return shapely.transform(lines, self._in_plane)

    def _whole_corners(self, cells: Integers) -> Integers:
        """In whole numbers, so that neighbours have the very same."""
        first = cells * [2, 3]
        if self.shape == "hexagon":
            first[:, 0] -= cells[:, 1] % 2
        return first[:, None] + _CORNERS[self.shape]

    def _in_plane(self, corners: Floats | Integers) -> Floats:
        return self.origin + corners / [2, 3] * self.steps
