"""Statistics of higher order: powers of the size, and double integrals (section 6)."""

from collections.abc import Callable
from math import comb, factorial, perm

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._utils.arrays import Floats
from .._utils.notes import InputError
from .._utils.validation import check_level, check_whole
from ._estimate import (
    Estimate,
    Function,
    check_intensity,
    estimate,
    evaluate,
    rows_and_generator,
    spacing,
)
from ._hull import Hull

Kernel = Callable[[Floats, Floats], ArrayLike]

_BATCH = 200_000
_MOST_PAIRS = 2e9


def estimate_power(
    hull: Hull, points: ArrayLike, k: int, *, intensity: float, level: float = 0.95
) -> Estimate:
    """Estimate the k-th power of the region's size, without the bias of raising an estimate to it.

    For a hull of size Z with V points in its generator it is Σᵢ C(k, i) Z^(k−i) V!/((V − i)! λ^i)
    (Example 6.3).

    Parameters
    ----------
    hull : Hull
        The kind of hull, which says what is known of the region.
    points : array_like
        An (n, d) array.
    k : int
        The power.
    intensity : float
        λ, the points per unit of volume.
    level : float, default 0.95
        The confidence level of the interval.

    Returns
    -------
    Estimate
        With its standard error and interval.

    See Also
    --------
    estimate, estimate_pairs

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from spatialstein.hulls import Convex
    >>> estimate_power(Convex(), [(0, 0), (2, 0), (0, 2)], 2, intensity=1).estimate
    22.0
    """
    k, step = check_whole("k", k, least=1), 1 / check_intensity(intensity)
    plain = estimate(hull, points, intensity=intensity, level=level)
    size, n = plain.on_hull, len(plain.generator)

    def power(k: int, n: int) -> float:
        return sum(comb(k, i) * size ** (k - i) * perm(n, i) * step**i for i in range(k + 1))

    # The estimate's square less the estimate of the square, with what cancels left out.
    variance = sum(
        comb(k, m) ** 2 * factorial(m) * perm(n, m) * step ** (2 * m) * power(2 * (k - m), n - m)
        for m in range(1, min(k, n) + 1)
    )
    return Estimate(
        estimate=power(k, n),
        variance=float(variance),
        ci_low=min(plain.ci_low**k, power(k, n)),
        ci_high=plain.ci_high**k,
        on_hull=size**k,
        generator=plain.generator,
    )


def estimate_pairs(
    hull: Hull,
    points: ArrayLike,
    kernel: Kernel,
    *,
    intensity: float | Function,
    level: float = 0.95,
    order: int = 5,
) -> Estimate:
    """Estimate the double integral of a symmetric `kernel(x, y)`, such as ‖x − y‖^j.

    It is the double integral over the hull, twice the sum over the generator of the single ones,
    and the sum over pairs in the generator (equation 6.2). `kernel` gets two (m, d) arrays. Raise
    `order` for one that is rough or has a pole.

    Parameters
    ----------
    hull : Hull
        The kind of hull, which says what is known of the region.
    points : array_like
        An (n, d) array.
    kernel : callable
        From two (m, d) arrays to m values.
    intensity : float or callable
        λ, as a number or a function of an (m, d) array.
    level : float, default 0.95
        The confidence level of the interval.
    order : int, default 5
        How finely the hull is integrated over.

    Returns
    -------
    Estimate
        With its standard error and interval.

    See Also
    --------
    estimate_power

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from spatialstein.hulls import Convex
    >>> triangle = [(0, 0), (2, 0), (0, 2)]
    >>> round(estimate_pairs(Convex(), triangle, lambda x, y: 1, intensity=1).estimate, 9)
    22.0
    """
    check_level(level)
    _, generator = rows_and_generator(hull, points)
    # Two rules with no node in common, because a kernel may have a pole where x = y.
    nodes, weights = hull.quadrature(generator, check_whole("order", order, least=1))
    others, other_weights = hull.quadrature(generator, order + 1)
    if len(nodes) * len(others) > _MOST_PAIRS:
        raise InputError(f"order={order} takes {len(nodes) * len(others):,} pairs. Lower it.")
    on_hull = float(other_weights @ _integrated(kernel, others, nodes, weights))
    steps = spacing(intensity, generator)
    singles = steps * _integrated(kernel, generator, others, other_weights)
    pairs = np.outer(steps, steps) * ~np.eye(len(steps), dtype=bool)
    first, second = np.nonzero(pairs)
    pairs[first, second] *= evaluate(kernel, generator[first], generator[second], name="kernel")
    if not np.allclose(pairs, pairs.T, atol=1e-9 * np.abs(pairs).max(initial=0)):
        raise InputError("The kernel is not symmetric. Use the mean of (x, y) and (y, x).")
    total = on_hull + float(2 * singles.sum() + pairs.sum())
    variance = max(0.0, float(4 * ((singles + pairs.sum(1)) ** 2).sum() - 2 * (pairs**2).sum()))
    margin = float(ndtri((1 + level) / 2)) * variance**0.5 if len(generator) else np.inf
    return Estimate(
        estimate=total,
        variance=variance,
        ci_low=total - margin,
        ci_high=total + margin,
        on_hull=on_hull,
        generator=generator,
    )


def _integrated(kernel: Kernel, at: Floats, nodes: Floats, weights: Floats) -> Floats:
    """The kernel's integral in its second argument, at each of some places."""
    totals, batch = np.zeros(len(at)), max(1, _BATCH // max(len(nodes), 1))
    for start in range(0, len(at), batch):
        part = at[start : start + batch]
        x, y = np.repeat(part, len(nodes), axis=0), np.tile(nodes, (len(part), 1))
        values = evaluate(kernel, x, y, name="kernel").reshape(len(part), len(nodes))
        totals[start : start + batch] = values @ weights
    return totals
