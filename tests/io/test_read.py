import struct
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
from shapely import Point, box

import spatialstein as ss
from spatialstein._io import archive

from ..awkward import NEBRASKA_KM2, quietly


@pytest.fixture
def folder(tmp_path, airports, counties):
    airports.to_file(tmp_path / "airports.shp")
    counties.to_file(tmp_path / "counties.shp")
    return tmp_path


def zipped(folder, pattern, inside=""):
    path = folder / "layers.zip"
    with zipfile.ZipFile(path, "w") as packed:
        for file in folder.glob(pattern):
            packed.write(file, inside + file.name)
            packed.writestr(f"__MACOSX/._{file.name}", "junk")
    return path


def assert_nebraska(points, window):
    with quietly():
        result = ss.estimate_intensity(points, window)
    assert result.n_points == 194
    assert result.area == pytest.approx(NEBRASKA_KM2, rel=1e-6)
    return result


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet"])
def test_every_gis_format(tmp_path, airports, counties, suffix):
    paths = tmp_path / f"points{suffix}", tmp_path / f"zönes 2.0{suffix}"
    for frame, path in zip((airports.to_crs(3857), counties), paths, strict=True):
        (frame.to_parquet if suffix == ".parquet" else frame.to_file)(path)
    assert_nebraska(*paths)


def test_parquet_with_plain_columns(tmp_path, airports, counties):
    pd.DataFrame(airports.drop(columns="geometry")).to_parquet(tmp_path / "table.parquet")
    assert_nebraska(tmp_path / "table.parquet", counties)


@pytest.mark.parametrize("inside", ["", "data/2020/", "../"])
def test_shapefiles_in_a_zip_are_chosen_by_their_geometry(folder, inside):
    path = zipped(folder, "[ac]*.*", inside)
    assert_nebraska(path, path)


def test_a_zip_with_two_candidates_lists_them(folder, counties):
    counties[:1].to_file(folder / "adams.shp")
    path = zipped(folder, "[ac]*.*")
    with pytest.raises(ss.FileError, match=r"'adams.shp'.*, layer="):
        ss.Window(path)
    assert ss.Window(path, layer="counties").area() == pytest.approx(NEBRASKA_KM2)


def test_a_zip_that_cannot_be_used(folder, monkeypatch):
    with pytest.raises(ss.FileError, match=r"no \.shp.*'counties.dbf'"):
        ss.Window(zipped(folder, "counties.dbf"))
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ss.FileError, match="limit"):
        ss.Window(zipped(folder, "counties.*"))


def test_upper_case_extensions(folder):
    for file in list(folder.iterdir()):
        file.rename(file.with_suffix(file.suffix.upper()))
    assert_nebraska(folder / "airports.SHP", zipped(folder, "counties.*"))


def test_no_shx(folder):
    for name in ("airports", "counties"):
        (folder / f"{name}.shx").unlink()
    result = assert_nebraska(folder / "airports.shp", zipped(folder, "counties.*"))
    assert any("airports.shx is missing" in note for note in result.notes)
    assert not (folder / "airports.shx").exists()


def test_no_prj(folder):
    (folder / "counties.prj").unlink()
    with pytest.raises(ss.CRSError, match=r"\.prj file is missing.*, crs="):
        ss.estimate_intensity(folder / "airports.shp", folder / "counties.shp")
    assert_nebraska(folder / "airports.shp", ss.Window(folder / "counties.shp", crs=4269))


def test_no_dbf_or_a_cut_shp(folder):
    (folder / "airports.dbf").unlink()
    with pytest.warns(ss.SpatialSteinWarning, match=r"airports\.dbf is missing"):
        assert len(ss.read_points(folder / "airports.shp")) == 194
    for name, message in [
        ("counties.dbf", "cannot be read|cut short"),
        ("counties.shp", "cut short"),
    ]:
        (folder / name).write_bytes((folder / name).read_bytes()[:5000])
        with pytest.raises(ss.FileError, match=message):
            ss.read_zones(folder / "counties.shp")


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "right"])
def test_attribute_encodings(tmp_path, encoding, cpg):
    path = tmp_path / "towns.shp"
    towns = gpd.GeoDataFrame({"name": ["Zürich", "Orléans"]}, geometry=[Point(0, 0)] * 2, crs=4326)
    towns.to_file(path, encoding="ISO-8859-1" if encoding == "latin-1" else encoding)
    if cpg is None:
        path.with_suffix(".cpg").unlink()
    elif cpg != "right":
        path.with_suffix(".cpg").write_text(cpg)
    assert ss.read_points(path).name.tolist() == ["Zürich", "Orléans"]


def test_a_shapefiles_hole_wound_like_its_shell(tmp_path):
    path = tmp_path / "holed.shp"
    gpd.GeoSeries([box(0, 0, 4, 4) - box(1, 1, 3, 3)], crs=32633).to_file(path)
    data = path.read_bytes()
    path.write_bytes(data[:-80] + np.frombuffer(data[-80:]).reshape(5, 2)[::-1].tobytes())
    with quietly():
        assert ss.Window(path).area(area_unit="m2", planar=True) == 12


@pytest.mark.skipif(pyogrio.__gdal_version__ < (3, 9), reason="this pyogrio cannot write M")
def test_m_values_are_ignored(tmp_path):
    path = tmp_path / "measured.gpkg"
    point_zm = struct.pack("<BIdddd", 1, 3001, 1, 2, 3, 4)
    with quietly():
        options = {"geometry_type": "Unknown", "crs": "EPSG:4326", "driver": "GPKG"}
        pyogrio.raw.write(str(path), np.array([point_zm], object), [], [], **options)
    assert ss.read_points(path).geometry[0] == Point(1, 2)


def test_layers_of_a_geopackage(tmp_path, airports, counties):
    path = tmp_path / "project.gpkg"
    counties.to_file(path, layer="counties")
    airports.to_file(path, layer="airports", geometry_type="Unknown")
    assert_nebraska(path, path)
    counties[:1].to_file(path, layer="adams")
    with pytest.raises(ss.FileError, match=r"'counties'.*'adams'.*, layer="):
        ss.Window(path)
    with pytest.raises(ss.FileError, match="no layer 'County'"):
        ss.Window(path, layer="County")
    assert_nebraska(path, ss.Window(path, layer="counties"))


def test_a_feature_that_gdal_would_skip_is_an_error(tmp_path):
    text = ss.datasets.path("london_cycle_docks").read_text("utf-8")
    (tmp_path / "docks.geojson").write_text('"feature"'.join(text.rsplit('"Feature"', 1)), "utf-8")
    with pytest.raises(ss.FileError, match=r"1 feature of docks\.geojson cannot be read"):
        ss.read_points(tmp_path / "docks.geojson")


def test_an_integer_field_with_nulls_stays_whole(tmp_path):
    frame = gpd.GeoDataFrame({"id": pd.array([1, None])}, geometry=[Point(0, 0)] * 2, crs=4326)
    frame.to_file(tmp_path / "ids.gpkg")
    assert ss.read_points(tmp_path / "ids.gpkg").id.dtype == "Int64"


@pytest.mark.parametrize(
    "suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".xlsx", ".zip", ".doc"]
)
def test_missing_and_broken_files(tmp_path, suffix):
    path = tmp_path / f"layer{suffix}"
    with pytest.raises(ss.FileError, match="does not exist"):
        ss.read_points(path)
    path.write_text("This is not what its name says.")
    with pytest.raises(ss.FileError, match=path.name):
        ss.read_points(path)
