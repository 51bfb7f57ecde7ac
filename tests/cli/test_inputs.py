"""The command's --where and --by, and that it never writes over what it reads."""

import pytest
from shapely.errors import GEOSException

import spatialstein as ss
from spatialstein._cli.main import COMMANDS, cli

from ..io.samples import BOX, WARDS, points, saved
from ..io.test_write import contents


@pytest.fixture
def _files(tmp_path):
    birds = points(bird=["wren", "owl", "tit"] * 10, visible=["true"] * 24 + ["false"] * 6)
    for name in ("p.shp", "p.csv"):
        ss.write_file(birds, tmp_path / name)
    ss.write_file(BOX, tmp_path / "w.gpkg")


pytestmark = pytest.mark.usefixtures("_files")


def test_every_command_that_reads_has_where():
    for name in set(COMMANDS) - {"qgis-plugin"}:
        assert [option.name for option in cli.get_command(None, name).params].count("where") == 1


def test_where_and_several_groups(run):
    assert "--where" in run("intensity", "p.csv", "w.gpkg").out
    chosen = "intensity", "p.csv", "w.gpkg", "--json", "--where", "bird!=owl"
    assert run(*chosen, "--where", "visible=true").json["n_points"] == 16
    for by in ["--by", "bird", "--by", "visible"], ["--by", "bird,visible"]:
        groups = [
            (g["bird"], g["visible"], g["n_points"]) for g in run(*chosen, *by).json["groups"]
        ]
        assert groups == [
            ("tit", "false", 2),
            ("tit", "true", 8),
            ("wren", "false", 2),
            ("wren", "true", 8),
        ]


def test_where_chooses_zones_if_there_are_no_points(run, tmp_path):
    saved(tmp_path / "wards.csv", "ward,cases,people", *WARDS)
    options = "--count", "cases", "--exposure", "people", "--where", "ward!=Ward A", "--json"
    assert run("shrink", "wards.csv", *options).json["n_points"] == 72


@pytest.mark.parametrize("name", ["p.dbf", "p.shx", "p.shp"])
def test_no_part_of_an_input_is_an_output(run, tmp_path, name):
    before = contents(tmp_path)
    assert "holds the points" in run("intensity", name, "w.gpkg", "-o", "p.shp", "--overwrite").err
    assert contents(tmp_path) == before


def test_no_output_goes_into_a_folder_that_is_read(run, tmp_path):
    ss.write_file(points(), tmp_path / "set" / "a.parquet")
    assert "folder of the points" in run("intensity", "set", "w.gpkg", "-o", "set/b.parquet").err


def test_a_lack_of_memory_in_geos(run, monkeypatch):
    def fail(*arguments, **options):
        raise GEOSException("std::bad_alloc")

    monkeypatch.setattr(ss, "estimate_intensity", fail)
    assert "not enough memory" in run("intensity", "p.csv", "w.gpkg").err
