"""How a heat map's top places, contours and raised areas look in QGIS."""

from collections.abc import Sequence

import geopandas as gpd
import shapely

from .._data.names import Names
from .._data.region import Region
from .._io.style import Column, Formula, Labels, LayerStyle, Rule, Symbol
from .._report.key import MOST_PLACES
from .._report.styles import LARGEST_FIRST, Groups, name_share, ranks, remark, share_rules
from .._tables.columns import unused_names
from .._utils.formatting import format_number
from .._utils.notes import Notes
from .._utils.wording import name_events

_INK, _BLUES = "#111111", ("#08306b", "#2171b5", "#6baed6")  # which stand out on the map's colours
_MOST_DESCRIBED = 5


def listed_style(table: gpd.GeoDataFrame, by: Sequence[str], window: Region) -> LayerStyle:
    """Outlines, which leave the map below them as it is."""
    ours = unused_names(by, ["rank", "expected", "share"], Notes(quiet=True))
    if ours["rank"] not in table:
        rules = share_rules(table[ours["share"]], _BLUES, lambda _: f"of the {name_events()}")
        title = "Smallest areas that hold these shares"
        labels = [Labels(name_share(ours["share"]), rank=1, place="rim")]
    else:
        rules, title, labels = _rank_rules(table, ours, by), "Top places", ranks(ours["rank"])
        rules += [] if by else _describe_first(table[:_MOST_DESCRIBED], window)
    legend = Rule(title, rules=Groups.of(table, by).one_at_a_time(lambda _: rules))
    return LayerStyle(2, legend, labels, [LARGEST_FIRST])


def raised_style(table: gpd.GeoDataFrame, by: Sequence[str]) -> LayerStyle:
    """The figure's outlines and numbers, for the raster of the risk to lie below."""
    rules = [Rule("surely raised", Symbol(_INK, _INK, 0.5, opacity=0.08))]
    first = table[: 0 if by else _MOST_DESCRIBED].itertuples()
    rules += [
        remark(f"{own.rank}: {own.cases:,.0f} cases and {own.controls:,.0f} controls")
        for own in first
    ]
    legend = Rule("Relative risk", rules=Groups.of(table, by).one_at_a_time(lambda _: rules))
    return LayerStyle(2, legend, ranks(unused_names(by, ["rank"], Notes(quiet=True))["rank"]))


def _rank_rules(table: gpd.GeoDataFrame, ours: dict[str, str], by: Sequence[str]) -> list[Rule]:
    rank, n = Column(ours["rank"]), int(table[ours["rank"]].to_numpy().max(initial=0))
    rules = []
    for first, last, width in (1, min(n, MOST_PLACES), 0.5), (MOST_PLACES + 1, n, 0.2):
        label = " to ".join(f"{end:,}" for end in dict.fromkeys([first, last]))
        if not by and len(held := table.loc[table["rank"] == last, "share"]):
            together = ", with those above" * (first > 1)
            label += f": {format_number(100 * held.iloc[0], 2)}% of the {name_events()}{together}"
        test = Formula("{0} >= {1} AND {0} <= {2}", rank, first, last)
        rules += [Rule(label, Symbol(None, _INK, width), test)] * (first <= last)
    return rules


def _describe_first(top: gpd.GeoDataFrame, window: Region) -> list[Rule]:
    """By the zones that were given, or else by the window's own."""
    if len(zones := top.select_dtypes(exclude=["floating", "geometry"]).columns.drop("rank")):
        names = Names.of(top[zones[0]])
        places = list(map(names.spell, names.labels))
    else:
        boxes = shapely.transform(top.geometry.to_numpy(), window.projection.forward)
        places = window.name_places(boxes)
    return [
        remark(f"{rank}: {f'{place}; ' * bool(place)}about {format_number(held)} {name_events()}")
        for rank, place, held in zip(top["rank"], places, top["expected"], strict=True)
    ]
