import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialstein as ss

from ..awkward import quietly
from .conftest import AIRPORTS, BOROUGHS, COUNTIES, DOCKS


@pytest.mark.parametrize(
    ("flags", "job", "options"),
    [
        ("--variance kernel --bandwidth 5e4", "estimate", {"variance": "kernel", "bandwidth": 5e4}),
        (
            "--method median --n-blocks 9,16 --variant published --seed 1",
            "median",
            {"n_blocks": (9, 16), "variant": "published", "rng": 1},
        ),
        ("--method trimmed", "trimmed", {}),
        ("--method stein --prior 0.0009 --drift 0.05", "stein", {"prior": 0.0009, "drift": 0.05}),
        ("--method stein --prior 0.0009 --rho 1", "stein", {"prior": 0.0009, "rho": 1}),
        (
            "--method stein --prior 0.0009 --variant published --center -100,41",
            "stein",
            {"prior": 0.0009, "variant": "published", "center": (-100, 41)},
        ),
    ],
)
def test_the_command_gives_the_functions_answer(run, flags, job, options):
    found = run("intensity", AIRPORTS, COUNTIES, *flags.split(), "--json", "-o", "out.csv").json
    with quietly():
        result = getattr(ss, f"{job}_intensity")(AIRPORTS, COUNTIES, **options)
    assert (found["method"], found["intensity"]) == (result.method, result.intensity)
    assert found["stderr"] == (None if np.isnan(result.stderr) else result.stderr)
    assert pd.read_csv("out.csv").intensity[0] == pytest.approx(result.intensity)


def test_londons_median_has_no_interval(run):
    done = run("intensity", DOCKS, BOROUGHS, "--method", "median", "--json")
    assert (done.json["ci_low"], done.json["uneven"]) == (None, True)
    assert done.err.startswith("Warning: The points are too uneven")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method median --by icao", "--by is for --method count"),
        ("--method trimmed --variance kernel", "--variance is for --method count"),
        ("--prior 1", "--prior is for --method stein"),
        ("--method stein", "prior"),
        ("--method median --n-blocks 9;16", "'9;16' is not a whole number"),
        ("--method median --variant averaged", "'corrected'"),
    ],
)
def test_options_that_do_not_apply_are_refused(run, flags, message):
    done = run("intensity", AIRPORTS, COUNTIES, *flags.split())
    assert done.status == 2
    assert message in done.err


def test_blocks(run):
    assert "9 blocks of 22,259 km²" in run("blocks", COUNTIES, "-n", 9, "-o", "blocks.shp").out
    assert gpd.read_file("blocks.shp").block.tolist() == list(range(1, 10))


def test_anomalies(run):
    found = run("anomalies", DOCKS, BOROUGHS, "--json", "-o", "odd.gpkg").json
    assert found["anomalies"][0]["kind"] == gpd.read_file("odd.gpkg").kind[0] == "excess"


def test_no_anomalies_give_an_empty_layer(run):
    run("simulate", COUNTIES, "--n", 50, "--seed", 1, "-o", "random.gpkg")
    assert "Anomalies: none" in run("anomalies", "random.gpkg", COUNTIES, "-o", "odd.gpkg").out
    assert gpd.read_file("odd.gpkg").empty


def test_compare(run):
    flags = "--expected 100 --add 0,0.1 --methods count,stein --prior 0.0005 --runs 5 --seed 1"
    found = run("compare", COUNTIES, *flags.split(), "--json").json
    options = {"add": [0, 0.1], "methods": ["count", "stein"], "prior": 0.0005, "runs": 5}
    table = ss.compare_methods(COUNTIES, expected=100, rng=1, **options)
    assert [row["gain"] for row in found["methods"]] == table.gain.tolist()
