"""The outline of where risk is surely raised, and what the peak rests on."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import spatialstein as ss

from ..awkward import quietly
from ..cli.conftest import run as run
from ..figures import assert_legible, colours_at, texts
from ..montecarlo import STANDARD_ERRORS

WINDOW = shapely.box(0, 0, 100, 100)


def people(rng, n):
    """In a town and a village. Nobody lives in the north-west."""
    centres = np.where(rng.random((n, 1)) < 0.7, [65, 35], [25, 20])
    return (centres + rng.normal(0, 8, (n, 2))).clip(0, 100)


def risk(cases, controls, **options):
    with quietly():
        return ss.heatmap(cases, WINDOW, controls=controls, cell_size=2, **options)


def is_outlined_by_chance(rng, household, n_cases=200, n_controls=800):
    """On a rough map of an even risk. Cases come in households."""
    cases = people(rng, n_cases // household).repeat(household, 0)
    return risk(cases, people(rng, n_controls), bandwidth=5)._supports[0].patches.any()


@pytest.mark.parametrize("household", [1, 5])
def test_an_even_risk_is_seldom_outlined(household):
    rng, runs = np.random.default_rng(1), 15
    alarms = sum(is_outlined_by_chance(rng, household) for _ in range(runs))
    assert alarms <= 0.05 * runs + STANDARD_ERRORS * (0.05 * 0.95 * runs) ** 0.5


def test_a_source_is_outlined_with_its_cases_and_empty_land_is_blank():
    rng, source = np.random.default_rng(2), np.array([72, 42])
    cases = np.vstack([people(rng, 300), source + rng.normal(0, 2, (60, 2))])
    controls = people(rng, 2000)
    found = risk(cases, controls)
    (support,), figure = found._supports, found.plot()
    outlined = np.column_stack(support.grid.centres(*np.nonzero(support.patches)))
    assert np.hypot(*(outlined - source).T).max() < 9
    inside = [
        np.count_nonzero(support.patches[support.grid.cells_at(support.grid.position(xy))])
        for xy in (cases, controls)
    ]
    assert inside[0] > 45
    ratio = inside[0] / inside[1] * 2000 / 360
    assert found._tables(None)[0].rows[1] == ["1", *map(str, inside), f"{ratio:.2g}"]
    seen = texts(figure)
    assert "The relative risk is surely raised in 1 area" in seen
    assert any(own.startswith("360 points and 2,000 controls in") for own in seen)
    assert any("rests on" in own for own in seen)
    empty, lived_in = colours_at(figure.axes[0], [(15, 85), (25, 20)])
    assert empty == "#ffffff" != lived_in
    assert_legible(figure)


def test_a_peak_on_a_few_cases_says_so_and_is_no_finding():
    rng = np.random.default_rng(3)
    cases = np.vstack([people(rng, 200), [(10, 90), (11, 90)]])
    found = risk(cases, people(rng, 1000), bandwidth=3)
    assert "rests on 2 cases and 0 controls" in " ".join(str(found).split())
    assert not found._supports[0].patches[found.values > found.peak**0.8][:4].any()


def test_the_raised_areas_are_written_with_the_cases_that_lie_in_them(run, tmp_path):
    rng, corner = np.random.default_rng(2), np.array([500_000, 5_000_000])
    sources = [spot + rng.normal(0, 1.5, (n, 2)) for spot, n in (([72, 42], 80), ([25, 20], 50))]
    layers = {"cases": np.vstack([people(rng, 300), *sources]), "controls": people(rng, 2000)}
    for name, xy in layers.items():
        layers[name] = gpd.GeoSeries.from_xy(*(corner + 10 * xy).T, crs=32631)
        layers[name].to_file(tmp_path / f"{name}.gpkg")
    start = "heatmap", tmp_path / "cases.gpkg", "--cell-size", 20, "--controls"
    done = run(*start, tmp_path / "controls.gpkg", "-o", path := tmp_path / "raised.gpkg")
    assert "Wrote the areas of surely raised risk" in done.out
    areas = gpd.read_file(path)
    assert areas["rank"].tolist() == [1, 2]
    assert areas.contains(
        gpd.GeoSeries.from_xy([500_720, 500_250], [5_000_420, 5_000_200], crs=32631)
    ).all()
    for name, points in layers.items():
        assert areas[name].tolist() == [points.within(own).sum() for own in areas.geometry]
    np.testing.assert_allclose(areas["area_km2"], areas.area / 1e6, rtol=0.002)


def test_an_even_risk_is_written_as_no_area_in_any_group(tmp_path):
    rng = np.random.default_rng(1)
    cases = gpd.GeoDataFrame({"rank": ["a", "b"] * 100}, geometry=shapely.points(people(rng, 200)))
    with quietly():
        ss.write_file(risk(cases, people(rng, 800), by="rank"), path := tmp_path / "raised.gpkg")
    assert gpd.read_file(path).shape == (0, 7)
