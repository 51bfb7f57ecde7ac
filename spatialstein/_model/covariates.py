"""What a user gives as a covariate or an exposure, as values at any places of a region."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._crs.projection import longest_edge
from .._crs.systems import reproject
from .._data.layers import as_layer, get_geometries
from .._data.overlay import Overlay
from .._data.points import Points
from .._data.raster import Mapped, as_band, is_raster_file
from .._data.region import Region, validate_polygons
from .._data.window import crs_beside, unwrap_window
from .._effects.variables import Variable, blank_fills, read_variable, without_signs
from .._geometry.distance import Segments
from .._geometry.shapes import simple_parts
from .._processes.density import Density, check_per_cell
from .._tables.columns import get_amounts, get_column
from .._tables.layer import Layer
from .._tables.roles import COVARIATE, EXPOSURE, Role
from .._utils.arrays import Floats, Integers
from .._utils.notes import InputError, Notes, Option
from .._utils.units import AreaUnit
from .given import Column, is_polygons_column

_SPACING = 1 / 2000  # of the window's width: the pieces by which the nearest line is found
_SEAM = 1e6  # metres: once lines are cut short, only one across the plane's seam is so long
_FARTHEST = 3e6  # metres, beyond which a flat map has no true distances

Describe = Callable[..., Variable]
"""From some columns of a covariate's cells to its variable."""


@dataclass(frozen=True)
class Covariate:
    variable: Variable
    at: Callable[[Floats], Floats]
    """At points in the region's CRS, with NaN where it has no value."""
    overlay: Overlay | None = None
    """That of a raster, in whose cells it is constant."""


def read_covariate(
    name: str, given: Any, region: Region, notes: Notes, known: Variable | bool
) -> Covariate:
    """`known` is the variable of a model that was fitted, or else whether it has classes."""

    def describe(cells: pd.Series) -> Variable:
        if isinstance(known, Variable):
            return known
        return read_variable(name, [cells], categorical=known)

    try:
        if isinstance(given, Mapped) or is_raster_file(given):
            return _raster(Overlay(as_band(given, "covariates"), region), describe, notes)
        if is_polygons_column(given):
            return _polygons(given[0], given[1], region, describe, notes)
        if isinstance(given, Real | Column):
            return _constant(given, describe(pd.Series([0.0])))
        return _distance(given, region, describe(pd.Series([0.0])), notes)
    except InputError as error:
        raise type(error)(f"Covariate {name!r}: {error}") from None


def read_column(
    name: str, column: Column, layers: list[Points], notes: Notes, known: Variable | bool
) -> tuple[Variable, Floats]:
    """The values that some layers of points carry, one layer after the other."""
    cells = [without_signs(layer.column(column, "covariates")) for layer in layers]
    if not isinstance(known, Variable):
        known = read_variable(name, cells, categorical=known)
    return known, _encoded(known, cells, notes)


def read_exposure(
    given: Any, region: Region, unit: AreaUnit, notes: Notes, *, per_cell: bool
) -> Covariate:
    """Its values are per unit of the region's plane."""
    is_map = isinstance(given, Mapped) or is_raster_file(given)
    band, variable = as_band(given, "exposure") if is_map else None, Variable("exposure")
    check_per_cell(per_cell, band)
    if band is not None:
        density = Density(band, region, unit, notes, per_cell=per_cell)
        return Covariate(variable, density.at, density.overlay)
    if not is_polygons_column(given):
        raise InputError(
            f"{Option('exposure')} takes a raster, a heat map, or polygons with their column of "
            f"people at risk. For a sample of them as points, give {Option('controls')}."
        )
    layer, zones = _read_polygons(given[0], EXPOSURE, region, notes)
    amounts = get_amounts(layer.frame, given[1], "exposure", EXPOSURE)
    density_in = amounts / np.where(zones.areas > 0, zones.areas, np.nan)
    return Covariate(variable, partial(_summed, region, zones, np.nan_to_num(density_in)))


def _summed(region: Region, zones: Region, values: Floats, xy: Floats) -> Floats:
    point, zone = _locate(xy, region, zones)
    return np.bincount(point, values[zone], len(xy)).astype(float)


def _encoded(variable: Variable, columns: list[pd.Series], notes: Notes) -> Floats:
    values = np.concatenate([variable.encode(cells) for cells in columns])
    if variable.classes is None:
        blank_fills(values, variable.name, notes)
    return values


def _raster(overlay: Overlay, describe: Describe, notes: Notes) -> Covariate:
    band = overlay.band
    variable = describe(pd.Series(band.values.ravel()))
    values = band.values.copy()  # a heat map's are its own
    if variable.classes is None:
        blank_fills(values, variable.name, notes)
        unit = {"metre": "m", "meter": "m"}.get(band.measure.lower().rstrip("s"), band.measure)
        variable = replace(variable, unit=variable.unit or unit)
    else:
        values = variable.encode(pd.Series(values.ravel())).reshape(values.shape)
    single = values.astype(np.float32)
    values = single if np.array_equal(single, values, equal_nan=True) else values
    overlay.band = replace(band, values=values)
    return Covariate(variable, overlay.at, overlay)


def _polygons(
    given: Any, column: str, region: Region, describe: Describe, notes: Notes
) -> Covariate:
    layer, zones = _read_polygons(given, replace(COVARIATE, kind="Polygon"), region, notes)
    cells = without_signs(get_column(layer.frame, column, "covariates", COVARIATE))
    variable = describe(cells)
    values = _encoded(variable, [cells], notes)
    return Covariate(variable, partial(_of_smallest, region, zones, values))


def _of_smallest(region: Region, zones: Region, values: Floats, xy: Floats) -> Floats:
    """Of polygons that overlap, the smallest counts, as a lake does in a wood."""
    point, zone = _locate(xy, region, zones)
    order = np.argsort(-zones.areas[zone], kind="stable")
    found = np.full(len(xy), np.nan)
    found[point[order]] = values[zone[order]]
    return found


def _constant(given: Any, variable: Variable) -> Covariate:
    """A number or a class for all places, as in a scenario."""
    (value,) = variable.encode(pd.Series([str(given) if isinstance(given, str) else given]))
    return Covariate(variable, lambda xy: np.full(len(xy), value))


def _distance(given: Any, region: Region, variable: Variable, notes: Notes) -> Covariate:
    if variable.classes is not None:
        raise InputError(
            f"A layer by itself gives the distance to it, and that has no classes. Name its column "
            f"too, or leave it out of {Option('categorical')}."
        )
    layer = as_layer(unwrap_window(given), COVARIATE, notes)
    crs = crs_beside(layer, COVARIATE, region.crs)
    shapes = (
        get_geometries(layer, COVARIATE) if layer.xy is None else shapely.points(layer.xy[:, :2])
    )
    parts, _ = simple_parts(shapes)
    is_area = shapely.get_dimensions(parts) == 2
    lines = np.append(parts[~is_area], shapely.get_rings(parts[is_area]))
    if crs is not None and not region.planar:
        lines = shapely.segmentize(lines, longest_edge(crs) / 10)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    with np.errstate(invalid="ignore"):
        xy = region.projection.forward(
            np.column_stack(reproject(xy[:, 0], xy[:, 1], crs, region.crs))
        )
        # The last vertex of each line, and so each point, is a segment by itself.
        ends = xy[np.arange(len(xy)) + (np.diff(line, append=-1) == 0)]
        lengths = np.hypot(*(ends - xy).T)
    usable = lengths < (np.inf if crs is None or region.planar else _SEAM)
    reach = np.inf if crs is None else _FARTHEST + np.abs(region.outline.bounds).max()
    if not (np.hypot(*xy[usable].T) < reach).any():
        raise InputError("Its layer has no shapes near the window. Check the file and its CRS.")
    segments = Segments(xy[usable], ends[usable], _SPACING * np.sqrt(region.area))
    polygons = Layer(gpd.GeoDataFrame(geometry=parts[is_area]))
    areas = validate_polygons(polygons, crs, COVARIATE, notes) if is_area.any() else None
    region.note_distortion(notes)
    unit = "units" if region.crs is None else "m"
    variable = replace(variable, unit=unit, is_distance=True)
    return Covariate(variable, partial(_to_nearest, region, segments, areas))


def _to_nearest(region: Region, segments: Segments, areas: Region | None, xy: Floats) -> Floats:
    distances = segments.distance(region.projection.forward(xy))
    if areas is not None:
        distances[_locate(xy, region, areas)[0]] = 0
    return distances


def _read_polygons(given: Any, role: Role, region: Region, notes: Notes) -> tuple[Layer, Region]:
    layer = as_layer(given, role, notes)
    zones = validate_polygons(layer, crs_beside(layer, role, region.crs), role, notes)
    return layer, replace(zones, planar=region.planar)


def _locate(xy: Floats, region: Region, zones: Region) -> tuple[Integers, Integers]:
    return zones.locator.locate(*reproject(xy[:, 0], xy[:, 1], region.crs, zones.crs))
