"""Outputs that are files: whole or untouched, and never an input."""

import resource

import pytest
from driving import Task, column, memory, run, square
from qgis.core import QgsProcessingException, QgsVectorLayer

import spatialstein as ss

POINTS = "Point?crs=EPSG:4326&field=bird:string&field=year:integer"


def birds():
    rows = ([f"POINT(0.{n + 1} 0.5)", "owl" if n % 2 else "wren", 2020 + n // 4] for n in range(8))
    return memory(POINTS, *rows)


def zones(*more):
    rows = ([square(n), f"zone {n}"] for n in range(20))
    return memory("Polygon?crs=EPSG:4326&field=geom:string", *rows, *more)


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb", ".shp", ".geojson", ".csv", ".xlsx"])
def test_a_field_called_geom_and_a_null_shape(tmp_path, suffix):
    path = str(tmp_path / f"out{suffix}")
    assert run("zonal", POINTS=birds(), ZONES=zones([None, "lost"]), OUTPUT=path)["OUTPUT"] == path
    assert column(path, "geom") == [*(f"zone {n}" for n in range(20)), "lost"]


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb", ".shp", ".geojson", ".csv", ".xlsx"])
def test_a_full_disk_leaves_the_old_file(tmp_path, suffix):
    options = {"POINTS": birds(), "ZONES": zones(), "OUTPUT": str(tmp_path / f"out{suffix}")}
    run("zonal", METHOD="count", **options)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    largest = max(len(content) for file, content in before.items() if file.suffix != ".qml")
    for limit in (largest // 3, largest - 50):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
        try:
            with pytest.raises(QgsProcessingException):
                run("zonal", METHOD="count", **options)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_input_is_no_output_and_other_layers_are_kept(tmp_path):
    project, window = tmp_path / "project.gpkg", ss.datasets.load("london_boroughs")[:1]
    ss.write_file(window, project, layer="mine")
    ss.write_file(window, tmp_path / "window.shp")
    with pytest.raises(QgsProcessingException, match="holds the layer of WINDOW"):
        run("blocks", WINDOW=str(tmp_path / "window.shp"), OUTPUT=str(tmp_path / "window.shp"))
    output = run("blocks", WINDOW=str(tmp_path / "window.shp"), OUTPUT=str(project))["OUTPUT"]
    assert QgsVectorLayer(output).featureCount() == 25
    assert len(ss.read_zones(project, layer="mine")) == 1


def test_several_fields_to_group_by():
    output = run("intensity", POINTS=birds(), WINDOW=zones(), BY=["bird", "year"])["OUTPUT"]
    assert column(output, "bird") == ["owl", "owl", "wren", "wren"]
    assert column(output, "year") == [2020, 2021] * 2


def test_a_script_reads_files(tmp_path):
    docks, boroughs = map(ss.datasets.load, ["london_cycle_docks", "london_boroughs"])
    for name in ("docks.gpkg", "docks.csv"):
        ss.write_file(docks, tmp_path / name)
        assert ss.zonal_intensity(tmp_path / name, boroughs).n_points.sum() == 741  # one is outside


@pytest.mark.parametrize(("suffix", "field"), [(".gpx", "name"), (".kml", "Name")])
def test_sites_for_a_gps_unit(tmp_path, suffix, field):
    """As the desktop runs it, where pyproj outside a worker would crash the second time."""
    window = ss.datasets.load("london_boroughs")[:2].to_crs(3857)
    ss.write_file(window, tmp_path / "window.gpkg")
    given = {"WINDOW": str(tmp_path / "window.gpkg"), "N": 8, "SPARE": 2, "SEED": 1}
    for name in "ab":
        task = Task("spatialstein:sites", {**given, "OUTPUT": str(tmp_path / (name + suffix))})
        layer = QgsVectorLayer(task.wait().results["OUTPUT"])
    assert column(layer, field)[-3:] == ["08", "S09", "S10"]
    wanted = ss.survey_sites(window, 8, spare=2, rng=1).to_crs(4326)
    assert [f.geometry().asPoint().x() for f in layer.getFeatures()] == pytest.approx(
        [*wanted.geometry.x]
    )


def test_zones_for_google_earth(tmp_path):
    output = run("zonal", POINTS=birds(), ZONES=zones(), OUTPUT=str(tmp_path / "a.kml"))["OUTPUT"]
    assert column(output, "Name")[:2] == ["zone 0", "zone 1"]
    assert ss.read_zones(tmp_path / "a.kml").total_bounds.tolist() == [0, 0, 20, 1]
