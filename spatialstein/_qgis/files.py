"""An output that is a file: written as a draft, read back, and never over an input."""

import re
import sqlite3
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from .._io.atomic import UNTOUCHED, check_destination, check_not_input
from .._io.draft import Target, drafting
from .._io.geopackage import layer_name, store_style
from .._io.qml import as_document, to_qml
from .._io.style import LayerStyle
from .._utils.notes import FileError
from .run import Run

_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".csv", ".xlsx", ".parquet")
FOR_GPS = (".gpx", ".kml")
_IN_A_DATABASE = re.compile(r"""ogr:dbname='(.*?)' table="(.*?)\"""")


def as_file(destination: str) -> Path | None:
    """None for a temporary layer, a database, and the rarer formats, which are left to QGIS."""
    path = Path(destination)
    return path if _is_plain(destination) and path.suffix.lower() in _SUFFIXES + FOR_GPS else None


def _is_plain(destination: str) -> bool:
    return not re.match(r"\w{2,}:|/vsi", destination) and "|" not in destination


def check_replaceable(destination: str) -> None:
    """Refuse a file that is read-only or in use, before any work is spent."""
    if _is_plain(destination) and (path := Path(destination)).is_file():
        check_destination(path, [path.suffix.lower()], overwrite=True)


def protect_inputs(run: Run, destination: str, inputs: Iterable[str]) -> None:
    """Refuse to replace a layer or a file that one of these parameters reads."""
    table = _IN_A_DATABASE.match(destination)
    path = Path(table[1] if table else destination.partition("|")[0])
    given = {name: run.parameters.get(name) for name in inputs if path.suffix}
    pairs = [(n, v) for n, all in given.items() for v in (all if isinstance(all, list) else [all])]
    for name, value in pairs:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.valueAsString(run.context.expressionContext())[0]
        if isinstance(value, str):
            value = QgsProcessingUtils.mapLayerFromString(value, run.context)
        if not isinstance(value, QgsMapLayer):
            continue
        parts = QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source())
        if not parts.get("path"):
            continue
        written = table[2] if table else layer_name(path, None)
        is_beside = (parts.get("layerName") or written).casefold() != written.casefold()
        if not (path.suffix.lower() == ".gpkg" and is_beside):
            check_not_input(path, Path(parts["path"]), f"layer of {name}")


def write_features(
    path: Path,
    create: Callable[[str, Any], Any],
    fill: Callable[[Any], int],
    options: list[str],
    finish: Callable[[Target, list[str]], None],
) -> str:
    """The new layer's address. `create` makes a writer, and `fill` says how many rows it added.

    `finish` gets the closed draft and, of a shapefile, the names that its fields were cut to.
    """
    suffix = path.suffix.lower()
    settings = QgsVectorFileWriter.SaveVectorOptions()
    settings.driverName = driver = QgsVectorFileWriter.driverForExtension(suffix) or "GeoJSON"
    if driver == "GeoJSON" and suffix not in (".geojson", ".json"):
        raise FileError(f"This QGIS cannot write {suffix}. Write .gpkg.")
    settings.fileEncoding = "UTF-8"
    settings.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    settings.layerOptions = [*options, *QgsVectorFileWriter.defaultLayerOptions(driver)]
    with drafting(path) as target:
        settings.layerName = target.layer
        if target.draft.exists():
            actions = QgsVectorFileWriter.ActionOnExistingFile
            settings.actionOnExistingFile = actions.CreateOrOverwriteLayer
        writer = create(str(target.draft), settings)
        try:
            if writer.hasError():
                cause = writer.errorMessage()
                raise FileError(f"{path.name} could not be written ({cause}). {UNTOUCHED}")
            n_rows = fill(writer)
        finally:
            del writer  # which closes the file
        if (misnamed := Path(f"{target.draft}.geojson")).exists():  # as QGIS calls a .json
            misnamed.rename(target.draft)
        target.check(_reads_back(target.draft, target.layer, n_rows))
        finish(target, _field_names(target.draft) if suffix == ".shp" else [])
    return f"{path}|layername={target.layer}" if target.neighbours else str(path)


def style_in_database(run: Run, destination: str, style: LayerStyle | None) -> None:
    """Save it with a layer that QGIS itself wrote, as by Save to GeoPackage."""
    table = _IN_A_DATABASE.match(destination)
    if table and (path := Path(table[1])).suffix.lower() == ".gpkg" and path.is_file():
        try:
            store_style(path, table[2], None if style is None else as_document(to_qml(style, {})))
        except sqlite3.Error as error:
            run.feedback.pushWarning(f"The style could not be saved in {path.name} ({error}).")


def _field_names(draft: Path) -> list[str]:
    file = ogr.Open(str(draft))
    return [field.GetName() for field in file.GetLayer(0).schema]


def _reads_back(draft: Path, layer: str, n_rows: int) -> bool:
    from .._io.shapefile import is_whole

    if not draft.exists() or (draft.suffix == ".shp" and not is_whole(draft, n_rows)):
        return False
    if draft.suffix == ".csv" and not draft.read_bytes().endswith(b"\n"):
        return False
    return not n_rows or _count_rows(draft, layer) == n_rows


def _count_rows(draft: Path, layer: str) -> int:
    """By GDAL, which closes the file at once. A layer of QGIS would keep it open, in a pool."""
    try:
        file = ogr.Open(str(draft))
        if file is None:  # whether GDAL raises is a setting of the whole process
            return 0
        rows = file.GetLayerByName(layer) if draft.suffix == ".gpkg" else file.GetLayer(0)
        return 0 if rows is None else sum(1 for _ in rows)
    except RuntimeError:
        return 0
