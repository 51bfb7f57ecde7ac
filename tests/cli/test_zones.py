import geopandas as gpd
import pandas as pd
import pytest

import spatialstein as ss

from .conftest import AIRPORTS, BOROUGHS, COUNTIES, DOCKS

CAROLINA, SNOW = map(ss.datasets.path, ("nc_sids", "snow_deaths"))


def test_zone_unites_rows_and_a_grid_keeps_the_windows_names(run):
    boroughs = gpd.read_file(BOROUGHS)[["name", "geometry"]][-4:]
    boroughs.assign(side=["a", "b", "a", "a"]).to_file("rows.gpkg")
    zonal = "zonal", DOCKS, "rows.gpkg", "--method=count", "--json"
    apart, united = (run(*zonal, *more).json["zones"] for more in ([], ["--zone=side"]))
    counts = [row["n_points"] for row in apart]
    assert [row["n_points"] for row in united] == [sum(counts) - counts[1], counts[1]]
    cells = run(*zonal, "--grid=1000").json["zones"]
    assert {row["within"] for row in cells} == set(boroughs.name)


def test_hot_spots_in_each_form(run):
    options = {"count": "deaths74", "exposure": "births74", "kind": "both", "runs": 99}
    done = run(
        "hotspots", CAROLINA, *(f"--{k}={v}" for k, v in options.items()), "--json", "-o", "h.shp"
    )
    wanted = ss.find_hotspots(CAROLINA, **options)
    assert [row["llr"] for row in done.json["hotspots"]] == wanted.llr.tolist() != []
    assert gpd.read_file("h.shp").zones.tolist() == wanted.zones.tolist()
    assert run("hotspots", DOCKS, BOROUGHS, "--runs=99", "--json").json["against"] == "area"
    assert (
        run("hotspots", DOCKS, BOROUGHS, "--grid=5000", "--runs=99", "--json").json["n_zones"] > 80
    )
    controls = "--controls", SNOW, "--controls-where=deaths=0"
    done = run(
        "hotspots", SNOW, "--count=deaths", *controls, "--runs=99", "--json", "--report=r.html"
    )
    assert (done.json["n_cases"], done.json["n_controls"]) == (392, 191)
    assert "--controls" in run("hotspots", DOCKS).err


def test_a_ratio_from_two_files_or_from_one(run, airports):
    points = airports.assign(year=2020 + (airports.index % 3 > 0))
    points.to_file("all.gpkg")
    for year, own in points.groupby("year"):
        own.to_file(f"{year}.gpkg")
    wanted = ss.intensity_ratio("2020.gpkg", "2021.gpkg", COUNTIES, durations=(1, 2))
    for files in ["2020.gpkg", "2021.gpkg"], ["all.gpkg", "--compare", "year", 2020, 2021]:
        found = run("ratio", *files, COUNTIES, "--durations=1,2", "--json").json
        assert (found["ratio"], found["ci_low"]) == (wanted.ratio, wanted.ci_low)
        assert len(run("ratio", *files, COUNTIES, "--zonal", "--json").json["zones"]) == 93
    assert run("ratio", *files, COUNTIES, "-o", "r.gpkg", "--report=r.html").status == 0
    assert "--compare" in run("ratio", "all.gpkg", COUNTIES).err
    assert run("ratio", "all.gpkg", COUNTIES, "--compare", "year", 2020, 1999).status == 2


def test_a_grid_alone_and_as_zones(run):
    cells = run("grid", COUNTIES, 80_000, "--shape=square", "--json").json["cells"]
    done = run("zonal", AIRPORTS, COUNTIES, "--grid=80000", "--shape=square", "--json")
    assert [row["area_km2"] for row in done.json["zones"]] == [row["area_km2"] for row in cells]
    assert (done.json["n_points"], done.err) == (194, "")
    assert "--cell-size" in run("grid", COUNTIES, "--cell-size=5").err


def test_strata_with_suppressed_counts(run, tmp_path):
    rows = "a,old,f,9,90", "a,young,f,*,200", "b,old,f,20,100", "b,young,f,6,300"
    (tmp_path / "t.csv").write_text("\n".join(["ward,age,sex,cases,people", *rows]))
    options = "--count=cases --exposure=people --zone=ward --strata=age --strata=sex"
    assert run("shrink", "t.csv", *options.split(), "--suppressed=1,4", "-o", "o.csv").status == 0
    assert pd.read_csv("o.csv").expected.sum() == pytest.approx(37.5, abs=0.5)
