"""From each form of input with dates to the cases of each place and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._data.calendar import DAY, usual_dates
from .._data.checks import check_points
from .._data.layers import as_layer
from .._data.loading import load_points
from .._data.names import Names
from .._data.points import Points, coordinates_in
from .._data.region import Region
from .._data.window import as_zones
from .._geometry.shapes import polygons_in
from .._io.source import Source, as_source
from .._tables.columns import get_amounts, row_labels
from .._tables.dates import Spans, check_any_read, get_date_cells, parse_dates
from .._tables.hints import hints_in
from .._tables.layer import Layer, attribute_names
from .._tables.roles import POINTS, ZONES, Role
from .._tables.rows import RowList
from .._utils.arrays import Floats, Integers, Mask, present
from .._utils.formatting import pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .controls import check_whole_counts
from .places import Places
from .reading import COORDINATES, point_places, usable_places, zone_places
from .repeats import counted_once
from .zones import only_zone, read_united, refuse_zone, unite_layered

Time = str | Sequence[str]


@dataclass(frozen=True)
class Records:
    """Rows with a date: single cases, or counts."""

    places: Places
    at: Integers
    """Each one's row of the places."""
    cases: Floats
    time: Spans
    labels: pd.Index
    xy: Floats
    """In the places' plane."""
    exposure: Floats | None = None
    """Where each row has its own."""

    def take(self, kept: Mask) -> "Records":
        exposure = None if self.exposure is None else self.exposure[kept]
        rows = self.at[kept], self.cases[kept], self.time.take(kept), self.labels[kept]
        return Records(self.places, *rows, self.xy[kept], exposure)

    def without(self, faulty: Mask, code: str, fault: str, notes: Notes) -> "Records":
        """The others, once these are named."""
        if rows := RowList.where(self.labels, faulty):
            if faulty.all():
                raise InputError(f"There is nothing to scan: all rows have {fault}.")
            notes.left_out(code, f"Left out: {pluralize(rows.n, 'row')} with {fault} ({rows}).")
        return self.take(~faulty) if rows else self

    @cached_property
    def days(self) -> Integers:
        return self.time.start.astype(DAY).astype(int)


def read_records(
    data: Any,
    zones: Any,
    notes: Notes,
    *,
    time: Time,
    count: str | None,
    exposure: str | None,
    zone: str | None,
    planar: bool,
) -> Records:
    """From any of the forms that `find_hotspots` takes with dates."""
    if zones is not None:
        records = _in_zones(_load(data, time, count, notes), zones, exposure, zone, planar, notes)
    elif count is None:
        if exposure is not None:
            raise InputError(
                Advice(
                    "Single cases carry no {exposure}. Give {zones} that have it, or a table of "
                    "zones and periods with its {count}."
                )
            )
        refuse_zone(zone)
        records = _as_points(_load(data, time, None, notes), None, planar)
    else:
        records = _from_table(data, time, count, exposure, zone, planar, notes)
    check_whole_counts(records.cases, Option("count", count))
    records = _with_known_counts(records, count, notes)
    if not records.cases.any():
        raise InputError("There are no cases to scan. Check the file, or the filter on it.")
    return records


def _with_known_counts(records: Records, count: str | None, notes: Notes) -> Records:
    """A row with no count also loses its exposure, or else it would pass for a count of 0."""
    is_blank = np.isnan(records.cases)
    if rows := RowList.where(records.labels, is_blank):
        zero = " That is as if they counted 0." * (records.exposure is None)
        notes.left_out(
            "zones-without-rate",
            f"Left out: {pluralize(rows.n, 'row')} with no {count!r} ({rows}).{zero}",
        )
    sizes = None if records.exposure is None else np.where(is_blank, 0, records.exposure)
    return replace(records, cases=np.nan_to_num(records.cases), exposure=sizes)


def _load(data: Any, time: Time, count: str | None, notes: Notes) -> Points:
    points = load_points(data, notes, time=time, carried=(count,) if count else ())
    if not len(points):
        raise InputError("There are no points with a date. Check the file, or the filter on it.")
    if count is None:
        return replace(points, weights=np.ones(len(points)))
    if (np.diff(points.rows) == 0).any():
        raise InputError(
            "A row holds several points, and so its count has no one place. Give one point a row."
        )
    counts = get_amounts(points.layer.frame, count, "count", POINTS)
    return replace(points, weights=counts[points.rows])


def _of_points(points: Points, places: Places, at: Integers, xy: Floats) -> Records:
    labels = points.layer.index[points.rows]
    weights, time = present(points.weights), present(points.time)
    return Records(places, at, weights, time, labels, places.projection.forward(xy))


def _as_points(points: Points, window: Region | None, planar: bool) -> Records:
    _, first, at = np.unique(points.x + 1j * points.y, return_index=True, return_inverse=True)
    rows = pd.DataFrame({"cases": 0, "size": 1.0, "label": ""}, range(len(first)))
    x, y = points.x[first], points.y[first]
    places = point_places(rows, x, y, window.crs if window else points.crs, "cases", planar, window)
    return _of_points(points, places, at, np.column_stack([points.x, points.y]))


def _in_zones(
    points: Points, zones: Any, exposure: str | None, key: str | None, planar: bool, notes: Notes
) -> Records:
    layer, region = read_united(zones, points, key, exposure, planar, notes)
    places = zone_places(layer, region, 0, exposure)
    x, y = coordinates_in(points, region.crs, notes)
    point, zone = region.locator.locate(x, y)
    at = np.full(len(points), len(region.shapes))
    np.minimum.at(at, point, zone)
    inside = at < len(region.shapes)
    check_points(points, inside, region, ZONES, found := Notes(quiet=True))
    notes.include(note for note in found if note.code != "duplicate-points")  # as time goes by
    if not inside.any():
        raise InputError("No point falls inside the zones. Check the CRS of each.")
    if len(point) > inside.sum():
        notes.warn("zones-overlap", "Zones overlap, and a point in several counts in the first.")
    n_outside = round(np.nansum(np.where(inside, 0, points.weights)))  # type: ignore[arg-type]
    points, at = replace(points, x=x, y=y).take(inside), at[inside]
    if region.present.sum() == 1 and exposure is None:
        records = _as_points(points, only_zone(zones, region), planar)
        return replace(records, places=replace(records.places, n_outside=n_outside))
    places = replace(places, n_outside=n_outside)
    records = _of_points(points, places, at, np.column_stack([points.x, points.y]))
    records = _in_usable_places(records, exposure, notes)
    return replace(records, places=counted_once(records.places, notes, is_table=False))


def _in_usable_places(records: Records, exposure: str | None, notes: Notes) -> Records:
    """Without the zones that have no area or no exposure."""
    places, n = records.places, len(records.places.rows)
    cases = np.bincount(records.at, np.nan_to_num(records.cases), n)
    places = replace(places, rows=places.rows.assign(cases=cases, row=np.arange(n)))
    places, position = usable_places(places, None, exposure, notes), np.full(n, -1)
    position[places.rows["row"]] = np.arange(len(places.rows))
    at = position[records.at]
    return replace(records, places=places, at=at).take(at >= 0)


def _from_table(
    data: Any,
    time: Time,
    count: str,
    exposure: str | None,
    zone: str | None,
    planar: bool,
    notes: Notes,
) -> Records:
    """A row for each zone and period, with a polygon or a point."""
    if isinstance(data := as_source(data), Source):
        data = replace(data, columns=(count,))
    layer = as_layer(data, ZONES, notes)
    frame = layer.frame
    if isinstance(frame, gpd.GeoDataFrame) and len(polygons_in(frame.geometry.array[:10_000])):
        if zone is not None:
            dates = pd.DataFrame(get_date_cells(frame, time, "time", ZONES))
            layer = unite_layered(layer, zone, count, exposure, notes, dates)
        return _from_polygons(layer, time, count, exposure, planar, notes)
    refuse_zone(zone)
    points = _load(layer if isinstance(frame, gpd.GeoDataFrame) else data, time, count, notes)
    records, frame = _as_points(points, None, planar), points.layer.frame.iloc[points.rows]
    rows = records.places.rows
    if len(names := _own_columns(frame, records.at)):
        labels = pd.Series(row_labels(names))
        if not labels.str.contains(COORDINATES).any():
            rows = rows.assign(label=labels, name=present(Names.find(names)).spelled)
    records = replace(records, places=replace(records.places, rows=rows))
    return _with_exposure(records, frame, exposure, POINTS)


def _from_polygons(
    layer: Layer, time: Time, count: str, exposure: str | None, planar: bool, notes: Notes
) -> Records:
    frame, shapes = layer.frame, np.asarray(layer.frame.geometry.array)
    cases = get_amounts(frame, count, "count", ZONES)
    cells = get_date_cells(frame, time, "time", ZONES)
    spans = parse_dates(cells, hints_in(layer).date_order, ZONES)
    check_any_read(cells, spans.known)
    keys = pd.DataFrame(shapely.bounds(shapes)).assign(area=shapely.area(shapes)).fillna(0)
    at = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    zones = layer.take(np.unique(at, return_index=True)[1])
    region, names = as_zones(zones, notes, planar=planar), _own_columns(frame, at)
    places = zone_places(zones, region, 0, None)
    if len(names):
        region = region if region.is_grid else replace(region, names=Names.find(names))
        places = replace(places, zones=region, rows=places.rows.assign(label=row_labels(names)))
    xy = shapely.bounds(present(places.zones).projected)[at, :2]
    records = Records(places, at, cases, spans, frame.index, xy)
    records = _with_exposure(records, frame, exposure, ZONES)
    records = records.without(~spans.known, "missing-dates", "no date that can be read", notes)
    records = records.take(usual_dates(records.time, records.labels, notes, "row"))
    return _in_usable_places(records, None, notes)


def _own_columns(frame: pd.DataFrame, at: Integers) -> pd.DataFrame:
    """A row for each place, with the names and codes that tell it from all the others."""
    first = np.unique(at, return_index=True)[1]
    found = {}
    for name in attribute_names(frame):
        cells = frame[name]
        if isinstance(cells, pd.Series) and pd.api.types.infer_dtype(cells) in (
            "string",
            "integer",
        ):
            codes, values = pd.factorize(cells)
            is_own = len(values) > 0.9 * len(first) and (codes == codes[first][at]).all()
            if is_own and len(at) > 1.2 * len(first):  # else it may name a person
                found[name] = cells.iloc[first].astype(str).to_numpy(object)
    # Names come before numbers.
    return pd.DataFrame(
        {name: found[name] for name in sorted(found, key=lambda n: found[n][0].isdigit())}
    )


def _with_exposure(
    records: Records, frame: pd.DataFrame, exposure: str | None, role: Role
) -> Records:
    if exposure is None:
        return records
    return replace(records, exposure=get_amounts(frame, exposure, "exposure", role))
