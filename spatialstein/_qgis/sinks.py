"""Writing a table to whatever output the user chose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePath
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from .._io.draft import Target
from .._io.qml import match_fields
from .._io.style_files import save_style
from .._tables.names import free_name
from .._utils.notes import Notes
from .features import Column, Features, Table
from .files import FOR_GPS, as_file, style_in_database, write_features
from .log import log_warnings
from .run import Run
from .worker import Worker

OUTPUT = "OUTPUT"
_MOST_DECIMALS = 100


def get_destination(run: Run, output: str = OUTPUT) -> str:
    """The output as the user gave it."""
    value = run.parameters.get(output)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return value.sink.valueAsString(run.context.expressionContext())[0]
    return run.text(output)


def is_appended(run: Run, output: str) -> bool:
    """Whether the rows go to the end of a layer that exists."""
    value = run.parameters.get(output)
    return isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()


def write_table(
    run: Run,
    table: Table,
    like: Features,
    kind: Any,
    copied: Mapping[str, Column],
    output: str = OUTPUT,
) -> str:
    """The id of the layer for the parameter `output`, in the CRS of the input that it is `like`."""
    path, destination = as_file(get_destination(run, output)), get_destination(run, output).lower()
    if path is not None and path.suffix.lower() in FOR_GPS and not is_appended(run, output):
        return _loaded(run, output, _write_for_gps(run, table, like, path))
    fields, columns = QgsFields(), []
    for name, values in table.columns.items():
        if name in copied:
            field, values = QgsField(copied[name].field), list(map(copied[name].original, values))
            field.setName(name)
        else:
            field = _new_field(name, table.kinds[name], values, destination)
        fields.append(field)
        columns.append(values)
    crs = like.crs if like.crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(table.wkt or "")
    options, fill = (
        _layer_options(table, destination),
        partial(_fill, run, table, like, kind, fields, columns),
    )
    if path is None or is_appended(run, output):
        sink, address = _open(run, output, fields, kind, crs, options)
        if sink is None:
            raise QgsProcessingException(run.algorithm.invalidSinkError(run.parameters, output))
        fill(sink)
        if hasattr(sink, "finalize"):  # from QGIS 3.42
            sink.finalize()
        del sink  # which closes a file
        if not is_appended(run, output):
            style_in_database(run, get_destination(run, output), table.style)
        return address

    def create(draft: str, settings: Any) -> Any:
        transforms = run.context.transformContext()
        return QgsVectorFileWriter.create(draft, fields, kind, crs, transforms, settings)

    def add_style(target: Target, written: list[str]) -> None:
        notes = Notes()
        save_style(target, table.style, match_fields(list(table.columns), written), notes)
        log_warnings(run.feedback, notes)

    return _loaded(run, output, write_features(path, create, fill, options, add_style))


def _write_for_gps(run: Run, table: Table, like: Features, path: Path) -> str:
    """By the package, which names the waypoints. Like all its work, that needs a worker."""
    own = like.shapes or []
    shapes = [own[shape] if isinstance(shape, int) else shape for shape in table.shapes]
    table = replace(table, shapes=shapes, wkt=like.wkt or table.wkt)

    def work(progress: object) -> None:
        from .frames import write_for_gps

        write_for_gps(table, path)

    worker = Worker(work)
    worker.outcome(run.stage(85, 100))
    log_warnings(run.feedback, worker.warnings)
    return f"{path}|layername=waypoints" if path.suffix.lower() == ".gpx" else str(path)


def _loaded(run: Run, output: str, address: str) -> str:
    """The address of a file, which QGIS now knows to load if the user asked for that."""
    value: Any = run.parameters.get(output)
    is_defined = isinstance(value, QgsProcessingOutputLayerDefinition)
    if is_defined and value.destinationProject is not None:
        name = value.destinationName or run.algorithm.parameterDefinition(output).description()
        details = QgsProcessingContext.LayerDetails(name, value.destinationProject, output)
        run.context.addLayerToLoadOnCompletion(address, details)
    return address


def _fill(
    run: Run,
    table: Table,
    like: Features,
    kind: Any,
    fields: QgsFields,
    columns: list[Any],
    sink: Any,
) -> int:
    """Add the table's rows to a sink, and return their number."""
    watch = run.stage(85, 100)
    for number, (shape, *attributes) in enumerate(zip(table.shapes, *columns, strict=True)):
        if not number % 100:
            watch(number / len(table.shapes))
        feature = QgsFeature(fields)
        feature.setAttributes(attributes)
        feature.setGeometry(
            like.geometries[shape] if isinstance(shape, int) else _geometry(shape, kind)
        )
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise QgsProcessingException(f"Row {number + 1} was not written: {sink.lastError()}")
    return len(table.shapes)


def _open(
    run: Run, output: str, fields: QgsFields, kind: Any, crs: Any, options: list[str]
) -> tuple[Any, str]:
    """The sink that QGIS itself makes for an output, and its address."""
    # A new file takes its options from the last argument, and a layer in a database from these.
    creation, value = {"layerOptions": options} if options else {}, run.parameters.get(output)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value)
        value.createOptions = {**creation, **value.createOptions}
    parameters, flags = {**run.parameters, output: value}, QgsFeatureSink.SinkFlags()
    return run.algorithm.parameterAsSink(
        parameters, output, run.context, fields, kind, crs, flags, creation, [], options
    )


def _geometry(wkb: bytes | None, kind: Any) -> QgsGeometry:
    geometry = QgsGeometry()
    if wkb is not None:
        geometry.fromWkb(wkb)
        if QgsWkbTypes.isMultiType(kind):
            geometry.convertToMultiType()
    return geometry


def _new_field(name: str, kind: str, values: Sequence[Any], destination: str) -> QgsField:
    type_name = {"b": "Bool", "i": "LongLong", "u": "LongLong", "f": "Double"}.get(kind)
    other = "Date" if kind == "M" else "String"
    if Qgis.versionInt() >= 33800:
        field = QgsField(name, getattr(QtCore.QMetaType.Type, type_name or f"Q{other}"))
    else:
        field = QgsField(name, getattr(QtCore.QVariant.Type, type_name or other))
    sizes = [abs(v) for v in values if v and math.isfinite(v)] if kind == "f" else []
    if sizes and destination.endswith((".shp", ".dbf", ".shp.zip", ".shz")):
        # These hold numbers as text with fixed decimals, of which small ones need many.
        decimals = min(max(15 - math.floor(math.log10(min(sizes))), 1), _MOST_DECIMALS)
        field.setPrecision(decimals)
        field.setLength(len(f"{-max(sizes):.{decimals}f}"))
    return field


def _layer_options(table: Table, destination: str) -> list[str]:
    """GDAL's options by which the rows keep their order and their fields."""
    if destination.endswith(".fgb"):
        return ["SPATIAL_INDEX=NO"]  # the index would reorder the rows, and refuse null shapes
    by_default = not PurePath(destination).suffix and ":" not in destination[2:]
    if not (".gpkg" in destination or by_default):
        return []
    names = {name.lower(): name for name in table.columns}
    options = [f"GEOMETRY_NAME={free_name('geom', names)}"] if "geom" in names else []
    # A GeoPackage takes a field `fid` for its key, and then refuses repeats and sorts by it.
    keys = table.columns[names["fid"]] if "fid" in names else []
    if all(type(key) is int for key in keys) and all(a < b for a, b in pairwise([0, *keys])):
        return options
    return [*options, f"FID={free_name('fid', names)}"]
