"""A simulation that is written in batches gives the file that its whole frame does."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

import spatialstein as ss
from spatialstein._io import write_tables
from spatialstein._simulation import run, simulated
from spatialstein._simulation.spec import PointTable

from ..awkward import quietly

READERS = {".csv": pd.read_csv, ".parquet": gpd.read_parquet, ".xlsx": pd.read_excel}
THROUGH_GDAL = [".gpkg", ".shp", ".geojson", ".fgb"]
# Only the last zone's points, which come in a later batch, call for a field's type or its width.
COLUMNS = {
    "late\nname": pd.Series([None, None, 'é "x"\n]' + "x" * 90], dtype=object),
    "fid": [7, 7, 8],
    "long": [1, 2, 10**18 + 1],
    "tiny": [1.5, 2e-20, 3e-20],
}


def simulate(zones, n, columns):
    options = {"n": "n", "attributes": list(columns), "area_unit": "km2", "planar": False}
    return run.simulate_model(zones[:3].assign(n=n, **columns), "poisson", **options, rng=1)


@pytest.fixture(autouse=True)
def sizes(monkeypatch):
    """Those of the frames that were built, in batches of 5."""
    monkeypatch.setattr(simulated, "_ROWS_AT_A_TIME", 5)
    built, to_frame = [], PointTable.to_frame

    def counted(*arguments):
        built.append(len(frame := to_frame(*arguments)))
        return frame

    monkeypatch.setattr(PointTable, "to_frame", counted)
    return built


@pytest.mark.parametrize("suffix", [*READERS, *THROUGH_GDAL])
@pytest.mark.parametrize(("n", "columns"), [(0, COLUMNS), (4, COLUMNS), (4, {})])
def test_batches_add_up_to_the_whole(counties, tmp_path, sizes, suffix, n, columns):
    if suffix == ".fgb" and not n and pyogrio.__gdal_version__ < (3, 9):
        pytest.skip("this GDAL cannot write an empty FlatGeobuf file")
    simulation = simulate(counties, n, columns)
    whole, joined = (tmp_path / folder / f"points{suffix}" for folder in ("whole", "joined"))
    whole.parent.mkdir(), joined.parent.mkdir()
    with quietly():
        notes = ss.write_file(simulation, joined)
        assert max(sizes) == min(3 * n, 5)
        assert notes == ss.write_file(simulation.to_frame(), whole)
    assert len(simulation) == 3 * n
    read = READERS.get(suffix, gpd.read_file)
    pd.testing.assert_frame_equal(read(joined), read(whole), check_exact=True)
    files = {f.name for f in joined.parent.iterdir()} - {"points.qml"}  # a plain frame has no style
    assert files == {f.name for f in whole.parent.iterdir()}
    if suffix in (".csv", ".geojson", ".fgb", ".shp"):
        assert joined.read_bytes() == whole.read_bytes()
    if suffix in THROUGH_GDAL and n:
        bounds = [pyogrio.read_info(path)["total_bounds"] for path in (joined, whole)]
        assert bounds[0] == pytest.approx(bounds[1])


@pytest.mark.parametrize("crs", [None, 27700, "+proj=laea +lat_0=41 +lon_0=-99 +ellps=GRS80"])
@pytest.mark.parametrize("extra", [[True, False, True], pd.to_datetime(["2020-01-02"] * 3)])
def test_a_geopackage_has_the_same_tables_and_keeps_other_layers(counties, tmp_path, crs, extra):
    zones = counties.set_crs(crs, allow_override=True)
    with quietly():
        simulation = simulate(zones, 4, {**COLUMNS, "geom": np.int16(3), "extra": extra})
    contents = []
    for name, rows in {"joined": simulation, "whole": simulation.to_frame()}.items():
        path = tmp_path / f"{name}.gpkg"
        for layer, written in [("zones", counties), ("points", counties), ("points", rows)]:
            ss.write_file(written, path, layer=layer, overwrite=True)
        tables = "points", "zones", "gpkg_spatial_ref_sys", "gpkg_geometry_columns"
        queries = [*tables, "rtree_points_geom_1 ORDER BY id", "pragma_table_info('points')"]
        with closing(sqlite3.connect(path)) as database:
            # Older GDAL spells the same time without its milliseconds when it adds rows.
            database.text_factory = lambda text: text.removesuffix(b".000")
            contents.append([database.execute(f"SELECT * FROM {q}").fetchall() for q in queries])
    assert contents[0] == contents[1]


def test_a_column_that_is_blank_in_the_first_batch_keeps_its_type(counties, tmp_path):
    days = pd.Series([None, None, pd.Timestamp("2020-01-02").to_pydatetime()], dtype=object)
    simulation = simulate(counties, 4, {"day": days})
    for name, rows in {"joined": simulation, "whole": simulation.to_frame()}.items():
        ss.write_file(rows, tmp_path / f"{name}.fgb", layer="points")
    assert (tmp_path / "joined.fgb").read_bytes() == (tmp_path / "whole.fgb").read_bytes()


def test_too_many_for_a_sheet_are_refused_before_they_are_built(
    counties, tmp_path, monkeypatch, sizes
):
    monkeypatch.setattr(write_tables, "_SPREADSHEET_ROWS", 11)
    with pytest.raises(ss.FileError, match="12 rows are more than a sheet holds"):
        ss.write_file(simulate(counties, 4, {}), tmp_path / "points.xlsx")
    assert not sizes
