"""Dates in every job on points: the last days, the period's name, and years that are not whole."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

import spatialstein as ss
from spatialstein._data import chunks
from spatialstein._tables.dates import parse_dates
from spatialstein._tables.roles import POINTS

from ..awkward import quietly
from ..cli.conftest import run as run
from ..figures import reading

WINDOW = gpd.GeoDataFrame(geometry=[box(10, 60, 10.1, 60.1)], crs=4326)


def dated(dates, seed=0, **columns):
    dates = pd.Series(dates).astype(str).to_numpy(object)
    x, y = np.random.default_rng(seed).uniform((10, 60), (10.1, 60.1), (len(dates), 2)).T
    return pd.DataFrame({"date": dates, "lon": x, "lat": y, **columns})


def days(first, last, each=1):
    return [*pd.date_range(first, last).strftime("%Y-%m-%d").repeat(each)]


def codes(result):
    return {note.code: note for note in result.notes}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One record a day, and four that cannot be used. The rare kind stops in May."""
    folder = tmp_path_factory.mktemp("dated")
    table = dated(["1900-01-01", "", "2019", *days("2018-01-01", "2019-07-31"), "2091-05-05"])
    table["kind"] = np.where(table["date"].str.startswith("2019-05"), "rare", "usual")
    table.to_csv(folder / "points.csv", index=False)
    WINDOW.to_file(folder / "window.gpkg")
    return folder


@pytest.mark.parametrize(
    ("last", "n", "period"),
    [("28d", 28, "4 to 31 July 2019"), ("2w", 14, "18 to 31 July 2019"),
     ("3m", 92, "May to July 2019"), ("1y", 365, "August 2018 to July 2019")],
)  # fmt: skip
def test_last_counts_back_from_the_latest_usable_date(folder, last, n, period):
    with pytest.warns(ss.LeftOutWarning) as caught:
        points = ss.read_points(folder / "points.csv", last=last)
    told = {warning.message.args[0].code: str(warning.message) for warning in caught}
    assert "2 points with a date such as 1900-01-01" in told["far-dates"]
    assert "2 points with no date" in told["missing-dates"]
    result = ss.estimate_intensity(points, WINDOW)
    assert result.n_points == n
    assert str(result).splitlines()[1].split(maxsplit=1) == ["Period", period]


def test_a_figure_names_the_period_and_a_filtered_frame_its_own(folder):
    with quietly():
        points = ss.read_points(folder / "points.csv", time="date", where="date>=2019-02")
        figure = ss.estimate_intensity(points[points["date"] < "2019-04"], WINDOW).plot()
    assert " · February to March 2019" in reading(figure)


@pytest.mark.parametrize("command", ["zonal", "heatmap --bandwidth 900 --cell-size 900"])
def test_commands_take_the_last_days_in_any_chunks(run, folder, command, monkeypatch):
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 300)
    files = [folder / "points.csv", folder / "window.gpkg"]
    found = run(*command.split(), *files, "--time", "date", "--last", "1m", "--json").json
    assert found["n_points"] == 31
    assert "Records of July 2019." in found["notes"]


def test_last_is_that_of_the_whole_layer_but_within_the_dates_asked_for(folder):
    with quietly():
        assert len(ss.read_points(folder / "points.csv", last="3m", where="kind=rare")) == 31
        before = ss.read_points(folder / "points.csv", last="10d", where="date<2019-03")
    assert before["date"].min() == "2019-02-19"
    with pytest.raises(ss.InputError, match="None of the chosen rows is of 4 to 31 July 2019"):
        ss.read_points(folder / "points.csv", last="28d", where="kind=rare")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (dated(["2019-01-01"]), {"last": "28"}, "no length of time"),
        (dated(["2019-01-01"]), {"time": "when"}, "names no column"),
        (dated(["soon"]), {"time": "date"}, "No date can be read"),
        (dated([2018, 2019]), {"time": "date", "last": "28d"}, "finer than the dates"),
        (dated(["x"]).drop(columns="date"), {"last": "28d"}, "needs `time`"),
    ],
)
def test_what_cannot_be_dated_is_refused(tmp_path, table, options, message):
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ss.InputError, match=message):
        ss.read_points(tmp_path / "a.csv", **options)


@pytest.mark.parametrize(
    ("dates", "by", "told"),
    [
        (days("2018-01-01", "2019-07-31"), "date:year", "2019 has just January to July 2019"),
        (days("2018-11-10", "2019-01-31"), ["date:year", "date:month"], "just 10 to 30 November"),
        (days("2018-01-01", "2019-07-31"), "date:month", "2 times and others only 1"),
        (days("2018-01-01", "2019-12-31"), "date:year", None),
        (days("2018-01-01", "2019-12-31")[5::10], "date:year", None),
        (days("2018-05-01", "2018-06-30") + days("2019-05-01", "2019-06-30"), "date:year", None),
    ],
)
def test_a_group_that_is_partly_covered_is_named(dates, by, told):
    with quietly():
        notes = codes(ss.zonal_intensity(dated(dates), WINDOW, by=by, method="count"))
    assert told in notes["partial-period"] if told else "partial-period" not in notes
    assert (":" in notes["period"]) == bool(told)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.datetimes(pd.Timestamp("1700-01-01"), pd.Timestamp("2200-01-01")), min_size=1))
def test_the_quick_way_reads_dates_as_the_general_one(moments):
    texts = [str(moment)[: (10, 16, 19)[i % 3]] for i, moment in enumerate(moments)] + [""]
    quick, general = (parse_dates(pd.Series(texts + odd), None, POINTS) for odd in ([], ["x"]))
    np.testing.assert_array_equal([quick.start, quick.end], [general.start[:-1], general.end[:-1]])


def test_dates_that_nobody_named_keep_their_own_clock(tmp_path):
    evenings = pd.date_range("2019-07-01 23:00", periods=31, tz="America/Chicago")
    points = gpd.GeoDataFrame(
        {"date": evenings}, geometry=WINDOW.representative_point().repeat(31).array
    )
    points.to_file(tmp_path / "a.gpkg")
    with quietly():
        result = ss.estimate_intensity(ss.read_points(tmp_path / "a.gpkg", last="1w"), WINDOW)
    assert codes(result)["period"] == "Records of 25 to 31 July 2019."
