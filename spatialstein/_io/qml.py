"""A style in QML, which is QGIS's XML. This module stays light."""

import datetime
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from numbers import Integral, Real
from typing import Any
from xml.dom import getDOMImplementation

from .style import Column, Formula, Labels, LayerStyle, Outline, RasterStyle, Rule, Style, Symbol

_DOCUMENT: Any = getDOMImplementation().createDocument("", "qgis", None)
_KINDS = ("marker", "line", "fill")
_LONGEST_LABEL = 150
# QGIS's merged features would also lose the borders and the colours within, and an expression that
# looks up a polygon's neighbours crashes QGIS if the layer is removed while it is drawn.
_RIM = "if($id IS NULL, boundary($geometry), {})"  # a legend's patch has no id
_OWN_RIM = "boundary(force_rhr($geometry))"
_CLOSED = (
    "with_variable('hair', sqrt(area($geometry)) / 400, "
    "buffer(buffer($geometry, @hair, 2), -@hair, 2))"
)


def as_document(content: str) -> str:
    """What QGIS loads. It sets only how the layer is drawn."""
    settings = 'version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="1"'
    return f"<qgis {settings}>\n{content}</qgis>\n"


def to_qml(style: Style, fields: Mapping[str, str]) -> str:
    """The content of a document. `fields` has the file's name for each column that it renames."""
    parts = [_pipe(style)] if isinstance(style, RasterStyle) else _Layer(style, fields).parts()
    return "".join(f"{part.toxml()}\n" for part in parts)


def match_fields(columns: Sequence[Any], fields: Sequence[str]) -> dict[Any, str]:
    """The field that each column became. A format may cut names, and put a key before them."""
    if set(columns) <= set(fields) or len(fields) < len(columns):
        return {}
    return dict(zip(columns, fields[len(fields) - len(columns) :], strict=True))


def spell(part: Any, fields: Mapping[str, str]) -> str:
    """A formula, a column or a value, as an expression.

    >>> print(spell(Formula("{} = {}", Column('a "b"'), "it's\\n"), {}))
    "a ""b""\" = ('it''s' || char(10))
    """
    if isinstance(part, Formula):
        return part.template.format(*(spell(each, fields) for each in part.parts))
    if isinstance(part, Column):
        name = fields.get(part.name, str(part.name))
        quoted = '"' + name.replace('"', '""') + '"'
        return quoted if name.isprintable() else f"attribute($currentfeature, {_quoted(name)})"
    if isinstance(part, Integral):
        return str(int(part))
    if isinstance(part, Real):
        return repr(float(part))
    return _quoted(part.isoformat() if isinstance(part, datetime.date) else str(part))


def _quoted(text: str) -> str:
    """XML cannot hold most control characters, so these are given by their numbers."""
    pieces = []
    for is_plain, letters in groupby(text, str.isprintable):
        if is_plain:
            pieces.append("'" + "".join(letters).replace("\\", "\\\\").replace("'", "''") + "'")
        else:
            pieces += [f"char({ord(letter)})" for letter in letters]
    return f"({' || '.join(pieces)})" if len(pieces) > 1 else "".join(pieces) or "''"


def inert(text: str) -> str:
    """A printed legend would work out what is in [% %], so an unseen mark parts those signs."""
    return text.replace("[%", "[\u2060%")


def _as_label(text: str) -> str:
    """On one line, and with nothing that XML cannot hold."""
    line = " ".join(re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())
    return inert(line if len(line) <= _LONGEST_LABEL else f"{line[: _LONGEST_LABEL - 1]}…")


def _node(tag: str, /, *children: Any, **attributes: Any) -> Any:
    """Attributes that are None are left out."""
    node = _DOCUMENT.createElement(tag)
    for name, value in attributes.items():
        if value is not None:
            node.setAttribute(name, str(int(value) if isinstance(value, bool) else value))
    for child in children:
        node.appendChild(_DOCUMENT.createTextNode(child) if isinstance(child, str) else child)
    return node


def _rgba(colour: str | None, opacity: float = 1) -> str:
    if colour is None:
        return "0,0,0,0"
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))


def _symbol(kind: str, name: object, painter: str, options: dict[str, Any], *within: Any) -> Any:
    given = (_node("Option", name=key, type="QString", value=v) for key, v in options.items())
    layer = _node("layer", _node("Option", *given, type="Map"), *within, **{"class": painter})
    return _node("symbol", layer, type=kind, name=name)


def _stroke(symbol: Symbol, name: object, **more: Any) -> Any:
    options = {"line_color": _rgba(symbol.stroke), "line_width": symbol.width, **more}
    options |= {"line_style": "dash" if symbol.dashed else "solid", "joinstyle": "round"}
    options["capstyle"] = "flat" if symbol.dashed else "round"
    return _symbol("line", name, "SimpleLine", options)


def _unfolded(rule: Rule) -> list[Rule]:
    """A heading, with its rules after it and not within it, where QGIS would fold them away."""
    if rule.where is not None:
        return [rule]
    return [replace(rule, rules=()), *(own for each in rule.rules for own in _unfolded(each))]


class _Layer:
    """The parts of a vector layer's style."""

    def __init__(self, style: LayerStyle, fields: Mapping[str, str]) -> None:
        self.style, self.fields = style, fields
        self.symbols: list[Any] = []

    def parts(self) -> list[Any]:
        style = self.style
        rules = _node("rules", *map(self._rule, _unfolded(style.legend)))
        order = (
            _node("orderByClause", spell(by, self.fields), asc=1, nullsFirst=1)
            for by in style.order
        )
        drawn = rules, _node("symbols", *self.symbols), _node("orderby", *order)
        labels = _node("rules", *map(self._labels, style.labels))
        return [
            _node("renderer-v2", *drawn, type="RuleRenderer", enableorderby=bool(style.order)),
            *[_node("labeling", labels, type="rule-based")] * bool(style.labels),
            _node("layerGeometryType", str(style.dimension)),
        ]

    def _filter(self, where: Formula | None) -> str | None:
        return None if where is None else spell(where, self.fields)

    def _rule(self, rule: Rule) -> Any:
        number = None if rule.symbol is None else len(self.symbols)
        if rule.symbol is not None:
            self.symbols.append(self._symbol(rule.symbol, number))
        return _node(
            "rule",
            *map(self._rule, rule.rules),
            label=_as_label(rule.label),
            filter=self._filter(rule.where),
            symbol=number,
            checkstate=rule.is_on,
        )

    def _symbol(self, symbol: Symbol | Outline, name: object) -> Any:
        if isinstance(symbol, Outline):
            core = b64encode(symbol.core or b"").decode()
            outer = f"difference({_OWN_RIM}, geom_from_wkb(from_base64('{core}')))"
            rim = _RIM.format(outer if core else _OWN_RIM)
            line = _stroke(symbol.line, f"@{name}@0", offset=symbol.line.width / 2)
            options: dict[str, Any] = {"SymbolType": "Line", "geometryModifier": rim}
            return _symbol("fill", name, "GeometryGenerator", options, line)
        if (kind := _KINDS[self.style.dimension]) == "line":
            return _stroke(symbol, name)
        options = {
            "color": _rgba(symbol.fill, symbol.opacity),
            "outline_color": _rgba(symbol.stroke),
            "outline_width": symbol.width,
            "outline_style": "dash" if symbol.dashed else "solid" if symbol.stroke else "no",
            "joinstyle": "round",
        }
        if kind == "marker":
            return _symbol(kind, name, "SimpleMarker", options | {"size": symbol.size})
        if not self.style.closes_gaps:
            return _symbol(kind, name, "SimpleFill", options)
        fill = _symbol(kind, f"@{name}@0", "SimpleFill", options)
        options = {"SymbolType": "Fill", "geometryModifier": _CLOSED}
        return _symbol(kind, name, "GeometryGenerator", options, fill)

    def _labels(self, labels: Labels) -> Any:
        is_bold, place, dimension = labels.rank is not None, labels.place, self.style.dimension
        text = _node(
            "text-style",
            _node("text-buffer", bufferDraw=1, bufferSize=0.6, bufferColor="255,255,255,255"),
            fieldName=spell(labels.text, self.fields),
            isExpression=1,
            fontSize=8.5 if is_bold else 7.5,
            fontWeight=75 if is_bold else 50,
            textColor="17,17,17,255" if is_bold else "68,68,68,255",
        )
        lines = _node("text-format", autoWrapLength=0 if place == "rim" else 12, multilineAlign=1)
        must_fit = dimension == 2 and place == "inside"
        placement = _node(
            "placement",
            placement=0 if dimension < 2 else 2 if place == "rim" else 4,  # around, along or level
            placementFlags=1,  # on the rim itself
            polygonPlacementFlags=3 if place == "beside" else 2,
            fitInPolygonOnly=must_fit,
            dist=0 if place == "rim" else 0.8,
            priority=3 if labels.rank is None else 10 - 2 * labels.rank,
            geometryGeneratorEnabled=dimension == 1,  # a line may be shorter than its label
            geometryGenerator="point_on_surface($geometry)",
            geometryGeneratorType="PointGeometry",
        )
        rendering = _node("rendering", drawLabels=1, obstacle=0, minFeatureSize=4 * must_fit)
        settings = _node("settings", text, lines, placement, rendering)
        return _node("rule", settings, filter=self._filter(labels.where))


def _pipe(style: RasterStyle) -> Any:
    ends = [*map(float, style.breaks), float("inf")]
    first, *others = map(_as_label, style.labels)
    labels = [f"{_as_label(style.title)}: {first}", *others]  # since there is no heading
    items = (
        _node("item", value=end, color=colour, alpha=round(255 * opacity), label=label)
        for end, colour, opacity, label in zip(
            ends, style.colours, style.opacities, labels, strict=True
        )
    )
    span = {"minimumValue": 0, "maximumValue": max(style.breaks, default=1)}
    ramp = _node("colorrampshader", *items, colorRampType="DISCRETE", **span)
    renderer = _node(
        "rasterrenderer",
        _node("rastershader", ramp),
        _node("minMaxOrigin", _node("limits", "None")),  # or QGIS would stretch the classes
        type="singlebandpseudocolor",
        band=1,
        classificationMin=0,
        classificationMax=span["maximumValue"],
    )
    return _node("pipe", renderer)
