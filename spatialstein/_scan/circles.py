"""Kulldorff's circular scan on arrays: see docs/methods/hotspots.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._utils.arrays import Floats, Integers, Mask, Progress, no_progress
from .statistic import log_likelihood_ratio

_FEWEST_CASES = 2  # in a high cluster, as in SaTScan
_CENTRES_AT_A_TIME, _RUNS_AT_A_TIME = 64, 1024  # their running counts fit the processor's cache
_INDEX_BITS, _DISTANCE_BITS = 24, 36
_ROUNDING = 1e-9


@dataclass(frozen=True)
class NullModel:
    """Cases that fall on places by their sizes: Poisson's model, or Bernoulli's."""

    sizes: Floats
    """Each place's exposure or, in Bernoulli's model, its cases and controls together."""
    n_cases: int
    bernoulli: bool

    @cached_property
    def total(self) -> float:
        return float(self.sizes.sum())

    def expected(self, size: Floats) -> Floats:
        return size * self.n_cases / self.total

    def llr(self, cases: Floats, size: Floats) -> Floats:
        expected = self.expected(size)
        llr = log_likelihood_ratio(cases, expected, self.n_cases)
        if self.bernoulli:
            n_controls = round(self.total) - self.n_cases
            llr += log_likelihood_ratio(np.maximum(size - cases, 0), size - expected, n_controls)
        return llr

    def ordinary_counts(self, size: Floats, llr: float) -> Floats:
        """A low and a high count for each size, between which no count exceeds this ratio.

        The ratio is convex in count and size together, so that holds for interpolated values too.
        """
        fewest, most = np.zeros_like(size), np.full_like(size, self.n_cases)
        if self.bernoulli:
            fewest, most = np.maximum(size + most - self.total, 0), np.minimum(size, most)
        within, beyond = np.tile(self.expected(size), (2, 1)), np.array([fewest, most])
        for _ in range(self.n_cases.bit_length() + 4):
            middle = (within + beyond) / 2
            ordinary = self.llr(middle, size) <= llr
            within, beyond = np.where(ordinary, middle, within), np.where(ordinary, beyond, middle)
        return within

    def draw(self, runs: int, rng: np.random.Generator) -> Integers:
        """The cases at each place, with a column for each run."""
        cases = np.empty((len(self.sizes), runs), np.min_scalar_type(-self.n_cases - 1))
        method: Any = "count" if self.total < 20 * len(self.sizes) else "marginals"
        for own in np.array_split(cases, 1 + cases.size // 2_000_000, axis=1):
            if self.bernoulli:
                people = self.sizes.astype(np.int64)
                own[:] = rng.multivariate_hypergeometric(
                    people, self.n_cases, own.shape[1], method
                ).T
            else:
                own[:] = rng.multinomial(self.n_cases, self.sizes / self.total, own.shape[1]).T
        return cases


class Cluster(NamedTuple):
    places: Integers
    """From the centre outward."""
    llr: float


@dataclass(frozen=True)
class CircularScan:
    """Every place with its nearest ones. Of places equally far, the first comes first."""

    centres: Floats
    model: NullModel
    kind: str
    max_share: float
    max_places: int
    max_radius: float = np.inf

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.centres)

    def find_clusters(
        self, cases: Integers, above: float, *, trim: bool, progress: Progress = no_progress
    ) -> list[Cluster]:
        """The best circle, then the best that shares no place with it, and so on down to `above`.

        Unless `trim`, a centre whose best circle overlaps a better one gets no smaller circle.
        """
        taken = np.zeros(len(cases), bool)
        llr, clusters = np.zeros(len(cases)), []
        for done, block in self._blocks():
            llr[block] = self._observed_llr(block, cases, taken)[1].max(axis=1)
            progress(done)
        # A new cluster can only lower the others' ratios, so only the highest need renewing.
        current = np.ones(len(cases), bool)
        while llr[centre := llr.argmax()] > above + _ROUNDING:
            if not current[centre]:
                stale = np.flatnonzero(~current & (llr > above))
                block = stale[np.argsort(-llr[stale], kind="stable")[:_CENTRES_AT_A_TIME]]
                renewed = self._observed_llr(block, cases, taken)[1].max(axis=1)
                llr[block] = renewed if trim else np.where(renewed < llr[block], 0, renewed)
                current[block] = True
                progress(1.0)
                continue
            (nearest,), (own,) = self._observed_llr(np.array([centre]), cases, taken)
            clusters.append(Cluster(nearest[: own.argmax() + 1], float(own.max())))
            taken[clusters[-1].places], current[:] = True, False
            llr[taken] = 0
        return clusters

    def simulate_null(
        self, runs: int, n_highest: int, rng: np.random.Generator, progress: Progress = no_progress
    ) -> Floats:
        """The `n_highest` of the runs' largest ratios, from the highest down.

        A count that cannot reach those found so far needs no logarithm, and nearly none can.
        """
        largest = np.zeros(runs)
        for first in range(0, runs, _RUNS_AT_A_TIME):
            own = largest[first : first + _RUNS_AT_A_TIME]
            cases = self.model.draw(len(own), rng)
            for done, block in self._blocks():
                self._raise_largest(own, block, cases, np.sort(largest)[-n_highest])
                progress((first + done * len(own)) / runs)
        return np.sort(largest)[::-1][:n_highest]

    def _raise_largest(
        self, largest: Floats, block: Integers, cases: Integers, floor: float
    ) -> None:
        nearest, sizes, allowed = self._circles(block)
        if not allowed.any():
            return
        nodes = np.geomspace(sizes[allowed].min(), sizes[allowed].max(), 100)
        low, high = (np.interp(sizes, nodes, n) for n in self.model.ordinary_counts(nodes, floor))
        low = np.where(allowed & (self.kind != "high"), np.ceil(low), 0).astype(cases.dtype)
        high = np.where(allowed & (self.kind != "low"), high, self.model.n_cases)
        high = high.astype(cases.dtype)
        inside = np.zeros((len(block), cases.shape[1]), cases.dtype)
        for places, size, fewest, most in zip(nearest.T, sizes.T, low.T, high.T, strict=True):
            inside += cases[places]
            odd = np.zeros(len(block), bool) if self.kind == "low" else inside.max(axis=1) > most
            if self.kind != "high":
                odd |= inside.min(axis=1) < fewest
            if odd.any():
                counts = inside[odd]
                row, run = np.nonzero((counts > most[odd, None]) | (counts < fewest[odd, None]))
                np.maximum.at(largest, run, self._llr(counts[row, run], size[odd][row]))

    def _observed_llr(
        self, block: Integers, cases: Integers, taken: Mask
    ) -> tuple[Integers, Floats]:
        nearest, sizes, allowed = self._circles(block)
        allowed &= ~np.logical_or.accumulate(taken[nearest], axis=1)
        llr = np.zeros(sizes.shape)
        llr[allowed] = self._llr(cases[nearest].cumsum(axis=1)[allowed], sizes[allowed])
        return nearest, llr

    def _llr(self, cases: Integers, sizes: Floats) -> Floats:
        """0 for a count that is not of the kind that is sought."""
        expected = self.model.expected(sizes)
        high = (cases > expected) & (cases >= _FEWEST_CASES) & (self.kind != "low")
        sought = high | ((cases < expected) & (self.kind != "high"))
        llr = np.zeros(len(cases))
        llr[sought] = self.model.llr(cases[sought].astype(float), sizes[sought])
        return llr

    def _circles(self, block: Integers) -> tuple[Integers, Floats, Mask]:
        """For each centre: the places outward, their running size, and whether that is allowed."""
        n, k = len(self.centres), min(self.max_places, len(self.centres))
        if k > n / 16:
            distances, nearest = cdist(self.centres[block], self.centres), np.arange(n)
        else:
            distances, nearest = self.tree.query(self.centres[block], range(1, k + 1))
        # One sort of whole numbers, in which distances that differ only by rounding are tied.
        step = (np.linalg.norm(self.tree.maxes - self.tree.mins) or 1) / 2**_DISTANCE_BITS
        keys = np.sort(np.ceil(distances / step - 0.01).astype(np.int64) << _INDEX_BITS | nearest)
        nearest = keys[:, :k] & (2**_INDEX_BITS - 1)
        sizes = self.model.sizes[nearest].cumsum(axis=1)
        most = min(self.max_share + 1e-12, 1 - 1e-9) * self.model.total
        allowed = (sizes > 0) & (sizes <= most)
        allowed &= (keys[:, :k] >> _INDEX_BITS) - 1 <= self.max_radius / step
        width = 1 + np.flatnonzero(allowed.any(axis=0)).max(initial=0)
        return nearest[:, :width], sizes[:, :width], allowed[:, :width]

    def _blocks(self) -> Iterator[tuple[float, Integers]]:
        """The share done, and centres that lie together: a few at first, to find a floor."""
        order, first = self.tree.indices, 0
        while first < len(order):
            last = min(first + min(1 + 4 * first, _CENTRES_AT_A_TIME), len(order))
            yield last / len(order), order[first:last]
            first = last


def rank_p_values(llr: Floats, highest: Floats, runs: int) -> Floats:
    """The data count as one of the runs, and a tie counts against them."""
    return (1 + (highest >= llr[:, None] - _ROUNDING).sum(axis=1)) / (runs + 1)
