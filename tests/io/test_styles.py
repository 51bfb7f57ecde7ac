"""Where a style is saved, and what stays. The tests in QGIS show how it looks."""

import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

import spatialstein as ss


def rates(counts=(40, 9, 0, 300, 12, 25), **options):
    squares = [shapely.box(x, 0, x + 1, 1) for x in range(len(counts))]
    zones = gpd.GeoDataFrame({"n": counts, "people": 1000}, geometry=squares, crs=4326)
    zones["neighbourhood_name"] = list("ABCDEFGH"[: len(counts)])
    return ss.shrink_rates(zones, count="n", exposure="people", method="count", **options)


@pytest.fixture(scope="module")
def thefts():
    return rates().labelled(label="thefts")


@pytest.fixture(scope="module")
def fires(thefts):
    return thefts.labelled(label="fires")


@pytest.fixture(scope="module")
def heat():
    pytest.importorskip("rasterio")
    xy = np.random.default_rng(1).normal(5, 1, (200, 2)).clip(0, 10)
    return ss.heatmap(xy, shapely.box(0, 0, 10, 10), bandwidth=1, cell_size=1)


def query(path, text):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(text).fetchall()


def defaults(path):
    found = query(path, "SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault")
    assert len(found) == len(dict(found))
    return {layer: qml.lower() for layer, qml in found}


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def codes(notes):
    return [note.code for note in notes]


def test_a_geopackage_keeps_the_style_of_each_layer(tmp_path, thefts, fires):
    path = tmp_path / "map.gpkg"
    ss.write_file(thefts, path)
    assert ss.read_zones(path)["n"].tolist() == thefts["n"].tolist()
    assert pyogrio.list_layers(path)[0, 0] == "map"
    ss.write_file(thefts, path, layer="other", overwrite=True)
    ss.write_file(fires, path, overwrite=True)
    found = defaults(path)
    assert ["thefts" in found[layer] for layer in ("map", "other")] == [False, True]
    assert "fires" in found["map"]
    assert names(tmp_path) == ["map.gpkg"]
    with pytest.raises(ss.FileError, match="layer_styles"):
        ss.write_file(fires, path, layer="layer_styles", overwrite=True)


def test_a_style_of_the_users_stays_in_a_geopackage(tmp_path, thefts, fires):
    ss.write_file(thefts, path := tmp_path / "map.gpkg")
    query(path, "UPDATE layer_styles SET styleName = 'mine', styleQML = '<qgis/>'")
    ss.write_file(thefts.to_frame(), path, overwrite=True)
    assert defaults(path) == {"map": "<qgis/>"}
    ss.write_file(fires, path, overwrite=True)
    assert "fires" in defaults(path)["map"]
    assert query(path, "SELECT styleQML FROM layer_styles WHERE NOT useAsDefault") == [("<qgis/>",)]


def test_a_table_that_replaces_a_styled_layer_is_the_only_one(tmp_path, thefts):
    ss.write_file(thefts, path := tmp_path / "map.gpkg")
    ss.write_file(thefts.drop(columns="geometry"), path, overwrite=True)
    assert pyogrio.list_layers(path).tolist() == [["map", None]]
    assert b"hefts" not in path.read_bytes()


@pytest.mark.parametrize("suffix", [".geojson", ".fgb", ".parquet"])
def test_a_replaced_file_leaves_no_stale_style(tmp_path, thefts, fires, suffix):
    path, qml = tmp_path / f"map{suffix}", tmp_path / "map.qml"
    ss.write_file(thefts, path)
    path.unlink()
    ss.write_file(fires, path)
    assert "Fires" in qml.read_text("utf-8")
    assert "Thefts" not in qml.read_text("utf-8")
    ss.write_file(fires.to_frame(), path, overwrite=True)
    assert names(tmp_path) == [path.name]


def test_a_changed_result_and_a_table_get_no_style(tmp_path):
    result = rates()
    ss.write_file(result, tmp_path / "a.csv")
    result["intensity"] *= 1000
    ss.write_file(result, tmp_path / "b.geojson")
    assert names(tmp_path) == ["a.csv", "b.geojson"]


def test_a_qml_of_the_users_goes_only_with_the_file_that_it_styles(tmp_path, thefts):
    path, qml = tmp_path / "map.geojson", tmp_path / "map.qml"
    qml.write_text("<qgis/>")
    assert codes(ss.write_file(thefts, path, overwrite=True)) == ["style-not-saved"]
    ss.write_file(thefts.to_frame(), path, overwrite=True)
    (tmp_path / "map.tif").touch()
    ss.write_file(thefts, path, overwrite=True)
    assert qml.read_text() == "<qgis/>"
    (tmp_path / "map.tif").unlink()
    assert not ss.write_file(thefts, path, overwrite=True)
    assert "Thefts" in qml.read_text("utf-8")


def test_a_raster_and_a_layer_share_a_qml(tmp_path, thefts, fires, heat):
    def parts():
        root = ElementTree.parse(tmp_path / "map.qml").getroot()
        return [len(root.findall(tag)) for tag in ("pipe", "renderer-v2")]

    (tmp_path / "dem.tif").touch()
    assert codes(ss.write_file(thefts, tmp_path / "dem.geojson")) == ["style-not-saved"]
    assert not (tmp_path / "dem.qml").exists()
    ss.write_file(heat, tmp_path / "map.tif")
    assert not ss.write_file(thefts, tmp_path / "map.geojson")
    ss.write_file(heat, tmp_path / "map.tif", overwrite=True)
    assert not ss.write_file(thefts, tmp_path / "map.fgb")  # which the same style suits
    assert codes(ss.write_file(fires, tmp_path / "map.parquet")) == ["style-not-saved"]
    assert parts() == [1, 1]
    ss.write_file(thefts.to_frame(), tmp_path / "map.geojson", overwrite=True)
    assert parts() == [1, 0]


def test_a_failure_leaves_the_old_style_with_the_old_file(tmp_path, thefts, fires, monkeypatch):
    ss.write_file(thefts, path := tmp_path / "map.geojson")
    before, rename = {file: file.read_bytes() for file in tmp_path.iterdir()}, Path.replace
    drafts = []

    def fail_second(file, target):
        drafts.extend([file] * file.name.startswith("draft"))
        if drafts[1:] == [file]:
            raise OSError("no room")
        return rename(file, target)

    monkeypatch.setattr(Path, "replace", fail_second)
    for _ in "the one", "the other":
        with pytest.raises(ss.FileError, match="no room"):
            ss.write_file(fires, path, overwrite=True)
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
        drafts[:] = [None]


def test_a_style_tells_nothing_of_hidden_counts(tmp_path):
    for name, small in ("a", (1, 4)), ("b", (3, 2)):
        ss.write_file(
            rates((40, 9, 0, 300, *small)).labelled(hide_below=5), tmp_path / f"{name}.fgb"
        )
    first, second = (file.read_text("utf-8") for file in tmp_path.glob("*.qml"))
    assert first == second
    assert "hidden" in first
