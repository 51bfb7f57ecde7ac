"""The parameters and outputs that several algorithms have."""

from collections.abc import Sequence

from .parameters import Choice, FeatureSource, Groups, Number, Switch, Text

POINTS = FeatureSource("POINTS", "Points", kind="Point", beside="WINDOW")
WINDOW = FeatureSource(
    "WINDOW", "Window", "Where points were looked for. Its polygons are united.", kind="Polygon"
)
BY = Groups(
    "BY", "Group by", "Such as species or year: each gets its own estimate.", layer="POINTS"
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
HIDE_BELOW = Number(
    "HIDE_BELOW",
    "Hide counts below",
    "In the log and the report, with their rates. The layer keeps them.",
    decimals=0,
    advanced=True,
)

INTERVAL = {
    "STDERR": "Standard error",
    "CI_LOW": "Lower end of the interval",
    "CI_HIGH": "Upper end of the interval",
}


def group_fields(by: str | Sequence[str], layer: str = "points") -> dict[str, tuple[str, str]]:
    """The fields of BY, as the columns that an answer copies."""
    return {name: (layer, name) for name in ([by] if isinstance(by, str) else by)}
