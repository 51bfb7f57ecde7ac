"""spatialstein:heatmap"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterRasterDestination,
)

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .features import Features
from .formats import OnlyGeoTiff
from .log import log_warnings
from .parameters import Choice, DatedPoints, FeatureSource, Field, Number
from .run import Run
from .sinks import OUTPUT
from .styles import style_when_loaded

CONTOURS, PLACES = "CONTOURS", "PLACES"
_OF_THE_TOP = {"top": "n", "share": "share", "size": "size", "zones": "zones"}
TOP_PLACES = (
    Number("TOP", "Top places to list", "By default 20, if their layer is wanted.", decimals=0),
    Number(
        "SHARE",
        "Share of the window to list",
        "In place of their number, such as 0.01.",
        advanced=True,
    ),
    Number("SIZE", "Side of a top place in metres", advanced=True),
    FeatureSource(
        "ZONES", "Zones that name the top places", kind="Polygon", optional=True, whole=True
    ),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PointsBeside(DatedPoints):
    """Points that go into the CRS of the window, or of the first points if there is none."""

    def features(
        self, run: Run, source: Any, fields: list[str], watch: Callable[[float], None]
    ) -> Features:
        beside = "POINTS" if run.source("WINDOW") is None else "WINDOW"
        return DatedPoints.features(replace(self, beside=beside), run, source, fields, watch)


class MapsAndLists(Algorithm, abstract=True):
    """An algorithm whose output is a heat map, with its contours and top places if wanted."""

    like = "WINDOW or POINTS"
    ids: ClassVar = {"n": "TOP"}
    _wanted: tuple[str, ...] = ()

    def define_output(self) -> None:
        temporary, polygons = QgsProcessing.TEMPORARY_OUTPUT, QgsProcessing.SourceType
        self.addParameter(GeoTiffDestination(OUTPUT, self.output, temporary))
        settings = polygons.TypeVectorPolygon, None, True, False
        self.addParameter(QgsProcessingParameterFeatureSink(CONTOURS, "Contours", *settings))
        self.addParameter(QgsProcessingParameterFeatureSink(PLACES, "Top places", *settings))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._wanted = tuple(filter(parameters.get, (CONTOURS, PLACES)))
        return True

    def compute(self, progress: Progress, **options: Any) -> Answer:
        from .._heatmap.estimate import map_and_list

        top = {name: options.pop(id) for id, name in _OF_THE_TOP.items() if id in options}
        top = top or ({"n": None} if PLACES in self._wanted else {})
        heat = map_and_list(self.find_function(), top, progress=progress, **options)
        layers = {own: heat._outlines() if own == CONTOURS else heat._top for own in self._wanted}
        numbers = heat.to_dict() if heat.groups is None else {}
        return Answer(heat, layers, numbers, shared.group_fields(options.get("by", ())))

    def prepare_output(self, answer: Answer) -> Any:
        prepare = super().prepare_output
        tables = {own: prepare(replace(answer, frame=rows)) for own, rows in answer.frame.items()}
        return answer.result._to_geotiff(), tables

    def write_output(
        self, run: Run, prepared: Any, answer: Answer, values: dict[str, Any], name: str = OUTPUT
    ) -> dict[str, str]:
        geotiff, tables = prepared
        written = write_map(run, name, geotiff)
        for own, table in tables.items():
            written |= super().write_output(run, table, answer, values, own)
        return written


class MakeHeatmap(MapsAndLists):
    functions: ClassVar = {"heatmap": ""}
    title = "Heat map"
    summary = "Points per km² at every place, with no radius to choose."
    help = (
        "The map has detail wherever, and as fine as, points that were held out confirm. It is "
        "corrected at the window's edges, and adds up to the count. Its cells are squares of an "
        "equal-area projection, whatever the CRS of the layers. Where records return to the same "
        "addresses, it keeps those.",
        "Each group is a band, and the first is shown. The <b>contours</b> are the smallest "
        "regions that hold 50% and 95% of the points, such as an area to patrol. With controls "
        "they are the areas where the risk is surely raised. The <b>top places</b> are the square "
        "boxes that hold the most, in order. For a tracked animal, use Home range from a track.",
    )
    keywords = "heatmap, kernel density, KDE, intensity, relative risk, hot spots"
    inputs = (
        PointsBeside("POINTS", "Points", kind="Point"),
        replace(shared.WINDOW, optional=True),
        Number(
            "BANDWIDTH",
            "Bandwidth in metres",
            "For the ordinary kernel estimate: the standard deviation of a Gaussian. Leave it "
            "empty to let the points choose.",
        ),
        Number("CELL_SIZE", "Cell size in metres", "By default the map is about 500 cells long."),
        Field("WEIGHT", "Weight", "The individuals that each point stands for.", layer="POINTS"),
        shared.BY,
        PointsBeside(
            "CONTROLS",
            "Controls",
            "A sample of the population at risk. The map is then of the relative risk.",
            kind="Point",
            optional=True,
        ),
        shared.AREA_UNIT,
        shared.PLANAR,
        *TOP_PLACES,
        Field(
            "TIME",
            "Time",
            "Rows with one place and one time are copies of one event. By default, the fields that "
            "are named like a date or a time.",
            layer="POINTS",
            several=True,
            advanced=True,
        ),
        Field(
            "ADDRESS",
            "Address",
            "The report then lists the addresses with the most records.",
            layer="POINTS",
            advanced=True,
        ),
        Choice(
            "REPEATS",
            "Rows at one spot",
            options={
                "auto": "as the records show",
                "keep": "each row, and each unit of weight, is a separate event",
                "spread": "they are one event",
            },
            advanced=True,
        ),
        Choice(
            "EDGE",
            "A bandwidth's correction at the edge",
            options={"balanced": "even points give an even map", "jones": "30% low at the edge"},
            advanced=True,
        ),
    )
    numbers: ClassVar = {
        "TOTAL": "Integral of the map",
        "PEAK": "Highest value",
        "DETAIL": "Finest bandwidth that counts",
        "GAIN": "Log-likelihood over an even map, for each unseen point",
        "N_POINTS": "Points inside",
        "N_OUTSIDE": "Points outside",
    }
    output = "Heat map"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        from .._tables.hints import HintedFrame

        if "time" in options and ("bandwidth" in options or options["repeats"] != "auto"):
            # No copies are sought, so it only dates the points.
            points = options["points"]
            hinted = points if isinstance(points, HintedFrame) else HintedFrame(points)
            options["points"] = replace(hinted, time=options.pop("time"))
        return super().compute(progress, **options)


def write_map(run: Run, name: str, geotiff: Any) -> dict[str, str]:
    from .._io.write import write_file

    output = run.algorithm.parameterAsOutputLayer(run.parameters, name, run.context)
    log_warnings(run.feedback, write_file(geotiff, output, overwrite=True))
    style_when_loaded(run.context, output, geotiff.style)
    return {name: output}


class GeoTiffDestination(OnlyGeoTiff, QgsProcessingParameterRasterDestination):
    """Whatever format of rasters the user's settings prefer."""

    def defaultFileExtension(self) -> str:
        return "tif"
