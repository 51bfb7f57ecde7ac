"""Numbers, lengths and lists for people to read."""

import math
from collections.abc import Iterable
from typing import SupportsInt


def format_number(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, and no exponent for an everyday size.

    >>> [format_number(value) for value in (0.96838, 200333.75, 12.049, 0, 2e-9)]
    ['0.968', '200,334', '12.0', '0', '2e-09']
    """
    if not math.isfinite(value):
        return "n/a"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def significant_digits(estimate: float, low: float, high: float) -> int:
    """Enough digits to tell the ends of an interval apart."""
    if not 0 < high - low < estimate < math.inf:
        return 3
    return min(10, max(3, 1 + math.ceil(math.log10(estimate / (high - low)))))


def format_count(count: float) -> str:
    """Or a sum of weights, which may be small."""
    return f"{count:,.0f}" if count >= 1 else f"{count:.2g}"


def format_percent(share: float) -> str:
    return f"{100 * share:g}%"


def format_p(p: float) -> str:
    """
    >>> format_p(1.11e-16), format_p(0.0496), format_p(0.3)
    ('< 0.001', '0.0496', '0.3')
    """
    return "< 0.001" if p < 0.001 else f"{p:.3g}"


def length_unit(length: float, in_metres: bool) -> tuple[int, str]:
    """The size and the symbol of a unit that suits a length."""
    if not in_metres:
        return 1, "units"
    return (1000, "km") if length >= 1000 else (1, "m")


def format_length(length: float, in_metres: bool) -> str:
    """
    >>> format_length(12345, True), format_length(85.24, True), format_length(0.5, False)
    ('12.3 km', '85.2 m', '0.500 units')
    """
    size, unit = length_unit(length, in_metres)
    return f"{format_number(length / size)} {unit}"


def pluralize(number: SupportsInt, noun: str) -> str:
    """
    >>> pluralize(1, "zone"), pluralize(1200, "point")
    ('1 zone', '1,200 points')
    """
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def sentence(text: str) -> str:
    """With a capital first letter. `str.capitalize` would lower the user's other capitals."""
    return text[:1].upper() + text[1:]


def shorten(name: object, most: int = 40) -> str:
    """Names that begin alike often differ at their ends.

    >>> shorten("Cycle docks of the year 2015", 15)
    'Cycle d…ar 2015'
    """
    text = str(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 + most // 2 - most :]}"


def format_list(names: Iterable[object], most: int = 12) -> str:
    """
    >>> format_list(["a", "b", "c"], most=2)
    "'a', 'b' and 1 more"
    """
    quoted = [repr(name[:40]) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return (", ".join(quoted[:most]) or "none") + rest
