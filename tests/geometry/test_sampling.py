import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, box

from spatialstein._geometry.sampling import UniformSampler

from ..montecarlo import assert_share

THIN = {
    "diagonal": LineString([(0, 0), (1, 1)]).buffer(1e-7),
    "zigzag": LineString([(0, 0), (1, 1), (2, 0), (3, 1)]).buffer(1e-4),
    "hoop": Point(0, 0).buffer(1).exterior.buffer(1e-4),
    "islands": MultiPolygon([box(x, y, x + 1e-5, y + 2e-5) for x, y in [(0, 0), (1, 3), (2, 1)]]),
}


@pytest.mark.parametrize("shape", THIN.values(), ids=THIN.keys())
def test_few_candidates_are_wasted_and_the_rest_are_even(shape):
    sampler = UniformSampler(shape)
    xy = sampler.draw(20_000, np.random.default_rng(0))
    shapely.prepare(shape)
    x, _ = xy[shapely.contains_xy(shape, *xy.T)].T
    assert len(x) > 20_000 / 3
    assert_share(np.arange(20_000) < len(x), min(1, shape.area / sampler.area))
    assert_share(x < 0.3, shape.intersection(box(-9, -9, 0.3, 9)).area / shape.area)


def test_each_of_several_polygons_gets_even_points_of_its_own():
    shapes = np.array([THIN["zigzag"], box(0, 0, 1e6, 1e6), THIN["hoop"], THIN["islands"]])
    owners = np.arange(8000) % 4
    x, y = UniformSampler(shapes).uniform(owners, np.random.default_rng(0)).T
    assert shapely.intersects_xy(shapes[owners], x, y).all()
    for i, shape in enumerate(shapes):
        share = shape.intersection(box(-9, -9, 0.3, 9e6)).area / shape.area
        assert_share(x[owners == i] < 0.3, share)
