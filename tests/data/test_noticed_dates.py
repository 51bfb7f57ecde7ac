"""The period of points whose dates nobody named, and when rates are for a year."""

import numpy as np
import pandas as pd
import pytest
from shapely import box

import spatialstein as ss
from spatialstein._data import chunks
from spatialstein._utils.notes import years_in

from ..awkward import quietly

WINDOW = box(1000, 1000, 1100, 1100)
DAYS = pd.Series(pd.date_range("2016-01-01 10:30", "2019-12-31 23:00", freq="D"))


def count(path=None, options=None, **columns):
    n = len(next(iter(columns.values())))
    x, y = np.random.default_rng(1).uniform(1000, 1100, (2, n))
    table = pd.DataFrame({"x": x, "y": y, **{k: np.asarray(v) for k, v in columns.items()}})
    if path is not None:
        table.to_csv(path, index=False)
    with quietly():
        found = ss.estimate_intensity(path or table, WINDOW, variance="poisson", **options or {})
    assert np.sum(found.n_points) == n
    return [note for note in found.notes if note.code == "period"], years_in(found.notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": DAYS},
        {"time": DAYS.dt.strftime("%Y-%m-%dT%H:%MZ")},
        {"eventDate": DAYS.dt.strftime("%Y-%m-%d")},
        {"CRASH_DATE": DAYS.dt.strftime("%m/%d/%Y %I:%M %p"), "edit_date": DAYS[::-1]},
        {"Date": DAYS.dt.strftime("%d %B %Y")},
        {"YEAR": DAYS.dt.year, "MONTH": DAYS.dt.month, "DAY": DAYS.dt.day},
    ],
)
def test_a_plain_column_of_dates_gives_the_period_in_any_chunks(columns, tmp_path, monkeypatch):
    assert count(**columns) == (["Records of 2016 to 2019."], 4)
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 500)
    assert count(tmp_path / "points.csv", **columns) == (["Records of 2016 to 2019."], 4)


@pytest.mark.parametrize(
    "columns",
    [
        {"date_planted": DAYS},
        {"time": DAYS.dt.year},
        {"time": DAYS.dt.strftime("2024-05-01 %H:%M")},
        {"report_date": DAYS, "onset_date": DAYS},
        {"date": ["01/02/2019", "03/04/2019"]},
        {"date": ["spring", "autumn"]},
        {"date": pd.Series([[1], [2]])},
        {"date": DAYS.where(DAYS.index % 2 == 0)},
    ],
)
def test_dates_in_doubt_give_no_period_and_lose_no_point(columns):
    assert count(**columns) == ([], None)


def test_a_stray_date_is_counted_and_does_not_stretch_the_period():
    dates = [*DAYS.dt.strftime("%Y-%m-%d"), "1900-01-01", ""]
    assert count(date=dates) == (["Records of 2016 to 2019."], 4)


@pytest.mark.parametrize(
    "dates",
    [
        DAYS[:500],  # as a census of trees may take
        DAYS[DAYS.dt.year.isin([2016, 2019])],
        pd.concat([DAYS[:1095:40], DAYS[1095:]]),  # late reports of earlier years
    ],
)
def test_rates_are_not_for_a_year_where_that_would_mislead(dates):
    periods, years = count(date=dates)
    assert (len(periods), years) == (1, None)
