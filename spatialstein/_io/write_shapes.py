"""The formats that GDAL writes. It can fail without a word, so each draft is read back."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS, Transformer

from .._tables.layer import attribute_names
from .._tables.names import free_name
from .._utils.notes import FileError, Notes
from .batches import Batches, arrow_stream
from .datums import UnguessedCRS, exact_code, guesses_datum
from .draft import Target
from .gdal import calling_gdal
from .shapefile import is_whole, keep_small_numbers

_LONGEST_DBF_INTEGER = 10**17  # beyond it, readers take the field for floats


def write_geopackage(rows: Batches, target: Target, notes: Notes) -> None:
    rows = rows.map(lambda frame: _with_names(frame, str, notes))
    _write(rows, target, notes, "GPKG")


def write_shapefile(rows: Batches, target: Target, notes: Notes) -> None:
    # The first batch settles each field's type, so it must know of what comes later.
    long = {name for frame in rows for name in _find_long_integers(with_shapes(frame, target))}
    rows = rows.map(lambda frame: _with_names(_with_text(frame, long), _shortened, notes))
    _write(rows, target, notes, "ESRI Shapefile", encoding="UTF-8")
    target.check(is_whole(target.draft, rows.n_rows))
    first = 0
    for frame in rows:
        keep_small_numbers(target.draft.with_suffix(".dbf"), frame[attribute_names(frame)], first)
        first += len(frame)
    if frame.crs is not None and frame.crs.is_bound:
        notes.left_out(
            "datum-not-written",
            f"{target.path.name} cannot record the shift of its datum to WGS 84, so it can be "
            "drawn hundreds of metres off. Prefer .gpkg.",
        )


def _find_long_integers(frame: pd.DataFrame) -> list[str]:
    """The columns that a shapefile must hold as text."""
    columns = frame.select_dtypes("integer").items()
    return [n for n, c in columns if (c.astype("Float64").abs() >= _LONGEST_DBF_INTEGER).any()]


def _with_text(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for name in names:
        frame[name] = pd.Series([None if pd.isna(n) else str(n) for n in frame[name]], dtype=object)
    return frame


def write_geojson(rows: Batches, target: Target, notes: Notes) -> None:
    rows = rows.map(
        lambda frame: _with_named_crs(with_shapes(frame, target), target.path.name, notes)
    )
    _write(rows, target, notes, "GeoJSON", layer_options={"SIGNIFICANT_FIGURES": "17"})
    with target.draft.open("rb") as file:
        file.seek(-8, 2)
        target.check(b"".join(file.read().split()).endswith(b"]}") and file.tell() > 8)


def _with_named_crs(frame: gpd.GeoDataFrame, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """GeoJSON can name a CRS only by its EPSG code."""
    if frame.crs is None or frame.crs.geodetic_crs is None:
        notes.warn(
            "geojson-without-crs",
            f"{name} has no CRS, but readers take GeoJSON for WGS 84. Prefer .gpkg.",
        )
        return frame.set_crs(None, allow_override=True)
    code = exact_code(frame.crs)
    if code is not None:
        return frame.set_crs(code, allow_override=True)
    notes.add(
        "geojson-reprojected",
        f"{name} is in WGS 84, because GeoJSON cannot name the layer's own CRS.",
    )
    return in_wgs84(frame, name, notes)


def write_flatgeobuf(rows: Batches, target: Target, notes: Notes) -> None:
    def without_empty(frame: pd.DataFrame) -> pd.DataFrame:
        frame = with_shapes(frame, target).copy()
        frame.geometry.array[frame.geometry.is_empty.to_numpy()] = None  # GDAL would drop the row
        return frame

    options = {"SPATIAL_INDEX": "NO"}  # the index would reorder the rows, and refuse null shapes
    _write(rows.map(without_empty), target, notes, "FlatGeobuf", layer_options=options)


def _write(rows: Batches, target: Target, notes: Notes, driver: str, **options: Any) -> None:
    """Write the draft with one of GDAL's drivers, and read it back."""
    n_placed: list[int] = []

    def counted(frame: pd.DataFrame) -> pd.DataFrame:
        if not isinstance(frame, gpd.GeoDataFrame):
            return frame
        with np.errstate(invalid="ignore"):
            n_placed.append(np.isfinite(shapely.bounds(frame.geometry.array)).all(axis=1).sum())
        crs = None if frame.crs is None else UnguessedCRS(frame.crs)
        return frame.set_crs(crs, allow_override=True)

    frames = iter(rows.map(counted))
    first = next(frames)
    options |= {"driver": driver} | ({} if driver == "ESRI Shapefile" else {"layer": target.layer})
    if driver == "GPKG":  # which would take a column called "fid" for the row number
        names = {
            "FID": free_name("fid", first),
            "GEOMETRY_NAME": free_name("geom", attribute_names(first)),
        }
        options["layer_options"] = names
    with calling_gdal(notes):
        if len(first) == rows.n_rows:
            pyogrio.write_dataframe(first, target.draft, **options)
        else:
            _stream(first, frames, target, options)
    if not rows.n_rows and driver == "FlatGeobuf":  # GDAL before 3.9 cannot open it
        content = target.draft.read_bytes()
        target.check(len(content) == 12 + int.from_bytes(content[8:12], "little"))
        return
    has_crs = isinstance(first, gpd.GeoDataFrame) and first.crs is not None
    with calling_gdal(Notes(quiet=True)):
        target.check(_reads_back(target, rows.n_rows, sum(n_placed), has_crs=has_crs))


def _stream(
    first: gpd.GeoDataFrame, rest: Iterator[pd.DataFrame], target: Target, options: dict[str, Any]
) -> None:
    """Batch after batch, in one call of GDAL."""
    kinds, code = first.geom_type.dropna().unique(), first.crs and exact_code(first.crs)
    if len(kinds) > 1 and options["driver"] != "GeoJSON":  # as pyogrio does with a whole layer
        first, rest, kinds = _in_parts(first), map(_in_parts, rest), ["MultiPolygon"]
    pyogrio.raw.write_arrow(
        arrow_stream(first, rest),
        target.draft,
        geometry_name=first.geometry.name,
        geometry_type=kinds[0] + " Z" * bool(first.has_z.any()) if len(kinds) == 1 else "Unknown",
        crs=first.crs and (f"EPSG:{code}" if code else first.crs.to_wkt("WKT1_GDAL")),
        **options,
    )


def _in_parts(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With every polygon as a MultiPolygon."""
    shapes = frame.geometry.array.copy()
    single = shapes.geom_type == "Polygon"
    shapes[single] = shapely.multipolygons(np.asarray(shapes[single])[:, None])
    return frame.set_geometry(shapes)


def _reads_back(target: Target, n_rows: int, n_placed: int, *, has_crs: bool) -> bool:
    """Whether the draft has all the rows, all the shapes, and its CRS."""
    layer = target.layer if target.draft.suffix == ".gpkg" else None
    stream = pyogrio.raw.open_arrow(target.draft, layer=layer, return_fids=True, use_pyarrow=True)
    try:
        with stream as (meta, reader):
            for records in reader:
                n_rows -= records.num_rows
                if n_placed > 0:
                    shapes = records.column(meta["geometry_name"] or "wkb_geometry")
                    n_placed -= len(shapes) - shapes.null_count
    except (RuntimeError, ValueError, OSError):
        return False
    return n_rows == 0 and n_placed <= 0 and not (has_crs and meta["crs"] is None)


def in_wgs84(frame: gpd.GeoDataFrame, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """For the file of that `name`."""
    wgs84, (x, y, _, _) = CRS(4326), frame.total_bounds
    by = Transformer.from_crs(frame.crs, wgs84, always_xy=True)
    if guesses_datum(by, frame.crs, wgs84, x, y):
        notes.warn(
            "guessed-datum",
            f"The way from the layer's datum to WGS 84 is unknown, so {name} can be hundreds of "
            "metres off. Prefer .gpkg.",
        )
    frame = frame.to_crs(wgs84)
    if np.isinf(frame.total_bounds).any():
        raise FileError(f"Some shapes could not be put in WGS 84 for {name}. Write .gpkg.")
    return frame


def with_shapes(frame: pd.DataFrame, target: Target) -> gpd.GeoDataFrame:
    if not isinstance(frame, gpd.GeoDataFrame):
        raise FileError(
            f"{target.path.name} needs shapes, and this table has none. Write .csv or .gpkg."
        )
    return frame


def _shortened(name: str) -> str:
    return str(name).encode()[:10].decode(errors="ignore")


def _with_names(frame: pd.DataFrame, fit: Callable[[str], str], notes: Notes) -> pd.DataFrame:
    """Rename the columns whose names the format cannot hold, or cannot tell apart."""
    names: dict[str, str] = {}
    for name in sorted(attribute_names(frame), key=lambda name: fit(name) != name):
        names[name] = _free_within(fit, name, names.values())
    if changed := {old: new for old, new in names.items() if old != new}:
        pairs = ", ".join(f"{old!r} as {new!r}" for old, new in changed.items())
        notes.repaired("columns-renamed", f"To suit the format, columns were renamed: {pairs}.")
    return frame.rename(columns=changed)


def _free_within(fit: Callable[[str], str], name: str, taken: Any) -> str:
    candidate = free_name(fit(name), taken)
    # Letters of several bytes can push the number past the format's limit.
    return candidate if fit(candidate) == candidate else free_name("field", taken)
