import geopandas as gpd
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import chisquare
from shapely import Polygon, box

import spatialstein as ss

from ..awkward import WINDOWS, quietly
from ..cli.conftest import run as run

STRATA = gpd.GeoDataFrame(
    {"name": ["marsh", "wood", "lake"], "plots": [5, 2, 0], "site": "A"},
    geometry=[box(500, 500, 501, 501), box(501, 500, 505, 501), box(500, 501, 501, 502)],
)


def test_exactly_n_sites_stand_for_the_whole_window(awkward):
    with quietly():
        sites = ss.survey_sites(awkward.window, 13, rng=1)
        assert ss.estimate_intensity(sites, awkward.window).n_points == 13
    assert sites["site"].tolist() == list(range(1, 14))
    assert sites.iloc[:, 1].to_numpy() == pytest.approx(awkward.area / 13, rel=1e-5)


def test_every_place_is_equally_likely():
    """Balancing must not draw the sites to the middles of their blocks."""
    window = ss.Window(
        Polygon([(500, 500), (506, 500), (506, 503), (503, 503), (503, 506), (500, 506)])
    )
    sites = [ss.survey_sites(window, 3, rng=seed).get_coordinates() for seed in range(250)]
    counts = np.unique(np.concatenate(sites).astype(int), axis=0, return_counts=True)[1]
    assert len(counts) == 27
    assert chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("name", ["London", "Indonesia", "Norway"])
def test_voronoi_cells_are_nearly_equal(name):
    window = WINDOWS[name].window
    region = window._region(False)
    probes = region.sampler.uniform(np.zeros(30_000, int), np.random.default_rng(0))
    with quietly():
        xy = region.projection.forward(
            ss.survey_sites(window, 60, rng=1).get_coordinates().to_numpy()
        )
    areas = np.bincount(KDTree(xy).query(probes)[1])
    assert areas.var() / areas.mean() ** 2 < 0.06


def test_strata():
    with pytest.warns(ss.SpatialSteinWarning) as caught:
        sites = ss.survey_sites(STRATA, "plots", attributes=["name", "site"], rng=1)
    assert {w.message.args[0].code for w in caught} == {"strata-without-sites", "columns-renamed"}
    assert sites["name"].tolist() == ["marsh"] * 5 + ["wood"] * 2
    assert sites["area_u2"].tolist() == [0.2] * 5 + [2] * 2
    assert sites.within(STRATA.set_index("name").geometry[sites["name"]], align=False).all()
    assert (sites["site"] == "A").all()
    assert str(sites).startswith("7 survey sites in 2 strata")


def herds():
    cells = [box(500 + k // 5, k % 5, 501 + k // 5, k % 5 + 1) for k in range(60)]
    columns = {"herd": np.repeat([*"abc"], 20), "wanted": np.repeat([4, 3, 3], 20)}
    return gpd.GeoDataFrame(columns | {"cell": range(60)}, geometry=cells)


@pytest.mark.parametrize(("n", "counts"), [("wanted", [4, 3, 3]), (2, [2, 2, 2])])
def test_strata_of_many_rows(n, counts):
    cells = herds()
    sites = ss.survey_sites(cells, n, by="herd", attributes=["cell", "herd"], rng=1)
    assert sites.herd.tolist() == cells.herd[sites.cell].tolist() == [*np.repeat([*"abc"], counts)]
    assert sites.area_u2.tolist() == pytest.approx(np.repeat(20 / np.array(counts), counts))
    assert sites.within(cells.geometry[sites.cell], align=False).all()
    assert sites.summary.n_strata == 3


def test_rows_of_no_stratum_are_left_out_and_a_stratum_has_one_number():
    cells = herds()
    with pytest.warns(ss.LeftOutWarning, match="20 polygons with no value in 'herd'"):
        assert len(ss.survey_sites(cells.replace({"herd": {"a": " "}}), "wanted", by="herd")) == 6
    with pytest.raises(ss.InputError, match="differs between the rows of the stratum a"):
        ss.survey_sites(cells, "cell", by="herd")


def test_strata_by_command(run):
    herds().set_crs(32633).to_file("cells.gpkg")
    assert run("sites", "cells.gpkg", "-n", "wanted", "--by", "herd", "-o", "out.gpkg").status == 0
    assert gpd.read_file("out.gpkg").herd.tolist() == [*"aaaabbbccc"]


def test_a_seed_is_kept_so_that_the_sites_can_be_drawn_again(counties):
    sites = ss.survey_sites(counties, 1, attributes="name")
    again = ss.survey_sites(counties, 1, attributes="name", rng=sites.summary.seed)
    assert sites.to_frame().equals(again.to_frame())
    assert counties.set_index("name").geometry[sites["name"][0]].contains(sites.geometry[0])


@pytest.mark.parametrize(
    ("n", "message"),
    [
        (0, "1 or more"),
        (2.5, "whole"),
        (10_001, "limit"),
        ("half", "Round the column.$"),
        ("none", "is 0"),
    ],
)
def test_bad_requests(n, message):
    with pytest.raises(ss.InputError, match=message):
        ss.survey_sites(STRATA.assign(half=0.5, none=0), n)
