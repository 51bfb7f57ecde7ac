"""How near the count of any stationary DPP is to a Poisson count."""

import math

from .._utils.validation import check_amount, check_positive


def poisson_bounds(intensity: float, squared_integral: float) -> tuple[float, float]:
    """Compute κ₀ and κ₁ of the paper's Proposition 5.

    In a set S, the chance of any count differs from the Poisson one by at most κ₀/√|S|. After a
    correction for the variance it differs by at most κ₁/√|S|, plus a term in 1/|S|.

    κ₀ = √3 (√e − 1) Č √λ / (λ − Č)², and κ₁ = √15 (√e − 1)/2 · Č² √λ / (λ − Č)³. Both are infinite
    if Č ≥ λ, as an estimate of Č can be.

    Parameters
    ----------
    intensity : float
        λ, the points per unit of volume.
    squared_integral : float
        Č = ∫C², or an estimate of it.

    Returns
    -------
    (float, float)
        κ₀ and κ₁.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> [round(bound, 4) for bound in poisson_bounds(50, 14.8653)]
    [0.0957, 0.0453]
    """
    intensity = check_positive("intensity", intensity)
    share = check_amount("squared_integral", squared_integral) / intensity
    if share >= 1:
        return math.inf, math.inf
    factor = (math.sqrt(math.e) - 1) * share / (1 - share) ** 2 / math.sqrt(intensity)
    return math.sqrt(3) * factor, math.sqrt(15) / 2 * factor * share / (1 - share)


def median_condition(intensity: float, squared_integral: float) -> float:
    """Compute the left side of the paper's condition (15).

    It is max((2πλ)^−½ − κ₀, (2πλ)^−½ (1 + Č/(2λ)) − κ₁). A value above 0 is sufficient for the
    median estimator of the intensity to be normal in the limit. The sign depends only on Č/λ. To
    check it from data, give the estimates of λ and of λ − σ².

    Parameters
    ----------
    intensity : float
        λ, the points per unit of volume.
    squared_integral : float
        Č = ∫C², or an estimate of it.

    Returns
    -------
    float
        Above 0 if the condition holds.

    References
    ----------
    - Biscio, C. A. N. and Coeurjolly, J.-F. (2016). Standard and robust intensity parameter
      estimation for stationary determinantal point processes.

    Examples
    --------
    >>> round(median_condition(50, 14.8653), 4)
    0.0195
    """
    first, second = poisson_bounds(intensity, squared_integral)
    peak = 1 / math.sqrt(2 * math.pi * intensity)
    return max(peak - first, peak * (1 + squared_integral / (2 * intensity)) - second)
