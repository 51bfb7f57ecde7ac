import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import Point, Polygon, box, get_coordinates
from shapely.affinity import translate

import spatialstein as ss

from ..awkward import band_km2, geodesic_km2, quietly


def wrapped(ring):
    x, y = get_coordinates(ring).T
    return np.column_stack([(x + 180) % 360 - 180, y])


@pytest.mark.parametrize(
    ("shape", "area", "reading"),
    [
        (box(179, 0, -179, 1), band_km2(2, 0, 1), "the short way, across 180°"),
        (box(-170, 0, 170, 1), band_km2(340, 0, 1), "as written, 340° long"),
        (box(-179.9, -55, 179.9, 80), band_km2(359.8, -55, 80), "as written"),
        (box(359, 0, 1, 1), band_km2(2, 0, 1), "the short way"),
        (box(175, 80, -175, 90), band_km2(10, 80, 90), "the short way"),
    ],
)
def test_an_ambiguous_edge_says_how_it_was_read(shape, area, reading):
    with pytest.warns(ss.SpatialSteinWarning, match=reading):
        assert ss.Window(shape, crs=4326).area() == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("shape", [box(-180, -20, 180, 20), box(0, -20, 360, 20)])
def test_a_full_band_is_not_in_doubt(shape):
    window = ss.Window(shape, crs=4326)
    assert window.area() == pytest.approx(band_km2(360, -20, 20), rel=1e-5)
    assert window.notes == ()


@pytest.mark.slow
@given(st.floats(172, 188), st.floats(-70, 70), st.floats(1, 15), st.booleans())
def test_a_ring_with_a_hole_has_one_area_wherever_180_falls(lon, lat, radius, reverse):
    ring = Point(lon, lat).buffer(radius, 4).difference(Point(lon, lat).buffer(radius / 2, 4))
    ring = ring.reverse() if reverse else ring
    with quietly():
        window = ss.Window(Polygon(wrapped(ring.exterior), [wrapped(ring.interiors[0])]), crs=4326)
    assert window.area() == pytest.approx(geodesic_km2(translate(ring, -180)), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "lons", [np.arange(0, 360, 10), np.arange(180, -181, -10), np.arange(5, 360, 90)]
)
def test_a_wavy_ring_around_a_pole(side, lons):
    lats = side * (75 + 3 * np.cos(np.radians(lons)))
    with quietly():
        window = ss.Window(Polygon(np.column_stack([lons, lats])), crs=4326)
    around = np.arange(0, 360, 0.01) + 0.005
    slices = [band_km2(0.01, abs(lat), 90) for lat in np.interp(around, lons, lats, period=360)]
    assert window.area() == pytest.approx(sum(slices), rel=1e-5)


def test_a_hole_around_the_pole():
    outer, inner = ([(lon, lat) for lon in range(-180, 180, 20)] for lat in (70, 80))
    window = ss.Window(Polygon(outer, [inner]), crs=4326)
    assert window.area() == pytest.approx(band_km2(360, 70, 80), rel=1e-5)


def test_rows_in_both_conventions_are_united():
    rows = [box(-10, 0, 10, 1), box(345, 0, 355, 1)]
    assert ss.Window(rows, crs=4326).area() == pytest.approx(band_km2(25, 0, 1), rel=1e-5)
