"""Clustered, regular or neither? One test answers for all functions, so that they agree."""

from dataclasses import dataclass

import numpy as np

from .._data.pattern import PointPattern
from .._data.quadrats import describe_dispersion, run_quadrat_test
from .._utils.arrays import Floats, Progress, no_progress
from .._utils.formatting import sentence
from .._utils.notes import Advice, Note
from ..dpp import max_range
from .counting import PairCounter, pair_budget
from .dpp_contrast import count_law
from .envelope import RUNS, EnvelopeTest, is_significant, run_envelope_test
from .independent import SLACK, NullPairs

TESTED = np.array([1 / 16, 1 / 8, 1 / 4, 3 / 8, 1])
"""Shares of a DPP's largest range. All but the last are tested for repulsion."""
SEED = 0
_MOST_SIMULATED = 10_000  # points
_HEADLINES = {
    "clustered": "Clustered",
    "regular": "Regular",
    "neither": "Neither clustered nor regular",
}
_ADVICE = {
    "clustered": (
        "For true clusters use {fit_cluster()}. Points that are only denser in some parts look "
        "the same: {ripley_k()} against their heat map tells the two apart."
    ),
    "regular": "{fit_dpp()} finds the range within which the points avoid each other.",
    "neither": "Use {simulate_poisson()} for patterns like them.",
}


@dataclass(frozen=True)
class Verdict:
    """Against independent points."""

    verdict: str
    p_value: float
    where: str
    """At which distances, in words; empty if that is not known."""
    uneven: str = ""
    """What the quadrat test found, if it alone finds the points clustered."""
    has_trend: bool = False
    """Whether the independent points follow a trend."""

    @classmethod
    def from_test(cls, test: EnvelopeTest, pattern: PointPattern) -> "Verdict":
        where = test.describe(pattern.region.crs is not None)
        return cls(test.verdict, test.p_value, where, _unevenness(test.verdict, pattern))

    @property
    def headline(self) -> str:
        return _HEADLINES[self.verdict] + " beyond the trend" * self.has_trend

    def describe(self) -> str:
        chance = "below 0.001" if self.p_value < 0.001 else f"of {self.p_value:.2g}"
        null = "independent points" + " with the trend" * self.has_trend
        return f"a p-value {chance} against {null}" + f"; {self.where}" * bool(self.where)

    def describe_with(self, counted: str) -> str:
        """For the lines below a figure's headline."""
        evidence = self.describe()
        return f"{sentence(evidence)}\n{counted}"

    def advice(self) -> str:
        if not self.uneven:
            return Advice(_ADVICE[self.verdict])
        return Note(
            "uneven",
            f"Close pairs show no clusters, but the points are uneven over longer distances: "
            f"{self.uneven}. ",
            Advice("{heatmap()} shows where."),
        )


@dataclass(frozen=True)
class ClosePairs:
    """The pairs within the tested distances, and the law of those of independent points."""

    seen: Floats
    due: Floats
    excess: Floats

    @classmethod
    def count(cls, pattern: PointPattern, xy: Floats) -> "ClosePairs":
        distances = TESTED * max_range(len(xy) / pattern.region.area)
        null = NullPairs(pattern.region.sampler, len(xy))
        seen = PairCounter(distances).count(xy, pair_budget(len(xy))).within
        excess = null.probe(distances, no_progress).excess_variance()
        return cls(seen, null.pairs_within(distances), excess)

    def chances_of_so_few(self) -> Floats:
        return count_law((1 - SLACK) * self.due, self.excess).cdf(self.seen)

    def p_repulsion(self) -> float:
        return _bonferroni(self.chances_of_so_few()[:-1])

    def p_clustering(self) -> float:
        return _bonferroni(count_law((1 + SLACK) * self.due, self.excess).sf(self.seen - 1))


def weigh_evidence(
    pattern: PointPattern,
    xy: Floats,
    level: float,
    progress: Progress,
    close: ClosePairs | None = None,
) -> Verdict:
    """The test that `ripley_k` runs by default.

    Where that would be slow, or its runs are too few for the level, the close pairs decide.
    """
    if len(xy) <= _MOST_SIMULATED and is_significant(1 / (RUNS + 1), level):
        rng = np.random.default_rng(SEED)
        return Verdict.from_test(
            run_envelope_test(xy, pattern.region, level, rng, progress), pattern
        )
    close = close or ClosePairs.count(pattern, xy)
    too_many, too_few = close.p_clustering(), close.p_repulsion()
    p_value = min(1.0, 2 * min(too_many, too_few))
    verdict = "clustered" if too_many <= too_few else "regular"
    verdict = verdict if is_significant(p_value, level) else "neither"
    return Verdict(verdict, p_value, "", _unevenness(verdict, pattern))


def _unevenness(verdict: str, pattern: PointPattern) -> str:
    """The estimators of intensity warn of clusters by this test, which looks farther than K."""
    quadrats = run_quadrat_test(pattern) if verdict == "neither" else None
    return describe_dispersion(quadrats) if quadrats is not None and quadrats.clustered else ""


def _bonferroni(chances: Floats) -> float:
    return min(1.0, len(chances) * float(chances.min()))
