"""GPX and KML, read back as plain XML."""

from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from shapely import Point, box

import spatialstein as ss

TEXT = '<b>Łódź & "$x" ]]> %s {0} \\'
PLACES = gpd.GeoDataFrame(
    {"name": ["marsh", "wood"]}, geometry=[Point(1, 2), Point(3, 4)], crs=4326
)
BOTH = pytest.mark.parametrize("suffix", [".gpx", ".kml"])


def marks(path):
    root = ElementTree.parse(path).getroot()
    return root.findall("{*}wpt") + root.findall(".//{*}Placemark")


def names(path):
    return [mark.findtext("{*}name") for mark in marks(path)]


def lon_lat(mark):
    text = mark.findtext(".//{*}coordinates")
    return [float(part) for part in (text.split(",") if text else map(mark.get, ["lon", "lat"]))]


@BOTH
def test_sites_are_waypoints_in_wgs84_with_short_names(tmp_path, suffix):
    columns = {"name": ["a"], 'a<"&': TEXT + "\x0b", "depth": 2.5}
    window = gpd.GeoDataFrame(columns, geometry=[box(5e5, 5e6, 5.1e5, 5.01e6)], crs=32633)
    sites, path = (
        ss.survey_sites(window, 9, spare=2, attributes=columns, rng=1),
        tmp_path / f"a&{suffix}",
    )
    ss.write_file(sites, path)
    assert names(path) == [*(f"0{n}" for n in range(1, 10)), "S10", "S11"]
    wanted = Transformer.from_crs(32633, 4326, always_xy=True).transform(
        *sites.get_coordinates().values.T
    )
    assert np.transpose([*map(lon_lat, marks(path))]) == pytest.approx(np.array(wanted), abs=1e-9)
    last = marks(path)[-1]
    if suffix == ".gpx":  # in the schema's order
        assert [child.tag.partition("}")[2] for child in last] == ["name", "cmt", "desc"]
        assert last[1].text.startswith("site: 11; spare: 2; area_km2: 11.1")
        assert f'a<"&: {TEXT} ; depth: 2.5' in last[1].text
    else:
        data = {cell.get("name"): cell.text.strip() for cell in last.findall(".//{*}SimpleData")}
        assert data.items() >= {"spare": "2", "name_1": "a", "a___": TEXT, "depth": "2.5"}.items()
    ss.write_file(sites[sites.spare > 0], path, overwrite=True)
    assert names(path) == ["S10", "S11"]


@pytest.mark.parametrize(
    ("given", "in_gpx", "in_kml"),
    [
        (["marsh", "wood"], ["marsh", "wood"], ["marsh", "wood"]),
        (["wood", "Wood"], ["1", "2"], ["1", "2"]),
        (["wood", None], ["1", "2"], ["1", "2"]),
        (["The wood in the east", "x"], ["1", "2"], ["The wood in the east", "x"]),
    ],
)
def test_other_rows_keep_names_that_tell_them_apart(tmp_path, given, in_gpx, in_kml):
    for file, wanted in (tmp_path / "a.gpx", in_gpx), (tmp_path / "a.kml", in_kml):
        ss.write_file(PLACES.assign(name=given), file)
        assert names(file) == wanted


def test_a_polygon_is_a_waypoint_inside_it_or_itself(tmp_path):
    ring = box(190, 0, 193, 3) - box(191, 1, 192, 2)
    zones = PLACES.set_geometry([ring, None], crs=4326)
    with pytest.warns(ss.LeftOutWarning) as caught:
        ss.write_file(zones, tmp_path / "a.gpx")
    assert {w.message.args[0].code for w in caught} == {"rows-not-written", "shapes-not-written"}
    ((lon, lat),) = map(lon_lat, marks(tmp_path / "a.gpx"))
    assert ring.contains(Point(lon + 360, lat))
    ss.write_file(zones[:1].set_geometry([box(0, 0, 1, 1)], crs=4326), tmp_path / "a.kml")
    assert ss.read_zones(tmp_path / "a.kml").geometry[0].equals(box(0, 0, 1, 1))


@BOTH
def test_what_has_no_place_on_the_globe_is_refused(tmp_path, suffix):
    for frame, message in [
        (PLACES.set_crs(None, allow_override=True), "Give the input its CRS"),
        (pd.DataFrame({"a": [1]}), "needs shapes"),
        (PLACES[:0], "no shape"),
    ]:
        with pytest.raises(ss.FileError, match=message):
            ss.write_file(frame, tmp_path / f"a{suffix}")
    assert not list(tmp_path.iterdir())
