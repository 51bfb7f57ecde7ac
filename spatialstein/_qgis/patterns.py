"""What the algorithms on point patterns share: a raster as input, and a table as output."""

from typing import Any

from .._utils.notes import InputError
from .algorithm import Answer
from .parameters import Number, Switch
from .rasters import RasterLayer

PER_CELL = Switch(
    "PER_CELL",
    "The raster holds counts in its cells",
    "As a population grid does. Otherwise its values are densities.",
)
COUNTED = {"N_POINTS": "Points inside", "N_OUTSIDE": "Points outside"}


BANDWIDTH = Number(
    "BANDWIDTH",
    "Bandwidth of the heat map in metres",
    "Wider peaks count as trend. If it is empty, those of over 50 points do.",
    decimals=4,
)
MAP = RasterLayer("MAP", "Raster of the trend", "Independent points then follow it.")
TRENDS = {"random": "independent points", "heatmap": "the trend of the points' own heat map"}


def with_map_as_null(options: dict[str, Any]) -> dict[str, Any]:
    if "map" in options:
        if options["null"] not in (None, "random"):
            raise InputError(f"Give only one of MAP and NULL={options['null']!r}.")
        options["null"] = options.pop("map").source()
    return options


def table_answer(result: Any) -> Answer:
    """A record or a table, as a layer with no shapes."""
    import geopandas as gpd

    from .._report.table import get_summary

    table = result.to_frame()
    layer = gpd.GeoDataFrame(table, geometry=[None] * len(table))
    return Answer(result, layer, get_summary(result).to_dict())
