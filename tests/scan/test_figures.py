"""What a reader of a scan's figure, printout and report can tell."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._report.legends import HOT

from ..awkward import quietly
from ..figures import assert_legible, colours_at, reading

# District 7 is in two rows. Of 500 cases, 400 are in a corner of it: 1/16 of the area.
SQUARES = [box(x, y, x + 200, y + 200) for x in (0, 200) for y in (0, 200)]
DISTRICTS = gpd.GeoDataFrame({"district": [7, 7, 8, 9]}, geometry=SQUARES)
XY = np.random.default_rng(0).uniform(0, np.repeat([100, 400], [400, 100])[:, None], (500, 2))
CASES = gpd.GeoDataFrame(geometry=shapely.points(XY))


def scan(*layers, **options):
    return ss.find_hotspots(*layers, runs=19, variance="poisson", **options)


def test_a_hot_spot_on_a_grid_goes_by_its_district_and_stands_out():
    found = scan(CASES, ss.grid_zones(DISTRICTS, 100, shape="square")).labelled(label="$thefts$")
    n = (XY < 100).all(axis=1).sum()
    row = ["1", "District 7", str(n), f"{n / 500:.0%}", f"{n / (500 / 16):.0f}", "0.05"]
    assert found.summary._top().rows[1:] == [row]
    assert found["place"].tolist() == ["District 7"]
    assert "1 District 7" in str(found)
    figure = found.plot()
    assert {*row, "7", "8", "9"} <= set((read := reading(figure)).splitlines())
    assert f"{n / 500:.0%} of the $thefts$, where 6.2% were expected" in read
    hot, quiet = colours_at(figure.axes[0], [(20, 20), (380, 20)])
    assert (hot in HOT[-2:], quiet[:2]) == (True, "#f")
    assert_legible(figure)
    assert "Kulldorff 1997" in found.summary._method()


def test_names_come_by_their_excess_and_not_by_their_size():
    towns = DISTRICTS.assign(name=list("ABCD"), n=[300, 250, 50, 50], people=[300, 60, 500, 500])
    assert scan(towns, count="n", exposure="people", max_share=0.5)["place"][0] == "B, A"


@pytest.mark.parametrize("form", ["points", "counted", "strata", "dated points", "dated table"])
def test_zone_unites_the_rows_of_a_district(form):
    counts = np.bincount(2 * (XY[:, 0] >= 200) + (XY[:, 1] >= 200))
    table = DISTRICTS.assign(n=counts, people=[10, 20, 30, 40])
    years = pd.concat([table.assign(year=2020 + k) for k in range(3)], ignore_index=True)
    layers, options, n_cases = {
        "points": ((CASES, table), {}, 500),
        "counted": ((table,), {"count": "n"}, 500),
        "strata": ((years,), {"count": "n"}, 1500),
        "dated points": ((CASES.assign(year=2020 + CASES.index % 3), table), {"time": "year"}, 500),
        "dated table": ((years,), {"count": "n", "time": "year"}, 1500),
    }[form]
    with quietly():
        found = scan(*layers, exposure="people", zone="district", **options)
    assert (found.summary.n_zones, found.summary.n_cases) == (3, n_cases)
    assert (found["place"][0], found.area[0]) == ("District 7", 200 * 400)
    assert found["obs_exp"][0] == pytest.approx(counts[:2].sum() / (0.3 * 500), 0.03)


def test_clusters_of_points_go_by_the_window_or_the_overlay():
    controls = shapely.points(np.random.default_rng(1).uniform(0, 400, (100, 2)))
    cases = CASES[::5]
    assert scan(cases, ss.Window(DISTRICTS), controls=controls)["place"][0] == "District 7"
    found = scan(cases, controls=controls)
    assert found["place"][0] == ""
    assert found.summary._named_by(DISTRICTS)._tables(None)[0].rows[1][1] == "District 7"
    with pytest.raises(ss.InputError, match="only points"):
        scan(cases, controls=controls, zone="district")


def test_a_scan_that_finds_nothing_still_has_its_interactive_map():
    pytest.importorskip("folium")
    found = scan(DISTRICTS.assign(n=5), count="n")
    assert "No hot spot" in found.explore().get_root().render()
