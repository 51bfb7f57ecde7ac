import io

import folium
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

import spatialstein as ss
from spatialstein._report.table import get_summary

from ...awkward import quietly
from ..kinds import KINDS, LONG, MARKUP, NAMES, POINTS, ZONES, made

# A model's map is that of its prediction.
NO_MAP = {
    "model",
    "methods",
    "pairs",
    "repulsion",
    "clusters",
    "K",
    "K by",
    "K of two",
    "K on lines",
}


def show(reader, canvas, width=1280):
    canvas.save(reader.path)
    reader.canvas = canvas.get_name()
    return reader.open(width)


def pixel_of(reader, place):
    """Where a point of the zones' plane is on the screen."""
    (spot,) = ZONES[:1].set_geometry([place], crs=ZONES.crs).to_crs(4326).geometry
    at = reader.page.evaluate(f"{reader.canvas}.latLngToContainerPoint([{spot.y}, {spot.x}])")
    box = reader.page.locator(".folium-map").bounding_box()
    return box["x"] + at["x"], box["y"] + at["y"]


def colour_at(reader, pixel):
    picture = Image.open(io.BytesIO(reader.page.screenshot())).convert("RGB")
    return np.array(picture.getpixel(tuple(map(round, pixel))))


def inside(zone):
    """Away from the zone's name."""
    return ZONES.centroid.translate(60, 90)[zone]


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - NO_MAP))
def test_a_saved_map_works_from_disk(reader, kind):
    result = made(kind).labelled(title=MARKUP)
    result.explore().save(reader.path)
    assert reader.faults_on_screen() == []
    page = reader.page
    assert page.locator("h1").text_content() == page.title() == MARKUP
    assert page.locator(".answer").text_content() == get_summary(result)._report().headline
    shapes = page.locator(".leaflet-overlay-pane path:not([d='M0 0'])")
    assert max(shapes.evaluate_all("all => all.map(own => own.getBBox().width)")) > 2


def test_zones_have_their_names_and_the_colours_of_the_legend(reader):
    rates = made("rates").labelled(label="<b>cases", per=1000)
    page, legend = show(reader, rates.explore()), rates.summary._legend()
    assert {"WEST WOODWAY MEADOWS", "Ωμέγα"} < set(page.locator(".ss-name").all_text_contents())
    assert page.locator(".ss-key b").text_content() == legend.title
    assert page.locator(".ss-key").first.locator("span").all_text_contents() == legend.labels
    for zone, rate in enumerate(1000 * rates["intensity"]):
        colour = np.array(ImageColor.getrgb(legend.colours[sum(rate > b for b in legend.breaks)]))
        seen = colour_at(reader, pixel_of(reader, inside(zone)))
        assert seen == pytest.approx(0.85 * colour + 0.15 * 255, abs=2)


@pytest.mark.parametrize("width", [1280, 400])
def test_the_pointer_and_a_click_show_text_as_it_is(reader, width):
    page = show(reader, made("rates").explore(), width)
    page.mouse.move(*pixel_of(reader, inside(0)))
    assert page.locator(".leaflet-tooltip td").first.text_content() == MARKUP
    box = page.locator(".leaflet-tooltip").bounding_box()
    assert 0 <= box["x"] <= width - box["width"]
    page.mouse.click(*pixel_of(reader, inside(0)))
    assert MARKUP in page.locator(".leaflet-popup td").all_text_contents()
    assert reader.events == []


def test_crowded_names_give_way_to_the_highest_and_return_on_zooming(reader):
    rates = ss.shrink_rates(ss.datasets.load("nc_sids"), count="deaths74", exposure="births74")
    page = show(reader, rates.explore(), 400)
    before = page.locator(".ss-name").all_text_contents()
    assert before[0] == "Anson"
    assert "Union" not in before
    assert reader.faults() == []
    page.evaluate(f"() => {{ {reader.canvas}.setView([35, -80.3], 9, {{animate: false}}) }}")
    assert "Union" in page.locator(".ss-name").all_text_contents()
    assert reader.faults() == []


def test_the_reader_picks_a_group(reader):
    points = POINTS.assign(side=np.where(POINTS.within(ZONES.geometry[2]), MARKUP, LONG))
    with quietly():
        page = show(reader, ss.heatmap(points, ZONES, by="side", bandwidth=60).explore())
    hot, seen = pixel_of(reader, ZONES.centroid.translate(0, 30)[2]), {}
    for group in page.locator("option").all_text_contents():
        page.select_option("select", index=len(seen))
        page.wait_for_function("[...document.images].every(image => image.complete)")
        assert page.locator(".leaflet-image-layer").count() == 1
        seen[group] = colour_at(reader, hot).mean()
    assert seen[MARKUP] < 150 < 220 < seen[LONG]


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"column": "name"}, sorted(NAMES)),
        ({"column": "n", "scheme": "quantiles", "k": 2}, ["3 to 12", "14 to 60"]),
        ({"column": MARKUP, "missing_kwds": {"color": "grey"}}, ["b", MARKUP, "no value"]),
    ],
)
def test_a_map_of_a_column_has_its_key(reader, options, key):
    rates = made("rates").labelled()
    rates[MARKUP] = pd.Categorical([MARKUP, "b", "b", None], ["b", MARKUP])
    page = show(reader, rates.explore(**options))
    assert page.locator(".ss-key b").text_content() == options["column"]
    assert page.locator(".ss-key span").all_text_contents() == key
    assert reader.faults_on_screen() == []


def test_a_map_with_no_crs_fits_the_screen(reader):
    zones = ZONES.set_crs(None, allow_override=True)
    page = show(reader, ss.shrink_rates(zones, count="n", exposure="people").explore(), 400)
    assert 120 < page.locator("path.leaflet-interactive").first.bounding_box()["width"] < 200
    assert reader.faults() == []


def test_the_users_layers_and_markers_need_no_network(reader):
    canvas = made("rates").explore()
    canvas.get_root().render()
    folium.Marker(canvas.location, tooltip="here").add_to(canvas)
    ZONES[["n", "geometry"]].explore(m=canvas, name="mine")
    page = show(reader, canvas)
    assert page.locator(".leaflet-marker-icon").evaluate("icon => icon.naturalWidth") == 25
    assert "mine" in page.locator(".leaflet-control-layers-overlays").text_content()
    assert reader.faults() == []


def test_tiles_are_requested_from_disk_if_they_are_asked_for(reader):
    show(reader, made("rates").explore(tiles="tiles/{z}/{x}/{y}.png", attr="mine"))
    assert any("/tiles/1" in event for event in reader.events)


@pytest.mark.parametrize(("options", "has_tiles"), [({}, True), ({"tiles": None}, False)])
def test_a_notebook_has_a_background(reader, options, has_tiles):
    notebook, asked = made("rates").explore(**options)._repr_html_(), []

    def answer(route):  # so that no request leaves the browser
        asked.append(route.request.url)
        route.fulfill(body=notebook * (len(asked) == 1), content_type="text/html")

    with reader.page.context.new_page() as page:
        page.route("**", answer)
        page.goto("http://localhost/notebook")
        assert page.frame_locator("iframe").locator("path").count() > 0
    assert any("openstreetmap" in url for url in asked) == has_tiles
