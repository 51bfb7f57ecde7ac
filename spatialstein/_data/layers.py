"""Any accepted input as a layer with a settled CRS."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import Geometry

from .._crs.systems import crs_label, parse_crs
from .._io.read import read_layer
from .._io.source import FilePath, Source, as_source
from .._tables.coordinates import find_coordinates, located, with_shapes
from .._tables.hints import HintedFrame, Hints, hints_in, with_hints
from .._tables.layer import Layer
from .._tables.numbers import DECIMAL_MARK, infer_numbers
from .._tables.roles import JOIN, ZONES, Role
from .._tables.selection import note_selection, select_rows, with_date_order
from .._tables.totals import without_totals
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes
from .._utils.parallel import is_dask_frame
from .dating import select_dates, with_period, with_timeline
from .join import join_polygons, key_names

LayerLike: TypeAlias = (
    pd.DataFrame | gpd.GeoSeries | Geometry | Sequence[Geometry] | FilePath | Hints
)
"""A GeoDataFrame or other table, a GeoSeries, Shapely geometries, or a file."""
PointsLike: TypeAlias = LayerLike | Floats | Sequence[Sequence[float]]


def as_layer(data: Any, role: Role, notes: Notes, crs: Any = None) -> Layer:
    """Read, select and locate. `crs` is the user's word on the CRS, over the layer's own."""
    if isinstance(data, Layer):
        return with_crs(data, parse_crs(crs), role, notes)
    data = as_source(data, crs)
    hints = hints_in(data)
    hints = replace(hints, crs=parse_crs(hints.crs if crs is None else crs))
    keys = key_names(hints.join, hints.on)
    layer = read_input(data, hints, role, notes)
    hints = with_timeline(with_date_order(hints, [layer]), layer, role)
    layer, selection = select_rows(layer, hints, role)
    note_selection(selection, hints.where, role, notes)
    layer, _, dropped = select_dates(layer, hints, role)
    dropped.tell(hints, role, notes)
    layer = typed(with_shapes(located(layer)))
    if role == ZONES:
        is_file = isinstance(data, Source)  # the rows of the caller's own frame all stay
        layer = replace(layer, frame=without_totals(layer.frame, notes, drop=is_file))
    if hints.join is not None:
        layer = join_polygons(layer, as_layer(hints.join, JOIN, notes), keys, notes)
    layer = replace(layer, frame=with_period(with_hints(layer.frame, hints), hints.timeline))
    return with_crs(layer, hints.crs, role, notes)


def read_input(data: Any, hints: Hints, role: Role, notes: Notes) -> Layer:
    """All of any accepted input, as it is: its rows are still to be chosen and located."""
    if isinstance(hints, Source):
        return read_layer(hints, role, notes)
    data = data.frame if isinstance(data, HintedFrame) else data
    data = data.compute() if is_dask_frame(data) else data
    if isinstance(data, Layer):
        return data
    if isinstance(data, gpd.GeoDataFrame) and data.active_geometry_name in data:
        return Layer(data, window=getattr(vars(data).get("summary"), "_window", None))
    if isinstance(data, pd.DataFrame):
        table = pd.DataFrame(data)
        return Layer(table, coordinates=find_coordinates(table, hints, role, notes))
    if isinstance(data, gpd.GeoSeries | gpd.array.GeometryArray):
        return Layer(gpd.GeoDataFrame(geometry=gpd.GeoSeries(data).rename("geometry")))
    if role.kind == "Point" and (xy := _as_array(data, notes)) is not None:
        return Layer(gpd.GeoDataFrame(geometry=[]), bare=True, xy=xy)
    return Layer(gpd.GeoDataFrame(geometry=_geometries(data, role)), bare=True)


def typed(layer: Layer) -> Layer:
    """With the columns that were read as text made numbers, where that changes no digit."""
    if not layer.untyped:
        return layer
    frame = layer.frame.copy(deep=False)
    for name, cells in layer.frame.items():
        if pd.api.types.infer_dtype(cells) == "string":
            frame[name] = infer_numbers(cells, frame.attrs.get(DECIMAL_MARK))
    return replace(layer, frame=frame, untyped=False)


def get_geometries(layer: Layer, role: Role) -> Geometries:
    """The layer's shapes. A table with none is an error."""
    if not isinstance(layer.frame, gpd.GeoDataFrame):
        remedy = "Give a polygon layer or, if the two arguments are swapped, the points first."
        if role == ZONES:
            remedy += f" A table gets its polygons from {role.hint('join')}."
        if role.kind == "Point":
            remedy = f"Name its coordinates with {role.hint('coordinates')}."
        raise InputError(
            f"No {role.kind.lower()}s were found in the {role.name} table, whose columns are "
            f"{format_list(layer.frame)}. {remedy}"
        )
    return np.asarray(layer.frame.geometry.array)


def _geometries(data: Any, role: Role) -> Geometries:
    """One Shapely geometry or several, as an array."""
    items = list(data) if isinstance(data, list | tuple | np.ndarray | pd.Series) else [data]
    if data is None or not all(
        item is None or isinstance(item, shapely.Geometry) for item in items
    ):
        forms = "an (n, 2) array, " if role.kind == "Point" else ""
        swap = (
            " Are the two arguments swapped?"
            if hasattr(data, "shape") or hasattr(data, "crs")
            else ""
        )
        raise InputError(
            f"The {role.name} argument cannot be this {type(data).__name__}. Give a GeoDataFrame, "
            f"a GeoSeries, Shapely {role.kind.lower()}s, {forms}or the path of a file.{swap}"
        )
    geometries = np.empty(len(items), object)
    geometries[:] = items
    return geometries


def with_crs(layer: Layer, crs: CRS | None, role: Role, notes: Notes) -> Layer:
    """The layer in the CRS that the user says it is in. Nothing is reprojected."""
    if not isinstance(layer.frame, gpd.GeoDataFrame) or crs is None:
        return layer
    own = layer.frame.crs
    if own is not None and not own.equals(crs, ignore_axis_order=True):
        notes.warn(
            "crs-overridden",
            f"The {role.name} layer says that it is in {crs_label(own)}. Its coordinates were "
            f"taken as {crs_label(crs)} instead, as asked, and were not reprojected.",
        )
    return replace(
        layer, frame=layer.frame.set_crs(crs, allow_override=True), bare=False, from_text=False
    )


def _as_array(data: Any, notes: Notes) -> Floats | None:
    """Coordinates, if the data is an array of numbers."""
    if not isinstance(data, np.ndarray | list | tuple):
        return None
    try:
        xy: Floats = np.ma.filled(np.ma.array(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        return None
    if xy.ndim == 1 and np.isnan(xy).all():
        return np.full((len(xy), 2), np.nan)
    # More columns than x, y, z and m mean that the array is on its side.
    if xy.ndim != 2 or not 2 <= xy.shape[1] <= 4:
        raise InputError(
            f"The points array has the shape {xy.shape}. It needs a row (x, y) for each point: "
            "use numpy.column_stack([x, y])."
        )
    if len(xy) == 2 < xy.shape[1]:
        notes.warn(
            "array-shape",
            f"The points array has the shape {xy.shape}, and was read as two points with heights. "
            "If its rows are x and y, use numpy.column_stack([x, y]).",
        )
    return xy
