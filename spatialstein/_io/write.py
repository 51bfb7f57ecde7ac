"""Writing a table in each format, so that it reads back the same: whole, or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from .._utils.formatting import format_list
from .._utils.notes import FileError, InputError, Note, Notes, Option, first_line
from .shapefile import SIDECARS, find_parts, keep_small_numbers
from .source import FilePath
from .vector import translate_errors

_UNTOUCHED = "Nothing was changed."
RASTER_SUFFIXES = (".tif", ".tiff")
_NEED_SHAPES = (".shp", ".geojson", ".json", ".fgb")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_SPREADSHEET_ROWS = 1_048_575


@runtime_checkable
class Writable(Protocol):
    """A result, or a table with a summary."""

    def _to_layer(self, *, needs_shapes: bool) -> pd.DataFrame: ...


@runtime_checkable
class Raster(Protocol):
    """A result that can be a GeoTIFF."""

    def _write_raster(self, draft: Path, notes: Notes) -> None:
        """Write the draft, read it back, and raise unless it is whole."""


def write_file(
    frame: pd.DataFrame | Writable,
    path: FilePath,
    *,
    layer: str | None = None,
    overwrite: bool = False,
) -> tuple[Note, ...]:
    """Write a table, layer or result in the format of the file's extension.

    The file is made under a temporary name and then renamed, so that a write that fails leaves what
    was there. An existing file needs ``overwrite=True``; in a GeoPackage that replaces only
    `layer`, which is named after the file unless it is given.

    Parameters
    ----------
    frame : DataFrame, GeoDataFrame or result
        What to write. An intensity is written on its window.
    path : str or path
        It ends in .gpkg, .shp, .geojson, .fgb, .parquet, .csv or .xlsx.
    layer : str, optional
        The layer of a GeoPackage.
    overwrite : bool, default False
        Replace a file or layer that exists.

    Returns
    -------
    tuple of Note
        What the format could not hold as it was.
    """
    path, notes = Path(path).expanduser(), Notes()
    suffix = path.suffix.lower()
    if isinstance(frame, Raster) and suffix not in WRITERS:
        check_destination(path, [*RASTER_SUFFIXES, *WRITERS], overwrite=overwrite)
        failure = f"{path.name} could not be written"
        with atomic_write(path) as draft, translate_errors(failure, notes, _UNTOUCHED):
            frame._write_raster(draft, notes)
        return tuple(notes)
    if isinstance(frame, Writable):
        frame = frame._to_layer(needs_shapes=suffix in _NEED_SHAPES)
    elif callable(getattr(frame, "to_frame", None)):
        frame = frame.to_frame()
    elif not isinstance(frame, pd.DataFrame):
        raise InputError(f"This {type(frame).__name__} is no table. Give a frame or a result.")
    check_destination(path, WRITERS, overwrite=overwrite)
    with (
        atomic_write(path) as draft,
        translate_errors(f"{path.name} could not be written", notes, _UNTOUCHED),
    ):
        if suffix == ".gpkg" and path.exists():
            shutil.copyfile(path, draft)
        WRITERS[suffix](_writable(frame), draft, layer or path.stem, notes)
    return tuple(notes)


def check_destination(path: Path, suffixes: Collection[str], *, overwrite: bool) -> None:
    """Refuse a path that writing would fail on, before any work is spent."""
    if path.suffix.lower() not in suffixes:
        raise FileError(
            f"The format of {path.name!r} is unknown. End it in {format_list(suffixes)}."
        )
    if path.is_dir():
        raise FileError(f"{str(path)!r} is a folder. Give the name of a file.")
    if not overwrite and (existing := _existing_files(path)):
        kept = " Its other layers will be kept." if path.suffix.lower() == ".gpkg" else ""
        raise FileError(
            f"{str(existing[0])!r} exists already. Choose another name, or allow it with "
            f"{Option('overwrite', True)}.{kept}"
        )
    # SQLite keeps recent changes beside the file, and would apply them to ours.
    if any(Path(f"{path.resolve()}-{log}").exists() for log in ("wal", "journal")):
        raise FileError(f"{path.name} is open in another program. Close it there, and try again.")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A path to write to. What is written beside it takes the place of `path` on success."""
    try:
        suffix, path = path.suffix.lower(), path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".spatialstein-") as folder:
            new, old = Path(folder, "new"), Path(folder, "old")
            new.mkdir()
            draft = new / (path.stem + suffix)
            yield draft
            moves = {f: path if f == draft else path.with_name(f.name) for f in new.iterdir()}
            _commit(moves, _existing_files(path), old)
    except OSError as error:
        cause = error.strerror or first_line(error)
        raise FileError(f"{str(path)!r} could not be written ({cause}). {_UNTOUCHED}") from error


def _existing_files(path: Path) -> list[Path]:
    if path.suffix.lower() == ".shp" and path.parent.is_dir():
        return [file for file in find_parts(path, SIDECARS).values() if file.stem == path.stem]
    return [path] if path.exists() else []


def _commit(moves: dict[Path, Path], existing: list[Path], shelter: Path) -> None:
    for draft, target in moves.items():
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
    if len(moves) == 1:
        draft.replace(target)
        return
    # Several files cannot be renamed in one step, so the old ones are kept until all are in.
    shelter.mkdir()
    try:
        for file in existing:
            file.replace(shelter / file.name)
        for draft, target in moves.items():
            draft.replace(target)
    except BaseException:
        for draft, target in moves.items():
            if not draft.exists():
                target.unlink()
        for file in shelter.iterdir():
            file.replace(existing[0].with_name(file.name))
        raise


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


def free_name(name: str, taken: Any) -> str:
    """`name` if no column has it in any letter case; else a numbered one of 10 letters at most.

    >>> free_name("intensity", ["INTENSITY", "intensit_1"])
    'intensit_2'
    """
    used = {str(column).casefold() for column in taken}
    candidate, number = name, 0
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name[: 9 - len(str(number))].rstrip('_')}_{number}"
    return candidate


def _geopackage(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    frame = _with_names(frame, str, notes)
    # GDAL would take a column called "fid" for the row number, which must be unique.
    options = {"FID": free_name("fid", frame), "GEOMETRY_NAME": free_name("geom", _fields(frame))}
    pyogrio.write_dataframe(frame, path, layer=layer, driver="GPKG", layer_options=options)


def _shapefile(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    frame = _with_names(_spatial(frame, path), _shortened, notes)
    pyogrio.write_dataframe(frame, path, driver="ESRI Shapefile", encoding="UTF-8")
    keep_small_numbers(path.with_suffix(".dbf"), frame[_fields(frame)])


def _geojson(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    frame = _spatial(frame, path)
    if frame.crs is None:
        notes.warn(
            "geojson-without-crs",
            f"{path.name} has no CRS, but readers take GeoJSON for WGS 84. Prefer .gpkg.",
        )
    elif (code := frame.crs.to_epsg()) is None:
        notes.add(
            "geojson-reprojected",
            f"{path.name} is in WGS 84, because GeoJSON cannot name the layer's own CRS.",
        )
        frame = frame.to_crs(4326)
        if np.isinf(frame.total_bounds).any():
            raise FileError(f"Some shapes could not be put in WGS 84 for {path.name}. Write .gpkg.")
    else:
        frame = frame.set_crs(code, allow_override=True)
    options = {"SIGNIFICANT_FIGURES": "17"}
    pyogrio.write_dataframe(frame, path, layer=layer, driver="GeoJSON", layer_options=options)


def _flatgeobuf(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    options = {"SPATIAL_INDEX": "NO"}  # the index would reorder the rows, and refuse null shapes
    pyogrio.write_dataframe(
        _spatial(frame, path), path, layer=layer, driver="FlatGeobuf", layer_options=options
    )


def _parquet(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    frame.to_parquet(path, index=False)


def _csv(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    table = _flattened(frame, path, notes)
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    for name in text:
        table[name] = table[name].astype(object).map(_inert)
    words = [*map(str, table), *(str(value) for name in text for value in table[name].unique())]
    # Without the byte-order mark, Excel garbles all but ASCII.
    encoding = "utf-8" if all(map(str.isascii, words)) else "utf-8-sig"
    table.rename(columns=_inert).to_csv(path, index=False, encoding=encoding)


def _xlsx(frame: pd.DataFrame, path: Path, layer: str, notes: Notes) -> None:
    if len(frame) > _SPREADSHEET_ROWS:
        raise FileError(f"{len(frame):,} rows are more than a sheet holds. Write .csv or .gpkg.")
    table = _flattened(frame, path, notes)
    for name in table.select_dtypes("datetimetz"):
        table[name] = table[name].map(pd.Timestamp.isoformat, na_action="ignore")
    with pd.ExcelWriter(path, engine="openpyxl") as workbook:
        table.to_excel(workbook, index=False)
        for row in workbook.book.active.iter_rows():
            for cell in row:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # never a formula


WRITERS: dict[str, Callable[[pd.DataFrame, Path, str, Notes], None]] = {
    ".gpkg": _geopackage,
    ".shp": _shapefile,
    ".geojson": _geojson,
    ".json": _geojson,
    ".fgb": _flatgeobuf,
    ".parquet": _parquet,
    ".geoparquet": _parquet,
    ".csv": _csv,
    ".xlsx": _xlsx,
}


def _fields(frame: pd.DataFrame) -> list[str]:
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame if name != shapes]


def _spatial(frame: pd.DataFrame, path: Path) -> gpd.GeoDataFrame:
    if not isinstance(frame, gpd.GeoDataFrame):
        raise FileError(f"{path.name} needs shapes, and this table has none. Write .csv or .gpkg.")
    return frame


def _shortened(name: str) -> str:
    return str(name).encode()[:10].decode(errors="ignore")


def _with_names(frame: pd.DataFrame, fit: Callable[[str], str], notes: Notes) -> pd.DataFrame:
    """Rename the columns whose names the format cannot hold, or cannot tell apart."""
    names: dict[str, str] = {}
    for name in sorted(_fields(frame), key=lambda name: fit(name) != name):
        names[name] = _free_within(fit, name, names.values())
    if changed := {old: new for old, new in names.items() if old != new}:
        pairs = ", ".join(f"{old!r} as {new!r}" for old, new in changed.items())
        notes.repaired("columns-renamed", f"To suit the format, columns were renamed: {pairs}.")
    return frame.rename(columns=changed)


def _free_within(fit: Callable[[str], str], name: str, taken: Any) -> str:
    candidate = free_name(fit(name), taken)
    # Letters of several bytes can push the number past the format's limit.
    return candidate if fit(candidate) == candidate else free_name("field", taken)


def _flattened(frame: pd.DataFrame, path: Path, notes: Notes) -> pd.DataFrame:
    """A plain table: points become two columns, and other shapes are left out."""
    table = pd.DataFrame(frame[_fields(frame)])
    if not isinstance(frame, gpd.GeoDataFrame):
        return table
    shapes = frame.geometry.to_numpy()
    if (shapely.get_type_id(shapes) > shapely.GeometryType.POINT).any():
        notes.add(
            "shapes-not-written",
            f"{path.name} holds the table alone. To keep the shapes too, write .gpkg.",
        )
        return table
    is_wgs84 = frame.crs is not None and frame.crs.equals("EPSG:4326", ignore_axis_order=True)
    x, y, _, _ = shapely.bounds(shapes).T
    for name, values in zip(("lon", "lat") if is_wgs84 else ("x", "y"), (x, y), strict=True):
        if name not in table or not table[name].equals(pd.Series(values, table.index)):
            table[free_name(name, table)] = values
    if frame.crs is not None and not is_wgs84:
        code = ":".join(frame.crs.to_authority() or [frame.crs.name])
        notes.left_out(
            "crs-not-written",
            f"{path.name} cannot record that x and y are in {code}: keep a note of it.",
        )
    return table


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_START) else value
