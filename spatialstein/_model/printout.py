"""A model in words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._effects.table import (
    describe_amount,
    describe_effects,
    describe_p,
    describe_step,
    format_effect,
)
from .._effects.terms import Term
from .._report.cells import frame_table
from .._report.text import Report, Table
from .._utils.arrays import present
from .._utils.formatting import format_list, format_number, format_percent, pluralize, shorten
from .._utils.notes import Note
from .._utils.wording import count_events, name_events
from .fitting import Fitted, Settings
from .study import Study

_CLEAR_GAIN = 5  # in log likelihood, over all the points
_MOST_ROWS, _MOST_NAMED = 20, 3


def describe_model(fit: Fitted, study: Study, settings: Settings, notes: Sequence[Note]) -> Report:
    much = study.much
    facts = describe_effects(fit.terms, fit.effects, much)
    if fit.curves is not None:
        for place, term in enumerate(fit.terms.items):
            if term.code is None:
                facts[place] = facts[place][0], _describe_curve(fit, term, much, settings.level)
    facts += [
        ("Gain", _describe_gain(fit.gain, is_even=much == "as dense")),
        ("Intervals", _describe_errors(settings, [fit])),
        ("Counted", describe_counted([fit], study)),
    ]
    meaning = (
        "Each effect is for places that are alike in the other covariates. It need not be a cause: "
        "whatever else goes with the covariate counts too."
    )
    return Report(_headline(fit, settings.level, much), facts, notes, asides=[("Meaning", meaning)])


def describe_groups(
    fits: Sequence[Fitted],
    groups: Sequence[Any],
    study: Study,
    settings: Settings,
    notes: Sequence[Note],
) -> Report:
    table = [["group", name_events(), "gain", "follows"]]
    for group, fit in list(zip(groups, fits, strict=True))[:_MOST_ROWS]:
        follows = _listed(_clear_covariates(fit, settings.level)) or "none clearly"
        table.append([shorten(group), f"{fit.n_points:,}", format_number(fit.gain, 2), follows])
    if len(fits) > _MOST_ROWS:
        table.append([f"and {len(fits) - _MOST_ROWS:,} more", "", "", ""])
    facts = [("Intervals", _describe_errors(settings, fits))]
    facts += [("Controls", f"{study.n_controls:,}, for all groups")] if study.n_controls else []
    covariates = pluralize(len(study.variables), "covariate")
    return Report(
        f"Effects of {covariates} in {pluralize(len(fits), 'group')}", facts, notes, table
    )


def describe_counted(fits: Sequence[Fitted], study: Study) -> str:
    n_points, total = sum(fit.n_points for fit in fits), sum(fit.total for fit in fits)
    counted = count_events(n_points, weighted=total != n_points)
    if total != n_points:
        weight, label = format_number(total), name_events("")
        counted = f"{weight} {label} at {counted}" if label else f"{counted}, weighing {weight},"
    if study.n_controls is not None:
        return f"{counted} and {pluralize(study.n_controls, 'control')}"
    area = format_number(study.mapped * study.region.area / study.unit.size, 4)
    return f"{counted} in {area} {study.unit.symbol}"


def list_effects(
    fits: Sequence[Fitted], groups: Sequence[Any] | None, much: str, level: float
) -> Table:
    """The highest ratio first."""
    rows = []
    for group, fit in zip(groups or [""], fits, strict=True):
        terms = {term.name: term for term in fit.terms.items}
        for row in fit.effects[1:].sort_values("ratio", ascending=False).itertuples():
            (ratio, interval), step = format_effect(row), describe_step(terms[row.Index])
            rows.append([str(group), row.Index, ratio, step, interval, row.p_value])
    header = ["Group", "Covariate", f"Times {much}", "Step", f"{format_percent(level)} interval"]
    table = pd.DataFrame(rows, columns=[*header, "p-value"]).iloc[:, int(groups is None) :]
    remark = "A curve's ratio is its mean slope between the quartiles. Its p-value is for it all."
    return frame_table("Effects", table, remark * (fits[0].curves is not None))


def describe_method(fits: Sequence[Fitted], study: Study, settings: Settings) -> str:
    names = format_list([variable.name for variable in study.variables])
    if study.n_controls is not None:
        what, how = "relative risk", "logistic regression (Diggle and Rowlingson 1994)"
    else:
        what = "intensity" + " per unit of exposure" * (study.exposure is not None)
        how = "the Poisson likelihood (Waagepetersen 2007)"
    if settings.form == "smooth":
        how = "penalised logistic regression, with penalties chosen as by MacKay (1992)"
    blocks = any(fit.widening is not None for fit in fits)
    return (
        f"The log {what} was modelled as a {settings.form} function of {names}, and fitted to "
        f"{describe_counted(fits, study)}{', group by group,' * (len(fits) > 1)} by {how}. "
        f"The intervals of the effects are at {_describe_errors(settings, fits)}"
        f"{', as measured by leaving out blocks of the map' * blocks}."
    )


def _clear_covariates(fit: Fitted, level: float) -> list[str]:
    """The clearest first. A covariate of many classes has as many chances, so each counts less."""
    names = [term.variable.name for term in fit.terms.items]
    p_values = fit.effects.p_value.iloc[1:].groupby(names).agg(lambda p: p.min() * len(p))
    return list(p_values[p_values < 1 - level].sort_values(kind="stable").index)


def _listed(names: Sequence[str]) -> str:
    shown = [shorten(name, 24) for name in names[:_MOST_NAMED]]
    shown += [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _headline(fit: Fitted, level: float, much: str) -> str:
    subject = f"The {'density' if much == 'as dense' else 'risk'} of {name_events()}"
    subject = subject.replace("risk of points", "risk")
    if clear := _clear_covariates(fit, level):
        return f"{subject} follows {_listed(clear)}"
    names = list(dict.fromkeys(term.variable.name for term in fit.terms.items))
    if len(names) > 1 and fit.gain * fit.n_points > _CLEAR_GAIN * (fit.widening or 1) ** 2:
        return f"{subject} follows the covariates together, but no one of them clearly"
    which = _listed(names) if len(names) == 1 else "any covariate"
    return f"{subject} does not clearly follow {which}"


def _describe_curve(fit: Fitted, term: Term, much: str, level: float) -> str:
    curves = present(fit.curves)
    curve, p_value = curves[curves.covariate == term.name], fit.effects.p_value[term.name]
    if p_value >= 1 - level:
        return f"no clear effect ({describe_p(p_value)})"
    top, bottom = (curve.iloc[pick(curve.ratio)] for pick in (np.argmax, np.argmin))
    decimals = 1 - math.floor(math.log10(np.ptp(curve.value)))
    at_top, at_bottom = (
        describe_amount(round(row.value, decimals) + 0, term.variable) for row in (top, bottom)
    )
    times = format_number(top.ratio / bottom.ratio, 2)
    return (
        f"highest at {at_top}: about {times} times {much} as at {at_bottom} ({describe_p(p_value)})"
    )


def _describe_gain(gain: float, *, is_even: bool) -> str:
    other = "an even map" if is_even else "an even risk"
    lead = f"{format_number(gain, 2)}: in blocks that it has not seen, the model"
    if gain <= 0:
        return f"{lead} does no better than {other}"
    return f"{lead} makes a point {format_number(math.exp(gain))} times as likely as {other} does"


def _describe_errors(settings: Settings, fits: Sequence[Fitted]) -> str:
    level = format_percent(settings.level)
    if settings.variance == "poisson":
        return f"{level}, for independent points (Poisson)"
    if not (widenings := [fit.widening for fit in fits if fit.widening is not None]):
        return f"{level}, Poisson's, since the points look independent"
    most = format_number(max(widenings), 2)
    return f"{level}, allowing for clusters: errors are up to {most} times Poisson's"
