"""What a reader of a network's figure and report can tell."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_hex
from matplotlib.patches import Rectangle
from scipy import stats

import spatialstein as ss

from ..figures import assert_legible, colours_at, texts
from .towns import grid, points

TOWN = grid(6, 200)
ACROSS = TOWN.bounds["miny"] == TOWN.bounds["maxy"]
NAMED = TOWN.assign(
    name=np.where(ACROSS, TOWN.bounds["miny"], TOWN.bounds["minx"]).astype(int).astype(str)
    + np.where(ACROSS, " $Road$", " Lane").astype(object)
)
RNG = np.random.default_rng(0)
BAD = np.column_stack([RNG.uniform(420, 470, 60), np.full(60, 600)])  # beside 400 Lane
XY = np.vstack([BAD, ss.simulate_poisson(TOWN, n=40, rng=1).get_coordinates()])


def rows_of(table):
    return [dict(zip(table.rows[0], row, strict=True)) for row in table.rows[1:]]


def test_the_worst_stretch_is_named_and_drawn_in_the_legends_colours():
    dates = pd.date_range("2020-01-01", "2023-12-31", periods=100)
    found = ss.network_intensity(points(XY, date=dates), NAMED).labelled(label="crashes")
    worst = rows_of(found.summary._tables(None)[0])[0]
    assert (worst["Street"], worst["Near"]) == ("600 $Road$", "400 Lane")
    km, count = float(worst["Length"].split()[0]) / 1000, int(worst["Count"])
    assert 60 <= count <= 62
    assert 0.7 < float(worst["Rate"]) / (count / km / 4) < 1  # a year's, and smoothed
    figure = found.plot()
    read = texts(figure)
    assert {"Crashes per km a year", "0 $Road$", worst["Next time"]} <= set(read)
    assert read.count("1000 Lane") == 1
    assert_legible(figure)
    swatches = [to_hex(own.get_facecolor()) for own in figure.artists[0].findobj(Rectangle)]
    drawn = figure.axes[0].collections[0].get_colors()
    assert set(map(to_hex, drawn)) <= set(swatches)
    assert colours_at(figure.axes[0], [(425, 600)]) == [found.summary._legend().colours[-1]]


def test_a_stretch_with_no_name_goes_by_the_overlay_or_its_coordinates():
    corner = (500_000, 4_000_000)  # 3° east, 36.14472° north
    crashes, town = (own.translate(*corner).set_crs(32631, allow_override=True)
                     for own in (points(XY), TOWN))  # fmt: skip
    summary = ss.network_intensity(crashes, town).summary
    place = rows_of(summary._tables(None)[0])[0]["Latitude, longitude"]
    expected = 36.14472 + 600 / 110_920, 3 + 445 / 89_960
    assert [*map(float, place.split(","))] == pytest.approx(expected, abs=3e-4)
    stops = points([(445, 900), (0, 0)], name=["North stop", "Depot"])
    stops = stops.set_geometry(stops.translate(*corner)).set_crs(32631, allow_override=True)
    named = summary._named_by(stops)._tables(None)[0]
    assert rows_of(named)[0]["Where"] == "300 m from North stop"


def test_the_range_holds_the_next_count_at_the_worst_stretches():
    """Each half of the sample is the other's next period. The smoothed count alone errs low."""
    town, crashes = map(ss.datasets.load, ("simulated_streets", "simulated_crashes"))
    is_first, held = np.random.default_rng(0).random(len(crashes)) < 0.5, []
    gaps = crashes.distance(town.union_all())
    for first, second in permutations([crashes[is_first], crashes[~is_first]]):
        summary = ss.network_intensity(first, town).summary
        rows = rows_of(summary._tables(None)[0])[:10]
        for row, stretch in zip(rows, summary._stretches(0), strict=False):
            shape = shapely.multilinestrings(summary._shapes[stretch.pieces])
            low, high = (int(end.replace(",", "")) for end in row["Next time"].split("\N{EN DASH}"))
            assert high >= stats.poisson.ppf(0.975, int(row["Count"]))
            # The sample's points lie beside their streets.
            count = (second.distance(shape) < gaps[second.index] + 0.01).sum()
            held.append(low <= count <= high < 4 * low + 30)
    assert np.mean(held) >= 0.95
