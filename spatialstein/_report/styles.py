"""The parts of a result's style in QGIS, and the styles of shapes that have no value to map."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._io.style import OTHERWISE, Column, Formula, Labels, LayerStyle, Rule, Symbol
from .._tables.groups import Combination
from .._utils.arrays import Geometries, Integers
from .._utils.formatting import format_percent, sentence, shorten
from .._utils.wording import current_wording
from .legends import GROUP_COLOURS
from .text import Table

BORDER = "#808080"
LARGEST_FIRST = Formula("-area($geometry)")
_MOST_GROUPS, _MOST_FILLED, _MOST_DESCRIBED = 100, 12, 5
_MOST_MENDED = 30_000  # vertices


@dataclass(frozen=True)
class Groups:
    """Those of a table's rows, in their order."""

    tests: list[tuple[str, Formula]]
    """The name and the test of as many as a legend can list."""
    codes: Integers
    """Each row's group. Rows with no groups are one."""
    count: int

    @classmethod
    def of(cls, table: pd.DataFrame, by: Sequence[str]) -> "Groups":
        if not (by := [name for name in by if name in table]):
            return cls([], np.zeros(len(table), int), 1)
        columns = pd.DataFrame(table[by])
        codes, found = pd.factorize(pd.util.hash_pandas_object(columns, index=False))
        first = columns[~pd.Index(codes).duplicated()][:_MOST_GROUPS].astype(object)
        tests = [
            (str(Combination(values)), Formula.all_of(*map(is_equal, by, values)))
            for values in first.where(first.notna(), None).itertuples(index=False)
        ]
        return cls(tests, codes, max(len(found), 1))

    def one_at_a_time(self, make: Callable[[int], list[Rule]]) -> list[Rule]:
        """For groups that lie on top of each other: the rules for each code, and one is on."""
        if not self.tests:
            return make(0)
        rules = [
            Rule(name, None, test, make(code), is_on=not code)
            for code, (name, test) in enumerate(self.tests)
        ]
        n_more = self.count - len(rules)
        return rules + [remark(f"{n_more:,} more groups are not drawn")] * (n_more > 0)

    def others(self, dimension: int) -> list[Rule]:
        """Grey, for those that the legend does not list."""
        grey, n_more = tinted(BORDER, dimension, self.count), self.count - len(self.tests)
        return [Rule(f"{n_more:,} more", grey, OTHERWISE)] * (n_more > 0)


def plain_style(table: gpd.GeoDataFrame, title: str, name: str | None = None) -> LayerStyle:
    """One symbol for all the rows, and the column `name` where it fits."""
    dimension, labels = dimension_of(table), [Labels(Formula("{}", Column(name)))] * bool(name)
    return LayerStyle(
        dimension, Rule(title, tinted(GROUP_COLOURS[0], dimension, len(table))), labels
    )


def group_style(
    table: gpd.GeoDataFrame, title: str, by: Sequence[str], describe: Callable[[str], str]
) -> LayerStyle:
    """A colour, a name and a description for each group, with small shapes on top."""
    if not (groups := Groups.of(table, by)).tests:
        return plain_style(table, title)
    dimension = dimension_of(table)
    rules = [
        Rule(describe(name), tinted(colour, dimension, groups.count), test)
        for (name, test), colour in zip(groups.tests, cycle(GROUP_COLOURS))
    ]
    label = Labels(name_group(by), rank=1, place="rim")
    names = [label if groups.count <= _MOST_FILLED else Labels(label.text)] * (dimension == 2)
    legend = Rule(title, rules=[*rules, *groups.others(dimension)])
    return LayerStyle(dimension, legend, names, [LARGEST_FIRST])


def share_rules(
    shares: pd.Series, colours: Sequence[str], describe: Callable[[float], str], opacity: float = 0
) -> list[Rule]:
    """For nested regions: the smallest share has the boldest line, and the largest is dashed.

    `colours` run from the smallest share's to the largest's.
    """
    ordered = sorted(shares.dropna().unique())
    widths = np.linspace(0.55, 0.25, len(ordered))
    shades = [colours[round(at)] for at in np.linspace(0, len(colours) - 1, len(ordered))]
    return [
        Rule(
            f"{format_percent(share)} {describe(share)}",
            Symbol(colour, colour, width, opacity, dashed=0 < place == len(ordered) - 1),
            is_equal(shares.name, share),
        )
        for place, (share, colour, width) in enumerate(zip(ordered, shades, widths, strict=True))
    ]


def name_share(column: str) -> Formula:
    return Formula("round(100 * {}, 4) || '%'", Column(column))


def is_equal(name: Any, value: Any) -> Formula:
    column = Column(name)
    if value is None:
        return Formula("coalesce(to_string({}), '') = ''", column)
    if isinstance(value, bool | np.bool_):
        return Formula("if({}, 1, 0) = {}", column, int(value))  # some formats have 0 and 1
    if isinstance(value, datetime.date):
        return Formula("to_datetime({}) = to_datetime({})", column, value)
    return Formula("{} = {}", column, value)


def name_group(by: Sequence[str]) -> Formula:
    return Formula("concat({})".format(", ', ', ".join(["{}"] * len(by))), *map(Column, by))


def ranks(name: str) -> list[Labels]:
    """The numbers in this column. Where there is no room for all, the first ones have it."""
    number = Column(name)
    return [
        Labels(Formula("{}", number), Formula(test, number), rank, "beside")
        for rank, test in enumerate(["{} <= 3", "{0} > 3 AND {0} <= 10", "{} > 10"])
    ]


def with_style(frame: gpd.GeoDataFrame, style: LayerStyle) -> gpd.GeoDataFrame:
    """A plain frame that is written with this style. One that is made from it is not."""
    columns = set(frame)
    object.__setattr__(frame, "_layer_style", lambda own: style if columns <= set(own) else None)
    return frame


def remark(text: str) -> Rule:
    """A line of the legend that draws nothing."""
    return Rule(text)


def describe_places(places: Table, *figures: str) -> list[Rule]:
    """A line for each of the first rows of a numbered table: its names, and these columns."""
    headers, *rows = places.rows[: _MOST_DESCRIBED + 1]
    lines = []
    for row in (dict(zip(headers, cells, strict=True)) for cells in rows):
        names = [shorten(row[name], 40) for name in ("Street", "Where") if row.get(name)]
        told = [f"{name.lower()} {row[name]}" for name in figures if row.get(name)]
        lines.append(remark(f"{row[headers[0]]}: {', '.join([*names, *told])}"))
    return lines


def tinted(colour: str, dimension: int = 2, n_shapes: int = 1) -> Symbol:
    """A dot, a line, or a polygon that hides nothing."""
    if dimension == 0:
        return Symbol(colour)
    return Symbol(colour, colour, *((0.4, 0.12) if n_shapes <= _MOST_FILLED else (0.2, 0)))


def dimension_of(table: gpd.GeoDataFrame) -> int:
    shapes = table.geometry.to_numpy()
    found = shapely.get_dimensions(shapes[~shapely.is_empty(shapes)]).max(initial=-1)
    return int(found) if found >= 0 else 2


def finish_style(style: LayerStyle, table: gpd.GeoDataFrame, period: str) -> LayerStyle:
    """With the user's title above the legend's and the period below it, and no hairline holes."""
    style = replace(style, closes_gaps=_has_hairlines(table.geometry.to_numpy()))
    legend = replace(style.legend, label=sentence(style.legend.label))
    if not all(part in legend.label for part in period.split(", then ")):
        legend = replace(legend, rules=[remark(period), *legend.rules])
    title = current_wording().title
    return replace(style, legend=Rule(title, rules=[legend]) if title else legend)


def _has_hairlines(shapes: Geometries) -> bool:
    """Unless the shapes are so many or so detailed that closing them would slow QGIS down."""
    if shapely.get_num_coordinates(shapes).sum() > _MOST_MENDED:
        return False
    parts, owner = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_hole = np.diff(part, prepend=-1) == 0
    widths = shapely.area(shapely.polygons(rings[is_hole])) / shapely.length(rings[is_hole])
    return bool((widths < np.sqrt(shapely.area(shapes))[owner[part[is_hole]]] / 2000).any())
