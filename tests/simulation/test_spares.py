"""Spare sites: as likely anywhere, well spread with the main ones, and no change to those."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.stats import chisquare

import spatialstein as ss

from ..cli.conftest import run as run
from .test_sites import herds

SQUARE = shapely.box(500, 500, 501, 501)


def xy_of(sites):
    return sites.get_coordinates().to_numpy()


def spread(xy, square=SQUARE):
    """Stevens and Olsen's imbalance, from exact Voronoi polygons, and Clark and Evans's ratio."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=square))
    areas = shapely.area(shapely.intersection(cells, square))
    gaps = KDTree(xy).query(xy, 2)[0][:, 1]
    return areas.var() / areas.mean() ** 2, 2 * gaps.mean() * len(xy) ** 0.5


def test_spares_change_no_site_and_more_can_be_drawn_later():
    none, few, many = (
        ss.survey_sites(herds(), "wanted", by="herd", spare=k, rng=3) for k in (0, 2, 20)
    )
    assert "spare" not in none
    assert few.to_frame()[:10].drop(columns="spare").equals(none.to_frame())
    assert many.to_frame()[:16].equals(few.to_frame())
    assert few.site.tolist() == [*range(1, 17)]
    assert few.spare.tolist() == [0] * 10 + [1, 1, 1, 2, 2, 2]
    assert few.herd[10:].tolist() == [*"abcabc"]
    assert many.within(herds().dissolve("herd").geometry[many.herd], align=False).all()
    assert not many.geometry.duplicated().any()
    assert (few.summary.n_sites, few.summary.n_spare, few.summary.area) == (
        10,
        6,
        pytest.approx(60),
    )
    # With the first site of b replaced by b's first spare, the sites still stand for the whole.
    assert few.area_u2[[0, 1, 2, 3, 11, 5, 6, 7, 8, 9]].sum() == pytest.approx(60)


def test_every_place_has_the_same_chance_of_a_spare():
    """Seeking the gaps must not drive them to the edges, as taking the farthest place would."""
    window = ss.Window(SQUARE)
    xy = np.array([xy_of(ss.survey_sites(window, 2, spare=6, rng=seed))[2:] for seed in range(100)])
    share_inside = (2 * np.abs(xy - 500.5).max(axis=2)) ** 2  # of the square through the spare
    for values in share_inside, share_inside[:, 0], xy[:, 0] - 500, xy[:, -1] - 500:
        assert chisquare(np.histogram(values, 5, (0, 1))[0]).pvalue > 0.001


def test_the_spread_holds_for_any_number_of_spares_in_each_stratum():
    strata = gpd.GeoDataFrame(
        {"n": [20] * 8}, geometry=[shapely.box(500 + x, 500, 501 + x, 501) for x in range(8)]
    )
    sites = ss.survey_sites(strata.reset_index(), "n", spare=40, attributes="index", rng=1)
    rng, found = np.random.default_rng(0), []
    for number, own in sites.groupby("index"):
        ours = xy_of(own) - [number, 0]
        by_chance = np.concatenate([ours[:20], rng.uniform(500, 501, (40, 2))])
        found.append(
            [[spread(xy[: 20 + k]) for k in (2, 5, 10, 20, 40)] for xy in (ours, by_chance)]
        )
    ours, by_chance = np.mean(found, axis=0)
    assert (ours[:, 0] < 0.09).all()
    assert (ours[2:, 0] < 0.6 * by_chance[2:, 0]).all()
    assert (ours[:, 1] > 1.35).all()
    assert (by_chance[2:, 1] < 1.35).all()


def test_spares_by_command_for_a_gps_unit(run):
    herds().set_crs(32633).to_file("cells.gpkg")
    done = run("sites", "cells.gpkg", "-n", "3", "--spare", "2", "-o", "out.gpx")
    assert "Spares" in done.out
    assert gpd.read_file("out.gpx", layer="waypoints").name.tolist() == ["1", "2", "3", "S4", "S5"]


@pytest.mark.parametrize("spare", [-1, 1.5, "few", 10_001])
def test_bad_numbers_of_spares(spare):
    with pytest.raises(ss.InputError, match="spare="):
        ss.survey_sites(SQUARE, 3, spare=spare)
