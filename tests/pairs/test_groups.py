"""Ripley's K by group."""

import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss

from ..awkward import quietly
from ..patterns import even, thomas

PLOT, RNG = shapely.box(500, 500, 508, 505), np.random.default_rng(1)
KINDS = {"oak": thomas(PLOT, 60, RNG), "ash": even(PLOT, 50, RNG), "yew": np.array([[501.0, 501]])}
TREES = pd.concat(pd.DataFrame(xy, columns=["x", "y"]).assign(kind=k) for k, xy in KINDS.items())


@pytest.mark.parametrize(
    ("options", "tested", "reason"),
    [
        ({}, ["ash", "oak"], "'yew'.*holds 1 point"),
        ({"other": KINDS["ash"], "rng": 3}, ["oak", "yew"], "'ash'.*the same points"),
    ],
)
def test_each_group_has_the_answer_that_it_has_alone(options, tested, reason):
    shares = []
    with pytest.warns(ss.LeftOutWarning, match=reason):
        table = ss.ripley_k(TREES, PLOT, by="kind", runs=19, progress=shares.append, **options)
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert list(table.summary.groups) == table.kind.unique().tolist() == tested
    for kind, rows in table.groupby("kind"):
        alone = ss.ripley_k(KINDS[kind], PLOT, runs=19, **options)
        assert rows[alone.columns].reset_index(drop=True).equals(alone.to_frame())
        assert set(rows.p_value) == {alone.summary.p_value}
        assert set(rows.verdict) == {alone.summary.verdict}
        assert kind in str(table)


def test_groups_of_several_columns_are_fitted_apart_and_named_in_a_warning():
    trees = TREES[:-1].assign(date="2019-05-01")
    with pytest.warns(ss.AssumptionWarning, match="^ash, 2019: The points are not clustered"):
        table = ss.ripley_k(trees, PLOT, by=["kind", "date:year"], null="cluster", runs=19)
    assert list(table.columns[:3]) == ["kind", "year", "distance"]
    assert [r.n_points for r in table.summary.results] == [len(KINDS["ash"]), len(KINDS["oak"])]


def test_groups_that_cannot_be_tested_are_refused():
    many = pd.DataFrame(even(PLOT, 1200, RNG), columns=["x", "y"]).reset_index()
    for points, by, message in [
        (many[:9], "index", "No group of by='index' can be tested"),
        (many, "index", "the limit is 1,000"),
        (TREES, "colour", "colour"),
    ]:
        with quietly(), pytest.raises(ss.InputError, match=message):
            ss.ripley_k(points, PLOT, by=by)


def test_more_than_a_dozen_groups_are_all_drawn_in_their_natural_order():
    x, y = np.random.default_rng(1).uniform(1000, 1001, (2, 13 * 12))
    weeks = [f"week {n}" for n in range(1, 14)]
    points = pd.DataFrame({"x": x, "y": y, "week": weeks * 12})
    with quietly():
        table = ss.ripley_k(points, shapely.box(1000, 1000, 1001, 1001), by="week", runs=19)
    titles = [ax.get_title("left") for ax in table.plot().axes]
    assert [title.split(":")[0] for title in titles] == weeks
