import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

import spatialstein as ss
from spatialstein._data import chunks
from spatialstein._range import concave

from ..awkward import geodesic_km2, quietly
from ..hulls.cases import REGIONS
from ..montecarlo import STANDARD_ERRORS
from .test_area import COUNTRIES, assert_unbiased_and_covering, groups_of


def estimate(points, **options):
    with quietly():
        return ss.estimate_area(points, shape="concave", **options)


@pytest.mark.parametrize(
    ("name", "known"), [("ring", False), ("crescent", True), ("two islands", False)]
)
def test_no_bias_and_coverage(name, known):
    region = REGIONS[name]
    intensity = 100 / region.area if known else None
    table = estimate(groups_of(region, 100, 50, 1), by="replicate", intensity=intensity)
    assert_unbiased_and_covering(table, region.area)
    assert table.hull_area.mean() < 0.75 * region.area


def test_gaps_that_chance_leaves_are_no_holes():
    table = estimate(groups_of(box(0, 0, 1, 1), 1500, 6, 1), by="replicate", radius=0.036)
    assert abs(table.area_u2.mean() - 1) < STANDARD_ERRORS * table.stderr.mean() / np.sqrt(6)
    parts = shapely.get_parts([result.hull for result in table.summary.results])
    assert not shapely.get_num_interior_rings(parts).any()


def test_a_mask_cuts_out_what_is_too_narrow_for_the_disc():
    rivers = shapely.union_all([box(x, -1, x + 0.03, 2) for x in (0.2, 0.4, 0.6, 0.8)])
    table = estimate(groups_of(box(0, 0, 1, 1) - rivers, 150, 25, 1), by="replicate", mask=rivers)
    assert_unbiased_and_covering(table, 0.88)
    assert table.area.to_numpy() == pytest.approx(table.area_u2, rel=1e-4)
    assert table.intersection(rivers).area.max() < 1e-9


def test_lesotho_is_a_hole_in_any_crs():
    points = groups_of(COUNTRIES[["South Africa"]], 1200, 1, 1)
    result, projected = estimate(points), estimate(points.to_crs(3857))
    assert (projected.area, projected.radius) == pytest.approx((result.area, result.radius))
    assert not result.geometry.intersects(shapely.Point(28.3, -29.6))
    assert result.geometry.covers(points.union_all())


def test_awkward_windows(awkward):
    points = groups_of(awkward.window, 150, 1, 1)
    if awkward.area > 5e7:
        with pytest.raises(ss.InputError, match="half of the globe"):
            estimate(points)
        return
    result = estimate(points)
    assert abs(result.area - awkward.area) < 3.5 * result.stderr or any(
        note.warning for note in result.notes
    )
    for shape, area in (result.hull, result.hull_area), (result.geometry, result.area):
        assert shape.is_valid
        measured = shape.area if result.crs is None else geodesic_km2(shape, result.crs, 4000)
        assert measured == pytest.approx(area, rel=2e-4)


def test_tiles_and_chunks_change_nothing(monkeypatch):
    points = groups_of(REGIONS["ring"], 6000, 1, 1)
    whole = estimate(points, radius=0.035)
    monkeypatch.setattr(concave, "_TILE", 1000)
    monkeypatch.setattr(chunks, "ROWS_IN_A_CHUNK", 2500)
    tiled = estimate(points, radius=0.035)
    assert tiled.n_vertices == whole.n_vertices
    assert tiled.area == pytest.approx(whole.area)
    assert estimate(points).radius == pytest.approx(np.sqrt(9 * 0.6975 / 6000), rel=0.03)


def test_a_disc_that_is_too_wide_for_a_hole_is_told():
    result = estimate(groups_of(REGIONS["ring"], 300, 1, 1), radius=0.7)
    assert "empty-patch" in [note.code for note in result.notes]


def test_a_few_places_keep_their_convex_hull():
    xy = np.random.default_rng(1).uniform(0, 500, (8, 2))
    result = estimate(xy)
    assert result.hull_area == pytest.approx(shapely.MultiPoint(xy).convex_hull.area)
    assert "kept-convex" in [note.code for note in result.notes]


def test_the_hull_of_uneven_points_does_not_crumble():
    fixes = ss.datasets.load("buffalo_fixes")
    assert fixes.intersects(estimate(fixes).hull.buffer(1)).mean() > 0.97


def test_a_ragged_edge_widens_the_interval_downward():
    london = gpd.GeoSeries(
        [ss.datasets.load("london_boroughs").to_crs(27700).union_all()], crs=27700
    )
    table = estimate(groups_of(london, 1000, 8, 1), by="replicate")
    assert table.notes.str.contains("widened").mean() > 0.5
    assert ((table.area_km2 - table.ci_low) / table.stderr).mean() > 2.5
