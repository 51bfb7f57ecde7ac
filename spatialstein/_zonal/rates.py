"""From counts by zone to the table of rates."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._report.hiding import safe_notes
from .._report.table import with_summary
from .._tables.columns import get_amounts, row_labels, unused_names
from .._tables.names import column_names
from .._tables.order import name_groups
from .._tables.roles import ZONES
from .._utils.arrays import (
    Floats,
    Integers,
    Mask,
    Progress,
    no_progress,
    present,
    sub_progress,
)
from .._utils.formatting import format_list, pluralize
from .._utils.notes import InputError, Note, Notes, years_in
from .._utils.parallel import map_in_threads
from .._utils.validation import as_generator
from .columns import COMPARISONS, ESTIMATES, already_there, blank, new_columns
from .effects import Explained, explain
from .empirical_bayes import RatePosterior, can_shrink, thinning_score
from .evidence import Evidence
from .factors import variance_factors
from .hidden import hide_rows
from .importance import ZONES_WORTH_THREADS
from .on_lines import touching_weights
from .rate_model import Neighbourhoods
from .rows import RateOptions, ZoneRows
from .signals import agreeing, exact_signals, posterior_signals
from .summary import ZonalSummary

if TYPE_CHECKING:
    from .stein_rates import SteinRates

_FIGURES = (*ESTIMATES, *COMPARISONS, "overall")


class _Group(NamedTuple):
    rows: Integers
    evidence: Evidence
    """It allows for clusters already."""
    zones: Neighbourhoods | None
    """To shrink among."""
    tilt: Floats
    """Each zone's rate over the group's, as far as covariates explain it."""


def get_sizes(
    frame: pd.DataFrame, areas: Floats | None, exposure: str | None
) -> tuple[Floats, dict[str, Mask]]:
    """Each row's area or exposure, and the rows that have none."""
    sizes = areas if exposure is None else get_amounts(frame, exposure, "exposure", ZONES)
    if sizes is None:
        raise InputError("This table has no polygons to take areas from. Give an exposure column.")
    return sizes, {"no area" if exposure is None else f"no {exposure!r}, or 0": ~(sizes > 0)}


def find_usable(
    frame: pd.DataFrame,
    counts: Floats,
    faults: dict[str, Mask],
    notes: Notes,
    labels: list[str] | None = None,
) -> Mask:
    """The rows with none of the faults. The user is told of the others."""
    usable = ~np.any(list(faults.values()), axis=0)
    if not usable.any():
        fault = " or ".join(fault for fault, zones in faults.items() if zones.any())
        raise InputError(f"No zone can have a rate: all have {fault}. Check that column.")
    for fault, zones in faults.items():
        if zones.any():
            names = format_list(np.array(labels or row_labels(frame), object)[zones], most=5)
            n_points = int(np.nansum(counts[zones]))
            lost = f" They hold {pluralize(n_points, 'point')}." if n_points else ""
            notes.left_out(
                "zones-without-rate",
                f"No rate (NaN) for {pluralize(zones.sum(), 'zone')} with {fault}: {names}.{lost}",
            )
    return usable


def rate_table(
    rows: ZoneRows,
    options: RateOptions,
    notes: Notes,
    progress: Progress = no_progress,
    check: Callable[[], None] = lambda: None,
) -> Any:
    """The result. `check` is called if the points are taken to be independent, to note doubts."""
    seed = int(as_generator(0 if options.rng is None else options.rng).integers(2**63))
    explained = explain(rows, options.level, notes)
    tilt = _tilt(rows, explained)
    factors = variance_factors(rows, tilt, options, notes)
    if options.variance != "clustered" and (factors == 1).all():
        check()
    estimates, fitted = _estimate_groups(rows, tilt, options, factors, notes, progress)
    if explained is not None:
        estimates["expected"] = explained.expected.copy()
        blank(estimates, ("rel_risk", "p_high", "signal"), np.isnan(explained.expected))
    if rows.direct is not None:
        estimates |= rows.direct.columns(options.level, factors[rows.group])
    stein = _stein(rows, options, notes, progress) if options.method == "stein" else None
    rates = new_columns(rows, options, estimates, stein)
    present = {name: name for name in already_there(rows, rates, options)}
    names = unused_names(rows.frame, rates.columns.drop(list(present)), notes)
    table = rows.frame.copy()
    for ours, name in names.items():
        table[name] = rates[ours].array
    rates["label"], rates["zone"], rates["code"] = rows.labels, rows.zone, rows.group
    rates["group"] = None if rows.groups is None else rows.groups.iloc[rows.group].array
    rates["overall"], rates["tilt"] = estimates["overall"], tilt
    rates["size"] = rows.sizes if options.strata is None else _people(rows)
    if rows.direct is not None:
        rates["crude"] = rows.counts / rates["size"].where(rows.usable)
    usable, dispersion = rows.usable, float(factors.max(initial=1))
    n_found = np.bincount(rows.zone[usable], rows.counts[usable])
    n_hidden = 0 if rows.hidden is None else int(rows.hidden.sum())
    is_clustered = options.variance == "clustered" or dispersion > 1
    # The caller may change the frame, and draw from the generator, before asking to hide.
    kept = replace(rows, frame=rows.frame.copy(deep=False)), replace(options, rng=seed)
    summary = ZonalSummary(
        method=options.method,
        level=options.level,
        n_zones=len(np.unique(rows.zone))
        if len(rates) or rows.zones is None
        else len(rows.zones.shapes),
        n_empty=int((n_found[np.unique(rows.zone[usable])] == 0).sum()),
        n_points=rows.n_points,
        n_outside=rows.n_outside,
        n_high=int((rates["signal"] == "high").sum()),
        n_low=int((rates["signal"] == "low").sum()),
        n_hidden=n_hidden,
        pooled=rows.mean_rate * (1 if rows.points is None else rows.n_groups),
        overall=_overall_rates(rows, rates),
        area_unit=None if rows.unit is None else rows.unit.name,
        exposure=options.exposure,
        weight=options.weight,
        standardized=options.strata is not None,
        variance="clustered" if is_clustered else "poisson",
        dispersion=dispersion if is_clustered else None,
        by=None if rows.groups is None else str(rows.groups.name),
        columns={**present, **names},
        notes=tuple(notes),
        stein=None if stein is None else stein.summary,
        standard=rows.direct and rows.direct.weights.standard,
        adj_overall=_standardized_overall(rows),
        _effects=() if explained is None else explained.effects,
        _rates=rates,
        _zones=rows.zones,
        _typical=rows.mean_rate,
        _crude=None if options.strata is None else _crude_rate(rows),
        _is_partial=rows.is_partial,
        _group_columns=rows.group_columns,
        _groups={} if rows.groups is None else name_groups(rows.groups, options.by),
        _strata=tuple(map(str, column_names(options.strata))),
        _weighed=rows.direct.weights.columns if rows.direct else (),
        _count=_plural_in(options.count),
        # A table's rows may each be of a part of its period.
        _years=years_in(notes) if rows.points is not None and options.exposure is None else None,
        # Thinning needs the counts themselves, and a prior that has seen neither half.
        _score=partial(_score, [] if n_hidden or explained else fitted, seed),
        _afresh=partial(_without_small, *kept) if rows.hidden is None else None,
    )
    progress(1.0)
    return with_summary(table, summary, summary.columns.values())


def _without_small(rows: ZoneRows, options: RateOptions, below: int, notes: Iterable[Note]) -> Any:
    """The table that `hide_below` gives."""
    return rate_table(hide_rows(rows, options, below), options, safe_notes(notes))


def _plural_in(column: str | None) -> str | None:
    """A column such as deaths74 says what was counted."""
    found = re.fullmatch(r"(?!counts)([a-z]{3,}s)_?\d*", str(column).casefold())
    return found[1] if found else None


def _overall_rates(rows: ZoneRows, rates: pd.DataFrame) -> dict[Any, float] | None:
    """By group, for those that have one."""
    if rows.groups is None:
        return None
    found = rates.groupby("code")["overall"].first().dropna()
    return dict(zip(rows.groups.iloc[found.index], found, strict=True))


def _standardized_overall(rows: ZoneRows) -> float | dict[Any, float] | None:
    """It would tell of hidden counts, so there is none beside them."""
    if rows.direct is None or (rows.hidden is not None and rows.hidden.any()):
        return None
    rates = pd.Series(rows.direct.overall).dropna()
    if rates.empty or rows.groups is None:
        return None if rates.empty else float(rates[0])
    return dict(zip(rows.groups.iloc[rates.index], rates, strict=True))


def _crude_rate(rows: ZoneRows) -> float:
    """All the expected cases over all the exposure, which turns a ratio into a rate."""
    return float(np.nansum(rows.sizes) / _people(rows)[rows.usable].sum())


def _people(rows: ZoneRows) -> Floats:
    """Each row's exposure, in all its strata."""
    cells = present(rows.cells)
    return np.bincount(cells.row, cells.sizes).astype(float)


def _tilt(rows: ZoneRows, explained: Explained | None) -> Floats:
    """Each row's expected rate over its group's overall one; 1 where it has no covariates."""
    tilt = np.ones(len(rows.sizes))
    if explained is not None:
        for own in rows.members:
            overall = rows.evidence.total[own].sum() / (rows.sizes[own].sum() or 1)
            tilt[own] = explained.expected[own] / (rows.sizes[own] * (overall or 1))
    return np.nan_to_num(tilt, nan=1)


def _estimate_groups(
    rows: ZoneRows,
    tilt: Floats,
    options: RateOptions,
    factors: Floats,
    notes: Notes,
    progress: Progress,
) -> tuple[dict[str, Any], list[tuple[Floats, Neighbourhoods]]]:
    """Every row's figures, and the counts and the zones of each group that was shrunk."""
    estimates = {name: np.full(len(rows.frame), np.nan) for name in _FIGURES}
    estimates["signal"] = np.full(len(rows.frame), "", object)
    fitted, done = [], 0

    def estimate(group: _Group, watch: Progress = no_progress) -> _Group:
        figures = _estimate(group, rows.sizes[group.rows], options.level, watch)
        for name, values in figures.items():
            estimates[name][group.rows] = values
        return group

    def watched(group: _Group) -> _Group:
        return estimate(group, sub_progress(estimating, done, done + len(group.rows)))

    def estimating(n_rows: float) -> None:
        if options.method != "stein":
            progress(n_rows / len(rows.frame))

    # A large group keeps the threads busy by itself.
    is_large = options.method == "shrink" and (np.bincount(rows.group) >= ZONES_WORTH_THREADS).any()
    groups = _each_group(rows, tilt, options, factors, notes)
    for group in map(watched, groups) if is_large else map_in_threads(estimate, groups):
        fitted += [] if group.zones is None else [(group.evidence.counts, group.zones)]
        estimating(done := done + len(group.rows))
    return estimates, fitted


def _each_group(
    rows: ZoneRows, tilt: Floats, options: RateOptions, factors: Floats, notes: Notes
) -> Iterator[_Group]:
    """The groups that have something to estimate. Those with the same zones share neighbours."""
    shrinks, layout, zones = options.method == "shrink", np.empty(0), None
    centres = np.full((rows.zone.max(initial=0) + 1, 2), np.nan)
    if shrinks and rows.zones is not None:
        centres = rows.zones.centres()
    for group, own in enumerate(rows.members):
        if not len(own) or (rows.hidden is not None and rows.hidden[own].all()):
            continue
        evidence, sizes = rows.evidence.take(own).clustered(factors[group]), rows.sizes[own]
        if shrinks and not can_shrink(evidence.counts):
            cause = "a single zone" if len(own) == 1 else "no point in any zone"
            notes.add(
                "nothing-to-pool",
                f"With {cause} there is nothing to pool: the raw rate and exact interval stand.",
            )
        if shrinks and not np.array_equal(layout, [rows.zone[own], sizes]):
            layout = np.array([rows.zone[own], sizes])
            weights = touching_weights(rows.zones, rows.zone[own])
            zones = Neighbourhoods(sizes, centres[rows.zone[own]], weights)
        yield _Group(
            own, evidence, zones and zones.discounted(evidence.share * tilt[own]), tilt[own]
        )


def _estimate(group: _Group, sizes: Floats, level: float, progress: Progress) -> dict[str, Any]:
    """One group's columns. Until the end, rates are without the covariates' tilt."""
    evidence, zones = group.evidence, group.zones
    overall, sizes = evidence.total.sum() / sizes.sum(), sizes * group.tilt
    rates = raw = evidence.raw_rates(sizes, level)
    if zones is not None and can_shrink(evidence.counts):
        progress(0.3)  # for finding the zones' neighbours
        posterior = RatePosterior(evidence.counts, zones, sub_progress(progress, 0.3, 0.9))
        rates, p_high = posterior.rates(level), posterior.chance_above(overall)
        signals = posterior_signals(p_high, raw.estimate - overall, level)
        # Where a zone's own count bears out its neighbours, the broad gamma does not undo that.
        borne_out = agreeing(signals, rates.low, rates.high, overall) != signals
        _, _, low, high = posterior.fitted(borne_out).rates(level)
        rates.low[borne_out] = np.where(low > overall, low, rates.low[borne_out])
        rates.high[borne_out] = np.where(high < overall, high, rates.high[borne_out])
    else:
        rest, exposure = evidence.counts.sum() - evidence.counts, sizes * evidence.share
        p_high, signals = exact_signals(evidence.counts, rest, exposure / exposure.sum(), level)
    signals = agreeing(signals, rates.low, rates.high, overall)
    tilted = (group.tilt * values for values in (*rates, raw.low, raw.high))
    figures = *tilted, rates.estimate / (overall or np.nan), p_high, overall
    return {**dict(zip(_FIGURES, figures, strict=True)), "signal": signals}


def _stein(rows: ZoneRows, options: RateOptions, notes: Notes, progress: Progress) -> "SteinRates":
    """Here every group has the same zones, in the same order."""
    from .stein_rates import stein_rates  # slow to import, and seldom used

    n_zones = np.count_nonzero(rows.group == 0)
    counts, sizes = rows.counts.reshape(-1, n_zones or 1), rows.sizes[:n_zones]
    return stein_rates(
        rows.frame[:n_zones], counts[:, :n_zones], sizes, options.prior, notes, progress
    )


def _score(fitted: list[tuple[Floats, Neighbourhoods]], seed: int) -> float | None:
    return thinning_score(fitted, np.random.default_rng(seed))
