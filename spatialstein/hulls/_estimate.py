"""The hull estimator, with its variance and interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from .._stats.poisson import weighted_interval
from .._utils.arrays import Floats
from .._utils.notes import InputError, first_line
from .._utils.validation import check_level, check_positive, check_whole
from ._hull import ORDER, Hull, as_rows

Function = Callable[[Floats], ArrayLike]
Intensity = float | Function | None

_ENOUGH_FOR_NORMAL = 5


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """An unbiased estimate, with an unbiased estimate of its variance and an interval."""

    estimate: float
    variance: float
    ci_low: float
    ci_high: float
    on_hull: float
    """The plain value on the hull, with no correction."""
    generator: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False, compare=False)

    @property
    def stderr(self) -> float:
        return self.variance**0.5

    def rescaled(self, factor: float, shift: float = 0.0) -> "Estimate":
        """The estimate of `shift` plus `factor` times the quantity."""
        low, high = sorted([shift + factor * self.ci_low, shift + factor * self.ci_high])
        return replace(
            self,
            estimate=shift + factor * self.estimate,
            variance=factor**2 * self.variance,
            ci_low=low,
            ci_high=high,
            on_hull=shift + factor * self.on_hull,
        )


def estimate(
    hull: Hull,
    points: ArrayLike,
    f: Function | None = None,
    *,
    intensity: Intensity = None,
    level: float = 0.95,
    order: int = ORDER,
) -> Estimate:
    """Estimate the integral of f over the unknown region that Poisson points came from.

    The estimate is ∫_hull f + Σ f/λ and its variance Σ (f/λ)², with sums over the generator (Last
    and Molchanov, Lemma 4.3 and Remark 5.3). The interval can be too narrow where the generator is
    only a point or two and f is much larger just beyond them.

    Parameters
    ----------
    hull : Hull
        The kind of hull, which says what is known of the region.
    points : array_like
        An (n, d) array.
    f : callable, optional
        From an (m, d) array to m values. Without it, the region's size is estimated.
    intensity : float or callable, optional
        λ, as a number or a function like f. If it is unknown and constant, leave it out: 1/λ is
        then the hull's size over one more than the number of points inside it.
    level : float, default 0.95
        The confidence level of the interval.
    order : int, default 8
        How finely f is integrated over the hull. Raise it for an f that varies quickly.

    Returns
    -------
    Estimate
        With its standard error and interval.

    See Also
    --------
    covariance, estimate_power

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.
    - Baldin, N. and Reiß, M. (2016). Unbiased estimation of the volume of a convex body.

    Examples
    --------
    >>> from spatialstein.hulls import Minimum
    >>> round(estimate(Minimum(), [2, 5], lambda x: x[:, 0] ** -2, intensity=1).estimate, 9)
    0.75
    """
    check_level(level)
    rows, generator = rows_and_generator(hull, points)
    if f is None:
        on_hull = _finite_measure(hull, generator, "Give an f that can be integrated.")
    else:
        nodes, weights = hull.quadrature(generator, check_whole("order", order, least=1))
        on_hull = float(weights @ evaluate(f, nodes))
    values, unseen = evaluate(f, generator), 1.0 if f is None else None
    if intensity is None:
        size = on_hull if f is None else _finite_measure(hull, generator, "Give the intensity.")
        found = with_unknown_intensity(
            on_hull, values, size, len(rows) - len(values), level, unseen
        )
    else:
        unseen = None if callable(intensity) else unseen and 1 / check_intensity(intensity)
        found = with_known_intensity(on_hull, values * spacing(intensity, generator), level, unseen)
    return replace(found, generator=generator)


def covariance(
    hull: Hull,
    points: ArrayLike,
    functions: Sequence[Function | None],
    *,
    intensity: Intensity = None,
) -> Floats:
    """Estimate the covariances of the estimates for several functions: Σ fg/λ² (Proposition 5.2).

    Parameters
    ----------
    hull : Hull
        The kind of hull, which says what is known of the region.
    points : array_like
        An (n, d) array.
    functions : sequence of callable
        Each from an (m, d) array to m values. None stands for the constant 1.
    intensity : float or callable, optional
        λ, as in `estimate`.

    Returns
    -------
    ndarray
        A square matrix, with a row for each function.

    See Also
    --------
    estimate

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from spatialstein.hulls import Convex
    >>> covariance(Convex(), [1, 2, 3], [None, lambda x: x[:, 0]], intensity=1).tolist()
    [[2.0, 4.0], [4.0, 10.0]]
    """
    rows, generator = rows_and_generator(hull, points)
    values = np.array([evaluate(f, generator) for f in functions], ndmin=2)
    if intensity is None:
        size = _finite_measure(hull, generator, "Give the intensity.")
        return _covariance(values, size, len(rows) - len(generator))
    terms = values * spacing(intensity, generator)
    return terms @ terms.T


def with_known_intensity(
    on_hull: float, terms: Floats, level: float, unseen: float | None = None
) -> Estimate:
    """`terms` are f/λ on the generator. `unseen` is that of a further point, if it is known."""
    total, variance = float(terms.sum()), float(terms @ terms)
    if (terms < 0).any() and (terms <= 0).all():
        return with_known_intensity(-on_hull, -terms, level).rescaled(-1)
    margin = float(ndtri((1 + level) / 2)) * variance**0.5
    low, high = total - margin, total + margin
    if not len(terms) and not unseen:
        low, high = -np.inf, np.inf
    elif len(terms) < _ENOUGH_FOR_NORMAL and (terms >= 0).all() and (total or unseen):
        low, high = weighted_interval(terms, unseen or terms.max(), level)
    return _beside(on_hull, total, variance, max(low, 0) if unseen else low, high)


def with_unknown_intensity(
    on_hull: float,
    values: Floats,
    size: float,
    n_inside: int,
    level: float,
    unseen: float | None = None,
) -> Estimate:
    """`values` are f on the generator; `size` and `n_inside` are the hull's measure and count."""
    if (values < 0).any() and (values <= 0).all():
        return with_unknown_intensity(-on_hull, -values, size, n_inside, level).rescaled(-1)
    total, squares, tail = float(values.sum()), float(values @ values), (1 - level) / 2
    variance = float(_covariance(values[None], size, n_inside)[0, 0])
    added = size * total / (n_inside + 1)
    if not size or not (len(values) or unseen):
        low, high = -np.inf if unseen is None else 0, np.inf
    elif (values >= 0).all() and (largest := unseen or values.max()):
        # With f = 1 these are the beta-prime quantiles of (V, N° + 2) and (V + 1, N° + 1).
        low = size * _beta_prime(total, squares, n_inside + 2, tail) if total else 0.0
        high = size * _beta_prime(total + largest, squares + largest**2, n_inside + 1, 1 - tail)
    else:
        low, high = added + np.array([1, -1]) * ndtri(tail) * variance**0.5
    return _beside(on_hull, added, variance, low, high)


def rows_and_generator(hull: Hull, points: ArrayLike) -> tuple[Floats, Floats]:
    if not isinstance(hull, Hull):
        raise InputError(f"hull={hull!r:.60} is not a Hull. Give one such as hulls.Convex().")
    rows = as_rows(points)
    return rows, hull.generator(rows)


def evaluate(f: Callable[..., Any] | None, *arguments: Floats, name: str = "f") -> Floats:
    """A function's finite values, one for each row of its arguments."""
    n = len(arguments[0])
    if f is None or not n:
        return np.ones(n)
    if not callable(f):
        raise InputError(f"{name}={f!r:.60} is not a function. Give one that takes arrays.")
    try:
        values = np.squeeze(np.asarray(f(*arguments), dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} failed ({first_line(error)}). It must take whole arrays, and give numbers."
        ) from error
    if values.shape not in ((), (n,)):
        raise InputError(f"{name} gave the shape {values.shape} for {n:,} places. Give one each.")
    values = np.broadcast_to(values, n)
    if not np.isfinite(values).all():
        bad = np.argmin(np.isfinite(values))
        raise InputError(
            f"{name} is {values[bad]} at {arguments[0][bad].tolist()}. Make it finite there."
        )
    return values


def spacing(intensity: float | Function, generator: Floats) -> Floats:
    """1/λ at each point."""
    if not callable(intensity):
        return np.full(len(generator), 1 / check_intensity(intensity))
    values = evaluate(intensity, generator, name="intensity")
    if (values <= 0).any():
        raise InputError(
            f"The intensity is {values.min():g} at {generator[values.argmin()].tolist()}. "
            "It must be above 0 throughout the region."
        )
    return 1 / values


def check_intensity(intensity: Any) -> float:
    return check_positive("intensity", intensity)


def _beside(on_hull: float, added: float, variance: float, low: float, high: float) -> Estimate:
    return Estimate(
        estimate=on_hull + added,
        variance=variance,
        ci_low=float(on_hull + low),
        ci_high=float(on_hull + high),
        on_hull=on_hull,
    )


def _covariance(values: Floats, size: float, n_inside: int) -> Floats:
    totals = values.sum(axis=1)
    spread = values @ values.T + np.outer(totals, totals) / (n_inside + 1)
    return spread * (size / (n_inside + 1)) * (size / (n_inside + 2))


def _beta_prime(total: float, squares: float, second: float, probability: float) -> float:
    """A quantile for a weighted sum, taken as a multiple of a count with the same two moments."""
    share = betaincinv(total**2 / squares, second, probability)
    return float(squares / total * share / (1 - share))


def _finite_measure(hull: Hull, generator: Floats, remedy: str) -> float:
    size = hull.measure(generator)
    if not np.isfinite(size):
        raise InputError(f"The hull of {hull!r:.60} has no finite size. {remedy}")
    return size
