"""How much tight groups of cases, such as households, add to the variance of a circle's count."""

import numpy as np
import pandas as pd
import shapely

from .._data.checks import CHECK_SAMPLE_SIZE
from .._data.points import Points, coordinates_in
from .._data.region import Region
from .._data.zone_counts import ZoneCounts
from .._stats.grouping import group_dispersion
from .._utils.arrays import Floats, Integers, present
from .._utils.mergeable import Sample
from .places import Places

_A_VILLAGE = 10  # people at a place, on average
_NOMINAL_ZONES = 100  # groups are far smaller than one of so many


def as_single_points(points: Points, totals: Floats | Integers, zones: Region) -> ZoneCounts:
    """The zones' totals, with a sample as if each weighted point were so many single ones."""
    x, y = coordinates_in(points, zones.crs)
    weights, rng = present(points.weights) * zones.locator.covers(x, y), np.random.default_rng(0)
    rows, share = _sample_rows(weights, rng)
    keys = share * rng.random(len(rows))
    sample = Sample(int(weights.sum()), CHECK_SAMPLE_SIZE, x[rows], y[rows], keys)
    return ZoneCounts(totals.astype(np.int64), np.empty(0), np.empty(0), sample)


def dispersion_among_controls(points: Places, zones: Places | None = None) -> float:
    """For cases and controls. Placed by village or by zone, they say no more than a table."""
    xy = points.projection.forward(present(points.xy))
    cases, sizes = points.rows[["cases", "size"]].to_numpy().T
    n_spots = len(pd.unique((xy[:, 0] + 1j * xy[:, 1])[sizes > 0]))
    n_occupied = 0 if zones is None else np.count_nonzero(zones.rows["size"])
    if n_spots <= max(sizes.sum() / _A_VILLAGE, n_occupied) or not 0 < cases.sum() < sizes.sum():
        return 1.0
    rows, share = _sample_rows(sizes, np.random.default_rng(0))
    area = points.window.area if points.window else shapely.linestrings(xy).convex_hull.area
    # Along one road there is no area to go by.
    width = max((area / _NOMINAL_ZONES) ** 0.5, np.ptp(xy, axis=0).max() / _NOMINAL_ZONES)
    marks = (cases[rows] > 0) - cases.sum() / sizes.sum()
    return group_dispersion(xy[rows], width, share, marks)


def _sample_rows(counts: Floats, rng: np.random.Generator) -> tuple[Integers, float]:
    """The row of each of a random share of those whom the rows count, and that share."""
    share = min(CHECK_SAMPLE_SIZE / max(counts.sum(), 1), 1)
    return np.arange(len(counts)).repeat(rng.binomial(counts.astype(np.int64), share)), share
