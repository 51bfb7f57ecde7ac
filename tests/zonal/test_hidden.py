"""A result that hides small counts depends on them only through what it shows."""

import pickle
import re
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._report.hiding import Hiding, is_small
from spatialstein._report.legends import NO_VALUE

from ..cli.conftest import run as run
from ..figures import colours_at, reading

pytestmark = pytest.mark.filterwarnings("ignore::spatialstein.SpatialSteinWarning")
COLUMNS = {"count": "cases", "exposure": "people"}
SIDE = 1000
CORNERS = product(range(350_000, 354_000, SIDE), range(410_000, 413_000, SIDE))
WARDS = gpd.GeoDataFrame(
    {"name": [f"ward {letter}" for letter in "abcdefghijkl"], "people": np.arange(900, 2100, 100)},
    geometry=[box(x, y, x + SIDE, y + SIDE) for x, y in CORNERS],
    crs=27700,
).assign(poor=np.arange(12) * 7 % 12 / 2, side=["east", "west"] * 6)
COVARIATES = {"covariates": ["poor", "side"], "method": "count"}


def twin_counts(rng):
    """Two rows of counts that differ only in the small ones, and have the same sum."""
    counts = rng.integers(5, 30, 12) * (rng.random(12) < 0.9)
    twins, places = np.array([counts, counts]), rng.permutation(12)[: rng.integers(2, 6)]
    twins[:, places] = rng.integers(1, 5, len(places))
    twins[:, places[:2]] = [[1, 4], [[2, 3], [3, 2], [4, 1]][rng.integers(3)]]
    return twins


def counted(counts):
    """With columns of the user's own that tell the counts."""
    told = {"rate": counts / WARDS.people, "remark": [f"seen {n:g} times" for n in counts]}
    return WARDS.assign(cases=counts, **told, copy=counts.astype(str))


def points_for(counts, seed, *, repeats=1):
    """A zone's points do not depend on the other counts. A small count is at one home."""
    parts = []
    for zone, (n, corner) in enumerate(zip(counts, WARDS.bounds.to_numpy()[:, :2], strict=True)):
        rng = np.random.default_rng([seed, zone, n])
        homes = rng.random((n, 2)) if n >= 5 else rng.random((1, 2)).repeat(n, axis=0)
        xy = corner + SIDE * homes.repeat(repeats if n >= 5 else 1, axis=0)
        parts.append(pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "w": rng.integers(1, 4, len(xy))}))
    table = pd.concat(parts, ignore_index=True)
    return gpd.GeoDataFrame(table[["w"]], geometry=gpd.points_from_xy(table.x, table.y), crs=27700)


def plain(counts, rng, **options):
    return ss.shrink_rates(counted(counts), **COLUMNS, **options)


def fractional(counts, rng):
    moved = np.where(counts == 1, 0.25, np.where(counts == 4, 4.75, counts))
    moved[np.argmax(is_small(counts, 5))] += counts.sum() - moved.sum()
    return plain(moved if (is_small(moved, 5) == is_small(counts, 5)).all() else counts, rng)


def typed(counts, rng):
    table = pd.DataFrame({"cases": counts.astype(str), "people": WARDS.people})
    return ss.shrink_rates(table, **COLUMNS)


def grouped(counts, rng):
    rare = np.zeros(12, int)
    rare[np.argmax(counts == counts[counts > 0].min())] = counts[is_small(counts, 5)][0]
    table = pd.concat([counted(counts).assign(cause="a"), counted(rare).assign(cause="b")])
    return ss.shrink_rates(table, by="cause", **COLUMNS)


def stratified(counts, rng, **options):
    old = counts // 4  # so the twins differ in the totals of their strata too
    parts = [counted(n).assign(age=age) for age, n in [("old", old), ("young", counts - old)]]
    return ss.shrink_rates(pd.concat(parts), zone="name", strata="age", **COLUMNS, **options)


def listed(counts, rng):
    """A row for each case."""
    cases = WARDS.loc[WARDS.index.repeat(counts)].reset_index(drop=True).assign(cases=1)
    return ss.shrink_rates(cases, count="cases", zone="name")


def from_points(counts, rng, repeats=1, **options):
    points = points_for(counts, rng.integers(1000), repeats=repeats)
    return ss.zonal_intensity(points.assign(kind="a"), WARDS, **options)


def named(counts, rng):
    """The only text that tells the zones apart tells their counts too."""
    names = [f"{name} ({n} cases)" for name, n in zip(WARDS.name, counts, strict=True)]
    return ss.zonal_intensity(points_for(counts, 1), WARDS.assign(name=names), method="count")


def on_grid(counts, rng):
    names = [f"{name} ({n} cases)" for name, n in zip(WARDS.name, counts, strict=True)]
    cells = ss.grid_zones(WARDS.assign(name=names), SIDE, shape="square", planar=True)
    return ss.zonal_intensity(points_for(counts, 1), cells, method="count", planar=True)


FORMS = {
    "plain": plain,
    "raw": lambda *data: plain(*data, method="count", variance="clustered"),
    "stein": lambda *data: plain(*data, method="stein"),
    "fractional": fractional,
    "typed": typed,
    "grouped": grouped,
    "stratified": stratified,
    "standardized": lambda *data: stratified(*data, standard={"old": 1, "young": 3}, **COVARIATES),
    "explained": lambda *data: from_points(*data, variance="clustered", **COVARIATES),
    "listed": listed,
    "points": from_points,
    "households": lambda *data: from_points(*data, repeats=3),
    "clustered": lambda *data: from_points(*data, variance="clustered"),
    "named": named,
    "united": lambda counts, rng: ss.zonal_intensity(
        points_for(counts, 1), pd.concat([counted(counts)] * 2)[:13], zone="name", method="count"
    ),
    "grid": on_grid,
    "weighted": lambda *data: from_points(*data, weight="w", by="kind"),
}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 6))]
)
@pytest.mark.parametrize("form", FORMS)
def test_tables_that_differ_only_in_hidden_counts_give_the_same_result(form, seed):
    """A pickle holds all that any output is made from."""
    twins = twin_counts(np.random.default_rng([seed, len(form)]))
    full = [FORMS[form](counts, np.random.default_rng(seed)) for counts in twins]
    first, second = (result.labelled(hide_below=5) for result in full)
    assert repr(full[0].to_frame().n_points) != repr(full[1].to_frame().n_points)
    assert first.to_csv() == second.to_csv()
    assert pickle.dumps(first) == pickle.dumps(second)
    shown = ~first["hidden"].to_numpy()
    assert first.n_points[shown].tolist() == full[0].n_points[shown].tolist() != []
    assert first[~shown].filter(regex="adj_|rel_risk|ci_").isna().all(axis=None)
    assert first.summary.adj_overall is None
    assert (first.summary.dispersion or 1) > 2 or form != "households"


def test_the_figure_and_the_tables_show_nothing_of_a_hidden_zone():
    twins = twin_counts(np.random.default_rng(2))
    results = [named(counts, None).labelled(hide_below=5) for counts in twins]
    figures = [result.plot() for result in results]
    (ax,), is_hidden = figures[0].axes, results[0]["hidden"].to_numpy()
    assert "cases)" not in (seen := reading(figures[0]))
    assert seen == reading(figures[1])
    corners = shapely.bounds(results[0].summary._zones.projected)[:, :2] + 100
    assert [colour == NO_VALUE for colour in colours_at(ax, corners)] == is_hidden.tolist()
    figures[1].canvas.draw()
    assert np.array_equal(*(figure.canvas.buffer_rgba() for figure in figures))
    # Hidden zones come last and in the layer's order, so that no rank tells of their counts.
    (table,) = results[0].summary._tables(None)
    last = [row[1:3] for row in table.rows[-is_hidden.sum() :]]
    assert last == [[f"Row {row}", "hidden"] for row in np.flatnonzero(is_hidden)]
    assert not [name for name, _ in last if name in seen.split("\n")]


def test_every_output_of_the_command_is_the_same(run, tmp_path):
    outputs = []
    WARDS.to_file("wards.gpkg")
    for counts in twin_counts(np.random.default_rng(1)):
        points_for(counts, 1).to_file("cases.gpkg")
        command = "zonal cases.gpkg wards.gpkg --method=count --hide-below=5 --overwrite"
        runs = [
            run(*command.split(), *more)
            for more in (["--json"], ["--output=o.csv", "--report=r.html"])
        ]
        outputs.append([*runs, *((tmp_path / name).read_bytes() for name in ("o.csv", "r.html"))])
    assert outputs[0] == outputs[1]
    assert [row["n_points"] for row in runs[0].json["zones"]] == [
        None if 0 < n < 5 else n for n in counts
    ]


def test_the_command_warns_of_no_hidden_count(run):
    table = pd.DataFrame({"cases": [30, 3, 2, 20], "people": [100, 0, 100, 100]})
    table.to_csv("t.csv", index=False)
    command = "shrink", "t.csv", "--count=cases", "--exposure=people", "--json"
    assert "3 points" in run(*command).err
    assert (
        run(*command, "--hide-below=5").err
        == "Warning: Some rows were left out, or have no rate.\n"
    )


def test_no_note_tells_where_a_record_is():
    home = [(350_123, 410_456)]
    for points in home * 6, [(x + 90_000, y) for x, y in home]:
        result = ss.zonal_intensity(points, WARDS, method="count")
        assert {"duplicate-points", "no-points-inside"} & {note.code for note in result.notes}
        assert not re.search("123|456", " ".join(result.notes))
    lost = gpd.GeoSeries.from_xy([-2.75] * 3, [53.6, 53.601, 193.456], crs=4326)
    note = ss.zonal_intensity(lost, WARDS).notes[0]
    assert (note.code, "456" in note) == ("impossible-coordinates", False)


@pytest.mark.parametrize("n_hidden", [2, 3])
def test_a_total_that_is_told_leaves_every_small_count_possible(n_hidden):
    """By listing all the tables that look the same to a reader."""
    seen = {}
    for own in product(range(1, 11 if n_hidden == 2 else 5), repeat=n_hidden):
        counts = np.array([*own, 0, 9, 20], float)
        hiding = Hiding.find(5, is_small(counts, 5), counts, np.zeros(len(counts), int))
        if hiding.rows[: len(own)].all():
            seen.setdefault(hiding.safe_sum(counts), []).append(own)
    assert len(seen) > 3
    for tables in seen.values():
        assert all({1, 2, 3, 4} <= set(zone) for zone in zip(*tables, strict=True))


def test_a_rare_cause_is_hidden_whole_and_is_in_no_total():
    common = np.array([12, 7, 9, 0, 15, 8, 22, 6, 11, 5, 30, 14])
    table = pd.concat(
        [counted(common).assign(cause="a"), counted(3 * (common == 7)).assign(cause="b")]
    )
    result = ss.shrink_rates(table, by="cause", **COLUMNS).labelled(hide_below=5)
    assert result["hidden"].tolist() == (table.cause == "b").tolist()
    assert (result.summary.n_points, list(result.summary.overall)) == (common.sum(), ["a"])
    total = counted(common + 3 * (common == 7)).assign(cause="all")
    with_total = ss.shrink_rates(pd.concat([table, total]), by="cause", **COLUMNS)
    with pytest.raises(ss.InputError, match="'all' adds up other groups"):
        with_total.labelled(hide_below=5)


def test_light_points_are_hidden_by_their_weight():
    points = points_for(np.array([8, 9, *[10] * 10]), 1).assign(w=[0.25] * 8 + [1] * 109)
    result = ss.zonal_intensity(points, WARDS, weight="w").labelled(hide_below=5)
    assert result.weight_sum.isna().tolist() == [True, True, *[False] * 10]


def test_counts_typed_as_text_are_no_names():
    table = pd.DataFrame({"cases": ["12", "7", "<5", "31"], "people": 1000})
    full = ss.shrink_rates(table, **COLUMNS)
    assert [row[0] for row in full.summary._report().table[1:]] == [f"Row {n}" for n in "3012"]
    result = full.labelled(hide_below=10)
    assert "cases" not in result
    assert result["hidden"].tolist() == [False, True, True, False]


def test_the_shown_rates_hardly_change():
    full = ss.shrink_rates(ss.datasets.load("nc_sids"), count="deaths74", exposure="births74")
    result = full.labelled(hide_below=5)
    assert (result.summary.n_points, result.summary.pooled) == (
        667,
        pytest.approx(full.summary.pooled),
    )
    assert (abs(result.intensity - full.intensity) / full.stderr).max() < 0.5
    assert result.summary.to_frame().n_hidden[0] == full.deaths74.between(1, 4).sum()
    assert list(result)[:4] == ["name", "fips", "births74", "geometry"]
    assert result.labelled(hide_below=5, per=1000).equals(result)
    with pytest.raises(ss.InputError, match="no longer has them"):
        result.labelled(hide_below=0)
