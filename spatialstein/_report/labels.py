"""Names and numbers on a map. Those that would collide give way to those before them."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from .._data.names import Names
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import shorten
from .plotting import INK, escape_math

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES, _MOST_ZONES, _MOST_STREETS = 120, 400, 40
_ALONG = np.add.outer([0.5, 0.25, 0.75, 0.12, 0.88], [-0.04, 0, 0.04]).ravel()  # a street
_LETTERS_IN_A_LINE = 12
_OVERHANG = 1.5  # a name may be so many times as wide as its zone
_AROUND = [(np.cos(a), np.sin(a)) for a in np.radians([45, 135, 315, 225, 0, 180, 90, 270])]
_OFFSETS = [(far * x, far * y) for far in (13, 24, 36) for x, y in _AROUND]  # typographic points


def draw_labels(ax: "Axes", shapes: Geometries, labels: Iterable[str], rise: float = 0) -> None:
    """One at each shape, whatever it hides. `rise` lifts them, in typographic points."""
    for spot, label in zip(shapely.point_on_surface(shapes), labels, strict=True):
        if not spot.is_empty:
            _write(ax, label, (spot.x, spot.y), (0, rise), fontsize=8, color=INK)


def draw_numbers(
    ax: "Axes", shapes: Geometries, numbers: Iterable[object] | None = None
) -> list[Any]:
    """Badges from 1, each of which points at its shape from wherever there is room.

    Returns all those of the map.
    """
    badge = {"boxstyle": "circle,pad=0.2", "facecolor": INK, "edgecolor": "white", "linewidth": 0.8}
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
    numbers = range(1, len(shapes) + 1) if numbers is None else numbers
    for spot, number in zip(shapely.point_on_surface(shapes), numbers, strict=True):
        if not spot.is_empty:
            text = ax.annotate(
                str(number), (spot.x, spot.y), _OFFSETS[0], textcoords="offset points", ha="center",
                va="center", size=7.5, weight="bold", color="white", bbox=badge,
                arrowprops=line, gid="number", zorder=7, in_layout=False,
            )  # fmt: skip
            vars(ax).setdefault("_numbers", []).append(text)
    return vars(ax).get("_numbers", [])


def draw_names(ax: "Axes", shapes: Geometries, names: Names, colour: str = "#333333") -> None:
    """Each name once, at its largest piece. Those of lines run along them."""
    kind = shapely.get_dimensions(shapes).max(initial=0)
    if kind == 1:
        _draw_street_names(ax, shapes, names, colour)
    if kind == 1 or len(shapes) > _MOST_ZONES:
        return
    pieces, row = shapely.get_parts(shapes, return_index=True)
    table = pd.DataFrame({"name": names.labels[row], "size": shapely.area(pieces)})
    table = table[(table["name"] != "") & ~shapely.is_empty(pieces)]
    table["total"] = table.groupby("name")["size"].transform("sum")
    table = table.sort_values(["total", "size"], ascending=False, kind="stable")
    table = table.drop_duplicates("name")[:_MOST_NAMES]
    size = 8 if len(table) <= 40 else 6.5
    for name, piece in zip(table["name"], pieces[table.index], strict=True):
        west, _, east, _ = piece.bounds
        spot = piece.centroid if piece.contains(piece.centroid) else piece.representative_point()
        offset, room = ((0, 0), _OVERHANG * (east - west)) if kind else ((0, 8), np.inf)
        lines = textwrap.fill(shorten(name, 28), _LETTERS_IN_A_LINE, break_long_words=False)
        text = _write(ax, lines, spot.coords[0], offset, size=size, color=colour, linespacing=1)
        vars(ax).setdefault("_names", []).append((text, room))


def _draw_street_names(ax: "Axes", lines: Geometries, names: Names, colour: str) -> None:
    """The longest streets, each at several spots, of which the first that fits is shown."""
    streets = pd.Series(np.nan_to_num(shapely.length(lines))).groupby(names.labels)
    lengths = streets.sum().drop("", errors="ignore")
    for name in lengths[lengths > 0].nlargest(_MOST_STREETS).index:
        parts = shapely.get_parts(lines[streets.indices[name]])
        whole = shapely.multilinestrings(parts[shapely.length(parts) > 0])
        line = max(shapely.get_parts(shapely.line_merge(whole)), key=shapely.length)
        spots = shapely.line_interpolate_point(line, _ALONG, normalized=True)
        for start, middle, end in shapely.get_coordinates(spots).reshape(-1, 3, 2):
            angle = (np.degrees(np.angle((end - start) @ [1, 1j])) + 90) % 180 - 90
            above = -6 * np.sin(np.radians(angle)), 6 * np.cos(np.radians(angle))
            text = _write(ax, shorten(name, 28), middle, above, size=7, c=colour, rotation=angle)
            vars(ax).setdefault("_names", []).append((text, _OVERHANG * lengths[name]))


def _write(ax: "Axes", text: str, xy: Any, offset: tuple[float, float], **style: Any) -> Any:
    # A halo would turn the letters into shapes, which are slow to draw and cannot be searched.
    backing = {"boxstyle": "square,pad=0.08", "facecolor": "white", "linewidth": 0, "alpha": 0.7}
    return ax.annotate(
        escape_math(text), xy, offset, textcoords="offset points", ha="center", va="center",
        bbox=backing, zorder=3.8, in_layout=False, **style,
    )  # fmt: skip


def keep_clear(ax: "Axes", text: Any) -> None:
    """A text of the map's own, to which names give way."""
    vars(ax).setdefault("_kept", []).append(text)


def hide_crowded(ax: "Axes") -> None:
    """Once the map has its size: hide the names that do not fit, and find room for the badges."""
    point = ax.figure.dpi / 72
    kept = vars(ax).get("_kept", ())
    shown = {text: text.get_window_extent().padded(4 * point) for text in kept}
    scale = ax.bbox.width / np.ptp(ax.get_xlim())
    extents = {}
    for text, room in vars(ax).get("_names", ()):
        text.set_visible((name := (text.get_text(), text.get_color())) not in shown)
        if not text.get_visible():
            continue
        box = (extent := text.get_window_extent()).padded(point)
        is_on_map = all(ax.bbox.padded(6 * point).contains(*corner) for corner in box.get_points())
        if is_on_map and max(box.size) < room * scale and not box.count_overlaps(shown.values()):
            shown[name], extents[text] = box, extent
        text.set_visible(name in shown)
    _place_numbers(ax, list(shown.values()), point)
    _stop_pointers_at_names(ax, extents)


def _place_numbers(ax: "Axes", names: list[Any], point: float) -> None:
    """At the nearest offset that hides no other badge or place and, if it can be, no name."""
    from matplotlib.transforms import Bbox

    def square(xy: Floats, half: float) -> Bbox:
        return Bbox([xy - half * point, xy + half * point])

    badges = vars(ax).get("_numbers", [])
    spots = [ax.transData.transform(badge.xy) for badge in badges]
    taken = [square(spot, 1.5) for spot in spots]
    taken += [text.get_window_extent().padded(2 * point) for text in vars(ax).get("_kept", ())]
    for badge, spot in zip(badges, spots, strict=True):
        boxes = [square(spot + point * np.array(offset), 7) for offset in _OFFSETS]
        costs = [
            3 * box.count_overlaps(taken)
            + 2 * (not all(ax.bbox.contains(*corner) for corner in box.get_points()))
            + box.count_overlaps(names)
            for box in boxes
        ]
        best = int(np.argmin(costs))
        badge.xyann = _OFFSETS[best]
        taken.append(boxes[best])


def _stop_pointers_at_names(ax: "Axes", names: dict[Any, Any]) -> None:
    """A zone's badge points at its middle, where its name is, and would strike that through."""
    for badge in vars(ax).get("_numbers", ()):
        spot = ax.transData.transform(badge.xy)
        below = (text.get_bbox_patch() for text, box in names.items() if box.contains(*spot))
        badge.arrow_patch.set_patchB(next(below, None))
