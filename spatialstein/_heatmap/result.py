"""The heat map as a result: its values, its contours, its words and its file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._crs.portable import portable_wkt
from .._data.layers import PointsLike, as_layer
from .._data.points import coordinates_in, points_in
from .._data.raster import Band, Raster
from .._data.region import Region
from .._data.window import WindowLike
from .._grids.binning import image_of
from .._grids.contours import clip_to_window
from .._grids.extent import check_crs
from .._io.geotiff import GeoTiff
from .._io.style import LayerStyle
from .._report.class_styles import raster_style
from .._report.layers import MapLayer
from .._report.legends import Legend, rate_legend, ratio_legend
from .._report.overlay import Over
from .._report.result import Result
from .._report.styles import with_style
from .._report.text import Report, Table
from .._tables.columns import unused_names
from .._tables.groups import ByGroup, group_columns
from .._tables.names import free_name
from .._tables.order import name_groups
from .._tables.roles import POINTS
from .._utils.arrays import Floats, Integers
from .._utils.formatting import format_length, format_list
from .._utils.notes import InputError, Note, Notes, Option, warn, years_in
from .._utils.units import AreaUnit, Scale, get_area_unit
from .._utils.wording import name_events, use_wording
from . import printout
from .addresses import Addresses
from .counting import Group, Recorded
from .figure import draw_heatmap
from .places import Listed, list_places
from .raised import Support, Tally
from .smoother import Smoother, Surface
from .style import listed_style, raised_style
from .top import Asked, Request, ZoneNames, check_shares, rank_boxes
from .web import heat_layers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OF_EACH_GROUP = "total", "peak", "detail", "gain", "n_points", "n_outside"
_KEPT_OF_EACH = "_surfaces", "_extents", "_recorded", "_addresses", "_supports"


@dataclass(frozen=True, eq=False)
class Heatmap(Raster, Result):
    """The intensity, or the relative risk, in square cells of an equal-area projection.

    Its `values` are per `area_unit`, with rows from north to south and NaN outside the window.
    Their `crs` is in metres, and `transform` leads from column and row to it, in rasterio's order.

    With `by`, `values` and the fields from `total` to `n_outside` have a first axis for the groups,
    and ``heat[group]`` is the map of one.
    """

    cell_size: float
    total: float | Floats
    """The integral over the window: the count, or the sum of the weights. With controls too."""
    peak: float | Floats
    """The highest of the values."""
    detail: float | Floats
    """The finest bandwidth that has a part in the map. It is infinite if the map is even."""
    gain: float | Floats
    """The mean log of the map over an even one, at points held out. NaN with a `bandwidth`."""
    n_points: int | Integers
    n_outside: int | Integers
    bandwidth: float | None
    relative: bool
    """Whether the values are relative risks."""
    area_unit: str
    groups: tuple[Any, ...] | None
    notes: tuple[Note, ...]
    _smoother: Smoother = field(repr=False)
    _groups: pd.Series | None = field(repr=False)
    _surfaces: tuple[Surface, ...] = field(repr=False)
    """Each band on its own grid, which is finer for points in a small part of the window."""
    _extents: tuple[Floats, ...] = field(repr=False)
    """The width and the height of each group's points, by which those are known again."""
    _top: gpd.GeoDataFrame | None = field(default=None, repr=False)
    _contours: gpd.GeoDataFrame | None = field(default=None, repr=False)
    _asked: Asked = field(default=Asked(), repr=False)
    """What led to those two."""
    _by: Any = field(default=None, repr=False)
    _recorded: tuple[Recorded, ...] = field(default=(), repr=False)
    _addresses: tuple[Addresses, ...] = field(default=(), repr=False)
    _supports: tuple[Support, ...] = field(default=(), repr=False)
    """For each band of risks, the cases and the controls behind it."""

    __eq__, __hash__ = object.__eq__, object.__hash__  # those of a record would see no field

    @classmethod
    def _assemble(
        cls,
        smoother: Smoother,
        surfaces: Sequence[Surface],
        counts: ByGroup[Group],
        controls: Group | None,
        unit: AreaUnit,
        notes: Notes,
        recorded: tuple[Recorded, ...],
        by: Any,
    ) -> "Heatmap":
        def tally(group: Group) -> Tally:
            cells = smoother.work_grid.rebin(image_of(group.counts.mass, smoother.work_grid), grid)
            return Tally.of(cells, group.sample, group.squared_weights)

        relative, grid = controls is not None, smoother.grid
        groups, factor = counts.values, 1 if relative else unit.size
        values = np.array([surface.on(smoother.grid) for surface in surfaces])
        values *= factor
        surfaces = [
            replace(own, values=band if own.grid is smoother.grid else own.values * factor)
            for own, band in zip(surfaces, values, strict=True)
        ]
        every = cls(
            values=values,
            crs=smoother.region.projection.crs,
            transform=smoother.grid.transform,
            cell_size=smoother.grid.cell_size,
            total=np.array([surface.total for surface in surfaces]),
            peak=np.nanmax(values, axis=(1, 2)),
            detail=np.array([surface.detail for surface in surfaces]),
            gain=np.array([surface.gain for surface in surfaces]),
            n_points=np.array([group.n_points for group in counts.summaries]),
            n_outside=np.array([group.n_outside for group in counts.summaries]),
            bandwidth=smoother.bandwidth,
            relative=relative,
            area_unit=unit.name,
            groups=None if groups is None else tuple(groups),
            notes=tuple(notes),
            _smoother=smoother,
            _groups=groups,
            _surfaces=tuple(surfaces),
            _extents=tuple(group.extent for group in counts.summaries),
            _recorded=recorded,
            _by=by,
            _addresses=tuple(group.addresses for group in counts.summaries if group.addresses),
            _supports=tuple(
                Support(grid, risk, tally(group), at_risk)
                for at_risk in map(tally, filter(None, [controls]))
                for risk, group in zip(values, counts.summaries, strict=True)
            ),
        )
        return every._band(0) if groups is None else every

    def __getitem__(self, group: object) -> "Heatmap":
        """Return the map of one group."""
        if self.groups is None or group not in self.groups:
            raise KeyError(
                f"{group!r} is no group. The groups are: {format_list(self.groups or ())}."
            )
        return self._band(self.groups.index(group))

    def at(self, points: PointsLike) -> Floats:
        """Interpolate the map at points. Bare coordinates are taken to be in the window's CRS.

        There is a value for each point, in order: NaN if it is outside the window or has no
        coordinates. With `by`, there is a row of them for each group.
        """
        region, notes = self._smoother.region, Notes()
        layer = as_layer(points, POINTS, notes)
        found = points_in(layer)[0]
        check_crs(found, region, notes)
        x, y = coordinates_in(found, region.crs)
        inside = region.locator.covers(x, y)
        # A row has a place for each of its points, and one if it has none.
        rowless = np.flatnonzero(np.bincount(found.rows, minlength=layer.n_rows) == 0)
        places = np.arange(len(x)) + np.searchsorted(rowless, found.rows)
        values = np.full((*self.values.shape[:-2], len(x) + len(rowless)), np.nan)
        xy = region.projection.forward(np.column_stack([x, y])[inside])
        values[..., places[inside]] = self._at_plane(xy)
        return values

    def contours(self, shares: float | Sequence[float] = (0.5, 0.95)) -> gpd.GeoDataFrame:
        """Find the smallest regions that hold these shares of the total.

        There is a row for each share and group, with `share`, the ground area, and the polygons in
        the window's CRS. For a tracked animal they are too small: use `home_range`.
        """
        wanted = check_shares(shares, relative=self.relative)
        region, unit = self._smoother.region, get_area_unit(self.area_unit)
        self._warn_if_even("even-contours", "contours")
        if any(surface.is_blurred for surface in self._surfaces):
            warn(
                "coarse-contours",
                "Most of the points lie within a few cells, so their contours may be far too "
                "large. Leave out any stray points, or map each cluster in a window of its own.",
            )
        parts = (
            clip_to_window(own.contours(wanted), region, own.grid, unit) for own in self._surfaces
        )
        tables = [pd.DataFrame({"share": wanted}).join(part) for part in parts]
        return self._layer_of(tables)

    def top(
        self,
        n: int | None = None,
        *,
        share: float | None = None,
        size: float | None = None,
        zones: WindowLike | None = None,
    ) -> gpd.GeoDataFrame:
        """Rank the places to go to: the square boxes that hold the most, with no two overlapping.

        Parameters
        ----------
        n : int, default 20
            So many boxes.
        share : float, optional
            In place of `n`, as many boxes as cover this share of the window's area.
        size : float, optional
            A box's side, in metres. By default a box has about a 10,000th of the window's area, and
            is a whole number of cells.
        zones : GeoDataFrame or path, optional
            Polygons, such as districts, by which the boxes are named.

        Returns
        -------
        GeoDataFrame
            A row for each box and group, in the window's CRS: its `rank`, the points `expected` in
            it, the `share` of the total that it holds with the boxes before it, and its zone.
        """
        request = Request.checked(n, share, size, relative=self.relative)
        return self._rank(request, self._zone_names(zones))

    def _zone_names(self, zones: WindowLike | None) -> ZoneNames | None:
        return None if zones is None else ZoneNames.read(zones, self._smoother.region)

    def _rank(self, request: Request, names: ZoneNames | None) -> gpd.GeoDataFrame:
        region, unit = self._smoother.region, get_area_unit(self.area_unit)
        self._warn_if_even("even-top", "top places")
        tables = [rank_boxes(surface, region, unit, request) for surface in self._surfaces]
        return self._layer_of(tables, names)

    def _layer_of(
        self, tables: Sequence[pd.DataFrame], names: ZoneNames | None = None
    ) -> gpd.GeoDataFrame:
        """One styled layer, from each group's table of shapes."""
        region = self._smoother.region
        table = pd.concat(tables, ignore_index=True)
        shapes = table.pop("geometry").to_numpy()
        table = self._with_groups(table, [len(own) for own in tables])
        if names is not None:
            table[free_name(names.column, [*table, "geometry"])] = names.of(shapes, region)
        layer = gpd.GeoDataFrame(table, geometry=shapes, crs=region.crs)
        return with_style(layer, self._layer_style(layer))

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, by name, but for the values."""
        found = {name: value for name, value in super().to_dict().items() if name != "values"}
        if self._top is not None:
            found["top"] = self._top.drop(columns="geometry").to_dict("records")
        if self._contours is not None:
            found["contours"] = self._contours.drop(columns="geometry").to_dict("records")
        return found

    def to_frame(self) -> pd.DataFrame:
        """Return a row of figures for each map."""
        table = pd.DataFrame({name: np.ravel(getattr(self, name)) for name in _OF_EACH_GROUP})
        table = table.assign(cell_size=self.cell_size, area_unit=self.area_unit)
        return self._with_groups(table.assign(notes=" ".join(self.notes)), 1)

    def plot(self, *, over: Over = None) -> "Figure":
        """Draw the map with its top places, or a map for each group. `over` is a layer to add."""
        return draw_heatmap(self, over)

    def _map_layers(self) -> list[MapLayer]:
        return heat_layers(self)

    def _draw_more(self, axes: "Sequence[Axes]") -> None:
        """What a kind of map adds to each panel."""

    def _as_band(self, option: str) -> Band:
        if self.groups is not None or self.relative:
            cause = "relative risks" if self.relative else "a map for each group"
            raise InputError(
                f"The heat map holds {cause}, and {Option(option)} takes one intensity. Make it "
                f"from the points of one group, with no {Option('controls')} and no {Option('by')}."
            )
        unit = get_area_unit(self.area_unit)
        return Band(self.values, self.crs, self.transform, "the heat map", unit, self._unit)

    def _at_plane(self, xy: Floats) -> Floats:
        values = [surface.at(xy, self._smoother.grid) for surface in self._surfaces]
        return values[0] if self.groups is None else np.array(values)

    def _warn_if_even(self, code: str, what: str) -> None:
        if np.any(np.isinf(self.detail) & (np.asarray(self.total) > 0)):
            warn(
                code,
                "Where a map is even, any part of the window is as good as another: the figures of "
                f"its {what} are right, but their places mean nothing.",
            )

    def _is_map_of(self, region: Region, xy: Floats) -> bool:
        """Whether it was made from these points of the region's plane."""
        is_alike = self.n_points == len(xy) and self.crs == region.projection.crs
        return bool(is_alike and np.allclose(self._extents[0], np.ptp(xy, axis=0), 1e-6, 0))

    def _listing(
        self, request: Request | None, zones: WindowLike | None, shares: tuple[float, ...]
    ) -> "Heatmap":
        """The map, which then prints, draws and writes these top places and contours."""
        names = self._zone_names(zones)
        return replace(
            self,
            _asked=Asked(request, names, shares),
            _top=self._rank(request, names) if request else None,
            _contours=self.contours(shares) if shares else None,
        )

    @property
    def _written(self) -> str:
        if self._supports:
            return "the areas of surely raised risk"
        return "the contours" if self._top is None else "the top places"

    @property
    def _bands(self) -> Floats:
        return self.values.reshape(-1, *self._smoother.grid.shape)

    def _band(self, number: int) -> "Heatmap":
        figures = {name: getattr(self, name)[number].item() for name in _OF_EACH_GROUP}
        figures |= {name: getattr(self, name)[number : number + 1] for name in _KEPT_OF_EACH}
        return replace(self, values=self.values[number], groups=None, _groups=None, **figures)

    @property
    def _each(self) -> "list[tuple[str, Heatmap]]":
        """The single maps with their names, in the order in which people expect them."""
        if self._groups is None:
            return [(self._names[0], self)]
        return [(name, self._band(n)) for n, name in name_groups(self._groups, self._by).items()]

    @property
    def _names(self) -> list[str]:
        if self.groups is None:
            return ["relative risk" if self.relative else "intensity"]
        return [str(group) for group in self.groups]

    @property
    def _unit(self) -> str:
        return "relative risk" if self.relative else f"points {get_area_unit(self.area_unit).per}"

    @property
    def _scaled_unit(self) -> str:
        return self._unit if self.relative else f"{name_events()} {self._scale.label}"

    @property
    def _scale(self) -> Scale:
        unit = get_area_unit(self.area_unit)
        return Scale.suiting(min(float(np.max(self.peak)) / 10, 3 * self._mean), unit, self._years)

    @property
    def _years(self) -> float | None:
        return None if self.relative else years_in(self.notes)

    @cached_property
    def _mean(self) -> float:
        """Over the window, and over the groups."""
        shares = np.where(np.isnan(self._bands), 0, self._smoother.grid.cover)
        return float(np.average(np.nan_to_num(self._bands), weights=shares))

    @property
    def _is_weighted(self) -> bool:
        return not math.isclose(float(np.sum(self.total)), int(np.sum(self.n_points)))

    @property
    def _in_all(self) -> str:
        return " in the whole period" * bool(self._years)

    def _legend(self) -> Legend:
        if self.relative:
            return ratio_legend(self._bands, "relative risk")
        return rate_legend(self._bands, self._mean, self._scaled_unit, self._scale.multiplier)

    def _with_groups(self, table: pd.DataFrame, rows_each: int | list[int]) -> pd.DataFrame:
        if self._groups is None:
            return table
        groups = group_columns(self._groups)
        groups = groups.iloc[np.repeat(np.arange(len(groups)), rows_each)].reset_index(drop=True)
        return pd.concat(
            [groups, table.rename(columns=unused_names(groups, table, Notes()))], axis=1
        )

    def _to_geotiff(self) -> GeoTiff:
        centre = np.reshape(self._smoother.grid.extent, (2, 2)).mean(axis=1)
        wkt = None if self.crs is None else portable_wkt(self.crs, centre)
        with use_wording(self._wording):
            style = raster_style(self._legend(), self._name_period())
        is_events = self.groups is None and not self.relative
        names = [self._wording.label] if is_events and self._wording.label else self._names
        bands = self._bands.astype(np.float32)
        return GeoTiff(bands, names, self._unit, self.transform, wkt, style)

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        by = [] if self._groups is None else list(group_columns(self._groups))
        if self._supports:
            return raised_style(table, by)
        return listed_style(table, by, self._smoother.region)

    def _to_layer(self, *, needs_shapes: bool = False) -> pd.DataFrame:
        return self._outlines() if self._top is None else self._top

    def _outlines(self) -> gpd.GeoDataFrame:
        """The contours or, on a map of risk, the areas where it is surely raised."""
        if not self._supports:
            return self.contours() if self._contours is None else self._contours
        region, unit = self._smoother.region, get_area_unit(self.area_unit)
        return self._layer_of([support.outlined(region, unit) for support in self._supports])

    def _report(self) -> Report:
        return printout.describe(self)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        return printout.list_tables(self)

    def _method(self) -> str:
        return printout.describe_method(self)

    def _places(self) -> Listed | None:
        return list_places(self)

    def _headline(self) -> str:
        return printout.headline(self)

    def _caption(self) -> str:
        return printout.describe_peak(self)

    def _counted(self) -> str:
        return printout.describe_counted(self)

    def _describe_detail(self) -> str:
        return printout.describe_detail(self)

    def _length(self, length: float | Floats) -> str:
        return format_length(float(length), self._smoother.in_metres)
