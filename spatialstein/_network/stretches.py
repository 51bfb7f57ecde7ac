"""The worst stretches. A piece is too short to list, so each is some pieces that hang together."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, stats

from .._utils.arrays import Floats, Integers
from .pieces import Pieces

LEVEL = 0.95
_CANDIDATES = 60
_A_HAIR = 1.001


@dataclass(frozen=True)
class Stretch:
    pieces: Integers
    """The worst first."""
    length: float
    counted: float
    expected: float
    rate: float
    """As the pieces' `intensity`."""


@dataclass(frozen=True, eq=False)
class StretchFinder:
    """Each stretch grows from its worst piece, always by the worst that it touches."""

    pieces: Pieces

    def worst(self, figures: pd.DataFrame) -> list[Stretch]:
        """Those above the mean, the worst first, from the ranked rows of one group."""
        piece, expected = figures["piece"].to_numpy(), figures["expected"].to_numpy()
        counted = figures.get("weight_sum", figures["n_points"]).to_numpy()
        sizes = self.pieces.sizes[piece] / self.pieces.lines.length_unit.size
        row, is_free = np.argsort(piece), ~np.isnan(expected)
        found: list[Stretch] = []
        while len(found) < _CANDIDATES and is_free.any():
            rows = self._grow(int(is_free.argmax()), piece, row, is_free)
            length, total = self.pieces.lengths[piece[rows]].sum(), expected[rows].sum()
            rate = total / sizes[rows].sum()
            found.append(Stretch(piece[rows], length, counted[rows].sum(), total, rate))
        mean = np.nansum(expected) / np.nansum(sizes)
        return sorted((own for own in found if own.rate > _A_HAIR * mean), key=lambda s: -s.rate)

    def _grow(self, first: int, piece: Integers, row: Integers, is_free: np.ndarray) -> Integers:
        """The rows of a stretch, which are then no longer free."""
        (ends, at_node), waiting, rows = self._joints, [first], []
        wanted = self.pieces.block
        while waiting and wanted > 0:
            if is_free[own := heapq.heappop(waiting)]:
                is_free[own], wanted = False, wanted - self.pieces.lengths[piece[own]]
                rows.append(own)
                for node in ends[piece[own]]:
                    for other in at_node.indices[at_node.indptr[node] : at_node.indptr[node + 1]]:
                        heapq.heappush(waiting, row[other])
        return np.array(rows)

    @cached_property
    def _joints(self) -> tuple[Integers, sparse.csr_matrix]:
        """The two nodes of each piece, and the pieces at each node."""
        pieces, network, n = self.pieces, self.pieces.lines.network, len(self.pieces)
        link = network.link[network.at(pieces.bounds[:-1] + pieces.lengths / 2).segment]
        is_cut = np.diff(link, prepend=-1, append=-1) != 0
        own = np.arange(n)[:, None] + [0, 1]
        ends = np.where(is_cut[own], n + 1 + network.junctions[link], own)
        return ends, sparse.csr_matrix((np.ones(2 * n, bool), (ends.ravel(), own[:, 0].repeat(2))))


def new_counts(expected: Floats, event_size: float) -> tuple[Floats, Floats]:
    """The range of the count in another period like this one.

    It is negative binomial, with twice Poisson's variance in events: chance moved the count that
    the estimate rests on, and it will move the next.
    """
    low, high = stats.nbinom.interval(LEVEL, expected / event_size, 0.5)
    return event_size * low, event_size * high
