"""Values at points, contours, files and pictures."""

import base64
import io
import re

import geopandas as gpd
import matplotlib.image
import numpy as np
import pytest
import rasterio
import shapely

import spatialstein as ss
from spatialstein._io.geotiff import GeoTiff

from .truths import SQUARE, TRUTHS, draw


@pytest.fixture(scope="module")
def london(docks, boroughs):
    return ss.heatmap(docks, boroughs)


def test_every_row_keeps_its_place(london):
    centre, suburb = shapely.Point(-0.12, 51.52), shapely.Point(0.1, 51.4)
    rows = [
        None,
        centre,
        shapely.Point(),
        shapely.MultiPoint([suburb, centre]),
        shapely.Point(9, 9),
    ]
    high, low = london.at([centre, suburb])
    assert high > 100 * low
    found = london.at(gpd.GeoSeries(rows, crs=4326))
    np.testing.assert_array_equal(found, [np.nan, high, np.nan, low, high, np.nan])
    with pytest.raises(ss.CRSError):
        london.at(gpd.GeoSeries([centre]))


def test_contours_hold_their_share_of_new_points():
    truth, rng = TRUTHS["two bumps"], np.random.default_rng(1)
    heat = ss.heatmap(draw(truth, 3000, rng), SQUARE)
    contours, fresh = heat.contours(), draw(truth, 20_000, rng)
    held = [shapely.intersects_xy(shape, *fresh.T).mean() for shape in contours.geometry]
    np.testing.assert_allclose(held, [0.5, 0.95], atol=0.03)
    smallest = np.searchsorted(np.cumsum(np.sort(truth, None)[::-1]) / truth.size, 0.5) / truth.size
    assert contours["area_u2"][0] == pytest.approx(smallest, rel=0.12)
    np.testing.assert_allclose(contours["area_u2"], contours.area)
    assert contours.is_valid.all()
    with pytest.raises(ss.InputError, match="at most 1"):
        heat.contours([50, 95])


def test_the_contours_of_an_even_map_have_an_area_but_no_place():
    with pytest.warns(ss.AssumptionWarning, match="mean nothing"):
        contours = ss.heatmap([(0.5, 0.5)], SQUARE).contours(0.3)
    assert contours.area[0] == pytest.approx(0.3, rel=1e-3)


def test_contours_that_the_cells_cannot_resolve_are_doubted():
    nest = np.random.default_rng(2).normal(0.5, 1e-4, (200, 2))
    heat = ss.heatmap(np.vstack([nest, (0.1, 0.1)]), SQUARE)
    with pytest.warns(ss.AssumptionWarning, match="far too large"):
        heat.contours(0.5)


def test_the_geotiff(docks, boroughs, tmp_path):
    sides = docks.assign(side=np.where(docks.geometry.x < -0.12, "västra", "east"))
    heat = ss.heatmap(sides, boroughs, by="side", bandwidth=1600, cell_size=500, area_unit="ha")
    ss.write_file(heat, path := tmp_path / "docks.tif")
    assert {file.name for file in tmp_path.iterdir()} == {"docks.tif", "docks.qml"}
    with rasterio.open(path) as raster:
        assert (raster.descriptions, raster.units) == (("east", "västra"), ("points per ha",) * 2)
        assert (raster.compression.name, tuple(raster.transform)[:6]) == ("deflate", heat.transform)
        values = raster.read(masked=True)
    np.testing.assert_array_equal(values.mask, np.isnan(heat.values))
    rows, columns = np.nonzero(~values.mask[0])
    west, north = heat.transform[2] + 500 * columns, heat.transform[5] - 500 * rows
    cells = gpd.GeoSeries(shapely.box(west, north - 500, west + 500, north), crs=heat.crs)
    land = boroughs.to_crs(heat.crs).union_all()
    shapely.prepare(land)
    border = ~shapely.contains(land, cells.array)
    cells[border] = cells[border].intersection(land)
    hectares = cells.area.to_numpy() / 1e4
    np.testing.assert_allclose(values.data[:, rows, columns] @ hectares, heat.n_points, rtol=1e-3)
    with pytest.raises(ss.FileError, match="exists already"):
        ss.write_file(heat, path)


def test_a_file_that_does_not_read_back_replaces_nothing(london, tmp_path, monkeypatch):
    (path := tmp_path / "docks.tif").write_text("old")
    whole = GeoTiff._through_rasterio
    monkeypatch.setattr(GeoTiff, "_through_rasterio", lambda *arguments: 0 * whole(*arguments))
    with pytest.raises(ss.FileError, match="did not read back"):
        ss.write_file(london, path, overwrite=True)
    assert path.read_text() == "old"


def test_other_formats_get_the_contours(london, tmp_path):
    ss.write_file(london, tmp_path / "docks.gpkg")
    assert gpd.read_file(tmp_path / "docks.gpkg")["share"].tolist() == [0.5, 0.95]


def test_the_interactive_map_has_the_peak_in_its_place():
    pytest.importorskip("folium")
    window = gpd.GeoSeries([shapely.box(170, 40, 200, 70)], crs=4326)
    page = ss.heatmap([(-175, 60)], window, bandwidth=5e4).explore().get_root().render()
    (data,) = re.findall(r"imageOverlay\(\s*\"data:image/png;base64,([^\"]+)", page)
    image = matplotlib.image.imread(io.BytesIO(base64.b64decode(data)))
    lightness = np.where(image[..., 3], image[..., :3].sum(2), 3)
    row, column = np.argwhere(lightness == lightness.min()).mean(axis=0) / image.shape[:2]
    top, at, bottom = np.log(np.tan(np.radians(45 + np.array([70, 60, 40]) / 2)))
    assert (row, column) == pytest.approx(((top - at) / (top - bottom), 0.5), abs=0.005)
    assert "[[40.0, 170.0], [70.0, 200.0]]" in page
    assert re.search(r'"intensity" : feature_group', page)
