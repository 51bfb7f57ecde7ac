"""A model's figure: its effects, its fitted map, and what is left unexplained."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from .._data.region import Region
from .._effects.table import describe_p, describe_step, draw_effects, draw_ratios, ratio_ticks
from .._effects.terms import Term, Terms
from .._grids.figure import draw_image
from .._heatmap.figure import draw_panels
from .._report import key, maps, plotting
from .._report.legends import ratio_legend
from .._report.overlay import Over, draw_over
from .._report.plotting import ACCENT, MUTED, escape_math
from .._utils.arrays import present
from .._utils.formatting import format_percent, length_unit, shorten
from .fitting import Fitted
from .prediction import Prediction
from .study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _CURVE_HEIGHT, _LINE_HEIGHT, _TALLEST_MAP, _AROUND = 9.5, 1.4, 0.36, 5.5, 0.6  # inches
_MOST_ACROSS, _MOST_PANELS, _MOST_LINES = 4, 12, 24


def draw_model(
    fit: Fitted, study: Study, fitted: Prediction | None, level: float, over: Over
) -> "Figure":
    """The curves, the ratios and the maps, each in a strip."""
    curved = [term for term in fit.terms.items if fit.curves is not None and term.code is None]
    straight = [term for term in fit.terms.items if fit.curves is None or term.code is not None]
    curved, straight = _clearest(fit, curved, _MOST_PANELS), _clearest(fit, straight, _MOST_LINES)
    straight.sort(key=lambda term: -fit.effects.ratio[term.name])
    n_across = min(max(len(curved), 1), _MOST_ACROSS)
    n_down = math.ceil(len(curved) / n_across)
    heights = [
        *[_CURVE_HEIGHT] * n_down,
        *[0.1 + _LINE_HEIGHT * len(straight)] * bool(straight),
        min(_WIDTH / 2 * plotting.map_aspect(study.region.outlines), _TALLEST_MAP),
    ]
    heights = [height + _AROUND for height in heights]
    figure = plotting.new_figure(_WIDTH, sum(heights))
    strips = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    rows = [strips[row].subgridspec(1, n_across) for row in range(n_down)]
    panels = [figure.add_subplot(rows[k // n_across][k % n_across]) for k in range(len(curved))]
    if curved:
        _draw_curves(panels, fit, curved)
    for ax in panels[::n_across]:
        ax.set_ylabel(f"times {study.much}", fontsize=9)
    if straight:
        axis = f"times {study.much}, with its {format_percent(level)} interval"
        ax = figure.add_subplot(strips[n_down].subgridspec(1, 1)[0])
        draw_effects(ax, Terms(tuple(straight)), fit.effects, axis)
    pair = strips[-1].subgridspec(1, 2)
    left, right = (figure.add_subplot(pair[k]) for k in (0, 1))
    _draw_maps(left, right, fit, study.region, fitted, over)
    n_hidden = len(fit.terms.items) - len(curved) - len(straight)
    bands = f"Curves are against the average place, with {format_percent(level)} bands."
    lines = [
        bands * bool(curved),
        f"The {n_hidden} least clear effects are only in the table." * bool(n_hidden),
        "" if fitted is None else fitted._caption(),
    ]
    plotting.set_caption(figure, " ".join(filter(None, lines)))
    return figure


def draw_groups(fits: Sequence[Fitted], names: Sequence[str], much: str, level: float) -> "Figure":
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
    lines = [
        f"Lines are {format_percent(level)} intervals.",
        "Ratios are the curves' mean slopes between the quartiles." * (fits[0].curves is not None),
        f"The first {len(fits)} groups are shown." * (n_groups > len(fits)),
    ]
    plotting.set_caption(figure, " ".join(filter(None, lines)))
    return figure


def _ratio_like(term: Term, fit: Fitted) -> pd.Series:
    """A group's ratio and interval for the same step, or against the same class, if it has one."""
    alike = any((own.name, own.reference) == (term.name, term.reference) for own in fit.terms.items)
    row = fit.effects.reindex([term.name if alike else None]).iloc[0]
    return row[["ratio", "ci_low", "ci_high"]] ** (term.step / row.step)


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


def _draw_maps(
    left: "Axes", right: "Axes", fit: Fitted, region: Region, fitted: Prediction | None, over: Over
) -> None:
    """With no fitted map the window may be only a box, so the images end with their cells."""
    residuals, figure = fit.residuals, plotting.get_figure(left)
    images = [(right, residuals.unexplained(), "Unexplained: observed over expected")]
    if fitted is None:
        images.insert(0, (left, residuals.fitted(), "Fitted: relative risk"))
    else:
        draw_panels([left], fitted, None)
    outline = None if fitted is None else maps.smooth_outline(region)
    for ax, values, title in images:
        draw_image(ax, values, residuals.extent, legend := ratio_legend(values, title), outline)
        maps.draw_ground([ax], region)
        key.add_legend(figure, legend)
    draw_over([left, right], over, region.projection)
    left.set_title("Fitted", loc="left", fontsize=11)
    right.set_title("Left unexplained", loc="left", fontsize=11)
