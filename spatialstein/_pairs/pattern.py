"""What the jobs on pairs of points share: reading the pattern, and the base of their results."""

from typing import Any

import numpy as np

from .._data.pattern import PointPattern, load_pattern
from .._data.region import Region
from .._report import plotting
from .._report.result import Result
from .._utils.arrays import Floats, Mask
from .._utils.formatting import format_length, format_number, pluralize
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.units import PLAIN_LENGTH, PLAIN_UNIT, get_unit
from .._utils.validation import check_level
from .._utils.wording import count_events


class NoTestError(InputError):
    """These points cannot be tested. If they are one group of several, the others go on."""


def read_pattern(
    points: Any, window: Any, area_unit: str, level: float, planar: bool
) -> tuple[PointPattern, Notes]:
    check_level(level)
    notes = Notes()
    pattern = load_pattern(points, window, notes, area_unit=area_unit, planar=planar)
    check_pairs(pattern, notes)
    return pattern, notes


def check_pairs(pattern: PointPattern, notes: Notes, *, has_other: bool = False) -> None:
    check_enough(pattern, has_other=has_other)
    pattern.region.note_distortion(notes)
    if notes.has("duplicate-points") and not has_other:
        notes.add("duplicates-cluster", "Points on one spot count as clustering at every distance.")


def check_enough(pattern: PointPattern, *, has_other: bool) -> None:
    if pattern.n_inside < (least := 1 if has_other else 2):
        raise NoTestError(
            f"The window holds {pluralize(pattern.n_inside, 'point')} of {len(pattern.x):,}, and "
            f"so no pair. Give at least {pluralize(least, 'point')} inside it, and better some "
            "hundreds."
        )


def window_diagonal(region: Region) -> float:
    west, south, east, north = region.outline.bounds
    return float(np.hypot(east - west, north - south))


def check_distance(name: str, distance: float, region: Region) -> None:
    diagonal = window_diagonal(region)
    if not 1e-12 * diagonal < distance < 10 * diagonal:
        unit = "units" if region.crs is None else "m"
        raise InputError(
            f"{Option(name, distance)} does not suit a window that is {format_number(diagonal)} "
            f"{unit} across. Give a distance in that unit, or leave it out."
        )


def note_sampling(distances: Floats, sampled: Mask, region: Region, notes: Notes) -> None:
    if sampled.any():
        notes.add(
            "sampled-pairs",
            f"From {format_length(distances[sampled][0], region.crs is not None)} on, the pairs "
            "are so many that a sample stands for them. The bounds are wider to allow for that.",
        )


def describe_count(pattern: PointPattern) -> dict[str, Any]:
    """The fields that every `PatternResult` has."""
    return {
        "intensity": pattern.n_inside / pattern.area,
        "n_points": pattern.n_inside,
        "n_outside": pattern.n_outside,
        "area": pattern.area,
        "area_unit": pattern.unit.name,
    }


def is_in_metres(area_unit: str) -> bool:
    return area_unit not in (PLAIN_UNIT.name, PLAIN_LENGTH.name)


class PatternResult(Result):
    """A result about one pattern's pairs. Lengths are in metres, or in units with no CRS."""

    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...]

    @property
    def _in_metres(self) -> bool:
        return is_in_metres(self.area_unit)

    def _length(self, length: float) -> str:
        return format_length(length, self._in_metres)

    def _counted(self) -> tuple[str, str]:
        outside = f"{self.n_outside:,} {get_unit(self.area_unit).outside}"
        return "Counted", f"{self._describe_points()}; {outside}"

    def _describe_points(self) -> str:
        area = f"{format_number(self.area, 4)} {get_unit(self.area_unit).symbol}"
        return f"{count_events(self.n_points)} in {area}"

    def _new_chart(self, meaning: str) -> "plotting.Axes":
        figure = plotting.new_figure(7.5, 4.2)
        plotting.set_caption(figure, meaning)
        return figure.add_subplot()


def finish_chart(
    ax: "plotting.Axes", title: str, below: str, unit: str, quantity: str
) -> "plotting.Figure":
    ax.set(xlabel=f"Distance, {unit}", ylabel=quantity)
    ax.spines[["top", "right"]].set_visible(False)
    # Room above the curves, where the legend hides none of them.
    (bottom, top), n_keys = ax.get_ylim(), len(ax.get_legend_handles_labels()[0])
    ax.set_ylim(bottom, top + 0.07 * n_keys * (top - bottom))
    ax.legend(loc="upper left", edgecolor="none", framealpha=0.9, fontsize=9)
    return plotting.draw_title(ax, title, below)
