import geopandas as gpd
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import chisquare
from shapely import Polygon, box

import spatialstein as ss

from ..awkward import WINDOWS, quietly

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
    assert len(sites.plot().axes[0].texts) == 7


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
