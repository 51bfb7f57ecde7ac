"""The heat map, whose output is a raster, written by QGIS's own GDAL."""

import gc

import geopandas as gpd
import numpy as np
import pytest
from driving import Task, column, memory, run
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


def test_the_algorithm_and_a_script_write_the_same_map(files, tmp_path):
    results = run("heatmap", **inputs(files), WEIGHT="planes", OUTPUT=str(tmp_path / "map.tif"))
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
    more = (
        {"CONTROLS": inputs(files)["POINTS"], "CONTROLS_WHERE": "side=east;side=west"}
        if controls
        else {}
    )
    task = Task("spatialstein:heatmap", {**inputs(files), **more, "OUTPUT": output}).wait()
    gc.collect()
    algorithm = QgsApplication.processingRegistry().algorithmById("spatialstein:heatmap")
    assert handleAlgorithmResults(algorithm, task.context, task.log)
    (layer,) = QgsProject.instance().mapLayers().values()
    shaded, *colour = layer.renderer().shader().shade(task.results["PEAK"] * (1 - 1e-6))
    assert shaded
    assert (colour[3] == 0) == controls  # an even risk is clear
    QgsProject.instance().clear()


def test_another_format_is_refused(files, tmp_path):
    with pytest.raises(QgsProcessingException, match="tif"):
        run("heatmap", **inputs(files), OUTPUT=str(tmp_path / "map.png"))


def test_the_top_places_are_a_layer(files, tmp_path):
    zones, options = inputs(files)["WINDOW"], {"BANDWIDTH": 30_000, "TOP": 3, "SIZE": 20_000}
    results = run(
        "heatmap", **inputs(files), **options, ZONES=zones, PLACES=str(tmp_path / "t.gpkg")
    )
    heat = ss.heatmap(*inputs(files).values(), bandwidth=30_000)
    wanted = heat.top(3, size=20_000, zones=zones)
    assert column(results["PLACES"], "name") == wanted["name"].tolist()
    assert column(results["PLACES"], "expected") == pytest.approx(wanted["expected"].tolist())


def test_a_field_of_dates_tells_an_address_from_one_event():
    xy = [*np.random.default_rng(1).uniform(0, 1000, (200, 2)), *[(500, 500)] * 50]
    peaks = []
    for days in range(250), [*range(200), *[0] * 50]:
        rows = [(f"POINT({x} {y})", day) for (x, y), day in zip(xy, days, strict=True)]
        points = memory("Point?crs=EPSG:3857&field=day:integer", *rows)
        peaks.append(run("heatmap", POINTS=points)["PEAK"])
    assert peaks[0] > 100 * peaks[1]


def test_old_pyramids_go_and_a_shift_of_datum_stays(tmp_path):
    crs = "PROJ:+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121"
    points, path = memory("Point?crs=EPSG:4326", ("POINT(5e5 5e6)",)), tmp_path / "map.tif"
    points.setCrs(QgsCoordinateReferenceSystem(crs))
    run("heatmap", POINTS=points, BANDWIDTH=10, OUTPUT=str(path))
    gdal.Open(str(path)).BuildOverviews("AVERAGE", [2])
    assert (tmp_path / "map.tif.ovr").exists()
    layer = QgsRasterLayer(run("heatmap", POINTS=points, BANDWIDTH=20, OUTPUT=str(path))["OUTPUT"])
    assert not (tmp_path / "map.tif.ovr").exists()
    degrees, place = QgsCoordinateReferenceSystem("EPSG:4326"), QgsPointXY(5e5, 5e6)
    for source, target in (points.crs(), degrees), (degrees, layer.crs()):
        place = QgsCoordinateTransform(source, target, QgsProject.instance()).transform(place)
    value, _ = layer.dataProvider().sample(place, 1)
    assert value == pytest.approx(1e6 / (2 * np.pi * 20**2), rel=0.02)


@pytest.mark.parametrize(("n_at_source", "ranks"), [(80, [1]), (0, [])])
def test_the_contours_of_a_risk_are_where_it_is_surely_raised(tmp_path, n_at_source, ranks):
    rng, layers = np.random.default_rng(1), {}
    cases = np.vstack([rng.uniform(0, 1000, (300, 2)), rng.normal(400, 15, (n_at_source, 2))])
    for name, xy in {"POINTS": cases, "CONTROLS": rng.uniform(0, 1000, (2000, 2))}.items():
        layers[name] = str(tmp_path / f"{name}.gpkg")
        gpd.GeoSeries.from_xy(*(xy + np.array([5e5, 5e6])).T, crs=32631).to_file(layers[name])
    results = run("heatmap", **layers, CELL_SIZE=20, CONTOURS=str(tmp_path / "raised.gpkg"))
    assert column(results["CONTOURS"], "rank") == ranks
    assert all(n > 0.8 * n_at_source for n in column(results["CONTOURS"], "cases"))
