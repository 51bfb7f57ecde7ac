"""The total of a function over the region that points came from."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry

from .._crs.projection import Projection
from .._data.chunks import open_points
from .._data.layers import PointsLike
from .._data.loading import load_points
from .._data.window import WindowLike
from .._geometry.coverage import nodes_in
from .._report.overlay import Plane
from .._utils.arrays import Floats, Progress, no_progress, sample_indices
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.validation import check_level
from ..hulls import (
    Convex,
    Hull,
    among,
    check_intensity,
    evaluate,
    in_polytope,
    spacing,
    with_known_intensity,
    with_unknown_intensity,
)
from .accumulator import HullOptions, read_hull_options
from .assumptions import check_hull, check_rate
from .convex import project_hull, rings_around
from .gathering import accumulate_hulls
from .hull_result import Envelope, HullMap, HullResult, estimate_fields, intensity_text
from .places import HULL_SAMPLE_SIZE
from .sphere import chart_around, embed_points

_NODES = 40_000
_ORDER = 16
_FEWEST_THAT_COUNT = 1.5

Density = float | Callable[..., ArrayLike]


def estimate_integral(
    points: PointsLike,
    f: Density,
    *,
    intensity: Density | None = None,
    hull: str | Hull = "convex",
    mask: WindowLike | None = None,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> HullResult:
    """Estimate the total of f, such as biomass, over the unknown region that points came from.

    It is the integral of f over the hull, plus f/λ for each point of the generator, and has the
    variance Σ(f/λ)² (Last and Molchanov, Lemma 4.3 and Remark 5.3).

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    f : callable or float
        An amount per `area_unit`: a function `f(x, y)` of arrays of coordinates in the points' CRS,
        a function `f(xy)` of one (n, 2) array, or a number.
    intensity : float or callable, optional
        λ in points per `area_unit`: a number or, if it varies, a function like f. Without it, it is
        taken to be constant and is estimated.
    hull : "convex" or Hull, default "convex"
        "convex", or a `spatialstein.hulls.Hull` that works on the coordinates as they are.
    mask : GeoDataFrame, GeoSeries, polygon, Window or path, optional
        Polygons to cut out, such as the sea. Points in them are left out, with a warning.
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
        The total, in the unit of f times `area_unit`.

    See Also
    --------
    estimate_area, estimate_surface

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> corners = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 1)]
    >>> round(estimate_integral(corners, lambda x, y: x, intensity=1).estimate, 6)
    8.0
    """
    check_level(level)
    density = _as_function(f, "f")
    varying = _as_function(intensity, "intensity") if callable(intensity) else None
    rate = None if varying or intensity is None else check_intensity(intensity)
    if isinstance(hull, Convex) and hull.inner is None and hull.mask is None:
        hull = "convex"
    if not isinstance(hull, Hull) and not (isinstance(hull, str) and hull == "convex"):
        raise InputError(
            f"{Option('hull', hull)} is unknown. Use 'convex', or a spatialstein.hulls.Hull."
        )
    if mask is not None and isinstance(hull, Hull):
        raise InputError(
            f"A mask goes only with {Option('hull', 'convex')}. Make f 0 there instead."
        )
    notes, progress = Notes(), progress or no_progress
    located = load_points(points, notes)
    options = read_hull_options(
        located,
        notes,
        mask=mask,
        inner=None,
        area_unit=area_unit,
        planar=planar,
        given=intensity is not None,
    )
    xy = np.column_stack([located.x, located.y])
    if isinstance(hull, Hull):
        seen = _own(hull, xy, options)
    else:
        seen = _convex(xy, replace(options, repeats_count=True), progress, even=not varying)

    areas = seen.areas / options.unit.size
    on_nodes, values = evaluate(density, seen.nodes), evaluate(density, seen.generator)
    on_hull, size, n_inside = float(areas @ on_nodes), areas.sum(), seen.n_points - len(values)
    constant = None if callable(f) or f <= 0 else float(f)
    if varying:
        found = with_known_intensity(on_hull, values * spacing(varying, seen.generator), level)
        expected = float(areas @ evaluate(varying, seen.nodes, name="intensity"))
    elif rate:
        found = with_known_intensity(on_hull, values / rate, level, constant and constant / rate)
        expected = rate * size
    else:
        found = with_unknown_intensity(on_hull, values, size, n_inside, level, constant)
        expected = None
    notes.include(seen.notes)
    check_rate(n_inside, expected, notes)
    _check_weights(values, on_nodes, notes)
    progress(1.0)

    mean_rate = np.nan if varying else rate or n_inside / size
    text = intensity_text(mean_rate, options.unit.per, known=bool(rate))
    crs, shown = options.space.source, sample_indices(len(on_nodes), 2 * _NODES)
    x, y = seen.plane.forward(seen.nodes[shown]).T
    return HullResult(
        **estimate_fields(found, level, notes),
        quantity="integral",
        unit=f"f × {options.unit.symbol}",
        n_used=seen.n_points,
        n_generate=len(values),
        intensity=mean_rate,
        generator=gpd.GeoDataFrame(geometry=shapely.points(seen.generator), crs=crs),
        hull=seen.polygon,
        _intensity_text="varies, as given" if varying else text,
        _map=HullMap(
            seen.plane,
            seen.plane.forward(seen.sample),
            seen.plane.forward(seen.generator),
            seen.projected_hull,
            field=Envelope(x, y, on_nodes[shown]),
            field_name="f",
        ),
    )


@dataclass(frozen=True)
class _Seen:
    """A hull in the points' CRS, with nodes whose areas are on the ground."""

    n_points: int
    sample: Floats
    generator: Floats
    nodes: Floats
    areas: Floats
    plane: Plane
    notes: Sequence[Note] = ()
    polygon: Geometry | None = None
    projected_hull: Geometry | None = None


def _convex(xy: Floats, options: HullOptions, progress: Progress, *, even: bool) -> _Seen:
    with open_points(xy, Notes()) as chunks:
        (accumulator,) = accumulate_hulls(chunks, options, 1, progress).summaries
    (ring,), notes = rings_around([accumulator], options), Notes(quiet=True)
    projected = project_hull(accumulator, options, ring)
    vertices = projected.ring.vertices
    at_corners = xy[among(xy, vertices)] @ [1, 1j]
    copies = [np.count_nonzero(at_corners == corner) for corner in vertices @ [1, 1j]]
    projected = replace(projected, generator=np.repeat(projected.generator, copies))
    check_hull(projected, notes, even=even)
    if options.mask is None and projected.convex.length**2 > 1000 * projected.convex.area:
        # Square cells would be too coarse across a thin strip.
        nodes, areas = in_polytope(shapely.get_coordinates(projected.convex), _ORDER)
        areas *= projected.convex.area / areas.sum()
    else:
        nodes, areas = nodes_in(projected.shape, _NODES)
    return _Seen(
        accumulator.n_points,
        accumulator.places.sample,
        np.repeat(vertices, copies, axis=0),
        projected.points_in_crs(nodes),
        areas,
        projected.chart,
        notes,
        projected.hull_in_crs(),
        projected.shape,
    )


def _own(hull: Hull, xy: Floats, options: HullOptions) -> _Seen:
    generator, space = hull.generator(xy), options.space
    nodes, weights = hull.quadrature(generator, _ORDER)
    if not len(xy) or not weights.any() or not np.isfinite(hull.measure(generator)):
        raise InputError(f"The points' {type(hull).__name__} hull has no area, or no end.")
    # The ground area of a small square at each node.
    step = 1.0 if isinstance(space, Projection) else 1e-4 * np.ptp(nodes, axis=0).max()
    east, north = (
        (embed_points(nodes + shift, space) - embed_points(nodes - shift, space)) / step
        for shift in np.eye(2) * step / 2
    )
    if isinstance(space, Projection):
        scale = east[:, 0] * north[:, 1]
    else:
        scale = space.radius**2 * np.linalg.norm(np.cross(east, north), axis=1)
    plane = chart_around(space, embed_points(xy, space)) or Projection(None)
    sample = xy[sample_indices(len(xy), HULL_SAMPLE_SIZE)]
    return _Seen(len(xy), sample, generator, nodes, weights * scale, plane)


def _check_weights(on_generator: Floats, on_nodes: Floats, notes: Notes) -> None:
    """The error is judged by f on the generator, which fails if a point or two have all of it."""
    squares = (on_generator / (np.abs(on_generator).max() or 1)) ** 2
    if np.ptp(on_nodes) == 0 or squares.sum() ** 2 > _FEWEST_THAT_COUNT * (squares @ squares):
        return
    notes.warn(
        "few-corners-count",
        "The correction rests on the value of f at a point or two, if any. If f is large just "
        "beyond the hull, the interval is too narrow.",
    )


def _as_function(function: Any, name: str) -> Callable[[Floats], Any]:
    """A number, f(x, y) or f(xy), as a function of an (n, 2) array."""
    if isinstance(function, Real) and not isinstance(function, bool):
        return lambda xy: function
    if not callable(function):
        raise InputError(f"{Option(name, function)} cannot be used. Give a function of x and y.")
    if isinstance(function, np.ufunc):
        takes_one = function.nin == 1
    else:
        takes_one = _accepts(function, 1) and (_is_plain(function) or not _accepts(function, 2))
    return function if takes_one else lambda xy: function(xy[:, 0], xy[:, 1])


def _accepts(function: Any, n_arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * n_arguments)
    except (TypeError, ValueError):
        return False
    return True


def _is_plain(function: Any) -> bool:
    """Whether its parameters have names, so that a second one is an option and not y."""
    parameters = inspect.signature(function).parameters.values()
    return all(p.kind != p.VAR_POSITIONAL and p.name != "y" for p in parameters)
