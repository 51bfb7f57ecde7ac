"""Checks of the numbers and arrays that the estimators take."""

import math
import reprlib
from numbers import Real
from typing import Any

import numpy as np

from .._utils.arrays import Floats
from .._utils.notes import InputError

VARIANTS = ("averaged", "published")
LEAST_EXPECTED, MOST_EXPECTED = 1e-12, 1e14


def check_between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A number strictly between the bounds."""
    if not isinstance(value, Real) or isinstance(value, bool) or not low < float(value) < high:
        above = f" above {low:g}" if low > -math.inf else ""
        below = f" and below {high:g}" if high < math.inf else ""
        raise InputError(f"{name}={value!r} cannot be used. Give a finite number{above}{below}.")
    return float(value)


def check_array(name: str, values: Any, low: float = -math.inf, high: float = math.inf) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name}={reprlib.repr(values)} cannot be used. Give numbers.") from None
    if (bad := ~(np.isfinite(array) & (array >= low) & (array <= high))).any():
        bounds = f" from {low:g} to {high:g}" if high < math.inf else ""
        raise InputError(f"{name} holds {array[bad][0]:g}. Give finite numbers{bounds}.")
    return array
