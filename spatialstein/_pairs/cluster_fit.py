"""The Thomas cluster process that fits a pattern."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from .._data.layers import PointsLike
from .._data.window import WindowLike
from .._processes.models import MAX_CLUSTER_SIZE
from .._report import plotting
from .._report.text import Report
from .._utils.arrays import Floats, Progress, no_progress, sub_progress
from .._utils.formatting import format_number, length_unit
from .._utils.notes import Advice, Function, Note, Notes, Option
from .counting import pair_budget
from .envelope import QUARTER, KEstimator, distances_holding
from .pattern import PatternResult, describe_count, finish_chart, read_pattern
from .verdict import Verdict, weigh_evidence

_N_DISTANCES = 300
_SHORTEST = 1e-3  # of the points' mean spacing
_POWER = 0.25  # evens out the variance of K
_REACH = 6  # scales, within which a cluster has all its pairs
_LEAST_SIZE = 1e-3
_FEW_CLUSTERS = 10


@dataclass(frozen=True, kw_only=True)
class ClusterFit(PatternResult):
    """The Thomas process most like a pattern. Lengths are in metres, or in units with no CRS."""

    intensity: float
    cluster_size: float
    """The mean number of points in a cluster."""
    scale: float
    """The standard deviation of a point's offset from its cluster's centre, along each axis."""
    n_clusters: float
    """The mean number of centres in the window."""
    clustered: bool
    verdict: str
    """That of `ripley_k`, as is `p_value`: "clustered", "regular" or "neither"."""
    p_value: float
    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...]
    _curves: Floats = field(repr=False, compare=False)
    """Distances, and the K of the points and of the model."""
    _evidence: Verdict = field(repr=False, compare=False)

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw L(r) – r of the points and, if they are clustered, of the model."""
        ax = ax or self._new_chart("L(r) – r is 0 for independent points, and above for clusters.")
        size, unit = length_unit(self._curves[0, -1], self._in_metres)
        distances, (seen, fitted) = self._curves[0] / size, np.sqrt(self._curves[1:] / np.pi) / size
        ax.axhline(0, color=plotting.MUTED, linewidth=1)
        if self.clustered:
            ax.plot(
                distances,
                fitted - distances,
                color=plotting.ALERT,
                ls="--",
                label="fitted clusters",
            )
        ax.plot(distances, seen - distances, color=plotting.ACCENT, label="these points")
        ax.set_xlim(0, distances[-1])
        below = self._evidence.describe_with(self._describe_points())
        return finish_chart(ax, self._headline(), below, unit, f"L(r) – r, {unit}")

    def _method(self) -> str:
        return (
            f"A cluster process (Thomas 1949) was fitted to {self._describe_points()}, by minimum "
            "contrast on the fourth root of Ripley's K (Diggle and Gratton 1984). It assumes one "
            "intensity in the whole window. The verdict is from a test against independent points."
        )

    def _headline(self) -> str:
        if not self.clustered:
            return self._evidence.headline + ": no clusters to fit"
        size = format_number(self.cluster_size)
        return f"Clusters of {size} points, with a scale of {self._length(self.scale)}"

    def _report(self) -> Report:
        facts = [("Verdict", self._evidence.describe()), self._counted()]
        if self.clustered:
            meaning = (
                f"About {format_number(self.n_clusters, 2)} clusters, each with 95% of its points "
                f"within {self._length(2.448 * self.scale)} of its centre. This assumes one "
                "intensity in the whole window."
            )
            size, scale = (float(f"{value:.3g}") for value in (self.cluster_size, self.scale))
            call = (
                f"{Function('simulate_cluster')}, with {Option('expected', self.n_points)}, "
                f"{Option('cluster_size', size)} and {Option('scale', scale)}"
            )
            facts += [("Meaning", meaning), ("To simulate", call)]
        return Report(self._headline(), facts, self.notes)


def fit_cluster(
    points: PointsLike,
    window: WindowLike,
    *,
    area_unit: str = "km2",
    level: float = 0.95,
    planar: bool = False,
    progress: Progress | None = None,
) -> ClusterFit:
    """Fit a Thomas cluster process by minimum contrast.

    Its K is πr² + μ(1 – exp(–r²/4σ²))/λ, for clusters of μ points with the scale σ. These minimise
    ∫(K̂^¼ – K^¼)² dr up to 6σ, with K̂ as in `ripley_k`. It warns if the points are not clustered.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    level : float, default 0.95
        The points count as clustered if the p-value is at most 1 minus this.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    ClusterFit
        The `intensity`, `cluster_size` and `scale`, for `simulate_cluster`, and a verdict.

    See Also
    --------
    ripley_k, simulate_cluster, fit_dpp

    References
    ----------
    - Diggle, P. J. and Gratton, R. J. (1984). Monte Carlo methods of inference for implicit
      statistical models.
    - Thomas, M. (1949). A generalization of Poisson's binomial limit for use in ecology.

    Examples
    --------
    >>> from shapely import box
    >>> from spatialstein import simulate_cluster
    >>> square = box(500, 500, 600, 600)
    >>> points = simulate_cluster(square, expected=1000, cluster_size=5, scale=1, rng=1)
    >>> fit = fit_cluster(points, square)
    >>> round(fit.cluster_size), round(fit.scale)
    (5, 1)
    """
    pattern, notes = read_pattern(points, window, area_unit, level, planar)
    xy, region, watch = pattern.in_plane(), pattern.region, progress or no_progress
    intensity = len(xy) / region.area
    (longest,) = distances_holding(region, np.array([QUARTER]))
    distances = np.geomspace(_SHORTEST * min(intensity**-0.5, longest), longest, _N_DISTANCES)
    k, _ = KEstimator(region, distances)(xy, pair_budget(len(xy)), sub_progress(watch, 0, 0.5))
    size, scale = _minimise_contrast(distances, k, intensity, min(len(xy), MAX_CLUSTER_SIZE))
    evidence = weigh_evidence(pattern, xy, level, sub_progress(watch, 0.5, 1))
    doubts = _doubts(evidence, len(xy) / size, scale, distances)
    curves = np.array([distances, k, thomas_k(distances, intensity, size, scale)])
    shown = distances <= (3 * _REACH * scale if not doubts else np.inf)
    watch(1.0)
    return ClusterFit(
        cluster_size=size,
        scale=scale,
        n_clusters=len(xy) / size,
        clustered=evidence.verdict == "clustered",
        verdict=evidence.verdict,
        p_value=evidence.p_value,
        **describe_count(pattern),
        notes=(*doubts, *notes),
        _curves=curves[:, shown],
        _evidence=evidence,
    )


def thomas_k(
    distances: Floats, intensity: float, size: Floats | float, scale: Floats | float
) -> Floats:
    return np.pi * distances**2 - size / intensity * np.expm1(-((distances / (2 * scale)) ** 2))


def _minimise_contrast(
    distances: Floats, k: Floats, intensity: float, most: int
) -> tuple[float, float]:
    """The size and the scale.

    A search of all scales, on distances that are even in their logarithm, finds the clusters. The
    fit then keeps to their own distances, since beyond those K adds only noise and trends.
    """
    bounds = np.log([(_LEAST_SIZE, distances[0]), (most, distances[-1])])

    def misfit(logs: Floats, weights: Floats) -> Floats:
        size, scale = np.exp(logs)[..., None]
        return weights * (thomas_k(distances, intensity, size, scale) ** _POWER - k**_POWER)

    trials = np.reshape(np.meshgrid(*np.linspace(bounds[0], bounds[1], 52)[1:-1].T), (2, -1))
    # Where the model and the points have hardly a pair, the power would blow up their difference.
    paired = (k > 0).astype(float)
    best = trials[:, np.argmin((misfit(trials, paired) ** 2).sum(axis=1))]
    for _ in range(3):
        weights = distances * (distances <= _REACH * np.exp(best[1]))
        weights = np.sqrt(weights / weights.sum()) * intensity**_POWER
        best = least_squares(misfit, best, bounds=bounds, args=(weights,)).x
    return float(np.exp(best[0])), float(np.exp(best[1]))


def _doubts(evidence: Verdict, n_clusters: float, scale: float, distances: Floats) -> Notes:
    doubts = Notes()
    if evidence.verdict != "clustered":
        found = (
            "regular"
            if evidence.verdict == "regular"
            else "not clustered, as far as so many can show"
        )
        doubts.warn(
            "not-clustered",
            f"The points are {found}, so the size and the scale mean nothing. ",
            evidence.advice(),
        )
    elif scale < 3 * distances[0]:
        doubts.warn(
            "clusters-on-a-spot",
            "The clusters are points on one spot, so their scale is too small to measure. If "
            "they are duplicates, remove them.",
        )
    elif n_clusters < _FEW_CLUSTERS or scale > distances[-1] / 3:
        doubts.warn(
            "few-clusters",
            "The clusters are so few, or so wide beside the window, that the fit is rough. The "
            "points may only be denser in some parts: ",
            Advice("{heatmap()} shows where."),
        )
    return doubts
