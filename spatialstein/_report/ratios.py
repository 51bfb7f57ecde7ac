"""Maps of ratios, on a colour scale that diverges at 1, and of the signals on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from .._geometry.shapes import dissolve, repair_polygons
from .._utils.arrays import Floats, Geometries
from . import plotting
from .strokes import are_lines, draw_lines, stroke_scale

SIGNAL_COLOURS = {"high": "#a50f15", "low": "#08519c"}
_WIDEST = 16
_STEPS = (1.25, 1.5, 2, 3, 4, 8, _WIDEST)


def ratio_limit(ratios: Floats) -> float:
    """A round factor that nearly all the ratios lie within, on either side of 1."""
    logs = np.abs(np.log(ratios[(ratios > 0) & np.isfinite(ratios)]))
    usual = math.exp(np.quantile(logs, 0.95)) if len(logs) else 2
    return next(step for step in _STEPS if step >= min(usual, _WIDEST))


def zone_edges(n_zones: int) -> dict[str, Any]:
    """The style of borders, which thin out as the zones grow many."""
    return {"edgecolor": "0.45", "linewidth": min(0.4, 4 / n_zones**0.5) if n_zones < 5000 else 0}


def draw_ratios(
    axes: "Sequence[plotting.Axes]",
    polygons: Sequence[Geometries],
    ratios: Sequence[Floats],
    label: str,
    **style: Any,
) -> None:
    """A map on each of the axes, with one scale below them. Half is as far from 1 as double."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    limit = ratio_limit(np.concatenate(ratios))
    style |= {"cmap": colormaps["RdBu_r"].with_extremes(bad="0.75")}
    style |= {"norm": LogNorm(1 / limit, limit), **zone_edges(len(polygons[0]))}
    for ax, own, values in zip(axes, polygons, ratios, strict=True):
        shown = np.clip(values, 0.5 / limit, 2 * limit)
        shapes = plotting.draw_polygons(ax, own, array=shown, **style)
    bar = draw_colour_bar(axes, shapes, label, extend="both")
    above = [limit] if limit < 2 else [{2: 1.5, 3: 2, 4: 2, 8: 3}.get(int(limit), 4), limit]
    ticks = [*(1 / tick for tick in above[::-1]), 1, *above]
    bar.set_ticks(ticks, labels=[f"{tick:.3g}" if tick > 1 else f"{tick:.2g}" for tick in ticks])
    bar.minorticks_off()


def draw_colour_bar(
    axes: "Sequence[plotting.Axes]", shapes: "plotting.PathCollection", label: str, **style: Any
) -> Any:
    """One bar below all the axes."""
    figure = plotting.get_figure(axes[0])
    height = figure.get_figheight() - 1.55
    bar = figure.colorbar(
        shapes, ax=list(axes), location="bottom", shrink=0.5, aspect=35, fraction=0.3 / height,
        pad=0.05 / height, **style,
    )  # fmt: skip
    bar.set_label(plotting.escape_math(label))
    return bar


def draw_signals(
    ax: "plotting.Axes", polygons: Geometries, signals: Any, noun: str = "", fill: float = 0
) -> None:
    """Outline the polygons whose signal is "high" or "low": together, unless each is a `noun`."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch
    from matplotlib.patheffects import withStroke

    frame = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    keys: list[Patch] = []
    width = 1.4 if len(polygons) < 2000 else 0.7
    for kind, colour in reversed(SIGNAL_COLOURS.items()):
        if (marked := (signals == kind) & ~shapely.is_empty(polygons)).any():
            style: dict[str, Any] = {"edgecolor": colour, "linewidth": width}
            style["facecolor"] = to_rgba(colour, fill)
            halo = [withStroke(linewidth=2 * width, foreground="white")] * (not fill)
            own = polygons[marked]
            if are_lines(own):  # a casing, beneath them
                casing = (6 if kind == "high" else 3) * stroke_scale(ax, polygons)
                draw_lines(ax, own, edgecolor=colour, linewidth=casing)
            else:
                if not noun:
                    own = np.array([_without_slivers(dissolve(repair_polygons(own)), polygons)])
                plotting.draw_polygons(ax, own, path_effects=halo, **style)
            keys.insert(0, Patch(label=f"{kind} {noun}".strip(), **style))
    ax.set(**frame)
    if keys:
        plotting.draw_legend(ax, handles=keys)


def _without_slivers(outline: Geometry, polygons: Geometries) -> Geometry:
    """Real zones leave hairline gaps, which would be outlined too."""
    hair = np.ptp(shapely.total_bounds(polygons).reshape(2, 2), axis=0).max() / 2000
    return outline.simplify(hair / 2).buffer(hair, 1).buffer(-hair / 2, 1)
