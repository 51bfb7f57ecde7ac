"""One layer of a GeoPackage replaced, and all else in it kept. It needs only SQLite."""

import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .._utils.notes import FileError
from .atomic import not_whole

_BARRED_START = r"(?i)[^\w ]|gpkg|sqlite_|rtree_"
# SQL takes no names as parameters. The fourth byte of a shape has a flag for being empty.
_ALL_INDEXED = """SELECT (SELECT count(*) FROM {}) >= (
    SELECT count(*) FROM {} WHERE substr(hex(substr({}, 4, 1)), 1, 1) IN ('0', '2'))"""


def layer_name(path: Path, layer: str | None) -> str:
    """The one that was asked for, or the file's name with a start that the format allows."""
    if layer is None:
        return f"layer {path.stem}" if re.match(_BARRED_START, path.stem) else path.stem
    if not layer or re.match(_BARRED_START, layer):
        raise FileError(
            f"A GeoPackage cannot have a layer called {layer!r}. Start its name with a letter or a "
            "digit, and not with 'gpkg'."
        )
    return layer


@contextmanager
def keeping_other_layers(path: Path, draft: Path, layer: str) -> Iterator[list[str]]:
    """Start the draft as a copy of the file, and check at the end that no layer of it was lost."""
    before: dict[str, str] = {}
    if path.exists() and path.stat().st_size:
        shutil.copyfile(path, draft)
        try:
            before = _sound_contents(draft)
        except sqlite3.Error as error:
            raise FileError(
                f"{path.name} cannot be opened as a GeoPackage ({error}), so what else it holds "
                "would be lost. Choose another name, or delete it."
            ) from None
    for name, kind in before.items():
        is_same = name == layer and kind in ("features", "attributes")
        if name.lower() == layer.lower() and not is_same:
            raise FileError(
                f"{path.name} has a layer {name!r} of {kind}, and cannot have {layer!r} beside it. "
                "Give the layer another name or, to replace features, the very same one."
            )
    yield list(before)
    try:
        whole = {*before, layer} <= _sound_contents(draft).keys() and _is_indexed(draft, layer)
    except sqlite3.Error:
        whole = False
    if not whole or any(file != draft for file in draft.parent.iterdir()):
        raise not_whole(path)


def _sound_contents(path: Path) -> dict[str, str]:
    with closing(sqlite3.connect(path)) as database:
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it is damaged")
        return dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))


def _is_indexed(path: Path, layer: str) -> bool:
    """GDAL builds the spatial index last, and keeps quiet if that fails."""
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        for (column,) in database.execute(query, [layer]).fetchall():
            names = map(_quoted, (f"rtree_{layer}_{column}_rowid", layer, column))
            return bool(database.execute(_ALL_INDEXED.format(*names)).fetchone()[0])
    return True


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
