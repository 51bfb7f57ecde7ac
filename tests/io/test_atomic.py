"""A file is replaced by a whole one or not at all, and nothing else is touched."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

import spatialstein as ss

from ..awkward import quietly
from .samples import assert_all_points, points, saved
from .test_write import ALL, contents


@contextmanager
def disk_full_at(n_bytes):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("suffix", [*ALL, ".gpx", ".kml"])
def test_a_full_disk_leaves_the_old_file_or_a_whole_new_one(tmp_path, suffix):
    path, new = tmp_path / f"out{suffix}", points(rate=np.arange(30) / 7, name="wren")
    ss.write_file(new, path)
    sizes, whole = [len(content) for content in contents(tmp_path).values()], ss.read_points(path)
    limits = {
        *np.linspace(0, 4 * max(sizes), 3, dtype=int),
        *np.linspace(0, max(sizes), 8, dtype=int),
    }
    outcomes = set()
    for limit in sorted(
        {*limits, *(size - short for size in sizes for short in (3, 50) if size > short)}
    ):
        path.unlink()
        ss.write_file(new[:2], path, overwrite=True)
        before = contents(tmp_path)
        try:
            with quietly(), disk_full_at(int(limit)):
                ss.write_file(new, path, overwrite=True)
        except ss.FileError:
            outcomes.add("old")
            assert contents(tmp_path) == before
            continue
        outcomes.add("new")
        pd.testing.assert_frame_equal(ss.read_points(path), whole)
        assert contents(tmp_path).keys() == before.keys()
        if suffix == ".gpkg":
            with closing(sqlite3.connect(path)) as database:
                assert database.execute("SELECT count(*) FROM rtree_out_geom_rowid").fetchone() == (
                    30,
                )
    assert outcomes == {"old", "new"}


@pytest.mark.parametrize(
    "name", ["rates!final", "!data/p", "a#b;c", "(2024) rates", "~$x", "gpkg 1"]
)
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet"])
def test_a_path_is_a_path(tmp_path, monkeypatch, name, suffix):
    monkeypatch.chdir(tmp_path)
    decoys = [tmp_path / f"final{suffix}", tmp_path / "data" / f"p{suffix}"]
    for decoy in decoys:
        ss.write_file(points()[:1], decoy)
    ss.write_file(points(), name + suffix)
    assert (tmp_path / (name + suffix)).exists()
    assert_all_points(name + suffix)
    assert [len(ss.read_points(decoy)) for decoy in decoys] == [1, 1]


def test_writers_to_one_geopackage_take_turns(tmp_path):
    path = tmp_path / "project.gpkg"
    script = (
        "import sys, pandas, spatialstein as ss; ss.write_file; print(flush=True); input()\n"
        "for n in range(4):\n"
        "    table = pandas.DataFrame({'a': [n]})\n"
        "    ss.write_file(table, sys.argv[1], layer=sys.argv[2] + str(n), overwrite=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path, "a"], **pipes) as other:
        other.stdout.readline()
        os.write(other.stdin.fileno(), b"\n")
        for n in range(4):
            ss.write_file(points(), path, layer=f"b{n}", overwrite=True)
    assert len(pyogrio.list_layers(path)) == 8
    assert list(tmp_path.iterdir()) == [path]


def refused(path, match, **options):
    before = contents(path.parent)
    with pytest.raises(ss.FileError, match=match):
        ss.write_file(points(), path, overwrite=True, **options)
    assert contents(path.parent) == before


def test_what_holds_more_than_is_replaced_is_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("Data", "Notes"):
            pd.DataFrame({"a": [1]}).to_excel(book, sheet_name=name)
    refused(tmp_path / "book.xlsx", "'Data', 'Notes'")
    refused(saved(tmp_path / "locked.xlsx", "encrypted"), "cannot be opened")
    refused(saved(tmp_path / "broken.gpkg", "damaged"), "cannot be opened")
    ss.write_file(points(), tmp_path / "project.gpkg", layer="Zones")
    refused(tmp_path / "project.gpkg", "'Zones'.*another name", layer="zones")
    refused(tmp_path / "project.gpkg", "letter or a digit", layer="(a)")


@pytest.mark.parametrize(("suffix", "protected"), [(".csv", ".csv"), (".shp", ".dbf")])
def test_a_read_only_file_is_refused(tmp_path, suffix, protected):
    ss.write_file(points(), tmp_path / f"a{suffix}")
    (tmp_path / f"a{protected}").chmod(0o444)
    refused(tmp_path / f"a{suffix}", "read-only")


def test_logs_that_sqlite_left_behind(tmp_path):
    ss.write_file(points(), tmp_path / "a.gpkg")
    (tmp_path / "a.gpkg-journal").touch()
    ss.write_file(points()[:1], tmp_path / "a.gpkg", overwrite=True)
    saved(tmp_path / "b.gpkg-wal", "of a file that is gone")
    refused(tmp_path / "b.gpkg", r"b\.gpkg-wal is left over.*Delete")


def test_a_control_character_in_a_workbook(tmp_path):
    with pytest.warns(ss.RepairWarning, match="control characters.*'name'"):
        ss.write_file(points(name="a\x0bb"), tmp_path / "a.xlsx")
    assert ss.read_points(tmp_path / "a.xlsx").name[0] == "a\ufffdb"


def test_empty_and_null_shapes_keep_their_rows_in_flatgeobuf(tmp_path):
    shapes = gpd.GeoSeries.from_wkt(["POINT (1 2)", None, "POINT EMPTY", "POINT (3 4)"], crs=4326)
    ss.write_file(gpd.GeoDataFrame({"n": range(4)}, geometry=shapes), tmp_path / "a.fgb")
    assert ss.read_points(tmp_path / "a.fgb").n.tolist() == [0, 1, 2, 3]
    assert shapes[2] is not None


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".parquet", ".geojson"])
def test_no_output_gets_a_guessed_crs(tmp_path, suffix):
    place = gpd.points_from_xy([500_000], [5_500_000], crs="+proj=utm +zone=32 +ellps=intl")
    with quietly():
        notes = ss.write_file(gpd.GeoDataFrame(geometry=place), tmp_path / f"a{suffix}")
    if suffix == ".geojson":
        assert "guessed-datum" in [note.code for note in notes]
    else:
        assert "unknown" in ss.read_points(tmp_path / f"a{suffix}").crs.datum.name.lower()
