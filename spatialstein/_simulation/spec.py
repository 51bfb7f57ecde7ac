"""What every simulator is asked: where, how many points, how many times, and with which columns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from .._data.layers import as_layer
from .._data.line_layers import as_lines, holds_lines
from .._data.lines import LineRegion
from .._data.raster import as_band, is_raster
from .._data.region import Region, validate_polygons
from .._data.window import Window, WindowLike, as_region, as_zones, unwrap_window
from .._geometry.sampling import DrawPlan
from .._geometry.shapes import make_points
from .._processes.density import Density, check_per_cell
from .._processes.models import MAX_POINTS
from .._tables.columns import get_amounts, get_column, row_labels, unused_names
from .._tables.layer import Layer
from .._tables.roles import WINDOW, ZONES
from .._utils.arrays import Floats, Integers, sample_indices
from .._utils.formatting import format_list, format_number, pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.units import AreaUnit
from .._utils.validation import check_amount, check_one_of, check_whole

_SUSPICIOUSLY_MANY = 5_000_000


@dataclass(frozen=True)
class PointTable:
    """Rows with their coordinates, which take a tenth of the memory of shapes."""

    columns: pd.DataFrame
    xy: Floats
    geometry_name: str
    crs: CRS | None

    def to_frame(self, rows: slice = slice(None)) -> gpd.GeoDataFrame:
        try:
            shapes = make_points(self.xy[rows])
        except shapely.errors.GEOSException as error:  # nothing else can go wrong with a point
            raise MemoryError(f"There is not enough memory for {len(self.xy):,} points.") from error
        table = self.columns.iloc[rows].reset_index(drop=True)
        table[self.geometry_name] = gpd.array.GeometryArray(shapes, self.crs)
        return gpd.GeoDataFrame(table, geometry=self.geometry_name)


@dataclass(frozen=True)
class SimulationSpec:
    region: Region
    """The whole window, or each zone that has an area."""
    by_zone: bool
    means: Floats
    """The mean count in each polygon of the region."""
    replicates: int | None
    layer: Layer
    rows: Integers
    """The layer's row for each zone."""
    attributes: pd.DataFrame
    unit: AreaUnit
    notes: Notes
    density: Density | None = None
    """The map that the points follow, if they are not even."""
    is_exact: bool = False
    """Whether the counts are the means themselves."""

    @property
    def n_replicates(self) -> int:
        return self.replicates or 1

    def plan(self) -> DrawPlan:
        """A pattern for each replicate in each polygon that is to get points."""
        owners = np.repeat(np.flatnonzero(self.means > 0), self.n_replicates)
        return DrawPlan(self.region.sampler, owners, self.means[owners])

    def even_plan(self) -> DrawPlan:
        """The even patterns to thin to the map: each is as dense as the map's peak."""
        plan, density = self.plan(), self.density
        if density is None:
            return plan
        at_peak = (density.peaks * self.region.areas)[plan.owners]
        return replace(plan, means=plan.means * at_peak / density.totals[plan.owners])

    def describe_polygon(self, owner: int) -> str:
        if not self.by_zone:
            return "the window"
        return f"the zone {row_labels(self.layer.frame)[self.rows[owner]]!r}"

    def zone_names(self) -> np.ndarray:
        """For each polygon of the region."""
        if not self.by_zone:
            return np.array(["The window"], object)
        if (names := self.region.names) is None:
            return np.array(row_labels(self.layer.frame), object)[self.rows]
        return np.array([names.spell(label) for label in names.labels], object)

    def describe(self) -> tuple[str, str]:
        area = f"{format_number(self.region.area / self.unit.size, 4)} {self.unit.symbol}"
        zones = f" in {pluralize(len(self.means), 'zone')}" * self.by_zone
        times = f", {self.replicates:,} times" if self.n_replicates > 1 else ""
        points = f"{format_number(self.means.sum())} points"
        following = "" if self.density is None else f" that follow {self.density.name}"
        return "Asked for", f"{points}{following} on {area}{zones}{times}"

    def to_table(self, xy: Floats, pattern: Integers) -> PointTable:
        """The points of the patterns of `plan()`, replicate by replicate."""
        if self.by_zone and self.n_replicates > 1:
            by_replicate = np.argsort(pattern % self.n_replicates, kind="stable")
            xy, pattern = xy[by_replicate], pattern[by_replicate]
        if self.by_zone:
            self._note_overlaps(xy)
            rows = self.rows[self.means > 0][pattern // self.n_replicates]
            table = self.attributes.iloc[rows].reset_index(drop=True)
        elif len(self.attributes.columns):
            table = self.attributes.iloc[self.rows_holding(xy)].reset_index(drop=True)
        else:
            table = pd.DataFrame(index=pd.RangeIndex(len(xy)))
        wanted = ["geometry"] if self.replicates is None else ["replicate", "geometry"]
        names = unused_names(table.columns, wanted, self.notes)
        if self.replicates is not None:
            replicate = pattern % self.n_replicates
            table[names["replicate"]] = replicate + 1
            if n_empty := np.count_nonzero(np.bincount(replicate, minlength=self.replicates) == 0):
                self.notes.warn(
                    "empty-replicates",
                    f"{n_empty:,} of {pluralize(self.replicates, 'replicate')} had no point, and "
                    "so no row. Count them as 0 in any average.",
                )
        return PointTable(table, xy, names["geometry"], self.region.crs)

    def rows_holding(self, xy: Floats) -> Integers:
        """The layer's row that each point is in."""
        if isinstance(self.region, LineRegion):
            return self.region.locator.locate(*xy.T)[1]
        polygons = validate_polygons(self.layer, self.region.crs, ZONES, Notes(self.notes))
        point, zone = polygons.locator.locate(*xy.T)
        rows = np.full(len(xy), len(polygons.shapes))
        np.minimum.at(rows, point, zone)
        # Uniting the zones can move a border by a rounding error.
        lost = rows == len(polygons.shapes)
        rows[lost] = shapely.STRtree(polygons.shapes).nearest(shapely.points(xy[lost]))
        if len(point) > len(xy):
            self.notes.warn(
                "zones-overlap",
                "Zones overlap: a point in several has the attributes of the first.",
            )
        return rows

    def _note_overlaps(self, xy: Floats) -> None:
        sample = xy[sample_indices(len(xy), 5000)]
        if len(self.region.locator.locate(*sample.T)[0]) > len(sample):
            self.notes.warn(
                "zones-overlap", "Zones overlap, and each gets its own points: there they add up."
            )


def read_spec(
    window: WindowLike,
    amounts: Mapping[str, Any],
    replicates: int | None,
    attributes: Any,
    area_unit: str,
    planar: bool,
    per_cell: bool = False,
    *,
    on_lines: bool = False,
) -> SimulationSpec:
    """`amounts` holds the arguments of which one says how many points are wanted.

    If the intensity is a map, another may be given too, to which the map is scaled.
    `on_lines` says that the model can be drawn on lines too.
    """
    raster, notes = None, Notes()
    if is_raster(amounts.get("intensity")):
        raster = as_band(amounts["intensity"], "intensity")
        scaled = any(amounts[name] is not None for name in amounts if name != "intensity")
        amounts = {**amounts, "intensity": None if scaled else 0}
    check_per_cell(per_cell, raster)
    name = check_one_of(**amounts)
    amount = amounts[name]
    if replicates is not None:
        replicates = check_whole("replicates", replicates, least=1)
    if not isinstance(amount, str):
        amount = check_whole(name, amount, least=0) if name == "n" else check_amount(name, amount)
    if isinstance(window, Window) and (isinstance(amount, str) or attributes is not None):
        asked = (
            f"{Option(name, amount)}"
            if isinstance(amount, str)
            else f"{Option('attributes', attributes)}"
        )
        raise InputError(f"{asked} needs columns, and a Window has none. Give the zones' layer.")
    layer = as_layer(unwrap_window(window), WINDOW, notes)
    lines = None
    if on_lines and holds_lines(layer):
        if raster is not None:
            raise InputError("A map's intensity is per area. On lines, give a number or a column.")
        lines = as_lines(layer, WINDOW, notes, planar=planar)
    if isinstance(amount, str):
        zones = lines or as_zones(layer, notes, planar=planar)
        region, rows, means = _by_zone(layer, zones, name, amount, notes, amounts.keys())
    else:
        whole = window if isinstance(window, Window) else layer
        region = lines or as_region(whole, notes, planar=planar)
        rows, means = np.zeros(1, int), np.array([float(amount)])
    unit = region.unit(area_unit, WINDOW, notes, given=name == "intensity")
    if (
        "intensity" in amounts
        and name != "intensity"
        and unit.name not in ("km2", "units2", "km", "units")
    ):
        notes.warn(
            "unit-unused",
            Advice("{area_unit} is what {intensity} is per, so with a count it changes nothing."),
        )
    density = None if raster is None else Density(raster, region, unit, notes, per_cell=per_cell)
    remedy = "Ask for fewer."
    with np.errstate(over="ignore"):
        if density is not None and name == "intensity":
            means = density.totals.copy()
            remedy = f"Give {Option('expected')} too, and the map is scaled to that many."
        elif name == "intensity":
            means = means * ((region.areas if isinstance(amount, str) else region.area) / unit.size)
            remedy = (
                f"Check the unit: the intensity is {unit.per}, and the window "
                f"has {format_number(region.area / unit.size)} {unit.symbol}."
            )
        total = float(np.maximum(means, 1).sum()) * (replicates or 1)
    if total > MAX_POINTS:
        asked = format_number(total) if total < np.inf else "over 1e+308"
        raise InputError(f"That asks for {asked} points, and the limit is {MAX_POINTS:,}. {remedy}")
    if name == "intensity" and raster is not None and raster.unit is None and not per_cell:
        notes.warn(
            "map-unit",
            f"{raster.name} names no unit, so its values were taken for points {unit.per}, which "
            f"makes {format_number(means.sum())}. ",
            Advice("Give {per_cell=True} for counts, or {expected} to scale the map."),
        )
    elif name == "intensity" and raster is None and means.sum() > _SUSPICIOUSLY_MANY:
        notes.warn(
            "many-points",
            f"That asks for {format_number(means.sum())} points, since the intensity is "
            f"{unit.per}. ",
            Advice("If you meant a number of points, give it as {expected}."),
        )
    means[means < 1e-100] = 0  # no point would come, and the intensity would underflow
    carried = attribute_columns(layer.frame, attributes)
    by_zone = isinstance(amount, str)
    spec = SimulationSpec(
        region, by_zone, means, replicates, layer, rows, carried, unit, notes, density, name == "n"
    )
    if density is not None and len(blank := np.flatnonzero((means > 0) & (density.totals == 0))):
        raise InputError(
            f"{Option(name, amount)} asks for points in {spec.describe_polygon(blank[0])}, where "
            f"{density.name} has no value above 0. Give that zone 0, or a map that covers it."
        )
    return spec


def _by_zone(
    layer: Layer, zones: Region, name: str, column: str, notes: Notes, offered: Collection[str]
) -> tuple[Region, Integers, Floats]:
    """The zones that have an area, their rows, and their values in the `column`."""
    amounts = get_amounts(layer.frame, column, name, ZONES)
    if name == "n" and (broken := amounts[amounts % 1 > 0]).size:
        other = f", or give it as {Option('expected')}, for a mean count" * ("expected" in offered)
        raise InputError(
            f"{Option('n', column)} holds {broken[0]:g}, which is no whole number. Round the "
            f"column{other}."
        )
    if np.isnan(amounts).all():
        raise InputError(
            f"{Option(name, column)} is blank in every zone. Name a column of numbers."
        )
    for skipped, cause in [
        (np.isnan(amounts), f"no value in {column!r}"),
        ((amounts > 0) & (zones.areas == 0), "no length" if holds_lines(layer) else "no area"),
    ]:
        if skipped.any():
            labels = format_list(np.array(row_labels(layer.frame), object)[skipped], most=5)
            notes.left_out(
                "zones-left-empty",
                f"Left empty: {pluralize(skipped.sum(), 'zone')} with {cause} ({labels}).",
            )
    rows = np.flatnonzero(zones.areas > 0)
    return zones.take(rows), rows, np.nan_to_num(amounts[rows])


def attribute_columns(table: pd.DataFrame, attributes: Any) -> pd.DataFrame:
    if isinstance(attributes, str) or not isinstance(attributes, Iterable):
        attributes = [] if attributes is None else [attributes]
    names = [get_column(table, name, "attributes", ZONES).name for name in attributes]
    return pd.DataFrame(table[list(dict.fromkeys(names))]).infer_objects()
