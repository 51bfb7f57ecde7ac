"""Reading all of an algorithm's parameters, and then its layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from .._io.atomic import RASTER_SUFFIXES
from .._tables.conditions import Condition, conditions_of_controls, with_shared
from .._tables.names import column_names, columns_behind
from .._tables.roles import CONTROLS, OTHER
from .._tables.time_names import event_date_columns, is_time_name
from .._utils.formatting import format_list
from .._utils.notes import FileError, InputError
from .features import Features
from .files import check_replaceable, protect_inputs
from .parameters import FeatureSource, Field, Parameter
from .rasters import RasterLayer
from .run import Run
from .sinks import get_destination, is_appended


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
    _check_outputs(run, [p.id for p in values if isinstance(p, FeatureSource | RasterLayer)])
    given = {p.id: value for p, value in values.items()}
    conditions = _conditions_by_layer(run, layers, given)
    for place, layer in enumerate(layers):
        fields = [p for p in values if isinstance(p, Field) and layer.id in (p.layer, p.also)]
        names = [name for field in fields for name in field.names(run)]
        watch = run.stage(20 * place / len(layers), 20 * (place + 1) / len(layers))
        where = conditions.get(layer.id, ())
        names += [condition.column for condition in where]
        is_dated = layer is layers[0] or layer.kind == "Point"
        if is_dated:
            names += _date_fields(values[layer].fields().names(), given)
        features = layer.features(run, values[layer], names, watch)
        values[layer] = replace(features, where=where, is_dated=is_dated)
    return {p.id.lower(): value for p, value in values.items()}


def _check_outputs(run: Run, read: Sequence[str]) -> None:
    """Before any work is spent. `read` are the parameters that are layers."""
    for output in run.algorithm.destinationParameterDefinitions():
        name = output.name()
        destination = get_destination(run, name)
        protect_inputs(run, destination, read)
        if not is_appended(run, name):
            check_replaceable(destination)
        suffix = PurePath(destination).suffix.lower()  # if there is none, QGIS adds it
        if output.type() == "rasterDestination" and suffix not in ("", *RASTER_SUFFIXES):
            raise FileError(f"{name}={destination!r} is no GeoTIFF. End it in .tif.")


def _date_fields(own: list[str], given: Mapping[str, Any]) -> list[str]:
    """Those of TIME that a layer has or, where the package seeks dates itself, the likely ones."""
    if "TIME" in given:
        return [
            field for name in column_names(given["TIME"]) for field in columns_behind(name, own)
        ]
    is_sought = given.keys() & {"LAST", "FIRST", "PERIOD"}
    return list(filter(is_time_name, own)) if is_sought else event_date_columns(own)


def _conditions_by_layer(
    run: Run, layers: Sequence[FeatureSource], given: Mapping[str, Any]
) -> dict[str, tuple[Condition, ...]]:
    """WHERE is for every layer of points or, if there is none, for the first layer."""
    for name in given:
        if name.endswith("_WHERE") and name.removesuffix("_WHERE") not in given:
            raise InputError(f"{name} needs {name.removesuffix('_WHERE')}.")
    found, shared = {}, given.get("WHERE", ())
    for layer in layers:
        own = given.get(f"{layer.id}_WHERE", ())
        if role := {"CONTROLS": CONTROLS, "OTHER": OTHER}.get(layer.id):
            is_same = run.parameters.get(layer.id) == run.parameters.get("POINTS")
            found[layer.id] = conditions_of_controls(own, shared, role, is_same_layer=is_same)
        elif layer is layers[0] or layer.kind == "Point":
            found[layer.id] = with_shared(own, shared)
    return found


def describe_settings(values: dict[str, Any], inputs: Sequence[Parameter]) -> dict[str, object]:
    """For the report. A layer goes by its name, since the page is passed on."""
    given = {p.label: values[p.id.lower()] for p in inputs if p.id.lower() in values}
    return {label: _as_shown(value) for label, value in given.items()}


def _as_shown(value: Any) -> object:
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return value.name if isinstance(value, Features) else value
