from dataclasses import replace

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text
from shapely import Point, box

import spatialstein as ss
from spatialstein._utils.notes import Note

from ..awkward import quietly
from ..figures import assert_legible, reading

XYZ, SQUARE = np.random.default_rng(1).random((80, 3)), box(0, 0, 1, 1)
RESTS = "points on which the hull rests"


def _perimeter():
    lines = ss.simulate_lines(SQUARE, 60, body=Point(0.5, 0.5).buffer(0.2), rng=1)
    return ss.estimate_perimeter(lines, SQUARE, inside=(0.5, 0.5))


@pytest.mark.parametrize(
    ("estimate", "labels"),
    [
        (lambda: ss.estimate_area(XYZ), {"corners", "enlarged to the estimate"}),
        (lambda: ss.estimate_area(XYZ, shape="concave"), {"enlarged to the estimate"}),
        (lambda: ss.estimate_integral(XYZ, np.hypot), {RESTS, "hull"}),
        (lambda: ss.estimate_integral(XYZ, 1, hull=ss.hulls.Pareto((1, 1))), {RESTS}),
        (lambda: ss.estimate_surface(XYZ, SQUARE, slope=1), {RESTS}),
        (_perimeter, {"those on which it rests", "polygon around the body"}),
    ],
)
def test_a_map_shows_the_generator_the_hull_and_the_estimate(estimate, labels):
    result, (figure, ax) = estimate(), plt.subplots()
    assert result.plot(ax) is figure
    assert ax.get_title("left") in str(result)
    assert labels <= {text.get_text() for text in ax.get_legend().get_texts()}


def squares(**sides_km):
    """For each species, the corners of a square. A corner takes one cell of 4 km²."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    x, y = np.vstack([1000 * side * corners for side in sides_km.values()]).T
    names = {"species": np.repeat(list(sides_km), 4)}
    return gpd.GeoDataFrame(names, geometry=gpd.points_from_xy(x + 4e6, y + 3e6), crs=3035)


def test_all_of_many_areas_are_drawn_on_a_log_scale():
    with quietly():
        table = ss.estimate_area(squares(**{f"s{n}": 1.05**n for n in range(90)}), by="species")
    (ax,) = table.plot().axes
    np.testing.assert_allclose(ax.lines[1].get_xdata(), 1.05 ** np.arange(178, -1, -2), rtol=1e-3)
    assert ax.get_xscale() == "log"
    assert len(ax.get_yticklabels()) <= 40
    with pytest.raises(ss.InputError, match="no map"):
        table.plot(over=SQUARE)


def test_the_most_threatened_species_are_named_first_and_all_are_tallied():
    wide = {f"wide {n}": 150 + n for n in range(41)}
    records = squares(**wide, **{"$rare$": 9, "lo\ncal": 60, "common": 100})
    with quietly():
        table = ss.range_metrics(records, by="species")
    figure = table.plot()
    assert_legible(figure)
    seen = reading(figure)
    assert "44 of 44 ranges (1 for CR, 43 for EN)" in seen
    assert "species\n$rare$\nlo cal\ncommon\nwide 0\nwide 1\n" in seen
    assert "EOO (B1)\n1\n1\n1\n41\nAOO (B2)\n0\n44\n0\n0\nEither\n1\n43\n0\n0" in seen
    assert "lo cal" in [text.get_text() for text in figure.findobj(Text)]
    dots, first = figure.axes[0].collections[0], figure.axes[0].texts[-15]
    assert len(dots.get_offsets()) == 44
    assert (first.get_text(), first.xy) == ("1", pytest.approx((81, 16), rel=1e-3))
    assert table.summary._tables(None)[0].rows[1][0] == "$rare$"

    long = tuple(Note(f"n{n}", "Long. " * 40) for n in range(12))
    printed = " ".join(str(replace(table.summary, notes=long)).split())
    assert "B1's sizes: 1 CR (< 100 km²), 1 EN (< 5,000 km²), 1 VU" in printed
    assert "B2's sizes: 0 CR (< 10 km²), 44 EN" in printed
    assert "$rare$" in printed


def test_one_species_is_named_and_its_sites_get_no_coordinates():
    with quietly():
        seen = reading(ss.range_metrics(squares(rare=9), by="species").plot())
    assert "species rare: 4 points" in seen
    assert "EOO under B1's size for CR (100 km²); AOO under B2's size for EN (500 km²)" in seen
    assert "°" not in seen


@pytest.mark.parametrize(("lon", "crs"), [(-70, 32719), (180, 3832), (2, 4807)])
def test_degrees_and_an_overlay_lie_where_they_are_on_the_ground(lon, crs):
    def at(*lonlat):
        return gpd.GeoSeries.from_xy(*np.transpose(lonlat), crs=4326).to_crs(crs)

    lat = 47 if crs == 4807 else -20  # that CRS is in grads, from Paris
    with quietly():
        result = ss.estimate_area(at(*(XYZ[:, :2] - 0.5 + [lon, lat])), shape="convex")
    (ax,) = result.plot(over=at((lon, lat))).axes
    (marker,) = ax.collections[-1].get_offsets()
    x, y = ax.transLimits.transform(marker)
    labels = {text.get_text(): text.get_position() for text in ax.texts}
    east = {-70: "70°W", 180: "180°W", 2: "2°E"}[lon]
    assert labels[east][0] == pytest.approx(x, abs=0.01)
    assert labels["47°N" if lat > 0 else "20°S"][1] == pytest.approx(y, abs=0.01)
