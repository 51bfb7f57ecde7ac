"""Saving a style where QGIS looks for it: in a GeoPackage, or beside any other file.

This module stays light.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from .._utils.notes import Notes
from .atomic import RASTER_SUFFIXES
from .draft import Target
from .geopackage import store_style
from .qml import as_document, to_qml
from .style import Style

_LAYER_SUFFIXES = (".shp", ".geojson", ".json", ".fgb", ".parquet", ".geoparquet")
STYLED_SUFFIXES = (".gpkg", *_LAYER_SUFFIXES)
_MARK = "<!-- spatialstein: {} -->\n"


def save_style(
    target: Target, style: Style | None, fields: Mapping[str, str], notes: Notes
) -> None:
    """Add it to the draft. With no style, that of the file which is replaced goes."""
    content, suffix = None if style is None else to_qml(style, fields), target.draft.suffix
    if suffix == ".gpkg":
        store_style(target.draft, target.layer, content and as_document(content))
    elif suffix in (*RASTER_SUFFIXES, *_LAYER_SUFFIXES):
        text = _shared_text(target.path.resolve(), content, notes)
        if text is not None:
            target.draft.with_suffix(".qml").write_bytes(text.encode())


def _shared_text(path: Path, content: str | None, notes: Notes) -> str | None:
    """What the .qml is to hold: nothing if it is to go, and None if it stays as it is.

    QGIS reads map.qml for map.tif, map.shp and map.geojson alike. It has room for the styles of
    one raster and one layer, and ours says which file each is for.
    """
    qml, own = path.with_suffix(".qml"), path.suffix
    others = [end for end in (*RASTER_SUFFIXES, *_LAYER_SUFFIXES) if end != own.lower()]
    others = [end for end in others if path.with_suffix(end).exists()]
    old = _read_parts(qml)
    is_theirs = qml.exists() and not old
    if is_theirs and not (content and qml.is_file() and path.exists() and not others):
        if content:
            notes.add(
                "style-not-saved",
                f"{qml.name} was there already, and is kept as the style of {path.name}. For the "
                "result's own style, delete it or choose another name.",
            )
        return None
    parts = {end: part for end, part in old.items() if end.lower() in others}
    rivals = [end for end in others if (end in RASTER_SUFFIXES) == (own.lower() in RASTER_SUFFIXES)]
    # With a .qml that has nothing for it, QGIS would open the user's own raster in one flat grey.
    rivals += [end for end in others if end in RASTER_SUFFIXES and end not in parts]
    if content and (own in old or not rivals):
        parts[own] = content
    elif content and content not in parts.values():
        notes.add(
            "style-not-saved",
            f"{path.name} has no style of its own, since QGIS reads {qml.name} for "
            f"{path.with_suffix(rivals[0]).name} too. Choose another name, or write .gpkg.",
        )
    if parts == old:
        return None
    text = "".join(_MARK.format(end) + part for end, part in parts.items())
    return text and as_document(text)


def _read_parts(qml: Path) -> dict[str, str]:
    """The styles that we saved in it, by their files' extensions."""
    text = qml.read_text("utf-8", errors="replace") if qml.is_file() else ""
    return dict(re.findall(_MARK.format(r"(\.\w+)") + r"(.*?)(?=<!--|</qgis>)", text, re.DOTALL))
