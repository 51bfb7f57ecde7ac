"""A heat map's places in words, for its figure and its report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._report.key import MOST_PLACES, first_of_each, numbered_table
from .._report.text import Table
from .._stats.poisson import next_count
from .._utils.arrays import Floats, Geometries
from .._utils.formatting import format_count, format_number, format_percent
from .._utils.notes import Option
from .._utils.units import get_area_unit
from .._utils.wording import name_events
from .raised import FALSE_ALARM, Support
from .top import Request, box_side, rank_boxes

if TYPE_CHECKING:
    from .result import Heatmap

_MOST_ADDRESSES = 20
_ENOUGH = 10  # points in a box of a smooth map. One with addresses needs only one


@dataclass(frozen=True)
class Listed:
    """A table whose rows are numbered on the map, at these shapes of the plane."""

    table: Table
    shapes: Geometries


def list_places(heat: "Heatmap") -> Listed | None:
    """Of a single map. An even one has none."""
    if heat._supports:
        return _raised_areas(heat, heat._supports[0])
    if heat.relative or np.isinf(heat.detail) or not heat.total:
        return None
    (surface,), region = heat._surfaces, heat._smoother.region
    request = heat._asked.request or _suiting(heat)
    top = rank_boxes(surface, region, get_area_unit(heat.area_unit), request)
    boxes = shapely.transform(top["geometry"].to_numpy(), region.projection.forward)
    expected, names = top["expected"].to_numpy(), heat._asked.names
    zones = region.name_places(boxes) if names is None else names.spelled(top["geometry"], region)
    is_past = bool(heat._recorded and heat._name_period())
    columns = {
        "Where": zones,
        "Busiest address": heat._addresses[0].within(boxes) if heat._addresses else [],
        "Count": [_count(own) for own in expected],
        "Next time" if is_past else "Range": _ranges(heat, expected, boxes),
        "Share": [f"{format_number(100 * own / heat.total, 2)}%" for own in expected],
    }
    side = heat._length(box_side(surface.grid, request))
    whose = "The next such period's count" if is_past else "A fresh count"
    remark = (
        f"What the map has in boxes of {side}{heat._in_all}. {whose} should be in the range (95%), "
        "so close ranks may swap."
    )
    return Listed(numbered_table("Top places", columns, remark), boxes)


def _suiting(heat: "Heatmap") -> Request:
    """The usual boxes or, where even the best would hold next to nothing, larger ones."""
    (surface,), region = heat._surfaces, heat._smoother.region
    side, unit = box_side(surface.grid, Request(1, None, None)), get_area_unit(heat.area_unit)
    enough = (1 if surface.kept else _ENOUGH) * max(
        [own.event_size for own in heat._recorded] or [1]
    )
    while 2 * side < np.sqrt(surface.grid.outline.area) / 8:
        if rank_boxes(surface, region, unit, Request(1, None, side))["expected"].sum() >= enough:
            break
        side *= 2
    return Request(MOST_PLACES, None, side)


def _ranges(heat: "Heatmap", expected: Floats, boxes: Geometries) -> list[str]:
    """A forecast has no records of its own period."""
    (own,) = heat._recorded or [None]
    counted, size = (expected, 1) if own is None else (own.within(boxes), own.event_size)
    ends = next_count(expected, counted, size)
    return [
        f"{format_count(low)}\N{EN DASH}{format_count(high)}"
        for low, high in zip(*ends, strict=True)
    ]


def _raised_areas(heat: "Heatmap", support: Support) -> Listed | None:
    if (areas := support.areas).empty:
        return None
    spots = shapely.points(areas["x"], areas["y"])
    columns = {
        "Where": heat._smoother.region.name_places(spots),
        "Cases": [f"{own:,.0f}" for own in areas["cases"]],
        "Controls": [f"{own:,.0f}" for own in areas["controls"]],
        "Risk": [
            "> " * (own.controls < 0.5) + format_number(own.risk, 2) for own in areas.itertuples()
        ],
    }
    remark = (
        "In order of excess cases, and marked at their peaks. They were picked for being high, so "
        f"their true risks may be lower. Under {format_percent(FALSE_ALARM)} of maps of an even "
        "risk get an outline."
    )
    return Listed(numbered_table("Where the risk is surely raised", columns, remark), spots)


def list_groups(heat: "Heatmap", listed: list[Listed | None], n_each: int) -> Table | None:
    """The first places of each group, in one table."""
    found = [(name, own.table) for (name, _), own in zip(heat._each, listed, strict=False) if own]
    if not found:
        return None
    remarks = {table.remark for _, table in found}
    remark = remarks.pop() if len(remarks) == 1 else "The groups' boxes differ in size."
    return first_of_each(found, n_each, remark)


def list_addresses(heat: "Heatmap") -> Table | None:
    """Only if the user named a column, since an address may be someone's home."""
    if not heat._addresses:
        return None
    busiest = sum(heat._addresses[1:], heat._addresses[0]).busiest(_MOST_ADDRESSES)
    columns = {
        "Address": list(busiest.index),
        "Where": heat._smoother.region.name_places(shapely.points(busiest[["x", "y"]].to_numpy())),
        name_events("Records").capitalize(): [f"{own:,.10g}" for own in busiest["n"]],
        "Share": [f"{format_number(100 * n / np.sum(heat.total), 2)}%" for n in busiest["n"]],
    }
    remark = f"As recorded{heat._in_all}, by {Option('address')}."
    return numbered_table(
        "Repeat addresses", columns, remark if len(busiest) else "No address repeats."
    )


def _count(expected: float) -> str:
    return format_number(expected, 2)
