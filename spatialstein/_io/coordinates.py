"""Finding the coordinates in a table, and making its rows into geometries."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._geometry.shapes import make_points
from .._utils.formatting import format_list
from .._utils.notes import InputError, Notes, Option
from .numbers import parse_degrees, parse_numbers
from .source import POINTS, Layer, Role, Source

_LONGITUDE = {"lon", "long", "lng", "longitude", "longitud", "longitudine", "längengrad"}
_LATITUDE = {"lat", "latitude", "latitud", "latitudine", "breitengrad"}
_X = {"x", "easting", "eastings", "east", "xcoord", "coordx"}
_Y = {"y", "northing", "northings", "north", "ycoord", "coordy"}
_FILLERS = {"decimal", "dec", "dd", "deg", "degrees", "wgs", "point", "coord", "coordinate", "m"}
_GEOMETRY = {"wkt", "geometry", "geom", "shape"}
_WKT = r"(?i)\s*(?:SRID=\d+;)?\s*(?:(?:MULTI)?(?:POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)\s*(?:[(]|[ZM]|EMPTY)"  # noqa: E501


def is_header(cells: list[str], source: Source) -> bool:
    """Whether a row names the columns that are looked for."""
    if wanted := [name for name in (source.x, source.y, *source.columns) if name]:
        return all(match_column(name, cells) for name in wanted)
    pairs = ((_LONGITUDE, _LATITUDE), (_X, _Y))
    return any(
        set(_named_like(cells, x)) - set(_named_like(cells, y)) and _named_like(cells, y)
        for x, y in pairs
    ) or any(cell.strip().casefold() in _GEOMETRY for cell in cells)


def match_column(name: Any, columns: Iterable[str]) -> str | None:
    """The column of that name or, failing that, the only one of that name in another case."""
    columns = list(columns)
    if name in columns:
        return name
    alike = [c for c in columns if str(c).strip().casefold() == str(name).strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def split_names(name: Any, columns: Iterable[str]) -> list[Any]:
    """The names in "species,year", unless a column is called just that."""
    columns, parts = list(columns), str(name).split(",")
    is_list = all(match_column(part, columns) is not None for part in parts)
    return parts if is_list and match_column(name, columns) is None else [name]


def with_geometry(
    table: pd.DataFrame, source: Source, role: Role, notes: Notes, mark: str | None = "."
) -> Layer:
    """The table with a geometry from its coordinate or WKT columns, or as it is if it has none."""
    if role.kind != "Point":
        wkt = _wkt_column(table)
        return Layer(table) if wkt is None else _from_wkt(table, wkt)
    layer = with_coordinates(table, source, notes, mark)
    if layer.xy is not None:
        located = np.isfinite(layer.xy).all(axis=1)
        layer.frame.geometry.array[located] = gpd.array.GeometryArray(
            make_points(layer.xy[located])
        )
    return replace(layer, xy=None)


def with_coordinates(
    table: pd.DataFrame, source: Source, notes: Notes, mark: str | None = "."
) -> Layer:
    """As `with_geometry` for points, which are left as numbers where they came as such."""
    wkt = None if source.x or source.y or _has_degrees(table) else _wkt_column(table)
    if wkt is not None:
        return _from_wkt(table, wkt)
    pair = coordinate_names(list(table), source)
    if pair is None:
        return Layer(table)
    x, y = pair
    in_degrees = bool(_named_like([x], _LONGITUDE) and _named_like([y], _LATITUDE))
    if in_degrees:
        xs, ys = parse_degrees(table[x], "EW"), parse_degrees(table[y], "NS")
    else:
        xs, ys = parse_numbers(table[x], mark), parse_numbers(table[y], mark)
    crs = "EPSG:4326" if in_degrees and source.crs is None else None
    if crs:
        notes.add(
            "assumed-wgs84",
            f"The columns {x!r} and {y!r} were taken as WGS 84 longitude and latitude.",
        )
    frame = attach_geometry(table, None, crs)
    frame[x], frame[y] = xs, ys
    return Layer(frame, xy=np.array([xs, ys]).T)


def attach_geometry(table: pd.DataFrame, shapes: Any, crs: Any = None) -> gpd.GeoDataFrame:
    """A copy of the table with a column of shapes, all null if `shapes` is None."""
    name = "geometry"
    while name in table:
        name += "_"
    if shapes is None:
        shapes = gpd.array.GeometryArray(np.empty(len(table), object), crs)
    return gpd.GeoDataFrame(table.assign(**{name: shapes}), geometry=name)


def _has_degrees(table: pd.DataFrame) -> bool:
    return bool(_named_like(table, _LONGITUDE) and _named_like(table, _LATITUDE))


def coordinate_names(columns: list[str], source: Source) -> tuple[str, str] | None:
    if source.x or source.y:
        x, y = (match_column(name or "", columns) for name in (source.x, source.y))
        if x is None or y is None or x == y:
            raise InputError(
                f"{Option('x', source.x)} and {Option('y', source.y)} do not name two columns. "
                f"Give both, from {format_list(columns)}."
            )
        return x, y
    pairs = [(_LONGITUDE, _LATITUDE), (_X, _Y)]
    if source.crs is not None and not source.crs.is_geographic:
        pairs.reverse()
    for x_names, y_names in pairs:
        xs, ys = _named_like(columns, x_names), _named_like(columns, y_names)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs[0], ys[0]
        if xs and ys and xs != ys:
            raise InputError(
                f"Several columns could be the coordinates: {format_list(xs + ys)}. "
                f"Choose with {POINTS.hint('coordinates')}."
            )
    return None


def _named_like(columns: Iterable[str], names: set[str]) -> list[str]:
    """The columns called just so or, failing that, with such a word in their name."""
    words = {column: _words(str(column)) - _FILLERS for column in columns}
    exact = [column for column, found in words.items() if len(found) == 1 and found <= names]
    return exact or [c for c, found in words.items() if found & names and len(found) <= 3]


def _words(name: str) -> set[str]:
    """
    >>> sorted(_words("decimalLongitude (WGS84)"))
    ['decimal', 'longitude']
    """
    name = re.sub(r"[(\[].*[)\]]", "", name)
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _wkt_column(table: pd.DataFrame) -> str | None:
    found = [
        name
        for name, cells in table.iloc[:100].items()
        if cells.astype(str).str.match(_WKT).any()
        or (table.empty and str(name).casefold() in _GEOMETRY)
    ]
    if len(found) > 1:
        found = [name for name in found if str(name).casefold() in _GEOMETRY] or found
    if len(found) > 1:
        raise InputError(f"Several columns hold geometries: {format_list(found)}. Keep only one.")
    return found[0] if found else None


def _from_wkt(table: pd.DataFrame, column: str) -> Layer:
    cells = table[column].astype(object).where(table[column].notna(), "").astype(str)
    srid, text = (part for _, part in cells.str.extract(r"(?is)^\s*(?:SRID=(\d+);)?(.*)").items())
    geometry = shapely.from_wkt(text.to_numpy(object), on_invalid="ignore")
    unreadable = shapely.is_missing(geometry) & ~text.str.upper().isin(["", "NA", "NULL", "NONE"])
    if unreadable.any():
        row = int(np.argmax(unreadable))
        raise InputError(
            f"{text.iloc[row][:60]!r} in column {column!r}, row {table.index[row]}, is not WKT. "
            "Correct it, or leave the cell empty. (A spreadsheet cuts cells at 32,767 characters.)"
        )
    codes = srid.dropna().unique()
    if len(codes) > 1:
        raise InputError(
            f"Column {column!r} mixes the SRIDs {format_list(codes)}. Reproject to one."
        )
    table = table.copy()
    table[column] = gpd.array.from_shapely(geometry, crs=f"EPSG:{codes[0]}" if len(codes) else None)
    return Layer(gpd.GeoDataFrame(table, geometry=column), from_text=not len(codes))
