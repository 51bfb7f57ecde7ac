"""How rates, ratios and trends by zone look in QGIS."""

from collections.abc import Mapping, Sequence

import geopandas as gpd

from .._data.region import Region
from .._io.style import LayerStyle
from .._report.class_styles import Mapped, class_style
from .._report.legends import Legend


def zone_style(
    table: gpd.GeoDataFrame,
    legend: Legend,
    columns: Mapping[str, str],
    value: str,
    zones: Region | None,
    meanings: Mapping[str, str],
    by: Sequence[str] = (),
) -> LayerStyle:
    """`columns` has the table's name for each of ours, of which `value` is mapped."""
    name = None if zones is None or zones.names is None else zones.names.column
    mapped = Mapped(columns[value], by, name, columns.get("hidden"), columns["signal"], meanings)
    return class_style(table, mapped, legend)
