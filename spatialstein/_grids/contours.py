"""The smallest regions that hold given shares of a map."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage
from shapely import Geometry

from .._data.partition import Densifier, split_region
from .._data.region import Region
from .._utils.arrays import Floats, Geometries, Integers, Mask
from .._utils.units import AreaUnit
from .grid import Grid

_ACCURACY = 0.01  # of a cell
_SPECK = 50  # cells. A piece loses half a cell when its corners are cut, and so 1% of these


def densest_regions(
    values: Floats, grid: Grid, shares: Sequence[float], *, has_addresses: bool
) -> Geometries:
    """In the plane. They reach beyond the window where they meet its outline.

    Those of a map with addresses or other specks are of whole cells, or they would hold too little.
    """
    known, values = np.flatnonzero(grid.cover), np.nan_to_num(values)
    order = known[np.argsort(-values.ravel()[known], kind="stable")]
    held = np.append(0, np.cumsum(values.ravel()[order] * grid.cover.ravel()[order]))
    rank = np.zeros(grid.size)
    rank[order] = np.arange(len(order))
    ranks = np.pad(grid.filled(rank.reshape(grid.shape)), 1, "edge")
    n_half, *n_cells = np.searchsorted(held, np.multiply([0.5, *shares], held[-1]))
    whole = has_addresses or n_half < _SPECK * ndimage.label(ranks < n_half)[1]
    return np.array([outline_cells(ranks < n, grid, whole=whole) for n in n_cells], object)


def outline_cells(chosen: Mask, grid: Grid, *, whole: bool = False) -> Geometry:
    """Around `whole` cells, or through the middles of their sides.

    `chosen` has a rim of one cell around the grid.
    """
    rows, columns = np.nonzero(np.diff(chosen, axis=1, prepend=False, append=False))
    if not len(rows):
        return shapely.Polygon()
    runs = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    outline = shapely.union_all(runs) if whole else _cut_corners(shapely.union_all(runs))
    step, corner = np.array([1, -1]) * grid.cell_size, np.array([grid.west, grid.north])
    return shapely.transform(shapely.simplify(outline, 0), lambda xy: corner + (xy - 1) * step)


def _cut_corners(cells: Geometry) -> Geometry:
    polygons = shapely.get_parts(shapely.segmentize(cells, 1))
    rings, owner = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    side = np.flatnonzero(ring[1:] == ring[:-1])
    middles = shapely.linearrings((xy[side] + xy[side + 1]) / 2, indices=ring[side])
    return shapely.multipolygons(shapely.polygons(middles, indices=owner))


def clip_to_window(
    shapes: Iterable[Geometry], region: Region, grid: Grid, unit: AreaUnit
) -> pd.DataFrame:
    """The window's part in each shape of the plane: its area, and itself in the window's CRS."""
    parts = [_clip(shape, region, grid) for shape in shapes]
    areas = np.array([area for _, area in parts]) / unit.size
    geometry = np.array([part for part, _ in parts], object)
    return pd.DataFrame({unit.column: areas, "geometry": geometry})


def _clip(shape: Geometry, region: Region, grid: Grid) -> tuple[Geometry, float]:
    # Cells as large as the window reach far beyond it, where lines are slow to follow.
    length = grid.outline.envelope.length
    if grid.cell_size > length / 8:
        shape = shape.intersection(grid.outline.envelope.buffer(length / 400, 1))
    if shape.is_empty:
        return shape, 0.0

    def label(xy: Floats) -> Integers:
        return np.where(shapely.intersects_xy(shape, *xy.T), 0, 1)

    shapely.prepare(shape)
    tolerance = _ACCURACY * min(grid.cell_size, length / 8)
    rings = shapely.get_parts(shape.boundary)
    (part,), (area,) = split_region(Densifier(region, tolerance), rings, label, 1, tolerance**2)
    return part, area


def into_crs(shapes: Geometries, region: Region) -> Geometries:
    """Shapes of the plane with short edges, in the region's CRS, and cut at the antimeridian."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    xy = region.projection.inverse(xy)
    if region.periodic is not None:
        xy[:, 0] = region.periodic.unwrap(region.periodic.wrap(xy[:, 0]), owner)
    shapes = shapely.set_coordinates(shapes.copy(), xy)
    if region.periodic is not None:
        for row in np.flatnonzero(region.periodic.overflows(shapes)):
            shapes[row] = region.periodic.fold(shapely.make_valid(shapes[row]))
    return shapes
