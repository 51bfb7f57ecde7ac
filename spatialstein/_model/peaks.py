"""Where a model's map is highest. The map is smooth, so the top boxes would all lie at one peak."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import ndimage

from .._heatmap.places import Listed
from .._report.key import MOST_PLACES, numbered_table
from .._utils.formatting import format_number

if TYPE_CHECKING:
    from .prediction import Prediction

_APART = 1 / 8  # of the window's width
_ABOVE = 1.05


def list_peaks(heat: "Prediction") -> Listed | None:
    """Of a single map: the cells above the mean that are the highest far around."""
    if heat.gain <= 0:
        return None
    grid, values, mean = heat._smoother.grid, np.nan_to_num(heat.values), heat._mean
    reach = max(int(_APART * np.sqrt(grid.cover.sum())), 1)
    is_top = (values == ndimage.maximum_filter(values, 2 * reach + 1)) & (values > _ABOVE * mean)
    # A class makes a plateau, which is one place, and is marked in its middle.
    patches = ndimage.label(is_top, np.ones((3, 3)))[0]
    depth = ndimage.distance_transform_cdt(np.pad(is_top, 1))[1:-1, 1:-1]
    cells = np.flatnonzero(is_top)
    cells = cells[np.lexsort([-depth.flat[cells], -values.flat[cells]])]
    cells = cells[np.sort(np.unique(patches.flat[cells], return_index=True)[1])][:MOST_PLACES]
    if not len(cells):
        return None
    spots = shapely.points(*grid.centres(*np.unravel_index(cells, grid.shape)))
    peaks, is_guess = values.flat[cells], heat.extrapolated.flat[cells]
    scale = 1 if heat.relative else heat._scale.multiplier
    columns = {
        "Where": heat._smoother.region.name_places(spots),
        "Risk" if heat.relative else "Rate": [_rounded(scale * own) for own in peaks],
        "Times the mean": [format_number(own / mean, 2) for own in peaks] * (not heat.relative),
        "Extrapolated": ["yes" * bool(own) for own in is_guess],
    }
    remark = f"The model's {heat._scaled_unit}, and not counts. Only its effects have intervals."
    return Listed(numbered_table("Highest peaks", columns, remark), spots)


def _rounded(value: float) -> str:
    return format_number(float(f"{value:.2g}"), 2)
