"""What the user gave as a prior, as an expected count in the window, and the test of it."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import scipy

from .._crs.systems import reproject
from .._data.pattern import PointPattern
from .._data.quadrats import run_quadrat_test
from .._stats.dispersion import paired_dispersion
from .._utils.arrays import Floats
from .._utils.notes import Advice, CRSError, Function, InputError, Notes, Option
from .._utils.units import PLAIN_UNIT, get_area_unit
from ..stein import LEAST_EXPECTED, MOST_EXPECTED, RHO_90
from .count import estimate_intensity
from .result import IntensityResult
from .stein_result import SteinResult

_COMPARED_POINTS = 2000
_PAIRED_BLOCKS = 25
_SAME_SPOT = 1e-3  # of the points' mean spacing, which three in a million are within by chance


@dataclass(frozen=True)
class Prior:
    """What is known of the count beforehand."""

    mean: float
    """The count that it expects in the window."""
    stderr: float
    rho: float
    independent: bool = True
    drift: float = 0.0

    @property
    def error(self) -> float:
        """Of `mean` as a guess at today's count: its own, and the drift since."""
        return math.hypot(self.stderr, self.drift * self.mean)

    def with_drift(self, drift: float) -> "Prior":
        """The same prior, with a ρ that allows for the drift too."""
        return replace(self, drift=drift, rho=math.hypot(self.rho, RHO_90 * drift * self.mean**0.5))


def check_prior(prior: Any) -> None:
    """Refuse all but an intensity above 0, or an unweighted result."""
    if prior is None:
        raise InputError(
            "The Stein estimator needs a prior: its gain comes from knowing the intensity roughly "
            "beforehand, and tuned on these points themselves it gains nothing. Give as the prior "
            "an intensity, or a result, from other data (last year, a pilot survey). If you have "
            f"many zones, {Function('zonal_intensity')} needs none; if not, use "
            f"{Function('estimate_intensity')}."
        )
    if isinstance(prior, IntensityResult):
        if prior.weight_sum is not None:
            raise InputError(
                "The prior counts individuals, by a weight, but the Stein estimator counts points. "
                "Estimate the prior without the weight."
            )
    elif not isinstance(prior, Real) or isinstance(prior, bool) or not 0 < float(prior) < math.inf:
        simple = isinstance(prior, Real | str)
        given = Option("prior", prior) if simple else f"This {type(prior).__name__}"
        raise InputError(
            f"{given} cannot be the prior. Give one intensity above 0, per unit of area, or one "
            f"result of {Function('estimate_intensity')} on other data, even if that found no "
            "points."
        )


def check_drift(drift: Any) -> float:
    if not isinstance(drift, Real) or isinstance(drift, bool) or not 0 <= float(drift) < 1:
        raise InputError(
            f"{Option('drift', drift)} is not a share from 0 to under 1. Give 0.05 if the true "
            "intensity typically changes by 5% between the surveys."
        )
    return float(drift)


def read_prior(prior: Any, rho: float | None, pattern: PointPattern, notes: Notes) -> Prior:
    """From a number or an earlier result, with notes on whatever makes it doubtful."""
    if not isinstance(prior, IntensityResult):
        mean = _expected_count(float(prior), pattern)
        if math.isclose(mean, pattern.n_inside, rel_tol=1e-9):
            notes.add(
                "prior-from-same-data",
                "The prior equals this count's own estimate. If it was taken from these points, "
                "nothing is gained: the gains stated are for a prior from other data.",
            )
        return stated_prior(mean, rho)

    intensity, stderr = _estimate_in(prior, pattern, notes)
    mean = _expected_count(intensity, pattern)
    independent = _is_independent(prior, pattern, notes)
    if not 0 < stderr < math.inf:
        notes.warn(
            "prior-without-error",
            "The prior has no standard error, so it was treated as a plain number. Read its own "
            "notes before you rely on it.",
        )
        stated = stated_prior(mean, rho)
        return Prior(mean, stated.stderr, stated.rho, independent)
    if independent:
        _note_other_errors(prior, pattern, notes)
    stderr *= pattern.area
    return Prior(mean, stderr, RHO_90 * stderr / mean**0.5 if rho is None else rho, independent)


def stated_prior(mean: float, rho: float | None) -> Prior:
    """A bare number, for which m ± ρ√m is read as a 90% range."""
    rho = RHO_90 if rho is None else rho
    return Prior(mean, rho * mean**0.5 / RHO_90, rho)


def _expected_count(intensity: float, pattern: PointPattern) -> float:
    mean = intensity * pattern.area
    if not LEAST_EXPECTED < mean < MOST_EXPECTED:
        raise InputError(
            f"A prior of {intensity:g} in {pattern.area:g} {pattern.unit.symbol} expects {mean:g} "
            "points, which cannot be used. Check its value, and that it is per "
            f"{Option('area_unit')}."
        )
    return mean


def _estimate_in(
    prior: IntensityResult, pattern: PointPattern, notes: Notes
) -> tuple[float, float]:
    """The prior's intensity and standard error, in the pattern's unit."""
    unit = get_area_unit(prior.area_unit)
    if (unit == PLAIN_UNIT) != (pattern.unit == PLAIN_UNIT):
        raise InputError(
            f"The prior's area is in {unit.symbol} and this window's in {pattern.unit.symbol}, "
            "which cannot be converted. Give both a CRS, or give the prior as a number."
        )
    if bool(prior._pattern.region.projection.method) != bool(pattern.region.projection.method):
        notes.warn(
            "prior-planar",
            "One area is planar and the other on the ground. ",
            Advice("Use the same {planar} for both."),
        )
    intensity, stderr = prior.intensity, prior.stderr
    if isinstance(prior, SteinResult):
        intensity = prior.count_intensity
        notes.add(
            "prior-is-stein",
            "The prior is itself a Stein estimate, which errs low: its count was used.",
        )
    if prior.variance == "clustered" and _is_uneven_alike(prior._pattern, pattern):
        stderr = prior.n_points**0.5 / prior.area
    if prior.n_points == 0:
        intensity, stderr = 0.5 / prior.area, 0.5**0.5 / prior.area  # Jeffreys's posterior
        notes.add(
            "prior-empty",
            "The prior found no points, so it was taken as half a point in its own area.",
        )
    return intensity * pattern.unit.size / unit.size, stderr * pattern.unit.size / unit.size


def _is_independent(prior: IntensityResult, pattern: PointPattern, notes: Notes) -> bool:
    """Whether most of the prior's points are other than the pattern's."""
    shared = _shared_points(prior._pattern, pattern)
    same = f"{shared:.0%} of its points are at the same spots as these."
    if shared >= 0.5:
        notes.warn(
            "prior-from-same-data",
            f"The prior is not from other data: {same} Nothing is gained from the same data, so "
            "this is the plain count. Take the prior from another year or survey, or from the "
            "region with this window cut out.",
        )
    elif shared >= 0.01:
        notes.warn(
            "prior-shares-points",
            f"Some of the prior is perhaps not from other data: {same} If they are the same "
            "records, the gain is less than stated: leave them out of the prior.",
        )
    return shared < 0.5


def _shared_points(earlier: PointPattern, pattern: PointPattern) -> float:
    """The share of the earlier points that lie where one of the pattern's does."""
    if not earlier.n_inside or not pattern.n_inside:
        return 0.0
    xy = _in_plane_of(pattern, earlier)[:: math.ceil(earlier.n_inside / _COMPARED_POINTS)]
    if not len(xy):
        return 0.0
    tree = scipy.spatial.KDTree(xy)
    reach = _SAME_SPOT * (pattern.region.area / pattern.n_inside) ** 0.5
    own = pattern.in_plane()
    near = np.unique(own[np.isfinite(tree.query(own, distance_upper_bound=reach)[0])], axis=0)
    # Asked back, so that each of several earlier points at one spot is found.
    distance, _ = scipy.spatial.KDTree(near).query(tree.data, distance_upper_bound=reach)
    return np.count_nonzero(np.isfinite(distance)) / len(xy)


def _is_uneven_alike(earlier: PointPattern, pattern: PointPattern) -> bool:
    """Whether two surveys of one window are dense in the same places: that adds no error."""
    if not _is_same_area(earlier, pattern):
        return False
    blocks = pattern.region.blocks(_PAIRED_BLOCKS)
    counts = (blocks.counts(xy) for xy in (_in_plane_of(pattern, earlier), pattern.in_plane()))
    found = paired_dispersion(*(each.astype(float) for each in counts))
    return found is not None and found.p_value > 0.05


def _is_same_area(earlier: PointPattern, pattern: PointPattern) -> bool:
    return math.isclose(earlier.region.area, pattern.region.area, rel_tol=1e-3)


def _in_plane_of(pattern: PointPattern, earlier: PointPattern) -> Floats:
    """Those of the earlier points that have a place in the pattern's plane."""
    x, y = earlier.x[earlier.inside], earlier.y[earlier.inside]
    try:
        x, y = reproject(x, y, earlier.region.crs, pattern.region.crs)
    except CRSError:  # as between two site grids, which share no place
        return np.empty((0, 2))
    xy = pattern.region.projection.forward(np.column_stack([x, y]))
    return xy[np.isfinite(xy).all(axis=1)]


def _note_other_errors(prior: IntensityResult, pattern: PointPattern, notes: Notes) -> None:
    """The errors of the prior that its standard error leaves out."""
    if _is_same_area(prior._pattern, pattern):
        return
    notes.add(
        "prior-elsewhere",
        "The prior is from another window, whose true intensity is taken to hold here too.",
    )
    if prior.variance == "poisson" and prior.dispersion is not None:
        dispersion = run_quadrat_test(prior._pattern)
        if dispersion is not None and dispersion.clustered:
            notes.warn(
                "prior-clustered",
                "The prior's own points are clustered or uneven, so it says less of this window "
                "than its standard error claims, and the gain is less than stated. ",
                Advice("Estimate the prior with {variance='auto'}."),
            )


def with_surveyed_prior(arguments: dict[str, Any]) -> dict[str, Any]:
    """For the front ends, which take an earlier survey's layers where Python takes its estimate."""
    arguments, survey = dict(arguments), Option("prior_points")
    points, window = (arguments.pop(name, None) for name in ("prior_points", "prior_window"))
    if points is None and window is not None:
        raise InputError(f"{Option('prior_window')} is the window of {survey}. Give those too.")
    if points is None:
        return arguments
    if "prior" in arguments:
        raise InputError(f"Give only one of {Option('prior')} and {survey}.")
    window = arguments["window"] if window is None else window
    return arguments | {"prior": estimate_intensity(points, window, planar=arguments["planar"])}
