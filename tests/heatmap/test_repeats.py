"""Addresses that records return to are kept, and copies of one event are not."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

import spatialstein as ss
from spatialstein._data import chunks

from ..awkward import quietly
from .truths import SQUARE, TRUTHS, draw

CELL = 0.01


@pytest.fixture(autouse=True)
def coarse_and_quiet(monkeypatch):
    """Fewer cells to work on keep these tests quick."""
    monkeypatch.setattr("spatialstein._heatmap.smoother._MOST_ADAPTIVE_CELLS", 50_000)
    with quietly():
        yield


def mapped(points, **options):
    return ss.heatmap(points, SQUARE, cell_size=CELL, **options)


def table(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy))


def dates(n, rng):
    return (np.datetime64("2020-01-01") + rng.integers(0, 500_000, n).astype("m8[m]")).astype(str)


def codes(heat):
    return {note.code for note in heat.notes}


def crimes(n, rng):
    """60% are at 300 addresses of very unequal pull, and the others anywhere in the town."""
    town = np.random.default_rng(0)
    addresses, pull = draw(TRUTHS["two bumps"], 300, town), town.lognormal(0, 1.3, 300)
    returns = addresses[rng.choice(300, n, p=pull / pull.sum())]
    return np.where(rng.random((n, 1)) < 0.6, returns, draw(TRUTHS["two bumps"], n, rng))


def image(xy):
    return np.histogram2d(1 - xy[:, 1], xy[:, 0], 100, [(0, 1), (0, 1)])[0]


def skill(values, later):
    """The log score, and the share that the top 1% of the area catches."""
    scores = np.log(0.999 * values / values.mean() + 0.001)
    top = np.argsort(values, None)[-values.size // 100 :]
    return np.array([np.vdot(later, scores), later.flat[top].sum()]) / later.sum()


@pytest.mark.parametrize("has_time", [True, False])
def test_later_records_are_predicted_as_by_the_best_kernel_in_hindsight(has_time):
    rng = np.random.default_rng(1)
    earlier, later = crimes(2000, rng), image(crimes(20_000, rng))
    heat = mapped(table(earlier, date=dates(2000, rng)) if has_time else earlier)
    widths = 0, 0.3, 0.4, 0.5, 0.7, 1, 2, 3
    best = np.max([skill(gaussian_filter(image(earlier), w), later) for w in widths], axis=0)
    score, catch = skill(heat.values, later)
    assert score > best[0] + 0.1
    assert catch > 0.95 * best[1]
    assert skill(mapped(earlier, repeats="spread").values, later)[0] < best[0]
    assert "repeats-kept" in codes(heat)
    assert heat.values.sum() * CELL**2 == pytest.approx(2000)


@pytest.mark.parametrize(
    ("sizes", "has_time"),
    [([2], False), ([1, 1, 1, 1, 3], False), ([1, 2, 3, 4], False), ([12], False),
     ([1, 1, 2, 5, 40], True)],
)  # fmt: skip
def test_copies_of_an_event_are_no_repeats(sizes, has_time):
    rng = np.random.default_rng(2)
    events = table(draw(TRUTHS["3:1 trend"], 400, rng), date=dates(400, rng))
    rows = events.iloc[np.arange(400).repeat(rng.choice(sizes, 400))]
    heat = mapped(rows if has_time else rows.geometry)
    assert "repeats-kept" not in codes(heat)
    assert heat.peak * CELL**2 < max(sizes) / 4  # a needle would hold most of its pile


def test_the_time_tells_an_address_from_one_event_with_many_victims():
    rng = np.random.default_rng(3)
    spots = np.array([(0.2, 0.8), (0.805, 0.205)])  # the first is on the corner of four cells
    when = np.append(dates(600, rng), ["2020-06-01T12:00"] * 100)
    rows = table(np.vstack([rng.random((500, 2)), spots.repeat(100, axis=0)]), day=when, kind=1)
    unnamed = rows.rename(columns={"day": "when"})
    for heat in mapped(rows), mapped(unnamed, time="when"):
        address, event = heat.at(spots) * CELL**2
        assert address > 90
        assert event < 1
    # With no time, or with one that all rows share, nothing tells them apart.
    for heat in mapped(unnamed), mapped(rows.assign(day="2020")):
        np.testing.assert_allclose(heat.at(spots) * CELL**2, 100, rtol=0.05)


def test_one_busy_address_among_very_many_records(monkeypatch):
    monkeypatch.setattr("spatialstein._heatmap.repeats._MOST_SCORED", 500)
    xy = np.vstack([np.random.default_rng(7).random((20_000, 2)), [(0.305, 0.705)] * 300])
    assert mapped(xy).peak * CELL**2 == pytest.approx(300, rel=0.2)


def test_a_few_fixes_that_coincide_do_not_change_the_map_of_a_track():
    rng = np.random.default_rng(8)
    track = np.clip(0.5 + np.cumsum(rng.normal(0, 0.003, (1000, 2)), axis=0), 0, 1)
    track[1:20:2] = track[:20:2]
    assert "repeats-kept" not in codes(mapped(table(track, time=np.arange(1000))))


def test_a_weighted_row_is_one_event_unless_it_is_said_to_be_a_count():
    xy = crimes(2000, np.random.default_rng(4))
    spots, n = np.unique(xy, axis=0, return_counts=True)
    heat = mapped(table(spots, n=n), weight="n")
    assert any("repeats='keep'" in note for note in heat.notes)
    assert "repeats-kept" not in codes(heat)
    by_address = mapped(table(spots, n=n), weight="n", repeats="keep")
    np.testing.assert_allclose(by_address.values, mapped(xy).values, rtol=0.35, atol=200)
    doubled = mapped(table(xy, n=[2.5] * 2000), weight="n")
    np.testing.assert_allclose(doubled.values, 2.5 * mapped(xy).values, rtol=1e-3)


def test_groups_and_batches_keep_their_own_addresses(tmp_path, monkeypatch):
    rng, sizes = np.random.default_rng(5), [1, 1, 1, 2, 20] * 20
    xy = np.vstack([crimes(500, rng), rng.random((100, 2)).repeat(sizes, axis=0)])
    when = np.append(dates(500, rng), dates(100, rng).repeat(sizes))
    rows = table(xy, date=when, kind=np.repeat(["theft", "crash"], 500))
    alone = [mapped(rows[500:]), mapped(rows[:500])]
    assert ["repeats-kept" in codes(heat) for heat in alone] == [False, True]
    rows.sample(frac=1, random_state=1).to_parquet(path := tmp_path / "rows.parquet")
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 110)
    heat = mapped(path, by="kind")
    np.testing.assert_allclose(heat.values, [own.values for own in alone], rtol=1e-5)


def test_an_address_has_its_own_risk_only_where_its_cases_exceed_chance():
    rng, home = np.random.default_rng(6), np.array([(0.305, 0.705)])
    people = crimes(4000, rng)
    np.testing.assert_allclose(mapped(people[:800], controls=people[800:]).values, 1, rtol=1e-6)
    cases = np.vstack([people[:800], home.repeat(100, axis=0)])
    heat = mapped(cases, controls=np.vstack([people[800:], home.repeat(20, axis=0)]))
    assert heat.peak == heat.at(home)[0]
    # The home is in one of the cell's four quarters.
    elsewhere = (800 / 900) / (3200 / 3220)
    assert 4 * heat.peak - 3 * elsewhere == pytest.approx((100 / 900) / (20 / 3220), rel=0.1)
    assert np.median(heat.values) == pytest.approx(elsewhere, rel=0.02)


@pytest.mark.parametrize("options", [{}, {"bandwidth": CELL / 5}])
def test_the_contours_of_addresses_and_specks_hold_their_shares(options):
    xy = crimes(5000, rng := np.random.default_rng(1))
    heat = mapped(table(xy, date=dates(len(xy), rng)), **options)
    contours = heat.contours([0.1, 0.5, 0.9])
    rows, columns = np.indices((500, 500))  # 25 spots in each cell
    x, y = (columns + 0.5) / 500, 1 - (rows + 0.5) / 500
    density = heat.values[rows // 5, columns // 5]
    held = np.cumsum(np.sort(heat.values, None)[::-1]) / heat.values.sum()
    for share, area, shape in contours.itertuples(index=False):
        last = np.searchsorted(held, share)
        assert area == pytest.approx((last + 1) * CELL**2)
        inside = shapely.intersects_xy(shape, x, y)
        assert density[inside].sum() / density.sum() == pytest.approx(held[last])
    assert contours.is_valid.all()
