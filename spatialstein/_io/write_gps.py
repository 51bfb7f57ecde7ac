"""GPX for a GPS unit, and KML for Google Earth: in WGS 84, and with a short name for each row."""

import re
from xml.parsers import expat

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from .._tables.layer import attribute_names
from .._tables.names import free_name
from .._utils.formatting import pluralize
from .._utils.notes import FileError, Notes
from .batches import Batches, arrow_stream
from .draft import Target
from .gdal import calling_gdal
from .text import read_blocks
from .write_shapes import in_wgs84, with_shapes
from .write_tables import NOT_IN_XML

_MOST_ROWS = 100_000
_LONGEST_WAYPOINT = 14  # letters: many units cut a name there, and then take like names for one
# An older pyogrio fills fields by their place, so GPX's own must come first.
_BEFORE_THE_NAME = "ele", "time", "magvar", "geoidheight"
# KML's own fields, which GDAL would take a column for.
_OF_KML = (
    "name description timestamp begin end altitudeMode tessellate extrude visibility drawOrder "
    "icon snippet geometry"
)


def write_gpx(rows: Batches, target: Target, notes: Notes) -> None:
    frame = _on_the_globe(rows, target, notes)
    places = frame.geometry.representative_point()
    if (frame.geom_type != "Point").any():
        notes.left_out(
            "shapes-not-written",
            f"{target.path.name} has a waypoint on each shape. For the shapes, write .kml.",
        )
    table = frame[attribute_names(frame)]
    facts = [
        "; ".join(f"{name}: {_as_text(cell)}" for name, cell in row.items() if pd.notna(cell))
        for row in table.to_dict("records")
    ] or [""] * len(frame)
    lon, lat = shapely.get_coordinates(places).T
    places = gpd.points_from_xy((lon + 180) % 360 - 180, lat, crs=frame.crs)
    names = _names(table, _LONGEST_WAYPOINT)
    # A unit shows the comment, and most programs the description.
    columns = {**dict.fromkeys(_BEFORE_THE_NAME), "name": names, "cmt": facts, "desc": facts}
    waypoints = gpd.GeoDataFrame(columns, geometry=places)
    with calling_gdal(notes):
        pyogrio.write_dataframe(waypoints, target.draft, driver="GPX")
    _check(waypoints, "name", target)


def write_kml(rows: Batches, target: Target, notes: Notes) -> None:
    frame = _on_the_globe(rows, target, notes)
    table = frame[attribute_names(frame)]
    columns = {"Name": _names(table, None)}
    for name, cells in table.items():
        if not (name.lower() == "name" and cells.tolist() == columns["Name"]):
            plain = re.sub(r"""[<>&"']""", "_", name)  # which GDAL does not escape there
            columns[free_name(plain, [*_OF_KML.split(), *columns])] = cells
    marks = gpd.GeoDataFrame(columns, geometry=frame.geometry.array)
    shapes = {"geometry_name": "geometry", "geometry_type": "Unknown"}
    with calling_gdal(notes):
        # Otherwise an older pyogrio shifts the fields and, if it is told the CRS, swaps the axes.
        stream = arrow_stream(marks, iter(()))
        pyogrio.raw.write_arrow(stream, target.draft, layer=target.layer, driver="KML", **shapes)
    _check(marks, "Name", target)


def _on_the_globe(rows: Batches, target: Target, notes: Notes) -> gpd.GeoDataFrame:
    """The rows that have a shape, in WGS 84, with numbers and text that XML can hold."""
    name = target.path.name
    if rows.n_rows > _MOST_ROWS:
        raise FileError(f"{name} can have {_MOST_ROWS:,} rows, and not {rows.n_rows:,}. Use .gpkg.")
    frame = with_shapes(pd.concat(rows, ignore_index=True), target)
    if frame.crs is None or frame.crs.geodetic_crs is None:
        raise FileError(
            f"{name} needs longitudes and latitudes, and these shapes have no CRS on the globe. "
            "Give the input its CRS, or write .gpkg."
        )
    if (blank := frame.geometry.array.isna() | frame.geometry.is_empty).any():
        left_out = f"{name} lacks {pluralize(blank.sum(), 'row')} with no shape."
        notes.left_out("rows-not-written", left_out)
    if blank.all():
        raise FileError(f"There is no shape to put in {name}. Write .gpkg.")
    frame = in_wgs84(frame[~blank].reset_index(drop=True), name, notes)
    for column in attribute_names(frame):
        if frame[column].dtype.kind not in "iuf":
            frame[column] = frame[column].astype(object).map(_as_text, na_action="ignore")
    return frame.rename(columns={column: _as_text(column) for column in attribute_names(frame)})


def _as_text(cell: object) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else NOT_IN_XML.sub(" ", str(cell))


def _names(table: pd.DataFrame, longest: int | None) -> list[str]:
    """A site's number, after an S if it is spare; else a row's name, its id or its number."""
    first, second, *_ = *(re.sub(r"_\d+$", "", name) for name in table), "", ""
    columns = [cells for _, cells in table.items()]
    named = [cells for cells in columns if cells.name.lower() == "name" and first != "site"]
    for cells in *named, *columns[:1], pd.Series(np.arange(len(table)) + 1):
        if cells.dtype.kind == "f" or cells.isna().any():
            continue
        names = pd.Series([" ".join(str(cell).split()) for cell in cells], dtype=object)
        if cells.dtype.kind in "iu":  # a unit sorts them as text
            names = names.str.zfill(names.str.len().max())
            if (first, second) == ("site", "spare") and columns[1].dtype.kind in "iu":
                names = names.mask(columns[1] > 0, "S" + names)
        if names.str.upper().is_unique and names.str.len().between(1, longest or np.inf).all():
            break
    return names.tolist()


def _check(frame: gpd.GeoDataFrame, names: str, target: Target) -> None:
    """That the draft has these names at these places. `names` is their column."""
    with calling_gdal(Notes(quiet=True)):
        written = pyogrio.read_dataframe(target.draft, layer=0)
    target.check(written[names].tolist() == frame[names].tolist())
    target.check(np.allclose(written.bounds.maxy, frame.bounds.maxy))
    parser = expat.ParserCreate()  # GDAL would read a file that lacks its end, and a unit not
    try:
        for block in read_blocks(target.draft):
            parser.Parse(block)
        parser.Parse(b"", True)
    except expat.ExpatError:
        target.check(False)
