"""The map of a table by zone or, where the zones have no shapes, its chart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from .._data.region import Region
from .._effects.table import describe_step, draw_ratios, format_effect
from .._report import key, maps, plotting
from .._report.labels import draw_numbers
from .._report.legends import SIGNAL_COLOURS
from .._report.overlay import Over
from .._report.text import Table
from .._utils.arrays import Geometries
from .._utils.formatting import format_list, format_p, sentence, shorten
from .._utils.notes import InputError
from .effects import Effects
from .view import FIGURES, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_EFFECTS, _MOST_LISTED_GROUPS = 30, 24


def draw_map(view: View, zones: Region, over: Over, *, raw: bool = False) -> "list[Axes]":
    """One map, or one for each group. With `raw`, each has that of the raw figures before it."""
    columns = ["raw", "value"] if raw and view.raw != view.estimate else ["value"]
    n_groups = len(view.groups)
    if n_groups:
        view = view.only(list(view.groups)[: maps.MOST_PANELS // len(columns)])
    rows = view.rows[zones.present[view.rows["zone"]]]
    if rows.empty:  # with `by`, no points make no groups
        axes = maps.new_maps(zones.projected, keyed=False)
        maps.draw_ground(axes, zones, over)
        return axes
    parts = [rows[rows["code"] == code] for code in view.groups] or [rows]
    panels = [(part, column) for part in parts for column in columns]
    ground, titles = _once_each(zones, rows), _titles(view, parts, columns)
    axes = maps.new_maps(
        ground.projected, titles * (len(panels) > 1), abreast=len(columns) if n_groups else 1
    )
    shapes = [zones.projected[part["zone"]] for part, _ in panels]
    values = [part[column].to_numpy(float) for part, column in panels]
    maps.draw_classes(axes, shapes, values, view.legend, no_value=view.no_value)
    symbols: dict[str, Any] = {}
    for ax, own, (part, column) in zip(axes, shapes, panels, strict=True):
        if column == "value":
            symbols |= {
                symbol.get_label(): symbol for symbol in _mark(ax, view, own, part, len(parts))
            }
    _list_places(axes[len(columns) - 1 :: len(columns)], view, zones)
    maps.draw_ground(axes, ground, over)
    figure = plotting.get_figure(axes[0])
    if symbols and len(parts) == 1:
        plotting.draw_legend(axes[-1], 1, handles=list(symbols.values()))
    elif symbols:  # small panels have no room below them
        key.add_symbol(figure, "surely high in its group", SIGNAL_COLOURS["high"], "_")
    some = f"The first {len(parts)} of {n_groups:,} groups are shown." * (len(parts) < n_groups)
    plotting.set_caption(figure, f"{view.hiding or view.remark} {some}".strip())
    return axes


def _once_each(zones: Region, rows: pd.DataFrame) -> Region:
    """A table of counts has a zone's shape once for each group."""
    used = np.unique(rows["zone"])
    return zones.take(used) if 0 < len(used) < zones.present.sum() else zones


def _titles(view: View, parts: list[pd.DataFrame], columns: list[str]) -> list[str]:
    kinds = {"raw": view.raw, "value": view.estimate}
    if not view.groups:
        return [kinds[column] for column in columns]
    if len(columns) > 1:
        return [f"{name}: {kinds[own].lower()}" for name in view.groups.values() for own in columns]
    return [
        name if part["n_points"].hasnans else f"{name}: {part['n_points'].sum():,.0f}"
        for name, part in zip(view.groups.values(), parts, strict=True)
    ]


def _mark(ax: "Axes", view: View, shapes: Geometries, rows: pd.DataFrame, n_maps: int) -> list[Any]:
    """Outline the signals, and hatch where Stein's prior fails. Returns their symbols."""
    from matplotlib.patches import Patch

    words = {kind: own for kind, own in view.outlined.items() if kind == "high" or n_maps == 1}
    symbols = maps.draw_signals(ax, shapes, rows["signal"].to_numpy(), words)
    has_room = "conflict" in rows and n_maps == 1 and not view.on_lines
    if has_room and len(own := shapes[rows["conflict"].to_numpy()]):
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////"}
        plotting.draw_together(ax, own, within=shapes, linewidth=0, **style)
        symbols.append(Patch(label="conflicts with the prior: use the raw rate", lw=0, **style))
    return symbols


def _list_places(axes: "Sequence[Axes]", view: View, zones: Region) -> None:
    """Number them on the maps, and list them in the key."""
    figure = plotting.get_figure(axes[0])
    if len(view.groups) > 1:
        n_each = int(np.clip(key.MOST_PLACES // len(view.groups), 1, 3))
        tops = view.top.groupby("code").head(n_each)
        for ax, code in zip(axes, view.groups, strict=True):
            draw_numbers(ax, _middles(zones, tops[tops["code"] == code]))
        if table := view.by_group(n_each, brief=True):
            key.add_table(figure, table, _MOST_LISTED_GROUPS)
        return
    for (title, rows), marks in zip(view.listed(), list_marks(view), strict=True):
        if marks:
            table = view.table(title, rows, brief=True)
            cells = [[mark, *row[1:]] for mark, row in zip(["", *marks], table.rows, strict=True)]
            draw_numbers(axes[0], _middles(zones, rows), marks)
            key.add_table(figure, replace(table, rows=cells))


def _middles(zones: Region, rows: pd.DataFrame) -> Geometries:
    """Any point on a zone may lie at its edge, where it would seem to be the neighbour's."""
    shapes = zones.projected[rows["zone"]]
    middles = shapely.centroid(shapes)
    return np.where(shapely.contains(shapes, middles), middles, shapes)


def list_marks(view: View) -> list[list[str]]:
    """The highest are numbered as in the report, and the lowest go by letters."""
    return [
        [chr(ord("A") + n) if place else str(n + 1) for n in range(len(rows))]
        for place, (_, rows) in enumerate(view.listed())
    ]


def draw_chart(view: View) -> "Figure":
    """The estimates with their intervals, the highest on top."""
    rows = view.top if len(view.top) else view.ranked.dropna(subset="value")
    if len(rows) < len(every := view.ranked.dropna(subset="value")) <= plotting.MOST_LINES:
        rows = every
    labels = [
        ", ".join(
            filter(None, [row.name, view.groups.get(row.code) if len(view.groups) > 1 else ""])
        )
        + f" ({row.signal})" * bool(row.signal)
        for row in rows[: plotting.MOST_LINES].itertuples()
    ]
    raw, *values = view.legend.factor * rows[FIGURES][: len(labels)].to_numpy(float).T
    axis = sentence(view.legend.title)
    ax, shown = plotting.new_interval_chart(labels, np.transpose(values), axis, view.reference)
    ax.lines[0].set_label(f"{view.estimate.lower()}, with its {view.interval}")
    symbols = [ax.lines[0]]
    if view.raw != view.estimate:
        style: dict[str, Any] = {
            "color": plotting.ALERT,
            "clip_on": False,
            "label": view.raw.lower(),
        }
        symbols += ax.plot(raw[shown], range(len(shown)), "x", markersize=5, **style)
    ends = np.append([raw, *values], view.reference[0] if view.reference else 0)
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = (high - low or high or 1) / 20
    ax.set_xlim(max(low - 2 * margin, 0), high + margin)
    figure = plotting.get_figure(ax)
    ax.legend(
        handles=symbols,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=1.6,
        ncols=2,
        frameon=False,
        fontsize=8.5,
    )
    some = f"The highest {len(shown)} of {len(every):,} are shown." * (len(shown) < len(every))
    plotting.set_caption(figure, f"{some} {view.hiding or view.remark}".strip())
    return figure


def list_effects(view: View, effects: Sequence[Effects]) -> Table:
    names, table = _effect_rows(view, effects)
    header = ["Group"] * (len(view.groups) > 1) + ["Covariate", "Compared", "Rate ratio"]
    rows = [
        [*own, *format_effect(row), format_p(row.p_value)]
        for own, row in zip(names, table.itertuples(), strict=True)
    ]
    return Table("Effects", [[*header, view.interval, "p-value"], *rows])


def _effect_rows(view: View, effects: Sequence[Effects]) -> tuple[list[list[str]], pd.DataFrame]:
    """For each term in the view's groups: the group, its name and its step; and its figures."""
    fitted = {own.code: own for own in effects}
    chosen = [fitted[code] for code in view.groups or fitted if code in fitted]
    if not chosen:
        raise InputError(f"The group {format_list(view.groups.values())} has no effects to draw.")
    names = [
        [view.groups.get(own.code, "")] * (len(view.groups) > 1) + [term.name, describe_step(term)]
        for own in chosen
        for term in own.terms.items
    ]
    return names, pd.concat([own.table.iloc[1:] for own in chosen])


def draw_effects(axes: "Sequence[Axes]", view: View, effects: Sequence[Effects]) -> "Figure":
    """Below a single map; in the key of several; or, with no map, above the list of zones."""
    if len(axes) > 1:
        figure, listed = plotting.get_figure(axes[0]), list_effects(view, effects)
        key.add_table(
            figure, replace(listed, rows=[row[:-1] for row in listed.rows]), _MOST_EFFECTS
        )
        return figure
    names, table = (own[:_MOST_EFFECTS] for own in _effect_rows(view, effects))
    height = 1.0 + 0.36 * len(names)
    ax = maps.add_chart(axes[0], height) if axes else plotting.new_figure(7.5, height).add_subplot()
    labels = [f"{shorten(', '.join(own[:-1]))}\n{own[-1]}" for own in names]
    draw_ratios(ax, table, labels, f"Rate ratio, with its {view.interval}; grey where that holds 1")
    figure = plotting.get_figure(ax)
    if not axes:
        top = (
            view.by_group(1, brief=True)
            if view.groups
            else view.table(*view.listed()[0], brief=True)
        )
        if top is not None:
            key.add_table(figure, replace(top, title=f"{top.title}: {view.legend.title}"))
        plotting.set_caption(figure, view.hiding)
    return figure
