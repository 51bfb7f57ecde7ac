"""What all algorithms do: read the sources, call the package in a worker, and write the answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from .._io.atomic import atomic_write
from .._report.text import Report
from .._utils.notes import (
    OUT_OF_MEMORY,
    InputError,
    SpatialSteinError,
    first_line,
    is_out_of_memory,
    use_dialect,
)
from .._utils.wording import WORDS, Wording
from .inputs import describe_settings, read_inputs
from .log import QgisDialect, log_report, log_warnings
from .parameters import Choice, Groups, Number, NumberList, Parameter
from .requirements import REQUIREMENTS, advice, what_is_missing
from .run import Run
from .shared import DATE_ORDER, DATE_PART, LAST, TIME, WHERE, WORDING, own_where
from .sinks import OUTPUT, get_destination, write_table
from .styles import style_when_loaded
from .worker import Cancelled, Worker

REPORT = "REPORT"

Progress = Callable[[float], None]  # the package's own alias would import NumPy


@dataclass(frozen=True)
class Answer:
    result: Any
    """What the package returned."""
    frame: Any
    numbers: Mapping[str, Any]
    """By the outputs' ids in lower case. Others are ignored."""
    copied: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The columns that hold the user's own values, each with its layer and its field."""
    is_joined: bool = False
    """Whether its rows have the polygons of JOIN, and not the geometries of their own features."""
    shapes: str | None = None
    """Their geometry type, if it is not the algorithm's usual one."""


@dataclass(frozen=True)
class _Delivery:
    """An answer in plain values, which can leave the worker's thread."""

    report: Report
    page: str
    output: Any
    answer: Answer


class Algorithm(QgsProcessingAlgorithm):
    registry: ClassVar[dict[str, type["Algorithm"]]] = {}

    key: ClassVar[str]
    """Its id, which is the name of its module."""
    functions: ClassVar[Mapping[str, str]]
    """The public functions that it runs, each with the METHOD that chooses it, if there is one."""
    ids: ClassVar[Mapping[str, str]] = {}
    """The parameter for each argument whose name is not its id in lower case."""
    title: ClassVar[str]
    summary: ClassVar[str]
    help: ClassVar[Sequence[str]]
    keywords: ClassVar[str]
    inputs: ClassVar[Sequence[Parameter]]
    numbers: ClassVar[Mapping[str, str]]
    output: ClassVar[str]
    """The output layer's name."""
    like: ClassVar[str]
    """The input whose CRS the output has. Of "A or B", the first that was given."""
    shapes: ClassVar[str | None] = "MultiPolygon"
    """The output's geometry type, or None if it has the input's own geometries."""
    report: ClassVar[str | None] = "optional"
    """Whether a page is written "always", is "optional", or is not offered."""

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        if abstract:
            return
        cls.key = cls.__module__.rpartition(".")[2]
        for name in Algorithm.__annotations__:
            getattr(cls, name)  # so that one that is missing fails when the plugin loads
        cls.registry[cls.key] = cls

    def compute(self, progress: Progress, **options: Any) -> Answer:
        """Call the package. This runs in the worker's thread, with frames for the layers."""
        raise NotImplementedError

    def find_function(self, method: str = "") -> Callable[..., Any]:
        """The public function for a method. This imports it, so call it in the worker's thread."""
        (name,) = (name for name, own in self.functions.items() if own == method)
        return getattr(import_module("..", __package__), name)

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortDescription(self) -> str:
        return self.summary

    def shortHelpString(self) -> str:
        return "\n".join([self.summary, *self.help])

    def tags(self) -> list[str]:
        return self.keywords.split(", ")

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def svgIconPath(self) -> str:
        return self.provider().svgIconPath() if self.provider() else super().svgIconPath()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self._all_inputs():
            self.addParameter(parameter.definition())
        self.define_output()
        if self.report is not None:
            settings = "HTML files (*.html)", None, True, self.report == "always"
            self.addParameter(QgsProcessingParameterFileDestination(REPORT, "Report", *settings))
        for name, label in self.numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def define_output(self) -> None:
        """An algorithm whose output is no table overrides this, and the next two."""
        kinds = {"Point": "Point", "LineString": "Line", "NoGeometry": ""}
        either = any(getattr(parameter, "or_lines", False) for parameter in self.inputs)
        kind = kinds.get(self.shapes or "", "AnyGeometry" if either else "Polygon")
        kind = getattr(QgsProcessing.SourceType, f"TypeVector{kind}")
        temporary = QgsProcessing.TEMPORARY_OUTPUT
        self.addParameter(QgsProcessingParameterFeatureSink(OUTPUT, self.output, kind, temporary))

    def prepare_output(self, answer: Answer) -> Any:
        """In plain values. This runs in the worker's thread."""
        from .._report.table import get_summary
        from .frames import frame_to_table

        own_shapes = answer.is_joined or self.shapes is not None
        table = frame_to_table(answer.frame, own_shapes=own_shapes)
        if self.shapes == "NoGeometry":
            return table
        return replace(table, style=get_summary(answer.result)._layer_style(answer.frame))

    def write_output(
        self, run: Run, prepared: Any, answer: Answer, values: dict[str, Any], name: str = OUTPUT
    ) -> dict[str, str]:
        """The id of each layer that was written, by its parameter's `name`."""
        like = next(values[name] for name in self.like.lower().split(" or ") if name in values)
        copied = {
            key: values[layer].columns[own]
            for key, (layer, own) in answer.copied.items()
            if own in values[layer].columns  # a part of a date is no field
        }
        shapes = "MultiPolygon" if answer.is_joined else answer.shapes or self.shapes
        kind = like.kind if shapes is None else QgsWkbTypes.parseType(shapes)
        output = write_table(run, prepared, like, kind, copied, name)
        style_when_loaded(run.context, output, prepared.style, list(prepared.columns))
        return {name: output}

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        # These are checked when they are read, with messages that name the remedy.
        later = {
            p.id for p in self._all_inputs() if isinstance(p, Choice | Number | NumberList | Groups)
        }
        later -= {p.id for p in self.inputs if isinstance(p, Number) and p.required}
        others = {name: value for name, value in parameters.items() if name not in later}
        return super().checkParameterValues(others, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        if missing := what_is_missing():
            raise QgsProcessingException(missing)
        try:
            with use_dialect(self._dialect()):
                return self._process(Run(self, parameters, context, feedback))
        except Cancelled:
            return {}
        except SpatialSteinError as error:
            message = str(error)
        except ImportError as error:
            if (package := (error.name or "").partition(".")[0]) not in REQUIREMENTS:
                raise
            message = advice({package: f"it fails to load: {first_line(error)}"})
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            message = OUT_OF_MEMORY
        raise QgsProcessingException(message)

    def _all_inputs(self) -> Sequence[Parameter]:
        ids = {parameter.id for parameter in self.inputs}
        own = [own_where(name) for name in ("FIRST", "SECOND", "CONTROLS", "OTHER") if name in ids]
        dates = [p for p in (TIME, LAST) if "POINTS" in ids and p.id not in ids]
        rows = WHERE, *own, *dates, *[DATE_PART] * ("BY" in ids), DATE_ORDER
        return *self.inputs, *rows, *WORDING * (self.report is not None)

    def _dialect(self) -> QgisDialect:
        names = {}
        for other in self.registry.values():
            for function, method in other.functions.items():
                where = "" if other.key == self.key else f" of {other.title}"
                names[function] = f"the method {method}{where}" if method else other.title
        return QgisDialect({"rng": "SEED", **self.ids}, names)

    def _process(self, run: Run) -> dict[str, Any]:
        values = read_inputs(run, self._all_inputs())
        settings = {"Algorithm": self.id(), **describe_settings(values, self._all_inputs())}
        page_path = self._page_path(run)
        worker = Worker(lambda progress: self._work(values, page_path and settings, progress))
        try:
            delivery = worker.outcome(run.stage(20, 85))
        except Exception:
            log_warnings(run.feedback, worker.warnings)
            raise
        log_report(run.feedback, delivery.report, worker.warnings)
        results = dict(delivery.answer.numbers)
        if page_path:
            results[REPORT] = _save(page_path, delivery.page)
        return results | self.write_output(run, delivery.output, delivery.answer, values)

    def _page_path(self, run: Run) -> str:
        """Where the report goes, if anywhere."""
        if get_destination(run).lower().endswith((".html", ".htm")):
            raise InputError(f"{OUTPUT} is the layer. For a page, give {REPORT}.")
        if self.report is None:
            return ""
        path = self.parameterAsFileOutput(run.parameters, REPORT, run.context)
        if not path and self.report == "always":
            path = QgsProcessingUtils.generateTempFilename("report.html")
        return path

    def _work(self, values: dict[str, Any], settings: Any, progress: Progress) -> _Delivery:
        from .._report.table import get_summary
        from .frames import as_arguments
        from .offline import offline

        with offline():
            options = as_arguments(values, takes_time=any(p.id == TIME.id for p in self.inputs))
            words = {name: options.pop(name) for name in WORDS if name in options}
            Wording().updated(**words)  # a mistake in them is found before any work is spent
            if "hide_below" in words:  # the layer and the numbers come from what is left
                options["hide_below"] = words["hide_below"]
            answer = self.compute(progress, **options)
            shown = answer.result.labelled(**words) if words else answer.result
            progress(1.0)
            numbers = {name: _plain(answer.numbers.get(name.lower())) for name in self.numbers}
            return _Delivery(
                get_summary(shown)._report(),
                shown._page(settings) if settings else "",
                self.prepare_output(replace(answer, result=shown)),
                replace(answer, result=None, frame=None, numbers=numbers),
            )


def _plain(number: Any) -> float | None:
    if number is None or not math.isfinite(number):
        return None
    return number.item() if hasattr(number, "item") else number


def _save(path: str, page: str) -> str:
    with atomic_write(Path(path)) as draft:
        draft.write_text(page, "utf-8")
    return path
