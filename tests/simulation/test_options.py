"""No simulator ignores an argument."""

from functools import partial, update_wrapper

import geopandas as gpd
import pytest
from shapely import box

import spatialstein as ss

from ..options import assert_no_argument_is_ignored

ZONES = gpd.GeoDataFrame(
    {"name": ["a", "b"], "kind": "wood"},
    geometry=[box(0, 8e6, 2e3, 8.002e6), box(2e3, 8e6, 4e3, 8.002e6)],
    crs=3857,
)
SHARED = {"area_unit": "ha", "planar": True, "rng": 2}
PATTERN = SHARED | {"expected": 9, "replicates": 2, "attributes": "name", "per_cell": True}


def seeded(function):
    """With a seed as its default, so that only the argument in question can change the answer."""
    return update_wrapper(partial(function, rng=1), function)


@pytest.mark.parametrize(
    ("function", "own"),
    [
        (ss.simulate_poisson, {"n": 7}),
        (ss.simulate_dpp, {"repulsion": 0.3, "range": 40, "method": "spectral"}),
        (ss.simulate_cluster, {"cluster_size": 3, "scale": 90}),
    ],
)
def test_the_simulators_of_points(function, own):
    data = (ZONES, 0.5 if function is ss.simulate_poisson else 9)
    assert_no_argument_is_ignored(seeded(function), data, PATTERN | own)


def test_simulate_lines():
    values = SHARED | {"expected": 9, "replicates": 2, "body": ZONES[:1]}
    assert_no_argument_is_ignored(seeded(ss.simulate_lines), (ZONES, 3), values)


def test_survey_sites():
    values = SHARED | {"by": "name", "attributes": "kind", "spare": 1}
    assert_no_argument_is_ignored(
        seeded(ss.survey_sites), (ZONES, 2), values, beside=({}, {"by": "name"})
    )


def test_contaminate():
    points = ss.simulate_poisson(ZONES, n=200, rng=1)
    values = {"add": 0.2, "delete": 0.2, "patches": 2, "patch_size": 0.05, "rng": 2}
    beside = {"add": 0.1}, {"delete": 0.1}, {"add": 0.1, "patches": 0}
    # In so small a window the patches are the same squares on the map as on the ground.
    assert_no_argument_is_ignored(
        seeded(ss.contaminate), (points, ZONES), values, beside=beside, idle=["planar"]
    )


def test_a_unit_beside_a_count_is_said_to_do_nothing():
    with pytest.warns(ss.AssumptionWarning, match="with a count it changes nothing"):
        ss.simulate_poisson(ZONES, expected=9, area_unit="ha")
