import pytest

import spatialstein as ss

ROWS = {
    "buffalo_fixes": 10_297,
    "burkitt_cases": 188,
    "mesa_crimes": 287,
    "mesa_streets": 293,
    "hard_windows": 7,
    "london_boroughs": 33,
    "london_cycle_docks": 742,
    "nc_sids": 100,
    "nebraska_airports": 194,
    "nebraska_counties": 93,
    "simulated_crashes": 900,
    "simulated_streets": 622,
    "simulated_incidents": 15_558,
    "snow_deaths": 324,
    "snow_pumps": 13,
}


@pytest.mark.parametrize("name", ss.datasets.names())
def test_every_sample_loads_with_a_crs_and_has_its_credit(name):
    sample = ss.datasets.load(name)
    assert len(sample) == ROWS[name]
    assert sample.crs is not None
    assert ss.datasets.path(name).name in ss.datasets.path("SOURCES.md").read_text("utf-8")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ss.InputError, match="'nebraska_airports'"):
        ss.datasets.load("nebraska")


@pytest.mark.parametrize("name", ss.__all__)
def test_every_public_name_is_there_and_documented(name):
    assert getattr(ss, name).__doc__
