"""The parameters and outputs that several algorithms have."""

from collections.abc import Sequence
from dataclasses import replace

from .._tables.names import column_names, split_date_part
from .parameters import (
    Choice,
    Conditions,
    FeatureSource,
    Groups,
    Number,
    OptionalField,
    Switch,
    Text,
)

POINTS = FeatureSource("POINTS", "Points", kind="Point", beside="WINDOW")
WINDOW = FeatureSource(
    "WINDOW",
    "Window",
    "Where points were looked for. Its polygons are united, and name the places in a report.",
    kind="Polygon",
    whole=True,
)
WINDOW_OR_LINES = replace(WINDOW, label="Window, or lines", or_lines=True)
ZONES = FeatureSource("ZONES", "Zones", kind="Polygon", whole=True, joins=True)
JOINING = (
    FeatureSource(
        "JOIN",
        "Polygons, if the zones are a plain table",
        "The log lists the keys that found no match, on either side.",
        kind="Polygon",
        optional=True,
        whole=True,
    ),
    OptionalField("ON", "Key in the table", "A code or a name.", layer="ZONES"),
    OptionalField("JOIN_ON", "Key in the polygons", "If it has another name.", layer="JOIN"),
)
BY = Groups(
    "BY", "Group by", "Such as species or year: each gets its own estimate.", layer="POINTS"
)
MAX_SNAP = Number(
    "MAX_SNAP",
    "On lines: farthest a point may be from one, in metres",
    "Each point goes to its nearest line, or else is left out. The default is 50.",
    decimals=4,
    advanced=True,
)
LEVEL = Number("LEVEL", "Confidence level", default=0.95, decimals=4, advanced=True)
AREA_UNIT = Choice(
    "AREA_UNIT",
    "Unit of area",
    "Areas are in this unit, and intensities per this unit.",
    options={
        "km2": "square kilometres",
        "m2": "square metres",
        "ha": "hectares",
        "acre": "acres",
        "mi2": "square miles",
        "ft2": "square feet",
    },
)
SEED = Number("SEED", "Seed", "The same seed gives the same answer.", decimals=0, advanced=True)
PLANAR = Switch(
    "PLANAR",
    "Take projected coordinates at face value",
    "By default areas are ground areas, on the ellipsoid of the layer's CRS.",
    advanced=True,
)
WORDING = (
    Text("TITLE", "Title of the report"),
    Text("LABEL", "Name of the events", "For the log and the report, such as infant deaths."),
    Text("PER", "Report rates per", "Such as 1000, or 1000 births. The layer does not change."),
)
WHERE = Conditions(
    "WHERE",
    "Only the rows where",
    "Such as species=wren; year!=2020; date>=2019-12. It is for the points or, if there are none, "
    "for the first layer.",
)
TIME = Groups(
    "TIME",
    "Dates",
    "One field, or those of the year, month and day.",
    layer="POINTS",
    advanced=True,
)
LAST = Text(
    "LAST", "Only the last", "Such as 28d, 4w, 3m or 1y, up to the latest record.", advanced=True
)
DATE_PART = Choice(
    "DATE_PART",
    "Group dates by",
    "For a field of dates among those to group by.",
    options={
        "whole": "each value as it is",
        "year": "such as 2019",
        "month": "from 1 to 12",
        "week": "from 1 to 53",
        "weekday": "from 1, Monday, to 7",
        "hour": "from 0 to 23",
    },
    advanced=True,
)
DATE_ORDER = Choice(
    "DATE_ORDER",
    "Order in dates like 01/02/2019",
    options={
        "auto": "as the field itself shows",
        "dmy": "day first",
        "mdy": "month first",
        "ymd": "year first",
    },
    advanced=True,
)
HIDE_BELOW = Number(
    "HIDE_BELOW",
    "Hide counts below",
    "With their rates, in the layer, the log and the report. Your other fields are left out.",
    decimals=0,
    advanced=True,
)

INTERVAL = {
    "STDERR": "Standard error",
    "CI_LOW": "Lower end of the interval",
    "CI_HIGH": "Upper end of the interval",
}


def own_where(layer: str) -> Conditions:
    """For one of several layers of points."""
    return Conditions(f"{layer}_WHERE", f"Only the rows of {layer.lower()} where", advanced=True)


def group_fields(by: str | Sequence[str], layer: str = "points") -> dict[str, tuple[str, str]]:
    """The fields of BY, as the columns that an answer copies."""
    return {split_date_part(name, ())[1] or name: (layer, name) for name in column_names(by)}
