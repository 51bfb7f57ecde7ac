"""Trends by zone: against a plain regression, in coverage, and on untidy dates and tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import spatialstein as ss
from benchmarks.accuracy.trend import CASES, study

from ..awkward import quietly
from ..cli.conftest import run as run
from ..data.test_dating import WINDOW, codes, dated, days
from ..data.test_seasons import CELLS, RECORDS
from ..montecarlo import STANDARD_ERRORS
from ..options import assert_no_argument_is_ignored
from .test_hidden import WARDS

COLUMNS = {"time": "year", "zone": "name", "count": "cases"}
YEARS = np.arange(2015, 2021)


def table_of(counts, dates=YEARS):
    """A row of counts for each ward."""
    names = WARDS["name"][: len(counts)].repeat(len(dates)).to_numpy()
    return pd.DataFrame(
        {"name": names, "year": np.tile(dates, len(counts)), "cases": counts.ravel()}
    )


COUNTS = np.random.default_rng(1).poisson(
    40 * np.array([1.4, *[1.05] * 11])[:, None] ** (YEARS - 2017)
)
TABLE = table_of(COUNTS).assign(people=np.arange(1000.0, 1720, 10))


def test_raw_and_overall_trends_are_those_of_poisson_regression():
    def regression(rows):
        x = np.column_stack([rows["year"] - 2017, pd.get_dummies(rows["name"])]).astype(float)
        y, size = rows["cases"].to_numpy(), rows["people"].to_numpy() / 30
        fit = minimize(
            lambda b: size @ np.exp(x @ b) - y @ x @ b, np.zeros(x.shape[1]),
            jac=lambda b: (size * np.exp(x @ b) - y) @ x,
        )  # fmt: skip
        return 100 * np.expm1(fit.x[0])

    found = ss.zonal_trend(TABLE, WARDS[["name", "geometry"]], **COLUMNS, exposure="people")
    assert found["raw"][:12].iloc[0] == pytest.approx(regression(TABLE[:6]), abs=1e-3)
    assert found.summary.trend == pytest.approx(regression(TABLE), abs=1e-3)
    growth = (100 + found["trend"]) / (100 + found.summary.trend)
    assert found["relative"].to_numpy() == pytest.approx(100 * growth.to_numpy() - 100)
    assert (found["signal"].iloc[0], "high" in found["signal"].iloc[1:].tolist()) == ("high", False)
    assert found["trend"].iloc[1:].std() < found["raw"].iloc[1:].std()


@pytest.mark.parametrize(
    ("case", "n_maps"),
    [
        ("Both, and records in groups of 3", 15),
        pytest.param("4 years that vary by 15%", 40, marks=pytest.mark.slow),
        pytest.param("Some zones vary far more than others", 40, marks=pytest.mark.slow),
    ],
)
def test_intervals_cover_and_zones_that_are_alike_are_not_flagged(case, n_maps):
    false, overall, zones, highest, plain, *_, error = study(n_maps, **CASES[case])
    slack = STANDARD_ERRORS * (0.05 * 0.95 / n_maps) ** 0.5
    assert false <= 0.05 + slack
    assert min(overall, highest) >= 0.95 - slack
    assert (zones >= 0.93, plain < 0.85, error < 0.9) == (True, True, True)


@pytest.mark.parametrize(
    ("points", "period", "start", "end"),
    [
        (RECORDS, "month", "2017-08-01", "2019-07-31"),
        (dated(days("2016-03-10", "2019-02-20") + days("2015-11", "2016-03-09")), "year",
         "2016-02-21", "2019-02-20"),
        (dated(days("2017-01-03", "2019-12-29", 3)), "year", "2017-01-01", "2019-12-31"),
        (dated([day for year in (2017, 2018, 2019) for day in days(f"{year}-05", f"{year}-06-30")]),
         "year", "2017-01-01", "2019-12-31"),
    ],
)  # fmt: skip
def test_a_season_and_a_part_of_a_year_make_no_trend(points, period, start, end):
    with quietly():
        found = ss.zonal_trend(points, CELLS, period=period).summary
    assert (found.start, found.end) == (start, end)
    assert found.trend == pytest.approx(0, abs=0.3)


def test_placeholders_and_a_year_with_a_hole_are_left_out():
    kept = [day for day in days("2016", "2019-12-31") if not day.startswith("2019-0")]
    with quietly():
        found = ss.zonal_trend(dated(["1900-01-01"] * 40 + kept), WINDOW, time="date")
    assert "40 points" in codes(found)["far-dates"]
    assert "'2019'" in codes(found)["partial-period"]
    assert (found.summary.end, found["trend"].iloc[0]) == ("2018-12-31", pytest.approx(0, abs=0.2))


@pytest.mark.parametrize("step", ["7D", "MS", "QS", pd.offsets.MonthEnd()])
def test_tables_by_week_month_or_quarter(step):
    dates = pd.date_range("2015-03-01", "2019-08-31", freq=step)
    counts = (
        1e4 * 1.1 ** ((dates - dates[0]).days / 365.25) * (2 + np.cos(dates.day_of_year / 58.1))
    )
    table = table_of(np.round([counts, counts]), dates)
    assert ss.zonal_trend(table, **COLUMNS)["trend"].tolist() == pytest.approx([10, 10], abs=0.15)


def test_a_row_that_is_absent_is_zero_only_in_a_table_with_no_zeros():
    table = table_of(np.array([[4, 3, 2, 2, 1, 0], [0, 5, 5, 5, 5, 5]]))
    full = ss.zonal_trend(table, **COLUMNS)
    assert (
        ss.zonal_trend(table[table["cases"] > 0], **COLUMNS)["raw"].tolist() == full["raw"].tolist()
    )
    with pytest.warns(ss.LeftOutWarning, match="1 year of 'ward b'"):
        assert ss.zonal_trend(table.drop(6), **COLUMNS)["raw"].iloc[1] == pytest.approx(0)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((RECORDS, CELLS), {}, "needs 3 whole years.*give 2. With two, period='month'"),
        ((RECORDS[:900], CELLS), {"period": "day"}, "needs 3 whole years.*give none"),
        ((RECORDS[::2000], CELLS), {}, "at least 10 points"),
        ((RECORDS.drop(columns="date"), CELLS), {}, "A trend needs `time`"),
        ((RECORDS,), {}, "Give the zones"),
        ((RECORDS, WARDS), {"exposure": "people"}, "does not change a trend"),
        ((TABLE,), {**COLUMNS, "period": "month"}, "finer than the dates"),
        ((TABLE,), {**COLUMNS, "period": "decade"}, "is unknown"),
        ((TABLE.assign(cases=-1),), COLUMNS, "0 or more"),
        ((TABLE[:0],), COLUMNS, "no rows"),
    ],
)
def test_what_gives_no_trend_is_refused(data, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.zonal_trend(*data, **options)


@pytest.mark.slow
def test_no_argument_is_ignored():
    table = TABLE.assign(
        cases=TABLE["cases"].mask(TABLE.index == 3), other=TABLE["year"][::-1].array
    )
    values = {
        "time": "other",
        "period": "week",
        "exposure": "people",
        "suppressed": (1, 4),
        "level": 0.8,
    }
    beside = [{"zone": "name", "count": "cases"}]
    idle = ["zone", "count", "planar"]  # areas cancel, so `planar` changes only the map
    assert_no_argument_is_ignored(ss.zonal_trend, (table, None), values, beside=beside, idle=idle)


@pytest.mark.parametrize("kind", ["table", "points"])
def test_twins_that_differ_in_their_hidden_counts_give_one_result(kind):
    def public(first, second):
        counts = np.vstack([COUNTS[:4] // 8, first, second])
        table = table_of(counts)
        if kind == "table":
            return ss.zonal_trend(table.assign(copy=counts.sum(axis=1).repeat(6)), **COLUMNS)
        rows = WARDS[["name", "geometry"]].merge(table.loc[table.index.repeat(table["cases"])])
        zones = WARDS[:6].assign(copy=counts.sum(axis=1))
        return ss.zonal_trend(rows.set_geometry(rows.centroid), zones, time="year")

    with quietly():
        twins = (
            public([1, 0, 0, 0, 0, 0], [0, 1, 1, 0, 0, 2]),
            public([0, 0, 0, 0, 0, 3], [2, 0, 0, 0, 0, 0]),
        )
        one, other = (twin.labelled(hide_below=5) for twin in twins)
    assert one["hidden"].tolist() == [False] * 4 + [True] * 2
    assert one[["n_points", "raw", "trend"]][4:].isna().all(axis=None)
    assert (str(one), one.to_frame().to_csv()) == (str(other), other.to_frame().to_csv())
    assert pickle.dumps(one) == pickle.dumps(other)


@pytest.mark.slow
def test_the_command_draws_a_map_and_a_chart_for_each_zone(run):
    TABLE[:18].to_csv("a.csv", index=False)
    WARDS[:3][["name", "geometry"]].to_file("wards.gpkg")
    wanted = ss.zonal_trend(TABLE[:18], WARDS[:3], **COLUMNS)
    for files in ["wards.gpkg"], ["--join", "wards.gpkg", "--on", "name"], []:
        found = run("trend", "a.csv", *files, "--zone", "name", "--count", "cases", "--json").json
        assert [row["trend"] for row in found["zones"]] == wanted["trend"].tolist()
    titles = [ax.get_title() for ax in wanted.plot().axes]
    assert (len(titles), titles[1]) == (4, "1  ward a")
    titles = [ax.get_title() for ax in wanted.plot(charts=True).axes]
    assert (len(titles), titles[0]) == (3, f"ward a: {wanted['trend'].iloc[0]:+.0f}%")


@pytest.mark.slow
def test_any_window(awkward):
    with quietly():
        points = ss.simulate_poisson(awkward.frame, n=60, rng=1).assign(
            year=np.arange(60) % 3 + 2020
        )
        assert ss.zonal_trend(
            points, ss.Window(awkward.frame), time="year"
        ).summary.trend == pytest.approx(0)
