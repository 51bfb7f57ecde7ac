"""Geodesic hulls: a sphere of true areas, a flat chart on it, and the way back into a CRS.

A hull's edges are great circles of that sphere. It then depends on no projection, and the hulls
of two chunks can be merged. A polygon comes back valid, of the same area, and cut where its map is.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from pyproj import CRS
from scipy.optimize import nnls
from shapely import Geometry, LinearRing

from .._crs.antimeridian import polar_cap
from .._crs.projection import Projection, ellipsoid_axes, ground_crs, unit_vectors
from .._crs.systems import (
    apply_transformer,
    crs_label,
    find_periodic_x,
    get_transformer,
    horizontal_crs,
    reproject,
    unit_size,
)
from .._data.region import Region
from .._geometry.densify import Paths, densify, measure_bend, transform_polygons
from .._geometry.periodic import PeriodicX
from .._geometry.shapes import fill_ring, oriented_rings, repair_polygon, union_polygons
from .._utils.arrays import Floats, Integers, Mask
from .._utils.notes import CRSError, Option
from .runs import Runs

_HORIZON = 0.01  # the cosine of 89.4°
_AREA_TOLERANCE = 2e-6
_FINEST = 1e-6  # metres
_LONGEST = 200_000  # metres: short enough to map to a simple arc
_GENTLE = 0.01  # bend over length, below which an arc bends evenly and needs no second look
_ROUNDS = 10
_MOST_VERTICES = 2_000_000


class Sphere:
    """The authalic sphere of a CRS's ellipsoid, on which all areas are the ellipsoid's."""

    def __init__(self, crs: CRS, base: CRS) -> None:
        self.source, self.base, self._unit = crs, base, unit_size(base)
        self._to_base = get_transformer(horizontal_crs(crs), base)
        major, minor = ellipsoid_axes(base)
        e2 = 1 - (minor / major) ** 2
        self.radius = major * np.sqrt(1 - e2 / 3 - e2**2 / 15 - e2**3 / 35)
        self._series = (
            -(e2 / 3 + 31 * e2**2 / 180 + 59 * e2**3 / 560),
            17 * e2**2 / 360 + 61 * e2**3 / 1260,
            -383 * e2**3 / 45360,
        )

    def degrees(self, xy: Floats) -> Floats:
        """A row of longitudes and one of latitudes."""
        return np.multiply(apply_transformer(self._to_base, *xy.T), self._unit)

    def forward(self, xy: Floats) -> Floats:
        """To unit vectors; NaN where the coordinates are no place on the globe."""
        lon, lat = self.degrees(xy)
        with np.errstate(invalid="ignore"):
            return unit_vectors(lon, lat + np.degrees(self._shift(np.radians(lat))))

    def inverse(self, vectors: Floats) -> Floats:
        x, y, z = vectors.T
        lat = authalic = np.arctan2(z, np.hypot(x, y))
        for _ in range(5):  # each gains two digits
            lat = authalic - self._shift(lat)
        lonlat = np.degrees([np.arctan2(y, x), lat]) / self._unit
        return np.column_stack(apply_transformer(self._to_base, *lonlat, back=True))

    def _shift(self, lat: Floats) -> Floats:
        """The authalic latitude less the geodetic one."""
        (first, second, third), cos = self._series, np.cos(2 * lat)
        return np.sin(2 * lat) * (first - third + cos * (2 * second + 4 * third * cos))


Space = Projection | Sphere
"""Where hulls are taken: on the sphere or, for coordinates at face value, in their own plane."""


@dataclass(frozen=True)
class Chart:
    """A plane of true areas, in metres: Lambert's azimuthal one, where the space is a globe."""

    space: Space
    axes: Floats | None
    """East, north and up at the centre."""
    foreign: CRS | None = None
    """The CRS of the coordinates that go in and out, if it is not the space's own."""

    @property
    def crs(self) -> CRS | None:
        return self.foreign or self.space.source

    source = crs  # as the plane of a map

    @property
    def radius(self) -> float:
        return self.space.radius if isinstance(self.space, Sphere) else np.inf

    def via(self, crs: CRS | None) -> "Chart":
        return replace(self, foreign=None if crs == self.space.source else crs)

    def forward(self, xy: Floats) -> Floats:
        if self.foreign is not None:
            xy = np.column_stack(reproject(xy[:, 0], xy[:, 1], self.foreign, self.space.source))
        return self.equal_area(self.space.forward(xy))

    def inverse(self, xy: Floats) -> Floats:
        x, y = self.space.inverse(self.vectors(xy)).T
        return np.column_stack(reproject(x, y, self.space.source, self.foreign))

    def vectors(self, xy: Floats) -> Floats:
        """From the plane to the space: the inverse of `equal_area`."""
        if self.axes is None:
            return xy
        unit = xy / self.radius
        squares = np.einsum("ij,ij->i", unit, unit)[:, None]
        return np.hstack([unit * np.sqrt(1 - squares / 4), 1 - squares / 2]) @ self.axes

    def equal_area(self, vectors: Floats) -> Floats:
        if self.axes is None:
            return vectors
        turned = vectors @ self.axes.T
        stretch = np.sqrt(2 / np.maximum(1 + turned[:, 2:], 1e-12))
        return self.radius * turned[:, :2] * stretch

    def gnomonic(self, vectors: Floats) -> Floats:
        """In a plane where great circles are straight. Equal points stay equal, bit for bit."""
        if self.axes is None:
            return vectors
        east, north, up = (sum(vectors[:, i] * axis[i] for i in range(3)) for axis in self.axes)
        return self.radius * np.column_stack([east / up, north / up])


def _centre(vectors: Floats) -> Floats | None:
    """A direction from which all points are well above the horizon."""
    centre = np.ones(len(vectors)) @ vectors
    if (vectors @ centre).min() > 0.5 * np.linalg.norm(centre) > 0:
        return centre / np.linalg.norm(centre)
    # The smallest cap is centred over the point of their hull that is nearest to the origin.
    rim = vectors[:1]
    for _ in range(100):
        weights, _ = nnls(np.vstack([rim.T, np.ones(len(rim))]), np.array([0, 0, 0, 1.0]))
        nearest = weights @ rim / weights.sum()
        if (height := np.linalg.norm(nearest)) < _HORIZON:
            return None
        heights = vectors @ nearest / height
        if heights.min() > 0.99 * height:
            return nearest / height
        rim = np.vstack([rim[weights > 0], vectors[heights.argmin()]])
    return None


def make_space(crs: CRS | None, *, planar: bool) -> Space:
    base = ground_crs(crs, planar=planar)
    return Projection(crs) if crs is None or base is None else Sphere(crs, base)


def chart_around(space: Space, vectors: Floats) -> Chart | None:
    """None if no half of the globe holds the points."""
    if isinstance(space, Projection):
        return Chart(space, None)
    if (centre := _centre(vectors)) is None:
        return None
    return Chart(space, _axes(centre[None])[0])


def charts_around(space: Space, vectors: Floats, groups: Runs) -> tuple[list[Chart], Mask]:
    """A chart for each group, and the groups that no half of the globe holds.

    Those are centred on their first point, since a chart has true areas all over the globe.
    """
    too_wide = np.zeros(len(groups.sizes), bool)
    if isinstance(space, Projection):
        return [Chart(space, None)] * len(too_wide), too_wide
    centres = groups.reduce(np.add, vectors)
    lowest = groups.reduce(np.minimum, np.einsum("ij,ij->i", vectors, groups.spread(centres)))
    for group in np.flatnonzero(lowest <= 0.5 * np.linalg.norm(centres, axis=1)):
        own = vectors[groups.starts[group] : groups.ends[group]]
        centre = _centre(own)
        centres[group], too_wide[group] = own[0] if centre is None else centre, centre is None
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    return [Chart(space, axes) for axes in _axes(centres)], too_wide


def _axes(centres: Floats) -> Floats:
    """East, north and up at each."""
    x, y, z = centres.T
    lon = np.arctan2(y, x)
    cos, sin = np.cos(lon), np.sin(lon)
    east, north = (-sin, cos, 0 * z), (-z * cos, -z * sin, np.hypot(x, y))
    return np.stack([np.column_stack(east), np.column_stack(north), centres], axis=1)


def embed_points(xy: Floats, space: Space) -> Floats:
    vectors = space.forward(xy)
    if space.source is not None and not np.isfinite(vectors).all():
        x, y = xy[np.argmin(np.isfinite(vectors).all(axis=1))]
        raise CRSError(
            f"The point ({x:.10g}, {y:.10g}) is no place on the globe in "
            f"{crs_label(space.source)}. Check the CRS, or use {Option('planar', True)} to take "
            "the coordinates at face value."
        )
    return vectors


class _TornError(Exception):
    """The polygon runs off the CRS's map, or over a cut in it."""


def chart_to_crs(shape: Geometry, chart: Chart, periodic: PeriodicX | None) -> Geometry | None:
    """The polygon in the chart's CRS; None if that has no place for some of it."""
    if shape.is_empty or (chart.axes is None and chart.foreign is None):
        return shapely.transform(shape, chart.inverse)
    try:
        return _carried(shape, chart, periodic)
    except _TornError:
        return _by_way_of_degrees(shape, chart)


def _map_to_crs(xy: Floats, chart: Chart) -> Floats:
    mapped = chart.inverse(xy)
    if not np.isfinite(mapped).all():
        raise _TornError
    return mapped


def _enclosed(path: Floats, chart: Chart, periodic: PeriodicX | None) -> Geometry:
    if periodic is None:
        return fill_ring(LinearRing(path))
    x = periodic.unwrap(path[:, 0])
    turns = np.round((path[:, 0] - x) / periodic.period)
    turns += np.floor(((x.min() + x.max()) / 2 - periodic.west) / periodic.period)
    path = np.column_stack([path[:, 0] - turns * periodic.period, path[:, 1]])
    if turns[0] == turns[-1]:
        region = fill_ring(LinearRing(path))
        return region if region.is_empty else periodic.fold(region)
    if chart.crs is None or not chart.crs.is_geographic:
        raise _TornError
    frame = shapely.box(periodic.west, -periodic.period / 4, periodic.east, periodic.period / 4)
    return union_polygons(fill_ring(polar_cap(path, periodic).exterior).intersection(frame))


def _by_way_of_degrees(shape: Geometry, chart: Chart) -> Geometry | None:
    """For a world map: cut the polygon along the map's edge, and project the pieces."""
    if not isinstance(chart.space, Sphere) or chart.crs is None:
        return None
    base = chart.space.base
    period = 360 / unit_size(base)
    periodic = PeriodicX(_central_meridian(chart.crs) / unit_size(base) - period / 2, period)
    degrees = _carried(shape, Chart(Sphere(base, base), chart.axes), periodic)
    margin, pole = 1e-10 * period, period / 4 * (1 - 1e-7)
    frame = shapely.box(periodic.west + margin, -pole, periodic.east - margin, pole)
    onward = get_transformer(base, horizontal_crs(chart.crs))

    def project(xy: Floats) -> Floats:
        mapped = np.column_stack(apply_transformer(onward, *xy.T))
        if not np.isfinite(mapped).all():
            raise _TornError
        return mapped

    try:
        (mapped,) = transform_polygons(
            np.array([union_polygons(degrees.intersection(frame))]), project, period / 720, 1e-4
        )
    except _TornError:
        return None
    mapped = mapped if mapped.is_valid else repair_polygon(mapped)
    return mapped if abs(_area_in_chart(mapped, chart) / shape.area - 1) < 1e-3 else None


def _area_in_chart(mapped: Geometry, chart: Chart) -> float:
    """Vertices on the very edge of a world map may have no way back, and are passed over."""
    xy, ring, _ = oriented_rings(shapely.segmentize(mapped, mapped.length / 5000))
    xy = chart.forward(xy)
    found = np.isfinite(xy).all(axis=1)
    paths = np.split(xy[found] @ [1, 1j], np.flatnonzero(np.diff(ring[found])) + 1)
    return abs(sum(float((path.conj() @ np.roll(path, -1)).imag) for path in paths)) / 2


def _central_meridian(crs: CRS) -> float:
    operation = horizontal_crs(crs).coordinate_operation
    for parameter in operation.params if operation else ():
        if parameter.name.lower().startswith("longitude of"):
            return float(np.degrees(float(parameter.value) * parameter.unit_conversion_factor))
    return 0.0


def snap_vertices(shape: Geometry, xy: Floats) -> Geometry:
    """The polygon with exactly these vertices, where it has them but for rounding."""
    if shape.is_empty or not len(xy) or len(xy) > 1000:
        return shape
    exact = shapely.snap(shape, shapely.multipoints(xy), 1e-6 * shape.area / shape.length)
    return exact if exact.is_valid else shape


def convex_to_crs(convex: Geometry, region: Region, crs: CRS | None) -> Geometry | None:
    """A convex polygon of a window's plane, in any CRS."""
    if region.projection.method is None and crs == region.crs:
        return shapely.transform(convex, region.projection.inverse)
    xy = region.projection.inverse(shapely.get_coordinates(convex.segmentize(convex.length / 200)))
    space = make_space(region.crs, planar=False)
    chart = chart_around(space, space.forward(xy))
    if chart is None:
        return None
    periodic = region.periodic if crs == region.crs else find_periodic_x(crs, 0, 0)
    return chart_to_crs(shapely.Polygon(chart.forward(xy)), chart.via(crs), periodic)


def _carried(shape: Geometry, chart: Chart, periodic: PeriodicX | None) -> Geometry:
    tolerance = max(_AREA_TOLERANCE * shape.area / shape.length, _FINEST)
    shape = shapely.segmentize(shape, _LONGEST)
    if shape.geom_type == "Polygon" and not shape.interiors:
        xy = shapely.get_coordinates(shape)
        mapped, _ = _follow(xy, np.zeros(len(xy), int), chart, periodic, tolerance)
        return _enclosed(mapped, chart, periodic)
    rings, part = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    mapped, ring = _follow(xy, ring, chart, periodic, tolerance)
    paths = np.split(mapped, np.flatnonzero(np.diff(ring)) + 1)
    regions = np.array([_enclosed(path, chart, periodic) for path in paths])
    parts = np.split(regions, np.flatnonzero(np.diff(part)) + 1)
    return union_polygons(
        np.array([rings[0].difference(union_polygons(rings[1:])) for rings in parts])
    )


def _follow(
    xy: Floats, ring: Integers, chart: Chart, periodic: PeriodicX | None, tolerance: float
) -> tuple[Floats, Integers]:
    """Rings in the CRS, with vertices added until straight edges follow them on the ground."""
    gentle = stuck = leaping = False

    def n_pieces(paths: Paths, edges: Integers) -> Integers:
        nonlocal gentle, stuck, leaping
        if gentle:
            return np.ones(len(edges), int)
        start, end = paths.target[edges], paths.target[edges + 1]
        steps, chords = end - start, paths.source[edges + 1] - paths.source[edges]
        if periodic is not None:
            steps[:, 0] = periodic.shortest(steps[:, 0])
        # There and back, so that the error of a projection's inverse is not taken for a bend.
        back = chart.forward(np.vstack([paths.target, start + steps / 2]))
        offset = back[len(paths.path) :] - (back[edges] + back[edges + 1]) / 2
        length = np.hypot(*chords.T)
        astray = ~(np.hypot(*offset.T) <= length / 4 + 10 * tolerance + 1e-3)
        bend = np.where(astray, np.inf, measure_bend(chords, offset, tolerance))
        # Cutting an arc into n pieces divides its bend by n².
        pieces = np.where(bend > tolerance, np.sqrt(bend / tolerance) * 1.2 + 1, 1)
        pieces = np.where(astray, 8, np.minimum(pieces, 100)).astype(int)
        pieces[(length < tolerance) | (len(paths.path) + (pieces - 1).sum() > _MOST_VERTICES)] = 1
        gentle = bool((bend <= _GENTLE * length + tolerance)[pieces > 1].all())
        stuck, leaping = stuck or bool(astray[pieces == 1].any()), bool(astray.any())
        return pieces

    mapping = partial(_map_to_crs, chart=chart)
    dense = densify(Paths(xy, mapping(xy), ring), mapping, n_pieces, _ROUNDS)
    if (stuck or leaping) and not (chart.crs is not None and chart.crs.is_geographic):
        raise _TornError
    return dense.target, dense.path
