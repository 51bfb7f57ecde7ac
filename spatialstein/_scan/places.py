"""What a scan for hot spots runs over: zones or points, each with its cases and its size."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .._crs.projection import Projection
from .._data.region import Region
from .._utils.arrays import Floats, Integers

EARTH_RADIUS = 6_371_008.8


@dataclass(frozen=True)
class Places:
    """Zones or points, with what is needed to measure and draw them."""

    rows: pd.DataFrame
    """For each zone or point: `cases`, `size`, `label` and any `name`, under the user's index."""
    centres: Floats
    """In metres, or in plain units: on a sphere, or in a plane."""
    projection: Projection
    zones: Region | None
    xy: Floats | None
    """Of points, in their own CRS."""
    against: str
    """"exposure", "area", "controls", or with dates the "cases" themselves."""
    n_outside: int = 0
    window: Region | None = None
    """Of points, if one was given."""
    dispersion: float | None = None
    """The variance of a count over that of independent cases, if there were points to tell."""
    side: float | None = None
    """Of the squares in the plane that the points stand for, if they do."""

    def take(self, kept: Any) -> "Places":
        return replace(
            self,
            rows=self.rows.iloc[kept],
            centres=self.centres[kept],
            zones=None if self.zones is None else self.zones.take(kept),
            xy=None if self.xy is None else self.xy[kept],
        )

    def names(self, rows: Integers) -> list[str]:
        """What a reader knows them by: a cell or a case by the window's zone that it lies in."""
        if self.zones is not None and self.zones.names is not None:
            return self.zones.names.take(rows).spelled
        if self.window is not None and self.xy is not None:
            return self.window.name_places(shapely.points(self.projection.forward(self.xy[rows])))
        return list(self.rows["name"].iloc[rows]) if "name" in self.rows else [""] * len(rows)

    def chord(self, distance: float) -> float:
        """The straight line between centres that are so far apart on the ground."""
        if self.projection.method is None:
            return distance
        return 2 * EARTH_RADIUS * math.sin(min(distance / (2 * EARTH_RADIUS), math.pi / 2))

    def on_the_ground(self, chords: Floats) -> Floats:
        """The inverse of `chord`."""
        if self.projection.method is None:
            return chords
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1))
