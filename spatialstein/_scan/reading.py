"""From each form of input to the places that a scan runs over."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from .._crs.projection import make_projection
from .._crs.systems import find_periodic_x
from .._data.chunks import open_points
from .._data.grouping import count_dispersion
from .._data.layers import as_layer
from .._data.loading import load_points
from .._data.names import Names
from .._data.points import Points
from .._data.region import Region
from .._data.zone_counts import count_by_zone
from .._geometry.shapes import make_points, polygons_in
from .._io.source import Source, as_source
from .._tables.columns import get_amounts, row_labels
from .._tables.layer import Layer
from .._tables.roles import POINTS, ZONES
from .._utils.arrays import Floats, Progress, present, sample_indices, sub_progress
from .._utils.formatting import format_list, pluralize
from .._utils.notes import Advice, CRSError, InputError, Notes, Option
from .controls import check_whole_counts, in_crs, read_cases_and_controls
from .groups import as_single_points, dispersion_among_controls
from .places import EARTH_RADIUS, Places
from .repeats import counted_once
from .zones import only_zone, read_united, refuse_zone, unite_table

COORDINATES = r"\d\.\d{3}|\d{5}[,; ]+-?\d{5}|\d°"


def read_places(
    layer: Any,
    zones: Any,
    notes: Notes,
    progress: Progress,
    *,
    count: str | None,
    exposure: str | None,
    controls: Any,
    control_count: str | None,
    zone: str | None,
    planar: bool,
    seeks_groups: bool,
) -> Places:
    """From any of the forms that `find_hotspots` takes."""
    if exposure is not None and controls is not None:
        raise InputError(f"Give one of {Option('exposure')} and {Option('controls')}, not both.")
    if control_count is not None and controls is None:
        raise InputError(Advice("{control_count} names a column of the {controls}. Give those."))
    counter = _Counter(zone, planar, seeks_groups, notes, progress)
    if controls is not None:
        both = read_cases_and_controls(layer, controls, count, control_count, notes)
        places = counter.against_controls(*both, zones)
    elif zones is not None:
        places = counter.in_zones(layer, zones, count, exposure)
    elif count is not None:
        places = _counted_already(layer, count, exposure, zone, planar, notes)
    else:
        raise InputError(
            Advice(
                "There is nothing to hold these against. Give {zones} to count the points in, or "
                "{controls}, or the {count} and {exposure} columns of a layer that is counted "
                "already. For piles and gaps in an even pattern, use {find_anomalies()}."
            )
        )
    check_whole_counts(places.rows["cases"].to_numpy(), Option("count", count))
    is_table = zones is None and controls is None
    return counted_once(usable_places(places, count, exposure, notes), notes, is_table=is_table)


@dataclass(frozen=True)
class _Counter:
    """Turns points into places, and measures their tight groups if it `seeks_groups`."""

    zone: str | None
    planar: bool
    seeks_groups: bool
    notes: Notes
    progress: Progress

    def in_zones(self, points: Any, zones: Any, count: str | None, exposure: str | None) -> Places:
        with open_points(points, self.notes, weight=count) as chunks:
            layer, region = self._read_zones(zones, chunks.head, exposure)
            places = zone_places(layer, region, 0, exposure)  # a wrong column fails at once
            totals, counts = count_by_zone(
                chunks, region, self.notes, self.progress, sampled=self.seeks_groups
            )
        (own,) = counts.summaries
        cases = own.n_points if count is None else own.weights[0]
        places = replace(places, rows=places.rows.assign(cases=cases), n_outside=totals.outside.n)
        if not self.seeks_groups:
            return places
        if count is not None:
            weighted = load_points(points, Notes(quiet=True), weight=count)
            own = as_single_points(weighted, cases, region)
        sizes = None if exposure is None else places.rows["size"].to_numpy()
        return replace(places, dispersion=count_dispersion(own, region, sizes))

    def against_controls(self, cases: Points, controls: Points, zones: Any) -> Places:
        if zones is None:
            refuse_zone(self.zone)
            return self._as_points(cases, controls)
        layer, region = self._read_zones(zones, cases)
        own, n_outside = self._weight_by_zone(cases, region, sub_progress(self.progress, 0, 0.5))
        theirs, _ = self._weight_by_zone(controls, region, sub_progress(self.progress, 0.5, 1))
        both = (in_crs(points, region.crs, self.notes) for points in (cases, controls))
        cases, controls = (each.take(region.locator.covers(each.x, each.y)) for each in both)
        if region.present.sum() == 1:
            window = only_zone(zones, region)
            return replace(self._as_points(cases, controls, window), n_outside=n_outside)
        places = zone_places(layer, region, own, None)
        rows = places.rows.assign(size=own + theirs)
        places = replace(places, rows=rows, against="controls", n_outside=n_outside)
        if not (self.seeks_groups and len(cases)):
            return places
        points = _cases_and_controls(cases, controls, self.planar, Notes(quiet=True), region)
        return replace(places, dispersion=dispersion_among_controls(points, places))

    def _read_zones(
        self, zones: Any, beside: Points, exposure: str | None = None
    ) -> tuple[Layer, Region]:
        return read_united(zones, beside, self.zone, exposure, self.planar, self.notes)

    def _as_points(self, cases: Points, controls: Points, window: Region | None = None) -> Places:
        places = _cases_and_controls(cases, controls, self.planar, self.notes, window)
        if not self.seeks_groups:
            return places
        return replace(places, dispersion=dispersion_among_controls(places))

    def _weight_by_zone(
        self, points: Points, zones: Region, progress: Progress
    ) -> tuple[Floats, int]:
        """Also the number of points outside."""
        shapes = make_points(np.column_stack([points.x, points.y]))
        frame = gpd.GeoDataFrame({"n": points.weights}, geometry=shapes, crs=points.crs)
        with open_points(frame, self.notes, role=points.role, weight="n") as chunks:
            totals, counts = count_by_zone(chunks, zones, self.notes, progress)
        return counts.summaries[0].weights[0], totals.outside.n


def _counted_already(
    data: Any, count: str, exposure: str | None, zone: str | None, planar: bool, notes: Notes
) -> Places:
    if isinstance(data := as_source(data), Source):
        data = replace(data, columns=(count,))
    layer = as_layer(data, ZONES, notes)
    if isinstance(layer.frame, gpd.GeoDataFrame) and len(polygons_in(layer.frame.geometry.array)):
        layer, zones = unite_table(layer, zone, count, exposure, planar, notes)
        return zone_places(layer, zones, get_amounts(layer.frame, count, "count", ZONES), exposure)
    refuse_zone(zone)
    points = load_points(layer if isinstance(layer.frame, gpd.GeoDataFrame) else data, notes)
    if exposure is None:
        raise InputError(Advice("Points have no area. Give an {exposure} column, or {controls}."))
    frame = points.layer.frame
    if (np.diff(points.rows) == 0).any():
        raise InputError(
            "A row holds several points, and so its count has no one place. Give one point for "
            "each zone, such as its centroid."
        )
    sizes = get_amounts(frame, exposure, "exposure", POINTS)
    rows = _rows(frame, get_amounts(frame, count, "count", POINTS), sizes).iloc[points.rows]
    if rows["label"].str.contains(COORDINATES).any():  # as in a column "location"
        rows = rows.assign(label=rows.index.map(str))
    elif (names := Names.find(frame)) is not None:
        rows = rows.assign(name=names.take(points.rows).spelled)
    return point_places(rows, points.x, points.y, points.crs, "exposure", planar)


def _cases_and_controls(
    cases: Points, controls: Points, planar: bool, notes: Notes, window: Region | None = None
) -> Places:
    labels = [*cases.layer.index[cases.rows], *[None] * len(controls)]
    rows = pd.DataFrame(index=pd.Index(labels, dtype=object, tupleize_cols=False))
    weights = present(cases.weights)
    rows["cases"] = np.append(weights, np.zeros(len(controls)))
    rows["size"], rows["label"] = np.append(weights, present(controls.weights)), ""
    x, y = np.append(cases.x, controls.x), np.append(cases.y, controls.y)
    places = point_places(rows, x, y, cases.crs, "controls", planar, window)
    own, theirs = np.split(places.centres, [len(cases)])
    if len(own) > 9 < len(theirs) and _apart(own, theirs):
        notes.warn(
            "controls-apart",
            "The points and the controls lie wholly apart. Check the CRS and the column order of "
            "each.",
        )
    return places


def _apart(some: Floats, others: Floats) -> bool:
    low, high = np.maximum(some.min(0), others.min(0)), np.minimum(some.max(0), others.max(0))
    return bool((low - high > np.ptp(others, axis=0).max()).any())


def _rows(frame: pd.DataFrame, cases: Any, sizes: Floats) -> pd.DataFrame:
    return pd.DataFrame({"cases": cases, "size": sizes, "label": row_labels(frame)}, frame.index)


def zone_places(layer: Layer, zones: Region, cases: Any, exposure: str | None) -> Places:
    sizes, centres = zones.areas, zones.centres()
    if exposure is not None:
        sizes = get_amounts(layer.frame, exposure, "exposure", ZONES)
    if zones.projection.method is not None:
        centres *= EARTH_RADIUS / np.linalg.norm(centres, axis=1, keepdims=True)
    against = "area" if exposure is None else "exposure"
    return Places(_rows(layer.frame, cases, sizes), centres, zones.projection, zones, None, against)


def point_places(
    rows: pd.DataFrame,
    x: Floats,
    y: Floats,
    crs: CRS | None,
    against: str,
    planar: bool,
    window: Region | None = None,
) -> Places:
    if not len(rows):
        raise InputError("There are no points to scan. Check the file, or the filter on it.")
    xy = np.column_stack([x, y])
    if not (located := np.isfinite(xy).all(axis=1)).all():
        raise CRSError(
            f"{pluralize((~located).sum(), 'control')} cannot be put in the CRS of the points. "
            "Check the CRS of each."
        )
    # A projection is chosen for polygons, so each point stands in as a speck of one.
    sample = xy[sample_indices(len(xy), 2000)]
    specks = shapely.box(*sample.T, *(sample - np.copysign(1e-6, sample)).T)
    periodic = find_periodic_x(crs, x.min(), x.max())
    projection = (
        window.projection if window else make_projection(specks, crs, periodic, planar=planar)
    )
    centres = projection.embed(projection.forward(xy))
    scale = 1 if projection.method is None else EARTH_RADIUS
    return Places(rows, scale * centres, projection, None, xy, against, window=window)


def usable_places(places: Places, count: str | None, exposure: str | None, notes: Notes) -> Places:
    cases, sizes = places.rows[["cases", "size"]].to_numpy(float).T
    faults = {"no area": np.isnan(places.centres).any(axis=1), f"no {count!r}": np.isnan(cases)}
    if exposure is not None:
        faults[f"no {exposure!r}, or 0"] = np.isnan(sizes) | ((sizes == 0) & (cases > 0))
    usable = ~np.any(list(faults.values()), axis=0)
    if not sizes[usable].sum() > 0:
        fault = " or ".join(fault for fault, rows in faults.items() if rows.any())
        raise InputError(f"There is nothing to scan: all have {fault or 'no one at risk'}.")
    for fault, rows in faults.items():
        if rows.any():
            labels = places.rows["label"][rows]
            names = f": {format_list(labels, most=5)}" if labels.any() else ""
            n_cases = int(np.nansum(cases[rows]))
            lost = f" They hold {pluralize(n_cases, 'case')}." if n_cases else ""
            notes.left_out(
                "zones-without-rate",
                f"Left out: {pluralize(rows.sum(), 'row')} with {fault}{names}.{lost}",
            )
    return places.take(np.flatnonzero(usable))
