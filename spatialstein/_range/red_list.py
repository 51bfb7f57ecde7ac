"""From each species' records to its Red List measures and their notes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely import Geometry

from .._data.strays import Outermost, may_have_strays, note_strays, period_of
from .._tables.rows import RowList
from .._utils.arrays import Floats, Geometries, Mask
from .._utils.formatting import format_number, pluralize
from .._utils.notes import Note, Notes
from .accumulator import HullOptions
from .assumptions import note_no_polygon
from .convex import half_the_globe, name_spots
from .extent import Extent, count_cells, distinct_places, polygon_extent
from .records import RED_LIST_CELL, Records, find_coarse
from .rings import find_rings
from .rings_in_crs import hulls_in_crs
from .runs import Runs
from .sizes import B1_KM2, B2_KM2, NO_SIZES, RangeMetrics, Sizes


@dataclass(frozen=True)
class _Measured:
    """Areas here are in m², or in plain coordinates."""

    extent: Extent
    n_places: int
    hull: Geometry | None
    """What the mask leaves of the hull, in its chart; None if nothing is cut out."""
    hull_area: float
    n_cells: int
    origin: Floats
    sizes: Sizes


@dataclass(frozen=True)
class RangeJob:
    options: HullOptions
    cell_size: float
    notes: tuple[Note, ...]
    """Those that concern every group."""

    def measure(self, batch: Sequence[Records]) -> list[RangeMetrics]:
        """A group with no record gets no measures."""
        filled = [records for records in batch if records.n_points]
        found = iter(self._measure(filled) if filled else ())
        return [next(found) if records.n_points else self._no_measures() for records in batch]

    def _measure(self, batch: Sequence[Records]) -> list[RangeMetrics]:
        space, groups = self.options.space, Runs([records.n_points for records in batch])
        xy, labels, uncertainty = (
            np.concatenate([own for records in batch for own in getattr(records, name)])
            for name in ("xy", "labels", "uncertainty")
        )
        shapes = [own for records in batch for own in records.polygons]
        polygons = np.concatenate(shapes) if shapes else None
        is_point = np.ones(len(xy), bool) if polygons is None else shapely.is_missing(polygons)
        coarse = find_coarse(xy, uncertainty, groups, space) & is_point
        whole = self._sized(xy, polygons, groups)
        fine = self._without(coarse, xy, polygons, groups)
        period = period_of(space.source)
        suspects = may_have_strays(xy, groups.sizes, groups.sizes, period)
        suspects &= groups.reduce(np.logical_and, is_point)
        results = []
        for group, (own, hull) in enumerate(zip(whole, self._in_crs(whole), strict=True)):
            notes, rows = Notes(quiet=True), slice(groups.starts[group], groups.ends[group])
            records, n_coarse = batch[group], 0
            _note_masked(records, notes)
            if suspects[group]:
                ones = np.ones(records.n_points, int)
                note_strays(Outermost(len(ones), xy[rows], ones, labels[rows], period), notes)
            self._note_hull(own, hull, notes)
            if group in fine:
                n_coarse = self._note_coarse(
                    own.sizes, fine[group], labels[rows][coarse[rows]], notes
                )
            results.append(
                RangeMetrics(
                    **vars(own.sizes),
                    hull_area=own.hull_area / self.options.unit.size,
                    n_points=records.n_points,
                    n_places=own.n_places,
                    n_cells=own.n_cells,
                    n_coarse=n_coarse,
                    fine=fine.get(group, own.sizes),
                    notes=(*notes, *self.notes),
                    unit=self.options.unit,
                    cell_size=self.cell_size,
                    hull=hull,
                    origin=own.origin,
                    extent=own.extent,
                    unmasked=own.hull,
                )
            )
        return results

    def _without(
        self, coarse: Mask, xy: Floats, polygons: Geometries | None, groups: Runs
    ) -> dict[int, Sizes]:
        """For each group that has coarse records, the sizes from its others."""
        affected = groups.reduce(np.logical_or, coarse)
        sizes = dict.fromkeys(np.flatnonzero(affected).tolist(), NO_SIZES)
        if (kept := groups.spread(affected) & ~coarse).any():
            left, n_left = np.unique(groups.group[kept], return_counts=True)
            found = self._sized(
                xy[kept], None if polygons is None else polygons[kept], Runs(n_left)
            )
            sizes.update(zip(left.tolist(), (own.sizes for own in found), strict=True))
        return sizes

    def _sized(self, xy: Floats, polygons: Geometries | None, groups: Runs) -> list[_Measured]:
        space = self.options.space
        places, distinct = distinct_places(xy, groups)
        extents = [Extent(r, r.xy) for r in find_rings(places, distinct, distinct.sizes, space)]
        for group, own in enumerate([] if polygons is None else groups.split(polygons)):
            if not (is_point := shapely.is_missing(own)).all():
                points = xy[groups.starts[group] : groups.ends[group]][is_point]
                extents[group] = polygon_extent(points, own, space)
        cells = standard = count_cells(extents, self.cell_size)
        if self.cell_size != RED_LIST_CELL and space.source is not None:
            standard = count_cells(extents, RED_LIST_CELL)
        parts = zip(extents, distinct.sizes.tolist(), cells, standard, strict=True)
        return [self._judged(extent, n, *own, red[0]) for extent, n, own, red in parts]

    def _judged(
        self, extent: Extent, n_places: int, n_cells: int, origin: Floats, n_standard: int
    ) -> _Measured:
        """`n_standard` are the occupied cells of the Red List's own size."""
        ring, hull, unit = extent.ring, None, self.options.unit.size
        if self.options.mask is not None and ring.area > 0:
            hull = self.options.unmasked(ring.polygon, ring.chart)
        area, aoo = ring.area if hull is None else hull.area, n_cells * self.cell_size**2 / unit
        if self.options.space.source is None:
            sizes = Sizes(eoo=area or math.nan, aoo=aoo, b1_under="", b2_under="")
        else:
            occupied = float(n_standard * RED_LIST_CELL**2)
            sizes = Sizes(
                eoo=max(area, occupied) / unit,  # with NaN first, it is NaN
                aoo=aoo,
                b1_under=_threshold(max(ring.area, occupied), B1_KM2),
                b2_under=_threshold(occupied, B2_KM2),
            )
        return _Measured(extent, n_places, hull, area, n_cells, origin, sizes)

    def _in_crs(self, measured: list[_Measured]) -> list[Geometry | None]:
        rings = [own.extent.ring for own in measured]
        if self.options.mask is not None:
            return [
                ring.in_crs(own.hull, ring.vertices) if own.hull_area > 0 else None
                for ring, own in zip(rings, measured, strict=True)
            ]
        hulls = iter(hulls_in_crs([ring for ring in rings if ring.area > 0], self.options.space))
        return [next(hulls) if ring.area > 0 else None for ring in rings]

    def _note_hull(self, own: _Measured, hull: Geometry | None, notes: Notes) -> None:
        unit, whole_area = self.options.unit, own.extent.ring.area
        if math.isnan(whole_area):
            notes.left_out("no-hull", f"There is no EOO. {half_the_globe()}")
        elif math.isnan(own.sizes.eoo):
            notes.left_out("no-hull", "There is no EOO, since the hull has no area.")
        elif own.hull_area / unit.size < own.sizes.eoo:
            cause = f"The hull has {format_number(own.hull_area / unit.size)} {unit.symbol}"
            if not whole_area:
                cause = f"The records lie {name_spots(own.n_places)}"
            cells = " on 2 km cells" * (self.cell_size != RED_LIST_CELL)
            notes.add(
                "eoo-raised",
                f"{cause}, so the EOO was raised to the AOO{cells}, as the Red List asks.",
            )
        if hull is None and own.hull_area > 0:
            note_no_polygon(notes)

    def _note_coarse(self, whole: Sizes, fine: Sizes, labels: NDArray[Any], notes: Notes) -> int:
        """`labels` are those of the coarse records, whose number this returns."""
        rows, symbol = (
            RowList.at(pd.Index(labels), np.arange(len(labels))),
            self.options.unit.symbol,
        )
        coarse = (
            f"Too coarse for 2 km cells, by their stated uncertainty or their round degrees: "
            f"{pluralize(rows.n, 'record')} ({rows}). "
        )
        if fine is NO_SIZES:
            notes.add("coarse-records", coarse, "There are no others, so the sizes are rough.")
            return rows.n
        without = (
            f"Without them the EOO is {format_number(fine.eoo)} {symbol} and the AOO "
            f"{format_number(fine.aoo)} {symbol}."
        )
        pairs = ("B1", whole.b1_under, fine.b1_under), ("B2", whole.b2_under, fine.b2_under)
        changes = [f"{name} from {a or 'none'} to {b or 'none'}" for name, a, b in pairs if a != b]
        if changes:
            differs = f" That changes the category of size: {', and '.join(changes)}."
            notes.warn("coarse-category", coarse, without, differs)
        else:
            notes.add("coarse-records", coarse, without)
        return rows.n

    def _no_measures(self) -> RangeMetrics:
        notes = Notes(quiet=True)
        notes.left_out("no-hull", "There is no EOO, since no record is left.")
        return RangeMetrics(
            **vars(replace(NO_SIZES, aoo=0.0)),
            notes=(*notes, *self.notes),
            unit=self.options.unit,
            cell_size=self.cell_size,
        )


def _note_masked(records: Records, notes: Notes) -> None:
    if records.n_masked:
        text = f"In the mask, and counted all the same: {pluralize(records.n_masked, 'record')}."
        if 2 * records.n_masked > records.n_points:
            notes.warn("records-in-mask", text, " The mask is what is cut out, such as the sea.")
        else:
            notes.add("records-in-mask", text)


def _threshold(square_metres: float, limits: dict[str, int]) -> str:
    return next((name for name, km2 in limits.items() if square_metres < km2 * 1e6), "")
