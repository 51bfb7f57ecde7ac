"""Hot spots in space and time, in words and in a figure."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.calendar import Calendar, word_dates
from .._report import plotting
from .._report.overlay import Over
from .._report.text import Report
from .._utils.arrays import Integers
from .._utils.formatting import format_number, pluralize
from .._utils.wording import count_events, name_events
from .findings import Course
from .hotspot_summary import HotspotSummary
from .listing import join_names
from .time_figures import draw_counts, new_map_with_charts

_MOST_CHARTS = 4
_FEWEST_SHOWN = 30  # periods, around a cluster


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSummary(HotspotSummary):
    """What holds for a scan in space and time.

    Without an exposure, `model` is "permutation" and `against` is "history".
    """

    period: str
    start: str
    """The first day of the first period."""
    end: str
    n_periods: int
    emerging: bool
    max_periods: int
    n_events: int
    """The independent events that the cases amount to. The test counts these."""
    adjusted: tuple[str, ...]
    """What expected counts follow: each "period"'s total, and each place's "weekday" or "month"."""
    strongest: dict[str, Any] | None = field(repr=False)
    """The columns of the most likely cluster, also if it is not significant."""
    _records: list[pd.Index] = field(repr=False, compare=False)
    _calendar: Calendar = field(repr=False, compare=False)
    _courses: list[Course] = field(repr=False, compare=False)
    _totals: Integers = field(repr=False, compare=False)

    @property
    def records(self) -> list[list[Any]]:
        """The index labels of the rows that hold each cluster's cases."""
        return [labels.unique().tolist() for labels in self._records]

    @property
    def members(self) -> list[list[Any]]:
        """The index labels of each cluster's zones or, for points alone, of its records."""
        return self.records if self._places.zones is None else super().members

    @property
    def series(self) -> pd.DataFrame:
        """A row for each `cluster` and period, by its `start`: `observed` and `expected`."""
        rows = [
            (number, *row)
            for number, course in enumerate(self._courses, 1)
            for row in zip(self._calendar.first, course.observed, course.expected, strict=True)
        ]
        return pd.DataFrame(rows, columns=["cluster", "start", "observed", "expected"])

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, the members and the records."""
        return {**super().to_dict(), "records": self.records}

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw the numbered clusters, and the counts of each over time beside those expected.

        `over` is a layer to add. Its names say where the clusters are, if nothing else does.
        """
        courses, legend = self._courses[:_MOST_CHARTS], self._legend()
        ax, charts = new_map_with_charts(max(len(courses), 1))
        unit = f"{name_events('cases')} a {self.period}"
        for chart, course, row in zip(charts, courses, self._clusters.itertuples(), strict=False):
            start, stop = course.periods.start, course.periods.stop
            margin = max(2 * (stop - start), _FEWEST_SHOWN)
            shown = slice(max(start - margin, 0), stop + margin)
            if not self.emerging and self.n_periods <= 4 * _FEWEST_SHOWN:
                shown = slice(None)
            where = join_names(self._names[row.cluster - 1], 30) or word_dates(row.start, row.end)
            title = f"{row.cluster}: {where}\n{_counts(row._asdict())}"
            colour = legend.colours[int(legend.classify(row.obs_exp))]
            draw_counts(chart, self._calendar, *course[1:], course.periods, shown, colour)
            chart.set_title(plotting.escape_math(title), size=9, loc="left")
            chart.set_ylabel(plotting.escape_math(unit), size=8)
        if courses:
            charts[0].legend(frameon=False, fontsize=8, loc="upper left", ncols=2)
        else:
            shown = slice(-4 * _FEWEST_SHOWN if self.emerging else 0, None)
            draw_counts(charts[0], self._calendar, self._totals, None, slice(0), shown, "none")
            charts[0].set_title(plotting.escape_math(f"All {unit}"), size=9, loc="left")
        more = f"The first {len(courses)} clusters have a chart." * (self.n_clusters > len(courses))
        figure = self._named_by(over)._finish_map(ax, more)
        return plotting.set_heading(
            figure, self._headline(), f"{self._counted()} · {self._dates()}"
        )

    def _headline(self) -> str:
        what = self._found()
        if self.emerging and ", against" in what:
            return what.replace(
                ", against", f" emerging by {word_dates(self.end, self.end)}, against", 1
            )
        return what.replace(", against", " in space and time, against", 1)

    def _baseline(self) -> str:
        return super()._baseline() if self.exposure else "each place's history"

    def _whole(self) -> str:
        return super()._baseline() if self.exposure else "the cases"

    def _dates(self) -> str:
        return f"{word_dates(self.start, self.end)}: {pluralize(self.n_periods, self.period)}"

    def _variance_in_words(self) -> str:
        if self.variance == "poisson":
            return super()._variance_in_words()
        return f"clustered: the test counts the cases as {self.n_events:,} independent events"

    def _expected_in_words(self) -> str:
        words = f"by {self._baseline()}" if self.exposure else "by each place's share of all cases"
        if "period" in self.adjusted:
            words += f" and each {self.period}'s total, which takes out what the whole map shares"
        if cycles := " and ".join(name for name in self.adjusted if name != "period"):
            words += f"; by {cycles} too, since the places differ in those"
        return words

    def _report(self) -> Report:
        report = super()._report()
        facts = dict(report.facts)
        lasting = f"runs of up to {pluralize(self.max_periods, self.period)}"
        meaning = "A p-value is the chance of so strong a cluster anywhere"
        if self.emerging:
            meaning += (
                f". Scanning every {self.period}, chance gives one so strong once in its recurrence"
                f", and any alarm once in {1 / (1 - self.level):,.0f} {self.period}s."
            )
        else:
            meaning += ", at any time."
        facts["Scanned"] = f"{lasting}{', until the last' * self.emerging}, in {facts['Scanned']}"
        facts["Meaning"] = f"{meaning} Edges and dates are rough, and the excess is overstated."
        first = {"Period": self._dates(), "Counted": "", "Expected": self._expected_in_words()}
        lines = list((first | facts | {"Period": self._dates()}).items())
        if (best := self.strongest) and not self.n_clusters:
            where = word_dates(best["start"], best["end"])
            where += f", in {best['place']}" * bool(best["place"])
            told = f"{where}: {_counts(best)}. Its ratio of {best['llr']:.5g} is not significant."
            lines.insert(0, ("Strongest", told))
        return replace(report, facts=lines)

    def _printed(self) -> list[str]:
        last = "Recurrence" if self.emerging else "LLR"
        return ["Kind", "Where", "From", "To", "Count", "Share", "Times", "p-value", last]

    def _remark(self) -> str:
        recurs = " Chance gives one so strong once in its recurrence." * self.emerging
        return (
            f"The share is of all {name_events('cases')} on its dates. {super()._remark()}{recurs}"
        )

    def _cases_beside(self) -> Integers:
        return np.array([self._totals[course.periods].sum() for course in self._courses], int)

    def _method(self) -> str:
        return (
            f"{super()._method()} A cluster could last up to "
            f"{pluralize(self.max_periods, self.period)}{', until the last,' * self.emerging} of "
            f"those from {word_dates(self.start, self.end)}. Cases were expected "
            f"{self._expected_in_words()}."
        )

    def _scan_in_words(self) -> str:
        if self.model == "permutation":
            return "the space-time permutation scan statistic (Kulldorff and others 2005)"
        return "the space-time scan statistic and the Poisson model (Kulldorff 1997, 2001)"


def _counts(row: dict[str, Any]) -> str:
    expected = format_number(row["expected"])
    return f"{count_events(row['observed'], 'case')} where {expected} were expected"
