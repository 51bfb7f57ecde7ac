import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import spatialstein as ss

from ..awkward import WGS84, quietly
from ..montecarlo import assert_mean

WINDOW, DISC = box(-2, -2, 2, 2), Point(0, 0).buffer(1, 128)
FENCE = [
    LineString([(1, -2), (1, 2)]), LineString([(-2, 1), (2, 1)]), LineString([(1.5, 0), (1.5, 1)])
]  # fmt: skip


@pytest.fixture(scope="module")
def county(counties):
    body = counties[counties.name == "Custer"]
    window = gpd.GeoSeries([box(-101, 40.5, -98, 42.5)], crs=counties.crs)
    return ss.simulate_lines(window, 3, body=body, rng=1), window, body


def test_the_formula_where_the_window_closes_the_polygon():
    result = ss.estimate_perimeter(FENCE, WINDOW, intensity=np.pi, inside=(0, 0))
    assert (result.on_hull, result.estimate, result.stderr) == pytest.approx((12, 10, 2**0.5))
    assert result.generator.index.tolist() == [0, 1]
    assert result.hull.symmetric_difference(box(-2, -2, 1, 1)).area < 1e-9


def test_the_unit_disc():
    window, errors, variances = ss.Window(WINDOW), [], []
    sets = ss.simulate_lines(window, 20 * np.pi, body=DISC, replicates=40, rng=1)
    for _, lines in sets.groupby("replicate"):
        with quietly():
            result = ss.estimate_perimeter(lines, window, intensity=20 * np.pi, inside=(0.3, 0))
        errors.append(result.estimate - 2 * np.pi)
        variances.append(result.stderr**2)
    assert_mean(errors, 0)
    assert_mean(np.square(errors) - variances, 0)


def test_a_county_in_any_crs_and_unit(county):
    lines, window, body = county
    inside = body.representative_point()
    result = ss.estimate_perimeter(lines, window, intensity=3, inside=inside)
    truth = WGS84.geometry_length(body.convex_hull.iloc[0])
    assert result.ci_low < truth < result.ci_high < result.on_hull
    assert WGS84.geometry_length(result.hull) == pytest.approx(result.on_hull, rel=1e-3)
    assert result.hull.covers(body.geometry.iloc[0])
    for crs, unit, intensity in (3857, "ha", 30), (26852, "mi2", 3 * 1.609344):
        options = {"intensity": intensity, "area_unit": unit, "inside": inside}
        other = ss.estimate_perimeter(lines.to_crs(crs), window, **options)
        assert other.estimate == pytest.approx(result.estimate, rel=1e-5)
        assert other.hull.covers(body.to_crs(crs).geometry.iloc[0])
    assert " km" in str(result)


def test_the_intensity_and_the_body_can_be_found_from_the_lines(county):
    lines, window, body = county
    with pytest.warns(ss.SpatialSteinWarning, match="widest gap"):
        result = ss.estimate_perimeter(lines, window)
    assert result.intensity == pytest.approx(3, rel=0.1)
    assert result.hull.covers(body.geometry.iloc[0])
    with quietly():
        assert "wide gap" in ss.estimate_perimeter(lines, window, inside=(-98.3, 42)).notes[0]
        assert "does not fit" in ss.estimate_perimeter(lines, window, intensity=3000).notes[1]


def test_simulated_lines_have_the_intensity_as_their_length_per_area():
    window = ss.Window(box(10, 60, 10.1, 60.1), crs=4326)
    layers = [ss.simulate_lines(window, 5, rng=seed) for seed in range(40)]
    assert_mean([lines.to_crs(32632).length.sum() / 1000 / 62.07 for lines in layers], 5)
    assert layers[1].equals(ss.simulate_lines(window, 5, rng=1))
    assert len(ss.simulate_lines(window, expected=2000, rng=1)) == pytest.approx(2000, abs=160)
    assert ss.simulate_lines(window, 0).empty


@pytest.mark.slow
def test_awkward_windows(awkward):
    with quietly():
        if awkward.area > 5e7:
            with pytest.raises(ss.InputError, match="too large"):
                ss.simulate_lines(awkward.window, expected=100, rng=1)
            return
        lines = ss.simulate_lines(awkward.window, expected=100, rng=1)
        result = ss.estimate_perimeter(lines, awkward.window)
    assert result.n_used == len(lines) > 60
    assert result.hull.is_valid
    assert 0 <= result.ci_low <= result.ci_high < result.on_hull


def test_a_survey_grid_is_doubted():
    grid = [LineString([(x, -2), (x, 2)]) for x in np.arange(-1.95, 2, 0.1) if abs(x) > 1]
    with quietly():
        assert "parallel" in " ".join(ss.estimate_perimeter(grid, WINDOW, inside=(0, 0)).notes)


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        ([WINDOW], {}, "holds a Polygon"),
        ([LineString([(0, 0), (1, 1), (2, 0)])], {}, "not straight"),
        (FENCE, {"inside": (9, 9)}, "not within the window"),
        (FENCE, {"inside": (1, 0)}, "on a line"),
        (FENCE, {"inside": shapely.MultiPoint([(0, 0), (1, 1)])}, "holds 2 points"),
        (FENCE, {"intensity": 0}, "intensity=0"),
        ([LineString([(9, 0), (9, 1)])], {"inside": (0, 0)}, "No line crosses"),
        ([], {"inside": (0, 0)}, "No line crosses"),
    ],
)
def test_bad_input(lines, options, words):
    with pytest.raises(ss.InputError, match=words):
        ss.estimate_perimeter(lines, WINDOW, **options)


def test_a_missing_crs_and_too_many_lines(nebraska):
    with pytest.raises(ss.CRSError, match="with set_crs"):
        ss.estimate_perimeter(gpd.GeoSeries(FENCE), nebraska)
    with pytest.raises(ss.InputError, match="the limit is"):
        ss.simulate_lines(nebraska, 1e6)


@pytest.mark.parametrize("crs", [32632, 4326])
def test_lines_that_are_split_at_their_crossings_give_the_same_answer(crs):
    centre = Point(6e5, 5e6)
    window, body = (gpd.GeoSeries([centre.buffer(r)], crs=32632) for r in (1e4, 3000))
    lines = ss.simulate_lines(window, expected=200, body=body, rng=1)
    pieces = gpd.GeoSeries([lines.union_all()], crs=32632).explode().to_crs(crs)
    whole, split = (
        ss.estimate_perimeter(rows, window, inside=body.centroid) for rows in (lines, pieces)
    )
    assert len(pieces) > 20 * len(lines)
    assert (split.n_used, split.n_generate) == (whole.n_used, whole.n_generate)
    assert (split.estimate, split.intensity) == pytest.approx(
        (whole.estimate, whole.intensity), rel=1e-6
    )
    assert any(f"made {len(lines)} lines" in note for note in split.notes)


def test_a_survey_grid_in_degrees_is_noticed():
    steps = [step for step in np.linspace(0.001, 0.199, 40) if abs(step - 0.1) > 0.02]
    lines = [LineString([(10 + s, 50), (10 + s, 50.2)]) for s in steps]
    lines += [LineString([(10, 50 + s), (10.2, 50 + s)]) for s in steps]
    with pytest.warns(ss.SpatialSteinWarning) as caught:
        ss.estimate_perimeter(
            gpd.GeoSeries(lines, crs=4326), box(10, 50, 10.2, 50.2), inside=(10.1, 50.1)
        )
    assert any("parallel" in str(warning.message) for warning in caught)


def test_the_interval_is_in_order_even_at_a_wrong_intensity():
    window = box(-3, -3, 3, 3)
    lines = ss.simulate_lines(window, 50, body=Point(0, 0).buffer(1), rng=1)
    with pytest.warns(ss.SpatialSteinWarning):
        result = ss.estimate_perimeter(lines, window, intensity=0.5, inside=(0, 0))
    assert result.ci_low == result.ci_high == 0
