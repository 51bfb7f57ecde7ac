"""spatialstein:model"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from .._utils.notes import InputError, warn
from . import shared
from .algorithm import Algorithm, Answer, Progress
from .features import Features, read_features
from .heatmap import GeoTiffDestination, PointsBeside, write_map
from .parameters import Choice, FeatureSource, Field, Text
from .patterns import PER_CELL, table_answer
from .rasters import RasterFile, RasterLayer, raster_file
from .run import Run
from .sinks import OUTPUT

MAP = "MAP"


@dataclass(frozen=True)
class _Named:
    name: str
    layer: RasterFile | Features

    def __str__(self) -> str:
        return self.name

    def argument(self) -> Any:
        from .frames import features_to_frame

        layer = self.layer
        return layer.source() if isinstance(layer, RasterFile) else features_to_frame(layer)


@dataclass(frozen=True, eq=False)
class _Layers(RasterLayer):
    """Rasters and vector layers, each under its name in the project, or its file's."""

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        kind = QgsProcessing.SourceType.TypeMapLayer
        return QgsProcessingParameterMultipleLayers(self.id, label, kind, optional=True)

    def read(self, run: Run) -> Any:
        given = run.parameters.get(self.id) or []
        layers = run.algorithm.parameterAsLayerList(run.parameters, self.id, run.context)
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise InputError(f"A layer of {self.id} cannot be loaded. Check the name of each.")
        return tuple(_Named(layer.name(), self._copy(run, layer)) for layer in layers) or None

    def _copy(self, run: Run, layer: Any) -> RasterFile | Features:
        if isinstance(layer, QgsRasterLayer):
            return raster_file(layer, f"{layer.name()} in {self.id}")
        source = QgsProcessingUtils.variantToSource(layer, run.context)
        if source is None:
            raise InputError(f"{layer.name()} in {self.id} is no raster and no vector layer.")
        fields = [] if layer.isSpatial() else source.fields().names()
        return read_features(
            source, fields, QgsFeatureRequest(), run.stage(0, 0), keep_geometries=False
        )


class FitIntensity(Algorithm):
    functions: ClassVar = {"fit_intensity": ""}
    title = "Explain by covariates"
    summary = "How the density of points, or their risk, follows rasters, polygons and distances."
    help = (
        "Each effect is a ratio, such as 1.24 times as dense for each 10 m higher, with an "
        "interval that holds for clustered points. The layers may have any CRS and extent.",
        "The <b>smooth</b> form gives a curve for each covariate, which the report draws. With the "
        "distance to a source, its p-value tests for a raised risk nearby.",
    )
    keywords = "regression, habitat, species distribution, maxent, ppm, covariates, focused test"
    inputs = (
        PointsBeside("POINTS", "Points", kind="Point"),
        replace(shared.WINDOW, optional=True),
        _Layers(
            "COVARIATES",
            "Covariate layers",
            "A raster gives its values, and a vector layer the distance to it.",
        ),
        FeatureSource("POLYGONS", "Polygons with covariates", kind="Polygon", optional=True),
        Field("POLYGON_FIELDS", "Their fields", layer="POLYGONS", several=True),
        Text(
            "CATEGORICAL",
            "Covariates whose numbers are classes",
            "Names of layers or fields, with semicolons between.",
        ),
        Choice("FORM", "Form", options={"linear": "one ratio each", "smooth": "a curve each"}),
        PointsBeside(
            "CONTROLS",
            "Controls",
            "People at risk, or places that were searched. Effects are then on the relative risk.",
            kind="Point",
            optional=True,
        ),
        Field(
            "FIELDS",
            "Covariate fields of the points and the controls",
            layer="POINTS",
            several=True,
            also="CONTROLS",
        ),
        RasterLayer("EXPOSURE", "Raster of people at risk, or of effort"),
        PER_CELL,
        Field("EXPOSURE_FIELD", "Or the polygons' field of people at risk", layer="POLYGONS"),
        _Layers(
            "PREDICT",
            "Layers to predict with",
            "One for each covariate layer, in the same order: a future climate, or another region.",
            advanced=True,
        ),
        Field("WEIGHT", "Weight", "The individuals that each point stands for.", layer="POINTS"),
        shared.BY,
        Choice(
            "VARIANCE",
            "Variance",
            options={"auto": "allow for clusters", "poisson": "independent points"},
            advanced=True,
        ),
        shared.LEVEL,
        shared.AREA_UNIT,
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "GAIN": "Log-likelihood over an even map, for each point of an unseen block",
        "N_POINTS": "Points fitted",
        "N_LEFT_OUT": "Points left out",
    }
    output = "Effects"
    like = "WINDOW or POINTS"
    shapes = "NoGeometry"
    report = "always"
    _wants_map = False

    def define_output(self) -> None:
        super().define_output()
        self.addParameter(GeoTiffDestination(MAP, "Fitted map", None, True, True))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._wants_map = bool(parameters.get(MAP))
        return True

    def compute(self, progress: Progress, **options: Any) -> Answer:
        layers, new = options.pop("covariates", ()), options.pop("predict", ())
        if new and (len(new) != len(layers) or not self._wants_map):
            raise InputError(f"PREDICT needs {MAP}, and a layer for each of COVARIATES.")
        options = _with_layers(options, layers)
        model = self.find_function()(progress=progress, **options)
        answer = table_answer(model)
        answer = replace(answer, copied=shared.group_fields(options.get("by", ())))
        answer = answer if model.groups is None else replace(answer, numbers={})
        if self._wants_map and not model._study.has_map:
            warn("no-map", f"There is no {MAP}, since FIELDS have no value between the points.")
        elif self._wants_map:
            scenario = {old.name: each.argument() for old, each in zip(layers, new, strict=False)}
            heat = model.predict(scenario or None)
            return replace(answer, frame=(answer.frame, heat))
        return replace(answer, frame=(answer.frame, None))

    def prepare_output(self, answer: Answer) -> Any:
        table, heat = answer.frame
        raster = heat and heat._worded(answer.result._wording)._to_geotiff()
        return super().prepare_output(replace(answer, frame=table)), raster

    def write_output(
        self, run: Run, prepared: Any, answer: Answer, values: dict[str, Any], name: str = OUTPUT
    ) -> dict[str, str]:
        table, raster = prepared
        written = {} if raster is None else write_map(run, MAP, raster)
        return written | super().write_output(run, table, answer, values)


def _with_layers(options: dict[str, Any], layers: tuple[_Named, ...]) -> dict[str, Any]:
    """The function takes all covariates in one argument, and any exposure in another."""
    polygons, fields = options.pop("polygons", None), options.pop("polygon_fields", [])
    people = options.pop("exposure_field", None)
    if polygons is not None and not (fields or people):
        raise InputError("POLYGONS needs POLYGON_FIELDS or EXPOSURE_FIELD.")
    if people and "exposure" in options:
        raise InputError("Give only one of EXPOSURE and EXPOSURE_FIELD.")
    if people or "exposure" in options:
        options["exposure"] = (polygons, people) if people else options["exposure"].source()
    given = [(each.name, each.argument()) for each in layers]
    given += [(name, (polygons, name)) for name in fields]
    given += [(name, name) for name in options.pop("fields", [])]
    if len(covariates := dict(given)) < len(given):
        raise InputError("Two covariates have one name. Rename a layer.")
    classes = [name.strip() for name in options.pop("categorical", "").split(";") if name.strip()]
    return options | {"covariates": covariates, "categorical": classes}
