"""All that was found of one animal."""

import math
from dataclasses import dataclass

import numpy as np

from .._data.region import Region
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import format_number, format_percent
from .._utils.notes import Note
from .._utils.units import AreaUnit
from .fixes import Track
from .movement import Movement

DAY = 86_400  # seconds


@dataclass(frozen=True)
class Settings:
    """What all the animals share."""

    shares: Floats
    level: float
    region: Region
    """A box around the fixes, for its plane."""
    unit: AreaUnit
    animal: str
    """Whose the track is, if there are no groups and a column tells."""

    @property
    def widest(self) -> int:
        return int(np.argmax(self.shares))

    @property
    def name(self) -> str:
        return f"{format_percent(self.shares[self.widest])} home range"


@dataclass(frozen=True, eq=False, repr=False)
class HomeRange:
    settings: Settings
    track: Track
    notes: tuple[Note, ...]
    areas: Floats
    """Rows of the areas, and of their intervals' two ends, with a column for each share."""
    shapes: Geometries
    """In the plane."""
    polygons: Geometries
    """In the fixes' CRS."""
    movement: Movement | None = None
    settled: bool = False

    @classmethod
    def missing(cls, settings: Settings, track: Track, notes: tuple[Note, ...]) -> "HomeRange":
        none = np.full(len(settings.shares), None)
        return cls(settings, track, notes, np.full((3, len(none)), np.nan), none, none)

    @property
    def n_fixes(self) -> int:
        return len(self.track.times)

    @property
    def days(self) -> float:
        return float(self.track.seconds[-1]) / DAY if self.n_fixes else 0.0

    @property
    def n_eff(self) -> float:
        return math.nan if self.movement is None else self.movement.n_eff

    @property
    def cross_days(self) -> float:
        return math.nan if self.movement is None else self.movement.crossing / DAY

    @property
    def figures(self) -> list[list[str]]:
        """For each share, the area and its interval's ends in words."""
        return [[format_number(value) for value in own] for own in self.areas.T]

    def describe_crossings(self) -> str:
        size = f"{format_number(self.n_eff, 2)} independent fixes"
        if self.n_eff > 0.9 * self.n_fixes:
            return f"{size}; the animal crosses its range between one fix and the next"
        days = self.cross_days
        time = (
            f"{format_number(days, 2)} days" if days > 1 else f"{format_number(24 * days, 2)} hours"
        )
        return (
            f"{size}; a crossing of the range takes {'about' if self.settled else 'perhaps'} {time}"
        )
