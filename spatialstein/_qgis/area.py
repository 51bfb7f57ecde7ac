"""spatialstein:area"""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from . import shared, styles
from .algorithm import Algorithm, Answer, Progress
from .parameters import FeatureSource, Number


class Area(Algorithm):
    functions: ClassVar = {"estimate_area": ""}
    title = "Area from points"
    summary = "The area of the region that points came from, with its interval."
    help = (
        "Use it in place of a convex hull, or minimum convex polygon, for a range or an extent. "
        "The hull of a sample is always too small, and this adds what it is expected to miss.",
        "It assumes independent points, spread evenly over a convex region less any mask, and "
        "warns where the data show otherwise, as a GPS track does.",
        "The output is the hull, enlarged to the estimated area: it shows the region's size, and "
        "not where its edge is. With groups, the figures are in the layer alone.",
    )
    keywords = "convex hull, home range, mcp, extent of occurrence, minimum bounding geometry"
    inputs = (
        replace(shared.POINTS, beside=None),
        shared.BY,
        FeatureSource(
            "MASK", "Cut out", "Polygons such as the sea.", kind="Polygon", optional=True
        ),
        Number("SHARE", "Share of the points", "0.95 for a 95% polygon.", default=1, decimals=4),
        shared.AREA_UNIT,
        Number("INTENSITY", "Known intensity", "Points per unit of area.", advanced=True),
        FeatureSource(
            "INNER",
            "Known part of the region",
            "Polygons that were searched like the rest.",
            kind="Polygon",
            optional=True,
            advanced=True,
        ),
        shared.LEVEL,
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "AREA": "Area",
        **shared.INTERVAL,
        "HULL_AREA": "Area of the plain hull",
        "N_POINTS": "Points used",
        "N_VERTICES": "Points at the hull's corners",
    }
    output = "Estimated region"
    like = "POINTS"

    def compute(self, progress: Progress, **options: Any) -> Answer:

        result = self.find_function()(progress=progress, **options)
        if (by := options.get("by")) is None:
            return Answer(result, result.to_frame(), result.to_dict(), styles.outlines)
        style = partial(styles.categorized, name=by)
        return Answer(result, result, {}, style, {by: ("points", by)})
