"""Valid polygons with their equal-area projection: a window, zones or a mask."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import Geometry, GeometryType, Polygon

from .._crs.antimeridian import fix_antimeridian, may_cross_antimeridian
from .._crs.projection import Projection, make_projection
from .._crs.systems import check_degrees, find_periodic_x, looks_like_degrees
from .._geometry.bisection import BlockLayout, cut_blocks
from .._geometry.containment import Locator, covers
from .._geometry.coverage import Cells
from .._geometry.densify import check_vertices
from .._geometry.periodic import PeriodicX
from .._geometry.sampling import UniformSampler
from .._geometry.shapes import (
    dissolve,
    dissolve_by,
    polygons_in,
    repair_polygons,
    simple_parts,
    union_polygons,
)
from .._tables.layer import Layer
from .._tables.roles import ZONES, Role
from .._utils.arrays import (
    Floats,
    Geometries,
    Integers,
    Mask,
    Progress,
    no_progress,
    sample_indices,
)
from .._utils.formatting import pluralize
from .._utils.notes import Advice, CRSError, InputError, Notes, Option
from .._utils.units import PLAIN_UNIT, AreaUnit, get_area_unit
from .layers import get_geometries
from .names import Names, is_grid

_POINTS_AT_A_TIME = 500_000
_TOLERATED_DISTORTION = 0.03
_FOR_LINES = (
    "For points along streets or rivers, {network_intensity()} maps them, {estimate_intensity()} "
    "and {zonal_intensity()} give rates per km, {ripley_k()} tests for clusters, and "
    "{simulate_poisson()} draws random ones. Otherwise buffer the lines, or turn an outline into a "
    "polygon."
)
T = TypeVar("T")


def per_region(make: Callable[["Region", int], T]) -> Callable[["Region", int], T]:
    """Keep what is made for as long as its region lives, for all the patterns in it."""
    kept: WeakKeyDictionary[Region, dict[int, T]] = WeakKeyDictionary()

    @wraps(make)
    def fetch(region: "Region", n: int) -> T:
        own = kept.setdefault(region, {})
        if n not in own:
            own[n] = make(region, n)
        return own[n]

    return fetch


@dataclass(frozen=True, eq=False)
class Region:
    """One polygon or several. In the plane, lengths are in metres, or in units with no CRS."""

    shapes: Geometries
    """Valid polygons in `crs`, within the range of `periodic`; empty where a row has no area."""
    crs: CRS | None
    periodic: PeriodicX | None
    planar: bool = False
    parts: Geometries | None = None
    """The rows that a window was united from, whose borders its maps show."""
    names: Names | None = None
    """Those of the `pieces`. A grid's cells have those of the window's zones that they lie in."""
    is_grid: bool = False
    window: "Region | None" = None
    """The one that a grid was cut from, if that is known."""

    @property
    def present(self) -> Mask:
        return ~shapely.is_empty(self.shapes)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.shapes, self.periodic)

    @cached_property
    def projection(self) -> Projection:
        return make_projection(
            self.shapes[self.present], self.crs, self.periodic, planar=self.planar
        )

    @cached_property
    def projected(self) -> Geometries:
        """The polygons in the plane. One that is cut at the antimeridian has a slit there."""
        projected = self.shapes.copy()
        projected[self.present] = self.projection.project(projected[self.present])
        return projected

    @cached_property
    def pieces(self) -> Geometries:
        """In the plane: a window's parts, or else the rows."""
        return self.projected if self.parts is None else self.projection.project(self.parts)

    @cached_property
    def ground(self) -> "Region":
        """What locates a map: the region itself or, for a grid, its window in the same plane."""
        if not self.is_grid:
            return self
        if self.window is not None and self.window.crs == self.crs:
            window = replace(self.window, planar=self.planar)
        else:  # from a file, so that the cells' names are all that is left of its borders
            own = np.full(len(self.shapes), "") if self.names is None else self.names.labels
            codes, labels = pd.factorize(own[self.present])
            parts = dissolve_by(self.shapes[self.present], codes)
            names = self.names and replace(self.names, labels=labels).brief()
            whole = np.array([dissolve(parts)])
            window = Region(whole, self.crs, self.periodic, self.planar, parts, names)
        vars(window).update(projection=self.projection)
        return window

    @cached_property
    def outlines(self) -> Geometries:
        """The polygons in the plane, valid, with the sides of any slit joined."""
        return repair_polygons(self.projected)

    @property
    def outline(self) -> Geometry:
        """That of a window, which is one polygon."""
        (outline,) = self.outlines
        return outline

    @cached_property
    def areas(self) -> Floats:
        return shapely.area(self.projected)

    @cached_property
    def area(self) -> float:
        return float(self.areas.sum())

    @property
    def widths(self) -> Floats:
        """About how far it is across each polygon."""
        return self.areas**0.5

    @cached_property
    def sampler(self) -> UniformSampler:
        return UniformSampler(self.outlines)

    def measured(self) -> "Region":
        """The region itself, projected now, so that a fault in its CRS shows before any work."""
        _ = self.area
        return self

    def take(self, rows: Integers) -> "Region":
        """Some of the polygons, in the same plane."""
        part = replace(self, shapes=self.shapes[rows], names=self.names and self.names.take(rows))
        vars(part).update(projection=self.projection, projected=self.projected[rows])
        return part

    def named(self, names: Names | None, **changes: Any) -> "Region":
        """With other names, and nothing that it remembers but its plane."""
        region = replace(self, names=names, **changes)
        vars(region).update(projection=self.projection, projected=self.projected)
        return region

    def name_places(self, shapes: Geometries) -> list[str]:
        """For shapes of the plane, the name of the piece that is nearest to the middle of each."""
        if self.names is None:
            return [""] * len(shapes)
        spots, labels = shapely.point_on_surface(shapes), np.full(len(shapes), "", object)
        names = np.array(self.names.spelled, object)
        # Distances to detailed borders are slow, so they are only for the spots in no piece.
        piece, inside = shapely.STRtree(spots).query(self.pieces, "contains")[:, ::-1]
        labels[inside] = names[piece]
        rest = np.setdiff1d(np.arange(len(spots)), inside)
        place, piece = shapely.STRtree(self.pieces).query_nearest(spots[rest], all_matches=False)
        labels[rest[place]] = names[piece]
        return labels.tolist()

    def blocks(self, n: int) -> BlockLayout:
        """A window in `n` blocks of equal area."""
        if n not in self._blocks:
            self._blocks[n] = cut_blocks(self.projected[0], n)
        return self._blocks[n]

    @cached_property
    def _blocks(self) -> dict[int, BlockLayout]:
        return {}  # not `per_region`: blocks travel with the region to a cluster's workers

    @per_region
    def cells(self, n: int) -> Cells:
        """A window in about `n` square cells."""
        return Cells(self.outline, n)

    def centres(self) -> Floats:
        """Points whose distances rank as those between the polygons do; NaN where there is none."""
        parts, row = shapely.get_parts(self.projected, return_index=True)
        weight = shapely.area(parts)
        parts, row, weight = parts[weight > 0], row[weight > 0], weight[weight > 0]
        # Part by part, because those of one zone can lie at both edges of a world map.
        vectors = self.projection.embed(shapely.get_coordinates(shapely.centroid(parts)))
        sums = [np.bincount(row, weight * values, len(self.shapes)) for values in vectors.T]
        return np.column_stack(sums) / np.where(self.areas > 0, self.areas, np.nan)[:, None]

    def from_plane(self, xy: Floats, rows: Integers | None = None) -> tuple[Floats, Mask]:
        """Points of the plane in `crs`, and whether each is inside: in its own row, if given."""
        x, y = self.projection.inverse(xy).T
        if self.periodic is not None:
            x = self.periodic.wrap(x)
        if rows is None or len(self.shapes) == 1:
            return np.column_stack([x, y]), self.locator.covers(x, y)
        return np.column_stack([x, y]), covers(self.shapes[rows], x, y, self.periodic)

    def uniform(self, n: int, rng: np.random.Generator, progress: Progress = no_progress) -> Floats:
        """`n` independent points in a window, even on the ground, in `crs`."""
        points, found = np.empty((n, 2)), 0
        while found < n:
            wanted = 1.05 * (n - found) * self.sampler.area / self.area + 20
            xy, inside = self.from_plane(
                self.sampler.draw(int(min(wanted, _POINTS_AT_A_TIME)), rng)
            )
            xy = xy.compress(inside, axis=0)[: n - found]
            points[found : found + len(xy)] = xy
            found += len(xy)
            progress(found / n)
        return points

    def unit(self, name: str, role: Role, notes: Notes, *, given: bool = False) -> AreaUnit:
        bounds = shapely.total_bounds(self.shapes)
        return choose_unit(name, self.crs, bounds, role, notes, given=given)

    def note_distortion(self, notes: Notes) -> None:
        """For whatever depends on distance: say so if the region is too large for a flat map."""
        xy = shapely.get_coordinates(self.projected)
        share = self.projection.distortion(xy[sample_indices(len(xy), 2000)])
        if share > _TOLERATED_DISTORTION:
            notes.warn(
                "distorted-distances",
                f"The window is so large that distances near its edge are off by up to {share:.0%} "
                "on any flat map of true areas. Counts and areas are right; for what depends on "
                "distance, work on smaller parts.",
            )


def choose_unit(
    name: str, crs: CRS | None, bounds: Floats, role: Role, notes: Notes, *, given: bool = False
) -> AreaUnit:
    """The unit in which areas are reported: the one asked for, if there is a CRS.

    `given` says that the user gave a number in that unit, which another would make wrong.
    """
    unit = get_area_unit(name)
    if crs is not None:
        if unit is PLAIN_UNIT:
            raise InputError(
                f"{Option('area_unit', 'units2')} is for layers with no CRS. Use 'km2' or 'm2'."
            )
        return unit
    plain = "There is no CRS, so areas are in squared coordinate units"
    remedy = (
        *("For ground areas, set the CRS with ", role.hint("crs")),
        *("; for a plot in its own metres, ", role.hint("local-m"), "."),
    )
    if given and unit.name not in ("km2", PLAIN_UNIT.name):
        raise CRSError(
            f"{Option('area_unit', name)} has no meaning, since the {role.name} layer has no CRS. "
            + "".join(remedy)
        )
    if looks_like_degrees(bounds):
        notes.warn("no-crs", f"{plain}, but the coordinates look like degrees. ", *remedy)
    elif unit.name not in ("km2", PLAIN_UNIT.name):
        notes.warn("no-crs", f"{plain}, and not in {unit.symbol}. ", *remedy)
    else:
        notes.add("no-crs", f"{plain}.")
    return PLAIN_UNIT


def validate_polygons(layer: Layer, crs: CRS | None, role: Role, notes: Notes) -> Region:
    """A layer's rows as valid polygons, in the CRS that its coordinates are taken to have."""
    shapes, index = get_geometries(layer, role), layer.frame.index
    check_vertices(shapely.get_num_coordinates(shapes).sum())
    shapes = _polygonal(shapes, role, notes)
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    finite = np.isfinite(xy).all(axis=1)
    if not finite.all():
        raise InputError(
            f"Row {index[owner[~finite][0]]} of the {role.name} layer has a vertex that is NaN or "
            "infinite, as after a reprojection that failed. Mend or remove that row."
        )
    check_degrees(xy[:, 0], xy[:, 1], crs, role)
    periodic = find_periodic_x(crs, xy[:, 0].min(), xy[:, 0].max()) if len(xy) else None
    if crs is not None and crs.is_geographic and periodic is not None:
        for row in np.flatnonzero(may_cross_antimeridian(shapes, periodic)):
            shapes[row] = fix_antimeridian(shapes[row], periodic, notes)
    given, shapes = shapes, repair_polygons(shapes)
    changed = np.array([old is not new for old, new in zip(given, shapes, strict=True)], bool)
    if len(rows := np.flatnonzero(changed & ~shapely.is_empty(shapes))):
        notes.repaired(
            "invalid-polygons",
            f"Repaired: {pluralize(len(rows), 'invalid polygon')} in the {role.name} layer, first "
            f"in row {index[rows[0]]} ({shapely.is_valid_reason(given[rows[0]])}). Check the "
            "shape there.",
        )
    if periodic is not None:
        for row in np.flatnonzero(periodic.overflows(shapes)):
            shapes[row] = periodic.fold(shapes[row])
    if not shapely.area(shapes).any():
        raise InputError(f"The {role.name} layer has no area. Give polygons that enclose some.")
    names, is_cut = Names.find(layer.frame), role == ZONES and is_grid(layer.frame)
    return Region(shapes, crs, periodic, names=names, is_grid=is_cut, window=layer.window)


def _polygonal(shapes: Geometries, role: Role, notes: Notes) -> Geometries:
    """Flat copies of the rows' polygons, without their points and lines."""
    shapes = shapely.force_2d(shapes)
    shapes[shapely.is_missing(shapes) | shapely.is_empty(shapes)] = Polygon()
    kinds = shapely.get_type_id(shapes)
    odd = np.flatnonzero((kinds != GeometryType.POLYGON) & (kinds != GeometryType.MULTIPOLYGON))
    parts, owners = simple_parts(shapes[odd])
    stray = shapely.get_type_id(parts) != GeometryType.POLYGON
    if stray.any() and stray.all() and shapely.is_empty(np.delete(shapes, odd)).all():
        kind = parts[0].geom_type
        swap = "If the two arguments are swapped, give the points first."
        remedy = swap if kind == "Point" else Advice(_FOR_LINES)
        raise InputError(f"The {role.name} layer holds {kind}s, which have no area. {remedy}")
    if stray.any():
        n_rows = pluralize(len(set(owners[stray])), "row")
        notes.left_out(
            "not-polygons", f"Left out: the points or lines in {n_rows} of the {role.name} layer."
        )
    for row in odd:
        members = polygons_in(shapes[row])
        valid = shapely.is_valid(members).all()
        shapes[row] = union_polygons(members) if valid else shapely.multipolygons(members)
    return shapes
