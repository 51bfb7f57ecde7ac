"""Ripley's K test for each group of the points."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.loading import hints_for
from .._data.pattern import PointPattern
from .._data.points import Points
from .._io.source import as_source
from .._report import plotting
from .._report.groups import GroupSummary, with_groups
from .._report.maps import MOST_PANELS
from .._report.text import Report, Table
from .._tables.groups import check_not_moments, get_groups, note_similar_groups
from .._tables.order import natural_order
from .._tables.roles import POINTS
from .._utils.arrays import Progress, group_members, sub_progress
from .._utils.formatting import format_list, format_percent, length_unit, pluralize, shorten
from .._utils.notes import InputError, Notes, Option, send_warnings_to
from .._utils.wording import count_events, name_events
from .pattern import NoTestError
from .ripley_result import CrossSummary, RipleySummary

MAX_GROUPS = 1000
_IN_WORDS = {"neither": "with no clear sign"}


@dataclass(frozen=True)
class RipleyGroups(GroupSummary[RipleySummary]):
    """What holds for a table of Ripley's K by group."""

    def plot(self) -> "plotting.Figure":
        """Draw each group's L(r) − r in its envelope or, of very many, the smallest p-values."""
        first, kept = self.results[0], set(self._ranked[:MOST_PANELS])
        shown = [place for place in natural_order(self.groups) if place in kept]
        n_columns = len(shown) if len(shown) < 4 else math.ceil(len(shown) ** 0.5)
        n_rows = math.ceil(len(shown) / n_columns)
        figure = plotting.new_figure(max(7.5, 2.9 * n_columns), 0.4 + max(3, 2.2 * n_rows))
        longest = max(result._test.distances[-1] for result in self.results)
        size, unit = length_unit(longest, first._in_metres)
        for panel, place in enumerate(shown):
            ax, result = figure.add_subplot(n_rows, n_columns, panel + 1), self.results[place]
            quantity = result._draw(ax, size, unit)
            found = _IN_WORDS.get(result.verdict, result.verdict)
            name = f"{shorten(self.groups[place], 32)}: {result.n_points:,}"
            title = plotting.escape_math(f"{name}\n{found} (p = {result.p_value:.2g})")
            ax.set_title(title, loc="left", size=10)
            ax.set_xlabel(f"Distance, {unit}" * (panel + n_columns >= len(shown)))
            ax.set_ylabel(quantity * (panel % n_columns == 0))
            ax.tick_params(labelsize=8)
            ax.spines[["top", "right"]].set_visible(False)
        band = f"Grey: the {format_percent(first.level)} global envelope of {first._label}."
        plotting.set_caption(figure, f"{band} {first._MEANING}")
        counted = count_events(sum(result.n_points for result in self.results))
        some = f"; the {len(shown)} smallest p-values" * (len(shown) < len(self.results))
        below = f"{self._headline}: {counted}{some}"
        return plotting.set_heading(figure, self._finding(), below)

    @property
    def _ranked(self) -> list[int]:
        return np.argsort([result.p_value for result in self.results], kind="stable").tolist()

    def _finding(self) -> str:
        tally = Counter(result.verdict for result in self.results).most_common()
        found = ", ".join(f"{n:,} {_IN_WORDS.get(verdict, verdict)}" for verdict, n in tally)
        return f"Of {pluralize(len(self.results), 'group')}: {found}"

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        (by, *_), *rows = self._report().table
        header = [by, name_events().capitalize(), "p-value", "Found"]
        ranked = [rows[place] for place in self._ranked]
        return [Table("Groups", [header, *ranked], "The smallest p-value comes first.")]

    def _method(self) -> str:
        return f"Each group of {self.by} was tested alone. {self.results[0]._method()}"

    @property
    def _headline(self) -> str:
        is_cross = isinstance(self.results[0], CrossSummary)
        return f"Ripley's K by {self.by}" + ", each against the other points" * is_cross

    def _report(self) -> Report:
        first, rows = self.results[0], [[self.by, "points", "p-value", "found"]]
        for group, result in zip(self.groups, self.results, strict=True):
            rows.append(
                [str(group), f"{result.n_points:,}", f"{result.p_value:.3g}", result._found]
            )
        chance = format_percent(1 - first.level)
        facts = [
            ("Test", f"{first._function}, against {first._against()}"),
            ("Meaning", f"Each group is tested alone, so chance flags about {chance} of them."),
        ]
        return Report(self._headline, facts, self._all_notes(), rows)


def for_each_group(
    run: Callable[[Points, PointPattern, Notes, Progress], RipleySummary],
    given: Any,
    points: Points,
    pattern: PointPattern,
    by: str | Sequence[str],
    notes: Notes,
    progress: Progress,
) -> pd.DataFrame:
    """The groups' tables, one below the other. `given` is what `points` were read from."""
    codes, groups = get_groups(
        points.layer.frame, by, POINTS, hints_for(as_source(given)).date_order
    )
    check_not_moments(groups, by)
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"{Option('by', by)} makes {len(groups):,} groups, and the limit is {MAX_GROUPS:,}. "
            "Group by another column, or choose some rows."
        )
    note_similar_groups(groups, notes)
    results: dict[int, RipleySummary] = {}
    refused: dict[str, NoTestError] = {}
    for place, members in enumerate(group_members(codes[points.rows], len(groups))):
        own = Notes(notes, quiet=True)
        watch = sub_progress(progress, place / len(groups), (place + 1) / len(groups))
        try:
            with send_warnings_to(lambda note, own=own: own.include([note])):  # type: ignore[misc]
                results[place] = run(points.take(members), pattern.take(members), own, watch)
        except NoTestError as error:
            refused[str(groups.iloc[place])] = error
    if refused:
        name, reason = next(iter(refused.items()))
        why = f"In {name}: {reason}"
        if not results:
            raise InputError(f"No group of {Option('by', by)} can be tested. {why}")
        notes.left_out(
            "groups-not-tested", f"Left out, with no test: {format_list(refused)}. {why}"
        )
    progress(1.0)
    tables = [r.table().assign(verdict=r.verdict, p_value=r.p_value) for r in results.values()]
    table = with_groups(
        pd.concat(tables, ignore_index=True),
        groups.iloc[list(results)],
        list(results.values()),
        RipleyGroups,
        notes,
        [len(each) for each in tables],
    )
    Notes(notes).include(table.summary._all_notes())  # one warning of each kind, for all groups
    return table
