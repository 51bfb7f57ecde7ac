"""The kernel C = u∗u, with u the first vibration mode of a ball of diameter R."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from .._utils.arrays import Floats
from .._utils.notes import InputError
from .._utils.validation import check_positive

_FIRST_ZERO = {1: math.pi / 2, 2: 2.404825557695773, 3: math.pi}
_MODE = {1: np.cos, 2: special.j0, 3: lambda s: np.sinc(s / np.pi)}
ROUNDING = 1e-7  # by which a range may exceed the largest, as one worked out from an area can


def max_range(intensity: float, *, d: int = 2) -> float:
    """Compute M, the largest range for which the process exists.

    M = (2^(d−2) j² Γ(d/2) / λ)^(1/d) / √π, where j is the first zero of the Bessel function of
    order d/2 − 1. In the plane that is 1.357/√λ.

    Parameters
    ----------
    intensity : float
        λ, the points per unit of volume.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float
        M.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> round(max_range(50), 5)
    0.19188
    """
    if isinstance(d, bool) or d not in (1, 2, 3):
        raise InputError(f"d={d!r} cannot be used. Give a dimension of 1, 2 or 3.")
    volume = 2.0 ** (d - 2) * _FIRST_ZERO[d] ** 2 * math.gamma(d / 2)
    return (volume / check_positive("intensity", intensity)) ** (1 / d) / math.sqrt(math.pi)


def kernel(distance: ArrayLike, intensity: float, range: float, *, d: int = 2) -> Floats:
    """Compute C at each distance: λ at 0, and 0 from `range` on.

    C = u∗u, where in the plane u(x) ∝ J₀(2j|x|/R) for |x| < R/2.

    Parameters
    ----------
    distance : array_like
        Between two points.
    intensity : float
        λ, the points per unit of volume.
    range : float
        R, beyond which points are independent.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float or ndarray
        C, in the shape of `distance`.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> kernel([0, 0.05, 0.1], 50, 0.1).round(3).tolist()
    [50.0, 12.6, 0.0]
    """
    _repulsion(intensity, range, d)
    return intensity * correlation(_magnitudes("distance", distance) / range, d)


def pair_correlation(distance: ArrayLike, intensity: float, range: float, *, d: int = 2) -> Floats:
    """Compute g = 1 − (C/λ)²: how common pairs at each distance are, beside independent points.

    Parameters
    ----------
    distance : array_like
        Between two points.
    intensity : float
        λ, the points per unit of volume.
    range : float
        R, beyond which points are independent.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float or ndarray
        g, in the shape of `distance`.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> pair_correlation([0, 0.05, 0.1], 50, 0.1).round(3).tolist()
    [0.0, 0.937, 1.0]
    """
    return 1 - (kernel(distance, intensity, range, d=d) / intensity) ** 2


def fourier_transform(
    frequency: ArrayLike, intensity: float, range: float, *, d: int = 2
) -> Floats:
    """Compute ∫C(x) exp(−2πi f·x) dx at each frequency |f|.

    In the plane it is (R/M)² (j² J₀(s)/(j² − s²))², with s = πR|f|. A DPP needs it to be at most 1.

    Parameters
    ----------
    frequency : array_like
        In cycles per unit of length.
    intensity : float
        λ, the points per unit of volume.
    range : float
        R, beyond which points are independent.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float or ndarray
        The transform, in the shape of `frequency`.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> round(float(fourier_transform(0, 50, max_range(50) / 2)), 6)
    0.25
    """
    peak = _repulsion(intensity, range, d) ** d
    s, j, mode = np.pi * range * _magnitudes("frequency", frequency), _FIRST_ZERO[d], _MODE[d]
    # At s = j the quotient is 0/0, and its limit is the mode's slope.
    near, step = np.abs(s - j) < 1e-7, 1e-5
    slope = (mode(j - step) - mode(j + step)) / (2 * step)
    quotient = np.where(near, slope, mode(s) / np.where(near, 1, j - s))
    return peak * (j**2 * quotient / (j + s)) ** 2


def squared_integral(intensity: float, range: float, *, d: int = 2) -> float:
    """Compute ∫C², by which the count's variance per unit of area falls short of Poisson's.

    Parameters
    ----------
    intensity : float
        λ, the points per unit of volume.
    range : float
        R, beyond which points are independent.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float
        ∫C².

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> round(squared_integral(50, 0.75 * max_range(50)), 4)
    14.8653
    """
    _repulsion(intensity, range, d)
    t, weights = _unit_quadrature(64)
    sphere = 2 * math.pi ** (d / 2) / math.gamma(d / 2)
    unit_integral = sphere * weights @ (t ** (d - 1) * correlation(t, d) ** 2)
    return float(intensity * range**d * intensity * unit_integral)


def asymptotic_variance(intensity: float, range: float, *, d: int = 2) -> float:
    """Compute σ² = λ − ∫C². In a large window W, the estimate N/|W| has the variance σ²/|W|.

    Parameters
    ----------
    intensity : float
        λ, the points per unit of volume.
    range : float
        R, beyond which points are independent.
    d : {1, 2, 3}, default 2
        The dimension.

    Returns
    -------
    float
        σ².

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> round(asymptotic_variance(50, 0.75 * max_range(50)), 2)
    35.13
    """
    return intensity - squared_integral(intensity, range, d=d)


def correlation(t: Floats, d: int = 2) -> Floats:
    """C/λ at the distances t·R."""
    t = np.minimum(t, 1)
    if d == 1:
        values = (1 - t) * np.cos(np.pi * t) + np.sin(np.pi * t) / np.pi
    elif d == 2:
        values = _planar_correlation()(t)
    else:
        values = (1 - t) * np.sinc(2 * t) + t * np.sinc(t) ** 2
    return np.clip(values, 0, 1) * (t < 1)


def rounded_down(length: float) -> str:
    """A limit in words that can be typed back in.

    >>> rounded_down(0.191878), rounded_down(27158.9)
    ('0.1918', '27150')
    """
    step = 10.0 ** (math.floor(math.log10(length)) - 3)
    return f"{math.floor(length / step) * step:.10g}"


@cache
def _planar_correlation() -> CubicSpline:
    """It has no closed form: integrate over a quarter of the lens in which two discs overlap."""
    nodes, weights = _unit_quadrature(16)
    t = np.linspace(0, 1, 513)[:, None, None]
    angle = np.arccos(t) * nodes[:, None]
    x, y = np.cos(angle), np.sin(angle) * nodes
    j = _FIRST_ZERO[2]
    product = special.j0(j * np.hypot(x, y)) * special.j0(j * np.hypot(x - 2 * t, y))
    values = (product * np.arccos(t) * np.sin(angle) ** 2) @ weights @ weights
    return CubicSpline(t.ravel(), values / values[0], bc_type="clamped")


def _unit_quadrature(n: int) -> tuple[Floats, Floats]:
    nodes, weights = special.roots_legendre(n)
    return (nodes + 1) / 2, weights / 2


def _repulsion(intensity: float, range: float, d: int) -> float:
    largest = max_range(intensity, d=d)
    if check_positive("range", range) > largest * (1 + ROUNDING):
        raise InputError(
            f"range={range!r} is too long: no such DPP has the intensity {intensity:g}. The "
            f"largest range that would do is {rounded_down(largest)}."
        )
    return range / largest


def _magnitudes(name: str, values: ArrayLike) -> Floats:
    try:
        return np.abs(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(f"{name}={values!r:.60} cannot be used. Give numbers.") from None
