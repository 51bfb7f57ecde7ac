"""Results with a row for each group."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic

import geopandas as gpd
import pandas as pd

from .._io.style import LayerStyle
from .._tables.columns import unused_names
from .._tables.groups import Each, group_columns
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Note, Notes
from .layers import MapLayer, outline_layer
from .result import Result
from .styles import group_style
from .table import with_summary

_MOST_NAMED = 8


@dataclass(frozen=True)
class GroupSummary(Result, Generic[Each]):
    """What holds for a table with a row for each group."""

    by: str
    groups: tuple[Any, ...]
    notes: tuple[Note, ...]
    """Those that concern every group."""
    _results: tuple[Each, ...] = field(repr=False)

    @property
    def results(self) -> tuple[Each, ...]:
        """The full result of each group."""
        return self._results

    def to_dict(self) -> dict[str, Any]:
        """Return `by` and the notes."""
        return {"by": self.by, "notes": self.notes}

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        results = dict(zip(map(str, self.groups), self._results, strict=True))

        def describe(name: str) -> str:
            return f"{name}: {self._sum_up(results[name])}" if name in results else name

        return group_style(table, self._report().headline, self._columns_in(table), describe)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        if not isinstance(table, gpd.GeoDataFrame):
            return self._map_layers()
        return [outline_layer("result", table, self._columns_in(table))]

    def _sum_up(self, result: Each) -> str:
        """One group's answer, in a line."""
        return str(replace(result, _wording=self._wording)._report().headline)

    def _columns_in(self, table: pd.DataFrame) -> list[str]:
        """Those that hold the groups."""
        names = [self.by] if self.by in table else self.by.split(", ")
        return [name for name in names if name in table]

    def _all_notes(self) -> list[Note]:
        """The shared notes, and then each kind of the groups' own notes, once."""
        kinds: dict[tuple[str, object], list[tuple[str, Note]]] = {}
        for group, result in zip(self.groups, self._results, strict=True):
            for note in result.notes:
                if note not in self.notes:
                    kinds.setdefault((note.code, note.warning), []).append((str(group), note))
        return [*self.notes, *(self._merged(found) for found in kinds.values())]

    def _merged(self, found: Sequence[tuple[str, Note]]) -> Note:
        """The first group's note, for all that have one of its kind."""
        (first, note), names = found[0], list(dict.fromkeys(name for name, _ in found))
        is_all = len(names) == len(self.groups) > 2
        n_more = len(names) - _MOST_NAMED
        more = f" and {n_more:,} more" * (n_more > 0)
        if len(names) == 1 or all(other == note for _, other in found):
            whose = "Every group" if is_all else "; ".join(names[:_MOST_NAMED]) + more
        else:
            others = "every other group" if is_all else "; ".join(names[1:_MOST_NAMED]) + more
            whose = f"{first} (and likewise {others})"
        return Note(note.code, f"{whose}: ", note, warning=note.warning)


def with_groups(
    table: pd.DataFrame,
    groups: pd.Series,
    results: Sequence[Any],
    kind: type[GroupSummary[Any]],
    notes: Notes,
    rows_each: int | Sequence[int] = 1,
) -> Any:
    """So many rows for each group as a result, with the groups in its first columns."""
    columns = group_columns(groups)
    if rows_each != 1:
        columns = group_columns(groups.repeat(rows_each)).set_axis(table.index)
    names = unused_names(columns, table, notes)
    table = table.rename(columns=names)
    if "geometry" in names:
        table = table.set_geometry(names["geometry"])
    for place, (name, values) in enumerate(columns.items()):
        table.insert(place, name, values)
    summary = kind(str(groups.name), tuple(groups), tuple(notes), tuple(results))
    return with_summary(table, summary, names.values())


def warn_of_groups(failed: list[object], doubted: list[object], n_groups: int, noun: str) -> None:
    """In warnings alone, since each row has its own notes."""
    told = Notes()
    for names, tell, code, what in [
        (failed, told.left_out, "no-hull", f"There is no {noun}"),
        (doubted, told.warn, "doubtful-groups", f"The {noun} is in doubt"),
    ]:
        if names:
            some = f"{len(names):,} of {pluralize(n_groups, 'group')}"
            tell(code, f"{what} for {some}: {format_list(names, 5)}. The column of notes says why.")
