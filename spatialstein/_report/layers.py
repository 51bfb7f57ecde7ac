"""The layers of interactive maps."""

import math
from typing import Any

import geopandas as gpd
import numpy as np

from .._utils.arrays import Floats
from . import plotting
from .explore import as_text
from .ratios import SIGNAL_COLOURS, ratio_limit


def ratio_layer(table: gpd.GeoDataFrame, ratios: Floats) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """For an interactive map, whose scales are linear: the ratios' logarithms, and their style."""
    limit, name = math.log2(ratio_limit(ratios)), "doublings (log2 of the ratio)"
    with np.errstate(divide="ignore"):
        table = table.assign(**{name: np.clip(np.log2(ratios), -30, 30)})
    return table, {"column": name, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def signal_style(column: str, *, on_lines: bool = False) -> dict[str, Any]:
    """For an interactive map: outlines by the signal in this column. High lines are wider."""

    def width(feature: dict[str, Any]) -> dict[str, Any]:
        return {"weight": 7 if feature["properties"].get(as_text(column)) == "high" else 2.5}

    if on_lines:
        return {"style_function": width}

    def outline(feature: dict[str, Any]) -> dict[str, Any]:
        colour = SIGNAL_COLOURS.get(feature["properties"].get(as_text(column)))
        return {"color": colour, "weight": 2.5} if colour else {}

    return {"weight": 0.5, "color": plotting.MUTED, "fillOpacity": 0.75, "style_function": outline}
