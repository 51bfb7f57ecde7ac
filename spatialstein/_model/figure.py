"""A model's figure: its effects, its fitted map, and what is left unexplained."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._data.region import Region
from .._effects.table import describe_p, describe_step, draw_effects, draw_ratios, ratio_ticks
from .._effects.terms import Term, Terms
from .._grids.colours import legend_values
from .._grids.figure import draw_band, draw_colour_bar
from .._report import plotting
from .._report.plotting import ACCENT, MUTED, escape_math
from .._utils.arrays import Floats, present
from .._utils.formatting import format_percent, length_unit, shorten
from .fitting import Fitted
from .prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _CURVE_HEIGHT, _LINE_HEIGHT = 9.5, 2.0, 0.36  # inches
_MOST_ACROSS, _MOST_PANELS, _MOST_LINES = 4, 12, 24


def draw_model(
    fit: Fitted, region: Region, fitted: Prediction | None, headline: str, much: str, level: float
) -> "Figure":
    curved = _clearest(
        fit, [t for t in fit.terms.items if fit.curves is not None and t.code is None], _MOST_PANELS
    )
    straight = _clearest(
        fit, [t for t in fit.terms.items if fit.curves is None or t.code is not None], _MOST_LINES
    )
    n_across = min(max(len(curved), 1), _MOST_ACROSS)
    n_down = math.ceil(len(curved) / n_across)
    heights = [
        n_down * _CURVE_HEIGHT,
        (0.7 + _LINE_HEIGHT * len(straight)) * bool(straight),
        1.2 + 4.4 * plotting.map_aspect(region.outlines),
    ]
    figure = plotting.new_figure(_WIDTH, 0.7 + sum(heights))
    heights = [height for height in heights if height]
    strips = iter(figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0])
    if curved:
        strip = next(strips)
        panels = [strip.add_subplot(n_down, n_across, i + 1) for i in range(len(curved))]
        _draw_curves(panels, fit, curved)
        for ax in panels[::n_across]:
            ax.set_ylabel(f"times {much}", fontsize=9)
    if straight:
        axis = f"times {much}, with its {format_percent(level)} interval"
        draw_effects(next(strips).add_subplot(), Terms(tuple(straight)), fit.effects, axis)
    _draw_maps(next(strips), fit, region, fitted)
    n_hidden = len(fit.terms.items) - len(curved) - len(straight)
    lines = [f"Curves are against the average place, with {format_percent(level)} bands."] * bool(
        curved
    )
    lines += [f"The {n_hidden} least clear effects are only in the table."] * bool(n_hidden)
    is_hatched = fitted is not None and fitted.extrapolated.any()
    lines += ["Hatched places lie beyond the controls, where the model only guesses."] * bool(
        is_hatched
    )
    plotting.add_caption(figure, [" ".join(lines)])
    return _titled(figure, headline)


def draw_groups(fits: Sequence[Fitted], names: Sequence[str], headline: str, much: str) -> "Figure":
    """A panel for each term, with a line or a curve for each of the first groups."""
    fits, names, n_groups = fits[:_MOST_LINES], names[:_MOST_LINES], len(fits)
    terms = list({term.name: term for fit in fits for term in fit.terms.items}.values())[
        :_MOST_PANELS
    ]
    n_across = min(len(terms), _MOST_ACROSS)
    n_down = math.ceil(len(terms) / n_across)
    figure = plotting.new_figure(_WIDTH, 1 + n_down * (1.1 + 0.2 * len(fits)))
    for place, term in enumerate(terms):
        ax = figure.add_subplot(n_down, n_across, place + 1)
        rows = pd.DataFrame([_ratio_like(term, fit) for fit in fits])
        labels = [shorten(name, 24) * (place % n_across == 0) for name in names]
        draw_ratios(ax, rows, labels, f"times {much}")
        title = f"{shorten(term.name, 28)}\n{describe_step(term)}"
        ax.set_title(escape_math(title), loc="left", fontsize=9)
    lines = ["Ratios are the curves' mean slopes between the quartiles."] * (
        fits[0].curves is not None
    )
    lines += [f"The first {len(fits)} groups are shown."] * (n_groups > len(fits))
    plotting.add_caption(figure, [" ".join(lines)])
    return _titled(figure, headline)


def _ratio_like(term: Term, fit: Fitted) -> pd.Series:
    """A group's ratio and interval for the same step, or against the same class, if it has one."""
    alike = any((own.name, own.reference) == (term.name, term.reference) for own in fit.terms.items)
    row = fit.effects.reindex([term.name if alike else None]).iloc[0]
    return row[["ratio", "ci_low", "ci_high"]] ** (term.step / row.step)


def _titled(figure: "Figure", headline: str) -> "Figure":
    figure.suptitle(escape_math(headline), x=0.01, ha="left", size=15, weight="bold")
    return figure


def _clearest(fit: Fitted, terms: list[Term], most: int) -> list[Term]:
    kept = fit.effects.p_value[[term.name for term in terms]].nsmallest(most).index
    return [term for term in terms if term.name in kept]


def _draw_curves(panels: Sequence["Axes"], fit: Fitted, terms: Sequence[Term]) -> None:
    """On one scale, so that the strong effects look strong."""
    curves = present(fit.curves)
    ratios = curves.ratio.clip(1e-3, 1e3)
    limits = min(ratios.min(), 0.7) / 1.6, max(ratios.max(), 1.4) * 1.6
    for ax, term in zip(panels, terms, strict=True):
        curve, unit, size = curves[curves.covariate == term.name], term.variable.unit, 1
        if term.variable.is_distance:
            size, unit = length_unit(curve.value.max() / 2, unit == "m")
        ax.axhline(1, color=MUTED, linewidth=0.8)
        ax.fill_between(
            curve.value / size, curve.ci_low, curve.ci_high, color=ACCENT, alpha=0.2, lw=0
        )
        ax.plot(curve.value / size, curve.ratio, color=ACCENT)
        ax.set(yscale="log", ylim=limits)
        ax.set_yticks(*ratio_ticks(*limits))
        ax.set_xlabel(escape_math(unit + " away" * term.variable.is_distance), fontsize=8)
        ax.minorticks_off()
        ax.tick_params(labelsize=8)
        ax.spines[["top", "right"]].set_visible(False)
        title = f"{shorten(term.name, 20)} ({describe_p(fit.effects.p_value[term.name])})"
        ax.set_title(escape_math(title), loc="left", fontsize=10)


def _draw_maps(strip: Any, fit: Fitted, region: Region, fitted: Prediction | None) -> None:
    left, right = strip.subplots(1, 2)
    residuals = fit.residuals
    if fitted is None:
        _draw_map(left, residuals.fitted(), residuals.extent, None, "relative risk", relative=True)
    else:
        values = fitted.values * (1 if fitted.relative else fitted._scale.factor)
        grid, unit = fitted._smoother.grid, fitted._scaled_unit
        _draw_map(left, grid.filled(values), grid.extent, region, unit, relative=fitted.relative)
        fitted._hatch(left)
    outline = None if fitted is None else region
    _draw_map(
        right,
        residuals.unexplained(),
        residuals.extent,
        outline,
        "observed over expected",
        relative=True,
    )
    left.set_title("Fitted", loc="left", fontsize=11)
    right.set_title("Left unexplained", loc="left", fontsize=11)
    plotting.draw_scale_bar(left, in_metres=region.crs is not None)


def _draw_map(
    ax: "Axes", values: Floats, extent: Any, region: Region | None, unit: str, *, relative: bool
) -> None:
    stops = legend_values(values, relative=relative)
    image = draw_band(ax, values, extent, stops, region and region.outline, relative=relative)
    draw_colour_bar(image, [ax], stops, unit, orientation="horizontal", shrink=0.7, pad=0.08)
