"""The polygons of a scan, with the rows of each zone united."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.layers import as_layer
from .._data.names import Names
from .._data.points import Points
from .._data.region import Region
from .._data.unite import unite_parts, unite_zones
from .._data.window import Window, as_zones, unwrap_window
from .._tables.columns import get_amounts, get_column
from .._tables.layer import Layer
from .._tables.roles import ZONES
from .._utils.notes import InputError, Notes, Option


def read_united(
    zones: Any, beside: Points, zone: str | None, exposure: str | None, planar: bool, notes: Notes
) -> tuple[Layer, Region]:
    """Those to count points in."""
    layer = as_layer(unwrap_window(zones), ZONES, notes)
    rows = as_zones(layer, notes, planar=planar, beside=beside)
    return unite_zones(layer, rows, zone, notes, [exposure])


def only_zone(given: Any, zones: Region) -> Region:
    """As a window. A `Window` brings the borders and names of its rows."""
    window = zones.take(np.flatnonzero(zones.present))
    own = given._region(zones.planar) if isinstance(given, Window) else None
    if own is not None and own.crs == window.crs:
        return own
    vars(window).update(names=None)  # one name would tell no cluster from another
    return window


def unite_table(
    layer: Layer, zone: str | None, count: str, exposure: str | None, planar: bool, notes: Notes
) -> tuple[Layer, Region]:
    """Polygons that are counted already. Those that repeat, as for strata, keep their rows."""
    if not layer.frame.bounds.dropna().duplicated().any():
        get_column(layer.frame, count, "count", ZONES)
        rows = as_zones(layer, notes, planar=planar)
        return unite_zones(layer, rows, zone, notes, [count, exposure])
    if zone is not None:
        layer = unite_layered(layer, zone, count, exposure, notes, pd.DataFrame())
    frame, zones = layer.frame, as_zones(layer, notes, planar=planar)
    key = None if zone is None else get_column(frame, zone, "zone", ZONES).name
    if not zones.is_grid and (names := Names.find(frame[~frame.bounds.duplicated()], key)):
        zones = replace(zones, names=Names.of(frame[names.column]))
    return layer, zones


def unite_layered(
    layer: Layer, zone: str, count: str, exposure: str | None, notes: Notes, dates: pd.DataFrame
) -> Layer:
    """Each row with the shape of its whole zone."""
    frame, keys = layer.frame, get_column(layer.frame, zone, "zone", ZONES)
    codes = pd.factorize(keys)[0]
    codes = cell = pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0]
    for _, cells in dates.items():
        cell = pd.factorize(cell * (len(cell) + 1) + pd.factorize(cells)[0] + 1)[0]
    given = {"count": count, "exposure": exposure}
    amounts = {own: get_amounts(frame, own, name, ZONES) for name, own in given.items() if own}
    frame, kept = unite_parts(frame, keys.name, codes, cell, amounts, notes)
    return replace(layer, frame=frame).take(np.flatnonzero(kept))


def refuse_zone(zone: str | None) -> None:
    if zone is not None:
        raise InputError(
            f"{Option('zone', zone)} unites polygons, and this scan has only points. Leave it out."
        )
