"""The short pieces in which a network is reported, and the mesh on which it is smoothed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from .._data.lines import LineRegion
from .._geometry.mesh import Mesh
from .._geometry.network import Network, Places
from .._geometry.shapes import gc_paused
from .._utils.arrays import Floats, Geometries, Integers, positions_in_runs
from .._utils.formatting import format_length
from .._utils.notes import InputError, Option

MAX_PIECES = 3_000_000
_CELLS_IN_A_LINK, _FEWEST_CELLS, _MOST_CELLS = 8, 1000, 400_000
_CELLS_IN_A_BANDWIDTH = 3
_NO_TRAFFIC = 1e-12  # of the mean: with 0 the equations would have no solution


def usual_step(network: Network, bandwidth: float | None = None) -> float:
    """An eighth of the way from one junction to the next, unless that makes few cells or many."""
    n_cells = max(_CELLS_IN_A_LINK * len(network.junctions), _FEWEST_CELLS)
    if bandwidth is not None:
        n_cells = max(n_cells, int(_CELLS_IN_A_BANDWIDTH * network.length / bandwidth))
    # In steps of a fifth, so that one street more or less changes no other's cells. The odd
    # factor keeps blocks of a round length from the verge of another cell.
    return 1.0137 * 2 ** (round(4 * math.log2(network.length / min(n_cells, _MOST_CELLS))) / 4)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches in order along the network. Each is within one link and one row."""

    lines: LineRegion
    mesh: Mesh
    bounds: Floats
    """Their positions, as the network has those of its segments."""
    traffic: Floats
    """That of each row; 0 where it has none."""

    @classmethod
    def cut(
        cls, lines: LineRegion, traffic: Floats, length: float | None, bandwidth: float | None
    ) -> "Pieces":
        """By default each is what lies nearest to a node of the mesh, and so has one rate."""
        network, step = lines.network, usual_step(lines.network, bandwidth)
        if length is not None and network.length / length > MAX_PIECES:
            whole = format_length(network.length, lines.crs is not None)
            raise InputError(
                f"{Option('piece_length', length)} cuts {whole} into more than the limit of "
                f"{MAX_PIECES:,} pieces. Give a longer one, or leave it out."
            )
        mesh = Mesh(network, step if length is None else min(step, length))
        cuts = mesh.middles if length is None else Mesh(network, length).starts
        start, end = network.ends(lines.vertices)
        goes_on = (np.diff(network.link) == 0) & (np.diff(lines.owner) == 0)
        goes_on &= (start[1:] == end[:-1]).all(axis=1)
        breaks = network.bounds[np.concatenate([[True], ~goes_on, [True]])]
        bounds = np.union1d(breaks, _apart_from(cuts, breaks, 1e-4 * mesh.lengths.mean()))
        if len(bounds) > MAX_PIECES:
            raise InputError(
                f"The lines make {len(bounds) - 1:,} pieces, and the limit is {MAX_PIECES:,}. Give "
                f"a long {Option('piece_length')}, or take a part of the network at a time."
            )
        return cls(lines, mesh, bounds, np.nan_to_num(traffic))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.bounds)

    @cached_property
    def block(self) -> float:
        """About the way from one junction to the next."""
        return _CELLS_IN_A_LINK * usual_step(self.lines.network)

    @cached_property
    def rows(self) -> Integers:
        return self.lines.owner[self.lines.network.at(self.bounds[:-1]).segment]

    @cached_property
    def sizes(self) -> Floats:
        """The length times the traffic; NaN where there is none."""
        return self.lengths * np.where(self.traffic > 0, self.traffic, np.nan)[self.rows]

    def holding(self, places: Places) -> Integers:
        return self.bounds[1:-1].searchsorted(self.lines.network.inward(places).position, "right")

    @property
    def overlap(self) -> sparse.csr_matrix:
        """The size that each piece has in common with each node's surroundings."""
        return self._measured[0]

    @property
    def halves(self) -> Floats:
        """The sizes of each cell's two halves."""
        return self._measured[1]

    @cached_property
    def _measured(self) -> tuple[sparse.csr_matrix, Floats]:
        mesh = self.mesh
        half_starts = np.column_stack([mesh.starts, mesh.middles]).ravel()
        cuts = np.union1d(self.bounds, half_starts)
        piece, half = (v.searchsorted(cuts[:-1], "right") - 1 for v in (self.bounds, half_starts))
        traffic = np.maximum(self.traffic, _NO_TRAFFIC * self.traffic.mean())
        sizes = np.diff(cuts) * traffic[self.rows[piece]]
        node = np.column_stack([mesh.tail, mesh.head]).flat[half]
        overlap = sparse.csr_matrix((sizes, (piece, node)), (len(self), mesh.n_nodes))
        return overlap, np.bincount(half, sizes, len(half_starts)).reshape(-1, 2).astype(float)

    def shapes(self) -> Geometries:
        """In the lines' CRS, and in the direction in which they were drawn."""
        network = self.lines.network
        hair = 1e-7 * np.minimum(self.lengths, network.lengths.mean())
        first = network.at(self.bounds[:-1] + hair).segment
        last = network.bounds[1:-1].searchsorted(self.bounds[1:] - hair).clip(first)
        n_vertices = last - first + 2
        piece, step = np.repeat(np.arange(len(self)), n_vertices), positions_in_runs(n_vertices)
        backward = network.shares[first, 0] > network.shares[first, 1]
        step = np.where(backward[piece], n_vertices[piece] - 1 - step, step)
        corner = first[piece] + step
        position = network.bounds[corner].clip(self.bounds[piece], self.bounds[piece + 1])
        xy = self.lines.coordinates(Places(np.minimum(corner, last[piece]), position))
        with gc_paused():
            return shapely.linestrings(xy, indices=piece)


def _apart_from(values: Floats, ordered: Floats, gap: float) -> Floats:
    return values[ordered.searchsorted(values - gap) == ordered.searchsorted(values + gap)]
