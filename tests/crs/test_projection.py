import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer
from shapely import box

import spatialstein as ss


def assert_its_crs_gives_the_same_plane(window, planar=False):
    projection = window._region(planar).projection
    xy = shapely.get_coordinates(ss.simulate_poisson(window, n=50, rng=1).geometry.array)
    carried = CRS(projection.crs.to_wkt())  # as a raster would carry it
    found = Transformer.from_crs(window.crs, carried, always_xy=True).transform(*xy.T)
    np.testing.assert_allclose(np.column_stack(found), projection.forward(xy), atol=0.01)
    assert carried.axis_info[0].unit_name == "metre"


def test_the_plane_has_a_real_crs(awkward):
    if awkward.frame.crs is None:
        assert awkward.window._region(False).projection.crs is None
    else:
        assert_its_crs_gives_the_same_plane(awkward.window)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("crs", [26852, 32614, 27572, "EPSG:26852+5703"])
def test_feet_grads_and_heights(crs, planar):
    assert_its_crs_gives_the_same_plane(
        ss.Window(gpd.GeoSeries([box(5e5, 2e6, 6e5, 2.1e6)], crs=crs)), planar
    )
