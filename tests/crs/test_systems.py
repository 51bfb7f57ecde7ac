import json
import os
import socket
import subprocess
import sys

import geopandas as gpd
from shapely import Point

from spatialstein._crs.systems import reproject_frame

from ..cli.conftest import AIRPORTS, COUNTIES


def test_frames_move_as_in_geopandas():
    shapes = [Point(10, 50, 7), None, Point(11, 51), Point(10, 50).buffer(1)]
    frame = gpd.GeoDataFrame({"at": shapes}, list("aabc"), geometry="at", crs=4326)
    moved = reproject_frame(frame, 32632)
    assert (moved.crs, frame.crs) == (32632, 4326)
    assert moved.to_wkt().equals(frame.to_crs(32632).to_wkt())


def test_a_grid_that_cannot_be_downloaded_loses_no_point(tmp_path):
    """From WGS 84 to NAD83, PROJ with its downloads on wants a grid for Nebraska."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{deaf.getsockname()[1]}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        command = [sys.executable, "-m", "spatialstein", "intensity", AIRPORTS, COUNTIES, "--json"]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert json.loads(done.stdout)["n_points"] == 194
    assert "could not download a grid" in done.stderr
