"""What is done with a model: maps, scenarios, figures, files and simulations."""

import pickle
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._data.raster import Band

from ..figures import assert_legible, texts
from ..montecarlo import assert_mean
from .test_estimate import COVARIATES, HALVES, HEIGHT, TREES
from .worlds import PLOT, band, value_at


@pytest.fixture(scope="module")
def model():
    return ss.fit_intensity(TREES, PLOT, covariates={"height": band(HEIGHT)})


def test_the_map_is_the_models_intensity_and_holds_the_count(model):
    heat = model.predict()
    assert isinstance(heat, ss.Heatmap)
    assert heat.total == pytest.approx(len(TREES))
    np.testing.assert_allclose(heat.at(TREES), model.at(TREES), 1e-5)
    assert not heat.extrapolated.any()
    assert np.isnan(model.at([(5000, 0)])).all()


def test_a_scenario_scales_the_map_and_marks_where_it_extrapolates(model):
    with pytest.warns(ss.AssumptionWarning, match="'height' goes beyond all that was fitted"):
        heat = model.predict({"height": band(HEIGHT + 1)})
    assert heat.total == pytest.approx(len(TREES) * np.exp(model.effects.coef["height"]))
    beyond = HEIGHT.max() + 0.01 * np.ptp(HEIGHT) < HEIGHT + 1
    assert heat.extrapolated.mean() == pytest.approx(beyond.mean(), 1e-6)
    assert len(heat.plot().axes[0].collections) > len(model.predict().plot().axes[0].collections)


def test_rasters_of_another_region_are_mapped_where_they_lie(model):
    elsewhere = Band(HEIGHT[:, :50], None, (10, 0, 9000, 0, -10, 600), "east.tif", None)
    west = TREES[TREES[:, 0] < 500]
    for window in None, box(9000, 0, 9500, 600):
        heat = model.predict({"height": elsewhere}, window=window)
        np.testing.assert_allclose(heat.at(west + np.array([9000, 0])), model.at(west), 1e-5)
    with pytest.raises(ss.InputError, match=r"no covariate 'hight'\. Use those of 'height'"):
        model.predict({"hight": elsewhere})


def test_a_class_that_was_never_seen_has_no_prediction():
    model = ss.fit_intensity(TREES, PLOT, covariates=[(HALVES, "soil")])
    with pytest.warns(ss.AssumptionWarning, match="In 30.0% of the map, 'soil' goes beyond"):
        heat = model.predict([(HALVES.assign(soil=["sand", "peat"]), "soil")])
    west, east = heat.at([(100, 100), (900, 100)])
    assert (west, np.isnan(east)) == (pytest.approx(model.at([(900, 100)])[0], 0.01), True)


def test_a_model_can_be_kept_for_later():
    covariates = COVARIATES | {"soil": (HALVES, "soil"), "pond": box(0, 0, 50, 50)}
    model = ss.fit_intensity(TREES, PLOT, covariates=covariates, exposure=(HALVES, "people"))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).at(TREES), model.at(TREES))


def test_simulated_points_follow_the_model(model):
    points = ss.simulate_poisson(PLOT, model, replicates=30, rng=1)
    assert_mean(points.replicate.value_counts(), len(TREES))
    heights = value_at(HEIGHT, points.get_coordinates().to_numpy())
    assert_mean(heights, value_at(HEIGHT, TREES).mean())  # the likelihood's own equation


def test_a_geotiff_gets_the_map_and_a_table_the_effects(model, tmp_path):
    ss.write_file(model, tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as file:
        np.testing.assert_allclose(file.read(1), model.predict().values, 1e-6)
        assert file.units == ("modelled points per unit²",)
    ss.write_file(model, tmp_path / "effects.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "effects.csv", index_col=0), model.effects)


def test_the_figure_has_the_effects_and_both_maps_in_the_users_words():
    covariates = {"$cost$": COVARIATES["height"], "soil": (HALVES, "soil")}
    model = ss.fit_intensity(TREES, PLOT, covariates=covariates, form="smooth")
    figure = model.labelled(label="oaks").plot()
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles[:4] == [r"\$cost\$ (p < 0.001)", "", "Fitted", "Left unexplained"]
    assert figure.axes[1].get_yticklabels()[0].get_text() == "soil=sand\nas in clay"
    assert {"The density of oaks follows $cost$", "Highest peaks"} <= set(texts(figure))
    assert_legible(figure)


def test_a_scenario_is_shown_for_a_year_as_the_fitted_map_is():
    """Ten times as dense in the east, so 2 years and 0.3 km² make each rate its count over 0.6."""
    x = np.repeat([250.0, 750.0], [60, 600])
    xy = np.column_stack([x, 0 * x + 300]) + np.random.default_rng(0).uniform(-240, 240, (660, 2))
    dates = pd.date_range("2020-01-01", "2021-12-31", periods=660).date.astype(str)
    crs, sides = ss.Window(PLOT, "local-m").crs, [box(0, 0, 500, 600), box(500, 0, 1000, 600)]
    trees = gpd.GeoDataFrame({"date": dates}, geometry=shapely.points(xy), crs=crs)
    halves = gpd.GeoDataFrame({"name": ["West", "East"], "soil": ["a", "b"]}, geometry=sides)
    halves = halves.set_crs(crs)
    model = ss.fit_intensity(trees, halves, covariates={"soil": (halves, "soil")})
    scenario = model.predict({"soil": "a"})
    shown = re.search(r"up to (\S+) points per km² a year", str(scenario))
    assert float(shown[1]) == pytest.approx(100, 0.01)
    assert scenario.peak == pytest.approx(200, 0.01)  # the values stay those of both years
    (peaks,) = model.predict()._tables(None)
    header, (_, where, rate, times) = peaks.rows
    assert (header[2:], where, times) == (["Rate", "Times the mean"], "East", "1.8")
    assert float(rate.replace(",", "")) == pytest.approx(1000, 0.01)
    assert not scenario._tables(None)
    for method in model._method(), scenario._method():
        assert "linear function of 'soil', and fitted to 660 points in 0.6000 km²" in method
        assert "bandwidth" not in method


def test_effects_are_sorted_and_a_risk_known_only_at_the_rows_follows_its_covariate():
    rng = np.random.default_rng(0)
    x, y, noise = rng.uniform(0, 1000, (3, 500))
    rows = gpd.GeoDataFrame({"noise": noise, "east": x}, geometry=shapely.points(x, y))
    is_case = rng.random(500) < 1 / (1 + np.exp((500 - x) / 300))
    model = ss.fit_intensity(rows[is_case], controls=rows[~is_case], covariates=["noise", "east"])
    chart, fitted, _ = model.plot().axes
    assert [own.get_text().split()[0] for own in chart.get_yticklabels()] == ["east", "noise"]
    risks = np.log(fitted.images[0].get_array())
    columns = np.indices(risks.shape)[1][~risks.mask]
    assert np.corrcoef(risks.compressed(), columns)[0, 1] > 0.97


def test_what_is_left_unexplained_is_the_covariate_that_was_left_out():
    model = ss.fit_intensity(TREES, PLOT, covariates={"wet": COVARIATES["wet"]})
    image = model.plot().axes[2].images[0]
    (west, east, south, north), shades = image.get_extent(), image.get_array()
    rows, columns = np.indices(shades.shape) + 0.5
    x, y = (
        west + columns * (east - west) / columns.shape[1],
        north - rows * (north - south) / len(rows),
    )
    heights = value_at(HEIGHT, np.column_stack([x.ravel(), y.ravel()]).clip(1, (999, 599)))
    assert np.corrcoef(shades.ravel(), heights)[0, 1] > 0.6
