"""One way in for every format, also in a zip: whole, or in chunks of little but coordinates."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

from .._utils.formatting import format_list
from .._utils.notes import FileError, Notes, first_line
from .delimited import delimited_part, read_delimited
from .parquet import PARQUET_SUFFIXES, is_parquet, parquet_parts, read_parquet
from .shapefile import SHAPEFILE_PARTS, find_parts, open_shapefile
from .source import POINTS, Layer, Part, Role, Source, check_unpacked
from .tables import read_spreadsheet
from .vector import read_vector, vector_part

SMALL_FILE = 10_000_000  # bytes: such a file is read whole
_DELIMITED = (".csv", ".tsv", ".txt")
_SPREADSHEETS = (".xlsx", ".xlsm")
_KNOWN = (
    *(".shp", ".gpkg", ".fgb", ".geojson", ".json"),
    *PARQUET_SUFFIXES,
    *_DELIMITED,
    *_SPREADSHEETS,
)
MAX_UNPACKED_BYTES = 20 * 10**9
_SHAPE_KINDS = {1: "Point", 8: "Point", 3: "LineString", 5: "Polygon"}  # Z adds 10, and M 20


def read_layer(source: Source, role: Role, notes: Notes) -> Layer:
    """Read by the file's extension. An unknown one is left to GDAL."""
    with _opened(source, role, notes) as ready:
        return _read_whole(ready, role, notes)


@contextmanager
def open_parts(source: Source, notes: Notes, size: int) -> Iterator[list[Part] | Layer]:
    """A file of points, to be read `size` rows at a time; or whole, where that is as good."""
    with _opened(source, POINTS, notes) as ready:
        path, suffix = ready.path, ready.path.suffix.lower()
        parts: list[Part] | None
        if is_parquet(path):
            parts = parquet_parts(ready, notes, size)
        elif suffix in _SPREADSHEETS or (path.is_file() and path.stat().st_size < SMALL_FILE):
            parts = None
        else:
            parts = [(delimited_part if suffix in _DELIMITED else vector_part)(ready, notes, size)]
        yield parts or _read_whole(ready, POINTS, notes)


def _read_whole(source: Source, role: Role, notes: Notes) -> Layer:
    suffix = source.path.suffix.lower()
    if is_parquet(source.path):
        return read_parquet(source, role, notes)
    if suffix in _DELIMITED:
        return read_delimited(source, role, notes)
    return (read_spreadsheet if suffix in _SPREADSHEETS else read_vector)(source, role, notes)


@contextmanager
def _opened(source: Source, role: Role, notes: Notes) -> Iterator[Source]:
    """The source as it can be read: out of its zip and, if it is a shapefile, repaired."""
    path = source.path
    try:
        if not path.exists():
            raise FileError(f"The {role.name} file {str(path)!r} does not exist. Check its path.")
        with ExitStack() as stack:
            if path.suffix.lower() == ".zip":
                source = stack.enter_context(open_archive(source, role, _KNOWN))
            suffix = source.path.suffix.lower()
            if suffix in SHAPEFILE_PARTS and (
                suffix != ".dbf" or ".shp" in find_parts(source.path)
            ):
                source = stack.enter_context(open_shapefile(source, role, notes))
            yield source
    except OSError as error:
        if error.errno is None and error.filename is None:  # as a cluster's lost connection
            raise
        raise FileError(
            f"The {role.name} file {str(path)[:200]!r} cannot be opened "
            f"({error.strerror or first_line(error)}). Check its path and permissions."
        ) from None


@contextmanager
def open_archive(source: Source, role: Role, suffixes: Collection[str]) -> Iterator[Source]:
    """The layer's files in a temporary folder. `suffixes` are those that can be read."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(source.path) as archive:
                member = _choose(archive, source, role, suffixes)
                _extract(archive, member, Path(folder), source)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise FileError(
                f"{source.path.name} cannot be unpacked ({first_line(error)}). "
                "Unpack it yourself, or fetch it again."
            ) from None
        layer = None if _is_called(member, source.layer) else source.layer
        yield replace(source, path=Path(folder, member.stem + member.suffix.lower()), layer=layer)


def _members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist()}
    return {p: info for p, info in paths.items() if not (info.is_dir() or p.name.startswith("."))}


def _is_called(member: PurePosixPath, name: str | None) -> bool:
    return name in (member.stem, member.name, str(member), str(member.with_suffix("")))


def _choose(
    archive: zipfile.ZipFile, source: Source, role: Role, suffixes: Collection[str]
) -> PurePosixPath:
    members = _members(archive)
    layers = [path for path in members if path.suffix.lower() in suffixes]
    if not layers:
        raise FileError(
            f"{source.path.name} holds no .shp or other layer, only "
            f"{format_list(map(str, members))}."
        )
    shapefiles = [path for path in layers if path.suffix.lower() == ".shp"]
    if len(layers) == 1:
        chosen = layers
    elif source.layer is not None:
        chosen = [path for path in layers if _is_called(path, source.layer)]
    else:
        chosen = [path for path in shapefiles if _shape_kind(archive, members[path]) == role.kind]
        others = [path for path in layers if path.suffix.lower() not in (".shp", ".txt")]
        chosen = chosen or others or shapefiles
    if len(chosen) != 1:
        raise FileError(
            f"{source.path.name} holds the layers {format_list(map(str, layers))}. "
            f"Choose the {role.name} with {role.hint('layer')}."
        )
    return chosen[0]


def _shape_kind(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> str | None:
    with archive.open(info) as file:
        return _SHAPE_KINDS.get(int.from_bytes(file.read(36)[32:], "little") % 10)


def _extract(archive: zipfile.ZipFile, member: PurePosixPath, folder: Path, source: Source) -> None:
    suffixes = SHAPEFILE_PARTS if member.suffix.lower() == ".shp" else (member.suffix.lower(),)
    wanted = {f"{member.with_suffix('')}{suffix}".lower() for suffix in suffixes}
    files = {p.suffix.lower(): i for p, i in _members(archive).items() if str(p).lower() in wanted}
    check_unpacked(
        files.values(), source, MAX_UNPACKED_BYTES, "Unpack it yourself, and give the file inside."
    )
    for suffix, info in files.items():
        with archive.open(info) as packed, (folder / (member.stem + suffix)).open("wb") as file:
            shutil.copyfileobj(packed, file)
