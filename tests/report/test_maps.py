"""What every map shares: borders, names, the overlay, and room for its text."""

import io
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from shapely import LineString, Point, box

import spatialstein as ss
from spatialstein._report import layout, maps, plotting
from spatialstein._report.finishing import finish_figure, main_doubt
from spatialstein._utils.notes import Notes

from ..awkward import quietly
from ..figures import assert_legible, colours_at, reading, texts

NAMES = ["$x^2$ & <b>", r"back\slash"]
X, Y = 500_000, 5_000_000


@pytest.fixture(scope="module")
def town():
    halves = [box(X, Y, X + 1000, Y + 1000), box(X + 1000.3, Y, X + 2000, Y + 1000)]
    zones = gpd.GeoDataFrame({"name": NAMES}, geometry=halves, crs=32631)
    points = gpd.GeoSeries([Point(X + 1700, Y + 800)], crs=32631)
    return ss.heatmap(points, zones, bandwidth=160, cell_size=20, planar=True)


def test_the_users_text_stays_text_and_fits_at_any_size(town):
    figure = town.labelled(title="$5 or $6 " * 20, label="$a_b$").plot()
    assert {*NAMES, ("$5 or $6 " * 20).strip(), "$a_b$ per km²"} <= set(texts(figure))
    assert_legible(figure)
    figure.set_size_inches(7, 12)
    assert_legible(figure)


def test_a_hairline_gap_is_not_outlined_and_a_lake_is():
    lake = box(600, 400, 700, 500)
    town = box(0, 0, 1000, 1000) - lake - box(100, 100, 100.2, 900) - box(300, 500, 300.2, 1000)
    drawn = maps.without_slivers(town, np.array([town]))
    assert shapely.get_num_interior_rings(drawn) == 1
    assert drawn.length == pytest.approx(4400, rel=0.001)


def test_an_overlay_in_another_crs_lies_in_its_place_with_its_names(town):
    street = LineString([(X - 9000, Y + 200), (X + 9000, Y + 200)])
    streets = gpd.GeoDataFrame({"st_name": ["Low Road"]}, geometry=[street], crs=32631).to_crs(4326)
    pumps = gpd.GeoSeries([Point(X + 300, Y + 800)], crs=32631)
    plain, figure = town.plot(), town.plot(over={"$roads$": streets, "pumps": pumps})
    places = [(X + 300, Y + 800), (X + 300, Y + 600), *((X + 200, Y + y) for y in range(194, 207))]
    before, after = (np.array(colours_at(own.axes[0], places)) for own in (plain, figure))
    assert (before != after)[:2].tolist() == [True, False]
    assert (before != after)[2:].any()
    assert {"Low Road", "$roads$", "pumps"} <= set(texts(figure))
    assert figure.axes[0].get_xlim() == plain.axes[0].get_xlim()


def test_an_overlay_that_cannot_be_shown_is_not_passed_over(town, tmp_path):
    with pytest.warns(ss.AssumptionWarning, match="No part of `over` is on the map"):
        town.plot(over=gpd.GeoSeries([Point(100, -40)], crs=4326))
    with pytest.raises(ss.CRSError, match="overlay layer has no CRS"):
        town.plot(over=gpd.GeoSeries([Point(X, Y)]))
    with quietly():
        chart = ss.ripley_k(np.random.default_rng(1).random((30, 2)), box(0, 0, 1, 1), runs=19)
    with pytest.raises(ss.InputError, match="no map, so it takes no `over`"):
        chart.write_report(tmp_path / "k.html", over=Point(0, 0))


def test_names_that_would_collide_give_way(airports, counties):
    figure = ss.heatmap(airports, counties, bandwidth=5e4, cell_size=1e4).plot()
    assert 60 < len(set(counties["name"]) & set(texts(figure))) < 93
    assert_legible(figure)


def test_a_letter_that_the_usual_font_lacks_gets_another():
    text = plotting.new_figure(1, 1).text(
        0, 0, "\N{SCRIPT SMALL G} and \N{MATHEMATICAL BOLD SMALL A}"
    )
    layout.choose_fonts(text)
    assert text.get_fontfamily()[0] == "sans-serif"
    assert len(text.get_fontfamily()) > 1
    text.figure.canvas.draw()  # a missing glyph would warn


def test_a_figure_has_one_doubt_and_leaves_the_rest_to_the_report(town):
    notes = Notes(quiet=True)
    notes.add("points-outside", "Left out: 91 points outside.")
    notes.warn("duplicate-points", "Points share their spot.")
    assert main_doubt(notes) == ""
    notes.left_out("missing-weights", "Left out: 3 points. Fill them in.")
    assert main_doubt(notes) == "Left out: 3 points."
    notes.warn("track", "At 1.5 km, these are a track. Use another method.")
    assert main_doubt(notes) == "At 1.5 km, these are a track. The report has more cautions."
    seen = reading(replace(town, notes=tuple(notes)).plot())
    assert [own in seen for own in (main_doubt(notes), "Left out")] == [True, False]


def test_a_long_heading_is_wrapped_at_the_resolution_of_the_saved_picture():
    def draw():
        figure = plotting.set_heading(plotting.new_figure(4, 2), "A long heading " * 9)
        figure.add_subplot().set_axis_off()
        finish_figure(figure, "", [])
        return figure

    pixels = imread(io.BytesIO(plotting.render_figure(draw)))
    assert pixels[:, -5:].min() == 1 > pixels[:, :-5].min()
