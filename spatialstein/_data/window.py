"""Windows and zones: from any accepted polygons to a `Region`."""

import os
from dataclasses import replace
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from .._crs.systems import CRSLike, crs_label, is_local, note_guessed_datum
from .._geometry.shapes import dissolve, polygons_in
from .._io.source import as_source
from .._tables.layer import Layer
from .._tables.roles import POINTS, WINDOW, ZONES, Role
from .._utils.formatting import pluralize
from .._utils.notes import CRSError, InputError, Note, Notes, Option
from .layers import LayerLike, as_layer, get_geometries
from .points import Points
from .region import Region, validate_polygons


class Window:
    """A study area, prepared once for repeated use.

    Parameters
    ----------
    source : GeoDataFrame, GeoSeries, polygon or path
        The polygons, which are united.

    crs : str, int or pyproj.CRS, optional
        The CRS that the coordinates are in. It overrides the source's own, and reprojects nothing.
        A bare polygon without one takes the CRS of the points that it is used with.
        A plot in its own metres or feet has "local-m" or "local-ft".
    layer : str, optional
        The layer to read, in a file that has several.

    Examples
    --------
    >>> window = Window(shapely.box(10, 60, 10.1, 60.1), crs="EPSG:4326")
    >>> round(window.area(), 2)
    62.07
    """

    def __init__(self, source: "WindowLike", crs: CRSLike = None, layer: str | None = None) -> None:
        if layer is not None and not isinstance(source, str | os.PathLike):
            raise InputError(f"{Option('layer', layer)} applies only to a file. Leave it out.")
        self._notes = Notes()
        found = as_layer(unwrap_window(as_source(source, crs, layer)), WINDOW, self._notes, crs)
        own_crs = common_crs(None, found, WINDOW, self._notes)
        self._regions = {False: _dissolve_rows(found, own_crs, self._notes)}
        self._layer = replace(found, frame=self.to_frame())
        # A CRS that comes later can give the same coordinates another meaning, as across 180°.
        self._rows = replace(found, frame=found.frame.copy())

    @property
    def crs(self) -> CRS | None:
        """The CRS of `geometry`."""
        return self._regions[False].crs

    @property
    def geometry(self) -> Geometry:
        """The one valid polygon, in `crs`. Where it crosses the antimeridian it is cut there."""
        return self._regions[False].shapes[0]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was repaired, assumed or left out."""
        return tuple(self._notes)

    def area(self, *, area_unit: str = "km2", planar: bool = False) -> float:
        """Compute the area on the ground; with no CRS, in squared coordinate units."""
        region = self._region(planar)
        return region.area / region.unit(area_unit, WINDOW, Notes()).size

    def to_frame(self) -> gpd.GeoDataFrame:
        """Return the window as a layer of one row."""
        return gpd.GeoDataFrame(geometry=[self.geometry], crs=self.crs)

    def __repr__(self) -> str:
        parts = pluralize(shapely.get_num_geometries(self.geometry), "part")
        return f"<Window of {parts}, {crs_label(self.crs) if self.crs else 'no CRS'}>"

    def _region(self, planar: bool) -> Region:
        if planar not in self._regions:
            self._regions[planar] = replace(self._regions[False], planar=planar)
        return self._regions[planar].measured()


WindowLike: TypeAlias = Window | LayerLike


def unwrap_window(source: Any) -> Any:
    """A `Window` as a layer of one row; anything else as it is."""
    return source._layer if isinstance(source, Window) else source


def as_region(window: Any, notes: Notes, *, planar: bool, beside: Points | None = None) -> Region:
    """Any accepted window as one polygon, in the CRS that it has beside another layer."""
    layer = as_layer(unwrap_window(window), WINDOW, notes)
    crs = common_crs(beside, layer, WINDOW, notes)
    if not isinstance(window, Window):
        return replace(_dissolve_rows(layer, crs, notes), planar=planar).measured()
    if crs != window.crs:
        return replace(_dissolve_rows(window._rows, crs, notes), planar=planar).measured()
    notes.extend(window.notes)
    return window._region(planar)


def as_zones(layer: Layer, notes: Notes, *, planar: bool, beside: Points | None = None) -> Region:
    """A polygon for each row."""
    zones = validate_polygons(layer, common_crs(beside, layer, ZONES, notes), ZONES, notes)
    return replace(zones, planar=planar).measured()


def common_crs(beside: Points | None, layer: Layer, role: Role, notes: Notes) -> CRS | None:
    """The CRS of a polygon layer: its own or, for bare geometries, that of the other layer."""
    shapes, crs = get_geometries(layer, role), layer.frame.crs
    if beside is not None and len(beside) and beside.crs is not None and crs is not None:
        x, y = (float(np.median(values[:1000])) for values in (beside.x, beside.y))
        note_guessed_datum(x, y, beside.crs, crs, beside.role, notes)
    if beside is None or (beside.crs is None) == (crs is None):
        return crs
    needs_polygons = role.kind != "LineString"
    if needs_polygons and not len(polygons_in(shapes[:100])) and not len(polygons_in(shapes)):
        return crs  # that it has no polygons is the fault to report
    if beside.crs is not None:
        return _adopt_crs(beside.crs, role, beside.role, layer, notes)
    return _adopt_crs(crs, beside.role, role, beside.layer, notes)


def crs_beside(layer: Layer, role: Role, own: CRS | None) -> CRS | None:
    """That of a further layer, beside points or a window in `own`, which bare shapes take."""
    get_geometries(layer, role)
    crs = own if layer.bare else layer.frame.crs
    if (known := crs or own) is not None and None in (crs, own):
        lacks, has = (role, POINTS) if crs is None else (POINTS, role)
        raise CRSError(
            f"The {lacks.name} layer has no CRS, but the {has.name} layer is in "
            f"{crs_label(known)}. Set it with {lacks.hint('crs')}."
        )
    return crs


def _adopt_crs(crs: CRS, role: Role, other: Role, layer: Layer, notes: Notes) -> CRS:
    """The other layer's CRS, for one that has none, where that is safe to assume."""
    if layer.bare:
        return crs
    if is_local(crs):
        notes.add(
            "assumed-crs",
            f"The {role.name} layer has no CRS, and was taken to be in {crs_label(crs)} like the "
            f"{other.name} layer.",
        )
        return crs
    if layer.from_text and crs.is_geographic:
        notes.warn(
            "assumed-crs",
            f"WKT carries no CRS, so the {role.name} layer was taken to be in {crs_label(crs)} "
            f"like the {other.name} layer. If it is not, set its CRS with ",
            role.hint("crs"),
            ".",
        )
        return crs
    cause = " Its .prj file is missing." if notes.has("prj-missing") else ""
    raise CRSError(
        f"The {role.name} layer has no CRS, but the {other.name} layer is in {crs_label(crs)}."
        f"{cause} Set it with {role.hint('crs')}."
    )


def _dissolve_rows(layer: Layer, crs: CRS | None, notes: Notes) -> Region:
    rows = validate_polygons(layer, crs, WINDOW, notes)
    if n_empty := np.count_nonzero(~rows.present):
        n_rows = pluralize(n_empty, "row")
        notes.left_out("rows-without-area", f"Left out: {n_rows} of the window layer with no area.")
    shapes = rows.shapes[rows.present]
    if len(shapes) == 1:
        return replace(rows, shapes=shapes, names=None)
    names = rows.names and rows.names.take(np.flatnonzero(rows.present))
    return replace(rows, shapes=np.array([dissolve(shapes)]), parts=shapes, names=names)
