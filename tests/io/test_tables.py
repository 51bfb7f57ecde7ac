import numpy as np
import pandas as pd
import pytest

import spatialstein as ss

from ..awkward import quietly

CLEAN = 'id,name,lat,lon\n01001,"Añasco, PR",41.159,-101.299\n01002,NA,41.722233,-98.5\n'
EUROPEAN = 'id;name;lat;lon\n01001;"Añasco, PR";41,159;-101,299\n01002;NA;41,722233;-98,5\n'
XY = [(-101.299, 41.159), (-98.5, 41.722233)]


def read(tmp_path, content, name="points.csv", **hints):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return ss.read_points(path, **hints)


def header(x, y):
    return CLEAN.replace("lon", x).replace("lat", y)


SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "bars": EUROPEAN.replace(";", "|"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Airports (lat, lon)\nExported 2020,,,\n\n" + CLEAN,
    "sep= line": "sep=;\n" + EUROPEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("01002", "id,name,lat,lon\n01002"),
    "padding": CLEAN.replace(",41", ", 41").replace(",lat,", " , lat , "),
    "hemispheres": CLEAN.replace("41.159,-101.299", "41.159 N,W101.299"),
    "minutes": CLEAN.replace("-98.5", '"98°30\'00""W"').replace("41.159", "41°9.54'N"),
    "typographic minus": CLEAN.replace("-", "−"),
    "Longitude": header("Longitude", "Latitude"),
    "LNG": header("LNG", "LAT"),
    "Darwin Core": header("decimalLongitude", "decimalLatitude"),
    "Movebank": header("location-long", "location-lat"),
    "units": header("Long (°)", "Lat_WGS84"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED.keys())
def test_a_table_as_people_save_it(tmp_path, content):
    with quietly():
        points = read(tmp_path, content)
    np.testing.assert_allclose(points.get_coordinates(), XY, rtol=1e-15)
    assert points.crs == 4326
    assert points.id.tolist() == ["01001", "01002"]
    assert points.name.tolist() == ["Añasco, PR", "NA"]


def test_a_guessed_encoding_is_reported(tmp_path):
    with pytest.warns(ss.SpatialSteinWarning, match="Windows-1252"):
        read(tmp_path, CLEAN.encode("cp1252"))


def test_attributes_become_numbers_only_if_nothing_is_lost(tmp_path):
    points = read(
        tmp_path,
        "x;y;year;mass;count;code;phone;long id;地名\n"
        "1.234,5;2.000;2020;1,5;;1e5;+4412;12345678901234567890;東京\n"
        "7;8;2021;1.200;3;2e5;+4413;12345678901234567891;Αθήνα\n",
    )
    assert points.geometry.x.tolist() == [1234.5, 7]
    assert points.geometry.y.tolist() == [2000, 8]
    assert (points.year.dtype, points.mass.tolist()) == ("int64", [1.5, 1200])
    assert points["count"].tolist() == [pd.NA, 3]
    kept = ["1e5", "+4412", "12345678901234567890", "東京"]
    assert points.iloc[0, 5:9].tolist() == kept


def test_wkt(tmp_path, counties):
    path = tmp_path / "points.csv"
    path.write_text("id,where\n" + "".join(f"1,POINT ({x} {y})\n" for x, y in XY))
    assert ss.estimate_intensity(ss.read_points(path, crs=4326), counties).n_points == 2
    with pytest.warns(ss.SpatialSteinWarning, match="WKT carries no CRS"):
        assert ss.estimate_intensity(path, counties).n_points == 2
    with pytest.raises(ss.CRSError, match=", crs="):
        ss.estimate_intensity(path, counties.to_crs(32614))
    assert read(tmp_path, "wkt\nSRID=3857;POINT Z (1 2 3)\n").crs == 3857


def test_polygons_as_wkt(tmp_path, boroughs):
    boroughs.to_wkt(rounding_precision=-1).to_csv(tmp_path / "boroughs.csv", index=False)
    assert ss.Window(tmp_path / "boroughs.csv", crs=4326).area() == pytest.approx(
        1573.896, abs=1e-3
    )


def test_x_and_y_have_no_crs_until_one_is_given(counties):
    path = ss.datasets.path("buffalo_fixes")
    with pytest.raises(ss.CRSError, match=", crs="):
        ss.estimate_intensity(path, counties)
    assert ss.read_points(path, crs="EPSG:3112").crs == 3112


def test_hints_choose_among_columns(tmp_path):
    both = "from_lon,from_lat,to_lon,to_lat,x,y\n1,2,3,4,5,6\n"
    with pytest.raises(ss.InputError, match=r"Several columns.*'to_lon'.*, x="):
        read(tmp_path, both)
    assert read(tmp_path, both, x="TO_LON", y="to_lat").geometry[0].coords[0] == (3, 4)
    assert read(tmp_path, both, crs=3857).geometry[0].coords[0] == (5, 6)
    with pytest.raises(ss.InputError, match="x='east' and y=None"):
        read(tmp_path, both, x="east")


def test_rows_with_no_coordinates_are_counted(tmp_path, counties):
    path = tmp_path / "points.csv"
    path.write_text(CLEAN + "3,a,,\n4,b,N/A,NULL\n", "utf-8")
    with pytest.warns(ss.SpatialSteinWarning, match=r"2 points with missing.*rows 4, 5"):
        assert ss.estimate_intensity(path, counties).n_points == 2


def test_a_row_of_totals_is_no_point(tmp_path):
    with pytest.warns(ss.SpatialSteinWarning, match="row 4, which totals"):
        assert len(read(tmp_path, CLEAN + "Total,,82.881233,-199.799\n")) == 2
    assert len(read(tmp_path, CLEAN + "3,Total,41,-99\n")) == 3


def test_an_error_cell_in_a_workbook_is_a_blank(tmp_path):
    pd.DataFrame({"x": ["#DIV/0!", 1], "y": [2, 3]}).to_excel(tmp_path / "points.xlsx", index=False)
    assert ss.read_points(tmp_path / "points.xlsx").geometry.isna().tolist() == [True, False]


def test_a_header_alone_is_an_empty_layer(tmp_path):
    assert read(tmp_path, "lon,lat\n").empty


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.replace("41.159", "41.1x9"), r"'41.1x9' in column 'lat', row 2"),
        (CLEAN.replace("41.159", "41.159 W"), "'41.159 W'.*not in degrees N or S"),
        (CLEAN.replace('"', ""), "Row 2.*more cells"),
        (EUROPEAN.replace(";", ","), "Row 2.*more cells"),
        (CLEAN + "1,a,2,3\n" * 200 + "1,a,b,c,2,3\n", "Row 204"),
        (CLEAN.replace('PR"', "PR"), "open quote"),
        ("x;y\n1.234;5.678\n", "'1.234'.*thousands or decimals"),
        ("wkt\nPOINT (1 2)\nPOINT (1\n", "row 3, is not WKT"),
        ("a,b\n1,2\n", "columns are 'a', 'b'.*, x="),
        (b"PK\x03\x04" + b"\x00\x01\x02\x03\x04" * 9, "not a text file"),
    ],
)
def test_what_cannot_be_read_names_the_cause(tmp_path, content, message):
    with pytest.raises(ss.InputError, match=message):
        read(tmp_path, content)


def test_a_workbook(tmp_path):
    path = tmp_path / "points.xlsx"
    table = pd.DataFrame(
        {"id": ["01001", 7], "Lon": [-101.299, "-98,5"], "Lat": [41.159, 41.722233]}
    )
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Some airports"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Data", startrow=3, startcol=1, index=False)
        book.sheets["Data"]["A1"] = "A title"
    points = ss.read_points(path)
    np.testing.assert_array_equal(points.get_coordinates(), XY)
    assert points.id.tolist() == ["01001", "7"]
    with pytest.raises(ss.FileError, match=r"'Notes', 'Data'.*, layer="):
        ss.read_points(path, layer="Sheet1")
