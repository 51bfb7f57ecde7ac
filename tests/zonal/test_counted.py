import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialstein as ss
from spatialstein._zonal.evidence import truncated_moments

from ..awkward import quietly

COLUMNS = {"count": "deaths", "exposure": "births"}


@pytest.fixture(scope="module")
def long():
    wide = ss.datasets.load("nc_sids")
    wide = wide.set_geometry(wide.simplify(0.05))
    parts = [
        wide[["name", "geometry"]].assign(
            year=y, deaths=wide[f"deaths{y}"], births=wide[f"births{y}"]
        )
        for y in (74, 79)
    ]
    return pd.concat(parts, ignore_index=True)


def test_strata_by_hand():
    table = pd.DataFrame({
        "ward": ["a", "a", "b", "b"], "age": ["young", "old"] * 2, "town": "x",
        "deaths": [1, 20, 3, 10], "births": [100, 200, 300, 100],
    })  # fmt: skip
    found = ss.shrink_rates(table, zone="ward", strata="age", method="count", **COLUMNS)
    assert list(found)[:6] == ["ward", "town", "deaths", "births", "n_points", "expected"]
    assert found.expected.tolist() == pytest.approx([21, 13])
    assert found.raw.tolist() == pytest.approx([1, 1])
    assert (found.deaths.tolist(), found.births.tolist()) == ([21, 13], [300, 400])


def test_strata_are_shrunk_with_the_expected_count_as_exposure(long):
    found = ss.shrink_rates(
        long.sample(frac=1, random_state=1), zone="name", strata=["year"], **COLUMNS
    )
    plain = found.to_frame()[["deaths", "expected", "geometry"]]
    again = ss.shrink_rates(plain, count="deaths", exposure="expected")
    assert (len(found), found.expected.sum()) == (100, pytest.approx(1503))
    np.testing.assert_allclose(found.intensity, again.intensity)
    for table in found, again:
        assert table.summary._legend().title.endswith(" over expected")


def test_by_fits_each_group_alone(long):
    mixed = long[3:].sample(frac=1, random_state=1)
    found = ss.shrink_rates(mixed, by="year", **COLUMNS)
    assert (found.index.tolist(), found.summary.n_zones) == (mixed.index.tolist(), 100)
    for year, own in mixed.groupby("year"):
        alone = ss.shrink_rates(own, **COLUMNS)
        np.testing.assert_allclose(found.ci_high[found.year == year], alone.ci_high, rtol=1e-3)
    assert len(found.plot().axes) == 2


def test_repeated_polygons_are_told(long):
    with pytest.warns(ss.SpatialSteinWarning, match="100 rows of 200 repeat.*`strata`"):
        ss.shrink_rates(long, method="count", **COLUMNS)


def test_truncated_moments():
    chances = stats.poisson.pmf([1, 2, 3, 4], 2.5)
    truth = stats.rv_discrete(values=([1, 2, 3, 4], chances / chances.sum()))
    assert np.ravel(truncated_moments(*np.array([[2.5], [1], [4]]))) == pytest.approx(truth.stats())
    wide = truncated_moments(*np.array([[3, 5000], [1, 1], [9000, 9000]], float))
    np.testing.assert_allclose(wide[0], [3 / -np.expm1(-3), 5000], rtol=1e-4)


def test_suppressed_counts_lose_little(long):
    whole = long[long.year == 74]
    hidden = whole.deaths.between(1, 4)
    marked = whole.assign(deaths=whole.deaths.astype(str).mask(hidden, "<5"))
    truth, found = (
        ss.shrink_rates(whole, **COLUMNS),
        ss.shrink_rates(marked, suppressed=(1, 4), **COLUMNS),
    )
    assert found.raw.isna().tolist() == found.n_points.isna().tolist() == hidden.tolist()
    assert found.summary.pooled == pytest.approx(truth.summary.pooled, rel=0.02)
    assert (abs(found.intensity - truth.intensity) < truth.stderr).all()
    np.testing.assert_allclose((found.raw_high * found.births)[hidden], stats.gamma.ppf(0.975, 5))
    with pytest.warns(ss.SpatialSteinWarning, match="no 'deaths'"):
        blank = ss.shrink_rates(whole.assign(deaths=whole.deaths.mask(hidden)), **COLUMNS)
    assert "suppressed=(1, 4)" in str(blank)


def test_suppressed_counts_in_strata(long):
    options = {"zone": "name", "strata": "year", **COLUMNS}
    blanked = long.assign(deaths=long.deaths.mask(long.deaths.between(1, 4)))
    truth, found = (
        ss.shrink_rates(long, **options),
        ss.shrink_rates(blanked, suppressed=(1, 4), **options),
    )
    np.testing.assert_allclose(found.expected, truth.expected, rtol=0.02)
    assert (abs(found.intensity - truth.intensity) < truth.stderr).all()


def test_fractional_counts():
    table = pd.DataFrame({"deaths": [2.5, 7.25, 0.25, 12], "births": 100})
    with pytest.warns(ss.SpatialSteinWarning, match="not a whole number"):
        found = ss.shrink_rates(table, **COLUMNS)
    assert found.n_points.tolist() == table.deaths.tolist()
    assert found.raw_low[0] == pytest.approx(stats.gamma.ppf(0.025, 2.5) / 100)
    assert "7.25" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": "year"}, "needs `zone`"),
        ({"zone": "county"}, "zone='county' names no column"),
        ({"suppressed": (4, 1)}, "no range"),
        ({"suppressed": 5}, "no range"),
        ({"suppressed": (1, 4), "method": "stein"}, "plain Poisson counts"),
    ],
)
def test_bad_options(long, options, message):
    with pytest.raises(ss.InputError, match=message), quietly():
        ss.shrink_rates(long, **COLUMNS, **options)
