"""What a table of rates shows: rates, standardized ones, or ratios to what is expected."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._report.legends import rate_legend, ratio_legend
from .._utils.formatting import format_number, pluralize, sentence, shorten
from .._utils.units import get_unit
from .._utils.wording import name_events
from .view import FIGURES, View

if TYPE_CHECKING:
    from .summary import ZonalSummary

RATE_NAMES = {"count": "raw", "shrink": "shrunk", "stein": "Stein"}
_SHRUNK = "raw", "intensity", "ci_low", "ci_high"
_DIRECT = "crude", "adj_rate", "adj_low", "adj_high"
_UNLIKE = 2  # the highest group's rate over the lowest's, beyond which one scale would blank some


def view_rates(summary: "ZonalSummary", *, relative: bool = False, raw: bool = False) -> View:
    """The column that is mapped or, if `relative`, the rates over those they are held against.

    `raw` is whether the raw rates are mapped too.
    """
    rates, mapped = summary._rates, "rel_risk" if relative else summary._mapped
    figures = rates[list(_DIRECT if mapped == "adj_rate" else _SHRUNK)].set_axis(FIGURES, axis=1)
    if mapped == "rel_risk":
        usual = (rates["overall"] * rates["tilt"]).where(rates["rel_risk"].notna())
        figures = figures.div(usual, axis=0).assign(value=rates["rel_risk"])
    kept = ["label", "zone", "code", "n_points", "signal", "hidden", "conflict"]
    values, against = figures["value"].to_numpy(float), summary._against
    if is_ratio := mapped == "rel_risk" or (mapped == "intensity" and summary._shows_ratio):
        is_plain = mapped == "rel_risk" and not summary._effects
        title = (
            f"times {against}"
            if is_plain
            else f"{name_events(summary._count or 'observed')} over expected"
        )
        legend, reference = (
            ratio_legend(values, title),
            (1.0, "overall" if is_plain else "expected"),
        )
    else:
        scale, mean = summary._scale(), summary._typical
        if mapped == "adj_rate":
            scale, mean = summary._direct_scale(), _mean_adjusted(summary, values)
        label = scale.label.replace(" (standardized)", "")
        if raw and mapped == "adj_rate":  # the crude rates may lie far from the others
            values = np.append(values, figures["raw"])
        else:
            label += ", standardized" * summary.standardized
        legend = rate_legend(values, mean, f"{name_counts(summary)} {label}", scale.multiplier)
        reference = mean * scale.multiplier, f"mean, {scale.format(mean)}"
    kind = "ratio" if is_ratio else "rate"
    estimate = "standardized" if mapped == "adj_rate" else RATE_NAMES[summary.method]
    return View(
        rows=pd.concat([rates.loc[:, rates.columns.isin(kept)], figures], axis=1),
        zones=summary._zones,
        legend=legend,
        level=summary.level,
        estimate=sentence(f"{estimate} {kind}"),
        raw="Crude rate" if mapped == "adj_rate" else f"Raw {kind}",
        meanings={"high": f"surely above {against}", "low": f"surely below {against}"},
        counts=_counts(summary),
        groups=summary._groups,
        reference=reference,
        remark=_remark(summary, mapped, kind),
        hiding=summary._hiding(),
    )


def comparable(summary: "ZonalSummary", view: View) -> View:
    """For maps side by side: each group against its own rate, if one scale would blank some."""
    overall = summary._rates.groupby("code")["overall"].first()
    overall = overall[overall > 0]
    if view.legend.mean is None or len(overall) < 2:
        return view
    rows = view.rows
    peaks = view.legend.factor * rows["value"].groupby(rows["code"]).max()
    is_blank = (peaks[rows["code"][rows["signal"] == "high"]] <= view.legend.mean).any()
    if not is_blank and overall.max() <= _UNLIKE * overall.min():
        return view
    if summary._mapped == "adj_rate":
        overall = rows["value"].groupby(rows["code"]).mean()
    rows = rows.assign(**rows[FIGURES].div(rows["code"].map(overall[overall > 0]), axis=0))
    legend = rate_legend(rows["value"].to_numpy(float), 1, "times the group's own mean")
    names = {name: getattr(view, name).replace("rate", "ratio") for name in ("estimate", "raw")}
    return replace(view, rows=rows, legend=legend, estimate=names["estimate"], raw=names["raw"])


def _mean_adjusted(summary: "ZonalSummary", values: np.ndarray) -> float:
    if isinstance(summary.adj_overall, float):
        return summary.adj_overall
    known = ~np.isnan(values)
    return float(np.average(values[known], weights=summary._rates["size"][known]))


def name_counts(summary: "ZonalSummary") -> str:
    return name_events(summary.weight or summary._count or "points")


def _counts(summary: "ZonalSummary") -> dict[str, pd.Series]:
    rates = summary._rates
    counts = {"Count" if summary.weight is None else "Points": rates["n_points"]}
    if summary.weight is not None:
        counts[f"Sum of {summary.weight}"] = rates["weight_sum"]
    if summary.exposure is None and summary.area_unit is not None:
        unit = get_unit(summary.area_unit)
        counts[f"{'Length' if unit.is_length else 'Area'}, {unit.symbol}"] = rates["size"]
    else:
        counts[f"Exposure ({'km × ' * summary._on_lines}{summary.exposure})"] = rates["size"]
    if "expected" in rates:
        counts["Expected"] = rates["expected"]
    return counts


def _remark(summary: "ZonalSummary", mapped: str, kind: str) -> str:
    if mapped == "adj_rate":
        return "Each is the rate that a zone would have if its people were the standard ones."
    if summary.method == "stein":
        return (
            "Lowered where a count is above its prior. Intervals and signals are the raw count's."
        )
    return f"{kind.capitalize()}s are {describe_shrinking(summary)}." * summary._is_shrunk


def describe_shrinking(summary: "ZonalSummary") -> str:
    if summary._on_lines:
        return "drawn toward the lines that each touches, where its own count says little"
    noun = summary._noun
    toward = "the other zones" if summary._zones is None else f"similar and nearby {noun}s"
    toward = "what the covariates predict" if summary._effects else toward
    return f"drawn toward {toward} where a {noun}'s own count says little"


def describe_adjustment(summary: "ZonalSummary", view: View) -> str:
    """By what the view's figures are standardized, and for what they allow."""
    words = []
    if view.raw == "Crude rate":
        name = "a custom" if summary.standard == "custom" else f"the {summary.standard}"
        words.append(f"directly standardized by {join_names(summary._weighed)} to {name} standard")
    elif summary._strata:
        words.append(f"indirectly standardized by {join_names(summary._strata)}")
    if summary._effects:
        words.append(f"allowing for {join_names(summary._covariates)}")
    return ", and ".join(words)


def join_names(names: Sequence[str]) -> str:
    *others, last = (shorten(name) for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def headline(summary: "ZonalSummary", view: View) -> str:
    """The finding: the highest zone by name, and how many are surely high."""
    if not len(view.top):
        lacking = "a rate to show" if summary.n_points else f"any {name_counts(summary)}"
        return f"No {view.noun} has {lacking}"
    best, unit = view.top.iloc[0], view.legend.title
    unit = "times the expected count" if unit.endswith(" over expected") else unit
    value = format_number(view.legend.factor * best["value"])
    n_high, group = int((view.rows["signal"] == "high").sum()), view.groups.get(best["code"])
    if not n_high:
        if len(view.rows) == 1:
            return f"{value} {unit}"
        mean = view.reference[0] if view.reference else 1
        overall = f"of {'about ' * summary._is_partial}{format_number(mean)} {unit}" * (
            view.legend.mean is not None and not group
        )
        return f"No {view.noun} is surely above {summary._against} {overall}".strip()
    name, group = shorten(best["name"]), f" ({shorten(group)})" if group else ""
    part = "a cell in " if view.on_grid else "a part of " * (name != shorten(best["label"]))
    found = (
        f"Highest: {part}{name}{group}, with {value} {unit}"
        if name
        else f"Up to {value} {unit}{group}"
    )
    if len(view.groups) > 1:
        return found
    are = "is" if n_high == 1 else "are"
    return f"{found}; {n_high:,} of {pluralize(len(view.rows), view.noun)} {are} surely high"
