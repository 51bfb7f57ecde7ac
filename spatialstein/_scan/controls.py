"""Cases and their controls: how many each row stands for, and that no record is both."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from .._crs.systems import crs_label
from .._data.loading import load_points
from .._data.points import Points, coordinates_in
from .._tables.columns import get_amounts
from .._tables.layer import attribute_names
from .._tables.names import match_column
from .._tables.roles import CONTROLS, POINTS, Role
from .._tables.rows import RowList
from .._utils.arrays import Integers, Mask, present
from .._utils.formatting import pluralize
from .._utils.notes import Advice, CRSError, InputError, Notes, Option

_FEWEST_TO_JUDGE = 5  # places that both layers have


def read_cases_and_controls(
    data: Any, others: Any, count: str | None, control_count: str | None, notes: Notes
) -> tuple[Points, Points]:
    """Both in one CRS, with the number at each point as its weight."""
    cases = _counted(load_points(data, notes), count, "count", notes)
    controls = load_points(others, notes, CONTROLS)
    if cases.crs is not None and controls.crs is None and not controls.layer.bare:
        raise _no_crs(CONTROLS, cases.crs)
    if cases.crs is None and controls.crs is not None and not cases.layer.bare:
        raise _no_crs(POINTS, controls.crs)
    crs = cases.crs or controls.crs
    cases, controls = in_crs(cases, crs, notes), in_crs(controls, crs, notes)
    has_count = count is None or _column_like(count, controls) is not None
    if has_count and control_count in (None, count):  # else one row can well count both
        controls = _without_the_cases(cases, controls, notes)
    if control_count is None and count is not None:
        control_count = _shared_count(cases, controls, count, notes)
    return cases, _counted(controls, control_count, "control_count", notes)


def in_crs(points: Points, crs: CRS | None, notes: Notes) -> Points:
    """The points moved to this CRS, or taken to be in it if they have none."""
    x, y = coordinates_in(points, crs, notes)
    frame = points.layer.frame.set_crs(crs, allow_override=True)
    layer = replace(points.layer, frame=frame, bare=points.layer.bare and crs is None)
    return replace(points, x=x, y=y, layer=layer)


def _no_crs(role: Role, other: CRS) -> CRSError:
    return CRSError(
        f"The {role.name} layer has no CRS, but the other is in {crs_label(other)}. Set it with "
        f"{role.hint('crs')}."
    )


def _column_like(name: str, points: Points) -> str | None:
    return match_column(name, attribute_names(points.layer.frame))


def _values(name: str, points: Points) -> pd.Series:
    return points.layer.frame[[_column_like(name, points)]].iloc[points.rows, 0]


def _counted(points: Points, column: str | None, option: str, notes: Notes) -> Points:
    if column is None:
        return replace(points, weights=np.ones(len(points)))
    counts = get_amounts(points.layer.frame, column, option, points.role)[points.rows]
    check_whole_counts(counts, Option(option, column))
    if rows := RowList.at(points.layer.index, points.rows[np.isnan(counts)]):
        notes.left_out(
            "zones-without-rate",
            f"Left out: {pluralize(rows.n, 'row')} of the {points.role.name} with no {column!r} "
            f"({rows}).",
        )
    return replace(points, weights=counts).take(~np.isnan(counts))


def check_whole_counts(counts: Any, option: str) -> None:
    if (fractional := counts % 1 > 0).any():
        raise InputError(
            f"{option} gives {counts[fractional][0]:g}, which is not a whole number. A scan deals "
            "out whole cases: give the counts themselves."
        )


def _shared_count(cases: Points, controls: Points, count: str, notes: Notes) -> str | None:
    """The column that counts the cases, if it counts the controls too."""
    frame, has_column = controls.layer.frame, _column_like(count, controls) is not None
    # A column that is 0 for every control counts the cases alone.
    if has_column and (get_amounts(frame, count, "count", CONTROLS)[controls.rows] > 0).any():
        return count
    own, theirs = _tally(*_keys(cases, controls, []))
    shared = theirs[(own > 0) & (theirs > 0)]
    looks_counted = len(shared) >= _FEWEST_TO_JUDGE and (shared == 1).all() and not has_column
    (notes.warn if looks_counted else notes.add)(
        "controls-not-counted",
        f"The controls have no counts in {count!r}, so each of their rows is one control. ",
        Advice("If another column counts them, name it with {control_count}."),
    )
    return None


def _without_the_cases(cases: Points, controls: Points, notes: Notes) -> Points:
    cases = cases.take(present(cases.weights) > 0)
    if not len(cases):
        return controls
    if (same := _same_records(cases, controls, notes)) is None:
        return controls
    if same.all():
        raise InputError(
            "The controls are the very same records as the cases. Give those who are not cases, "
            f"as by {CONTROLS.hint('where')}."
        )
    notes.add(
        "cases-among-controls",
        f"The controls layer holds the cases too, so its other {pluralize((~same).sum(), 'point')} "
        "were taken as the controls.",
    )
    return controls.take(~same)


def _same_records(cases: Points, controls: Points, notes: Notes) -> Mask | None:
    """Which controls are the cases themselves, if all the cases are among them.

    In villages, every case can look like some control by chance. So the controls must hold most
    records just as often as the cases do, or hold them under the same index labels.
    """
    own, theirs = _keys(cases, controls, [])
    if not np.isin(own, theirs).all():
        return None
    shared = [name for name in attribute_names(cases.layer.frame) if _column_like(name, controls)]
    columns = [pd.concat([_values(name, cases), _values(name, controls)]) for name in shared]
    trials = [columns]
    labels = [points.layer.index[points.rows].to_flat_index() for points in (cases, controls)]
    if not any(labels[0].equals(pd.RangeIndex(i, i + len(cases))) for i in (0, 1)):
        trials.insert(0, [*columns, labels[0].append(labels[1]).to_series()])
    for own, theirs in (_keys(cases, controls, trial) for trial in trials):
        wanted, found = _tally(own, theirs)
        if (found >= wanted).all() and (found == wanted)[wanted > 0].mean() > 0.5:
            return pd.Series(theirs).groupby(theirs).cumcount().to_numpy() < wanted[theirs]
    if (found >= wanted).all():
        notes.add(
            "cases-like-controls",
            "Every case has a control just like it, at the same place. If the controls include "
            "the cases, leave those out: they weaken every cluster.",
        )
    return None


def _keys(cases: Points, controls: Points, columns: list[pd.Series]) -> tuple[Integers, Integers]:
    """A number for each record, the same where its place and its values in the columns are."""
    values = [column.astype(str) if column.dtype == object else column for column in columns]
    keys = np.zeros(len(cases) + len(controls), np.int64)
    for cells in np.append(cases.x, controls.x), np.append(cases.y, controls.y), *values:
        keys = pd.factorize(keys * (len(keys) + 1) + pd.factorize(cells)[0] + 1)[0]
    return keys[: len(cases)], keys[len(cases) :]


def _tally(own: Integers, theirs: Integers) -> tuple[Integers, Integers]:
    n = np.append(own, theirs).max(initial=0) + 1
    return np.bincount(own, minlength=n), np.bincount(theirs, minlength=n)
