"""The map of a network, with its worst stretches numbered."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._report import key, maps, plotting
from .._report.labels import draw_names, draw_numbers
from .._report.legends import rate_legend
from .._report.overlay import Over
from .._utils.formatting import shorten
from .listing import list_stretches, middles

if TYPE_CHECKING:
    from .result import NetworkSummary


def draw_network(summary: "NetworkSummary", groups: Sequence[int], over: Over) -> "plotting.Figure":
    """A panel for each of these groups."""
    pieces, lines, each = summary._pieces, summary._pieces.lines, list(summary._each.items())
    shown, shapes = groups[: maps.MOST_PANELS], summary._shapes
    titles = [f"{shorten(each[k][0])}: {each[k][1].n_points:,}" for k in shown]
    axes = maps.new_maps(lines.projected, titles * (summary.groups is not None))
    figure, shapes = plotting.get_figure(axes[0]), shapely.transform(shapes, lines.plane.forward)

    tables, legend = [summary._rows_of(k) for k in shown], summary._legend()
    rates = np.array([table["intensity"] for table in tables])
    means = np.array([table["expected"].sum() for table in tables]) / summary._size
    if means.max() > maps.UNLIKE * means[means > 0].min(initial=np.inf):
        rates = rates / np.where(means > 0, means, 1)[:, None]
        legend = rate_legend(rates, 1, "times the group's own mean")
    elif len(shown) == 1:
        legend = rate_legend(rates, means[0], legend.title, legend.factor)
    maps.draw_classes(axes, [shapes[table["piece"]] for table in tables], list(rates), legend)

    listed = []
    for ax, k in zip(axes, shown, strict=True):
        if found := summary._stretches(k)[: key.MOST_PLACES if len(shown) == 1 else 1]:
            draw_numbers(ax, middles(summary, found))
            listed.append((each[k][0], list_stretches(summary, k, found)))
        if found and lines.names is not None and len(shown) <= 2:  # these names get room first
            labels = lines.names.labels
            worst = labels[pieces.rows[np.concatenate([own.pieces for own in found])]]
            rows = np.flatnonzero(np.isin(labels, worst))
            draw_names(ax, lines.pieces[rows], lines.names.take(rows))
    maps.draw_ground(axes, lines, over)
    if listed:
        first = listed[0][1]
        table = first if len(shown) == 1 else key.first_of_each(listed, 1, first.remark)
        key.add_table(figure, table, 2 * key.MOST_PLACES)

    own = each[shown[0]][1] if len(shown) == 1 else summary
    caption = "Held-out points had no say in the ranking, so expect that share of new ones."
    caption *= own.held_out_share is not None
    caption += f" The first {len(shown)} groups are shown." * (len(shown) < len(groups))
    plotting.set_caption(figure, caption.strip())
    return plotting.set_heading(figure, summary._headline(own), summary._counted(own))
