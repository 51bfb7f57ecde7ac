"""The page around a Folium map, which works from disk with no network.

Folium links Leaflet and several other libraries from the web. The page carries Leaflet instead,
and links the others only if the user adds something that may need them.
"""

import base64
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

STATIC = Path(__file__).with_name("static")
# Folium writes text into a template of a script that writes HTML, and all three read these.
_MARKS = {ord(mark): f"&#{ord(mark)};" for mark in "&<>\"'{}`$\\\n\r"}
_NEED_ONLY_LEAFLET = {
    *("Map", "FitBounds", "LayerControl", "ElementAddToElement", "FeatureGroup", "TileLayer"),
    *("ImageOverlay", "GeoJson", "GeoJsonTooltip", "GeoJsonPopup", "Tooltip", "Marker"),
    *("Circle", "CircleMarker", "PolyLine", "Polygon", "Rectangle"),
}


def as_text(value: object) -> str:
    """The value, safe from being read as HTML, a template or a script."""
    return str(value).translate(_MARKS)


@dataclass
class Page:
    """What is added to a map each time that it is rendered, after whatever the user has added."""

    canvas: Any
    title: str = ""
    heading: list[str] = field(default_factory=list)
    """HTML, for above the map."""
    calls: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    control: Any = None

    @classmethod
    def of(cls, canvas: Any) -> "Page":
        """The map's page, which from now on renders it."""
        return vars(canvas).setdefault("render", cls(canvas).render).__self__

    def call(self, function: str, *arguments: str) -> None:
        """Have the page run a function of `map.js`."""
        self.calls.append(f"spatialstein.{function}({', '.join(arguments)});")

    def add_names(self, layer: Any, places: list[tuple[float, float, str, bool]]) -> None:
        """Latitudes, longitudes, names, and which are ranks. Later layers get room first."""
        self.names.insert(0, f"[{layer.get_name()}, {json.dumps(places)}]")

    def add_choice(self, groups: list[tuple[str, Any]], n_groups: int) -> None:
        """A list from which the reader picks one of these named layers."""
        name = f"choice_{groups[0][1].get_name()}"
        choices = "".join(f"<option>{as_text(group)}</option>" for group, _ in groups)
        rest = f" The first {len(groups)} of {n_groups:,} groups." * (n_groups > len(groups))
        self.heading.append(
            f'<p><select id="{name}" aria-label="Group" autocomplete="off">{choices}</select>'
            f"{rest}</p>"
        )
        layers = ", ".join(layer.get_name() for _, layer in groups)
        self.call("chooseGroup", self.canvas.get_name(), f'"{name}"', f"[{layers}]")

    def render(self, **options: Any) -> None:
        canvas, root = self.canvas, self.canvas.get_root()
        self._put_control_last()
        root.script._children.pop(f"calls_{canvas.get_name()}", None)
        type(canvas).render(canvas, **options)
        links = root.header._children
        if not self._may_need_more():
            for name, _ in [*type(canvas).default_js, *type(canvas).default_css]:
                if name not in ("leaflet", "leaflet_css"):
                    links.pop(name, None)
        title = f"<title>{as_text(self.title)}</title>" * bool(self.title and not root.title)
        for name, text in {**_carried(), "title": title}.items():
            root.header.add_child(_verbatim(text), name=name)
        name = canvas.get_name()
        if self.heading:
            heading = f'<header class="ss-heading">{"".join(self.heading)}</header>'
            root.html.add_child(_verbatim(heading), name=f"heading_{name}")
        names = f"spatialstein.addNames({name}, [{', '.join(self.names)}]);" * bool(self.names)
        root.script.add_child(_verbatim("\n".join([*self.calls, names])), name=f"calls_{name}")

    def _put_control_last(self) -> None:
        """The list of layers must follow them all in the script. The user's own replaces ours."""
        if self.control is not None:
            for parent in self.canvas, self.canvas.get_root().script:
                parent._children.pop(self.control.get_name(), None)
            layers = self.canvas._children.values()
            has_own = any(isinstance(own, type(self.control)) for own in layers)
            if not has_own and any(getattr(own, "control", False) for own in layers):
                self.canvas.add_child(self.control)

    def _may_need_more(self) -> bool:
        root = self.canvas.get_root()
        parts = [*_within(root), *(getattr(own, "marker", None) for own in _within(root))]
        parts += [getattr(own, "icon", None) for own in parts]
        written = (part._children.items() for part in (root.header, root.html, root.script))
        is_by_hand = any(key == own.get_name() for part in written for key, own in part)
        return is_by_hand or not {type(own).__name__ for own in parts if own} <= _NEED_ONLY_LEAFLET


def _within(element: Any) -> Iterator[Any]:
    for child in element._children.values():
        yield child
        yield from _within(child)


def _verbatim(text: str) -> Any:
    """An element whose text is not read as a template."""
    import folium

    element = folium.Element("{{ this.text }}")
    vars(element)["text"] = text
    return element


@cache
def _carried() -> dict[str, str]:
    """Leaflet and our additions, by the names of the links that they replace."""

    def read(name: str) -> str:
        return (STATIC / name).read_text("utf-8")

    def image(name: str) -> str:
        content = (STATIC / "leaflet" / "images" / name).read_bytes()
        return f"data:image/png;base64,{base64.b64encode(content).decode()}"

    style = re.sub(r"images/([\w-]+\.png)", lambda at: image(at[1]), read("leaflet/leaflet.css"))
    files = {"iconUrl": "icon", "iconRetinaUrl": "icon-2x", "shadowUrl": "shadow"}
    icons = json.dumps({option: image(f"marker-{name}.png") for option, name in files.items()})
    script = [
        f"/* Leaflet's licence:\n{read('leaflet/LICENSE')}*/",
        read("leaflet/leaflet.js").partition("//# sourceMappingURL")[0],
        f'L.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({icons});',
        read("map.js"),
    ]
    return {
        "leaflet": "<script>" + "\n".join(script) + "</script>",
        "leaflet_css": f"<style>{style}{read('map.css')}</style>",
    }
