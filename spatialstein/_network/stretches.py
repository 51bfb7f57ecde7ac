"""The worst stretches. A piece is too short to list, so each is some pieces that hang together."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils.arrays import Integers, Mask
from .pieces import Pieces

_CANDIDATES, _MOST_BLOCKS = 60, 6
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
    """Each grows from its worst piece to a block's length, and on at half that rate or more."""

    pieces: Pieces

    def worst(self, figures: pd.DataFrame) -> list[Stretch]:
        """Those above the mean, the worst first, from the ranked rows of one group."""
        piece, expected = figures["piece"].to_numpy(), figures["expected"].to_numpy()
        counted = figures.get("weight_sum", figures["n_points"]).to_numpy()
        sizes = self.pieces.sizes[piece] / self.pieces.lines.length_unit.size
        rates, mean = expected / sizes, np.nansum(expected) / np.nansum(sizes)
        row, is_free = np.argsort(piece), ~np.isnan(rates)
        found: list[Stretch] = []
        nodes: set[int] = set()
        for _ in range(_CANDIDATES):
            if not is_free.any():
                break
            rows: list[int] = []
            length, least = 0.0, np.inf
            for own in self._outward(int(is_free.argmax()), piece, row, is_free):
                if length < self.pieces.block:
                    rate = expected[[*rows, own]].sum() / sizes[[*rows, own]].sum()
                    least = max(rate, 2 * mean) / 2
                elif rates[own] < least or length >= _MOST_BLOCKS * self.pieces.block:
                    break
                rows.append(own)
                is_free[own], length = False, length + self.pieces.lengths[piece[own]]
            ends = set(self._joints[0][piece[rows]].ravel())
            is_scrap = length < self.pieces.block / 2 and ends & nodes  # between two others
            nodes |= ends
            total, count = expected[rows].sum(), counted[rows].sum()
            if count and not is_scrap and (rate := total / sizes[rows].sum()) > _A_HAIR * mean:
                found.append(Stretch(piece[rows], length, count, total, rate))
        return sorted(found, key=lambda own: -own.rate)

    def _outward(self, first: int, piece: Integers, row: Integers, is_free: Mask) -> Iterator[int]:
        """Free rows, each the worst that touches those before it."""
        (ends, at_node), waiting, seen = self._joints, [first], {first}
        while waiting:
            yield (own := heapq.heappop(waiting))
            for node in ends[piece[own]]:
                touching = row[at_node.indices[at_node.indptr[node] : at_node.indptr[node + 1]]]
                for other in set(touching[is_free[touching]].tolist()) - seen:
                    seen.add(other)
                    heapq.heappush(waiting, other)

    @cached_property
    def _joints(self) -> tuple[Integers, sparse.csr_matrix]:
        """The two nodes of each piece, and the pieces at each node."""
        pieces, network, n = self.pieces, self.pieces.lines.network, len(self.pieces)
        link = network.link[network.at(pieces.bounds[:-1] + pieces.lengths / 2).segment]
        is_cut = np.diff(link, prepend=-1, append=-1) != 0
        own = np.arange(n)[:, None] + [0, 1]
        ends = np.where(is_cut[own], n + 1 + network.junctions[link], own)
        return ends, sparse.csr_matrix((np.ones(2 * n, bool), (ends.ravel(), own[:, 0].repeat(2))))
