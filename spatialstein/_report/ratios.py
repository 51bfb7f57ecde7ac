"""Maps of ratios, on a colour scale that diverges at 1, and of the signals on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from .._utils.arrays import Floats, Geometries
from . import plotting

SIGNAL_COLOURS = {"high": "#a50f15", "low": "#08519c"}
_WIDEST = 16
_STEPS = (1.25, 1.5, 2, 3, 4, 8, _WIDEST)


def ratio_limit(ratios: Floats) -> float:
    """A round factor that nearly all the ratios lie within, on either side of 1."""
    logs = np.abs(np.log(ratios[(ratios > 0) & np.isfinite(ratios)]))
    usual = math.exp(np.quantile(logs, 0.95)) if len(logs) else 2
    return next(step for step in _STEPS if step >= min(usual, _WIDEST))


def zone_edges(n_zones: int) -> dict[str, Any]:
    return {"edgecolor": "0.45", "linewidth": min(0.4, 4 / n_zones**0.5) if n_zones < 5000 else 0}


def draw_ratios(
    axes: "Sequence[plotting.Axes]",
    polygons: Geometries,
    ratios: Sequence[Floats],
    label: str,
    **style: Any,
) -> None:
    """A map on each of the axes, with one scale below them. Half is as far from 1 as double."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    limit = ratio_limit(np.concatenate(ratios))
    style |= {"cmap": colormaps["RdBu_r"].with_extremes(bad="0.75"), **zone_edges(len(polygons))}
    norm = LogNorm(1 / limit, limit)
    for ax, own in zip(axes, ratios, strict=True):
        values = np.clip(own, 0.5 / limit, 2 * limit)
        shapes = plotting.draw_polygons(ax, polygons, array=values, norm=norm, **style)
    figure = plotting.get_figure(axes[0])
    height = figure.get_figheight() - 1.5
    bar = figure.colorbar(
        shapes, ax=list(axes), location="bottom", shrink=0.5, aspect=35, fraction=0.3 / height,
        pad=0.05 / height, extend="both",
    )  # fmt: skip
    above = [limit] if limit < 2 else [{2: 1.5, 3: 2, 4: 2, 8: 3}.get(int(limit), 4), limit]
    ticks = [*(1 / tick for tick in above[::-1]), 1, *above]
    bar.set_ticks(ticks, labels=[f"{tick:.3g}" if tick > 1 else f"{tick:.2g}" for tick in ticks])
    bar.minorticks_off()
    bar.set_label(plotting.escape_math(label))


def draw_signals(
    ax: "plotting.Axes", polygons: Geometries, signals: Any, noun: str = "", fill: float = 0
) -> None:
    """Outline the polygons whose signal is "high" or "low", with a key."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch
    from matplotlib.patheffects import withStroke

    frame, keys = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}, []
    width = float(np.clip(10 / max(np.count_nonzero(signals != ""), 1) ** 0.5, 0.4, 1.6))
    for kind, colour in reversed(SIGNAL_COLOURS.items()):
        if (marked := (signals == kind) & ~shapely.is_empty(polygons)).any():
            style = {"facecolor": to_rgba(colour, fill), "edgecolor": colour, "linewidth": width}
            halo = [withStroke(linewidth=2 * width, foreground="white")] * (not fill)
            plotting.draw_polygons(ax, polygons[marked], path_effects=halo, **style)
            keys.insert(0, Patch(label=f"{kind} {noun}".strip(), **style))
    ax.set(**frame)
    if keys:
        plotting.draw_legend(ax, handles=keys)
