"""Writing a table to whatever output the user chose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from .features import Column, Features
from .run import Run

OUTPUT = "OUTPUT"
_MOST_DECIMALS = 100


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[Any]]
    kinds: dict[str, str]
    """NumPy's letter for each column's type."""
    shapes: list[Any]
    """WKB, or the numbers of the input's geometries."""
    wkt: str | None


def get_destination(run: Run) -> str:
    """The output as the user gave it."""
    value = run.parameters.get(OUTPUT)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return value.sink.valueAsString(run.context.expressionContext())[0]
    return run.text(OUTPUT)


def write_table(
    run: Run, table: Table, like: Features, kind: Any, copied: Mapping[str, Column]
) -> str:
    """The output's id. It has the CRS of the input that it is `like`."""
    destination = get_destination(run).lower()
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
    sink, output = _open(run, fields, kind, crs, _layer_options(table, destination))
    if sink is None:
        raise QgsProcessingException(run.algorithm.invalidSinkError(run.parameters, OUTPUT))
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
    if hasattr(sink, "finalize"):  # from QGIS 3.42
        sink.finalize()
    return output


def _open(run: Run, fields: QgsFields, kind: Any, crs: Any, options: list[str]) -> tuple[Any, str]:
    # A new file takes its options from the last argument, and a layer in a database from these.
    creation, value = {"layerOptions": options} if options else {}, run.parameters.get(OUTPUT)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = QgsProcessingOutputLayerDefinition(value)
        value.createOptions = {**creation, **value.createOptions}
    parameters, flags = {**run.parameters, OUTPUT: value}, QgsFeatureSink.SinkFlags()
    return run.algorithm.parameterAsSink(
        parameters, OUTPUT, run.context, fields, kind, crs, flags, creation, [], options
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
    if Qgis.versionInt() >= 33800:
        field = QgsField(name, getattr(QtCore.QMetaType.Type, type_name or "QString"))
    else:
        field = QgsField(name, getattr(QtCore.QVariant.Type, type_name or "String"))
    sizes = [abs(v) for v in values if v and math.isfinite(v)] if kind == "f" else []
    if sizes and destination.endswith((".shp", ".dbf", ".shp.zip", ".shz")):
        # These hold numbers as text with fixed decimals, of which small ones need many.
        decimals = min(max(15 - math.floor(math.log10(min(sizes))), 1), _MOST_DECIMALS)
        field.setPrecision(decimals)
        field.setLength(len(f"{-max(sizes):.{decimals}f}"))
    return field


def _layer_options(table: Table, destination: str) -> list[str]:
    """A GeoPackage takes a field `fid` for its key, and then refuses repeats and sorts by it."""
    names = {name.lower(): name for name in table.columns}
    by_default = not PurePath(destination).suffix and ":" not in destination[2:]
    if "fid" not in names or not (".gpkg" in destination or by_default):
        return []
    keys = table.columns[names["fid"]]
    if all(type(key) is int for key in keys) and all(a < b for a, b in pairwise([0, *keys])):
        return []
    return [next(f"FID=fid_{n}" for n in range(1, len(names) + 2) if f"fid_{n}" not in names)]
