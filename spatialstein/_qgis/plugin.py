"""The plugin and its provider. This must load on an old Python too, to say that it is too old."""

from __future__ import annotations

import sys
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from .formats import OnlyGeoTiff
from .requirements import python_is_too_old, what_is_missing

_NAME = "spatialstein"
# Each module has one algorithm. They are imported late, since an old Python cannot read them.
ALGORITHMS = [
    "intensity", "heatmap", "network", "model", "zonal", "shrink", "grid", "hotspots", "ratio",
    "zonal_ratio", "trend", "blocks", "anomalies", "ripley", "pairs", "fit", "area", "range",
    "perimeter", "simulate", "sites", "compare", "home_range", "forecast",
]  # fmt: skip


class Provider(OnlyGeoTiff, QgsProcessingProvider):
    def id(self) -> str:
        return _NAME

    def name(self) -> str:
        return _NAME

    def versionInfo(self) -> str:
        return __version__

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def warningMessage(self) -> str:
        return what_is_missing()

    def loadAlgorithms(self) -> None:
        if python_is_too_old():
            return
        from .algorithm import Algorithm

        for name in ALGORITHMS:
            import_module(f".{name}", __package__)
            self.addAlgorithm(Algorithm.registry[name]())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)
        if missing := what_is_missing():
            QgsMessageLog.logMessage(missing, _NAME, Qgis.MessageLevel.Warning)

    def initGui(self) -> None:
        self.initProcessing()
        if missing := what_is_missing():
            summary = missing.splitlines()[0]
            details = escape(missing).replace("\n", "<br>")
            bar = self._iface.messageBar()
            bar.pushMessage("", escape(summary), details, Qgis.MessageLevel.Warning, 0)

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        # QGIS misses the modules that were fetched lazily, and would mix them with an upgrade's.
        for name in [name for name in sys.modules if name.startswith(f"{_NAME}.")]:
            del sys.modules[name]
