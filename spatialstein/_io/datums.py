"""Where a CRS, or the way between two, would be a guess."""

from typing import Any

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

_WGS84_AXIS = 6378137.0


def exact_code(crs: CRS) -> int | None:
    """The EPSG code, unless it is only that of a system with the same ellipsoid and projection."""
    code = CRS.to_epsg(crs)
    if code is None or CRS.to_epsg(crs, 100) == code:
        return code
    datum = crs.datum
    is_named = datum is not None and "unknown" not in datum.name.lower()
    return code if is_named and CRS.from_epsg(code).datum == datum else None


class UnguessedCRS(CRS):
    """pyogrio writes whatever code `to_epsg` gives, in place of the CRS itself."""

    def to_epsg(self, min_confidence: int = 70) -> int | None:
        return exact_code(self)


def guesses_datum(by: Transformer, source: CRS, target: CRS, x: float, y: float) -> bool:
    """Whether PROJ knows no shift between the datums at this place, and so makes none."""
    if _is_earth_centred(source) and _is_earth_centred(target):
        return False
    step: Any = by
    try:
        by.transform(x, y)
        step = by.get_last_used_operation()
    except (ProjError, AttributeError, NotImplementedError):  # one way only, or an older PROJ
        pass
    return "ballpark" in step.description.lower()


def _is_earth_centred(crs: CRS) -> bool:
    """A sphere or the ellipsoid of satellites, with no datum named, stands for WGS 84."""
    shape = crs.ellipsoid
    return shape is None or shape.semi_major_metre in (_WGS84_AXIS, shape.semi_minor_metre)
