"""All that a hull's estimate needs of the points and the region, in a form that merges."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from shapely import Geometry

from .._crs.projection import longest_edge
from .._crs.systems import check_degrees, reproject
from .._data.layers import as_layer, get_geometries
from .._data.points import Points
from .._data.region import Region, choose_unit, validate_polygons
from .._data.strays import Outermost
from .._data.window import common_crs, unwrap_window
from .._geometry.densify import transform_polygons
from .._geometry.shapes import polygons_in, repair_polygons, union_polygons
from .._tables.roles import INNER, MASK, POINTS, Role
from .._utils.arrays import Floats, Mask, present
from .._utils.notes import CRSError, InputError, Notes
from .._utils.units import AreaUnit
from ..hulls import among, hull_vertices
from .places import HULL_SAMPLE_SIZE, DistinctPlaces
from .sphere import Chart, Space, chart_around, chart_to_crs, embed_points, make_space

_AT_A_TIME = 65_536  # keeps the temporary arrays in the processor's cache
_OPEN_SEA = 4.5  # degrees around (0, 0): coordinates within it are made up
_NONE: Floats = np.empty((0, 2))
_NO_PLACES = DistinctPlaces.among(_NONE)


@dataclass(frozen=True, kw_only=True)
class HullAccumulator:
    """Coordinates here are in the points' CRS. Its size is bounded, unless it keeps all places."""

    space: Space
    places: DistinctPlaces
    corners: Floats
    """Those of the convex hull, once there are too many places to keep. Until then, none."""
    n_masked: int = 0
    """Left out, and not among `n_points`."""
    trimmed: DistinctPlaces = _NO_PLACES
    """So are these, which are beyond the share."""
    too_wide: bool = False
    """No half of the globe holds the points, so they have no hull."""
    outermost: Outermost | None = None
    """The rows that may be strays, unless a share has trimmed those."""

    @property
    def n_points(self) -> int:
        return self.places.n_points

    @property
    def unsampled(self) -> Floats:
        """The corners that are not among the places that were kept."""
        return self.corners[~among(self.corners, self.places.xy)] if len(self.corners) else _NONE

    def __add__(self, other: "HullAccumulator") -> "HullAccumulator":
        """The hull of both chunks' points, which is exact by the axioms of a generator."""
        places = self.places + other.places
        corners: Floats | None = _NONE
        if not places.is_complete:
            outer = (a.places.xy if a.places.is_complete else a.corners for a in (self, other))
            corners = _hull_corners(np.concatenate([*outer]), self.space)
        return HullAccumulator(
            space=self.space,
            places=places,
            corners=_NONE if corners is None else corners,
            n_masked=self.n_masked + other.n_masked,
            trimmed=self.trimmed + other.trimmed,
            too_wide=self.too_wide or other.too_wide or corners is None,
            outermost=self.outermost and other.outermost and self.outermost + other.outermost,
        )


def accumulate_hull(
    xy: Floats, space: Space, most: int | None = HULL_SAMPLE_SIZE, **others: Any
) -> HullAccumulator:
    """The hull of a chunk, with the coordinates of at `most` so many places."""
    places = DistinctPlaces.among(xy, most)
    corners = _NONE if places.is_complete else _hull_corners(xy, space)
    return HullAccumulator(
        space=space,
        places=places,
        corners=_NONE if corners is None else corners,
        too_wide=corners is None,
        **others,
    )


def _hull_corners(xy: Floats, space: Space) -> Floats | None:
    """None if no half of the globe holds the points."""
    if len(xy) > _AT_A_TIME:
        first, second = (_hull_corners(half, space) for half in np.array_split(xy, 2))
        if first is None or second is None:
            return None
        xy = np.concatenate([first, second])
    if not len(xy):
        return xy
    vectors = embed_points(xy, space)
    if (chart := chart_around(space, vectors)) is None:
        return None
    flat = chart.gnomonic(vectors)
    kept = np.flatnonzero(among(flat, hull_vertices(flat)))
    return xy[kept[np.unique(flat[kept] @ [1, 1j], return_index=True)[1]]]


@dataclass(frozen=True)
class HullOptions:
    space: Space
    unit: AreaUnit
    mask: Region | None = None
    inner: Floats | None = None
    """The corners of the inner region's convex hull, in the points' CRS."""
    repeats_count: bool = False
    """Whether each point at a repeated place counts, as in the theory."""
    most_places: int | None = HULL_SAMPLE_SIZE
    """Those whose coordinates are kept; None for all, as for a concave hull."""

    def masked(self, xy: Floats) -> Mask:
        """Which points are in the mask. One on its edge, such as a shore, is not."""
        if self.mask is None:
            return np.zeros(len(xy), bool)
        x, y = reproject(xy[:, 0], xy[:, 1], self.space.source, self.mask.crs)
        return self.mask.locator.contains(x, y)

    def unmasked(self, shape: Geometry, chart: Chart) -> Geometry:
        """A convex shape of the chart, less the mask."""
        if self.mask is None:
            return shape
        # Only what is near is carried over, because the mask may be all the world's seas.
        chart, periodic = chart.via(self.mask.crs), self.mask.periodic
        margin = 0.01 * shape.length
        near = chart_to_crs(shape.simplify(margin / 4).buffer(margin, 1), chart, periodic)
        pieces = self._parts.geometries
        if near is not None:
            pieces = polygons_in(shapely.intersection(pieces[self._parts.query(near)], near))
        if not len(pieces):
            return shape
        if self.mask.crs is None:
            return union_polygons(shape.difference(shapely.multipolygons(pieces)))
        projected = transform_polygons(pieces, chart.forward, longest_edge(self.mask.crs), 1e-4)
        cut = union_polygons(repair_polygons(projected))
        if (
            periodic is not None
            and np.ptp(shapely.total_bounds(pieces)[::2]) > 0.99 * periodic.period
        ):
            slit = (
                4e-6 * cut.area / cut.length + 1e-3
            )  # where the two sides of the antimeridian meet
            cut = cut.buffer(slit, join_style="mitre").buffer(-slit, join_style="mitre")
        return union_polygons(shape.difference(cut))

    @cached_property
    def _parts(self) -> shapely.STRtree:
        return shapely.STRtree(polygons_in(present(self.mask).shapes))


def read_hull_options(
    points: Points,
    notes: Notes,
    *,
    mask: Any,
    inner: Any,
    area_unit: str,
    planar: bool,
    given: bool = False,
) -> HullOptions:
    """`points` lend their CRS and their extent, so a first chunk will do.

    `given` is whether the user gave a number in `area_unit`.
    """
    if isinstance(mask, gpd.GeoDataFrame | gpd.GeoSeries) and not len(mask):
        notes.add("empty-mask", "The mask has no rows, so nothing was cut out.")
        mask = None
    cut = None if mask is None else _polygon(mask, MASK, points, notes)
    core = None if inner is None else _polygon(inner, INNER, points, notes)
    crs = next((side.crs for side in (cut, core) if side and side.crs), None)
    if points.crs is None:
        check_degrees(points.x, points.y, crs, POINTS)
        cut, core = (side and replace(side, crs=side.crs or crs) for side in (cut, core))
    space = make_space(points.crs or crs, planar=planar)
    bounds = np.array([0.0, 0, 1, 1])
    if space.source is None and len(points):
        extent = np.array([points.x.min(), points.y.min(), points.x.max(), points.y.max()])
        bounds = extent if np.abs(extent).max() > _OPEN_SEA else bounds
    unit = choose_unit(area_unit, space.source, bounds, POINTS, notes, given=given)
    return HullOptions(space, unit, cut, None if core is None else _corners(core, space))


def _polygon(source: Any, role: Role, points: Points, notes: Notes) -> Region:
    layer = as_layer(unwrap_window(source), role, notes)
    shapes, crs = get_geometries(layer, role), common_crs(points, layer, role, notes)
    if role is INNER and len(shapes) and (shapely.get_dimensions(shapes) == 0).all():
        # Places that are known to be in the region, such as a nest.
        if crs is None and points.crs is not None and not layer.bare:
            raise CRSError(f"The inner points have no CRS. Set it with {role.hint('crs')}.")
        vectors = shapely.multipoints(shapely.get_coordinates(shapes))
        return Region(np.array([vectors]), crs or points.crs, None)
    rows = validate_polygons(layer, crs, role, notes)
    return replace(rows, shapes=np.array([union_polygons(rows.shapes)]), names=None)


def _corners(region: Region, space: Space) -> Floats:
    (shape,) = region.shapes
    x, y = shapely.get_coordinates(shape.segmentize(shape.length / 2000) if shape.area else shape).T
    xy = np.column_stack(reproject(x, y, region.crs, space.source))
    if (corners := _hull_corners(xy, space)) is None:
        raise InputError("The inner region spans over half of the globe. Give a smaller one.")
    return corners
