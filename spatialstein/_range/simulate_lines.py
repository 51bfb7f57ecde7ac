"""Random lines across a window."""

import geopandas as gpd
import numpy as np
import shapely
from shapely import Polygon

from .._data.window import WindowLike, as_region
from .._geometry.shapes import gc_paused
from .._tables.roles import WINDOW
from .._utils.arrays import Progress, Seed, no_progress
from .._utils.formatting import format_number
from .._utils.notes import InputError, Notes
from .._utils.validation import as_generator, check_amount, check_one_of, check_whole
from ..hulls import support
from .lines import body_corners, chords_across, lines_to_crs, outer_corners
from .perimeter import LENGTH_UNITS, rate_per_intensity

MAX_LINES = 2_000_000
_BATCH = 10_000


def simulate_lines(
    window: WindowLike,
    intensity: float | None = None,
    *,
    expected: float | None = None,
    body: WindowLike | None = None,
    replicates: int | None = None,
    area_unit: str = "km2",
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Simulate Poisson lines across the window's convex hull, of any direction and place.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where the lines go.
    intensity : float, optional
        The length of line per `area_unit`, as for `estimate_perimeter`.
    expected : float, optional
        The mean number of lines, in place of `intensity`. Both count the lines that `body` then
        takes away.
    body : GeoDataFrame, GeoSeries, polygon or path, optional
        Polygons. The lines that would hit their convex hull are left out.
    replicates : int, optional
        So many independent sets of lines, numbered from 1 in the column `replicate`.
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
        The lines, in the window's CRS.

    See Also
    --------
    estimate_perimeter

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from shapely import box
    >>> round(simulate_lines(box(0, 0, 1, 1), 5000, rng=1).length.sum() / 1000)
    5
    """
    check_one_of(intensity=intensity, expected=expected)
    n_sets = 1 if replicates is None else check_whole("replicates", replicates, least=1)
    generator, notes, progress = as_generator(rng), Notes(), progress or no_progress
    region = as_region(window, notes, planar=planar)
    unit = region.unit(area_unit, WINDOW, notes, given=intensity is not None)
    outer = Polygon(outer_corners(region, notes))
    if intensity is None:
        mean = check_amount("expected", expected)
    else:
        mean = check_amount("intensity", intensity) * rate_per_intensity(unit) * outer.length
    if (total := max(mean, 1) * n_sets) > MAX_LINES:
        raise InputError(
            f"That asks for {format_number(total)} lines, and the limit is {MAX_LINES:,}. An "
            f"intensity is in {LENGTH_UNITS[unit.name][0]} of line {unit.per}."
        )
    # Those that hit a disc around the window, less those that miss the window.
    centre = shapely.get_coordinates(outer.centroid)[0]
    corners = shapely.get_coordinates(outer) - centre
    radius = np.hypot(*corners.T).max()
    counts = generator.poisson(mean * 2 * np.pi * radius / outer.length, n_sets)
    angle, distance = generator.uniform(0, (2 * np.pi, radius), (counts.sum(), 2)).T
    normals = np.column_stack([np.cos(angle), np.sin(angle)])
    kept = distance < support(corners, normals) - 1e-9 * radius
    if body is not None:
        blocked = body_corners(body, region, notes) - centre
        kept &= (distance > support(blocked, normals)) | (distance < -support(blocked, -normals))
    offsets, parts = distance + normals @ centre, []
    batches = np.array_split(np.flatnonzero(kept), 1 + kept.sum() // _BATCH)
    for batch in batches:
        with gc_paused():
            parts.append(lines_to_crs(chords_across(outer, normals[batch], offsets[batch]), region))
        progress(len(parts) / len(batches))
    numbers = (
        {} if replicates is None else {"replicate": np.repeat(np.arange(n_sets) + 1, counts)[kept]}
    )
    return gpd.GeoDataFrame(numbers, geometry=np.concatenate(parts), crs=region.crs)
