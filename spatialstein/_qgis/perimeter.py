"""spatialstein:perimeter"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import FeatureSource, Location, Number


class Perimeter(Algorithm):
    functions: ClassVar = {"estimate_perimeter": ""}
    title = "Perimeter from lines"
    summary = "The perimeter of a convex body, from random straight lines that all miss it."
    help = (
        "Use it where an obstacle is known only by the tracks or sight lines that pass it. The "
        "lines leave a polygon around the body, and this takes off what that polygon is expected "
        "to have too much.",
        "It assumes independent lines of any direction and place, and that the layer holds every "
        "one that crosses the window. The output is the polygon that they leave; the perimeter "
        "is in metres.",
    )
    keywords = "transects, tracks, obstacle, circumference, convex hull"
    inputs = (
        FeatureSource("LINES", "Lines", "Each stands for an endless straight line.", kind="Line"),
        replace(shared.WINDOW, help="A region around the body."),
        Location(
            "INSIDE",
            "A point in the body",
            "Without it, the body is taken to be in the widest gap between the lines.",
            layer="LINES",
        ),
        Number(
            "INTENSITY",
            "Known length of line per unit of area",
            "km per km², mi per mi², m per m² or ha, or ft per ft² or acre.",
        ),
        shared.AREA_UNIT,
        shared.LEVEL,
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "ESTIMATE": "Perimeter",
        **shared.INTERVAL,
        "ON_HULL": "Perimeter of the polygon that the lines leave",
    }
    output = "Polygon left by the lines"
    like = "LINES"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        result = self.find_function()(progress=progress, **options)
        return Answer(result, result.to_frame(), result.to_dict())
