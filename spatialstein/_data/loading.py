"""The one way from any input to checked points, whole or a chunk at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from .._crs.systems import parse_crs
from .._io.source import as_source
from .._tables.columns import get_amounts
from .._tables.coordinates import located, with_shapes
from .._tables.dates import get_date_cells, parse_dates
from .._tables.flags import Flagged, drop_flagged
from .._tables.groups import groups_in
from .._tables.hints import Hints, hints_in
from .._tables.layer import REPLICATE, Layer
from .._tables.names import column_names, match_column, split_names
from .._tables.roles import POINTS, Role
from .._tables.rows import RowList
from .._tables.selection import Selection, note_selection, select_rows, with_date_order
from .._utils.arrays import Mask
from .._utils.formatting import pluralize
from .._utils.mergeable import Mergeable
from .._utils.notes import Notes
from .dating import Dropped, select_dates, with_timeline
from .layers import read_input, typed, with_crs
from .noticed_dates import NoticedDates
from .points import Lost, Points, note_lost, points_in


@dataclass(frozen=True)
class Findings(Mergeable):
    """What the checks of some rows found. The user is told once, when all are added up."""

    selection: Selection
    flagged: Flagged
    lost: Lost
    unweighted: RowList
    dropped: Dropped
    noticed: NoticedDates
    replicates: list[str]

    def tell(self, hints: Hints, role: Role, crs: CRS | None, notes: Notes) -> None:
        note_selection(self.selection, hints.where, role, notes)
        self.flagged.note(role, notes)
        self.lost.check(crs, role)
        note_lost(self.lost, notes, role)
        if rows := self.unweighted:
            notes.left_out(
                "missing-weights",
                f"Left out: {pluralize(rows.n, 'point')} with no value in {hints.weight!r} "
                f"({rows}). That makes the estimate too low: fill them in, with 1 for a single "
                "individual.",
            )
        self.dropped.tell(hints, role, notes)
        self.noticed.tell(hints, role, notes)
        _note_replicates(self.replicates, notes)


def load_points(data: Any, notes: Notes, role: Role = POINTS, **needs: Any) -> Points:
    """All the points in memory at once. `needs` are fields of `Hints`, such as `time`."""
    data = as_source(data)
    hints = hints_for(data, **needs)
    layer = read_input(data, hints, role, notes)
    hints = with_timeline(with_date_order(hints, [layer]), layer, role)
    points, findings = check_rows(layer, hints, role, notes)
    findings.tell(hints, role, points.crs, notes)
    return replace(points, layer=typed(with_shapes(points.layer)))


def hints_for(data: Any, **needs: Any) -> Any:
    """The input's own hints, with the columns that a job needs."""
    hints = hints_in(data)
    if (time := needs.pop("time", None)) is not None:
        needs = {"time": time, "names_period": hints.last is not None, **needs}
    return replace(hints, crs=parse_crs(hints.crs), **needs)


def check_rows(layer: Layer, hints: Hints, role: Role, notes: Notes) -> tuple[Points, Findings]:
    """Select the rows, locate them, and keep the points that have a place, a weight and a time."""
    layer, selection = select_rows(layer, hints, role)
    layer, flagged = drop_flagged(layer, hints, role)
    layer, time, dropped = select_dates(layer, hints, role, keeps_undated=True)
    layer = with_crs(located(layer), hints.crs, role, notes)
    points, lost = points_in(layer, role, whole=False)
    if time is not None and hints.timeline.is_needed:
        time = time.take(points.rows)
        points, undated = _those_with(replace(points, time=time), time.known)
        dropped += Dropped(undated=undated)
    elif hints.time is not None:  # no row has a date
        none = get_date_cells(layer.frame[:0], hints.time, "time", role)
        points = replace(points.take(points.rows[:0]), time=parse_dates(none, None, role))
    unweighted = RowList()
    if hints.weight is not None:
        weights = get_amounts(layer.frame, hints.weight, "weight", role)[points.rows]
        points, unweighted = _those_with(replace(points, weights=weights), ~np.isnan(weights))
    grouped = (part for name in column_names(hints.by) for part in split_names(name, layer.frame))
    apart = any(match_column(name, layer.frame) == REPLICATE for name in grouped)
    replicates = [] if apart else _replicates_in(layer)
    noticed = NoticedDates.of(layer.frame, hints, role)
    return points, Findings(selection, flagged, lost, unweighted, dropped, noticed, replicates)


def _those_with(points: Points, known: Mask) -> tuple[Points, RowList]:
    if known.all():
        return points, RowList()
    return points.take(known), RowList.at(points.layer.index, points.rows[~known])


def _replicates_in(layer: Layer) -> list[str]:
    column = layer.frame.get(REPLICATE)
    return [str(value) for value in groups_in(column)[1]] if isinstance(column, pd.Series) else []


def _note_replicates(replicates: list[str], notes: Notes) -> None:
    """Warn if the points are several simulated patterns, which are about to be taken as one."""
    if (n := len(set(replicates))) > 1:
        notes.warn(
            "replicates-pooled",
            f"The points hold {pluralize(n, 'replicate')}, which were taken as one pattern. To "
            f"keep them apart, group by {REPLICATE!r} or select one value of it at a time.",
        )
