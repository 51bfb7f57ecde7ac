"""The pair correlation of a pattern, and the DPP that fits it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._data.layers import PointsLike
from .._data.pattern import PointPattern, as_pattern
from .._data.window import WindowLike
from .._geometry.covariance import set_covariance
from .._geometry.sampling import UniformSampler
from .._report.result import with_summary
from .._utils.arrays import Floats, Integers, Progress, no_progress
from .._utils.formatting import format_number, pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.validation import check_level, check_positive, check_whole
from ..dpp import max_range
from ..dpp._fit import FIT_EDGES, count_law, fitted_repulsion, model_in_bins
from .fit import VERDICTS, DPPFit, PairSummary

MAX_BINS = 200
_TESTED = np.array([8, 16, 32, 48, 128])  # of FIT_EDGES: four for repulsion, the last for clusters
_SLACK = 0.02  # for the error of the expected pairs, which would show in a very large pattern
_RARE = 0.001
_PAIRS_AT_A_TIME = 5_000_000
_PROBES, _LEAST_TARGETS = 1000, 20_000


def pair_correlation(
    points: PointsLike,
    window: WindowLike,
    *,
    max_distance: float | None = None,
    n_bins: int = 20,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Estimate how common pairs of points are at each distance, beside independent points.

    ĝ is the pairs in a ring of distances over n(n − 1)/2 · ∫γ/|W|², where γ(h) = |W ∩ (W + h)| is
    integrated over the ring. That corrects for the edge of any window. ĝ is 1 for independent
    points, below 1 where they repel each other, and above 1 where they cluster.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    max_distance : float, optional
        In metres, or in coordinate units where there is no CRS. By default 3/√λ, or a quarter of
        the window's diagonal if that is less. The cost follows the number of pairs within it.
    n_bins : int, default 20
        So many rings of equal width.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The chance that independent points stay within each ring's bounds.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    DataFrame
        A row for each ring: its middle `distance`, `dist_min`, `dist_max`, `n_pairs`, `expected`,
        `g`, and `null_low` and `null_high`, between which the g of independent points lies with the
        chance `level`. `print` explains the table, and `plot()` draws it against Poisson and a DPP.

    See Also
    --------
    fit_dpp

    References
    ----------
    - Ohser, J. and Stoyan, D. (1981). On the second-order and orientation analysis of planar
      stationary point processes.

    Examples
    --------
    >>> from shapely import box
    >>> grid = np.mgrid[0.5:10, 0.5:10].reshape(2, -1).T
    >>> pair_correlation(grid, box(0, 0, 10, 10), max_distance=1.2, n_bins=2)["n_pairs"].tolist()
    [0, 180]
    """
    if check_whole("n_bins", n_bins, least=1) > MAX_BINS:
        raise InputError(
            f"{Option('n_bins', n_bins)} is above the limit of {MAX_BINS:,}. Ask for fewer."
        )
    if max_distance is not None:
        max_distance = check_positive("max_distance", max_distance)
    pattern, notes = _prepared(points, window, area_unit, level, planar)
    west, south, east, north = pattern.region.outline.bounds
    diagonal = np.hypot(east - west, north - south)
    if max_distance is None:
        max_distance = min(3 * np.sqrt(pattern.region.area / pattern.n_inside), diagonal / 4)
    elif not 1e-12 * diagonal < max_distance < 10 * diagonal:
        unit = "units" if pattern.region.crs is None else "m"
        raise InputError(
            f"{Option('max_distance', max_distance)} does not suit a window that is "
            f"{format_number(diagonal)} {unit} across. Give a distance in that unit, or leave it "
            "out."
        )
    fit = _analysed(pattern, np.linspace(0, max_distance, int(n_bins) + 1), level, notes, progress)
    if max_distance < diagonal / 100 and fit._pairs["expected"].sum() < 1:
        notes.warn(
            "no-pairs-expected",
            f"Independent points would have no pair within {fit._length(max_distance)}, so g says "
            "little. ",
            Advice("Give a longer {max_distance}, or check its unit."),
        )
    return with_summary(fit._pairs.copy(), PairSummary(replace(fit, notes=tuple(notes))))


def fit_dpp(
    points: PointsLike,
    window: WindowLike,
    *,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> DPPFit:
    """Fit the range of a determinantal point process (DPP) by minimum contrast.

    The range minimises ∫(ĝ − g)² dγ over distances up to the largest possible range M, with ĝ as in
    `pair_correlation`. It warns if the points are not repulsive, or are more regular than any such
    DPP.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The confidence level of the range's interval.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    DPPFit
        The range with its interval, for `simulate_dpp`, and a verdict.

    See Also
    --------
    pair_correlation, simulate_dpp

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> from shapely import box
    >>> from spatialstein import simulate_dpp
    >>> square = box(500, 500, 600, 600)
    >>> fit = fit_dpp(simulate_dpp(square, expected=2000, range=2.5, rng=1), square)
    >>> fit.repulsive, abs(fit.range - 2.5) < 0.3
    (True, True)
    """
    pattern, notes = _prepared(points, window, area_unit, level, planar)
    largest = max_range(pattern.n_inside / pattern.region.area)
    fit = _analysed(pattern, np.linspace(0, 1.5 * largest, 16), level, notes, progress)
    if fit.verdict == "repulsive":
        return fit
    doubts = Notes()
    doubts.warn(fit.verdict.replace(" ", "-"), Advice(VERDICTS[fit.verdict]))
    return replace(fit, notes=(*doubts, *fit.notes))


def _prepared(
    points: Any, window: Any, area_unit: str, level: float, planar: bool
) -> tuple[PointPattern, Notes]:
    check_level(level)
    notes = Notes()
    pattern = as_pattern(points, window, notes, area_unit=area_unit, planar=planar)
    if pattern.n_inside < 2:
        raise InputError(
            f"The window holds {pluralize(pattern.n_inside, 'point')} of {len(pattern.x):,}, and "
            "so no pair. Give at least 2 points inside it, and better some hundreds."
        )
    pattern.region.note_distortion(notes)
    return pattern, notes


def _analysed(
    pattern: PointPattern, edges: Floats, level: float, notes: Notes, progress: Progress | None
) -> DPPFit:
    """Count once, for the rings of the table and for the finer ones of the fit."""
    watch = no_progress if progress is None else progress
    largest = max_range(pattern.n_inside / pattern.region.area)
    null = NullPairs(pattern.region.sampler, pattern.n_inside)
    # With no edge at 0, points on one spot are a pair of the first ring.
    radii, place = np.unique(np.append(edges[1:], largest * FIT_EDGES[1:]), return_inverse=True)
    observed = pairs_within(pattern.in_plane(), radii, lambda share: watch(0.7 * share))[place]
    expected, n_bins = null.pairs_within(radii)[place], len(edges) - 1
    probed = np.append(edges[1:], largest * FIT_EDGES[_TESTED])
    probe = null.probe(probed, lambda share: watch(0.7 + 0.3 * share))
    rings = replace(probe, counts=_per_ring(probe.counts[:n_bins]))
    table = _table(edges, observed[:n_bins], expected[:n_bins], rings, level, notes)

    observed, expected = observed[n_bins:], expected[n_bins:]
    repulsion, low, high = fitted_repulsion(_per_ring(observed), _per_ring(expected), level)
    verdict, p_value = _judged(
        observed, expected, probe.excess_variance()[n_bins:], repulsion, level
    )
    repulsive = verdict in ("repulsive", "too regular")
    watch(1.0)
    return DPPFit(
        range=repulsion * largest,
        repulsion=repulsion,
        ci_low=low * largest if repulsive else 0.0,
        ci_high=high * largest,
        level=level,
        max_range=largest,
        repulsive=repulsive,
        verdict=verdict,
        p_value=p_value,
        intensity=pattern.n_inside / pattern.area,
        n_points=pattern.n_inside,
        n_outside=pattern.n_outside,
        area=pattern.area,
        area_unit=pattern.unit.name,
        notes=tuple(notes),
        _pairs=table,
    )


def _per_ring(within: Any) -> Any:
    return np.diff(within, axis=0, prepend=0)


def _table(
    edges: Floats, observed: Integers, expected: Floats, rings: "Probe", level: float, notes: Notes
) -> pd.DataFrame:
    observed, expected = _per_ring(observed), _per_ring(expected)
    rough, error = rings.pairs(expected)
    # A grid that reaches from one small island to another is too coarse to place either.
    if (blurred := np.abs(expected - rough) > 5 * error + _SLACK * rough).any():
        expected = np.where(blurred, rough, expected)
        notes.add(
            "rough-expectation",
            f"In {pluralize(blurred.sum(), 'ring')} far wider than the window's parts, the "
            "expected pairs come from random points, and are right only to several percent.",
        )
    low, high = count_law(expected, rings.excess_variance()).interval(level)
    divisor = np.where(expected > 0, expected, np.nan)
    if np.isnan(divisor).any():
        notes.add(
            "blank-distances",
            "g is blank at distances that hardly any two places of the window have.",
        )
    return pd.DataFrame(
        {
            "distance": (edges[:-1] + edges[1:]) / 2,
            "dist_min": edges[:-1],
            "dist_max": edges[1:],
            "n_pairs": observed,
            "expected": expected,
            "g": observed / divisor,
            "null_low": low / divisor,
            "null_high": high / divisor,
        }
    )


def _judged(
    observed: Integers, expected: Floats, excess: Floats, repulsion: float, level: float
) -> tuple[str, float]:
    """The verdict, and the chance that independent points have so few close pairs."""
    seen, due = observed[_TESTED - 1], expected[_TESTED - 1]
    too_few = count_law((1 - _SLACK) * due, excess).cdf(seen)[:-1]
    p_value = min(1.0, len(too_few) * float(too_few.min()))
    if count_law((1 + _SLACK) * due, excess).sf(seen - 1)[-1] < _RARE:
        return "clustered", p_value
    if p_value > 1 - level or not repulsion:
        return "not repulsive", p_value
    fewest = np.cumsum(_per_ring(expected) * model_in_bins(1.0))[_TESTED - 1]
    too_regular = count_law((1 - _SLACK) * fewest, excess).cdf(seen).min() < _RARE
    return "too regular" if too_regular else "repulsive", p_value


def pairs_within(xy: Floats, distances: Floats, progress: Progress) -> Integers:
    """How many pairs are at most so far apart, for each of some rising distances."""
    tree = KDTree(xy, balanced_tree=False)
    counts, done, size = np.zeros(len(distances), np.int64), 0, 100
    while done < len(xy):
        # In the tree's order, a batch is compact.
        batch = KDTree(xy[tree.indices[done : done + size]])
        found = batch.count_neighbors(tree, distances, cumulative=False)
        counts += found
        done += batch.n
        size = int(
            np.clip(size * _PAIRS_AT_A_TIME / max(found.sum(), 1), 10, min(2 * size, 20_000))
        )
        progress(done / len(xy))
    return (np.cumsum(counts) - len(xy)) // 2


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
