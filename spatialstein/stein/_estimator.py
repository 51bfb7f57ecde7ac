"""The estimator of an expected count, and its exact gain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr, poch

from .._utils.arrays import Floats
from .._utils.notes import InputError
from .._utils.validation import check_choice, check_whole
from ._checks import VARIANTS, check_array
from ._families import Exponential, Phi, check_phi, log_slope
from ._quadrature import beta_nodes, gamma_density, poisson_nodes, share_nodes

_NODES = 96
_NODES_FOR_ANY_PHI = 600  # it may turn sharply, as the mollified line does
_MOST_COUNT = 1e30


@dataclass(frozen=True)
class Estimator:
    """max(N + h, 0) for the expected count of a window that holds N Poisson points.

    h is 0 if N < k, and else −(4/d) Y φ′(Y)/φ(Y), the paper's (4.8). Y = u^(2/d), where u is the
    share of the window that is as near to a fixed centre as the k-th nearest point.

    Parameters
    ----------
    k
        The rank of that point.
    phi
        An `Exponential`, a `MollifiedLinear`, or any function of arrays that is above 0 on [0, 1].
        It is differentiated numerically, unless it has a method `log_slope` that gives φ′/φ.
    dim
        The dimension d.

    Examples
    --------
    >>> estimator = Estimator(17, Exponential(-7.485, 2), dim=2)
    >>> round(estimator.expected_count(20, share=0.9), 2), estimator.expected_count(16)
    (17.31, 16.0)
    >>> round(estimator.gain(5 * np.pi, variant="published"), 3)
    0.459
    """

    k: int
    phi: Phi
    dim: int = 2

    def __post_init__(self) -> None:
        check_whole("k", self.k, least=1)
        check_whole("dim", self.dim, least=1)
        check_phi(self.phi)

    def expected_count(self, count: ArrayLike, *, share: ArrayLike | None = None) -> Any:
        """The estimate from N and u, for numbers or arrays. Divide by the area for an intensity.

        Without `share` it is the averaged variant, which is ours: h is replaced by its mean given
        N, under which u is Beta(k, N − k + 1).
        """
        counts = check_array("count", count, 0, _MOST_COUNT)
        if (fractional := counts % 1 > 0).any():
            raise InputError(f"count holds {counts[fractional][0]:g}. Give whole numbers.")
        if share is None:
            correction = self._mean_correction(np.maximum(counts, self.k))
        else:
            correction = self._correction(check_array("share", share, 0, 1))
        return _plain(np.maximum(counts + np.where(counts < self.k, 0, correction), 0))

    def gain(self, expected: ArrayLike, *, variant: str = "averaged") -> Any:
        """1 − MSE/MSE of the count, by quadrature, at one true expected count m or an array.

        For "published" it is −E[2(k − mu)h + h²; u < 1]/m with mu ~ Gamma(k, 1), plus what the
        clipping at 0 saves. For "averaged" it is a sum over the Poisson counts.
        """
        check_choice("variant", variant, VARIANTS)
        m = check_array("expected", expected, 1e-100, _MOST_COUNT)
        excess = self._averaged_excess if variant == "averaged" else self._published_excess
        return _plain(-excess(m) / m + 0.0)

    @property
    def _n_nodes(self) -> int:
        return _NODES if isinstance(self.phi, Exponential) else _NODES_FOR_ANY_PHI

    def _correction(self, share: Floats) -> Floats:
        y = np.minimum(share, 1) ** (2 / self.dim)
        return -4 / self.dim * y * log_slope(self.phi, y)

    def _mean_correction(self, counts: Floats) -> Floats:
        beyond = counts - self.k + 1
        if isinstance(self.phi, Exponential) and self.dim == 2 and self.phi.kappa < 10:
            gamma, kappa = self.phi.gamma, self.phi.kappa
            return 2 * gamma * kappa * self.k * (poch(beyond, kappa - 1) / poch(counts + 1, kappa))
        distinct, position = np.unique(beyond, return_inverse=True)
        share, weights = beta_nodes(np.full_like(distinct, self.k), distinct, self._n_nodes)
        return (weights * self._correction(share)).sum(axis=-1)[position].reshape(np.shape(counts))

    def _averaged_excess(self, expected: Floats) -> Floats:
        counts, weights = poisson_nodes(self.k, expected)
        h = np.maximum(self._mean_correction(np.maximum(counts, self.k)), -counts)
        return (weights * h * (2 * (counts - expected[..., None]) + h)).sum(axis=-1)

    def _published_excess(self, expected: Floats) -> Floats:
        x, widths = share_nodes(self.k, self.k, expected, self._n_nodes)
        m = np.broadcast_to(expected[..., None], x.shape)
        h = self._correction(x / m)
        excess = h * (2 * (self.k - x) + h)
        low = self.k + h < 0
        excess[low] -= _saved_by_clipping(self.k + h[low], np.maximum(m - x, 0)[low], m[low])
        return (widths * gamma_density(x, float(self.k)) * excess).sum(axis=-1)


def _saved_by_clipping(start: Floats, mean: Floats, expected: Floats) -> Floats:
    """E[(start + J − m)² − m²; start + J < 0], for J Poisson with this mean."""
    most, miss = np.floor(-start), start - expected
    p0, p1, p2 = (np.where(most >= j, pdtr(np.maximum(most - j, 0), mean), 0) for j in range(3))
    return (miss**2 - expected**2) * p0 + (2 * miss + 1) * mean * p1 + mean**2 * p2


def _plain(values: Floats) -> Any:
    return values if np.ndim(values) else float(values)
