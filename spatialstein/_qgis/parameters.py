"""The kinds of parameter: how each is declared to QGIS, and how its value is read."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
)

from .._utils.formatting import format_list
from .._utils.notes import InputError
from .features import Features, is_table, read_features
from .files import protect_inputs
from .run import Run
from .sinks import get_destination


@dataclass(frozen=True, eq=False)
class Parameter(ABC):
    id: str
    """In lower case, the argument of the Python function."""
    label: str
    help: str = ""
    _: KW_ONLY
    default: Any = None
    advanced: bool = False
    methods: tuple[str, ...] = ()
    """The only methods that use it, if not all do."""

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = self._define(f"{self.label} ({self.only})" if self.methods else self.label)
        definition.setHelp(self.help)
        if self.advanced:
            flag = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            definition.setFlags(definition.flags() | flag)
        return definition

    @property
    def only(self) -> str:
        return f"{' and '.join(self.methods)} only"

    @abstractmethod
    def _define(self, label: str) -> QgsProcessingParameterDefinition: ...

    @abstractmethod
    def read(self, run: Run) -> Any:
        """A plain value, or None if there is none."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Parameter):
    """Given by number, as QGIS's own are, or by name. The first is the default."""

    options: Mapping[str, str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "default", next(iter(self.options)))

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        options = [f"{name}: {meaning}" for name, meaning in self.options.items()]
        return QgsProcessingParameterEnum(self.id, label, options, defaultValue=0)

    def read(self, run: Run) -> str:
        # parameterAsEnum would take whatever it does not know for the default.
        names, given = list(self.options), run.text(self.id)
        known = {str(number): name for number, name in enumerate(names)} | {n: n for n in names}
        if (name := known.get(given.lower() or "0")) is None:
            raise InputError(
                f"{self.id}={given!r} is unknown. Use one of {format_list(names)}, or its number, "
                f"from 0 to {len(names) - 1}."
            )
        return name


@dataclass(frozen=True, eq=False, kw_only=True)
class Number(Parameter):
    decimals: int = 12
    """Those that the dialog keeps. With 0, it is a whole number."""

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Double if self.decimals else kinds.Integer
        optional = self.default is None
        definition = QgsProcessingParameterNumber(self.id, label, kind, self.default, optional, 0)
        definition.setMetadata({"widget_wrapper": {"decimals": self.decimals}})
        return definition

    def read(self, run: Run) -> float | None:
        given = run.text(self.id)
        return _number(self.id, given) if given else self.default


@dataclass(frozen=True, eq=False)
class NumberList(Parameter):
    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.id, label, optional=True)

    def read(self, run: Run) -> float | tuple[float, ...] | None:
        given = run.parameters.get(self.id)
        words = given if isinstance(given, list) else run.text(self.id).replace(",", " ").split()
        numbers = tuple(_number(self.id, str(word)) for word in words)
        return numbers[0] if len(numbers) == 1 else numbers or None


@dataclass(frozen=True, eq=False)
class Text(Parameter):
    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.id, label, optional=True)

    def read(self, run: Run) -> str | None:
        return run.text(self.id).strip() or None


@dataclass(frozen=True, eq=False)
class Switch(Parameter):
    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.id, label, False)

    def read(self, run: Run) -> bool:
        return run.algorithm.parameterAsBoolean(run.parameters, self.id, run.context)


@dataclass(frozen=True, eq=False, kw_only=True)
class Location(Parameter):
    """(x, y) in the CRS of a layer."""

    layer: str

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterPoint(self.id, label, optional=True)

    def read(self, run: Run) -> tuple[float, float] | None:
        given = run.parameters.get(self.id)
        if not run.text(self.id) and not hasattr(given, "asWkt"):
            return None
        crs = _source(run, self.layer).sourceCrs()
        point = run.algorithm.parameterAsPoint(run.parameters, self.id, run.context, crs)
        if point.isEmpty():
            raise InputError(f"{self.id}={given!r} is not a place. Give x,y or x,y [EPSG:4326].")
        return point.x(), point.y()


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(Parameter):
    layer: str
    several: bool = False

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        # Of any type, since numbers often come as text, and the package reads those too.
        return QgsProcessingParameterField(
            self.id, label, None, self.layer, allowMultiple=self.several, optional=True
        )

    def read(self, run: Run) -> str | list[str] | None:
        names = self.names(run)
        return None if not names else names if self.several else names[0]

    def names(self, run: Run) -> list[str]:
        """As the layer spells them."""
        given = run.parameters.get(self.id)
        if not isinstance(given, list):
            given = run.text(self.id).split(";") if self.several else [run.text(self.id)]
        fields = _source(run, self.layer).fields()
        for name in filter(None, given):
            if fields.lookupField(name) < 0:
                raise InputError(
                    f"{self.id}={name!r} names no field of {self.layer}. Use one of "
                    f"{format_list(fields.names())}."
                )
        return [fields.at(fields.lookupField(name)).name() for name in filter(None, given)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Groups(Field):
    """One field's name, or a tuple of several."""

    several: bool = True

    def read(self, run: Run) -> Any:
        names = tuple(dict.fromkeys(self.names(run)))
        return names[0] if len(names) == 1 else names or None


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureSource(Parameter):
    kind: str
    """Point, Line or Polygon."""
    optional: bool = False
    whole: bool = False
    """Whether all its fields and its geometries are kept, to go into the output."""
    beside: str | None = None
    """The layer into whose CRS the package will move it."""

    def _define(self, label: str) -> QgsProcessingParameterDefinition:
        kind = getattr(QgsProcessing.SourceType, f"TypeVector{self.kind}")
        return QgsProcessingParameterFeatureSource(self.id, label, [kind], optional=self.optional)

    def read(self, run: Run) -> Any:
        """The source, whose features are read last of all."""
        if self.optional and run.source(self.id) is None and not run.text(self.id):
            return None
        return _source(run, self.id)

    def features(
        self, run: Run, source: Any, fields: list[str], watch: Callable[[float], None]
    ) -> Features:
        request, transforms = QgsFeatureRequest(), run.context.transformContext()
        if self.beside is not None:
            # A datum transformation that was chosen in the project goes before PROJ's own choice.
            target = _source(run, self.beside).sourceCrs()
            if transforms.hasTransform(source.sourceCrs(), target):
                request.setDestinationCrs(target, transforms)
        if is_table(source) and self.kind != "Point":
            raise InputError(f"{self.id} has no geometry. Give a {self.kind.lower()} layer.")
        if self.whole or is_table(source):  # a table may have its coordinates in any field
            fields = source.fields().names()
        return read_features(source, fields, request, watch, keep_geometries=self.whole)


def _source(run: Run, name: str) -> Any:
    if (source := run.source(name)) is None:
        raise InputError(run.algorithm.invalidSourceError(run.parameters, name))
    return source


def _number(name: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError(f"{name}={text!r} is not a number. Write it like 12 or 0.5.") from None
    return int(number) if math.isfinite(number) and text.lstrip("-").isdigit() else number


def read_inputs(run: Run, inputs: Sequence[Parameter]) -> dict[str, Any]:
    """By the Python function's argument names, without those that are not set or not used."""
    known = [definition.name() for definition in run.algorithm.parameterDefinitions()]
    if unknown := [name for name in run.parameters if name not in known]:
        run.feedback.pushWarning(
            f"Not used: {format_list(unknown)}. The parameters are "
            f"{format_list(known, len(known))}."
        )
    values = {p: value for p in inputs if (value := p.read(run)) is not None}
    method = next((value for p, value in values.items() if p.id == "METHOD"), None)
    for unused in [p for p in values if p.methods and method not in p.methods]:
        text = f"{unused.id} is for {unused.only}, and the method is {method}"
        if isinstance(unused, Field):  # going on without it would answer another question
            raise InputError(f"{text}. Change one of them.")
        if values.pop(unused) != unused.default:
            run.feedback.pushWarning(f"{text}, so it was not used.")

    layers = [p for p in values if isinstance(p, FeatureSource)]
    for output in run.algorithm.destinationParameterDefinitions():
        protect_inputs(run, get_destination(run, output.name()), [layer.id for layer in layers])
    for place, layer in enumerate(layers):
        fields = [p for p in values if isinstance(p, Field) and p.layer == layer.id]
        names = [name for field in fields for name in field.names(run)]
        watch = run.stage(20 * place / len(layers), 20 * (place + 1) / len(layers))
        values[layer] = layer.features(run, values[layer], names, watch)
    return {p.id.lower(): value for p, value in values.items()}


def describe_settings(values: dict[str, Any], inputs: Sequence[Parameter]) -> dict[str, object]:
    """For the report. A layer goes by its name, since the page is passed on."""
    given = {p.label: values[p.id.lower()] for p in inputs if p.id.lower() in values}
    return {label: v.name if isinstance(v, Features) else v for label, v in given.items()}
