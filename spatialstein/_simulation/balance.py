"""One site in each of some equal-area blocks, with Voronoi cells as equal as they can be made.

Choosing the best of several designs would favour some places. Instead, each block's independent,
uniform candidates are dealt out to as many designs, all of which are improved together, and then
one design is taken at random. However they were dealt, each candidate has the same chance.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from .._utils.arrays import Floats, Integers, Progress

N_CANDIDATES = 48
"""In each block. All measure the Voronoi cells, and the first few may become its site."""
_N_DESIGNS = 12
_NEIGHBOURS, _REACH = 14, 7  # blocks: whose sites, and whose area, a site's cell can affect


def choose_balanced(candidates: Floats, rng: np.random.Generator, progress: Progress) -> Integers:
    """The site of each block, from an array [block, candidate, axis] in random order."""
    n_blocks, places = len(candidates), candidates @ [1, 1j]
    dealt = np.tile(np.arange(_N_DESIGNS), (n_blocks, 1))  # [block, design]
    if n_blocks > 1:
        probes, centres = KDTree(candidates.reshape(-1, 2)), candidates.mean(axis=1)
        neighbours = KDTree(centres).query(centres, min(_NEIGHBOURS + 1, n_blocks))[1]
        owners = (KDTree(candidates[:, d]).query(probes.data)[1] for d in range(_N_DESIGNS))
        areas = np.column_stack([np.bincount(owner, minlength=n_blocks) for owner in owners])
        for done, block in enumerate(rng.permutation(n_blocks), 1):
            others = neighbours[block][neighbours[block] != block]
            near = probes.query(centres[block], min(_REACH * N_CANDIDATES, probes.n))[1]
            dealt[block], areas[block], areas[others] = _deal(
                places[block, :_N_DESIGNS],
                places[others[:, None], dealt[others]],
                areas[others],
                places.ravel()[near],
            )
            progress(done / n_blocks)
    return dealt[:, rng.integers(_N_DESIGNS)]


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
