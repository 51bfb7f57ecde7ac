"""`find_hotspots` with dates."""

import inspect
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss
from spatialstein._scan import counts, space_time

from ..awkward import quietly
from ..options import assert_no_argument_is_ignored

SIDE, DAYS, MONDAY = 4, 56, np.datetime64("2024-01-01")
CORNERS = np.mgrid[:SIDE, :SIDE].reshape(2, -1).T
ZONES = gpd.GeoDataFrame(
    {"name": [f"zone {i}" for i in range(SIDE**2)], "people": 100.0 * (1 + np.arange(SIDE**2) % 5)},
    geometry=shapely.box(*CORNERS.T, *(CORNERS + 1).T),
)
IS_WEEKEND = np.arange(DAYS) % 7 >= 5
scan = partial(ss.find_hotspots, time="date", period="day", runs=39)


def city(seed=1, n=600, rates=1.0, sizes=1, extra=0):
    """Records by people and `rates`. The `extra` ones are in zone 5, on the last three days."""
    rng, rates = np.random.default_rng(seed), np.outer(ZONES["people"], np.ones(DAYS)) * rates
    zone, day = np.divmod(rng.choice(rates.size, n, p=rates.ravel() / rates.sum()), DAYS)
    zone, day = np.append(zone, np.full(extra, 5)), np.append(day, DAYS - 1 - np.arange(extra) % 3)
    rows = np.arange(n + extra).repeat(np.append(np.broadcast_to(sizes, n), np.ones(extra, int)))
    xy = rng.normal((CORNERS[zone] + rng.uniform(0.02, 0.98, (len(zone), 2)))[rows], 0.001)
    columns = {"date": MONDAY + day[rows], "zone": zone[rows]}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*xy.T))


def as_table(points):
    table = ZONES.merge(pd.DataFrame({"date": MONDAY + np.arange(DAYS)}), how="cross")
    cells = points["zone"] * DAYS + (points["date"] - MONDAY).dt.days
    return table.assign(cases=np.bincount(cells, minlength=len(table)))


POINTS = city(extra=18)
TABLE = as_table(POINTS)


@pytest.mark.parametrize("exposure", [None, "people"])
def test_every_form_finds_the_outbreak_with_kulldorffs_numbers(exposure):
    is_recent, is_here = POINTS["date"] >= MONDAY + DAYS - 3, POINTS["zone"] == 5
    n, observed = len(POINTS), (is_recent & is_here).sum()
    expected = is_recent.sum() * is_here.mean()
    if exposure:
        expected = n * 3 / DAYS * 100 / ZONES["people"].sum()
    rest = n - observed
    llr = observed * np.log(observed / expected) + rest * np.log(rest / (n - expected))
    run = partial(scan, exposure=exposure, emerging=True)
    found, *others = (
        run(POINTS, ZONES),
        run(TABLE.sample(frac=1, random_state=1), count="cases"),
        run(TABLE.set_geometry(TABLE.centroid), count="cases", emerging=False, max_periods=4),
    )
    for result in found, *others:
        first = result.iloc[0]
        assert (first.zones, first.observed, first.p_value) == ("zone 5", observed, 1 / 40)
        assert (first.start, first.end) == (pd.Timestamp("2024-02-23"), pd.Timestamp("2024-02-25"))
        assert [first.excess, first.llr] == pytest.approx([observed - expected, llr])
    assert (found["recurrence"][0], "recurrence" in others[1]) == (40, False)
    assert found.summary.members[0] == [5]
    assert found.summary.records[0] == POINTS.index[is_recent & is_here].tolist()
    assert TABLE["cases"][others[0].summary.records[0]].sum() == observed
    assert found.summary.series.query("cluster == 1")["observed"].sum() == is_here.sum()


def test_a_table_of_years_follows_each_years_people():
    table = ZONES.merge(pd.DataFrame({"year": range(2001, 2009)}), how="cross")
    table["people"] *= 1 + (table["name"] == "zone 3") * (table["year"] - 2001)
    table["cases"] = (table["people"] / 10).astype(int)
    run = partial(ss.find_hotspots, table, time="year", count="cases", runs=39)
    assert run(exposure="people").summary.strongest is None
    found = run()
    assert (found["zones"][0], found["end"][0]) == ("zone 3", pd.Timestamp("2008-12-31"))


def test_the_strongest_cluster_is_told_even_if_it_is_not_significant():
    found = scan(city(2), ZONES, emerging=True)
    assert found.empty
    assert "is not significant" in str(found)
    listed = scan(city(2), ZONES, emerging=True, level=0.01, max_share=0.5)
    assert found.summary.strongest["llr"] == listed["llr"][0]
    assert len(found.plot().axes) == 2


_NIGHTLIFE = 1 + 7 * np.outer(CORNERS[:, 0] < 1, IS_WEEKEND) * 1.0
_SEASON = np.exp(np.arange(DAYS) / 40 + 0.5 * IS_WEEKEND)
_SIZES = np.random.default_rng(0).geometric(0.3, 250)
_NO_OUTBREAK = {
    "a season": lambda seed, run: run(city(seed, rates=_SEASON), ZONES, exposure="people"),
    "nightlife": lambda seed, run: run(city(seed, 4000, _NIGHTLIFE), ZONES),
    "groups": lambda seed, run: run(city(seed, 250, sizes=_SIZES), ZONES),
    "groups in a table": lambda seed, run: run(
        as_table(city(seed, 250, sizes=_SIZES)), count="cases"
    ),
}


@pytest.mark.parametrize("name", _NO_OUTBREAK)
@pytest.mark.parametrize("n_maps", [4, pytest.param(20, marks=pytest.mark.slow)])
def test_rhythms_and_groups_raise_no_alarm(name, n_maps):
    job, run = (
        _NO_OUTBREAK[name],
        partial(scan, emerging=True, max_periods=7, runs=19, max_share=0.5),
    )
    n_alarms = sum(len(job(seed, run)) > 0 for seed in range(n_maps))
    assert n_alarms <= 0.05 * n_maps + 3.5 * (0.05 * 0.95 * n_maps) ** 0.5
    assert len(job(0, partial(run, adjust="none", variance="poisson")))


def test_an_outbreak_is_found_among_groups_and_rhythms():
    points = city(1, 1000, _NIGHTLIFE, sizes=3, extra=30)
    found = scan(points, ZONES, emerging=True)
    assert (found["zones"][0], found.summary.adjusted) == ("zone 5", ("period", "weekday"))
    assert found.summary.n_events == pytest.approx(1030, rel=0.02)
    assert found["observed"][0] == len(found.summary.records[0])


def test_a_place_with_its_own_summer_is_no_cluster():
    table = ZONES.merge(
        pd.DataFrame({"date": pd.date_range("2019", "2023-08", freq="MS")}), how="cross"
    )
    is_beach = (table["name"] == "zone 0") & table["date"].dt.month.isin([7, 8])
    table["cases"] = np.random.default_rng(1).poisson(10 + 40 * is_beach)
    run = partial(ss.find_hotspots, table, time="date", count="cases", emerging=True, runs=39)
    assert (len(run()), len(run(adjust="none")), run().summary.period) == (0, 1, "month")


def test_an_outbreak_does_not_make_the_other_places_high_at_other_times():
    found = scan(city(extra=400), ZONES, variance="poisson")
    assert found["zones"].tolist() == ["zone 5"]
    assert "echoes-left-out" in [note.code for note in found.notes]


def test_a_week_that_is_partly_covered_is_no_fall():
    points = city(n=3000)
    points = points[points["date"] < MONDAY + DAYS - 5]
    found = scan(points, ZONES, exposure="people", period="week", kind="low", adjust="none")
    assert (len(found), found.summary.end) == (0, "2024-02-20")


def test_a_place_that_is_always_high_is_told():
    with pytest.warns(ss.AssumptionWarning, match="Cluster 1 is nearly as high at other times"):
        scan(
            city(rates=1 + 5 * (np.arange(SIDE**2) == 5)[:, None]),
            ZONES,
            exposure="people",
            emerging=True,
        )


def test_many_points_are_pooled_and_a_shape_holds_just_its_records(monkeypatch):
    monkeypatch.setattr(counts, "MOST_POINTS", 100)
    monkeypatch.setattr(space_time, "_QUICK", 1e4)
    points = POINTS.set_geometry(
        POINTS.scale(0.01, 0.01, origin=(0, 0)).translate(10, 60), crs=4326
    )
    found = scan(points, emerging=True)
    assert {"points-pooled", "search-thinned"} <= {note.code for note in found.notes}
    inside = points.within(found.geometry[0]) & (points["date"] >= found["start"][0])
    assert points.index[inside].tolist() == found.summary.members[0]
    assert found["observed"][0] == inside.sum() > 9
    map_, chart = found.labelled(label="visits").plot().axes[:2]
    assert ("1" in [text.get_text() for text in map_.texts], chart.get_ylabel()) == (
        True,
        "visits a day",
    )


@pytest.mark.slow
def test_awkward_windows(awkward):
    points = ss.simulate_poisson(awkward.window, n=40, rng=1)
    points["date"] = MONDAY + np.arange(40) % 5
    with quietly():
        found = scan(points, awkward.window, runs=19, level=0.05, max_zones=3)
    assert found.summary.n_cases == 40
    assert found.is_valid.all()


@pytest.mark.parametrize("form", ["points", "table"])
def test_bad_dates_are_left_out_and_named(form):
    layer = (POINTS if form == "points" else TABLE).astype({"date": str})
    layer.loc[[3, 4, 7], "date"] = "1900-01-01", None, "2024-02"
    with pytest.warns(ss.LeftOutWarning) as caught:
        found = scan(
            layer, emerging=True, **({"zones": ZONES} if form == "points" else {"count": "cases"})
        )
    assert sorted(str(each.message).split("(row ")[1][0] for each in caught) == ["3", "4", "7"]
    assert (found.summary.start, found["zones"][0]) == ("2024-01-01", "zone 5")


def test_a_table_without_its_empty_rows_or_with_totals_gives_the_same():
    run = partial(scan, count="cases", exposure="people", emerging=True)
    with pytest.warns(ss.AssumptionWarning, match="have no row with an exposure"):
        sparse = run(TABLE[TABLE["cases"] > 0])
    none = TABLE.assign(cases=0, people=0)
    with pytest.warns(ss.AssumptionWarning, match="were added up"):
        doubled = run(pd.concat([TABLE, none, TABLE]))
    assert sparse["llr"][0] == doubled["llr"][0] == run(TABLE)["llr"][0]


def test_a_blank_count_is_no_fall():
    is_blank = (TABLE["name"] == "zone 4") & (TABLE["date"] < MONDAY + 25)
    table = TABLE.assign(cases=TABLE["cases"].mask(is_blank))
    with pytest.warns(ss.LeftOutWarning, match="25 rows with no 'cases'"):
        assert scan(table, count="cases", exposure="people", kind="low", runs=19).empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": None, "zones": ZONES}, "`period` needs dates"),
        ({"time": "when"}, "names no column"),
        ({"period": "hour"}, "'day', 'week', 'month'"),
        ({"period": "month"}, r"only 2 months .* needs at least 3\. Give a longer history"),
        ({"max_periods": 56}, "only 56 days .* needs at least 57"),
        ({"max_periods": 0}, "max_periods=0"),
        ({"controls": POINTS}, "takes no `controls`"),
        ({"exposure": "zone"}, "Single cases carry no"),
        ({"layer": POINTS[:0]}, "no points|no cases"),
        ({"layer": TABLE.assign(cases=0), "count": "cases"}, "no cases"),
        ({"layer": TABLE.assign(cases=0.5), "count": "cases"}, "not a whole number"),
        ({"layer": TABLE.assign(cases=10**6), "count": "cases"}, "at most 100,000,000"),
        ({"layer": TABLE.assign(people=0), "count": "cases", "exposure": "people"}, "all rows"),
        ({"layer": TABLE[::7], "count": "cases"}, "come once a week"),
        ({"layer": city(n=4000), "exact": True}, "times as large as the limit"),
    ],
)
def test_what_cannot_be_scanned_is_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        scan(**{"layer": POINTS, **options})


@pytest.mark.slow
def test_no_argument_is_ignored():
    values = {
        "zones": ZONES[:9], "count": "zone", "exposure": "people", "controls": POINTS,
        "control_count": "zone", "period": "week", "emerging": False, "max_periods": 1,
        "kind": "low", "max_share": 0.01, "max_zones": 1, "max_radius": 0.01, "runs": 99,
        "level": 0.5, "rng": 5, "zone": "district",
    }  # fmt: skip

    def run(layer, **options):
        found = scan(layer, **{"emerging": True, "runs": 19, **options})
        return pd.DataFrame([(found.summary.strongest, found.summary.critical_llr)])

    run.__signature__ = inspect.signature(ss.find_hotspots)
    # These have their own tests, on data that suit them.
    idle = ("time", "adjust", "exact", "variance", "secondary", "show_points", "planar")
    points, districts = city(n=80, extra=18), ZONES.assign(district=ZONES.index // 2)
    assert_no_argument_is_ignored(run, [points], values, idle=idle)
    assert not run(points, zones=districts, zone="district").equals(run(points, zones=districts))
