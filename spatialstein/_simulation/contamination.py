"""Points added or deleted on purpose, to see how an estimator stands up to it."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.optimize import brentq
from shapely import Geometry

from .._crs.systems import reproject_frame
from .._data.checks import check_points
from .._data.columns import unused_names
from .._data.layers import Points, PointsLike, as_points, coordinates_in
from .._data.region import Region
from .._data.window import WindowLike, as_region
from .._geometry.sampling import UniformSampler
from .._geometry.shapes import make_points, union_polygons
from .._io.source import WINDOW
from .._utils.arrays import Floats, Geometries, Mask, Seed
from .._utils.notes import InputError, Notes, Option
from .._utils.validation import as_generator, check_amount, check_positive, check_whole
from .spec import MAX_POINTS

PATCH_SIZE = 0.01
MAX_PATCHES = 100
_TRIES = 32, 500


def contaminate(
    points: PointsLike,
    window: WindowLike,
    *,
    add: float | None = None,
    delete: float | None = None,
    patches: int = 1,
    patch_size: float = PATCH_SIZE,
    planar: bool = False,
    rng: Seed = None,
) -> gpd.GeoDataFrame:
    """Add or delete some points, in random square patches or all over the window.

    These are the settings B and C of Biscio and Coeurjolly, section 4. The patches lie inside the
    window and do not overlap. Where no square fits, a patch is the window's part of a larger one.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. Those outside the window are kept as they are.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    add : float, optional
        So many new points, as a share of those in the window, divided evenly among the patches.
    delete : float, optional
        The share of the window's area that the patches cover together. All points in them go.
    patches : int, default 1
        How many. With 0, points are added anywhere in the window, or that share of them is deleted.
    patch_size : float, default 0.01
        With `add`, each patch's share of the window's area.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as in SciPy.

    Returns
    -------
    GeoDataFrame
        A row for each point, in the window's CRS, with its attributes and its index. With `add`,
        the new points come last and are marked in the column `added`.

    See Also
    --------
    compare_methods, find_anomalies

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> from shapely import box
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> int(contaminate(points, box(0, 0, 1, 1), add=0.1, rng=1)["added"].sum())
    20
    """
    contamination = Contamination(add, delete, patches, patch_size)
    generator, notes = as_generator(rng), Notes()
    located = as_points(points, notes)
    region = as_region(window, notes, planar=planar, beside=located)
    x, y = coordinates_in(located, region.crs)
    inside = region.locator.covers(x, y)
    check_points(located, inside, region, WINDOW, notes)
    frame = _one_row_each(located, x, y, region, notes)
    if add is None:
        gone = np.zeros(len(x), bool)
        gone[inside] = contamination.deleted(region, np.column_stack([x, y])[inside], generator)
        return frame[~gone].copy()
    return _with_added(frame, contamination.added(region, int(inside.sum()), generator), notes)


@dataclass(frozen=True)
class Contamination:
    """The settings of `contaminate`, checked, for plain coordinates in the window's CRS."""

    add: float | None = None
    delete: float | None = None
    patches: int = 1
    patch_size: float = PATCH_SIZE

    def __post_init__(self) -> None:
        if (self.add is None) == (self.delete is None):
            raise InputError(
                f"Give one of {Option('add')} and {Option('delete')}, as a share: 0.1 for 10%."
            )
        if check_whole("patches", self.patches, least=0) > MAX_PATCHES:
            raise InputError(
                f"{Option('patches', self.patches)} is above the limit of {MAX_PATCHES}. For "
                f"damage all over the window, use {Option('patches', 0)}."
            )
        size = check_positive("patch_size", self.patch_size)
        if self.add is not None:
            check_amount("add", self.add)
            if not 1e-12 <= size <= 1 / max(self.patches, 1):
                raise InputError(
                    f"{Option('patch_size', size)} cannot be used. It is each patch's share of "
                    f"the window: give one from 1e-12 to {1 / max(self.patches, 1):g}."
                )
        elif check_amount("delete", self.delete) > 1:
            raise InputError(
                f"{Option('delete', self.delete)} is above 1. It is a share: 0.1 for 10%."
            )
        elif size != PATCH_SIZE:
            raise InputError(
                f"{Option('patch_size', size)} applies only to {Option('add')}: "
                f"{Option('delete')} is itself the patches' share of the window. Leave it out."
            )

    def applied(self, region: Region, xy: Floats, rng: np.random.Generator) -> Floats:
        """A pattern in the window after the damage."""
        if self.add is None:
            return xy[~self.deleted(region, xy, rng)]
        return np.concatenate([xy, self.added(region, len(xy), rng)])

    def added(self, region: Region, n_points: int, rng: np.random.Generator) -> Floats:
        if (wanted := (self.add or 0) * n_points) > MAX_POINTS:
            raise InputError(
                f"{Option('add', self.add)} asks for {wanted:.3g} points, and the limit is "
                f"{MAX_POINTS:,}. It is a share: 0.1 for 10%."
            )
        if not self.patches:
            return region.uniform(round(wanted), rng)
        area = self.patch_size * region.area
        sampler = UniformSampler(
            random_patches(region.sampler, int(self.patches), area, rng).shapes
        )
        found: list[Floats] = [np.empty((0, 2))]
        missing = np.arange(round(wanted)) % int(self.patches)
        while len(missing):
            xy, inside = region.from_plane(sampler.uniform(missing, rng), 0 * missing)
            found, missing = [*found, xy[inside]], missing[~inside]
        return np.concatenate(found)

    def deleted(self, region: Region, xy: Floats, rng: np.random.Generator) -> Mask:
        share = self.delete or 0
        if not self.patches or not 1e-12 < share < 1:
            return rng.permutation(len(xy)) < round(share * len(xy))
        area = share * region.area / self.patches
        patches = random_patches(region.sampler, int(self.patches), area, rng)
        return patches.hold(region.projection.forward(xy))


def _one_row_each(
    points: Points, x: Floats, y: Floats, region: Region, notes: Notes
) -> gpd.GeoDataFrame:
    source, crs = points.layer.frame, region.crs

    def located_points() -> gpd.array.GeometryArray:
        return gpd.array.GeometryArray(make_points(np.column_stack([x, y])), crs)

    if len(points) and not len(source):  # an array
        return gpd.GeoDataFrame(geometry=located_points(), index=points.rows)
    frame = gpd.GeoDataFrame(source.iloc[points.rows])
    single = shapely.get_type_id(frame.geometry.array) == shapely.GeometryType.POINT
    if single.all():  # as they are, with any heights
        return (
            frame.set_crs(crs, allow_override=True)
            if frame.crs is None
            else reproject_frame(frame, crs)
        )
    notes.repaired("multipoints-split", "Each member of a MultiPoint has become a row of its own.")
    return frame.set_geometry(located_points())


def _with_added(frame: gpd.GeoDataFrame, xy: Floats, notes: Notes) -> gpd.GeoDataFrame:
    n, geometry = len(frame), frame.geometry.name
    # With blanks, plain integers would turn into floats, and long identifiers would be rounded.
    table = pd.DataFrame(frame).reset_index(drop=True)
    whole = [name for name, kind in table.dtypes.items() if kind.kind in "iub"]
    table = table.astype(table[whole].convert_dtypes().dtypes.to_dict()).reindex(range(n + len(xy)))
    shapes = np.concatenate([np.asarray(frame.geometry.array), make_points(xy)])
    table[geometry] = gpd.array.from_shapely(shapes, crs=frame.crs)
    table[unused_names(frame.columns, ["added"], notes)["added"]] = np.arange(len(table)) >= n
    if n and pd.api.types.is_integer_dtype(frame.index):
        labels = pd.Index(frame.index.max() + 1 + np.arange(len(xy)), name=frame.index.name)
    else:
        labels = pd.Index([f"added {i + 1}" for i in range(len(xy))], name=frame.index.name)
    table.index = frame.index.append(labels) if len(xy) else frame.index
    return gpd.GeoDataFrame(table, geometry=geometry)


@dataclass(frozen=True)
class Patches:
    shapes: Geometries
    """Disjoint parts of the polygon, all of one area."""
    squares: Floats
    """The bounds of the squares from which they were cut."""

    def hold(self, xy: Floats) -> Mask:
        """Whether each of these points of the polygon is in a patch."""
        held = np.zeros(len(xy), bool)
        for square in self.squares:
            held |= ((xy >= square[:2]) & (xy <= square[2:])).all(axis=1)
        return held


def random_patches(
    sampler: UniformSampler, n: int, area: float, rng: np.random.Generator
) -> Patches:
    """Squares of this area, each placed uniformly where it lies inside and clear of the others.

    Where none fits, as in a strip, a square grows around a random place until its part of what is
    left of the polygon has the area.
    """
    (polygon,) = sampler.polygons
    shapes, squares = [], np.empty((0, 4))
    for _ in range(n):
        if (square := _fitting_square(sampler, squares, area, rng)) is not None:
            shapes.append(shapely.box(*square))
        else:
            left = polygon.difference(union_polygons(shapely.box(*squares.T)))
            square = _grown_square(left, area, rng)
            shapes.append(union_polygons(left.intersection(shapely.box(*square))))
        squares = np.vstack([squares, square])
    return Patches(np.array(shapes), squares)


def _fitting_square(
    sampler: UniformSampler, taken: Floats, area: float, rng: np.random.Generator
) -> Floats | None:
    shapely.prepare(sampler.polygons)
    for tries in _TRIES:
        squares = _squares(sampler.uniform(np.zeros(tries, int), rng), np.sqrt(area) / 2)
        overlaps = (squares[:, None, :2] < taken[:, 2:]) & (squares[:, None, 2:] > taken[:, :2])
        squares = squares[~(overlaps[..., 0] & overlaps[..., 1]).any(axis=1)]
        fits = shapely.covers(sampler.polygons[0], shapely.box(*squares.T))
        if fits.any():
            return squares[np.argmax(fits)]
    return None


def _grown_square(polygon: Geometry, area: float, rng: np.random.Generator) -> Floats:
    (centre,) = UniformSampler(polygon).uniform(np.zeros(1, int), rng)
    least = np.sqrt(area) / 4
    most = 2 * np.abs(np.reshape(polygon.bounds, (2, 2)) - centre).max()

    def excess(half_side: float) -> float:
        return polygon.intersection(shapely.box(*_squares(centre, half_side))).area / area - 1

    if excess(most) < 1e-9:  # all that is left
        return _squares(centre, most)
    return _squares(centre, brentq(excess, least, most, xtol=1e-6 * least, maxiter=500))


def _squares(centres: Floats, half_side: float) -> Floats:
    return np.concatenate([centres - half_side, centres + half_side], axis=-1)
