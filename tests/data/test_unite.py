"""A zone in several rows is the same as that zone dissolved by GeoPandas."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss

pytestmark = pytest.mark.filterwarnings("ignore::spatialstein.SpatialSteinWarning")
ROWS = gpd.GeoDataFrame(
    {
        "district": [31, 7, 31, 9, 31, 4, 5],
        "people": [10, 40, 20, 50, 5, 70, 30],
        "n": [*range(1, 8)],
    },
    geometry=[box(x**2, 0, (x + 1) ** 2, 10) for x in range(1, 8)],
)
WHOLE = ROWS.dissolve("district", "sum", sort=False, as_index=False)
RNG = np.random.default_rng(1)
POINTS = gpd.GeoDataFrame(
    {"year": RNG.integers(2020, 2024, 400), "district": 7},
    geometry=shapely.points(RNG.uniform([1, 0], [64, 10], (400, 2))),
)
JOBS = {
    "rates": lambda zones, **more: ss.zonal_intensity(
        POINTS, zones, exposure="people", method="count", **more
    ),
    "table": lambda zones, **more: ss.shrink_rates(zones, count="n", method="count", **more),
    "ratio": lambda zones, **more: ss.zonal_ratio(POINTS[:150], POINTS[150:], zones, **more),
    "trend": lambda zones, **more: ss.zonal_trend(POINTS, zones, time="year", **more),
}


@pytest.mark.parametrize("job", JOBS)
def test_rows_with_one_name_are_one_zone(job):
    found, wanted = JOBS[job](ROWS, zone="District"), JOBS[job](WHOLE)
    assert found.district.tolist() == [31, 7, 9, 4, 5]
    assert shapely.equals(found.geometry.to_numpy(), WHOLE.geometry.to_numpy()).all()
    np.testing.assert_allclose(found[["raw", "ci_high"]], wanted[["raw", "ci_high"]])


def test_the_rows_of_a_table_by_year_are_united_too():
    table = pd.concat([ROWS.assign(year=y, n=ROWS.n * y % 50) for y in (2021, 2022, 2023)])
    found = ss.zonal_trend(table, time="year", zone="district", count="n")
    assert found.area.tolist() == WHOLE.area.tolist()
    assert found.n_points.tolist() == table.groupby("district", sort=False).n.sum().tolist()


def test_a_total_that_every_part_repeats_counts_once():
    parts = WHOLE.explode(ignore_index=True)
    with pytest.warns(ss.SpatialSteinWarning, match="taken once"):
        found = JOBS["rates"](parts, zone="district"), JOBS["table"](parts, zone="district")
    assert found[0].people.tolist() == WHOLE.people.tolist()
    assert found[1].n_points.tolist() == WHOLE.n.tolist()


def test_what_differs_is_blank_and_blanks_stay_apart():
    rows = ROWS.assign(district=[31, None, 31, None, 31, 4, 5])
    found = JOBS["rates"](rows, zone="district")
    assert found.n.isna().tolist() == [True, False, False, False, False]
    assert "zone='district' unites them" in " ".join(JOBS["rates"](ROWS).notes)


def test_namesakes_with_other_codes_are_not_united():
    with pytest.raises(ss.InputError, match="Give zone='fips'"):
        JOBS["table"](ROWS.assign(fips=range(7)), zone="district")
