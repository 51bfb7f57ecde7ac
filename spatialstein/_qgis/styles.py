"""Giving an output its style when QGIS loads it."""

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from .._io.qml import as_document, match_fields, to_qml
from .._io.style import Style


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, columns: Sequence[str]) -> None:
        super().__init__()
        self._style, self._columns = style, columns

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        fields = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
        document = QDomDocument()
        document.setContent(as_document(to_qml(self._style, match_fields(self._columns, fields))))
        layer.importNamedStyle(document)
        layer.triggerRepaint()
        _waiting.discard(self)


_waiting: set[_Styler] = set()
"""QGIS owns each styler, but does not keep its Python half alive."""


def style_when_loaded(
    context: Any, output: str, style: Style | None, columns: Sequence[str] = ()
) -> None:
    """Processing loads no saved style, and a temporary layer has none."""
    if style is not None and context.willLoadLayerOnCompletion(output):
        styler = _Styler(style, columns)
        _waiting.add(styler)
        context.layerToLoadOnCompletionDetails(output).setPostProcessor(styler)
