"""What a reader sees of a table by zone."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.axes import Axes
from shapely import box

import spatialstein as ss
from spatialstein._report.legends import HOT, QUIET

from ..figures import assert_legible, colours_at, texts

pytestmark = pytest.mark.filterwarnings("ignore::spatialstein.SpatialSteinWarning")
COUNTS = [20, 400, 4, 100]
ZONES = gpd.GeoDataFrame(
    {"district": [7, 11, 3, 5]},
    geometry=[box(x, y, x + 1000, y + 1000) for x in (0, 1000) for y in (0, 1000)],
    crs="EPSG:27700",
)
EXACT = {"method": "count", "variance": "poisson", "planar": True}


def scatter(counts, **columns):
    corners = ZONES.bounds.to_numpy()[:, :2].repeat(counts, axis=0)
    xy = corners + 1000 * np.random.default_rng(1).random(corners.shape)
    return gpd.GeoDataFrame(geometry=shapely.points(xy), crs=ZONES.crs).assign(**columns)


def column(table, heading):
    return [row[table.rows[0].index(heading)] for row in table.rows[1:]]


def colours(result, ax):
    return colours_at(ax, shapely.bounds(result.summary._zones.projected[:4])[:, :2] + 150)


def test_one_map_names_the_highest_zone_and_its_rate_for_a_year():
    days = pd.date_range("2020-01-01", "2023-12-31", sum(COUNTS)).floor("D")
    result = ss.zonal_intensity(scatter(COUNTS, date=days), ZONES, **EXACT).labelled(
        label="$fines$"
    )
    figure = result.plot()
    (ax,), seen = figure.axes, texts(figure)
    headline = "Highest: District 11, with 100 $fines$ per km² a year; 1 of 4 zones is surely high"
    assert {headline, "524 $fines$ in 4 zones · 2020 to 2023", "32.8 (mean)"} <= set(seen)
    assert {"90.4 to 110", "surely above the overall rate", "11"} <= set(seen)  # Garwood's, over 4
    assert [own in HOT for own in colours(result, ax)] == [False, True, False, False]
    assert_legible(figure)
    (table,) = result.summary._tables(None)
    assert column(table, "Zone") == [f"District {n}" for n in (11, 5, 7, 3)]
    assert column(table, "Raw rate") == ["100", "25.0", "5.00", "1.00"]
    assert "in all 4 years together" in " ".join(str(result).split())
    assert result.raw.tolist() == pytest.approx(COUNTS)


def test_raw_rates_go_beside_the_shrunk_ones():
    result = ss.zonal_intensity(scatter([1, 3, 0, 2]), ZONES, planar=True)
    raw, shrunk = (figure := result.plot(raw=True, figsize=(9, 7))).axes
    assert [ax.get_title("left") for ax in (raw, shrunk)] == ["Raw rate", "Shrunk rate"]
    legend = result.summary._legend()
    for ax, values in (raw, result.raw), (shrunk, result.intensity):
        assert colours(result, ax) == [legend.colours[n] for n in legend.classify(values)]
    assert colours(result, raw) != colours(result, shrunk)
    assert tuple(figure.get_size_inches()) == (9, 7)
    assert isinstance(result.plot("stderr"), Axes)


def test_all_groups_are_drawn_in_their_order_and_none_is_blank():
    months = {"Mar": [2, 30, 1, 4], "Jan": COUNTS, "Feb": [300, 10, 10, 10]}
    points = pd.concat([scatter(counts, month=name) for name, counts in months.items()])
    result = ss.zonal_intensity(points, ZONES, by="month", **EXACT)
    axes = result.plot().axes
    assert [ax.get_title("left") for ax in axes] == ["Jan: 524", "Feb: 330", "Mar: 37"]
    assert [own not in QUIET for own in colours(result, axes[2])] == [False, True, False, False]
    first, _ = result.summary._tables(None)
    assert column(first, "Zone")[::3] == ["District 11", "District 7", "District 11"]
    with pytest.raises(ss.InputError, match="no group 1999"):
        result.plot(group=1999)


@pytest.mark.parametrize("from_file", [False, True])
def test_cells_go_by_the_windows_zones(from_file):
    cells = ss.grid_zones(ZONES, 500, shape="square", planar=True)
    assert cells["within"][[0, 3, 12]].tolist() == ["District 7", "District 3", "District 11"]
    result = ss.zonal_intensity(scatter(COUNTS), cells.to_frame() if from_file else cells, **EXACT)
    seen = texts(result.plot())
    assert result.summary.n_low
    assert seen.count("District 11") == 4
    assert not [text for text in seen if "Cell" in text or "below" in text]
    assert sorted(result.summary._zones.ground.names.labels) == ["11", "3", "5", "7"]


def test_a_table_with_no_shapes_is_a_sorted_chart_with_its_line():
    table = pd.DataFrame(
        {"ward": [*"aabbcc"], "sex": [*"fm"] * 3, "cases": [9, 11, 50, 70, 30, 30]}
    )
    options = {"count": "cases", "exposure": "people", "zone": "ward", "strata": "sex"}
    result = ss.shrink_rates(table.assign(people=100), **options)
    (ax,) = (figure := result.plot()).axes
    assert [label.get_text()[0] for label in ax.get_yticklabels()] == ["b", "c", "a"]
    assert [1, 1] in [list(line.get_xdata()) for line in ax.lines]
    assert "200 cases in 3 zones, indirectly standardized by sex" in texts(figure)
    assert "nearby" not in f"{result} {result.summary._method()}"
    with pytest.raises(ss.InputError, match="no map"):
        result.plot(over=ZONES)


def test_a_map_of_change_names_what_it_compares():
    first, second = scatter([100] * 4, kind="arson"), scatter([100, 300, 100, 20], kind="theft")
    result = ss.zonal_ratio(first, second, ZONES, variance="poisson")
    seen = texts(result.plot())
    assert "Theft against arson: of 4 zones, 1 rose (District 11) and 1 fell (District 5)" in seen
    assert {"Points: theft over arson", "surely rose", "surely fell"} <= set(seen)


def test_empty_and_shapeless_zones_are_drawn():
    zones = ss.zonal_intensity([], [box(0, 0, 1, 1), None, box(1, 0, 2, 1)])
    assert "No zone has any points" in texts(zones.plot())
    no_groups = ss.zonal_intensity(scatter([0] * 4, kind="a"), ZONES, by="kind")
    assert "No zone has any points" in texts(no_groups.plot())
