"""The equal-area projection in which a layer is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.crs import ProjectedCRS

from .._geometry.containment import covers
from .._geometry.densify import check_vertices, transform_polygons
from .._geometry.periodic import PeriodicX
from .._utils.arrays import Floats, Geometries, present
from .._utils.notes import CRSError, Option
from .systems import (
    apply_transformer,
    can_unproject,
    crs_label,
    geodetic_crs,
    get_transformer,
    horizontal_crs,
    unit_size,
    with_shift,
)

_WGS84_AXES = 6378137.0, 6356752.314245179
_METRES_PER_DEGREE = 111_000
_LONGEST_EDGE = 0.5  # degrees: short enough to map to a simple arc
_FINEST_BEND = 1e-4  # metres


@dataclass(frozen=True)
class Projection:
    """From a layer's CRS to a plane of true areas: in metres or, with no CRS, in its own units.

    With no `method`, the coordinates are such a plane already, and are at most scaled.
    """

    source: CRS | None
    method: str | None = None
    """The PROJ string of an equal-area projection, without its ellipsoid."""

    @cached_property
    def crs(self) -> CRS | None:
        """The CRS of the plane, which a raster can carry."""
        return None if self.source is None else with_shift(self._unshifted_crs, self.source)

    @property
    def _unshifted_crs(self) -> CRS:
        if self.method is None:
            return _in_metres(horizontal_crs(present(self.source)))
        base, name = self._base, "Local equal-area"
        if present(base.ellipsoid).semi_minor_metre != ellipsoid_axes(base)[1]:
            base = CRS("EPSG:4326")
        conversion = CRS(self._definition.replace(" +over", "")).coordinate_operation
        return CRS(ProjectedCRS(conversion, name, geodetic_crs=base).to_wkt())

    def forward(self, xy: Floats) -> Floats:
        if self.method is None:
            return xy * self._unit
        lon, lat = _lonlat(xy, self._to_geodetic, self._unit)
        return np.column_stack(apply_transformer(self._to_plane, lon, lat))

    def inverse(self, xy: Floats) -> Floats:
        if self.method is None:
            return xy / self._unit
        lon, lat = np.divide(apply_transformer(self._to_plane, *xy.T, back=True), self._unit)
        return np.column_stack(apply_transformer(self._to_geodetic, lon, lat, back=True))

    def project(self, polygons: Geometries) -> Geometries:
        """Non-empty polygons in the plane, densified so that their areas are right."""
        source = self.source
        if self.method is None or source is None:
            return shapely.transform(polygons, self.forward)

        def forward(xy: Floats) -> Floats:
            projected = self.forward(xy)
            _check_on_globe(xy, projected, source)
            return projected

        return transform_polygons(polygons, forward, longest_edge(source), _FINEST_BEND)

    def step_lengths(self, xy: Floats) -> Floats:
        """From each point of the source to the next, on the ground, however far from the centre."""
        if self.method is None:
            return np.hypot(*np.diff(self.forward(xy), axis=0).T)
        lon, lat = _lonlat(xy, self._to_geodetic, self._unit)
        major, minor = ellipsoid_axes(self._base)
        return np.array(Geod(a=major, b=minor).line_lengths(lon, lat))

    def embed(self, xy: Floats) -> Floats:
        """Points of the plane as points whose distances rank as those on the ground do."""
        if self.method is None:
            return xy
        return unit_vectors(*apply_transformer(self._to_plane, *xy.T, back=True))

    def distortion(self, xy: Floats) -> float:
        """The largest share by which a short distance at these points of the plane is off."""
        if self.method is None:
            return 0.0
        xy = 0.999 * xy  # off the rim of a world map
        steps = np.stack([self.embed(xy + step) - self.embed(xy) for step in np.eye(2)], 1)
        most, least = np.linalg.svd(steps[np.isfinite(steps).all(axis=(1, 2))], compute_uv=False).T
        # Areas are true, so one direction is stretched by as much as the other is squeezed.
        return float(np.sqrt(most / least).max(initial=1) - 1)

    @cached_property
    def _base(self) -> CRS:
        return present(geodetic_crs(present(self.source)))

    @cached_property
    def _unit(self) -> float:
        """Metres in a unit of the source or, with a method, degrees in one of its geodetic CRS."""
        crs = self.source if self.method is None else self._base
        return 1.0 if crs is None else unit_size(crs)

    @property
    def _definition(self) -> str:
        return "{} +a={} +b={}".format(self.method, *ellipsoid_axes(self._base))

    @cached_property
    def _to_geodetic(self) -> Transformer:
        return get_transformer(horizontal_crs(present(self.source)), self._base, unwrapped=True)

    @cached_property
    def _to_plane(self) -> Transformer:
        return Transformer.from_pipeline(self._definition)


def ground_crs(crs: CRS | None, *, planar: bool) -> CRS | None:
    """The geodetic CRS on which areas are measured; None if coordinates count at face value."""
    if crs is not None and planar and crs.is_geographic:
        raise CRSError(
            f"{Option('planar', True)} needs projected coordinates, but {crs_label(crs)} is in "
            "degrees. Leave it out, or reproject the layer."
        )
    base = None if crs is None or planar else geodetic_crs(crs)
    if crs is not None and base is not None and not can_unproject(crs):
        raise CRSError(
            f"PROJ lacks the formulas of {crs_label(crs)}, so it gives no ground areas. Use "
            f"{Option('planar', True)} to take the coordinates at face value."
        )
    return base


def make_projection(
    polygons: Geometries, crs: CRS | None, periodic: PeriodicX | None, *, planar: bool
) -> Projection:
    """An azimuthal projection around the polygons, or a cylindrical one if they are worldwide."""
    base = ground_crs(crs, planar=planar)
    if crs is None or base is None:
        return Projection(crs)
    to_geodetic, unit = get_transformer(horizontal_crs(crs), base, unwrapped=True), unit_size(base)
    _check_extent(polygons, crs)
    check_vertices(shapely.length(polygons).sum() / longest_edge(crs))
    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(polygons)), longest_edge(crs))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    lon, lat = _lonlat(xy, to_geodetic, unit)
    _check_on_globe(xy, np.column_stack([lon, lat]), crs)

    centre_lon, centre_lat, reach = _centre(lon, lat)
    antipode = np.array([[centre_lon - np.copysign(180, centre_lon)], [-centre_lat]]) / unit
    antipode_xy = apply_transformer(
        get_transformer(horizontal_crs(crs), base), *antipode, back=True
    )
    far_x, far_y = (np.repeat(value, len(polygons)) for value in antipode_xy)
    wraps_globe = covers(polygons, far_x, far_y, periodic).any()
    off_pole = np.abs(lat) < 90 - 1e-3
    torn = (
        (np.abs(np.diff(lon)) > 180) & (np.diff(ring) == 0) & off_pole[1:] & off_pole[:-1]
    ).any()
    if not wraps_globe and (reach < 90 or torn):
        method = f"+proj=laea +lon_0={centre_lon} +lat_0={centre_lat}"
    elif not torn:
        method = f"+proj=cea +lat_ts=30 +lon_0={(lon.min() + lon.max()) / 2} +over"
    else:
        raise CRSError(
            "These polygons reach around the globe in a way that cannot be measured from "
            f"{crs_label(crs)}. Give them in EPSG:4326 or, in an equal-area CRS, use "
            f"{Option('planar', True)}."
        )
    return Projection(crs, method)


def projection_around(xy: Floats, crs: CRS | None, *, planar: bool) -> Projection:
    """An azimuthal projection around the vertices of lines."""
    base = ground_crs(crs, planar=planar)
    if crs is None or base is None:
        return Projection(crs)
    to_geodetic = get_transformer(horizontal_crs(crs), base, unwrapped=True)
    lon, lat = _lonlat(xy, to_geodetic, unit_size(base))
    _check_on_globe(xy, np.column_stack([lon, lat]), crs, "lines")
    return Projection(crs, "+proj=laea +lon_0={} +lat_0={}".format(*_centre(lon, lat)))


def longest_edge(crs: CRS) -> float:
    return _LONGEST_EDGE * (1 if crs.is_geographic else _METRES_PER_DEGREE) / unit_size(crs)


def _lonlat(xy: Floats, to_geodetic: Transformer, degrees_per_unit: float) -> tuple[Floats, Floats]:
    lon, lat = apply_transformer(to_geodetic, *xy.T)
    # A vertex on the rim of a world map can fall just off it.
    for inward in (1e-9, 1e-6, 1e-4):
        if (lost := ~np.isfinite(lon + lat)).any():
            lon[lost], lat[lost] = apply_transformer(to_geodetic, *((1 - inward) * xy[lost]).T)
    return lon * degrees_per_unit, np.clip(lat * degrees_per_unit, -90, 90)


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _centre(lon: Floats, lat: Floats) -> tuple[float, float, float]:
    """The middle of some places, and the angle from it to the farthest, in degrees."""
    vectors = unit_vectors(lon, lat)
    x, y, z = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
    # Rounded, so that a layer gets one plane in whatever CRS it comes, and a pole is met exactly.
    centre = np.degrees([[np.arctan2(y, x)], [np.arctan2(z, np.hypot(x, y))]]).round(1)
    reach = np.degrees(np.arccos(np.clip((vectors @ unit_vectors(*centre)[0]).min(), -1, 1)))
    return float(centre[0, 0]), float(centre[1, 0]), float(reach)


def ellipsoid_axes(base: CRS) -> tuple[float, float]:
    """The ellipsoid's axes. A sphere of the Earth's size, as in MODIS grids, stands for WGS 84."""
    ellipsoid = present(base.ellipsoid)
    major, minor = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    return (
        _WGS84_AXES if major == minor and abs(major / _WGS84_AXES[0] - 1) < 0.01 else (major, minor)
    )


def _check_extent(polygons: Geometries, crs: CRS) -> None:
    """Refuse coordinates far beyond any map before their edges are cut into pieces."""
    corners = shapely.total_bounds(polygons).reshape(2, 2)
    _check_on_globe(corners, np.where(np.abs(corners) < 1e4 * longest_edge(crs), 0, np.inf), crs)


def _check_on_globe(xy: Floats, projected: Floats, crs: CRS, what: str = "polygons") -> None:
    lost = ~np.isfinite(projected).all(axis=1)
    if lost.any():
        x, y = xy[np.argmax(lost)]
        raise CRSError(
            f"The {what} reach ({x:.10g}, {y:.10g}), which is no place on the globe in "
            f"{crs_label(crs)}. Check their CRS, or use {Option('planar', True)} to take them at "
            "face value."
        )


def _in_metres(crs: CRS) -> CRS:
    if unit_size(crs) == 1:
        return crs
    definition = {
        key: value for key, value in crs.to_json_dict().items() if key not in ("id", "ids")
    }
    for axis in definition["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict({**definition, "name": f"{crs.name}, in metres"})
