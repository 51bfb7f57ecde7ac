"""The pairs that independent points would have in a window: their mean and their variance."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .._geometry.covariance import set_covariance
from .._geometry.sampling import UniformSampler
from .._utils.arrays import Floats, Integers, Progress

SLACK = 0.02  # for the error of the expected pairs, which would show in a very large pattern
_PROBES, _LEAST_TARGETS = 1000, 20_000


@dataclass(frozen=True)
class NullPairs:
    """What `n` independent, uniform points in the sampler's polygon would give."""

    sampler: UniformSampler
    n: int

    def pairs_within(self, distances: Floats) -> Floats:
        covariance = set_covariance(self.sampler.polygons[0])
        return self.n * (self.n - 1) / 2 * covariance.within(distances) / covariance.area**2

    def probe(self, distances: Floats, progress: Progress) -> "Probe":
        rng, n_targets = np.random.default_rng(0), max(self.n, _LEAST_TARGETS)
        batches = np.array_split(np.zeros(n_targets, int), n_targets // 200_000 + 1)
        targets = []
        for i, batch in enumerate(batches):
            targets.append(self.sampler.uniform(batch, rng))
            progress(i / len(batches) / 2)
        tree = KDTree(np.concatenate(targets), balanced_tree=False)
        probes = self.sampler.uniform(np.zeros(_PROBES, int), rng)
        counts = []
        for i, distance in enumerate(distances):
            counts.append(tree.query_ball_point(probes, distance, return_length=True))
            progress(0.5 + i / len(distances) / 2)
        return Probe(np.array(counts), n_targets, self.n)


@dataclass(frozen=True)
class Probe:
    """Counts of uniform targets around uniform places: a row for each ring, a column each place."""

    counts: Integers
    n_targets: int
    n: int

    def excess_variance(self) -> Floats:
        """The share by which the variance of a ring's pairs exceeds their mean.

        Points near the edge have fewer neighbours, and how many lie there is a matter of chance.
        """
        mean = self.counts.mean(axis=1)
        uneven = np.maximum(self.counts.var(axis=1, ddof=1) - mean, 0)
        return 2 * (self.n - 2) / self.n_targets * uneven / np.maximum(mean, 1e-9)

    def pairs(self, supposed: Floats) -> tuple[Floats, Floats]:
        """A rough mean of the pairs in each ring, and its standard error if `supposed` is right."""
        factor = self.n * (self.n - 1) / 2 / self.n_targets
        variance = np.maximum(self.counts.var(axis=1), supposed / factor)
        error = np.sqrt(variance * (1 / _PROBES + 1 / self.n_targets))
        return factor * self.counts.mean(axis=1), factor * error
