"""How the pieces of a network look in QGIS."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import geopandas as gpd

from .._io.style import Column, Formula, Labels, LayerStyle
from .._report.class_styles import Mapped, class_style
from .._report.key import MOST_PLACES
from .._report.legends import Legend


def piece_style(
    table: gpd.GeoDataFrame, legend: Legend, columns: Mapping[str, str], by: Sequence[str]
) -> LayerStyle:
    """The worst are dark, wide and on top, and have their ranks."""
    rank = Column(columns["rank"])
    worst = Labels(Formula("{}", rank), Formula("{} <= {}", rank, MOST_PLACES), rank=0)
    return replace(class_style(table, Mapped(columns["intensity"], by), legend), labels=[worst])
