"""A table of rates by zone, in words."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._effects.table import describe_effects
from .._report.text import Report
from .._utils.formatting import (
    format_number,
    format_percent,
    pluralize,
    shorten,
)
from .._utils.units import Scale
from .._utils.wording import name_events
from .rate_view import RATE_NAMES, describe_shrinking, headline, join_names, name_counts
from .signals import describe_signals
from .view import View

if TYPE_CHECKING:
    from .summary import SteinSummary, ZonalSummary

_ROWS_SHOWN = 5
_GROUPS_NAMED = 12
_BEYOND = ". The effects' intervals allow for what the zones still vary."


def write_report(summary: "ZonalSummary") -> Report:
    rates, scale, view = (
        summary._rates.dropna(subset="intensity"),
        summary._scale(),
        summary._view(),
    )
    per_one = scale.unit.per if summary.exposure is None else f"per unit of {summary.exposure}"
    per_one = scale.unit.per if summary._on_lines else per_one
    per_one = "per expected" if summary._is_ratio else per_one
    per_one += " from the strata" * ("exp_strata" in summary.columns)
    per_one += f" in all {scale.years:.3g} years together" if (scale.years or 1) != 1 else ""

    def spread(column: str) -> str:
        values = rates[column].astype(float)
        return f"{scale.format(values.min())} to {scale.format(values.max())} {scale.label}"

    size = "expected count" if summary._is_ratio else "size"
    facts = [("Counted", _counted(summary)), ("Overall", _overall(summary, scale))]
    if summary._hiding():
        facts.append(("Hidden", summary._hiding()))
    facts += _standardized_facts(summary) + _effect_facts(summary)
    details = [("Raw rates", f"{spread('raw')}: each {summary._noun}'s own count over its {size}")]
    if summary.method == "shrink":
        details.append(("Shrunk rates", f"{spread('intensity')}: {describe_shrinking(summary)}"))
        if not summary.n_hidden and not summary._effects:
            details.append(("Did it help?", _verdict(summary.thinning_score)))
    name, whose = summary.columns, "its"
    if summary.stein is not None:
        details += _stein_facts(summary.stein, spread("intensity"), len(rates))
        whose = "the raw count's exact"
    names = pd.Series(view.names[rates.index], rates.index).where(
        lambda own: own != "", rates["label"]
    )
    signals = describe_signals(rates["signal"], names, rates["rel_risk"], summary.level)
    signals = signals.replace("no zone stands", f"no {summary._noun} stands")
    among = ", among those shown" * bool(summary._hiding())
    against = summary._against.replace("its group's", "each group's")
    found = ("Signals", f"Against {against}{among}: {signals}")
    variance = ("Variance", _variance(summary) + _BEYOND * bool(summary._effects))
    columns = (
        "In the data",
        f"{name['intensity']!r} is the {RATE_NAMES[summary.method]} rate {per_one}, and "
        f"{name['ci_low']!r} to {name['ci_high']!r} {whose} {format_percent(summary.level)} "
        "interval."
        + (f" Where {name['conflict']!r} is true, use {name['raw']!r}." if summary.stein else ""),
    )  # fmt: skip
    finding, notes, rows = headline(summary, view), summary.notes, _table(summary, view)
    if summary.by is None and summary._mapped == "intensity":
        return Report(finding, [*facts, *details, found, variance, columns], notes, rows)
    return Report(finding, [*facts, found, variance], notes, rows, [*reversed(details), columns])


def _counted(summary: "ZonalSummary") -> str:
    points = summary._counted()
    if summary.weight is not None:
        total = summary._rates["weight_sum"][summary._rates["intensity"].notna()].sum()
        points += f", standing for {total:,.10g} {name_events('')}".rstrip()
    points += ", besides those hidden," * summary._is_partial
    outside = "a few" if summary.n_outside is None else f"{summary.n_outside:,}"
    zones = pluralize(summary.n_zones, summary._noun) + f", by {summary.by}" * bool(summary.by)
    return f"{points} in {zones}; {summary.n_empty:,} with none; {outside} outside"


def _overall(summary: "ZonalSummary", scale: Scale) -> str:
    """The rate of all the zones together: with groups, each one's."""
    if summary.standard is None:
        return "about " * summary._is_partial + _each_rate(summary.overall or summary.pooled, scale)
    if summary.adj_overall is None:
        return "no standardized rate, since some counts are not known or not shown"
    return f"{_each_rate(summary.adj_overall, summary._direct_scale())}, standardized"


def _each_rate(rates: float | dict[Any, float], scale: Scale) -> str:
    if not isinstance(rates, dict):
        return f"{scale.format(rates)} {scale.named}"
    groups = list(rates)
    if len(groups) > _GROUPS_NAMED:
        groups = [min(groups, key=rates.__getitem__), max(groups, key=rates.__getitem__)]
    each = [f"{scale.format(rates[group])} ({shorten(group, 24)})" for group in groups]
    listed = ", ".join(each) if len(each) == len(rates) else " to ".join(each)
    return f"{listed} {scale.named}"


def _standardized_facts(summary: "ZonalSummary") -> list[tuple[str, str]]:
    if summary.standard is None:
        return (
            [("Standardized", f"indirectly, by {join_names(summary._strata)}")]
            if summary._strata
            else []
        )
    rates, scale, name = summary._rates["adj_rate"], summary._direct_scale(), summary.columns
    spread = " to ".join(scale.format(end) for end in rates.agg(["min", "max"]))
    spread = "Only intervals," if rates.isna().all() else spread
    text = (
        f"{spread} {scale.label}, directly by {join_names(summary._weighed)}, to the "
        f"{summary.standard} standard. In the data, "
        f"{name['adj_rate']!r} is per unit of {summary.exposure}, and {name['adj_low']!r} to "
        f"{name['adj_high']!r} its {format_percent(summary.level)} interval."
    )
    return [("Standardized", text)]


def _effect_facts(summary: "ZonalSummary") -> list[tuple[str, str]]:
    facts = []
    for _, group, terms, table in summary._effects[:_GROUPS_NAMED]:
        lead = "" if group is None else f"{shorten(group, 24)}: "
        facts += [(name, lead + text) for name, text in describe_effects(terms, table, "the rate")]
    if (n_more := len(summary._effects) - _GROUPS_NAMED) > 0:
        facts.append(("Effects", f"Those of {pluralize(n_more, 'more group')} are not printed."))
    return facts


def _variance(summary: "ZonalSummary") -> str:
    if summary.dispersion is None:
        where = "on a line" if summary._on_lines else "in a zone"
        return f"Poisson: the points {where} are taken to fall independently"
    factor = f"{'up to ' * (summary.by is not None)}{format_number(summary.dispersion, 2)}"
    return f"clustered: {factor} times Poisson's, for points that come several at a time"


def _stein_facts(stein: "SteinSummary", spread: str, n_rates: int) -> list[tuple[str, str]]:
    source = "the rate of the other zones" if stein.prior is None else f"the column {stein.prior!r}"
    lowered = f"lowered where the count is above the prior ({stein.n_lowered:,} of {n_rates:,})"
    condition = "Stein's estimate gains only where it is about right, and loses where it is too low"
    return [
        ("Stein rates", f"{spread}: {lowered} and never raised, so their total errs low"),
        ("Prior", f"{source}. {condition}."),
        ("Did it help?", _stein_verdict(stein)),
    ]


def _stein_verdict(stein: "SteinSummary") -> str:
    if not stein.n_lowered:
        return "No: every rate is the raw one."
    if stein.gain is None or stein.gain_stderr is None:
        return "There are too few points or zones to tell."
    margin = 2 * stein.gain_stderr
    answer = "Yes" if stein.gain > margin else "No" if stein.gain < -margin else "Unclear"
    change = f"{abs(stein.gain):.0%} {'less' if stein.gain >= 0 else 'more'}"
    advice = " Prefer the raw rates here." if stein.gain < -min(margin, 0.1) else ""
    return (
        f"{answer}. Judged from these counts, it has {change} squared error than they do, give or "
        f"take {100 * margin:.0f} percentage points.{advice}"
    )


def _verdict(score: float | None) -> str:
    """The thinning score in words."""
    if score is None:
        return "There are too few points or zones to tell."
    answer = (
        "Yes" if score < 0.9 else "A little" if score < 0.97 else "No" if score > 1.03 else "Hardly"
    )
    change = f"{abs(1 - score):.0%} {'less' if score < 1 else 'more'}"
    advice = " Prefer the raw rates here." if score > 1.1 else ""
    return (
        f"{answer}. Predicting a random half of the points from the other half, shrunk rates had "
        f"{change} squared error than raw ones (thinning score {score:.2f}; 1 is no help, and "
        f"about 0.5 is the best possible).{advice}"
    )


def _table(summary: "ZonalSummary", view: View) -> list[list[str]]:
    """The highest zones, by the figure that the user asked for."""
    rows = (view.top if len(view.top) else view.ranked.dropna(subset="value"))[:_ROWS_SHOWN]
    figures, is_ratio = view.figures(rows), view.legend.title.endswith("over expected")
    scale = summary._direct_scale() if summary._mapped == "adj_rate" else summary._scale()
    names = [
        shorten(", ".join(filter(None, [_name(row, view), view.groups.get(row.code)])))
        for row in rows.itertuples()
    ]
    counts = ["n/a" if pd.isna(n) else f"{n:,.10g}" for n in rows["n_points"]]
    columns = [
        [f"Highest, {'per expected' if is_ratio else scale.label}", *names],
        [name_counts(summary) if summary.weight is None else "points", *counts],
        ["raw", *(raw or "n/a" for raw in figures["raw"])],
        *[[view.estimate.split()[0].lower().replace("stein", "Stein"), *figures["value"]]]
        * (view.raw != view.estimate),
        ["count's " * (summary.method == "stein") + view.interval, *figures["interval"]],
        *[["signal", *rows["signal"]]] * any(rows["signal"]),
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _name(row: Any, view: View) -> str:
    return f"{row.name} ({row.label.lower()})" if view.on_grid and row.name else row.label
