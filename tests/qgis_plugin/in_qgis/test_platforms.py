"""What would fail on Windows or in QGIS 4, by its cause."""

import runpy
from pathlib import Path

import pytest
from driving import Log, column, memory, run, square
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from test_files import birds, zones

import spatialstein as ss

as_on_windows = runpy.run_path(str(Path(__file__).parents[2] / "windows.py"))["as_on_windows"]
SUFFIXES = [
    ".gpkg",
    ".shp",
    ".geojson",
    ".json",
    ".fgb",
    ".csv",
    ".xlsx",
    ".parquet",
    ".gpx",
    ".kml",
]


def heatmap(**parameters):
    window = memory("Polygon?crs=EPSG:4326", [square(0)])
    options = {"BANDWIDTH": 20_000, "CELL_SIZE": 10_000, **parameters}
    return run("heatmap", POINTS=birds(), WINDOW=window, **options)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_layer_is_open_when_it_is_renamed_or_replaced(tmp_path, suffix):
    if suffix == ".parquet" and not QgsVectorFileWriter.driverForExtension(suffix):
        pytest.skip("This QGIS has no Parquet.")
    path = str(tmp_path / f"out{suffix}")
    with as_on_windows() as (done, refused):
        for n in (3, 4):
            results = run("sites", WINDOW=zones(), N=n, SEED=1, OUTPUT=path)
    assert (done.count(f"draft{suffix}"), refused) == (2, [])
    assert QgsVectorLayer(results["OUTPUT"]).featureCount() == 4
    assert not list(tmp_path.glob(".*"))


def test_nor_is_a_raster_or_a_report(tmp_path):
    names = {"OUTPUT": "heat.tif", "CONTOURS": "contours.gpkg", "REPORT": "heat.html"}
    outputs = {key: str(tmp_path / name) for key, name in names.items()}
    with as_on_windows() as (done, refused):
        heatmap(**outputs)
        heatmap(**outputs)
    assert refused == []
    assert [done.count(f"draft.{end}") for end in ("tif", "gpkg", "html")] == [2, 2, 2]


def test_a_geopackage_that_qgis_has_open_takes_a_layer(tmp_path):
    project = tmp_path / "project.gpkg"
    ss.write_file(ss.datasets.load("london_boroughs")[:1], project, layer="mine")
    mine = QgsVectorLayer(f"{project}|layername=mine")
    names, before = column(mine, "name"), project.stat()
    with as_on_windows():
        for n in (3, 4):  # the second time, the first one's layer is open too
            output = run("sites", WINDOW=mine, N=n, OUTPUT=str(project))["OUTPUT"]
            shown = QgsVectorLayer(output)
            assert len(list(shown.getFeatures())) == n
    assert column(mine, "name") == names
    assert project.stat().st_ino == before.st_ino


def test_an_output_that_is_on_the_map_is_refused_before_the_work(tmp_path):
    path, log = heatmap(OUTPUT=str(tmp_path / "heat.tif"))["OUTPUT"], Log()
    QgsProject.instance().addMapLayer(QgsRasterLayer(path))
    with as_on_windows():
        with pytest.raises(QgsProcessingException, match=r"heat\.tif is open.*remove its layer"):
            heatmap(OUTPUT=path, log=log)
        assert log.progress() == 0
        QgsProject.instance().removeAllMapLayers()
        heatmap(OUTPUT=path)


@pytest.mark.parametrize("output", ["OUTPUT", "REPORT"])
def test_so_is_one_that_excel_has(tmp_path, output):
    path, log = tmp_path / ("a.csv" if output == "OUTPUT" else "a.html"), Log()
    with path.open("w"), as_on_windows(), pytest.raises(QgsProcessingException, match="Close it"):
        run("zonal", log, POINTS=birds(), ZONES=zones(), **{output: str(path)})
    assert log.progress() == 0


def test_another_format_of_raster_is_refused_before_the_work(tmp_path):
    log = Log()
    with pytest.raises(QgsProcessingException, match=r"End it in \.tif"):
        heatmap(OUTPUT=str(tmp_path / "heat.png"), log=log)
    assert log.progress() == 0


def test_qgis_3_and_4_are_both_told_that_rasters_are_geotiffs():
    provider = QgsApplication.processingRegistry().providerById("spatialstein")
    outputs = [p for each in provider.algorithms() for p in each.destinationParameterDefinitions()]
    rasters = [output for output in outputs if output.type() == "rasterDestination"]
    assert len(rasters) >= 3
    for asked in (provider, *rasters):
        assert asked.supportedOutputRasterLayerExtensions() == ["tif", "tiff"]
        pairs = asked.supportedOutputRasterLayerFormatAndExtensions()
        assert pairs == [("GTiff", "tif"), ("GTiff", "tiff")]
