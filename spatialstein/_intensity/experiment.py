"""A simulation study: one run of it, the scores of many, and their text and chart."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.pattern import PointPattern
from .._data.region import Region
from .._processes.damage import Contamination
from .._processes.models import draw_patterns
from .._report.plotting import ACCENT, MUTED, new_figure, set_caption, set_heading
from .._report.result import Result
from .._report.text import Report
from .._stats.poisson import exact_interval
from .._utils.arrays import Floats
from .._utils.formatting import format_list, format_number, format_percent
from .._utils.notes import InputError, Note, Notes
from .._utils.units import AreaUnit, Scale, get_area_unit
from .count import default_result, poisson_result
from .median import N_BLOCKS, BlockCounts, block_counts, block_numbers, median_result
from .patch_search import scan_pattern
from .result import IntensityResult
from .stein import stein_estimate
from .trimmed import TRIM_ALPHA, trimmed_result
from .variance import with_variance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MEDIANS = {"median": "corrected", "median_published": "published"}
_METHODS = ("count", "poisson", "kernel", "blocks", *_MEDIANS, "trimmed", "stein")
_MODELS = {"poisson": "random", "dpp": "regular (DPP)", "cluster": "clustered (Thomas)"}
_MEANING = (
    "Bias and RMSE, the typical error, are in % of the true intensity. Gain is the share of the "
    "count's squared error that a method saves. Coverage is how often its {} interval held the "
    "truth. After ± stands the Monte Carlo standard error."
)
_MOST_SETTINGS = 6


@dataclass(frozen=True)
class Method:
    """An estimator as the user named it, such as "median:25"."""

    label: str
    name: str
    n_blocks: tuple[int, ...] = ()

    @classmethod
    def named(cls, label: Any) -> "Method":
        name, colon, number = str(label).partition(":")
        if name not in _METHODS or (colon and not (name in _MEDIANS and number.isdecimal())):
            raise InputError(
                f"The method {label!r} is unknown. Use any of {format_list(_METHODS)}, or a "
                "median with its number of blocks, as 'median:25'."
            )
        if name not in _MEDIANS:
            return cls(label, name)
        return cls(label, name, block_numbers(int(number)) if colon else N_BLOCKS)


@dataclass(frozen=True)
class Experiment:
    """All that a run needs but its seed."""

    region: Region
    unit: AreaUnit
    expected: float
    model: str
    settings: Mapping[str, float]
    contaminations: Sequence[Contamination | None]
    methods: Sequence[Method]
    level: float
    prior: float | None
    rho: float | None


def run_once(experiment: Experiment, seed: np.random.SeedSequence) -> Floats:
    """For each damage, the estimate and the interval of the count and then of each method."""
    # Streams apart, so that the patterns and the damage do not depend on the choice of methods.
    drawing, estimating = (
        np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, i)))
        for i in range(2)
    )
    region, answers = experiment.region, []
    (clean,) = draw_patterns(
        experiment.model, region, experiment.expected, 1, drawing, **experiment.settings
    )
    numbers = [k for method in experiment.methods for k in method.n_blocks]
    for contamination in experiment.contaminations:
        x, y = (clean if contamination is None else contamination.applied(region, clean, drawing)).T
        pattern = PointPattern(region, experiment.unit, x, y, np.ones(len(x), bool))
        counts = block_counts(region, pattern.in_plane(), numbers) if numbers else {}
        methods = [Method("poisson", "poisson"), *experiment.methods]
        answers.append([_answer(experiment, m, pattern, counts, estimating) for m in methods])
    return np.array(answers)


def _answer(
    experiment: Experiment,
    method: Method,
    pattern: PointPattern,
    counts: BlockCounts,
    rng: np.random.Generator,
) -> Floats:
    """The method's estimate, and the ends of its interval."""
    level, n = experiment.level, pattern.n_inside
    result: IntensityResult
    if method.name == "poisson":
        return np.array([n, *exact_interval(n, level)]) / pattern.area
    if method.name == "stein":
        return np.array(
            [stein_estimate(pattern, experiment.prior or 0, rho=experiment.rho), np.nan, np.nan]
        )
    if method.name == "count":
        result, _ = default_result(pattern, level)
    elif method.name == "trimmed":
        result = trimmed_result(pattern, scan_pattern(pattern, TRIM_ALPHA, rng), level, ())
    elif method.name in _MEDIANS:
        variant = _MEDIANS[method.name]
        result = median_result(counts, method.n_blocks, variant, level, rng, pattern, ())
    else:
        count, dispersion = poisson_result(pattern, level, Notes())
        result = with_variance(count, pattern, None, dispersion, method.name, None)
    return np.array([result.intensity, result.ci_low, result.ci_high])


def score_estimates(
    estimates: Floats, low: Floats, high: Floats, rival: Floats, truth: float
) -> dict[str, float]:
    """The gain is over the `rival`'s estimates from the same runs."""
    squares, rival_squares = (estimates / truth - 1) ** 2, (rival / truth - 1) ** 2
    covered, rmse = (low <= truth) & (truth <= high), squares.mean() ** 0.5
    baseline = rival_squares.mean() or np.nan
    ratio = squares.mean() / baseline
    return {
        "mean": estimates.mean(),
        "sd": estimates.std(ddof=1),
        "bias": estimates.mean() - truth,
        "bias_se": _error(estimates),
        "rmse": truth * rmse,
        "rmse_se": truth * _error(squares) / (2 * rmse) if rmse else 0.0,
        "gain": 1 - ratio,
        "gain_se": _error(squares - ratio * rival_squares) / baseline,  # by the delta method
        "coverage": covered.mean(),
        "cover_se": _error(covered.astype(float)),
        "declined": np.isnan(high).mean(),
    }


def _error(samples: Floats) -> float:
    return float(samples.std(ddof=1) / len(samples) ** 0.5)


@dataclass(frozen=True)
class ComparisonSummary(Result):
    """What holds for a table of `compare_methods`."""

    model: str
    intensity: float
    """The true one, before any damage."""
    expected: float
    area: float
    area_unit: str
    prior: float | None
    runs: int
    level: float
    notes: tuple[Note, ...]
    _table: pd.DataFrame = field(repr=False, compare=False)

    def plot(self) -> "Figure":
        """Draw each method's bias, RMSE and coverage."""
        return _plot_comparison(self)

    def _truth(self) -> str:
        scale = Scale.suiting(self.intensity, get_area_unit(self.area_unit))
        area = f"{format_number(self.area, 4)} {scale.unit.symbol}"
        return f"{scale.format(self.intensity)} {scale.label} in {area}"

    def _method(self) -> str:
        return (
            f"{self.runs:,} {_MODELS[self.model]} patterns of a known intensity, {self._truth()}, "
            "were simulated and damaged as listed. Every method was run on the same patterns, and "
            "scored by its bias, its root mean squared error and the coverage of its "
            f"{format_percent(self.level)} interval (after Biscio and Coeurjolly 2016)."
        )

    def _headline(self) -> str:
        patterns = f"{self.runs:,} {_MODELS[self.model]} patterns"
        return f"Methods compared on {patterns} of about {format_number(self.expected, 1)} points"

    def _settings(self) -> list[tuple[str, pd.DataFrame]]:
        """Each damage in words, with its rows."""
        words = [_describe_contamination(row) for row in self._table.itertuples()]
        return list(self._table.groupby(pd.Series(words), sort=False))

    def _report(self) -> Report:
        scale = Scale.suiting(self.intensity, get_area_unit(self.area_unit))
        facts = [("Truth", self._truth())]
        if self.prior is not None:
            off = f"{self.prior / self.intensity - 1:+.1%}"
            facts.append(("Prior", f"{scale.format(self.prior)} {scale.label} ({off}), for stein"))
        rows = [["method", "bias %", "RMSE %", "gain %", "coverage %"]]
        settings = self._settings()
        for number, (contamination, table) in enumerate(settings, 1):
            tag = f" {number}" if len(settings) > 1 else ""
            facts.append((f"Damage{tag}", f"{contamination}. {_advice(table, self.level)}"))
            rows += [self._cells(row, tag) for row in table.itertuples()]
        facts.append(("Meaning", _MEANING.format(format_percent(self.level))))
        notes = Notes(self.notes)
        if self._table.declined.max() > 0:
            notes.add(
                "declined",
                "Where a method found the points too uneven, no interval counts as a miss.",
            )
        return Report(self._headline(), facts, notes, rows)

    def _cells(self, row: Any, tag: str) -> list[str]:
        pairs = [
            (row.bias / self.intensity, row.bias_se / self.intensity),
            (row.rmse / self.intensity, row.rmse_se / self.intensity),
            (row.gain, row.gain_se),
            (row.coverage, row.cover_se),
        ]
        digits = min(6, max(1, -math.floor(math.log10(100 / (self.expected * self.runs) ** 0.5))))
        cells = (
            "n/a" if math.isnan(value) else f"{100 * value:.{places}f} ± {100 * error:.{places}f}"
            for (value, error), places in zip(pairs, (digits, digits, 0, 1), strict=True)
        )
        return [f"{tag} {row.method}".strip(), *cells]


def _describe_contamination(row: Any) -> str:
    if not (row.add or row.delete):
        return "none"
    where = f"in {row.patches} square{'s' * (row.patches > 1)}" if row.patches else "all over"
    if row.delete:
        return f"{format_percent(row.delete)} deleted {where}"
    size = f" of {format_percent(row.patch_size)} of the window" if row.patches else ""
    return f"{format_percent(row.add)} added {where}{size}"


def _advice(table: pd.DataFrame, level: float) -> str:
    """The method to use, and those whose interval is not to be trusted."""
    wins = table[table.gain > 2 * table.gain_se]
    text = "No method clearly beats the count."
    if len(wins):
        text = f"The least error: {wins.method[wins.gain.idxmax()]}."
    short = table.method[table.coverage + 2 * table.cover_se < level - 0.02]
    return f"{text} Intervals that miss too often: {', '.join(short)}." if len(short) else text


def _plot_comparison(summary: ComparisonSummary) -> "Figure":
    settings = summary._settings()
    shown, n_methods = settings[:_MOST_SETTINGS], len(settings[0][1])
    figure = new_figure(9, 1 + len(shown) * (0.6 + 0.28 * n_methods))
    axes = figure.subplots(len(shown), 3, squeeze=False, sharex="col", sharey=True)
    relative = 100 / summary.intensity
    panels = [
        ("bias", "bias_se", relative, 0, "Bias, % of the truth"),
        ("rmse", "rmse_se", relative, 0, "RMSE, % of the truth"),
        ("coverage", "cover_se", 100, 100 * summary.level, "Coverage of the interval, %"),
    ]
    for row, (contamination, table) in zip(axes, shown, strict=True):
        for ax, (name, error, factor, ideal, _) in zip(row, panels, strict=True):
            _draw_column(ax, factor * table[name], 2 * factor * table[error], ideal)
        row[0].set_yticks(np.arange(n_methods), table.method)
        row[0].set_ylim(n_methods - 0.5, -0.5)
        row[0].set_title(f"Damage: {contamination}", loc="left", fontsize=10).set_in_layout(False)
        row[2].set_title(" ", fontsize=10)  # keeps room for the title beside it
    axes[0, 2].set_xlim(right=101)
    for ax, panel in zip(axes[-1], panels, strict=True):
        ax.set_xlabel(panel[-1])
    set_caption(figure, "Bars are two Monte Carlo errors each way. Dashed lines are the ideal.")
    some = f"; the first {len(shown)} of {len(settings)} settings" * (len(settings) > len(shown))
    return set_heading(figure, summary._headline(), f"The truth is {summary._truth()}{some}")


def _draw_column(ax: "Axes", values: pd.Series, errors: pd.Series, ideal: float) -> None:
    rows = np.arange(len(values))
    ax.axvline(ideal, color=MUTED, linestyle="--", linewidth=0.8)
    ax.hlines(rows, values - errors, values + errors, color=ACCENT, alpha=0.5, linewidth=2)
    ax.plot(values.to_numpy(), rows, "o", color=ACCENT, markersize=5)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
