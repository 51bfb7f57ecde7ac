"""The r-convex hull in the plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from shapely import Geometry

from .._geometry.coverage import nodes_in
from .._utils.arrays import Floats, Mask
from .._utils.notes import InputError
from .._utils.validation import check_positive
from ._convex import among
from ._hull import Hull, Rule, as_rows, check_columns
from ._rolling import RolledHull, Triangulation


@dataclass(frozen=True, eq=False)
class Concave(Hull):
    """The r-convex hull in the plane: what a disc cannot reach as it rolls around the points.

    The generator is the points that the disc touches. The estimate has no bias for a region whose
    whole outside the disc can sweep. The disc comes from far away and from `holes`, and is not
    put into every gap that it fits: that would break (H3), since leaving out inner points opens
    gaps, and would make the estimate too small.

    Parameters
    ----------
    radius
        The disc's radius.
    holes
        A point in each hole of the region, at least `radius` from its edge.

    Examples
    --------
    >>> notched = [(0, 0), (8, 0), (8, 8), (4, 5), (0, 8)]
    >>> len(Concave(radius=4.1).generator(notched)), len(Concave(radius=99).generator(notched))
    (5, 4)
    """

    radius: float
    holes: ArrayLike | None = None

    def __post_init__(self) -> None:
        check_positive("radius", self.radius)

    def generates(self, points: Floats) -> Mask:
        hull = self._roll(points)
        return among(points, hull.mesh.xy[hull.touched])

    def quadrature(self, generator: Floats, order: int) -> Rule:
        return nodes_in(self.region(generator), (16 * order) ** 2)

    def measure(self, generator: Floats) -> float:
        return float(self.region(generator).area)

    def region(self, points: ArrayLike) -> Geometry:
        """The hull as a polygon. It lacks any points that the disc can roll right around."""
        return self._roll(as_rows(points)).polygon

    def _roll(self, points: Floats) -> RolledHull:
        holes = as_rows([] if self.holes is None else self.holes, "points in the holes")
        for rows in points, holes:
            check_columns(rows, 2, "x and y")
        places, holes = np.unique(points.reshape(-1, 2), axis=0), holes.reshape(-1, 2)
        if len(holes) and (nearest := KDTree(places).query(holes)[0].min()) < self.radius:
            raise InputError(
                f"A point is {nearest:g} from one of the `holes`, so the disc does not fit there. "
                "Move it to the middle of its hole, or lower the radius."
            )
        mesh = Triangulation(places)
        return mesh.roll(self.radius, mesh.locate(holes))
