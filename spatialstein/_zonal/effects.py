"""What the zones' own columns explain of their rates: see docs/methods/zones.md."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from .._effects.blocks import Blocks, cut_rows
from .._effects.regression import Fit, Rows, regress
from .._effects.table import effects_table
from .._effects.terms import Terms, fit_linear
from .._utils.arrays import Floats, Integers, Mask, present
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Advice, InputError, Note, Notes, Option
from .rows import ZoneRows

_BLOCKS = 16
_MOST_ROUNDS = 30
_LEFT_BY_STRATA = 1e-4  # of the information on an effect


class Effects(NamedTuple):
    """Those in one group."""

    code: int
    group: Any
    terms: Terms
    table: pd.DataFrame


@dataclass(frozen=True)
class Explained:
    expected: Floats
    """Each row's count, as its covariates predict it. NaN where they do not."""
    effects: tuple[Effects, ...]


def explain(rows: ZoneRows, level: float, notes: Notes) -> Explained | None:
    """A Poisson regression in each group. A hidden count is known to it only by its range."""
    if rows.covariates is None:
        return None
    known = ~np.isnan(rows.covariates.values.sum(axis=1))
    _note_blanks(rows, known, notes)
    centres = np.full((len(known), 1), np.nan)
    if rows.zones is None:
        notes.add(
            "effects-without-shapes",
            "The zones have no polygons, so the effects' intervals take them to be independent. "
            "If neighbours are alike, those are too narrow: join the table to its polygons.",
        )
    else:
        centres = rows.zones.centres()[rows.zone]
    expected, effects, failures = np.full(len(known), np.nan), [], []
    for code, members in enumerate(rows.members):
        if rows.hidden is not None and rows.hidden[members].all():
            continue
        group = None if rows.groups is None else rows.groups.iloc[code]
        own, told = members[known[members]], Notes(quiet=True)
        try:
            terms, table, expected[own] = _fit_group(rows, own, centres[own], level, told)
        except InputError as error:
            failures.append((str(group), error))
            continue
        effects.append(Effects(code, group, terms, table))
        lead = "" if group is None else f"In the group {str(group)!r}: "
        notes.include(Note(n.code, lead, n, warning=n.warning) if n.warning else n for n in told)
    if not effects:
        raise failures[0][1] if failures else InputError("There are no points to explain.")
    if failures:
        names, (first, cause) = format_list(name for name, _ in failures), failures[0]
        notes.left_out(
            "group-unexplained",
            f"No effects, expected counts or signals for {names}. In {first!r}: {cause}",
        )
    return Explained(expected, tuple(effects))


def _note_blanks(rows: ZoneRows, known: Mask, notes: Notes) -> None:
    if not (blank := rows.usable & ~known).any():
        return
    variables, values = present(rows.covariates)
    lacking = np.isnan(values[blank]).any(axis=0)
    columns = format_list(np.array([variable.name for variable in variables], object)[lacking])
    if not (rows.usable & known).any():
        raise InputError(f"Every zone lacks a value in one of {columns}. Check those columns.")
    names = dict.fromkeys(np.array(rows.labels, object)[blank])
    notes.left_out(
        "blank-covariates",
        f"Left out of the effects: {pluralize(len(names), 'zone')} with no value in {columns}: "
        f"{format_list(names, most=5)}. They keep their rates, but have no expected count or "
        "signal.",
    )


def _fit_group(
    rows: ZoneRows, own: Integers, centres: Floats, level: float, notes: Notes
) -> tuple[Terms, pd.DataFrame, Floats]:
    """The terms, their effects and the expected counts."""
    variables, values = present(rows.covariates)
    evidence, values = rows.evidence.take(own), values[own]
    if not evidence.counts.any():
        raise InputError(f"The zones have no points for {Option('covariates')} to explain.")
    zones = Rows(values, evidence.counts, rows.sizes[own] * evidence.share, centres)
    terms, zones, fit = fit_linear(variables, zones, notes)
    fitted = zones.with_terms(terms)
    zone: Integers = np.arange(len(own))
    if rows.cells is not None and rows.cells.stratum is not None:
        fitted, zone, fit = _with_strata(rows, own, fitted, fit)
    blocks = Blocks.of(fit, fitted, _cut_zones(zones)[zone])
    expected = np.bincount(zone, fitted.moments(fitted.values @ fit.coef)[0], len(own))
    expected = np.maximum(expected / evidence.share, 1e-12 * expected.sum())
    table = effects_table(terms, blocks.zone_estimates(terms.contrasts), level)
    return terms, table, expected * evidence.total.sum() / expected.sum()


def _cut_zones(zones: Rows) -> Integers:
    """Into blocks of neighbours. Zones with no shape are dealt out by size, in any order."""
    rank = np.lexsort([zones.counts, *zones.values.T, zones.base]).argsort()
    block = rank % _BLOCKS * _BLOCKS + rank // _BLOCKS % _BLOCKS
    if (placed := np.isfinite(zones.xy).all(axis=1)).sum() > 1:
        block[placed] = cut_rows(zones.xy[placed], zones.base[placed])
    return block


def _with_strata(
    rows: ZoneRows, own: Integers, zones: Rows, fit: Fit
) -> tuple[Rows, Integers, Fit]:
    """Fit the effects together with the strata's rates, which have taken up a part of them.

    Returns a row for each stratum of each zone, the zone of each, and the fit. Terms are centred
    within each stratum, so that the errors allow for its rate being estimated.
    """
    zone, stratum, people, counts = _strata_of(rows, own, zones.counts)
    terms, apart = zones.values[zone], fit.information
    for _ in range(_MOST_ROUNDS):
        mean = people * np.exp(terms @ fit.coef)
        mean *= (np.bincount(stratum, counts) / np.bincount(stratum, mean))[stratum]
        means = np.column_stack([np.bincount(stratum, mean * term) for term in terms.T])
        centred = terms - means[stratum] / means[stratum, :1] + means.sum(axis=0) / mean.sum()
        if scipy.linalg.eigvalsh((centred.T * mean) @ centred, apart)[0] < _LEFT_BY_STRATA:
            raise InputError(
                Advice(
                    "The {covariates} follow from the {strata}, so their effects cannot be told "
                    "apart. Leave a column out of one of them."
                )
            )
        # The intercept is that of the counts which the strata alone lead one to expect.
        start = fit.coef.copy()
        start[0] -= np.log(zones.moments(zones.values @ start)[0].sum() / mean.sum())
        cells = Rows(centred, counts, mean / np.exp(centred @ start), zones.xy[zone])
        fit = regress(cells, start=start)
        if np.allclose(fit.coef, start, rtol=0, atol=1e-7):
            break
    return cells, zone, fit


def _strata_of(
    rows: ZoneRows, own: Integers, counts: Floats
) -> tuple[Integers, Integers, Floats, Floats]:
    """The zone, the stratum, the people and the part of its zone's count, for each table row."""
    cells = present(rows.cells)
    place = pd.Index(own).get_indexer(cells.row)
    kept = (place >= 0) & (cells.sizes > 0)
    zone, stratum, people = place[kept], present(cells.stratum)[kept], cells.sizes[kept]
    shown = np.ones(len(zone)) if rows.hidden is None else ~rows.hidden[own][zone]
    seen = (cells.least + cells.most)[kept] * shown
    rates = np.bincount(stratum, seen) / np.maximum(np.bincount(stratum, people * shown), 1e-300)
    # A count that stands in for a hidden one is shared out as the strata's rates suggest.
    parts = np.where(np.bincount(zone, seen)[zone] > 0, seen, people * rates[stratum])
    parts *= (counts / np.maximum(np.bincount(zone, parts, len(own)), 1e-300))[zone]
    people = people * rows.evidence.share[own][zone]
    used = np.bincount(stratum, parts)[stratum] > 0
    return zone[used], pd.factorize(stratum[used])[0], people[used], parts[used]
