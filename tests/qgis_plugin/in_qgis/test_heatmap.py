"""The heat map, whose output is a raster, written by QGIS's own GDAL."""

import gc

import geopandas as gpd
import numpy as np
import pytest
from driving import Task, answer_of, by_command, column, memory, run
from osgeo import gdal
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)

import spatialstein as ss


def inputs(files):
    return {"POINTS": str(files / "airports.gpkg"), "WINDOW": str(files / "counties.gpkg")}


def test_the_command_and_a_script_write_the_same_map(files, tmp_path):
    given = {**inputs(files), "WEIGHT": "planes", "OUTPUT": tmp_path / "map.tif"}
    results = answer_of(by_command("spatialstein:heatmap", given))["results"]
    heat = ss.heatmap(*inputs(files).values(), weight="planes")
    assert (results["TOTAL"], results["PEAK"]) == pytest.approx((heat.total, heat.peak))
    ss.write_file(heat, tmp_path / "script.tif")
    for name in "map.tif", "script.tif":
        raster = gdal.Open(str(tmp_path / name))
        np.testing.assert_allclose(raster.ReadAsArray(), heat.values, rtol=1e-5)
        assert raster.GetRasterBand(1).GetUnitType() == "points per km²"
        assert np.isnan(raster.GetRasterBand(1).GetNoDataValue())


def test_groups_are_bands_and_have_contours(files, tmp_path):
    outputs = {"OUTPUT": str(tmp_path / "map.tif"), "CONTOURS": str(tmp_path / "contours.gpkg")}
    results = run("heatmap", **inputs(files), **outputs, BY="side", BANDWIDTH=30_000)
    raster = gdal.Open(results["OUTPUT"])
    assert [raster.GetRasterBand(n).GetDescription() for n in (1, 2)] == ["east", "west"]
    wanted = ss.heatmap(*inputs(files).values(), by="side", bandwidth=30_000).contours()
    assert column(results["CONTOURS"], "side") == wanted["side"].tolist()
    found = gpd.read_file(results["CONTOURS"])
    np.testing.assert_allclose(found.total_bounds, wanted.total_bounds)


def test_with_no_window_it_is_in_its_place_across_the_antimeridian():
    points = memory("Point?crs=EPSG:4326", ("POINT(179.99 -17)",), ("POINT(-179.9 -17.1)",))
    layer = QgsRasterLayer(run("heatmap", POINTS=points, BANDWIDTH=1000)["OUTPUT"])
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    move = QgsCoordinateTransform(degrees, layer.crs(), QgsProject.instance())
    for place in (179.99, -17), (-179.9, -17.1):
        value, _ = layer.dataProvider().sample(move.transform(QgsPointXY(*place)), 1)
        assert value == pytest.approx(1 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize("controls", [False, True])
def test_it_is_styled_when_loaded(files, controls):
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    more = {"CONTROLS": inputs(files)["POINTS"]} if controls else {}
    task = Task("spatialstein:heatmap", {**inputs(files), **more, "OUTPUT": output}).wait()
    gc.collect()
    algorithm = QgsApplication.processingRegistry().algorithmById("spatialstein:heatmap")
    assert handleAlgorithmResults(algorithm, task.context, task.log)
    (layer,) = QgsProject.instance().mapLayers().values()
    shaded, *colour = layer.renderer().shader().shade(task.results["PEAK"] * (1 - 1e-6))
    assert shaded
    assert colour[:3] == pytest.approx([247] * 3 if controls else [77, 0, 25], abs=1)
    QgsProject.instance().clear()


def test_another_format_is_refused(files, tmp_path):
    with pytest.raises(QgsProcessingException, match="tif"):
        run("heatmap", **inputs(files), OUTPUT=str(tmp_path / "map.png"))
