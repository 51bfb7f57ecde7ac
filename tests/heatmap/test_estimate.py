"""Windows, groups, batches and bad input."""

from functools import partial

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import spatialstein as ss
from spatialstein._data import chunks

from ..awkward import quietly
from ..options import assert_no_argument_is_ignored
from .truths import SQUARE, TRUTHS, draw


@pytest.mark.slow
def test_awkward_windows(awkward, tmp_path):
    with quietly():
        points = ss.simulate_poisson(awkward.window, n=60, rng=1).get_coordinates().to_numpy()
        points = np.vstack([points, awkward.inside])
        heat = ss.heatmap(points, awkward.window)
        unit = 1 if heat.crs is None else 1e6
        kernel = ss.heatmap(
            points, awkward.window, bandwidth=32 * heat.cell_size, cell_size=4 * heat.cell_size
        )
        half, whole = kernel.contours([0.5, 1]).iloc[:, 1]
    assert 0 < half < 0.7 * whole  # a far island is a single cell
    assert whole == pytest.approx(awkward.area, rel=2e-3)
    for each in heat, kernel:
        assert np.nanmin(each.values) >= 0
        assert each.total == pytest.approx(len(points))
        assert (each.at(points) > 0).all()
        assert np.isnan(each.at(awkward.outside or [(np.nan, np.nan)])).all()
    if np.isinf(heat.detail):
        assert heat.peak == pytest.approx(len(points) / awkward.area, rel=1e-5)

    ss.write_file(kernel, tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as raster:
        places = gpd.GeoSeries(shapely.points(points[:60]), crs=awkward.frame.crs)
        places = places if raster.crs is None else places.to_crs(raster.crs.to_wkt())
        found = np.ravel(list(raster.sample(places.get_coordinates().to_numpy())))
        assert np.nansum(raster.read()) * raster.res[0] ** 2 / unit > 0.999 * len(points)
    np.testing.assert_allclose(found, kernel.at(points[:60]), rtol=0.2)


def test_the_crs_of_the_input_does_not_matter(airports, counties):
    heat = ss.heatmap(airports, counties)
    dense = counties.segmentize(0.01)
    other = ss.heatmap(airports.to_crs(3857), dense.to_crs(32614), area_unit="ha")
    assert np.isfinite(heat.detail)
    np.testing.assert_allclose(100 * other.at(airports), heat.at(airports), rtol=0.01)


def test_with_no_window_the_map_is_short_across_the_antimeridian():
    rng = np.random.default_rng(1)
    lon, lat = rng.normal(180, 0.2, 300), rng.normal(-17, 0.1, 300)
    points = gpd.GeoSeries(shapely.points((lon + 180) % 360 - 180, lat), crs=4326)
    heat = ss.heatmap(points)
    assert heat.cell_size * heat.values.shape[1] < 250_000
    assert (heat.n_points, heat.notes[0].code) == (300, "no-window")
    peak = 300 / (2 * np.pi * 0.2 * 106.5 * 0.1 * 110.7)
    assert heat.at([(180, -17)]) == pytest.approx(peak, rel=0.3)


@pytest.mark.parametrize(
    "xy", [[(0, 89.9), (170, 89)], [(-170, 0), (-60, 50), (60, -50), (170, 0)]]
)
def test_with_no_window_every_point_is_on_the_map(xy):
    with quietly():
        assert ss.heatmap(gpd.GeoSeries(shapely.points(xy), crs=4326)).n_points == len(xy)


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(2)
    xy = np.vstack([draw(TRUTHS[name], 300, rng) for name in ("two bumps", "3:1 trend")])
    columns = {"kind": np.repeat(["wren", "owl"], 300), "n": rng.integers(1, 4, 600)}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(1000 * xy + 4e6), crs=3035)


def test_each_group_has_the_map_that_it_would_have_alone(survey):
    window = shapely.box(4e6, 4e6, 4.001e6, 4.001e6)
    heat = ss.heatmap(survey, window, by="kind", cell_size=10)
    alone = ss.heatmap(survey[:300], window, cell_size=10)
    assert (heat.groups, heat.total.tolist()) == (("owl", "wren"), [300, 300])
    np.testing.assert_array_equal(heat.values[1], alone.values)
    np.testing.assert_array_equal(heat.at(survey)[1], heat["wren"].at(survey))
    contours = heat.contours()
    assert contours["kind"].tolist() == ["owl", "owl", "wren", "wren"]
    assert contours["area_km2"][2:].tolist() == alone.contours()["area_km2"].tolist()
    assert heat.to_frame()["peak"][1] == alone.peak
    assert len(heat.plot().axes) == 2
    with pytest.raises(KeyError, match="'owl', 'wren'"):
        heat["gull"]


def test_a_tight_group_is_mapped_as_finely_as_when_it_is_alone():
    rng = np.random.default_rng(3)
    xy = 4e6 + np.vstack([rng.uniform(-2e4, 2e4, (300, 2)), rng.normal(3000, 30, (1000, 2))])
    fixes = gpd.GeoDataFrame(
        {"bird": [7] * 300 + [8] * 1000}, geometry=shapely.points(xy), crs=3035
    )
    heat = ss.heatmap(fixes, by="bird", area_unit="ha")
    area = heat[8].contours(0.95)["area_ha"][0]
    assert area == pytest.approx(-2 * np.pi * 30**2 * np.log(0.05) / 1e4, rel=0.15)
    nest = gpd.GeoSeries([shapely.Point(4.003e6, 4.003e6)], crs=3035)
    assert heat.at(nest)[1] == pytest.approx(1e7 / (2 * np.pi * 30**2), rel=0.2)
    assert np.nansum(heat.values[1]) * heat.cell_size**2 / 1e4 == pytest.approx(1000)
    assert (heat.at(fixes[:300])[1] == 0).all()


def test_points_in_a_small_part_of_the_window_get_their_own_cells(nebraska):
    xy = np.random.default_rng(4).normal((6e5, 4.6e6), 30, (500, 2))
    heat = ss.heatmap(gpd.GeoSeries(shapely.points(xy), crs=32614), nebraska, bandwidth=20)
    wanted = -2 * np.pi * (30**2 + 20**2) * np.log([0.5, 0.05]) / 1e6
    np.testing.assert_allclose(heat.contours()["area_km2"], wanted, rtol=0.1)
    assert heat.top(1, size=400).expected[0] == pytest.approx(500, rel=1e-3)


@pytest.mark.slow
def test_no_argument_is_ignored(survey, monkeypatch):
    monkeypatch.setattr("spatialstein._heatmap.smoother._MOST_ADAPTIVE_CELLS", 20_000)
    rows = survey.iloc[[*range(0, 600, 2), *[1, 301] * 40]].assign(when=lambda t: t.index)
    rows, window = (
        rows.to_crs(3857),
        gpd.GeoSeries([shapely.box(4e6, 4e6, 4.001e6, 4.001e6)], crs=3035),
    )
    values = {"bandwidth": 90, "cell_size": 20, "weight": "n", "by": "kind", "time": "when"}
    values |= {"controls": survey[300:], "repeats": "spread", "edge": "jones", "planar": True}
    data, coarse = (rows, window.to_crs(3857)), {"cell_size": 10}
    beside = [coarse | {name: values[name]} for name in ("by", "bandwidth", "controls")]
    # An address names places and leaves the map as it is. test_figure.py checks both.
    check = partial(assert_no_argument_is_ignored, ss.heatmap, data)
    check(values | {"area_unit": "ha"}, beside=beside[:2], idle=["address"])
    # A risk has no unit. The report gives the window's area in it.
    check(values, beside=beside[2:], idle=["address", "area_unit"])


@pytest.mark.slow
@pytest.mark.parametrize("bandwidth", [None, 80])
def test_batches_and_dask_give_the_same_map(survey, bandwidth, tmp_path, monkeypatch):
    dask_geopandas = pytest.importorskip("dask_geopandas")
    options = {"bandwidth": bandwidth, "cell_size": 20, "weight": "n", "by": "kind"}
    whole, shares = ss.heatmap(survey, **options), []
    survey[::-1].to_file(tmp_path / "survey.gpkg")
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 110)
    for points in dask_geopandas.from_geopandas(survey, npartitions=3), tmp_path / "survey.gpkg":
        shares.clear()
        heat = ss.heatmap(points, **options, progress=shares.append)
        np.testing.assert_allclose(heat.values, whole.values, rtol=1e-6, atol=1e-6)
        assert shares == sorted(shares)
        assert shares[-1] == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([(0.5, 0.5)], SQUARE), {"cell_size": 1e-9}, "1,000,000,001 cells.*Use 0.0004 or more"),
        (([(0.5, 0.5)], SQUARE), {"cell_size": 1e-320}, "the limit is"),
        (([(0.5, 0.5)], SQUARE), {"cell_size": 0}, "above 0"),
        (([(0.5, 0.5)], SQUARE), {"bandwidth": "scott"}, "above 0"),
        (([(0.5, 0.5)] * 2,), {}, "at one spot"),
        ((np.empty((0, 2)),), {}, "no points to map"),
    ],
)
def test_refusals(arguments, options, message):
    with quietly(), pytest.raises(ss.InputError, match=message):
        ss.heatmap(*arguments, **options)


def test_too_many_groups_for_memory(survey):
    with pytest.raises(ss.InputError, match="for each of 600 groups"):
        ss.heatmap(survey.assign(row=range(600)), by="row")


@pytest.mark.slow
@pytest.mark.parametrize("bandwidth", [None, 0.1])
def test_a_cell_larger_than_the_window(bandwidth):
    with quietly():
        heat = ss.heatmap([(0.5, 0.5), (1, 1)], SQUARE, cell_size=1e6, bandwidth=bandwidth)
    assert "thin-window" in [note.code for note in heat.notes]
    assert heat.values.tolist() == [[pytest.approx(2)]]
