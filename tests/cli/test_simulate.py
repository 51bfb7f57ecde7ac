from pathlib import Path

import geopandas as gpd
import pytest

import spatialstein as ss

from .conftest import COUNTIES


@pytest.mark.parametrize(
    ("flags", "simulate", "settings", "words"),
    [
        ("--model dpp", ss.simulate_dpp, {}, "64.4 km, within which"),
        ("--model dpp --range 3e4", ss.simulate_dpp, {"range": 3e4}, "30.0 km"),
        (
            "--model dpp --repulsion 0.5 --method spectral",
            ss.simulate_dpp,
            {"repulsion": 0.5, "method": "spectral"},
            "largest possible is 85.9 km",
        ),
        (
            "--model cluster --cluster-size 4 --scale 900",
            ss.simulate_cluster,
            {"cluster_size": 4, "scale": 900},
            "4 points on average, with a scale of 900 m",
        ),
    ],
)
def test_the_command_gives_what_python_does(run, counties, flags, simulate, settings, words):
    done = run("simulate", COUNTIES, "--expected", 50, "--seed", 1, "-o", "a.gpkg", *flags.split())
    assert words in " ".join(done.out.split())
    points = simulate(counties, expected=50, rng=1, **settings)
    assert gpd.read_file("a.gpkg").get_coordinates().equals(points.get_coordinates())


def test_counts_and_attributes_from_fields(run, counties):
    counties.assign(sites=[None, *[2] * 92]).to_file("zones.gpkg")
    flags = "--n sites --attribute name --attribute fips --replicates 3 --plot a.png --json"
    result = run("simulate", "zones.gpkg", "-o", "a.gpkg", *flags.split()).json
    assert result["n_points"] == 92 * 2 * 3
    assert "1 zone with no value in 'sites'" in result["notes"][0]
    assert set(gpd.read_file("a.gpkg").groupby(["name", "fips", "replicate"]).size()) == {2}
    assert Path("a.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--expected 9 --range 5", "--range is for --model dpp"),
        ("--model dpp --n 9", "--n is for --model poisson"),
        ("--model dpp --expected 100 --range 1e5", "60720 m"),
        ("--model cluster --intensity people", "'name', 'fips'"),
        ("--n 2.5", "--n 2.5"),
    ],
)
def test_bad_options(run, flags, message):
    failed = run("simulate", COUNTIES, "-o", "a.gpkg", *flags.split())
    assert failed.status == 2
    assert message in failed.err
