"""A source's features as plain Python values, which another thread can use."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from .._io.style import LayerStyle
from .._tables.conditions import Condition

_ARC_STEP = math.radians(0.1)  # a circle then loses 5e-7 of its area; with QGIS's 1°, 5e-5
_PLAIN_TYPES = (str, int, float, bool)
# Points, lines and polygons in two dimensions, and their multiples.
_SIMPLE = {QgsWkbTypes.parseType(multi + kind) for multi in ("", "Multi")
           for kind in ("Point", "LineString", "Polygon")}  # fmt: skip


class Column:
    """A field. Dates and the like stand in as text, and go back out as the originals."""

    def __init__(self, field: QgsField) -> None:
        self.field = field
        self.values: list[Any] = []
        self._originals: dict[str, Any] = {}

    def add(self, value: Any) -> None:
        if type(value) in _PLAIN_TYPES:
            self.values.append(value)
        elif value is None or (hasattr(value, "isNull") and value.isNull()):
            self.values.append(None)
        else:
            text = _as_text(value)
            self._originals[text] = value
            self.values.append(text)

    def original(self, value: Any) -> Any:
        return self._originals.get(value, value)


@dataclass(frozen=True)
class Features:
    name: str
    crs: QgsCoordinateReferenceSystem
    wkt: str | None
    """The CRS, for the worker."""
    kind: Any
    """The WKB type."""
    columns: dict[str, Column]
    shapes: list[bytes | None] | None
    """Flat and straight, as WKB. None for a table with no geometry."""
    geometries: list[QgsGeometry]
    """As they came, if they are to be written again."""
    where: tuple[Condition, ...] = ()
    is_dated: bool = False
    """Whether TIME and LAST are for it."""


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[Any]]
    kinds: dict[str, str]
    """NumPy's letter for each column's type."""
    shapes: list[Any]
    """WKB, or the numbers of the input's geometries."""
    wkt: str | None
    style: LayerStyle | None = None


def read_features(
    source: QgsProcessingFeatureSource,
    fields: Iterable[str],
    request: QgsFeatureRequest,
    watch: Callable[[float], None],
    *,
    keep_geometries: bool,
) -> Features:
    """The shapes and these fields, copied out of QGIS."""
    indices = {name: source.fields().indexOf(name) for name in fields}
    columns = {name: Column(source.fields().at(index)) for name, index in indices.items()}
    request.setSubsetOfAttributes(list(indices.values()))
    # The package repairs invalid polygons, and says so.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    shapes, geometries, total = [], [], max(source.featureCount(), 1)
    for number, feature in enumerate(source.getFeatures(request, unchecked)):
        if not number % 100:
            watch(number / total)
        geometry = feature.geometry()
        shapes.append(_wkb(geometry))
        if keep_geometries:
            geometries.append(geometry)
        for name, index in indices.items():
            columns[name].add(feature.attribute(index))
    crs = request.destinationCrs() if request.destinationCrs().isValid() else source.sourceCrs()
    wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) or None
    kind = source.wkbType()
    found = None if is_table(source) else shapes
    return Features(source.sourceName(), crs, wkt, kind, columns, found, geometries)


def is_table(source: QgsProcessingFeatureSource) -> bool:
    return source.wkbType() == QgsWkbTypes.Type.NoGeometry


def _wkb(geometry: QgsGeometry) -> bytes | None:
    """In two dimensions, with curves as short straight edges."""
    if geometry.isNull():
        return None
    if geometry.wkbType() in _SIMPLE:
        return bytes(geometry.asWkb())
    shape = geometry.constGet().segmentize(_ARC_STEP)
    if hasattr(shape, "toMultiPolygon"):  # a TIN or a polyhedral surface
        plain = QgsGeometry.fromWkt(shape.toMultiPolygon().asWkt())  # its WKB would have triangles
        shape = plain.constGet().clone()
    shape.dropZValue()
    shape.dropMValue()
    return bytes(shape.asWkb())


def _as_text(value: Any) -> str:
    """A text that no other value of the field has. Dates sort as their texts do."""
    if isinstance(value, QDate | QDateTime | QTime):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    if isinstance(value, QgsGeometry):
        return value.asWkt()
    return bytes(value).hex() if isinstance(value, QByteArray) else repr(value)
