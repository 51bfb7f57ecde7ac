import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialstein as ss

from ..awkward import geodesic_km2, quietly
from ..cli.conftest import run as run
from ..figures import assert_legible, reading, texts
from ..options import assert_no_argument_is_ignored
from .walks import as_fixes, true_km2, walk

FIXES = as_fixes(*walk(np.random.default_rng(2), 20))


def estimate(fixes=FIXES, **options):
    return ss.home_range(fixes, time="time", **options)


@pytest.fixture(scope="module")
def usual():
    return estimate()


def test_independent_fixes_give_the_gaussian_ellipses():
    seconds, xy = walk(np.random.default_rng(1), 20_000)
    found = estimate(as_fixes(seconds[::480], xy[::480]))
    assert found.n_eff[0] > 0.9 * found.n_fixes[0] == 1800
    assert found.area_km2.tolist() == pytest.approx(true_km2(found["share"]).tolist(), rel=0.08)


def test_the_buffalo_stays_in_the_range_of_its_first_half():
    fixes = ss.datasets.load("buffalo_fixes")
    is_early = fixes["time"].rank() <= len(fixes) / 2
    with pytest.warns(ss.AssumptionWarning, match="has not settled"):
        found = estimate(fixes[is_early])
    assert found.n_eff[0] < 4
    assert not found.settled.any()
    assert fixes[~is_early].within(found.geometry[1]).mean() > 0.95


def test_order_copies_and_time_zones_change_nothing(usual):
    shuffled = pd.concat([FIXES, FIXES]).sample(frac=1, random_state=1)
    ahead = np.arange(len(shuffled)) % 2 * 9
    clock = shuffled["time"] + pd.to_timedelta(ahead, "h")
    shuffled["time"] = [f"{t:%Y-%m-%dT%H:%M:%S}+0{h}:00" for t, h in zip(clock, ahead, strict=True)]
    found = estimate(shuffled)
    for name in "area_km2", "ci_high", "n_eff":
        assert found[name].tolist() == pytest.approx(usual[name].tolist(), rel=0.02)


def test_a_burst_of_fixes_counts_for_its_time(usual):
    rest = FIXES.iloc[[500] * 1700]
    rest = rest.assign(time=rest["time"] + pd.to_timedelta(np.arange(1700), "s"))
    found = estimate(pd.concat([FIXES, rest]))
    assert found.area_km2.tolist() == pytest.approx(usual.area_km2.tolist(), rel=0.03)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"), [(180, -16, 4326), (20, 75, 3857), (-99, 41, 26852)]
)
def test_areas_are_on_the_ground_and_are_those_of_the_polygons(usual, lon, lat, crs):
    here = FIXES.translate(-5e5, -5e6).set_crs(
        f"+proj=laea +lon_0={lon} +lat_0={lat}", allow_override=True
    )
    found = estimate(FIXES.set_geometry(here.to_crs(crs)))
    assert found.area_km2.tolist() == pytest.approx(usual.area_km2.tolist(), rel=0.01)
    assert found.is_valid.all()
    assert geodesic_km2(found.geometry[1], crs, 500) == pytest.approx(found.area_km2[1], rel=1e-3)
    assert found.geometry[1].covers(found.geometry[0])


def test_a_range_around_a_pole_has_an_area_but_no_polygon(usual):
    here = FIXES.translate(-5e5, -5e6).set_crs("+proj=laea +lat_0=90", allow_override=True)
    with pytest.warns(ss.AssumptionWarning, match="reaches a pole"):
        found = estimate(FIXES.set_geometry(here.to_crs(4326)))
    assert found.area_km2[1] == pytest.approx(usual.area_km2[1], rel=0.01)
    assert found.geometry[1] is None


def test_each_of_many_animals_gets_what_it_would_alone(usual):
    far = FIXES.set_geometry(FIXES.translate(9e4)).assign(animal="$far$")
    herd = pd.concat(
        [FIXES.assign(animal="near"), far, FIXES[:4].assign(animal="brief"), FIXES[:2]]
    )
    with pytest.warns(ss.LeftOutWarning) as caught:
        found = estimate(herd, by="animal")
    assert [str(w.message)[:27] for w in caught] == [
        "Left out: 2 points with no ",
        "There is no home range for ",
    ]
    assert found.animal.tolist() == ["$far$", "$far$", "brief", "brief", "near", "near"]
    areas = [*usual.area_km2, np.nan, np.nan, *usual.area_km2]
    assert found.area_km2.tolist() == pytest.approx(areas, rel=0.01, nan_ok=True)
    assert "4 different times" in found["notes"][2]
    assert "brief" in str(found)
    assert {"$far$", "near", f"{usual.area_km2[1]:.3g}"} <= set(texts(found.plot()))
    with pytest.raises(ss.InputError, match="not of one animal"), quietly():
        estimate(herd)


def test_animals_that_follow_each_other_are_not_pooled_in_silence():
    with pytest.warns(ss.AssumptionWarning, match="give by='tag_id'"):
        estimate(FIXES.assign(tag_id=np.arange(len(FIXES)) // 500))


def test_failed_fixes_and_false_dates_are_left_out_and_named(usual):
    bad = FIXES.to_crs(4326).astype({"time": str})
    bad.loc[7, "geometry"] = shapely.Point(0, 0)
    bad.loc[[8, 9], "time"] = "1900-01-01", None
    with pytest.warns(ss.LeftOutWarning) as caught:
        found = estimate(bad)
    assert all(f"(row {row})" in str(w.message) for row, w in zip((9, 8, 7), caught, strict=True))
    assert found.area_km2[1] == pytest.approx(usual.area_km2[1], rel=0.02)


def test_a_collar_that_fell_off_is_noticed():
    rows = np.minimum(np.arange(len(FIXES)), 720)
    with quietly():
        found = estimate(FIXES.set_geometry(FIXES.geometry.array[rows]))
    assert "From 16 March 2021 on, the fixes stay at one spot" in found["notes"][0]


def test_dates_with_no_hour_are_doubted():
    fixes = as_fixes(*walk(np.random.default_rng(1), 200))[::8]
    with pytest.warns(ss.AssumptionWarning, match="no hour"):
        found = estimate(fixes.assign(time=fixes["time"].dt.date.astype(str)))
    assert found.ci_low[1] < true_km2(0.95) < found.ci_high[1]


@pytest.mark.parametrize(
    ("fixes", "options", "message"),
    [
        (FIXES, {"time": None}, "Give `time`"),
        (FIXES, {"time": "when"}, "'when'"),
        (FIXES, {"shares": 95}, "at most 0.999"),
        (FIXES, {"shares": "0.95"}, "finite number"),
        (FIXES, {"shares": []}, "is empty"),
        (FIXES, {"level": 95}, "use 0.95"),
        (FIXES[:9], {}, "9 different times, and a home range needs at least 10"),
        (FIXES.assign(time=2020), {}, "1 different time,"),
        (FIXES.assign(animal=None), {"by": "animal"}, "No point has a value"),
        (FIXES.set_geometry([shapely.Point(5, 5)] * 960, crs=32633), {}, "at one spot"),
        (FIXES.set_geometry(gpd.points_from_xy(*[np.arange(960)] * 2)), {}, "straight line"),
    ],
)
def test_bad_input_is_refused(fixes, options, message):
    with pytest.raises(ss.InputError, match=message), quietly():
        ss.home_range(fixes, **{"time": "time", **options})


def test_no_argument_is_ignored():
    fixes = FIXES[::4].assign(
        half=np.arange(240) // 120,
        other=lambda f: f["time"].sample(frac=1, random_state=1).to_numpy(),
    )
    values = {
        "time": "other",
        "by": "half",
        "shares": 0.9,
        "area_unit": "ha",
        "level": 0.8,
        "planar": True,
    }
    assert_no_argument_is_ignored(ss.home_range, [fixes], values, beside=[{"time": "time"}])


@pytest.mark.slow
def test_the_command_gives_the_same(run, usual, tmp_path):
    FIXES.to_file(path := tmp_path / "fixes.gpkg")
    answer = run("home-range", path, "--time", "time", "--json", "-o", "out.shp").json
    assert [row["area_km2"] for row in answer["ranges"]] == pytest.approx(usual.area_km2.tolist())
    assert gpd.read_file("out.shp").n_eff.tolist() == pytest.approx(usual.n_eff.tolist())
    assert "Give --time" in run("home-range", path).err
    with pytest.raises(ss.InputError, match="hide_below"):
        usual.labelled(hide_below=5)


def test_the_figure_says_whose_track_it_is_when_where_and_how_sure():
    found = ss.home_range(ss.datasets.load("buffalo_fixes")[::10], time="time")
    figure = found.plot()
    assert_legible(figure)
    seen, (first, last) = reading(figure), found.summary.results[0].track.times[[0, -1]]
    dates = (f"{day.day} {day:%B %Y}" for day in pd.to_datetime([first, last]))
    assert "1,030 fixes of id 2005 · {} to {}".format(*dates) in seen
    core = found.iloc[0]
    assert f"50% range: {core.area_km2:.1f} km² ({core.ci_low:.1f} to {core.ci_high:.0f})" in seen
    assert {"134.3°E", "12.3°S", "5 km"} <= set(seen.splitlines())
