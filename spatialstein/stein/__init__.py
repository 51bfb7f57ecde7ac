"""The Stein estimator of a Poisson intensity on plain arrays, in any dimension.

It is that of Clausel, Coeurjolly and Lelong, "Stein estimation of the intensity of a spatial
homogeneous Poisson point process" (2015). For points and polygons, use `stein_intensity`.

>>> estimator = tune(60, dim=2)
>>> estimator.k, round(estimator.gain(60, variant="published"), 3)
(62, 0.474)
"""

from ._ball import ball_volume, data_driven, estimate
from ._baseline import privault_reveillac, privault_reveillac_gain
from ._estimator import Estimator
from ._families import Exponential, MollifiedLinear, gain_function
from ._tuning import tune

__all__ = [
    "Estimator",
    "Exponential",
    "MollifiedLinear",
    "ball_volume",
    "data_driven",
    "estimate",
    "gain_function",
    "privault_reveillac",
    "privault_reveillac_gain",
    "tune",
]
