"""The perimeter of a body, from random lines that miss it."""

import numpy as np
import shapely
from scipy.special import bdtrc
from shapely import Polygon

from .._data.layers import LayerLike, PointsLike
from .._data.window import WindowLike
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Progress, no_progress, present, sample_indices
from .._utils.formatting import pluralize
from .._utils.notes import InputError, Notes
from .._utils.units import AreaUnit
from .._utils.validation import check_level
from ..hulls import (
    HalfSpaces,
    check_intensity,
    hull_vertices,
    support,
    with_known_intensity,
    with_unknown_intensity,
)
from .assumptions import ASSUMPTION_ALPHA, check_rate
from .hull_result import HullMap, HullResult, estimate_fields, intensity_text
from .lines import chords_across, outer_corners, point_in_body, read_lines
from .sphere import convex_to_crs

_MOST_ON_A_MAP = 1500
# The length that goes with each unit of area, and its size in metres.
LENGTH_UNITS = {
    "km2": ("km", 1000),
    "m2": ("m", 1),
    "ha": ("m", 1),
    "mi2": ("mi", 1609.344),
    "ft2": ("ft", 0.3048),
    "acre": ("ft", 0.3048),
    "units2": ("units", 1),
}


def estimate_perimeter(
    lines: LayerLike,
    window: WindowLike,
    *,
    intensity: float | None = None,
    inside: PointsLike | tuple[float, float] | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> HullResult:
    """Estimate the perimeter of a convex body from random straight lines that all miss it.

    The lines leave a polygon around the body. With E of them on its edges and a length of line L
    per area, the estimate is its perimeter less πE/L (Last and Molchanov, section 8.4.2). Of a body
    that is not convex, that is the perimeter of the convex hull.

    Parameters
    ----------
    lines : GeoDataFrame, GeoSeries, lines or path
        A GeoDataFrame, GeoSeries, Shapely lines or file path. Each row is one endless line, but
        rows that meet end to end and go straight on are joined.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        A region around the body. The layer holds every line that crosses it.
    intensity : float, optional
        The length of line per `area_unit` where there is no body: km per km², mi per mi², m per m²
        or ha, or ft per ft² or acre. Without it, it is estimated from the lines.
    inside : (float, float) or layer, optional
        A point in the body: a layer of one point, or (x, y) in the lines' CRS. Without it, the body
        is taken to be in the widest gap between the lines.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    HullResult
        The perimeter in metres, and the polygon that the lines leave.

    See Also
    --------
    simulate_lines, estimate_area

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from shapely import Point, box
    >>> from spatialstein import simulate_lines
    >>> window, disc = box(-3, -3, 3, 3), Point(0, 0).buffer(1, 256)
    >>> lines = simulate_lines(window, 100, body=disc, rng=1)
    >>> result = estimate_perimeter(lines, window, intensity=100, inside=(0, 0))
    >>> result.ci_low < 6.2832 < result.ci_high
    True
    """
    check_level(level)
    notes, report = Notes(), progress or no_progress
    found = read_lines(lines, window, notes, planar=planar)
    report(0.4)
    region = found.region
    unit = region.unit(area_unit, WINDOW, notes, given=intensity is not None)
    rate = None if intensity is None else check_intensity(intensity) * rate_per_intensity(unit)
    if shapely.get_num_geometries(region.outline) > 1:
        notes.add(
            "window-in-parts",
            "The window is in parts: the lines that pass between them must be there too.",
        )
    corners, origin = outer_corners(region, notes), point_in_body(inside, found, notes)
    outer = corners - origin
    report(0.7)
    distance = found.offsets - found.normals @ origin
    planes = np.column_stack([found.normals * np.sign(distance)[:, None], np.abs(distance)])
    used = np.flatnonzero(planes[:, 2] < support(outer, planes[:, :2]))
    _check_lines(len(used), len(planes), notes, known=rate is not None)

    halves = HalfSpaces(outer)
    edges = used[halves.generates(planes[used])] if len(used) else used
    cell = Polygon(hull_vertices(halves.cell(planes[edges])) + origin)
    whole = Polygon(outer + origin)
    cut_off, n_beyond = max(whole.length - cell.length, 0), len(used) - len(edges)
    if rate is None:
        excess = with_unknown_intensity(0, np.ones(len(edges)), cut_off, n_beyond, level, 1)
        intensity = n_beyond / cut_off / rate_per_intensity(unit)
    else:
        excess = with_known_intensity(0, np.full(len(edges), 1 / rate), level, 1 / rate)
    check_rate(n_beyond, rate and rate * cut_off, notes, "line")
    _check_directions(planes[used], notes)
    perimeter = excess.rescaled(-1, cell.length)
    low, high = max(perimeter.ci_low, 0.0), max(perimeter.ci_high, 0.0)
    if low == 0:
        notes.warn(
            "body-too-small", "The body is too small for so few lines to tell it from a point."
        )

    shown = used[sample_indices(len(used), _MOST_ON_A_MAP)]
    chords = (chords_across(whole, found.normals[k], found.offsets[k]) for k in (shown, edges))
    per = f"{LENGTH_UNITS[unit.name][0]} of line {unit.per}"
    report(1.0)
    return HullResult(
        **{**estimate_fields(perimeter, level, notes), "ci_low": low, "ci_high": high},
        quantity="perimeter",
        unit="units" if region.crs is None else "m",
        n_used=len(used),
        n_generate=len(edges),
        intensity=present(intensity),
        generator=found.frame[np.isin(found.of_row, edges)],
        hull=convex_to_crs(cell, region, found.frame.crs),
        _intensity_text=intensity_text(present(intensity), per, known=rate is not None),
        _map=HullMap(region, next(chords), next(chords), cell),
    )


def rate_per_intensity(unit: AreaUnit) -> float:
    """Lines of the measure t ds du have a length of πt per area."""
    return LENGTH_UNITS[unit.name][1] / unit.size / np.pi


def _check_lines(n_used: int, n_lines: int, notes: Notes, *, known: bool) -> None:
    if not n_used and (n_lines or not known):
        remedy = "Check the CRS of each." if n_lines else "Without lines, the intensity is needed."
        raise InputError(f"No line crosses the window. {remedy}")
    if n_used < n_lines:
        notes.add(
            "lines-outside", f"Left out: {pluralize(n_lines - n_used, 'line')} outside the window."
        )


def _check_directions(planes: Floats, notes: Notes) -> None:
    angle = np.sort(np.arctan2(planes[:, 1], planes[:, 0]) % np.pi)
    # Of random directions, 2% are this near to the next. A map bends parallel lines a little.
    n_alike = np.count_nonzero(np.diff(angle) < 0.02 * np.pi / max(len(angle), 1))
    if n_alike > 0.1 * len(angle) and bdtrc(n_alike - 1, len(angle), 0.05) < ASSUMPTION_ALPHA:
        notes.warn(
            "parallel-lines",
            "Many lines are repeated or parallel, as on a survey grid. The estimate is for lines "
            "of random directions, and is not reliable.",
        )
