"""Lines as a region: streets or rivers, measured by their length."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import shapely

from .._crs.projection import Projection
from .._geometry.network import Network, Places
from .._tables.roles import Role
from .._utils.arrays import Floats, Geometries, Integers, Mask, Progress, no_progress
from .._utils.notes import InputError, Notes, Option
from .._utils.units import KILOMETRE, PLAIN_LENGTH, AreaUnit
from .region import Region

MAX_SNAP = 50.0


@dataclass(frozen=True, eq=False, kw_only=True)
class LineRegion(Region):
    """A line for each row, all joined in one network. Its `areas` are lengths on the ground.

    A stretch that several rows draw belongs to one of them.
    """

    network: Network
    vertices: Floats
    """The network's given vertices, in `crs`."""
    owner: Integers
    """The row of each segment."""
    twins: Integers
    """Pairs of rows that draw one stretch, which belongs to the second."""
    plane: Projection
    max_snap: float = MAX_SNAP

    @cached_property
    def locator(self) -> "LineLocator":  # type: ignore[override]
        return LineLocator(self)

    @cached_property
    def projection(self) -> Projection:
        return self.plane

    @cached_property
    def projected(self) -> Geometries:
        return shapely.transform(self.shapes, self.plane.forward)

    @cached_property
    def pieces(self) -> Geometries:
        return shapely.transform(
            self.shapes if self.parts is None else self.parts, self.plane.forward
        )

    @cached_property
    def outlines(self) -> Geometries:
        return self.projected

    @cached_property
    def areas(self) -> Floats:
        return np.bincount(self.owner, self.network.lengths, len(self.shapes)).astype(float)

    @property
    def widths(self) -> Floats:
        return self.areas

    def take(self, rows: Integers) -> "LineRegion":
        """Some of the rows, among which are all that have a length."""
        place = np.full(len(self.shapes), -1)
        place[rows] = np.arange(len(rows))
        owner, twins = place[self.owner], place[self.twins]
        names, twins = self.names and self.names.take(rows), twins[twins[:, 0] >= 0]
        return replace(self, shapes=self.shapes[rows], names=names, owner=owner, twins=twins)

    def united(self) -> "LineRegion":
        """As a window, which has one shape."""
        whole = shapely.multilinestrings(shapely.get_parts(self.shapes[self.areas > 0]))
        one: Any = {"shapes": np.array([whole]), "owner": 0 * self.owner, "twins": self.twins[:0]}
        return replace(self, parts=None if self.names is None else self.shapes, **one)

    def centres(self) -> Floats:
        vectors = self.plane.embed(np.mean(self.network.ends(self.network.xy), axis=0))
        n_rows, lengths = len(self.shapes), self.network.lengths
        sums = [np.bincount(self.owner, lengths * values, n_rows) for values in vectors.T]
        return np.column_stack(sums) / np.where(self.areas > 0, self.areas, np.nan)[:, None]

    @cached_property
    def touching(self) -> "scipy.sparse.csr_matrix":
        """True for each two rows that meet, and for a row with itself."""
        nodes = self.network.nodes.ravel()
        shape = len(self.shapes), nodes.max() + 1
        at = scipy.sparse.csr_matrix((nodes >= 0, (self.owner.repeat(2), nodes)), shape)
        return at @ at.T

    def unit(self, name: str, role: Role, notes: Notes, *, given: bool = False) -> AreaUnit:
        if name != "km2":
            raise InputError(
                f"{Option('area_unit', name)} has no meaning on lines, whose rates are per km of "
                "line. Leave it out."
            )
        return self.length_unit

    @property
    def length_unit(self) -> AreaUnit:
        return PLAIN_LENGTH if self.crs is None else KILOMETRE

    def snap(self, x: Floats, y: Floats) -> tuple[Places, Mask]:
        """The places of those points in `crs` that are within `max_snap`, and which they are."""
        return self.network.snap(self.plane.forward(np.column_stack([x, y])), self.max_snap)

    def coordinates(self, places: Places) -> Floats:
        """In `crs`."""
        return self.network.coordinates(places, self.vertices)

    def uniform(self, n: int, rng: np.random.Generator, progress: Progress = no_progress) -> Floats:
        return self.coordinates(self.network.at(rng.random(n) * self.network.length))

    def uniform_on(self, rows: Integers, rng: np.random.Generator) -> Floats:
        """A random point on each of these rows, in `crs`."""
        order = np.argsort(self.owner, kind="stable")
        ends = np.cumsum(self.network.lengths[order])
        along = np.cumsum(self.areas)[rows] - rng.random(len(rows)) * self.areas[rows]
        first, beyond = (self.owner[order].searchsorted(rows + step) for step in (0, 1))
        place = ends.searchsorted(along).clip(first, beyond - 1)
        segment = order[place]
        return self.coordinates(
            Places(segment, self.network.bounds[segment + 1] - (ends[place] - along))
        )


@dataclass(frozen=True)
class LineLocator:
    """As the `Locator` of polygons: a point is in the row that it snaps to."""

    lines: LineRegion

    def covers(self, x: Floats, y: Floats) -> Mask:
        return self.lines.snap(x, y)[1]

    def locate(self, x: Floats, y: Floats) -> tuple[Integers, Integers]:
        """The points that are on a row, and those rows."""
        places, found = self.lines.snap(x, y)
        return np.flatnonzero(found), self.lines.owner[places.segment]
