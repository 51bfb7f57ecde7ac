"""How much tight groups of points add to the variance of counts in zones."""

import numpy as np
import pandas as pd

from .._stats.dispersion import capped, dispersion_between
from .._stats.grouping import group_dispersion
from .._utils.arrays import Floats, Integers, present
from .._utils.formatting import format_number
from .._utils.notes import Advice, Notes
from .region import Region
from .zone_counts import ZoneCounts

_BORROWED = 100  # points' worth of the overall share
WIDTH_BESIDE_EXPOSURE = 400.0
"""Metres. Groups are then under 100 m in radius: wider ones may be where the people live."""


def count_dispersion(counts: ZoneCounts, zones: Region, exposure: Floats | None = None) -> float:
    """The variance of a zone's count over Poisson's. Zones whose exposure is NaN have no say."""
    xy, zone = _in_zones(counts, counts.share, zones)
    n_occupied = len(pd.unique(zone))
    if len(zones.areas) / 2 <= n_occupied == len(pd.unique(xy[:, 0] + 1j * xy[:, 1])):
        return 1.0  # geocoded to their zones' centres, the points say no more than a table
    widths, sizes = zones.widths[zone], zones.areas if exposure is None else exposure
    if exposure is not None and zones.crs is not None:
        widths = np.minimum(widths, WIDTH_BESIDE_EXPOSURE)
    between = dispersion_between(1.0 * counts.n_points[sizes > 0], sizes[sizes > 0])
    return capped(group_dispersion(xy, widths, counts.share), between)


def split_dispersion(first: ZoneCounts, second: ZoneCounts, zones: Region) -> float:
    """The variance of how a zone's points split between two layers, over the binomial one.

    An address that is busy in both layers cancels.
    """
    share = min(first.share, second.share)
    layers = [_in_zones(each, share, zones) for each in (first, second)]
    xy, zone = map(np.concatenate, zip(*layers, strict=True))
    later = np.arange(len(xy)) >= len(layers[0][0])
    # In a zone of one group, the zone's own share would explain that group away.
    borrowed = _BORROWED * later.sum() / max(len(later), 1)
    shares = (np.bincount(zone, later) + borrowed) / (np.bincount(zone) + _BORROWED)
    return group_dispersion(xy, zones.widths[zone], share, later - shares[zone])


def note_grouping(dispersion: float, notes: Notes) -> None:
    """Say that groups were found and allowed for, if they were."""
    if dispersion > 1:
        notes.add(
            "clustering-allowed-for",
            "The points come in groups, as at repeat addresses or in households, so counts vary "
            f"{format_number(dispersion, 2)} times as much as those of independent points. The "
            "result allows for that. ",
            Advice("{variance='poisson'} takes the points to be independent."),
        )


def _in_zones(counts: ZoneCounts, share: float, zones: Region) -> tuple[Floats, Integers]:
    """That share of the points in the zones' plane, and the zone of each."""
    x, y = present(counts.sample).thinned(share)  # kept only if `sampled`
    point, zone = zones.locator.locate(x, y)
    point, first = np.unique(point, return_index=True)  # overlapping zones make no group
    return zones.projection.forward(np.column_stack([x[point], y[point]])), zone[first]
