"""A network on an interactive map."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from .._report.key import MOST_PLACES
from .._report.layers import MapLayer, classed_layers, numbered_layer, shape_layer
from .._report.swatches import swatch
from .listing import list_stretches, middles

if TYPE_CHECKING:
    from .result import NetworkSummary

_MOST_PIECES = 10_000  # a browser slows down with more
_REST = "#d9d9d9"


def network_layers(summary: "NetworkSummary", table: pd.DataFrame) -> list[MapLayer]:
    """The worst pieces in their colours, above all the lines, and the numbered stretches."""
    lines, most = summary._pieces.lines, _MOST_PIECES // len(summary.groups or [0]) ** 0.5
    shown = table[table[summary.columns["rank"]] <= most]
    rates, by = shown[summary.columns["intensity"]], summary._group_columns
    layers = classed_layers("pieces", shown, rates, summary._legend(), names=lines.names, by=by)
    if len(shown) < len(table):
        whole = [shapely.multilinestrings(shapely.get_parts(lines.shapes))]
        rest = shape_layer("lines", whole, lines.crs, _REST, weight=1, fill=False, pane="tilePane")
        label = f"not among the worst {most:,.0f} pieces"
        layers.append(replace(rest, symbol=swatch(label, _REST)))
    if summary.groups is None and (found := summary._stretches(0)[:MOST_PLACES]):
        spots = shapely.transform(middles(summary, found), lines.projection.inverse)
        layers.append(numbered_layer(list_stretches(summary, 0, found), spots, lines.crs))
    return layers
