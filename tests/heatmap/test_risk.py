"""Cases and controls."""

import geopandas as gpd
import numpy as np
import pytest

import spatialstein as ss

from .truths import SQUARE, TRUTHS, bump, draw

PEOPLE = bump(0.35, 0.4, 0.12) + bump(0.6, 0.3, 0.03)


def test_random_labels_give_a_flat_risk():
    rng, flat = np.random.default_rng(1), 0
    for _ in range(8):
        xy = draw(TRUTHS["two bumps"], 1200, rng)
        heat = ss.heatmap(xy[:200], SQUARE, controls=xy[200:], cell_size=0.01)
        flat += np.allclose(heat.values, 1)
    assert flat >= 7


@pytest.mark.parametrize("bandwidth", [None, 0.03])
def test_a_raised_risk_is_found_and_empty_land_stays_at_one(bandwidth):
    rng, raised = (
        np.random.default_rng(2),
        1 + 4 * bump(0.3, 0.5, 0.05) / bump(0.3, 0.5, 0.05).max(),
    )
    overall = (PEOPLE * raised).sum() / PEOPLE.sum()
    cases, controls = draw(PEOPLE * raised, 2000, rng), draw(PEOPLE, 6000, rng)
    heat = ss.heatmap(cases, SQUARE, controls=controls, bandwidth=bandwidth)
    source, town, empty = heat.at([(0.3, 0.5), (0.6, 0.3), (0.98, 0.98)])
    assert source == pytest.approx(5 / overall, rel=0.3)
    assert town == pytest.approx(1 / overall, rel=0.15)
    assert empty == pytest.approx(1, abs=0.01)
    assert str(heat).startswith("The relative risk is surely raised in 1 area")
    with pytest.raises(ss.InputError, match="no contours"):
        heat.contours()


def test_controls_in_another_crs_and_with_no_window(docks):
    heat = ss.heatmap(docks[::3], controls=docks.to_crs(27700))
    np.testing.assert_allclose(heat.at(docks), 1)


def test_controls_that_cannot_be_used(docks, boroughs):
    with pytest.raises(ss.InputError, match="None of the `controls`"):
        ss.heatmap(docks, boroughs, controls=docks[:0])
    nowhere = gpd.GeoSeries(list(docks.geometry))
    with pytest.raises(ss.CRSError, match="controls layer has no CRS"):
        ss.heatmap(docks, boroughs, controls=nowhere)
