"""The desktop program on a virtual screen, from Install from ZIP to the styled map."""

import json
import os
import subprocess
from pathlib import Path

import spatialstein as ss


def test_the_dialog_runs_and_loads_the_styled_layer(files, tmp_path, dead_end):
    settings = tmp_path / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    # QGIS asks for news and for updates as it starts, and here gets no further than this machine.
    settings.write_text(
        "[proxy]\nproxyEnabled=true\nproxyType=HttpProxy\nproxyHost=127.0.0.1\n"
        f"proxyPort={dead_end.server_port}\n"
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
    )
    environment = {"QT_QPA_PLATFORM": "xcb", "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)}
    finished = subprocess.run(
        ["xvfb-run", "-a", "-s", "-screen 0 1400x860x24 -dpi 75", "timeout", "120",
         "qgis", "--nologo", "--noversioncheck", "--code", Path(__file__).with_name("desktop.py")],
        env={**os.environ, **environment, "LAYERS": str(files)},
        cwd=tmp_path, capture_output=True, text=True,
    )  # fmt: skip
    assert finished.returncode == 0, finished.stderr
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    wanted = ss.zonal_intensity(files / "airports.gpkg", files / "counties.gpkg")
    assert seen["package"].startswith(str(tmp_path))
    assert seen["renderer"] == "Points per 1,000 km²"
    assert seen["intensity"] == wanted["intensity"].tolist()
    assert "points in 93 zones" in seen["log"]
    assert seen["batch"] == [wanted["raw"].tolist(), wanted["intensity"].tolist()]
    assert len(seen["logs"]) == 7
    for name, log in seen["logs"].items():
        assert "Execution completed" in log, log
        assert "ot used" not in log, f"the dialog of {name} changed a default"
