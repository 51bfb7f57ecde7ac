import subprocess
import sys
from pathlib import Path

import pytest

from .conftest import AIRPORTS, COUNTIES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["intensity", "nowhere.csv", COUNTIES], "'nowhere.csv' does not exist"),
        (["intensity", COUNTIES, AIRPORTS], "swapped"),
        (["intensity", AIRPORTS, AIRPORTS], "swapped"),
        (["intensity", AIRPORTS, COUNTIES, "--x", "lat", "--y", "lon"], "--points-crs"),
        (["intensity", AIRPORTS, COUNTIES, "--points-crs", "mine"], "'mine' is not a known CRS"),
        (["intensity", AIRPORTS, COUNTIES, "--area-unit", "km"], "'km2'"),
        (["intensity", AIRPORTS, COUNTIES, "--level", "95"], "0.95"),
        (["intensity", AIRPORTS, COUNTIES, "--plot", "map.doc"], "'.png'"),
        (["intensity", AIRPORTS], "WINDOW"),
        (["zonal", AIRPORTS, COUNTIES, "-o", "out.doc"], "'.gpkg'"),
        (["zonal", AIRPORTS, COUNTIES, "-o", AIRPORTS / "out.gpkg"], "could not be written"),
        (["zonal", AIRPORTS, COUNTIES, "--exposure", "people", "-o", "out.gpkg"], "'name', 'fips'"),
        (["simulate", COUNTIES, "--intensity", "5e6", "-o", "out.gpkg"], "limit"),
        (["simulate", COUNTIES, "-o", "out.gpkg"], "one of --intensity"),
        (["count"], "No such command"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, arguments, message):
    failed = run(*arguments)
    assert (failed.status, failed.out) == (2, "")
    assert message in failed.err
    assert len(failed.err.splitlines()) == 1
    assert not list(Path().iterdir())


def test_help_needs_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "spatialstein", "--help"]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", check=True
    )
    assert "zonal" in done.stdout
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib"}
