import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss

from ..awkward import quietly
from ..cli.conftest import run  # noqa: F401

CORNER = np.array([350_000.0, 410_000.0])
PLOT = gpd.GeoDataFrame(geometry=[box(*CORNER, *CORNER + 1200)], crs=27700)
QUARTERS = ss.grid_zones(PLOT, 601, shape="square").to_frame()


def layer(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(CORNER + xy), crs=27700)


@pytest.fixture(scope="module")
def villages():
    """The positives and the negatives at 36 places, of which the large ones lie together."""
    xy = 100 + 200 * np.mgrid[:6, :6].reshape(2, -1).T
    tens = np.where(xy.max(axis=1) < 600, 20, 1 + np.arange(36) % 3)
    return layer(xy, n=3 * tens), layer(xy, n=7 * tens)


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(1)
    xy = 1200 * rng.random((200, 2))
    is_case = rng.random(200) < np.where(xy.max(axis=1) < 500, 0.8, 0.1)
    return layer(xy, type=np.where(is_case, "case", "control"))


@pytest.mark.parametrize("zones", [None, QUARTERS, PLOT])
@pytest.mark.parametrize("name", ["n", "N", "negative"])
def test_counted_controls_are_counted(villages, zones, name):
    cases, controls = villages[0], villages[1].rename(columns={"n": name})
    options = {"control_count": name} if name == "negative" else {}
    with quietly():
        found = ss.find_hotspots(cases, zones, count="n", controls=controls, runs=99, **options)
    assert (len(found), found.summary.n_controls) == (0, controls[name].sum())


def test_counts_give_what_single_rows_give(villages):
    cases, controls = villages[0].assign(n=villages[0].n + 9 * (np.arange(36) > 33)), villages[1]
    cases.loc[35, "n"] += 30
    found = ss.find_hotspots(cases, count="n", controls=controls, runs=99)
    rows = [own.geometry.repeat(own.n).reset_index(drop=True) for own in (cases, controls)]
    single = ss.find_hotspots(rows[0], controls=rows[1], runs=99)
    assert found.llr.tolist() == single.llr.tolist() != []
    table = cases.assign(negative=controls.n)
    both = ss.find_hotspots(table, count="n", controls=table, control_count="negative", runs=99)
    assert both.llr.tolist() == found.llr.tolist()


def test_controls_that_look_counted_under_another_name_are_told(villages):
    with pytest.warns(ss.AssumptionWarning, match="control_count"):
        ss.find_hotspots(villages[0], count="n", controls=villages[1].geometry, runs=19)


def test_the_command_counts_the_controls(run, villages, tmp_path):  # noqa: F811
    paths = [tmp_path / name for name in ("positive.gpkg", "negative.gpkg")]
    for own, path in zip(villages, paths, strict=True):
        own.to_file(path)
    found = run("hotspots", paths[0], "--controls", paths[1], "--count=n", "--json").json
    assert (found["hotspots"], found["n_controls"]) == ([], villages[1].n.sum())


@pytest.mark.parametrize("zones", [None, QUARTERS])
@pytest.mark.parametrize("form", ["rows", "renumbered", "arrays", "villages", "typed villages"])
def test_the_other_rows_are_the_controls(people, zones, form):
    if "villages" in form:
        people = people.set_geometry(people.set_precision(300).translate(-1e-3, -1e-3).array)
    is_case = people["type"] == "case"
    given = {
        "renumbered": lambda own: own.reset_index(drop=True),
        "arrays": lambda own: own.get_coordinates().to_numpy(),
        "villages": lambda own: own.geometry,
        "typed villages": lambda own: own.reset_index(drop=True),
    }.get(form, lambda own: own)
    with quietly():
        found, wanted = (
            ss.find_hotspots(given(people[is_case]), zones, controls=given(controls), runs=19)
            for controls in (people, people[~is_case])
        )
    assert found.summary.n_controls == wanted.summary.n_controls
    assert found.llr.tolist() == wanted.llr.tolist() != []
    assert "cases-among-controls" in [note.code for note in found.notes]


def test_controls_who_only_live_in_the_cases_villages_all_stay(villages):
    cases, controls = (own.get_coordinates().to_numpy().repeat(own.n, axis=0) for own in villages)
    found = ss.find_hotspots(cases, controls=controls, runs=19)
    assert found.summary.n_controls == len(controls)
    assert "If the controls include the cases" in found.notes[-1]


def test_addresses_with_no_case_are_the_controls_of_the_others():
    snow = ss.datasets.load("snow_deaths")
    found = ss.find_hotspots(snow, count="deaths", controls=snow, runs=19)
    assert found.summary.n_controls == (snow.deaths == 0).sum()


@pytest.mark.parametrize("zones", [None, QUARTERS])
def test_the_cases_alone_are_no_controls(people, zones):
    with pytest.raises(ss.InputError, match="very same records"):
        ss.find_hotspots(people, zones, controls=people.sample(frac=1, random_state=1))


@pytest.mark.parametrize("window", [PLOT, PLOT.geometry[0], ss.Window(PLOT.to_crs(4326))])
def test_one_polygon_is_the_window(window):
    xy = np.random.default_rng(1).random((130, 2)) * [600, 1200]
    xy[60:, 0] += 600
    xy[-10:, 0] += 600  # beyond the plot
    found = ss.find_hotspots(layer(xy[:60]), window, controls=layer(xy[60:]), runs=99)
    assert (found.summary.n_controls, found.p_value[0]) == (60, 0.01)
    assert found.observed[0] > 45
    shape = found.to_crs(27700).geometry[0]
    assert shape.difference(PLOT.geometry[0]).area < 1e-3 * shape.area
    assert shape.centroid.x < CORNER[0] + 600


def explored(found):
    """The single shapes on its interactive map."""
    layers = [own.data for own in found.explore()._children.values() if hasattr(own, "data")]
    return shapely.get_parts(pd.concat(map(gpd.GeoDataFrame.from_features, layers)).geometry)


@pytest.mark.parametrize("pile", [0, 30])
def test_no_output_gives_away_a_home(people, pile):
    is_case = people["type"] == "case"
    cases = pd.concat([people[is_case], *[people[is_case].cx[350_800:, :][:1]] * pile])
    found = ss.find_hotspots(cases, controls=people[~is_case], runs=99)
    homes = people.union_all()
    for shape, n_places in zip(found.geometry, found.n_zones, strict=True):
        assert people.within(shape).sum() == n_places
        centres = shape.centroid, shapely.minimum_bounding_circle(shape).centroid
        assert shapely.distance([*centres, shape.boundary], homes).min() > 0.01
        assert shapely.distance(centres, homes).min() > 1
    assert (found.n_zones == 1).any() == bool(pile)
    assert not any(len(own.get_offsets()) > 1 for own in found.plot().axes[0].collections)
    text = str(found) + json.dumps(found.summary.to_dict())
    assert not any(str(int(x)) in text for x in people.geometry.x)
    pytest.importorskip("folium")
    assert not any("Point" in own.geom_type for own in explored(found))


def test_a_scan_of_the_whole_world_has_its_map():
    lonlat = np.random.default_rng(1).random((100, 2)) * [360, 160] - [180, 80]
    points = gpd.GeoSeries(shapely.points(lonlat), crs=4326)
    in_west = lonlat[:, 0] < -90
    found = ss.find_hotspots(points[in_west], controls=points[~in_west], runs=19)
    assert points.within(found.geometry[0]).sum() == found.n_zones[0]
    pytest.importorskip("folium")
    assert len(explored(found)) > 20  # the squares


def test_a_place_is_not_named_by_its_coordinates(villages):
    table = villages[0].assign(people=100, location=villages[0].geometry.to_wkt())
    found = ss.find_hotspots(table, count="n", exposure="people", runs=19)
    assert len(found)
    assert "350100" not in str(found) + " ".join(found.zones)


def test_points_are_drawn_when_asked(people):
    is_case = people["type"] == "case"
    found = ss.find_hotspots(people[is_case], controls=people[~is_case], runs=19, show_points=True)
    assert any(len(own.get_offsets()) == 200 for own in found.plot().axes[0].collections)
    pytest.importorskip("folium")
    assert sum(own.geom_type == "Point" for own in explored(found)) == 200


def test_among_many_points_large_circles_get_fewer_centres_and_find_the_same():
    rng = np.random.default_rng(1)
    xy = rng.random((1200, 2))
    is_case = rng.random(1200) < 0.2 + 0.25 * (np.hypot(*(xy - 0.4).T) < 0.3)
    thinned, full = (
        ss.find_hotspots(xy[is_case], controls=xy[~is_case], runs=39, **options)
        for options in ({}, {"max_share": 0.5})
    )
    assert [note.code for note in thinned.notes if note not in full.notes] == ["search-thinned"]
    assert 0.8 * full["llr"][0] < thinned["llr"][0] <= full["llr"][0]
    assert thinned["n_zones"][0] > 250
