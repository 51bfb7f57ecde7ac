"""The functions φ from which an estimator is built."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expn

from .._utils.arrays import Floats
from .._utils.notes import InputError, first_line
from ._checks import check_array, check_between

Phi = Callable[[Floats], ArrayLike]
_STEP = 1e-6
_SECOND_STEP = 1e-4  # for the difference of differences, whose noise is larger


@dataclass(frozen=True)
class Exponential:
    """φ(t) = exp(γ(1 − t)^κ), with κ ≥ 2: the paper's (5.2), and its best family.

    Examples
    --------
    >>> float(Exponential(gamma=-3, kappa=2).log_slope(0.5))
    3.0
    """

    gamma: float
    kappa: float = 2.0

    def __post_init__(self) -> None:
        check_between("gamma", self.gamma, -math.inf)
        if check_between("kappa", self.kappa, -math.inf) < 2:
            raise InputError(f"kappa={self.kappa!r} is too small for this family. Give 2 or more.")

    def __call__(self, t: ArrayLike) -> Floats:
        return np.exp(self.gamma * (1 - np.asarray(t, float)) ** self.kappa)

    def log_slope(self, t: ArrayLike) -> Floats:
        """φ′(t)/φ(t)."""
        return -self.gamma * self.kappa * (1 - np.asarray(t, float)) ** (self.kappa - 1)


@dataclass(frozen=True)
class MollifiedLinear:
    """φ(t) = (1 − t)(χ ∗ ψ)(t) + κ: the paper's (5.1), a line that is flattened at t = 1.

    χ is the indicator of [−γ, 1 − γ], and ψ a smooth bump of unit mass on [−γ, γ], so that
    φ(t) = 1 − t + κ up to t = 1 − 2γ.

    Examples
    --------
    >>> MollifiedLinear(gamma=0.05, kappa=0.5)([0, 0.9, 1]).round(6).tolist()
    [1.5, 0.6, 0.5]
    """

    gamma: float = 0.05
    kappa: float = 0.5

    def __post_init__(self) -> None:
        check_between("gamma", self.gamma, 0, 0.5)
        check_between("kappa", self.kappa, 0)

    def __call__(self, t: ArrayLike) -> Floats:
        rest = 1 - np.asarray(t, float)
        return rest * _bump(rest / self.gamma - 1)[1] + self.kappa

    def log_slope(self, t: ArrayLike) -> Floats:
        """φ′(t)/φ(t)."""
        rest = 1 - np.asarray(t, float)
        density, mass = _bump(rest / self.gamma - 1)
        return -(mass + rest * density / self.gamma) / (rest * mass + self.kappa)


def _bump(s: Floats) -> tuple[Floats, Floats]:
    """The density that goes as exp(−1/(1 − |s|)) on [−1, 1], and its mass below s."""
    gap, total = np.maximum(1 - np.abs(s), 1e-3), 2 * expn(2, 1)
    tail = gap * expn(2, 1 / gap) / total
    return np.exp(-1 / gap) / total, np.where(s < 0, tail, 1 - tail)


def gain_function(phi: Phi, t: ArrayLike) -> Floats:
    """Compute G(t) = −t(φ′(t) + tφ″(t))/φ(t), the curve from which the paper derives the gain.

    By its (4.10), the published variant gains 16 E[G(Y); N ≥ k]/(d²m) before clipping, if
    φ′(1) = 0. So k should put Y where G is high. For the gain itself, as a curve over the true
    expected count, give `Estimator.gain` an array.

    Parameters
    ----------
    phi : callable
        As for `Estimator`.
    t : array_like
        Values of Y, from 0 to 1.

    Returns
    -------
    numpy.ndarray
        G, in the shape of `t`. φ″ is found by differences.

    See Also
    --------
    Estimator, tune

    References
    ----------
    - Clausel, M., Coeurjolly, J.-F. and Lelong, J. (2016). Stein estimation of the intensity of a
      spatial homogeneous Poisson point process. Annals of Applied Probability 26(3), 1495–1534.

    Examples
    --------
    >>> gain_function(Exponential(gamma=-3, kappa=2), [0.5, 0.9]).round(3).tolist()
    [-2.25, 4.028]
    """
    check_phi(phi)
    y = check_array("t", t, 0, 1)
    step = _STEP if hasattr(phi, "log_slope") else _SECOND_STEP
    low, high = np.maximum(y - step, 0), np.minimum(y + step, 1)
    slope, bend = log_slope(phi, y), (log_slope(phi, high) - log_slope(phi, low)) / (high - low)
    return -y * (slope + y * (bend + slope**2))


def check_phi(phi: Phi) -> None:
    if not callable(phi):
        raise InputError(f"phi={phi!r} is not a function. Try Exponential(gamma, kappa).")


def log_slope(phi: Phi, t: Floats) -> Floats:
    """φ′/φ: from φ's own `log_slope` if it has one, or else by differences within [0, 1]."""
    if hasattr(phi, "log_slope"):
        return np.asarray(phi.log_slope(t), float)
    low, high = np.maximum(t - _STEP, 0), np.minimum(t + _STEP, 1)
    return np.log(_values(phi, high) / _values(phi, low)) / (high - low)


def _values(phi: Phi, t: Floats) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(phi(t), float), np.shape(t))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"phi failed on an array ({first_line(error)}). Write it with NumPy's functions, or "
            "wrap it in numpy.vectorize."
        ) from error
    if (bad := ~(np.isfinite(values) & (values > 0))).any():
        raise InputError(
            f"phi({np.asarray(t)[bad][0]:.6g}) is {values[bad][0]:g}. It must be finite and above "
            "0 on [0, 1]. If it underflows, give it a method log_slope(t) that returns phi'/phi."
        )
    return values
