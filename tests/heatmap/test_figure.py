"""What a reader sees in a heat map's figure and report."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._data import chunks
from spatialstein._report.legends import HOT, QUIET

from ..awkward import quietly
from ..cli.conftest import run as run
from ..figures import assert_legible, colours_at, reading, texts
from ..montecarlo import STANDARD_ERRORS

X, Y = 500_000, 5_000_000
DISTRICTS = gpd.GeoDataFrame(
    {"district": [7, 11], "people": [900, 400]},
    geometry=[box(X, Y, X + 2000, Y + 2000), box(X + 2000, Y, X + 4000, Y + 2000)],
    crs=32631,
)
SHOPS = {"1 Mill Lane": (3010, 1510, 300), "2 Low Road": (510, 510, 150)}


@pytest.fixture(scope="module")
def thefts():
    """In four years: 750 anywhere, and those at two shops."""
    rng = np.random.default_rng(1)
    spread = pd.DataFrame(rng.random((750, 2)) * [4000, 2000], columns=["x", "y"])
    shops = [pd.DataFrame({"x": x, "y": y, "at": [name] * n}) for name, (x, y, n) in SHOPS.items()]
    table = pd.concat([spread, *shops], ignore_index=True)
    days = rng.permutation(np.linspace(0, 1460, len(table)).astype(int))
    table["date"] = (np.datetime64("2016-01-01") + days).astype(str)
    shapes = gpd.points_from_xy(X + table.pop("x"), Y + table.pop("y"))
    return gpd.GeoDataFrame(table, geometry=shapes, crs=32631)


@pytest.fixture(scope="module")
def heat(thefts):
    with quietly():
        return ss.heatmap(thefts, DISTRICTS, cell_size=40, planar=True).labelled(label="thefts")


def test_the_picture_says_what_when_where_and_how_sure(heat):
    figure = heat.plot()
    seen = texts(figure)
    assert "1,200 thefts in 8.000 km² · 2016 to 2019" in seen
    assert {"Thefts per km² a year", "37.5 (mean)", "7", "11", "500 m"} <= set(seen)
    first = seen.index("Where") + 1
    assert seen[first : first + 2] == ["District 11", "District 7"]
    counts = [float(own) for own in seen[seen.index("Count") + 1 :][:2]]
    assert counts == pytest.approx([300, 150], rel=0.03)
    low, high = map(int, re.findall(r"\d+", seen[seen.index("Next time") + 1]))
    assert high - low == pytest.approx(2 * 1.96 * 600**0.5, abs=6)
    assert str(heat).splitlines()[0] in seen
    assert "37.5 thefts per km² a year" in str(heat)
    assert not {"1 Mill Lane"} & set(seen)
    assert_legible(figure)


def ranges_hold(heat, unseen):
    """For each listed place, whether its range holds the number of these points in it."""
    places, xy = heat._places(), unseen.to_crs(heat.crs).get_coordinates().to_numpy()
    header, *rows = places.table.rows
    column = header.index("Next time" if heat._name_period() else "Range")
    ranges = (row[column].replace(",", "").split("–") for row in rows)
    counts = (shapely.contains_xy(own, *xy.T).sum() for own in places.shapes)
    return [float(low) <= n <= float(high) for n, (low, high) in zip(counts, ranges, strict=True)]


def test_a_top_places_range_holds_its_next_count_though_the_map_blurs_it():
    rng, held = np.random.default_rng(1), []
    shops = rng.random((60, 2)) * [4000, 2000] + [X, Y]
    for _ in range(4):
        seen, unseen = (
            gpd.GeoSeries.from_xy(*shops.repeat(rng.poisson(np.arange(60)), 0).T, crs=32631)
            for _ in range(2)
        )
        with quietly():
            heat = ss.heatmap(seen, DISTRICTS, bandwidth=200, cell_size=50, planar=True)
        held += ranges_hold(heat, unseen)
    assert np.mean(held) >= 0.95 - STANDARD_ERRORS * (0.95 * 0.05 / len(held)) ** 0.5


def test_what_is_below_the_mean_is_quiet(thefts):
    with quietly():
        smooth = ss.heatmap(thefts, DISTRICTS, bandwidth=200, cell_size=40, planar=True)
    spots = np.array([(X + 3250, Y + 1300), (X + 1500, Y + 1600)])
    assert (smooth.at(spots) > 150).tolist() == [True, False]
    hot, quiet = colours_at(smooth.plot().axes[0], spots)
    assert (hot in HOT, quiet in QUIET) == (True, True)


def test_half_of_a_gaussian_is_within_its_median_radius():
    heat = ss.heatmap([(50, 50)], box(0, 0, 100, 100), bandwidth=10, cell_size=1, edge="jones")
    assert f"half are in {np.pi * 2 * np.log(2):.2g}% of the area" in str(heat)


def test_addresses_are_listed_only_by_the_users_column_in_any_chunks(
    thefts, heat, monkeypatch, tmp_path
):
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 170)
    with quietly():
        named = ss.heatmap(thefts, DISTRICTS, cell_size=40, planar=True, address="at")
    np.testing.assert_array_equal(named.values, heat.values)
    places, addresses = named._tables(None)
    assert [row[2] for row in places.rows[:3]] == ["Busiest address", *SHOPS]
    assert addresses.rows[1:] == [
        ["1", "1 Mill Lane", "District 11", "300", "25%"],
        ["2", "2 Low Road", "District 7", "150", "12%"],
    ]
    assert [table.title for table in heat._tables(None)] == ["Top places"]


def test_all_groups_are_drawn_in_order_and_a_small_one_is_not_blank(thefts):
    kinds = np.where(np.arange(1200) < 1190, np.arange(1200) % 3 + 9, 1)
    with quietly():
        heat = ss.heatmap(
            thefts.assign(kind=kinds),
            DISTRICTS,
            by="kind",
            bandwidth=200,
            cell_size=100,
            planar=True,
        )
    figure = heat.plot()
    assert [ax.get_title("left").split(":")[0] for ax in figure.axes] == [
        f"kind {n}" for n in (1, 9, 10, 11)
    ]
    assert "Times the group's own mean" in texts(figure)
    assert colours_at(figure.axes[0], [(X + 400, Y + 300)])[0] in HOT[1:]
    assert "a year" not in reading(figure) + str(heat[1])  # a group may be of one of the years
    assert_legible(figure)


def test_the_command_prints_and_draws_the_contours_that_it_writes(run, tmp_path):
    files = [ss.datasets.path(name) for name in ("nebraska_airports", "nebraska_counties")]
    start = "heatmap", *files, "--bandwidth", "4e4", "--cell-size", "1e4"
    printed = run(*start, "-o", tmp_path / "a.gpkg").out
    for area in gpd.read_file(tmp_path / "a.gpkg")["area_km2"]:
        assert f"{area:,.0f}" in printed
    over = "--over", files[0], "--plot", tmp_path / "b.svg"
    run(*start, "--contours", "0.25,0.8", "-o", tmp_path / "b.gpkg", *over)
    assert gpd.read_file(tmp_path / "b.gpkg")["share"].tolist() == [0.25, 0.8]
    assert {"holds 25%", "holds 80%"} <= set(re.findall("<!-- (.*) -->", over[-1].read_text()))
    assert "at most 1" in run(*start, "--contours", "50").err
    assert "--over needs --plot or --report" in run(*start, *over[:2]).err
