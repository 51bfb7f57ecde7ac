"""Styles in QGIS for zones, lines and rasters, in the classes and colours of their figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._io.style import Column, Formula, Labels, LayerStyle, Outline, RasterStyle, Rule, Symbol
from .._utils.arrays import Geometries
from .._utils.formatting import sentence, shorten
from .._utils.wording import current_wording
from .legends import DIVERGING, NO_VALUE, QUIET, SIGNAL_COLOURS, Legend
from .strokes import line_colour, line_widths
from .styles import BORDER, Groups, dimension_of, is_equal

_MOST_BORDERS, _MOST_OUTLINED, _IN_BOLD = 1000, 3000, (3, 10)
_MOST_JOINED = 20_000  # polygons of all groups, since it takes time
_SEE_THROUGH = 0.85  # of a raster, so that a base map can be made out
_MM_A_POINT = 25.4 / 72


@dataclass(frozen=True)
class Mapped:
    """The columns of a table that its map shows. Those that it lacks are passed over."""

    value: str
    by: Sequence[str] = ()
    name: str | None = None
    hidden: str | None = None
    signal: str | None = None
    meanings: Mapping[str, str] = field(default_factory=dict)
    """Of the signals that are outlined."""


def class_style(
    table: gpd.GeoDataFrame, mapped: Mapped, legend: Legend, no_value: str = "no rate"
) -> LayerStyle:
    """Polygons or lines in the legend's classes, with their signals and names."""
    groups, is_line = Groups.of(table, mapped.by), dimension_of(table) == 1
    is_fine = len(table) > _MOST_BORDERS * groups.count
    if is_line:
        pens = zip(map(line_colour, legend.colours), line_widths(legend), strict=True)
        symbols = [Symbol(None, colour, _MM_A_POINT * width) for colour, width in pens]
    else:
        symbols = [Symbol(colour, colour if is_fine else BORDER) for colour in legend.colours]
    classes = list(map(Rule, legend.labels, symbols, class_tests(mapped.value, legend)))[::-1]
    classes += _blank_rules(table, mapped, no_value, is_line=is_line)
    kinds = mapped.meanings if mapped.signal in table else ()
    signals = {kind: is_equal(mapped.signal, kind) for kind in kinds}
    flagged = {kind: np.flatnonzero(table[mapped.signal] == kind) for kind in signals}

    def with_signals(code: int) -> list[Rule]:
        marks = []
        for kind, rows in flagged.items():
            if not len(own := table.geometry.to_numpy()[rows[groups.codes[rows] == code]]):
                continue
            is_legible = is_line or len(own) <= _MOST_OUTLINED
            is_joined = is_legible and not is_line and len(own) * len(groups.tests) <= _MOST_JOINED
            outline = Outline(_pen(kind, is_fine), _core(own) if is_joined else None)
            symbol = _casing(kind) if is_line else outline
            marks.append(Rule(mapped.meanings[kind], symbol, signals[kind], is_on=is_legible))
        return marks + classes if is_line else classes + marks

    # The worst lines are drawn last. So are zones with no signal, which no outline then touches.
    order = [Formula("NOT coalesce({}, false)", test) for test in signals.values()]
    return LayerStyle(
        1 if is_line else 2,
        Rule(legend.title, rules=groups.one_at_a_time(with_signals)),
        _names(table, mapped, groups.count, is_line=is_line),
        [Formula("{}", Column(mapped.value))] if is_line else order,
    )


def raster_style(legend: Legend, period: str) -> RasterStyle:
    """The quiet classes are one, and clear, so that the streets below them show."""
    first = max(sum(colour in QUIET for colour in legend.colours) - 1, 0)
    shown = Legend("", legend.breaks[first:], legend.colours[first:], mean=legend.mean)
    clear = (*QUIET, DIVERGING[3])
    opacities = dict.fromkeys(clear, 0.0) | dict.fromkeys(DIVERGING[:3], 0.5)  # a low risk is faint
    what = ", ".join([sentence(legend.title), *[period] * (period not in legend.title)])
    return RasterStyle(
        " · ".join(filter(None, [shorten(current_wording().title, 50), what])),
        [at / legend.factor for at in shown.breaks],
        ["#ffffff" if colour in clear else colour for colour in shown.colours],
        [opacities.get(colour, _SEE_THROUGH) for colour in shown.colours],
        shown.labels,
    )


def class_tests(name: str, legend: Legend) -> list[Formula]:
    """For each class, whether this column's value is in it."""
    value = Column(name)
    if not legend.breaks:
        return [Formula("{} IS NOT NULL", value)]
    shown = value if legend.factor == 1 else Formula("{} * {}", value, legend.factor)
    above = [None, *(Formula("{} > {}", shown, at) for at in legend.breaks)]
    up_to = [*(Formula("{} <= {}", shown, at) for at in legend.breaks), None]
    return list(map(Formula.all_of, above, up_to))


def _blank_rules(table: pd.DataFrame, mapped: Mapped, label: str, *, is_line: bool) -> list[Rule]:
    """Grey for rows that are hidden or have no value. If there are both, the latter are bare."""
    grey = Symbol(None, line_colour(NO_VALUE), 0.3) if is_line else Symbol(NO_VALUE, BORDER)
    is_blank, blank = table[mapped.value].isna(), Formula("{} IS NULL", Column(mapped.value))
    if mapped.hidden not in table or not table[mapped.hidden].any():
        return [Rule(label, grey, blank)] * bool(is_blank.any())
    why = f"hidden, to protect counts under {current_wording().hide_below:,}"
    other = Formula.all_of(blank, is_equal(mapped.hidden, False))
    bare = [Rule(label, Symbol("#ffffff", NO_VALUE, dashed=True), other)]
    has_other = bool((is_blank & ~table[mapped.hidden]).any())
    return [Rule(why, grey, is_equal(mapped.hidden, True)), *bare * has_other]


def _names(table: pd.DataFrame, mapped: Mapped, n_groups: int, *, is_line: bool) -> list[Labels]:
    """The worst of those with a high signal have theirs in bold, and other zones where it fits."""
    if mapped.name not in table or str(mapped.name).lower() in ("fid", "objectid"):
        return []
    text, value = Formula("{}", Column(mapped.name)), Column(mapped.value)
    is_own = table[mapped.name].nunique() * n_groups > len(table) / 2  # and not a cell's district
    is_high = table.get(mapped.signal, pd.Series("", table.index)) == "high"
    high = table.loc[is_high, mapped.value].dropna()
    labels, taken = [], Formula("false")
    for rank, n in enumerate(_IN_BOLD[: 1 + is_own] if len(high) else ()):
        least = high.nlargest(n * n_groups).min()
        reaches = Formula("{} >= {}", value, least - abs(least) * 1e-6)  # a format may round it
        worst = Formula("coalesce({} AND {}, false)", is_equal(mapped.signal, "high"), reaches)
        labels.append(Labels(text, Formula("{} AND NOT {}", worst, taken), rank, "over"))
        taken = worst
    return labels + [Labels(text, Formula("NOT {}", taken))] * (is_own and not is_line)


def _core(polygons: Geometries) -> bytes | None:
    """Their union without its rim. Real zones leave hairline gaps, which it closes."""
    areas = np.nan_to_num(shapely.area(polygons))
    hair = np.sqrt(np.median(areas)) / 80
    swollen = shapely.buffer(shapely.simplify(polygons, hair / 2), hair, join_style="mitre")
    core = shapely.union_all(swollen).buffer(-2 * hair, join_style="mitre").simplify(hair / 4)
    return None if core.is_empty else bytes(core.wkb)


def _pen(kind: str, is_fine: bool) -> Symbol:
    width = (0.55 if kind == "high" else 0.4) / (1 + is_fine)
    return Symbol(None, SIGNAL_COLOURS[kind], width, dashed=kind == "low")


def _casing(kind: str) -> Symbol:
    return Symbol(None, SIGNAL_COLOURS[kind], _MM_A_POINT * (6 if kind == "high" else 3))
