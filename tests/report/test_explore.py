import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss

from ..awkward import WINDOWS, quietly

folium = pytest.importorskip("folium", reason="explore() is an optional extra")
MARKUP = "<img src=x onerror=alert(1)></script>{{7*7}}`${x}`\\"


def layers_of(canvas):
    shapes = [child for child in canvas._children.values() if isinstance(child, folium.GeoJson)]
    return {layer.layer_name: gpd.GeoDataFrame.from_features(layer.data) for layer in shapes}


def sizes_of(result):
    canvas = result.explore()
    assert "leaflet" in canvas.get_root().render()
    return {name: len(frame) for name, frame in layers_of(canvas).items()}


@pytest.mark.slow
def test_each_result_shows_its_own_layers(airports, counties, docks, boroughs):
    with quietly():
        london = ss.estimate_intensity(docks, boroughs.to_crs(27700))
        years = airports.assign(year=np.where(np.arange(194) < 50, 2020, 2021))
        assert sizes_of(london) == {"window": 33, "counted": 741, "outside": 1}
        assert sizes_of(ss.zonal_intensity(airports, counties)) == {"zones": 93}
        assert sizes_of(ss.zonal_intensity(years, counties, by="year")) == {"2020": 93, "2021": 93}
        by_year = ss.estimate_intensity(years, counties, by="year")
        assert sizes_of(by_year) == {"window": 93, "2020": 50, "2021": 144}
        assert sizes_of(ss.estimate_area(airports)) == {
            "estimated area": 1,
            "hull": 1,
            "points": 194,
        }
        assert sizes_of(ss.estimate_area(years, by="year")) == {"result": 2}
        assert sizes_of(ss.equal_area_blocks(counties, 7)) == {"result": 7}
        assert sizes_of(ss.find_anomalies(docks, boroughs))["anomalies"] > 0
        integral = ss.estimate_integral(airports, 1)
        assert sizes_of(integral) == {"hull": 1, "generator": integral.n_generate}


@pytest.mark.parametrize("name", ["Fiji", "Mercator past 180", "bow-tie"])
def test_a_window_stays_in_one_piece(name):
    with quietly():
        result = ss.estimate_intensity(WINDOWS[name].inside, WINDOWS[name].window)
    layers = layers_of(result.explore())
    assert np.ptp(layers["window"].total_bounds[::2]) < 5
    assert layers["counted"].intersects(shapely.union_all(layers["window"].make_valid())).all()


@pytest.mark.parametrize("arguments", [(), (MARKUP,)])
def test_text_stays_text(airports, counties, arguments):
    zones = counties.assign(name=MARKUP, **{MARKUP: pd.Categorical([MARKUP] * 93)})
    result = ss.zonal_intensity(airports.assign(kind=MARKUP), zones.set_index("name"), by="kind")
    page = result.explore(*arguments).get_root().render()
    assert not re.search(r"(<|\\u003c)img src=x|\{\{7|`\$\{x", page)
    assert r"\u0026#60;img src=x" in page
    assert result[MARKUP].iloc[0] == MARKUP


def test_a_table_with_no_shapes_has_no_map():
    rates = ss.shrink_rates(pd.DataFrame({"n": [1, 2], "of": [3, 4]}), count="n", exposure="of")
    with pytest.raises(ss.InputError, match=r"plot\(\)"):
        rates.explore()
