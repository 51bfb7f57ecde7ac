"""Ripley's K along the lines of a network."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .._data.checks import WindowCounts
from .._data.line_layers import as_lines
from .._data.lines import LineRegion
from .._data.pattern import PointPattern
from .._data.points import Points, coordinates_in
from .._data.snapping import check_snapped
from .._geometry.network import Places
from .._tables.layer import Layer
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Progress, Seed, sub_progress
from .._utils.formatting import format_length
from .._utils.mergeable import random_keys
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.validation import as_generator
from .envelope import EnvelopeTest, default_shares
from .paths import Paths
from .pattern import check_enough, describe_count
from .ripley_result import RipleySummary
from .verdict import SEED

_WORK_OF_A_RUN, _WORK_OF_THE_POINTS = 200_000, 20_000_000  # cells reached, and pairs
_FEWEST_CENTRES, _MOST_WORK = 100, 3e9
_MOST_LINKS_REACHED = 2000
_POINTS_AT_A_TIME = 2_000_000


@dataclass(frozen=True, kw_only=True)
class PathSummary(RipleySummary):
    """What holds for a table of Ripley's K along lines. For independent points K is r, as L is."""

    @property
    def length(self) -> float:
        """That of the lines, which `area` holds too."""
        return self.area

    def _as_length(self, k: Floats) -> Floats:
        return k

    @property
    def _function(self) -> str:
        return "K"

    def _describe_function(self) -> str:
        return "K was estimated with the geometric correction of Ang, Baddeley and Nair (2012)."

    def _against(self) -> str:
        return f"{super()._against()}; distances are along the lines"


def load_on_lines(
    points: Points, layer: Layer, notes: Notes, area_unit: str, **settings: Any
) -> PointPattern:
    """The points that are near a line are `inside`."""
    lines = as_lines(layer, WINDOW, notes, beside=points, **settings)
    unit = lines.unit(area_unit, WINDOW, notes)
    x, y = coordinates_in(points, lines.crs, notes)
    inside = lines.locator.covers(x, y)
    totals = WindowCounts.draw(points.x, points.y, random_keys(0, len(points)), inside)
    check_snapped(totals, points.crs, lines, notes)
    if notes.has("duplicate-points"):
        notes.add("duplicates-cluster", "Points on one spot count as clustering at every distance.")
    pattern = PointPattern(lines, unit, x, y, inside)
    check_enough(pattern, has_other=False)
    return pattern


@dataclass(frozen=True)
class PathJob:
    """The checked arguments, which hold for every group."""

    distances: Floats | None
    runs: int
    level: float
    rng: Seed

    def run(
        self, points: Any, pattern: PointPattern, notes: Notes, progress: Progress
    ) -> RipleySummary:
        check_enough(pattern, has_other=False)
        lines = cast(LineRegion, pattern.region)
        rng = as_generator(SEED if self.rng is None else self.rng)
        places = lines.snap(pattern.x[pattern.inside], pattern.y[pattern.inside])[0]
        places = places.take(np.argsort(places.position, kind="stable"))
        distances = (
            _default_distances(lines, len(places)) if self.distances is None else self.distances
        )
        estimate = _Estimator.of(lines, len(places), distances, self.runs, notes)
        own = replace(estimate, n_centres=estimate.affordable(_WORK_OF_THE_POINTS))
        (k,) = own(places, rng, sub_progress(progress, 0, 0.2))
        simulated = estimate.simulate(self.runs, rng, sub_progress(progress, 0.2, 1))
        sampled = np.full(len(distances), estimate.n_centres < len(places))
        if sampled.any():
            notes.add(
                "sampled-pairs",
                "The pairs are so many that a sample stands for them. The bounds are wider to "
                "allow for that.",
            )
        test = EnvelopeTest.of(distances, k, simulated, sampled, self.level)
        advice = "Points that are only denser on some lines look so too: see {network_intensity()}."
        return PathSummary.of(
            test,
            "random",
            _label="independent points",
            _advice=Advice(advice) if test.verdict == "clustered" else "",
            runs=self.runs,
            level=self.level,
            notes=tuple(notes),
            **describe_count(pattern),
        )


@dataclass(frozen=True)
class _Estimator:
    """K for patterns of `n_points`, from the pairs of a random `n_centres` of them."""

    paths: Paths
    distances: Floats
    n_points: int
    work: float
    """Of one centre."""
    n_centres: int = 0

    @classmethod
    def of(
        cls, lines: LineRegion, n_points: int, distances: Floats, runs: int, notes: Notes
    ) -> "_Estimator":
        network, longest = lines.network, float(distances[-1])
        in_words = format_length(longest, lines.crs is not None)
        if not 1e-9 * network.length < longest < 10 * network.length:
            raise InputError(
                f"{Option('distances')} up to {in_words} do not suit lines that are "
                f"{format_length(network.length, lines.crs is not None)} long. Check their unit."
            )
        paths = Paths(network, longest)
        share = float(paths.shares_within(distances[-1:])[0])
        self = cls(paths, distances, n_points, 1 + share * (len(paths.mesh) + n_points))
        self = replace(self, n_centres=self.affordable(_WORK_OF_A_RUN))
        if self.n_centres * self.work * runs > _MOST_WORK:
            raise InputError(
                f"To follow all paths of up to {in_words} in {runs:,} patterns is past the limit. "
                f"Give shorter {Option('distances')}, or fewer {Option('runs')}."
            )
        if share * n_points**2 < 2:
            notes.warn(
                "no-pairs-expected",
                f"Independent points would have no pair within {in_words}, so the test can hardly "
                "find regularity. ",
                Advice("Check the unit of {distances}."),
            )
        return self

    def affordable(self, work: float) -> int:
        return min(max(int(work / self.work), _FEWEST_CENTRES), self.n_points)

    def __call__(self, places: Places, rng: np.random.Generator, progress: Progress) -> Floats:
        """A row for each of the patterns, which are laid end to end."""
        n, n_centres = self.n_points, self.n_centres
        pattern = centres = np.arange(len(places))
        if n_centres < n:
            starts = range(0, len(places), n)
            centres = np.concatenate([s + rng.choice(n, n_centres, replace=False) for s in starts])
        sums = self.paths.sums(places, pattern // n, centres, self.distances, progress)
        return self.paths.mesh.network.length * sums / (n_centres * (n - 1))

    def simulate(self, runs: int, rng: np.random.Generator, progress: Progress) -> Floats:
        network, curves = self.paths.mesh.network, []
        batch = max(_POINTS_AT_A_TIME // self.n_points, 1)
        for first in range(0, runs, batch):
            last = min(first + batch, runs)
            shares = np.sort(rng.random((last - first, self.n_points)), axis=1)
            watch = sub_progress(progress, first / runs, last / runs)
            curves.append(self(network.at(shares.ravel() * network.length), rng, watch))
        return np.concatenate(curves)


def _default_distances(lines: LineRegion, n_points: int) -> Floats:
    """As in a polygon: by the share of all pairs that independent points have within them."""
    network = lines.network
    tried = (
        np.geomspace(1e-9, 1, 2000) * np.bincount(network.parts, np.diff(network.link_bounds)).max()
    )
    reached = Paths(network, np.inf).shares_within(tried)
    wanted = default_shares(n_points)
    most = min(reached[-1] / 2, _MOST_LINKS_REACHED / len(network.junctions))
    near, far = np.interp(wanted[[0, -1]] * min(most / wanted[-1], 1), reached, tried)
    return np.unique(
        [float(f"{distance:.3g}") for distance in np.geomspace(near, far, len(wanted))]
    )
