"""One site in each of some equal-area blocks, with Voronoi cells as equal as they can be made.

Choosing the best of several designs would favour some places. Instead, each block's independent,
uniform candidates are dealt out to as many designs, all of which are improved together, and then
one design is taken at random. However they were dealt, each candidate has the same chance.

Spares are dealt out to all the designs too, so each of them is as likely to be at any place.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._data.region import Region
from .._geometry.bisection import BlockLayout
from .._utils.arrays import Floats, Integers, Progress, group_members

_N_CANDIDATES = 48
"""In each block. All measure the Voronoi cells, and the first few may become its site."""
_N_DESIGNS = 12
_NEIGHBOURS, _REACH = 14, 7  # blocks: whose sites, and whose area, a site's cell can affect
_ROUND, _POOL = 16, 3072  # so many spares are picked from so many uniform places
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Design:
    """The sites of one region, among the designs that were not taken."""

    region: Region
    blocks: BlockLayout
    sites: Floats
    """In the region's CRS."""
    family: Floats
    """[block, design, axis], in the plane."""
    taken: int

    @classmethod
    def draw(cls, region: Region, n: int, rng: np.random.Generator, progress: Progress) -> "Design":
        blocks, xy = region.blocks(n), np.empty((0, 2))
        while True:  # until every block has its candidates
            xy = np.concatenate([xy, region.uniform(2 * _N_CANDIDATES * n, rng)])
            in_plane = region.projection.forward(xy)
            members = group_members(blocks.labels(in_plane), n)
            if min(map(len, members)) >= _N_CANDIDATES:
                break
        candidates = np.array([own[:_N_CANDIDATES] for own in members])
        dealt = np.take_along_axis(candidates, _balance(in_plane[candidates], rng, progress), 1)
        taken = int(rng.integers(_N_DESIGNS))
        return cls(region, blocks, xy[dealt[:, taken]], in_plane[dealt], taken)

    def spares(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Without end. Each design gets a candidate, so that all lie far from their own sites."""
        family = self.family
        for xy, in_plane in self._candidates(rng):
            nearness = 1 / cdist(in_plane, family.reshape(-1, 2))
            crowding = nearness.reshape(_N_DESIGNS, -1, _N_DESIGNS).sum(axis=1)
            dealt = linear_sum_assignment(crowding.T)[1]
            family = np.concatenate([family, in_plane[None, dealt]])
            yield xy[dealt[self.taken]]

    def _candidates(self, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        """A uniform place for each design, at even steps through the blocks from a moving start."""
        start = rng.random()
        while True:
            xy = self.region.uniform(_POOL, rng)
            in_plane = self.region.projection.forward(xy)
            by_block = np.argsort(self.blocks.labels(in_plane), kind="stable")
            for _ in range(_ROUND):
                start = (start + _GOLDEN) % 1
                picked = by_block.reshape(_N_DESIGNS, -1)[:, int(start * _POOL / _N_DESIGNS)]
                yield xy[picked], in_plane[picked]


def _balance(candidates: Floats, rng: np.random.Generator, progress: Progress) -> Integers:
    """Each design's candidate in each block, of an array [block, candidate, axis]."""
    n_blocks, places = len(candidates), candidates @ [1, 1j]
    dealt = np.tile(np.arange(_N_DESIGNS), (n_blocks, 1))  # [block, design]
    if n_blocks > 1:
        probes, centres = KDTree(candidates.reshape(-1, 2)), candidates.mean(axis=1)
        neighbours = KDTree(centres).query(centres, min(_NEIGHBOURS + 1, n_blocks))[1]
        owners = (KDTree(candidates[:, d]).query(probes.data)[1] for d in range(_N_DESIGNS))
        areas = np.column_stack([np.bincount(owner, minlength=n_blocks) for owner in owners])
        for done, block in enumerate(rng.permutation(n_blocks), 1):
            others = neighbours[block][neighbours[block] != block]
            near = probes.query(centres[block], min(_REACH * _N_CANDIDATES, probes.n))[1]
            dealt[block], areas[block], areas[others] = _deal(
                places[block, :_N_DESIGNS],
                places[others[:, None], dealt[others]],
                areas[others],
                places.ravel()[near],
            )
            progress(done / n_blocks)
    return dealt


def _deal(
    own: Floats, others: Floats, areas: Integers, probes: Floats
) -> tuple[Integers, Floats, Floats]:
    """A block's candidate for each design, so that the sum of all cells' squared areas is least.

    Places are complex. `others` and `areas` are the sites nearby and their cells' numbers of
    probes, as [block, design], while each design has the candidate of its own number. Returns the
    new areas too: the block's own, and the others'.
    """
    distances = np.abs(others.T[:, None] - probes[:, None])  # [design, probe, block]
    nearest = distances.argmin(axis=2)[..., None]
    rival = np.take_along_axis(distances, nearest, 2).transpose(0, 2, 1)
    won = np.abs(own[:, None] - probes) < rival  # [design, candidate, probe]
    taken = won @ (nearest == np.arange(len(others))).astype(np.float32)
    designs = np.arange(len(own))
    left, held = (areas.T + taken[designs, designs])[:, None] - taken, taken.sum(axis=2)
    chosen = linear_sum_assignment((left**2).sum(axis=2) + held**2)[1]
    return chosen, held[designs, chosen], left[designs, chosen].T
