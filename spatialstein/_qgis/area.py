"""spatialstein:area"""

from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, DatedPoints, FeatureSource, Number


class Area(Algorithm):
    functions: ClassVar = {"estimate_area": ""}
    title = "Area from points"
    summary = "The area of the region that points came from, with its interval."
    help = (
        "The hull of a sample, or minimum convex polygon, is always too small, and this adds what "
        "it is expected to miss. The Red List uses the plain hull: see Red List range metrics.",
        "The hull is concave where the points show bays or holes. Repeated coordinates count once, "
        "and so do records that crowd at a site. It assumes that the rest are independent and "
        "spread evenly, and warns where the data show otherwise. For a GPS track, use Home range "
        "from a track.",
        "The output is the plain hull, or the hull enlarged to the estimated area, which shows the "
        "region's size and not where its edge is. With groups, the figures are in the layer alone.",
    )
    keywords = "convex hull, concave hull, alpha hull, mcp, minimum bounding geometry"
    inputs = (
        DatedPoints("POINTS", "Points", kind="Point"),
        shared.BY,
        Choice(
            "SHAPE",
            "Shape of the region",
            options={
                "convex": "with no bays",
                "concave": "bent, with holes, or in parts",
                "auto": "as the points show",
            },
            default="auto",
        ),
        FeatureSource(
            "MASK", "Cut out", "Polygons such as the sea.", kind="Polygon", optional=True
        ),
        Number("SHARE", "Share of the points", "0.95 for a 95% polygon.", default=1, decimals=4),
        Choice(
            "POLYGON",
            "Polygon to write",
            options={"enlarged": "the hull enlarged to the estimate", "plain": "the plain hull"},
        ),
        shared.AREA_UNIT,
        Number(
            "RADIUS",
            "Radius of the disc (concave only)",
            "In metres. Bays that are narrower than the disc count as part of the region.",
            advanced=True,
        ),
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
        "N_PLACES": "Distinct places",
        "N_VERTICES": "Places at the hull's corners",
        "N_SITES": "Places, with each crowd as one",
    }
    output = "Estimated region"
    like = "POINTS"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        result = self.find_function()(progress=progress, **options)
        if (by := options.get("by")) is None:
            return Answer(result, result.to_frame(), result.to_dict())
        return Answer(result, result, {}, shared.group_fields(by))
