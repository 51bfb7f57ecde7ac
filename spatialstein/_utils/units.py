"""Units of area, and readable scales for rates."""

import math
from dataclasses import dataclass, field

from .formatting import format_list, format_number
from .notes import InputError, Option
from .wording import current_wording


@dataclass(frozen=True)
class Unit:
    """What a rate is per."""

    symbol: str
    singular: str = field(default="", kw_only=True)

    @property
    def per(self) -> str:
        return f"per {self.singular or self.symbol}"


@dataclass(frozen=True)
class AreaUnit(Unit):
    name: str
    size: float
    """In square metres; 1 for plain coordinates."""
    column: str
    """A table's area column carries its unit, because `frame.area` is taken in GeoPandas."""

    @property
    def is_length(self) -> bool:
        """Whether it measures lines, whose length stands where a polygon's area does."""
        return self in (KILOMETRE, PLAIN_LENGTH)

    @property
    def outside(self) -> str:
        """Where the points are that were not counted."""
        return "too far from the lines" if self.is_length else "outside the window"


AREA_UNITS = {
    unit.name: unit
    for unit in (
        AreaUnit("m²", "m2", 1.0, "area_m2"),
        AreaUnit("ha", "ha", 1e4, "area_ha"),
        AreaUnit("km²", "km2", 1e6, "area_km2"),
        AreaUnit("acres", "acre", 4046.8564224, "area_acre", singular="acre"),
        AreaUnit("mi²", "mi2", 1609.344**2, "area_mi2"),
        AreaUnit("ft²", "ft2", 0.3048**2, "area_ft2"),
    )
}


PLAIN_UNIT = AreaUnit("units²", "units2", 1.0, "area_u2", singular="unit²")
KILOMETRE = AreaUnit("km", "km", 1000.0, "length_km")
PLAIN_LENGTH = AreaUnit("units", "units", 1.0, "length_u", singular="unit")


def get_unit(name: str) -> AreaUnit:
    """That of a result, which is one of length if the result is about lines."""
    return {unit.name: unit for unit in (KILOMETRE, PLAIN_LENGTH)}.get(name) or get_area_unit(name)


def get_area_unit(name: str) -> AreaUnit:
    name = name.replace("²", "2") if isinstance(name, str) else name
    if name == PLAIN_UNIT.name:
        return PLAIN_UNIT
    if not isinstance(name, str) or name not in AREA_UNITS:
        raise InputError(
            f"{Option('area_unit', name)} is unknown. Use one of {format_list(AREA_UNITS)}."
        )
    return AREA_UNITS[name]


@dataclass(frozen=True)
class Scale:
    """A readable size for a rate: 0.968 per 1,000 km² in place of 0.000968 per km².

    >>> scale = Scale.suiting(0.000968384, Unit("km²"))
    >>> scale.format(0.000968384), scale.label
    ('0.968', 'per 1,000 km²')
    """

    factor: int
    unit: Unit
    standard: float | None = None
    """For ratios of observed to expected, the rate that 1 stands for."""
    years: float | None = None
    """For rates that are shown for one year, the years that the values are for."""

    @classmethod
    def suiting(cls, typical: float, unit: Unit, years: float | None = None) -> "Scale":
        """The scale that the user asked for, or else one on which `typical` is easy to read."""
        wording, typical = current_wording(), typical / (years or 1)
        if wording.factor is not None:
            return cls(wording.factor, _renamed(unit, wording.unit), years=years)
        thousands = math.ceil(math.log10(0.1 / typical) / 3) if 0 < typical < 0.1 else 0
        return cls(1000 ** min(thousands, 6), unit, years=years)

    @property
    def multiplier(self) -> float:
        """What turns a value into the one that is shown."""
        return self.factor * (1 if self.standard is None else self.standard) / (self.years or 1)

    @property
    def label(self) -> str:
        per = f"per {self.factor:,} {self.unit.symbol}" if self.factor > 1 else self.unit.per
        return per + " a year" * bool(self.years) + " (standardized)" * (self.standard is not None)

    @property
    def named(self) -> str:
        """The label, after the user's word for the events if there is one."""
        return f"{current_wording().label} {self.label}".lstrip()

    def format(self, rate: float, digits: int = 3) -> str:
        return format_number(rate * self.multiplier, digits)


def _renamed(unit: Unit, name: str) -> Unit:
    """An exposure may be called anything, but another name for an area would make a rate false."""
    if not name:
        return unit
    if not isinstance(unit, AreaUnit):
        return Unit(name)
    if name.casefold() not in (unit.name, unit.symbol, unit.singular):
        raise InputError(
            f"These rates are {unit.per}, and not per {name!r}. Give {Option('per')} only a "
            f"number, and choose the unit with {Option('area_unit')}."
        )
    return unit
