"""One layer of a GeoPackage replaced, and all else in it kept. It needs only SQLite."""

import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from .._utils.notes import FileError
from .atomic import not_whole

# SQL takes no names as parameters. The fourth byte of a shape has a flag for being empty.
_ALL_INDEXED = """SELECT (SELECT count(*) FROM {}) >= (
    SELECT count(*) FROM {} WHERE substr(hex(substr({}, 4, 1)), 1, 1) IN ('0', '2'))"""
STYLES = "layer_styles"
"""The table in which QGIS keeps the styles of the layers."""
_BARRED_START = rf"(?i)[^\w ]|gpkg|sqlite_|rtree_|{STYLES}$"
_OURS = "spatialstein"
_MAKE_STYLES = """
    CREATE TABLE layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
        f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
        styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
        owner TEXT(30), ui TEXT(30),
        update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
    );
    INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_ADD_STYLE = """
    INSERT INTO layer_styles (
        f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML,
        styleSLD, useAsDefault, description, owner
    )
    SELECT '', '', table_name, column_name, :ours, :qml, '', 1, '', :ours
    FROM gpkg_geometry_columns WHERE table_name = :layer
"""


def layer_name(path: Path, layer: str | None) -> str:
    """The one that was asked for, or the file's name with a start that the format allows."""
    if layer is None:
        return f"layer {path.stem}" if re.match(_BARRED_START, path.stem) else path.stem
    if not layer or re.match(_BARRED_START, layer):
        raise FileError(
            f"A GeoPackage cannot have a layer called {layer!r}. Start its name with a letter or a "
            "digit, and not with 'gpkg' or 'layer_styles'."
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
    before.pop(STYLES, None)
    yield list(before)
    try:
        whole = {*before, layer} <= _sound_contents(draft).keys() and _is_indexed(draft, layer)
    except sqlite3.Error:
        whole = False
    if not whole or any(file != draft for file in draft.parent.iterdir()):
        raise not_whole(path)


def store_style(path: Path, layer: str, qml: str | None) -> None:
    """Make it the layer's default, in place of our earlier one. The user's own styles stay."""
    given = {"layer": layer, "qml": qml, "ours": _OURS}
    with closing(sqlite3.connect(path)) as database, database:
        query = "SELECT 1 FROM sqlite_master WHERE name = 'layer_styles'"
        if database.execute(query).fetchone() is None:
            if qml is None:
                return
            database.executescript(_MAKE_STYLES)
        database.execute("PRAGMA secure_delete = ON")  # the old one may tell what is now hidden
        query = "DELETE FROM layer_styles WHERE f_table_name = :layer AND styleName = :ours"
        n_removed = database.execute(query, given).rowcount
        if qml is not None:
            query = "UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = :layer"
            database.execute(query, given)
            database.execute(_ADD_STYLE, given)
        elif n_removed and database.execute("SELECT 1 FROM layer_styles").fetchone() is None:
            # Left empty, it could be the first layer, which is the one that programs read.
            database.execute("DROP TABLE layer_styles")
            database.execute("DELETE FROM gpkg_contents WHERE table_name = 'layer_styles'")
            with suppress(sqlite3.OperationalError):  # GDAL's counts of rows are optional
                database.execute("DELETE FROM gpkg_ogr_contents WHERE table_name = 'layer_styles'")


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
