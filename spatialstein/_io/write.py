"""Writing a table in each format, so that it reads back the same: whole, or not at all."""

from typing import Any, Protocol, runtime_checkable

import geopandas as gpd
import pandas as pd
import pyogrio

from .._tables.layer import attribute_names
from .._tables.names import free_name
from .._utils.notes import InputError, Note, Notes
from .atomic import RASTER_SUFFIXES, UNTOUCHED, check_destination
from .batches import Batched, Batches, as_batches
from .draft import Target, drafting
from .errors import translate_errors
from .gdal import calling_gdal
from .geotiff import GeoTiff
from .qml import match_fields
from .source import FilePath, as_path
from .style import LayerStyle
from .style_files import STYLED_SUFFIXES, save_style
from .write_gps import write_gpx, write_kml
from .write_shapes import (
    write_flatgeobuf,
    write_geojson,
    write_geopackage,
    write_shapefile,
)
from .write_tables import write_csv, write_parquet, write_workbook

WRITERS = {
    ".gpkg": write_geopackage,
    ".shp": write_shapefile,
    ".geojson": write_geojson,
    ".json": write_geojson,
    ".fgb": write_flatgeobuf,
    ".parquet": write_parquet,
    ".geoparquet": write_parquet,
    ".csv": write_csv,
    ".xlsx": write_workbook,
    ".gpx": write_gpx,
    ".kml": write_kml,
}
_NEED_SHAPES = (".shp", ".geojson", ".json", ".fgb", ".gpx", ".kml")


@runtime_checkable
class Writable(Protocol):
    """A result, or a table with a summary."""

    def _to_layer(self, *, needs_shapes: bool) -> pd.DataFrame: ...


@runtime_checkable
class WritableRaster(Protocol):
    """A result that can be a GeoTIFF."""

    def _to_geotiff(self) -> GeoTiff: ...


def write_file(
    frame: pd.DataFrame | Writable,
    path: FilePath,
    *,
    layer: str | None = None,
    overwrite: bool = False,
) -> tuple[Note, ...]:
    """Write a table, layer or result in the format of the file's extension.

    The file is made under a temporary name, read back, and only then renamed, so that a write that
    fails leaves what was there. An existing file needs ``overwrite=True``; in a GeoPackage that
    replaces only `layer`, which is named after the file unless it is given.

    A result's style for QGIS is saved too: in a GeoPackage, or as a .qml beside another file.

    Parameters
    ----------
    frame : DataFrame, GeoDataFrame or result
        What to write. An intensity is written on its window.
    path : str or path
        It ends in .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .xlsx, .gpx or .kml; for a heat
        map, in .tif.
    layer : str, optional
        The layer of a GeoPackage.
    overwrite : bool, default False
        Replace a file or layer that exists.

    Returns
    -------
    tuple of Note
        What the format could not hold as it was.
    """
    path, notes = as_path(path), Notes()
    suffix = path.suffix.lower()
    errors = translate_errors(f"{path.name} could not be written", UNTOUCHED)
    if isinstance(frame, WritableRaster) and suffix not in WRITERS:
        check_destination(path, [*RASTER_SUFFIXES, *WRITERS], overwrite=overwrite)
        with drafting(path, overwrite=overwrite) as target, errors:
            (raster := frame._to_geotiff()).write(target.draft)
            save_style(target, raster.style, {}, notes)
        return tuple(notes)
    is_styled = suffix in STYLED_SUFFIXES
    if isinstance(frame, Batched):  # its rows are made as they are written
        rows = Batches(len(frame), frame._batches)
        table = frame._head() if is_styled else pd.DataFrame()
    else:
        rows = as_batches(table := _table(frame, needs_shapes=suffix in _NEED_SHAPES))
    style = _style(frame, table) if is_styled else None
    check_destination(path, WRITERS, overwrite=overwrite)
    with drafting(path, layer, overwrite=overwrite) as target, errors:
        WRITERS[suffix](rows, target, notes)
        fields = [] if style is None else _field_names(target)
        save_style(target, style, match_fields(attribute_names(table), fields), notes)
    return tuple(notes)


def _style(result: Any, table: pd.DataFrame) -> LayerStyle | None:
    """That of the table which a result is written as. A plain frame has none."""
    find = getattr(result, "_layer_style", None)
    return find(table) if callable(find) and isinstance(table, gpd.GeoDataFrame) else None


def _field_names(target: Target) -> list[str]:
    """Those of the draft, in the formats that may change them."""
    if target.draft.suffix not in (".gpkg", ".shp"):
        return []
    layer = target.layer if target.draft.suffix == ".gpkg" else None
    with calling_gdal(Notes(quiet=True)):
        return list(pyogrio.read_info(target.draft, layer=layer)["fields"])


def _table(result: Any, *, needs_shapes: bool) -> pd.DataFrame:
    if isinstance(result, Writable):
        result = result._to_layer(needs_shapes=needs_shapes)
    elif callable(getattr(result, "to_frame", None)):
        result = result.to_frame()
    elif not isinstance(result, pd.DataFrame):
        raise InputError(f"This {type(result).__name__} is no table. Give a frame or a result.")
    return _writable(result)


def _writable(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with a named index as columns, and with only one column of shapes."""
    frame = frame.copy()
    for position, name in reversed(list(enumerate(frame.index.names))):
        if name is not None:
            frame.insert(0, free_name(name, frame), frame.index.get_level_values(position))
    frame = frame.reset_index(drop=True)
    if isinstance(frame, gpd.GeoDataFrame):
        for name in frame.select_dtypes("geometry").columns.drop(frame.geometry.name):
            frame[name] = frame[name].to_wkt(rounding_precision=-1)
    return frame
