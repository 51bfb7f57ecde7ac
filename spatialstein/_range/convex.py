"""A group's convex hull on the ground, less any mask, and the places that it counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely
from scipy.optimize import brentq
from shapely import Geometry, Polygon

from .._crs.projection import unit_vectors
from .._geometry.shapes import polygons_in, union_polygons
from .._utils.arrays import Floats, Integers, present
from .._utils.formatting import pluralize
from .._utils.notes import InputError, Option
from ..hulls import among
from .accumulator import HullAccumulator, HullOptions
from .crowds import Crowds
from .fan import Fan
from .places import HULL_SAMPLE_SIZE
from .rings import Ring, draw_outlines, find_rings
from .runs import Runs
from .sphere import Chart

_Hull = TypeVar("_Hull", bound="ProjectedHull")
_MOST_GROWTH = 8
FEW_INSIDE = 10
"""With fewer places inside a hull, their intensity is not known to within a third."""


class NoHullError(InputError):
    """These points have no hull with an area."""


@dataclass(frozen=True)
class ProjectedHull:
    """Shapes and areas here are in the chart, in metres or in plain coordinates."""

    options: HullOptions
    accumulator: HullAccumulator
    ring: Ring
    generator: Integers
    """The ring's places on which the hull rests, each as often as it counts."""
    inside: Integers
    """Its other places, in random order. Given the hull, they should be even in it."""
    crowds: Crowds | None
    """If there are any, `generator` and `inside` hold one place of each site."""

    @property
    def chart(self) -> Chart:
        return self.ring.chart

    @property
    def convex(self) -> Polygon:
        return self.ring.polygon

    @property
    def outline(self) -> Geometry:
        """The hull before the mask is cut out."""
        return self.convex

    @property
    def radius(self) -> float | None:
        """That of the disc which shapes a concave hull."""
        return None

    @cached_property
    def shape(self) -> Geometry:
        """The hull less the mask."""
        return self.options.unmasked(self.convex, self.chart)

    @cached_property
    def area(self) -> float:
        return float(self.shape.area)

    @property
    def is_cut(self) -> bool:
        """Whether a mask takes anything off the hull."""
        return self.options.mask is not None and self.area < (1 - 1e-9) * self.outline.area

    @property
    def own(self) -> slice:
        """The ring's places that are a fair sample. Before them come other known corners."""
        return slice(-len(self.accumulator.places.xy), None)

    @property
    def vertices(self) -> Floats:
        """The places on which the hull rests, in the chart."""
        return self.ring.xy[[*dict.fromkeys(self.generator.tolist())]]

    @property
    def n_vertices(self) -> int:
        return len(self.generator)

    @property
    def n_inside(self) -> int:
        places = self.accumulator.places
        if self.sampled < 1 or self.crowds is not None:
            return len(self.inside)
        return (places.n_points if self.options.repeats_count else places.count) - self.n_vertices

    @property
    def n_counted(self) -> int:
        return self.n_inside + self.n_vertices

    @property
    def sampled(self) -> float:
        """The share of the places that `n_counted` is based on."""
        places = self.accumulator.places
        is_sample = self.crowds is not None or self.radius is not None
        return len(places.xy) / places.count if is_sample and not places.is_complete else 1

    @cached_property
    def inner_sample(self) -> Floats:
        return self.ring.xy[self.inside[:HULL_SAMPLE_SIZE]]

    @cached_property
    def fan(self) -> Fan:
        return Fan.of(self.ring.xy.take(self.inside, axis=0), self.ring.outline)

    def thinned(self: _Hull, crowds: Crowds) -> _Hull:
        """The same hull, in which each site counts once: as a corner, if any of its places is."""
        places = np.append(self.generator, self.inside)
        sites = crowds.sites(self.ring.xy.take(places, axis=0))
        n_corners = np.searchsorted(sites, self.n_vertices)
        generator, inside = places[sites[:n_corners]], places[sites[n_corners:]]
        return replace(self, generator=generator, inside=inside, crowds=crowds)

    def bulge(self, least: float) -> Geometry | None:
        """What the hull has beyond lines that are straight in degrees from corner to corner.

        None unless its area is at least `least`.
        """
        if self.chart.axes is None or self.options.inner is not None:
            return None
        x, y, z = self.ring.vectors.T
        lon = np.unwrap(np.arctan2(np.append(y, y[0]), np.append(x, x[0])))
        lat = np.arcsin(np.append(z, z[0]))
        length = np.hypot(np.diff(lon) * np.cos(lat[1:]), np.diff(lat))
        at_most = self.chart.radius**2 * (length**2 @ np.abs(np.diff(lon))) / 5
        if at_most < least or abs(lon[-1] - lon[0]) > 1:  # the second, around a pole
            return None
        lon, lat = np.degrees(
            shapely.get_coordinates(shapely.linestrings(lon, lat).segmentize(length.max() / 50))
        ).T
        straight = Polygon(self.chart.equal_area(unit_vectors(lon, lat)))
        bulge = self.shape.difference(straight) if straight.is_valid else None
        return bulge if bulge is not None and bulge.area >= least else None

    def enlarged(self, area: float) -> Geometry:
        """The hull scaled about its centroid until, less the mask, it has this area if it can."""
        corners, centre = self.ring.outline, shapely.get_coordinates(self.convex.centroid)

        def scaled(factor: float) -> Polygon:
            return shapely.polygons(centre + factor * (corners - centre))

        horizon = np.sqrt(2) * self.chart.radius * 0.999
        factor = np.sqrt(area / self.area)
        grown = centre + factor * (corners - centre)
        if self.options.mask is None and np.hypot(*grown.T).max() < horizon:
            return shapely.polygons(grown)
        most, near = _MOST_GROWTH * factor, scaled(1.3 * factor)
        while True:
            factor *= 1.3
            room = scaled(factor)
            if np.isfinite(horizon):
                room = room.intersection(shapely.Point(0, 0).buffer(horizon, 64))
            # What lies far off, as beyond the outer edge of a mask of the sea, is no room.
            parts = polygons_in(self.options.unmasked(room, self.chart))
            room = shapely.multipolygons(parts[shapely.intersects(parts, near)])
            if room.area >= area:
                break
            if factor > most:
                return room
        factor = brentq(lambda f: scaled(f).intersection(room).area - area, 1e-3, factor, rtol=1e-9)
        return union_polygons(scaled(factor).intersection(room))

    def hull_in_crs(self) -> Geometry | None:
        """None if that CRS has no place for some of it."""
        return self.ring.in_crs(self.shape, self.ring.vertices)

    def points_in_crs(self, xy: Floats) -> Floats:
        (x, y), periodic = self.chart.inverse(xy).T, self.ring.periodic
        return np.column_stack([x if periodic is None else periodic.wrap(x), y])


def rings_around(
    accumulators: Sequence[HullAccumulator], options: HullOptions
) -> list[Ring | None]:
    """Those of the inner region's corners and each group's places; None where there are none."""
    known = np.empty((0, 2)) if options.inner is None else options.inner
    filled = [each for each in accumulators if each.n_points]
    if not filled:
        return [None] * len(accumulators)
    rows = [np.concatenate([known, each.unsampled, each.places.xy]) for each in filled]
    n_places = np.array([0 if len(known) else each.places.count for each in filled])
    groups = Runs([*map(len, rows)])
    rings = find_rings(np.concatenate(rows), groups, n_places, options.space, is_sample=True)
    draw_outlines([ring for ring in rings if ring.area > 0])
    found = iter(rings)
    return [next(found) if each.n_points else None for each in accumulators]


def project_hull(
    accumulator: HullAccumulator, options: HullOptions, ring: Ring | None
) -> ProjectedHull:
    """The hull that a ring of `rings_around` makes, unless it has no area."""
    n_known = 0 if options.inner is None else len(options.inner)
    _check_enough(accumulator, least=max(1, 3 - n_known))
    ring = present(ring)
    if accumulator.too_wide or np.isnan(ring.area):
        raise NoHullError(half_the_globe())
    if not ring.area:
        raise NoHullError(
            f"All {pluralize(accumulator.n_points, 'point')} lie "
            f"{name_spots(accumulator.places.count)}, so their hull has no area. It takes at least "
            "3 that are not in a line."
        )
    generator = ring.corners[ring.corners >= n_known]
    if options.inner is not None:  # a point at a known corner adds nothing
        generator = generator[~among(ring.vertices[ring.corners >= n_known], options.inner)]
    is_inside = np.ones(len(ring.xy), bool)
    is_inside[: -len(accumulator.places.xy)] = is_inside[generator] = False
    hull = ProjectedHull(options, accumulator, ring, generator, np.flatnonzero(is_inside), None)
    if not hull.area:
        raise NoHullError(
            "The mask covers all of the hull. It is what is cut out, such as the sea."
        )
    return hull


def half_the_globe() -> str:
    return (
        "The points spread over more than half of the globe, so they have no convex hull. "
        f"Split them by region, with {Option('by')}, or check for misplaced ones."
    )


def name_spots(n_places: int) -> str:
    """Where places lie whose hull has no area."""
    return {1: "at one spot", 2: "at two spots"}.get(n_places, "on one line")


def _check_enough(accumulator: HullAccumulator, least: int) -> None:
    if accumulator.n_points >= least:
        return
    remedy = ""
    if accumulator.n_masked:
        remedy = (
            f" The mask holds {accumulator.n_masked:,} more: it is what is cut out, such as the "
            "sea."
        )
    elif n_trimmed := accumulator.trimmed.n_points:
        remedy = f" {Option('share')} left out {n_trimmed:,} more: raise it."
    raise NoHullError(
        f"A hull needs at least {pluralize(least, 'point')}, and there "
        f"{'is' if accumulator.n_points == 1 else 'are'} {accumulator.n_points}.{remedy}"
    )
