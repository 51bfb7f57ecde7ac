"""The heat map."""

from .._data.chunks import open_points
from .._data.pattern import count_in_window
from .._data.window import as_region
from .._io.source import WINDOW
from .._utils.arrays import no_progress
from .._utils.notes import Notes
from .grid import choose_grid
from .result import Heatmap
from .smoother import Smoother


def heatmap(points, window=None, *, bandwidth=None, cell_size=None, weight=None, area_unit="km2", planar=False):
    """Map the intensity."""
    notes = Notes()
    with open_points(points, notes, weight=weight) as chunks:
        region = as_region(window, notes, planar=planar, beside=chunks.head)
        unit = region.unit(area_unit, WINDOW, notes)
        grid = choose_grid(region.outline, cell_size, bandwidth)
        smoother = Smoother(region, grid, bandwidth)
        counts = count_in_window(chunks, region, unit, notes, smoother.measure, no_progress)
    surface = smoother.intensity(counts.summaries[0].measured)
    return Heatmap(surface.values * unit.size, region.projection.crs, grid.transform, grid.cell_size,
        surface.total, bandwidth, unit.name, None, False, tuple(notes), smoother)
