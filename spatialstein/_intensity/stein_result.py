"""The Stein estimate with the conditions of its gain, in words and as a risk curve."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._report import plotting
from .._report.text import Report
from .._utils.arrays import Floats
from .._utils.formatting import format_number, format_percent, pluralize, significant_digits
from .._utils.notes import Advice
from .._utils.units import Scale, get_area_unit
from .._utils.wording import count_events
from ..stein import Estimator, check_array
from .result import IntensityResult, describe_count, describe_interval, poisson_facts, yearly_facts

_TOP = 2.5  # times the count's squared error


@dataclass(frozen=True, kw_only=True)
class SteinResult(IntensityResult):
    """`intensity` is Stein's estimate. `stderr` and the interval belong to `count_intensity`.

    A gain is the share of the count's mean squared error that is saved, for a Poisson count.
    """

    count_intensity: float
    prior: float
    """Per `area_unit`, as are `prior_stderr`, `wins_low` and `wins_high`."""
    prior_stderr: float
    """That of a result; for a number, the one that makes m ± ρ√m a 90% range."""
    rho: float
    drift: float
    """The change since the prior that was allowed for: a standard deviation over the prior."""
    drift_limit: float
    """The drift at which `expected_gain` falls to 0. NaN where the plain count was returned."""
    variant: str
    expected_gain: float
    """Over the true intensities that the prior, its standard error and `drift` leave open."""
    gain_at_prior: float
    """If the prior is exactly right."""
    wins_low: float
    """Below this true intensity the gain is under 1%. NaN where the plain count was returned."""
    wins_high: float
    """Above this true intensity the count is better. NaN where the plain count was returned."""
    conflict: bool
    """Whether the count contradicts the prior. If so, use `count_intensity`."""
    estimator: Estimator = field(repr=False)
    """The tuned k, γ and κ."""

    def gain(self, intensity: ArrayLike) -> Any:
        """Compute the gain if the true intensity were this one, or each of an array."""
        expected = check_array("intensity", intensity, 0, 1e20 / self.area) * self.area
        return self.estimator.gain(expected + 1e-100, variant=self.variant)

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, with the estimator as its `k`, `gamma` and `kappa`."""
        values = super().to_dict()
        estimator = values.pop("estimator")
        return {**values, "k": estimator.k, **vars(estimator.phi)}

    def plot(self, ax: "plotting.Axes | None" = None) -> "plotting.Figure":  # type: ignore[override]
        """Draw the risk curve: the squared error beside the count's, at each true intensity."""
        return _plot_risk(self, ax)

    def _method(self) -> str:
        words = _Formatter.suiting(self)
        variant = (
            "as published" if self.variant == "published" else "in a form that uses the count alone"
        )
        how = (
            f"The count was corrected by Stein's estimator (Clausel, Coeurjolly and Lelong 2016), "
            f"{variant}, and tuned to a prior of {words(self.prior)} from other data (rho "
            f"{format_number(self.rho)}). That estimate has no interval of its own."
        )
        if math.isnan(self.wins_high):
            how = "Stein's estimator could gain nothing from the prior, so this is the plain count."
        return f"{how} {describe_count([self]).replace('The intensity', 'The plain estimate')}"

    def _report(self) -> Report:
        return _write_report(self)


@dataclass(frozen=True)
class _Formatter:
    """All of a result's intensities on one readable scale."""

    scale: Scale
    digits: int

    @classmethod
    def suiting(cls, result: SteinResult) -> "_Formatter":
        return cls(
            Scale.suiting(result.count_intensity or result.ci_high, result._pattern.unit),
            significant_digits(result.count_intensity, result.ci_low, result.ci_high),
        )

    def __call__(self, *intensities: float) -> str:
        """One intensity, or a range."""
        figures = (self.scale.format(value, self.digits) for value in intensities)
        return f"{' to '.join(figures)} {self.scale.named}"


def _write_report(result: SteinResult) -> Report:
    words = _Formatter.suiting(result)
    area = f"{format_number(result.area, 4)} {get_area_unit(result.area_unit).symbol}"
    points = f"{count_events(result.n_points)} in {area}"
    error = f"standard error {words.scale.format(result.prior_stderr, 2)}"
    prior = f"taken to have a {error} (rho {format_number(result.rho)})"
    facts = [
        ("Plain count", f"{words(result.count_intensity)}, standard error "
         f"{words.scale.format(result.stderr, 2)}"),
        (f"{format_percent(result.level)} interval", f"{words(result.ci_low, result.ci_high)} (the "
         f"count's, {describe_interval(result)}; Stein's estimate has none)"),
        *poisson_facts(result),
        *yearly_facts(result),
        ("Counted", f"{points}; {result.n_outside:,} outside the window"),
        ("Prior", f"{words(result.prior)}, {prior if result.prior_stderr else 'taken as exact'}"),
        *_gain_facts(result, words),
    ]  # fmt: skip
    return Report(_headline(result), facts, result.notes)


def _headline(result: SteinResult, period: str = "") -> str:
    headline = f"Stein intensity: {_Formatter.suiting(result)(result.intensity)}{period}"
    return (
        f"{headline} (in conflict with the prior: use the count)" if result.conflict else headline
    )


def _gain_facts(result: SteinResult, words: _Formatter) -> list[tuple[str, str]]:
    if math.isnan(result.wins_high):
        return [("Expected gain", "None: this is the plain count. The notes say why.")]
    drift = f"drifts by {_percent(result.drift)}" if result.drift else "has not changed"
    facts = [
        (
            "Expected gain",
            f"{_change(result.expected_gain)} squared error than the count, if the prior is as "
            f"good as stated and the intensity {drift}; {_change(result.gain_at_prior)} if the "
            "prior is exactly right",
        ),
        (
            "Wins only if",
            f"the true intensity is {words(result.wins_low, result.wins_high)}. Above that it is "
            "worse than the count, soon much worse; below, it is no different.",
        ),
        ("Assumes", "a prior from other data"),
    ]
    if result.drift_limit > 0:
        limit = f"the intensity typically drifts by {_percent(result.drift_limit)} between surveys"
        advice = "" if result.drift else Advice(". Give yours as {drift}.")
        facts.insert(1, ("No gain if", limit + advice))
    if result.n_points < result.estimator.k:
        least = pluralize(result.estimator.k, "point")
        facts.insert(
            0, ("Correction", f"None this time: it lowers only counts of {least} or more.")
        )
    return facts


def _percent(share: float) -> str:
    return f"{format_number(100 * share, 2)}%"


def _change(gain: float) -> str:
    return f"{abs(gain):.0%} {'more' if gain < -0.005 else 'less'}"


def _plot_risk(result: SteinResult, ax: "plotting.Axes | None" = None) -> "plotting.Figure":
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    words = _Formatter.suiting(result)
    ax = ax or plotting.new_figure(8, 4.8).add_subplot()
    meaning = "Below 1×, Stein's estimate errs less than the count. The truth is not known."
    plotting.set_caption(plotting.get_figure(ax), meaning)
    truths, factor = _truths(result), words.scale.factor
    x, risk = factor * truths, 1 - result.gain(truths)
    ax.axhline(1, color=plotting.MUTED, linewidth=1)
    ax.plot(x, risk, color=plotting.INK, linewidth=2)
    if np.isfinite(result.wins_high):
        wins = plotting.escape_math(f"Stein wins: {words(result.wins_low, result.wins_high)}")
        ax.fill_between(
            x, np.minimum(risk, 1), 1, color=plotting.ACCENT, alpha=0.3, lw=0, label=wins
        )
        ax.fill_between(
            x,
            np.maximum(risk, 1),
            1,
            color=plotting.ALERT,
            alpha=0.25,
            lw=0,
            label="the count wins",
        )
    ax.axvline(factor * result.prior, color=plotting.MUTED, linestyle=":", label="prior")
    count = factor * result.count_intensity
    reach = np.abs(factor * np.array([[result.ci_low], [result.ci_high]]) - count)
    label = f"the count, with its {format_percent(result.level)} interval"
    ax.errorbar(count, 0.15, xerr=reach, fmt="o", color=plotting.INK, capsize=3, label=label)
    ax.plot(factor * result.intensity, 0.28, "v", color=plotting.ACCENT, label="Stein's estimate")
    ax.set(xlim=(x[0], x[-1]), ylim=(0, _TOP), xlabel=f"True intensity, {words.scale.label}")
    ax.set_ylabel("Stein's squared error, over the count's")
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False, fontsize=8)
    area = f"{format_number(result.area, 4)} {words.scale.unit.symbol}"
    lines = [
        f"Plain count: {words.scale.format(result.count_intensity, words.digits)}; "
        f"{format_percent(result.level)} interval: {words(result.ci_low, result.ci_high)}",
        *(text for _, text in yearly_facts(result)),
        f"{count_events(result.n_points)} in {area}",
    ]
    return plotting.draw_title(ax, _headline(result, result._in_all), "\n".join(lines))


def _truths(result: SteinResult) -> Floats:
    """Intensities across the prior's surroundings and the count's interval, finely in the first."""
    reach = (4.5 * (result.prior * result.area) ** 0.5 + 2) / result.area
    low = max(result.prior - reach, 0)
    high = np.nanmax([result.prior + reach, result.wins_high + reach / 3])
    margin = (result.ci_high - result.ci_low) / 10
    ends = max(min(low, result.ci_low - margin), 0), max(high, result.ci_high + margin)
    return np.union1d(np.linspace(low, high, 200), np.linspace(*ends, 200))
