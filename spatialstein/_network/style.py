"""How the pieces of a network look in QGIS."""

from dataclasses import replace
from typing import TYPE_CHECKING

import geopandas as gpd

from .._io.style import Column, Formula, Labels, LayerStyle
from .._report.class_styles import Mapped, class_style
from .._report.key import MOST_PLACES
from .._report.styles import describe_places
from .listing import list_stretches

if TYPE_CHECKING:
    from .result import NetworkSummary


def piece_style(summary: "NetworkSummary", table: gpd.GeoDataFrame) -> LayerStyle:
    """The worst are dark, wide and on top. The worst stretches are numbered as in the figure."""
    mapped = Mapped(summary.columns["intensity"], summary._group_columns)
    style = class_style(table, mapped, summary._legend())
    if summary.groups is not None or not (worst := summary._stretches(0)[:MOST_PLACES]):
        return style
    ranks = summary._figures.set_index("piece")["rank"][[own.pieces[0] for own in worst]]
    rank = Column(summary.columns["rank"])
    labels = [
        Labels(Formula("{}", number), Formula("{} = {}", rank, own), rank=int(number > 3))
        for number, own in enumerate(ranks, 1)
    ]
    listed = describe_places(list_stretches(summary, 0, worst), "Rate", "Count")
    rules = [*style.legend.rules, *listed]
    return replace(style, legend=replace(style.legend, rules=rules), labels=labels)
