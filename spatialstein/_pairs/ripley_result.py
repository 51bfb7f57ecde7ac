"""The summaries of Ripley's K test, of one kind of points and of two."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._report import plotting
from .._report.cells import frame_table
from .._report.table import with_summary
from .._report.text import Report, Table
from .._utils.arrays import Floats
from .._utils.formatting import format_length, format_number, format_percent, length_unit
from .._utils.notes import Note, Notes
from .._utils.wording import name_events
from .envelope import EnvelopeTest
from .pattern import PatternResult, finish_chart, is_in_metres


@dataclass(frozen=True, kw_only=True)
class RipleySummary(PatternResult):
    """What holds for a table of Ripley's K."""

    verdict: str
    """Beside the null model: "clustered", "regular" or "neither"."""
    p_value: float
    """For all distances together. It is at least 1/(`runs` + 1)."""
    sentence: str
    """The verdict in words, with its distances."""
    null: str
    """One of "random", "map", "cluster" and "dpp"."""
    runs: int
    level: float
    intensity: float
    n_points: int
    n_outside: int
    area: float
    area_unit: str
    notes: tuple[Note, ...]
    _test: EnvelopeTest = field(repr=False, compare=False)
    _label: str = field(repr=False, compare=False)
    _found: str = field(repr=False, compare=False)
    """The verdict with its distances, for a row of a table."""
    _advice: str = field(default="", repr=False, compare=False)

    _MEANING: ClassVar = "Above the band is clustering, and below it regularity."
    _KEYS: ClassVar = "these points", "above the band", "below the band"
    """In the legend: the curve, and its points above and below the band."""

    @classmethod
    def of(cls, test: EnvelopeTest, null: str, **fields: Any) -> "RipleySummary":
        in_metres = is_in_metres(fields["area_unit"])
        beside = {"random": "", "map": "Beyond the trend, "}.get(null, "Beside the model, ")
        words = ("too clustered", "too regular") if null in ("cluster", "dpp") else ()
        brief = found = test.describe(in_metres, *words) or test.verdict
        if test.verdict == "neither":
            found = "neither {} nor {}".format(*words or ("clustered", "regular"))
            found += f" up to {format_length(test.distances[-1], in_metres)}"
        sentence = f"{beside}{'the' if beside else 'The'} points are {found}{_chance(test)}"
        outcome = {"verdict": test.verdict, "p_value": test.p_value, "sentence": sentence}
        return cls(null=null, _test=test, **{**outcome, "_found": brief, **fields})

    def table(self) -> pd.DataFrame:
        """Return the table of which this is the summary."""
        test = self._test
        curves = {"l": test.k, "null_low": test.low, "null_high": test.high, "null_mean": test.mean}
        lengths = {name: self._as_length(k) for name, k in curves.items()}
        return with_summary(
            pd.DataFrame({"distance": test.distances, "k": test.k, **lengths}), self
        )

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
        """Draw L(r) – r in its global envelope."""
        ax = ax or self._new_chart(self._MEANING)
        size, unit = length_unit(self._test.distances[-1], self._in_metres)
        quantity = self._draw(ax, size, unit)
        headline = self.sentence.rstrip(".").replace("he points", f"he {name_events()}", 1)
        return finish_chart(ax, headline, self._describe_all(), unit, quantity)

    def _describe_all(self) -> str:
        return self._describe_points()

    def _draw(self, ax: "plotting.Axes", size: float, unit: str) -> str:
        """In a unit of this size. Returns the name of what was drawn."""
        test, (own, above, below) = self._test, self._KEYS
        distances = test.distances / size
        curves = self._as_length(np.array([test.k, test.low, test.high, test.mean])) / size
        # Under random labels L can be so far from r that the band would look like a line.
        zero, less = (curves[-1], "its mean") if self.null == "labels" else (distances, "r")
        seen, low, high, mean = curves - zero
        band = f"{self._label}: {format_percent(self.level)} global envelope"
        ax.fill_between(distances, low, high, color="0.88", label=plotting.escape_math(band))
        ax.plot(distances, mean, color=plotting.MUTED, linewidth=1)
        ax.plot(distances, seen, ".-", color=plotting.ACCENT, markersize=4, label=own)
        for label, marker, outside in (above, "^", seen > high), (below, "v", seen < low):
            if outside.any():
                style: dict[str, Any] = {"color": plotting.ALERT, "markersize": 5, "label": label}
                ax.plot(distances[outside], seen[outside], marker, **style)
        ax.set_xlim(left=0)
        return f"{self._function}(r) – {less}, {unit}"

    def _as_length(self, k: Floats) -> Floats:
        """L, which is r for independent points."""
        return np.sqrt(k / np.pi)

    @property
    def _function(self) -> str:
        return "Inhomogeneous L" if self.null == "map" else "L"

    def _against(self) -> str:
        return f"{self.runs:,} patterns of {self._label}"

    def _findings(self) -> list[tuple[str, str]]:
        return []

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        test = self._test
        size, unit = length_unit(test.distances[-1], self._in_metres)
        seen, low, high = self._as_length(np.array([test.k, test.low, test.high])) / size
        table = pd.DataFrame({
            f"Distance, {unit}": test.distances / size, f"{self._function}, {unit}": seen,
            "Band from": low, "Band to": high,
            "Outside the band": np.select([seen > high, seen < low], ["above", "below"], ""),
        })  # fmt: skip
        return [frame_table("By distance", table, self._MEANING)]

    def _method(self) -> str:
        return (
            f"{self._describe_function()} A {format_percent(self.level)} global envelope test "
            "(Myllymäki and others 2017), which holds for all distances together, compared it "
            f"with {self._against()}."
        )

    def _describe_function(self) -> str:
        kind = "Ripley's K (Ripley 1977)"
        if self.null == "map":
            kind = "The inhomogeneous K (Baddeley, Møller and Waagepetersen 2000)"
        return f"{kind} was estimated with the translation correction for the window's edge."

    def _report(self) -> Report:
        ends = " to ".join(dict.fromkeys(map(self._length, self._test.distances[[0, -1]])))
        least = ", the least that they can show" * (self.p_value < 1.5 / (self.runs + 1))
        facts = [
            *self._findings(),
            ("Test", f"{self._function} at {ends}, against {self._against()}"),
            ("p-value", f"{self.p_value:.3g}{least}"),
            self._counted(),
        ]
        return Report(
            self.sentence, facts + [("Next", self._advice)] * bool(self._advice), self.notes
        )


@dataclass(frozen=True, kw_only=True)
class CrossSummary(RipleySummary):
    """What holds for a table of the cross K of two kinds of points.

    Its `verdict` is "attract", "avoid" or "neither", and its `null` is "shift" or "labels".
    """

    n_other: int
    """The other points inside the window. `n_points` and `intensity` are of the first kind."""
    n_other_outside: int

    _MEANING: ClassVar = "Above the band the kinds attract each other, and below it they avoid."
    _KEYS: ClassVar = "the two kinds", "they attract", "they avoid"

    @classmethod
    def of(cls, test: EnvelopeTest, null: str, **fields: Any) -> RipleySummary:
        in_metres = is_in_metres(fields["area_unit"])
        verdict = {"clustered": "attract", "regular": "avoid"}.get(test.verdict, "neither")
        found = test.describe(in_metres, "attract each other", "avoid each other")
        found = found or f"{verdict} each other"
        if verdict == "neither":
            longest = format_length(test.distances[-1], in_metres)
            found = f"show no sign that they attract or avoid each other, up to {longest}"
        if Notes(fields["notes"]).has("trend-of-two-kinds"):
            found += (
                f", or are dense in {'the same' if verdict == 'attract' else 'different'} areas"
            )
        start = "The" if null == "shift" else "Given their places, the"
        fields |= {"verdict": verdict, "sentence": f"{start} two kinds {found}{_chance(test)}"}
        fields["_found"] = test.describe(in_metres, "attract", "avoid") or verdict
        label = "one kind shifted" if null == "shift" else "the kinds dealt at random"
        return super().of(test, null, _label=label, **fields)

    @property
    def _function(self) -> str:
        return "Cross L"

    def _against(self) -> str:
        return f"{self.runs:,} patterns with {self._label}"

    def _findings(self) -> list[tuple[str, str]]:
        test = self._test
        if self.verdict == "neither" or not test.mean[place := test.clearest]:
            return []
        within = self._length(test.distances[place])
        times = format_number(test.k[place] / test.mean[place], 3)
        text = f"within {within}, pairs of the two kinds are {times} times as common as by chance"
        return [("Clearest", text)]

    def _describe_all(self) -> str:
        return f"{self._describe_points()}, and {self.n_other:,} of the other kind"

    def _describe_function(self) -> str:
        shifts = "; Lotwick and Silverman 1982" * (self.null == "shift")
        return (
            f"The cross K of the two kinds (Ripley 1977{shifts}) was estimated with the "
            "translation correction for the window's edge."
        )

    def _counted(self) -> tuple[str, str]:
        name, text = super()._counted()
        others = f"{self.n_other:,} inside, and {self.n_other_outside:,} outside"
        return name, f"{text}. Of the other kind, {others}"


def _chance(test: EnvelopeTest) -> str:
    return f" (p = {test.p_value:.2g})."
