"""How a table of rates was made, in a paragraph to quote. See docs/methods/zones.md."""

from typing import TYPE_CHECKING

from .._utils.formatting import format_number, format_percent
from .rate_view import describe_shrinking, join_names

if TYPE_CHECKING:
    from .summary import ZonalSummary


def describe_method(summary: "ZonalSummary") -> str:
    noun, level = summary._noun, format_percent(summary.level)
    size = "length" if summary._on_lines else "ground area"
    if summary.exposure is not None:
        size = f"{'length times its ' * summary._on_lines}{summary.exposure}"
    if summary._strata:
        size = (
            f"expected count, which is its {summary.exposure} by {join_names(summary._strata)} "
            f"times the rates of those strata in all {'shown ' * bool(summary.n_hidden)}zones "
            "(indirect standardization)"
        )
    count = "count" if summary.weight is None else f"sum of {summary.weight}"
    groups = "" if summary.by is None else f", for each {summary.by} apart"
    a_year = (
        f", and over the {years:.3g} years" if (years := summary._scale().years or 1) != 1 else ""
    )
    parts = [
        f"{summary._counted_in()} were analysed{groups}. A {noun}'s raw rate is its {count} over "
        f"its {size}{a_year}.",
        _covariates(summary),
        _estimates(summary, level),
        describe_clusters(summary.dispersion, "up to " * (summary.by is not None)),
        describe_signal_rule(
            noun, summary._against, summary.level, is_posterior=summary._is_shrunk
        ),
        _direct(summary, level),
        summary._hiding() and f"{summary._hiding()} The estimates know them only by their range.",
    ]
    return " ".join(filter(None, parts))


def describe_clusters(dispersion: float | None, lead: str = "") -> str:
    if dispersion is None:
        return "Events were taken to be independent."
    return (
        f"Events come in clusters, so variances were taken as {lead}"
        f"{format_number(dispersion, 2)} times those of independent events."
    )


def describe_signal_rule(noun: str, against: str, level: float, *, is_posterior: bool) -> str:
    sure, wrong = format_percent(level), format_percent(round(1 - level, 12))
    rule = f"a test says so at a false discovery rate of {wrong} (Benjamini and Hochberg 1995)"
    if is_posterior:
        rule = f"the posterior probability of that is over {sure}, its own count agrees"
    return (
        f"A {noun} is marked as high or low against {against} only if {rule}, and the interval of "
        "that comparison bears it out."
    )


def _estimates(summary: "ZonalSummary", level: str) -> str:
    exact = f"exact {level} intervals (Garwood 1936)"
    if summary.weight is not None:
        exact = f"{level} gamma intervals (Fay and Feuer 1997)"
    if summary.stein is not None:
        prior = summary.stein.prior or "the rate of the other zones"
        return (
            f"Rates were lowered by Stein's method (Clausel, Coeurjolly and Lelong 2016), with "
            f"{prior} as the prior. They keep the counts' {exact}."
        )
    if not summary._is_shrunk:
        return f"The rates have {exact}."
    return (
        f"Rates were {describe_shrinking(summary)}, by gamma-Poisson empirical Bayes (after "
        f"Clayton and Kaldor 1987). Their {level} intervals allow that a {summary._noun} may be "
        "unlike the rest."
    )


def _covariates(summary: "ZonalSummary") -> str:
    if not summary._effects:
        return ""
    alike = ", and for neighbours that are alike" * (summary._zones is not None)
    return (
        f"The counts were regressed on {join_names(summary._covariates)} (Poisson regression), "
        f"with intervals that allow for zones that vary more than that explains{alike}."
    )


def _direct(summary: "ZonalSummary", level: str) -> str:
    if summary.standard is None:
        return ""
    return (
        f"Directly standardized rates weigh the rates by {join_names(summary._weighed)} as in the "
        f"{summary.standard} standard population. They are not shrunk, and have the {level} "
        "intervals of Fay and Feuer (1997)."
    )
