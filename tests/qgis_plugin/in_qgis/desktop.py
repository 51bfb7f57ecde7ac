"""What a new user does in the desktop program, which runs this with --code.

It writes what it saw to seen.json and, if SCREENSHOT names a file, the manual's picture.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QPoint, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QLineEdit, QSplitter, QTextEdit
from qgis.utils import iface

DIALOGS = {
    "intensity": {"POINTS": "airports", "WINDOW": "counties"},
    "area": {"POINTS": "airports"},
    "perimeter": {"LINES": "tracks", "WINDOW": "plot"},
    "blocks": {"WINDOW": "counties"},
    "anomalies": {"POINTS": "trees", "WINDOW": "plot"},
    "simulate": {"WINDOW": "counties"},
}


def pause(seconds, until=lambda: False):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not until():
        QgsApplication.processEvents()
        time.sleep(0.01)


def layer(name):
    if not QgsProject.instance().mapLayersByName(name):
        path = Path(os.environ["LAYERS"], f"{name}.gpkg")
        QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), name))
    return QgsProject.instance().mapLayersByName(name)[0]


def press_run(name, layers):
    parameters = {key: layer(name) for key, name in layers.items()}
    dialog = processing.createAlgorithmDialog(f"spatialstein:{name}", parameters)
    dialog.show()
    dialog.runButton().click()
    pause(60, dialog.wasExecuted)
    return dialog, log_of(dialog)


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def close(dialog):
    """A closed dialog is deleted by the main loop, to which this script does not return."""
    dialog.close()
    dialog.deleteLater()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def intensities(zones):
    return [feature["intensity"] for feature in zones.getFeatures()]


def batch():
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("spatialstein:zonal")
    dialog = BatchAlgorithmDialog(algorithm, iface.mainWindow())
    inputs = {"POINTS": layer("airports"), "ZONES": layer("counties")}
    rows = [{**inputs, "METHOD": m, "OUTPUT": str(Path(f"{m}.gpkg").resolve())} for m in (1, 0)]
    dialog.show()
    dialog.execute(rows)
    pause(60, lambda: "Batch execution completed" in log_of(dialog))
    close(dialog)
    return [intensities(QgsVectorLayer(row["OUTPUT"])) for row in rows]


def screenshot(dialog, zones, path):
    window, canvas = iface.mainWindow(), iface.mapCanvas()
    window.setGeometry(0, 0, 1400, 860)
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:32104"))
    QgsProject.instance().layerTreeRoot().findLayer(zones).setExpanded(True)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.findChild(QLineEdit).setText("spatialstein")
    pause(1)
    dialog.showParameters()
    dialog.findChild(QSplitter).setSizes([480, 320])
    dialog.setGeometry(canvas.mapToGlobal(QPoint(0, 0)).x() + 10, 375, canvas.width() - 20, 455)
    pause(1)
    extent = canvas.mapSettings().layerExtentToOutputExtent(zones, zones.extent())
    extent.setYMinimum(extent.yMinimum() - 1.75 * extent.height())
    canvas.setExtent(extent.buffered(10_000))
    canvas.refresh()
    pause(2)
    iface.messageBar().clearWidgets()
    pause(1)
    QgsApplication.primaryScreen().grabWindow(0).save(path)


def use_the_plugin():
    pyplugin_installer.instance().installFromZipFile(os.environ["SPATIALSTEIN_ZIP"])
    dialog, log = press_run("zonal", {"ZONES": "counties", "POINTS": "airports"})
    zones = layer("Intensity by zone")
    renderer = zones.renderer()
    seen = {
        "package": sys.modules["spatialstein"].__file__,
        "renderer": renderer.legendSymbolItems()[0].label(),
        "intensity": intensities(zones),
        "log": log,
        "logs": {"zonal": log},
    }
    if "SCREENSHOT" in os.environ:
        screenshot(dialog, zones, os.environ["SCREENSHOT"])
    close(dialog)
    for name, layers in DIALOGS.items():
        dialog, seen["logs"][name] = press_run(name, layers)
        close(dialog)
    return {**seen, "batch": batch()}


def main():
    try:
        seen = use_the_plugin()
    except Exception:
        seen = {"error": traceback.format_exc()}
    Path("seen.json").write_text(json.dumps(seen))
    QgsProject.instance().clear()
    iface.actionExit().trigger()


QTimer.singleShot(0, main)
