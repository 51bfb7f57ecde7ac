"""spatialstein:range"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource

from .._tables.uncertainty import is_uncertainty
from . import shared
from .algorithm import Algorithm, Answer, Progress
from .features import Features
from .parameters import FeatureSource, Number
from .run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class _PointsOrPolygons(FeatureSource):
    def _define(self, label: str) -> QgsProcessingParameterFeatureSource:
        kinds = QgsProcessing.SourceType
        return QgsProcessingParameterFeatureSource(
            self.id, label, [kinds.TypeVectorPoint, kinds.TypeVectorPolygon]
        )

    def features(
        self, run: Run, source: Any, fields: list[str], watch: Callable[[float], None]
    ) -> Features:
        names = source.fields().names()
        spare = [n for n in names if is_uncertainty(n) or n.lower() in ("presence", "origin")]
        return super().features(run, source, fields + spare, watch)


class Range(Algorithm):
    functions: ClassVar = {"range_metrics": ""}
    title = "Red List range metrics"
    summary = "The extent of occurrence (EOO) and the area of occupancy (AOO) of each species."
    help = (
        "The EOO is the plain convex hull on the ground, raised to the AOO if it is less. The AOO "
        "is the area of the occupied 2 km cells, the least over 16 origins of the grid.",
        "The fields b1_under and b2_under name the lowest size threshold of criteria B1 and B2 "
        "that each is under. A threshold alone is no category: the criteria have more conditions.",
        "The fields fine_eoo, fine_aoo, fine_b1 and fine_b2 leave out the records that are too "
        "coarse for 2 km cells, by their coordinateUncertaintyInMeters or their round degrees.",
        "With groups, the figures are in the layer alone.",
    )
    keywords = "iucn, red list, eoo, aoo, extent of occurrence, area of occupancy, species, mcp"
    inputs = (
        _PointsOrPolygons(
            "POINTS", "Records", "Points, or ranges drawn as polygons.", kind="Point"
        ),
        shared.BY,
        Number("CELL_SIZE", "Cell size", "In metres. The Red List requires 2000.", default=2000),
        shared.AREA_UNIT,
        FeatureSource(
            "MASK",
            "Cut out",
            "Polygons such as the sea. The Red List cuts out none.",
            kind="Polygon",
            optional=True,
            advanced=True,
        ),
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "EOO": "Extent of occurrence",
        "AOO": "Area of occupancy",
        "N_POINTS": "Points used",
        "N_PLACES": "Distinct places",
    }
    output = "Extent of occurrence"
    like = "POINTS"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        result = self.find_function()(progress=progress, **options)
        if (by := options.get("by")) is None:
            return Answer(result, result, vars(result.summary.results[0]))
        return Answer(result, result, {}, shared.group_fields(by))
