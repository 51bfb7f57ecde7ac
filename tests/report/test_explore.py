import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss

from ..awkward import WINDOWS, quietly
from .kinds import MARKUP, NAMES, POINTS, ZONES, made

folium = pytest.importorskip("folium", reason="explore() is an optional extra")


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
        assert sizes_of(ss.equal_area_blocks(counties, 7)) == {"window": 93, "result": 7}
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


def links_of(canvas):
    return re.findall(r'(?:src|href)="(http[^"]+\.(?:js|css))"', canvas.get_root().render())


def colours_of(layer):
    return [layer.style_function(feature)["fillColor"] for feature in layer.data["features"]]


@pytest.mark.parametrize(
    "add",
    [
        lambda canvas: folium.Marker((0, 0), popup="here").add_to(canvas),
        lambda canvas: folium.Marker((0, 0), icon=folium.Icon("red")).add_to(canvas),
        lambda canvas: canvas.get_root().script.add_child(folium.Element("$('h1').hide()")),
    ],
)
def test_libraries_are_linked_only_for_what_the_user_adds(add):
    canvas = made("rates").explore()
    assert links_of(canvas) == []
    add(canvas)
    links = " ".join(links_of(canvas))
    assert "jquery" in links
    assert "awesome-markers" in links
    assert "/leaflet.js" not in links


def test_the_users_colours_hold_for_all_groups():
    points = POINTS.assign(half=np.where(np.arange(300) < 200, "even", "piled"))
    with quietly():
        rates = ss.zonal_intensity(points, ZONES, by="half", method="count", variance="poisson")
    canvas = rates.explore(cmap="Greys", zoom_start=9)
    even, piled = (own for own in canvas._children.values() if isinstance(own, folium.GeoJson))
    assert set(colours_of(piled)) == {"#ffffff", "#000000"}
    assert not set(colours_of(even)) & {"#ffffff", "#000000"}
    assert canvas.options["zoom"] == 9
    with pytest.raises(ss.InputError, match="Leave out cmap"):
        made("count").explore(cmap="Greys")


def test_a_sorted_table_keeps_each_name_with_its_colour():
    rates = made("rates").labelled()
    rates.sort_values("n", inplace=True, ascending=False)
    (layer,) = rates.summary._table_layers(rates)
    assert list(layer.names) == list(layer.frame["name"])
    assert layer.names[-1] == NAMES[2]
    assert layer.style["color"][-1] == rates.summary._legend().colours[-1]
