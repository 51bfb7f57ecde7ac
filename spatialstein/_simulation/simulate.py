"""Random points in a window, or in each of its zones."""

from collections.abc import Sequence

import geopandas as gpd

from .._data.raster import RasterLike
from .._data.window import WindowLike
from .._processes.models import CLUSTER_SIZE
from .._utils.arrays import Progress, Seed
from .run import DEFAULT_REPULSION, run_simulation
from .spec import read_spec


def simulate_poisson(
    window: WindowLike,
    intensity: float | str | RasterLike | None = None,
    *,
    expected: float | str | None = None,
    n: int | str | None = None,
    replicates: int | None = None,
    attributes: str | Sequence[str] | None = None,
    per_cell: bool = False,
    area_unit: str = "km2",
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Simulate independent points, spread evenly on the ground or as a map says.

    A request for more than 50,000,000 points in all is refused.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where the points go. If it holds lines, such as streets, the points lie on them, and the
        intensity is per km of line.
    intensity : float, str, Heatmap or path, optional
        The points per `area_unit`. A number is for the whole window. The name of a column gives
        each row, or zone, a pattern of its own. A heat map or a raster file makes the points follow
        it.
    expected : float or str, optional
        The mean count, in place of `intensity`. With a map, the count to which it is scaled.
    n : int or str, optional
        An exact count, in place of `expected`.
    replicates : int, optional
        So many independent patterns, numbered from 1 in the column `replicate`.
    attributes : str or list of str, optional
        Columns of the window's rows, to copy onto the points in them.
    per_cell : bool, default False
        The raster holds counts in its cells, as a population grid does, and not densities.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a NumPy generator, as in SciPy.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS.

    See Also
    --------
    simulate_dpp, simulate_cluster

    Examples
    --------
    >>> from shapely import box
    >>> len(simulate_poisson(box(0, 0, 1, 1), n=5, rng=1))
    5
    """
    amounts = {"intensity": intensity, "expected": expected, "n": n}
    spec = read_spec(
        window, amounts, replicates, attributes, area_unit, planar, per_cell, on_lines=True
    )
    return run_simulation("poisson", spec, rng, progress).to_frame()


def simulate_dpp(
    window: WindowLike,
    intensity: float | str | RasterLike | None = None,
    *,
    expected: float | str | None = None,
    repulsion: float = DEFAULT_REPULSION,
    range: float | None = None,
    method: str = "linear",
    replicates: int | None = None,
    attributes: str | Sequence[str] | None = None,
    per_cell: bool = False,
    area_unit: str = "km2",
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Simulate well-spread points: the determinantal point process of `spatialstein.dpp`.

    Points repel each other within the range R, with the pair correlation 1 − (C/λ)². R can be at
    most M = 1.357/√λ (Biscio and Coeurjolly, section 4). A pattern can have a mean of up to
    2,000,000 points.

    To follow a map, a pattern as dense as the map's peak is thinned. That keeps the pair
    correlation, but M is then that of the peak: where the map is low, the points look random.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where the points go.
    intensity : float, str, Heatmap or path, optional
        The points per `area_unit`. A number is for the whole window. The name of a column gives
        each row, or zone, a pattern of its own. A heat map or a raster file makes the points follow
        it.
    expected : float or str, optional
        The mean count, in place of `intensity`. With a map, the count to which it is scaled.
    repulsion : float, default 0.75
        R/M, above 0 and at most 1. The paper's models DPP1 and DPP2 have 0.25 and 0.75.
    range : float, optional
        R itself, in place of `repulsion`: in metres, or in coordinate units where there is no CRS.
    method : str, default "linear"
        "linear" costs in proportion to the points, and changes the fate of well under 1% of them.
        "spectral" is the exact reference, for up to 3,000 points in the window's bounding box.
    replicates : int, optional
        So many independent patterns, numbered from 1 in the column `replicate`.
    attributes : str or list of str, optional
        Columns of the window's rows, to copy onto the points in them.
    per_cell : bool, default False
        The raster holds counts in its cells, as a population grid does, and not densities.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as in SciPy.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS.

    See Also
    --------
    fit_dpp, simulate_poisson

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> from shapely import box
    >>> 150 < len(simulate_dpp(box(0, 0, 2, 2), 50, rng=1)) < 250
    True
    """
    amounts = {"intensity": intensity, "expected": expected}
    spec = read_spec(window, amounts, replicates, attributes, area_unit, planar, per_cell)
    settings = {
        "repulsion": repulsion,
        "range": range,
        "method": method,
    }
    return run_simulation("dpp", spec, rng, progress, **settings).to_frame()


def simulate_cluster(
    window: WindowLike,
    intensity: float | str | RasterLike | None = None,
    *,
    expected: float | str | None = None,
    cluster_size: float = CLUSTER_SIZE,
    scale: float | None = None,
    replicates: int | None = None,
    attributes: str | Sequence[str] | None = None,
    per_cell: bool = False,
    area_unit: str = "km2",
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Simulate a Thomas cluster process, whose unseen parents lie outside the window too.

    The pair correlation is 1 + μ exp(−r²/4σ²)/(4πσ²λ). To follow a map, a pattern as dense as
    the map's peak is thinned: λ and μ are then those at the peak.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where the points go.
    intensity : float, str, Heatmap or path, optional
        The points per `area_unit`. A number is for the whole window. The name of a column gives
        each row, or zone, a pattern of its own. A heat map or a raster file makes the points follow
        it.
    expected : float or str, optional
        The mean count, in place of `intensity`. With a map, the count to which it is scaled.
    cluster_size : float, default 10.0
        μ, the mean of the Poisson number of points in a cluster.
    scale : float, optional
        σ, the standard deviation of a point's offset from its parent along each axis: in metres, or
        in coordinate units where there is no CRS. By default a tenth of the parents' spacing, 0.1
        √(μ/λ).
    replicates : int, optional
        So many independent patterns, numbered from 1 in the column `replicate`.
    attributes : str or list of str, optional
        Columns of the window's rows, to copy onto the points in them.
    per_cell : bool, default False
        The raster holds counts in its cells, as a population grid does, and not densities.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as in SciPy.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS.

    See Also
    --------
    fit_cluster, simulate_poisson

    References
    ----------
    - Thomas, M. (1949). A generalization of Poisson's binomial limit for use in ecology.

    Examples
    --------
    >>> from shapely import box
    >>> points = simulate_cluster(box(0, 0, 1, 1), expected=500, cluster_size=5, scale=0.01, rng=1)
    >>> 300 < len(points) < 700
    True
    """
    amounts = {"intensity": intensity, "expected": expected}
    spec = read_spec(window, amounts, replicates, attributes, area_unit, planar, per_cell)
    settings = {"cluster_size": cluster_size, "scale": scale}
    return run_simulation("cluster", spec, rng, progress, **settings).to_frame()
