"""A window in blocks of equal area."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.partition import block_polygons
from .._data.region import Region
from .._data.window import WindowLike, as_region
from .._geometry.bisection import MAX_BLOCKS
from .._io.style import LayerStyle
from .._report import maps, plotting
from .._report.cells import frame_table
from .._report.labels import draw_numbers
from .._report.layers import MapLayer, ground_layer
from .._report.overlay import Over
from .._report.result import Result
from .._report.styles import plain_style
from .._report.table import with_summary
from .._report.text import Report, Table
from .._tables.roles import WINDOW
from .._utils.arrays import Geometries, Progress, no_progress
from .._utils.formatting import format_number, pluralize
from .._utils.notes import Advice, InputError, Note, Notes, Option
from .._utils.units import get_area_unit
from .._utils.validation import check_whole

_EQUAL = 1e-6
_MOST_NUMBERED = 64


@dataclass(frozen=True)
class BlockSummary(Result):
    """What holds for a layer of equal-area blocks."""

    n_blocks: int
    area: float
    """Of the whole window."""
    area_unit: str
    notes: tuple[Note, ...]
    _region: Region = field(repr=False, compare=False)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the blocks, with their numbers if they are few."""
        from matplotlib import colormaps

        shapes, (ax,) = self._shapes(), maps.new_maps(self._region.projected, keyed=False)
        shades = np.arange(len(shapes)) * 0.381966 % 1  # far apart for blocks near in number
        draw_blocks(ax, shapes, colormaps["Blues"](0.05 + 0.45 * shades))
        if len(shapes) <= _MOST_NUMBERED:
            draw_numbers(ax, shapes)
        maps.draw_ground([ax], self._region, over)
        window = f"{format_number(self.area, 4)} {get_area_unit(self.area_unit).symbol}"
        below = f"The window has {window}. Shades only tell the blocks apart."
        return plotting.draw_title(ax, self._report().headline, below)

    def _shapes(self) -> Geometries:
        return self._region.blocks(self.n_blocks).pieces(maps.smooth_outline(self._region))

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        if self._region.names is None:
            return []  # the areas are all alike
        around = self._region.name_places(self._shapes())
        table = pd.DataFrame({"Block": range(1, self.n_blocks + 1), "Around": around})
        return [frame_table("Blocks", table)]

    def _method(self) -> str:
        return (
            f"The window was cut into {pluralize(self.n_blocks, 'block')} of equal area, by one "
            "straight cut after another in its equal-area plane, each across a piece's longer side."
        )

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return plain_style(table, self._report().headline, "block")

    def _map_layers(self) -> list[MapLayer]:
        return [ground_layer(self._region)]

    def _report(self) -> Report:
        symbol = get_area_unit(self.area_unit).symbol
        each = f"{format_number(self.area / self.n_blocks, 4)} {symbol}"
        facts = [("Window", f"{format_number(self.area, 4)} {symbol}, all of it in the blocks")]
        return Report(f"{pluralize(self.n_blocks, 'block')} of {each}", facts, self.notes)


def equal_area_blocks(
    window: WindowLike,
    n: int = 25,
    *,
    area_unit: str = "km2",
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Cut a window into `n` compact blocks of equal ground area, with nothing left over.

    The window is halved again and again by straight cuts in its equal-area plane. A square in k²
    blocks gives the k × k grid. These are the blocks that `median_intensity` counts in.

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where points were looked for. Its rows are united.
    n : int, default 25
        The number of blocks.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit, and intensities per this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        A GeoDataFrame in the window's CRS, with `block` (from 1) and the area, as `area_km2`. A
        block has several parts where the window has, or where it crosses the antimeridian.

    See Also
    --------
    median_intensity

    Examples
    --------
    >>> from shapely import box
    >>> equal_area_blocks(box(0, 0, 6, 6), 9).geometry[0].bounds
    (0.0, 0.0, 2.0, 2.0)
    """
    n, notes = check_blocks("n", n, least=1), Notes()
    region = as_region(window, notes, planar=planar)
    unit = region.unit(area_unit, WINDOW, notes)
    shapes, areas = block_polygons(region, n, progress or no_progress)
    if (spread := np.ptp(areas) / areas.mean()) > _EQUAL:
        notes.warn(
            "unequal-blocks",
            f"The blocks' areas differ by up to {100 * spread:.2g}%, because the cuts cannot be "
            "followed more closely in this CRS. ",
            Advice(
                "Give the window in a CRS that is made for its region, with {planar=True} if that "
                "is an equal-area one."
            ),
        )
    columns = {"block": np.arange(n) + 1, unit.column: areas / unit.size}
    layer = gpd.GeoDataFrame(columns, geometry=shapes, crs=region.crs)
    area = region.area / unit.size
    return with_summary(layer, BlockSummary(n, area, unit.name, tuple(notes), region))


def check_blocks(name: str, value: Any, *, least: int) -> int:
    """The option `name` as a number of blocks."""
    n = check_whole(name, value, least=least)
    if n > MAX_BLOCKS:
        raise InputError(f"{Option(name, value)} is too many blocks. The limit is {MAX_BLOCKS:,}.")
    return n


def draw_blocks(ax: "plotting.Axes", shapes: Geometries, colours: Any) -> None:
    """With white edges, since grey ones are the borders of zones."""
    width = min(1.6, 12 / len(shapes) ** 0.5)
    plotting.draw_polygons(ax, shapes, facecolor=colours, edgecolor="white", linewidth=width)
