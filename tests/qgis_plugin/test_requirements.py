import ast
import sys
from pathlib import Path

import pytest

import spatialstein
from spatialstein._qgis import requirements
from spatialstein._qgis.requirements import REQUIREMENTS, what_is_missing


@pytest.fixture
def versions(monkeypatch):
    found = dict(REQUIREMENTS, numpy="1.24.2")
    monkeypatch.setattr(requirements.metadata, "version", found.get)
    return found


def test_the_least_versions_are_the_packages_own():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    for name, least in REQUIREMENTS.items():
        assert f'"{name}>={least}"' in project
    assert what_is_missing() == ""


@pytest.mark.parametrize(
    ("version", "enough"),
    [("1.9.3", False), ("1.10.0", True), ("1.10rc1", True), ("2.0", True), ("0+unknown", True)],
)
def test_versions_are_compared_as_numbers(versions, version, enough):
    versions["scipy"] = version
    assert (what_is_missing() == "") is enough


@pytest.mark.parametrize(
    ("platform", "lead", "command"),
    [
        ("win32", "Windows", "OSGeo4W Shell"),
        ("darwin", "macOS", '"/Applications/QGIS-LTR.app/Contents/MacOS/python" -m pip'),
        ("linux", "Linux", "python3-shapely python3-geopandas with apt"),
    ],
)
def test_the_advice_starts_with_this_system(
    versions, monkeypatch, tmp_path, platform, lead, command
):
    versions["shapely"] = "1.8.5"
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "geopandas", None)
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "prefix", str(tmp_path))
        patch.setattr(sys, "executable", "/Applications/QGIS-LTR.app/Contents/MacOS/QGIS")
        what, _, how, *_ = what_is_missing().splitlines()
    assert "shapely 2.0 or later (this QGIS has 1.8.5); geopandas 1.0 or later (it is" in what
    assert "scipy" not in what
    assert how.startswith(lead)
    assert command in how
    assert '"shapely>=2.0" "geopandas>=1.0" "numpy==1.24.2"' in how


def test_an_old_python_gets_as_far_as_the_message(monkeypatch):
    package = Path(spatialstein.__file__).parent
    for name in ("__init__", "_qgis/plugin", "_qgis/requirements"):
        ast.parse((package / f"{name}.py").read_text("utf-8"), feature_version=(3, 9))
    monkeypatch.setattr(sys, "version_info", (3, 9, 5))
    assert "needs Python 3.10 or later, and this QGIS has 3.9" in what_is_missing()
