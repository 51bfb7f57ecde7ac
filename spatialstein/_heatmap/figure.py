"""Heat maps as figures."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from .._data.region import Region
from .._grids.colours import legend_values
from .._grids.figure import draw_band, draw_colour_bar
from .._report import plotting
from .._utils.arrays import Floats
from .._utils.formatting import shorten
from .smoother import Smoother

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NUMBERED = 10


def draw_maps(
    smoother: Smoother,
    bands: Floats,
    names: Sequence[str],
    titles: tuple[str, str],
    unit: str,
    *,
    relative: bool,
) -> "Figure":
    """A panel for each band, on one scale of colours."""
    outline, n_columns = np.array([smoother.region.outline]), math.ceil(math.sqrt(len(bands)))
    n_rows = math.ceil(len(bands) / n_columns)
    figure = plotting.new_figure(8, 1.6 + 7 * plotting.map_aspect(outline) * n_rows / n_columns)
    panels = [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(len(bands))]
    stops = legend_values(bands, relative=relative)
    # Cut at the outline, and not at the cells, unless the window is too thin to be seen so.
    grid, thin = smoother.grid, smoother.grid.cover.max() < 1
    for ax, band in zip(panels, bands, strict=True):
        shown = band if thin else grid.filled(band)
        image = draw_band(ax, shown, grid.extent, stops, outline[0], relative=relative)
        if thin:
            image.set_clip_path(None)
    draw_colour_bar(image, panels, stops, unit, shrink=0.6)
    plotting.draw_scale_bar(panels[(n_rows - 1) * n_columns], in_metres=smoother.in_metres)
    if not names:
        return plotting.draw_title(panels[0], *titles)
    for ax, name in zip(panels, names, strict=True):
        ax.set_title(plotting.escape_math(shorten(name, 60)), loc="left", fontsize=10)
    figure.suptitle(plotting.escape_math(titles[0]), x=0.01, ha="left", size=15, weight="bold")
    return figure


def draw_places(figure: "Figure", places: pd.DataFrame, region: Region) -> None:
    """The top places on a single map, with the first few numbered."""
    ax, boxes = figure.axes[0], places.geometry.to_numpy()
    boxes = shapely.transform(boxes, region.projection.forward)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    plotting.draw_polygons(ax, boxes, facecolor="none", edgecolor="black", linewidth=0.6)
    ax.set(**limits)
    for rank, (_, _, east, north) in enumerate(shapely.bounds(boxes[:_MOST_NUMBERED]), 1):
        ax.annotate(str(rank), (east, north), (1, 1), textcoords="offset points", fontsize=8)
