"""The worst stretches and streets as tables, for a figure, a printout and a report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from .._crs.systems import is_local, reproject
from .._data.lines import LineRegion
from .._report.key import numbered_table
from .._report.overlay import name_by_overlay
from .._report.text import Table
from .._stats.poisson import next_count
from .._utils.arrays import Geometries, present
from .._utils.formatting import format_count, format_length, format_number, format_percent
from .._utils.notes import years_in
from .._utils.units import get_unit
from .stretches import Stretch

if TYPE_CHECKING:
    from .result import NetworkSummary

_MOST_STREETS = 20


def list_stretches(
    summary: "NetworkSummary", group: int, found: Sequence[Stretch], *, in_full: bool = False
) -> Table:
    """Coordinates are given `in_full`, or where nothing names a stretch."""
    lines, scale = summary._pieces.lines, summary._scale()
    spots, in_metres = middles(summary, found), lines.crs is not None
    pairs = [_streets(summary, own, spot) for own, spot in zip(found, spots, strict=True)]
    streets, others = [street for street, _ in pairs], [other for _, other in pairs]
    named = name_by_overlay(spots, summary._over, lines.projection)
    places = {"Street": streets, "Near": others * (in_full or not any(named)), "Where": named}
    if in_full or not all(a or b for a, b in zip(streets, named, strict=True)):
        places |= _coordinates(spots, lines)
    ranges = (next_count(own.expected, own.counted, summary._event_sizes[group]) for own in found)
    columns = {
        "Length": [format_length(float(f"{own.length:.2g}"), in_metres) for own in found],
        "Rate": [scale.format(own.rate, 2) for own in found],
        "Count": [format_count(own.counted) for own in found],
        "Next time": [
            f"{format_count(low)}\N{EN DASH}{format_count(high)}" for low, high in ranges
        ],
    }
    remark = (
        f"Rates are smoothed, and {scale.label}. Counts are for the whole period. The next such "
        "period's should be in the range (95%), so close ranks may swap."
    )
    return numbered_table("Worst stretches", places | columns, remark)


def middles(summary: "NetworkSummary", found: Sequence[Stretch]) -> Geometries:
    """In the plane, those of the stretches' worst pieces."""
    worst = summary._shapes[[own.pieces[0] for own in found]]
    worst = shapely.transform(worst, summary._pieces.lines.projection.forward)
    return shapely.line_interpolate_point(worst, 0.5, normalized=True)


def _streets(summary: "NetworkSummary", stretch: Stretch, spot: shapely.Point) -> tuple[str, str]:
    """The name that most of a stretch has, and that of the nearest street which meets it."""
    pieces, lines = summary._pieces, summary._pieces.lines
    if lines.names is None:
        return "", ""
    rows, labels = pieces.rows[stretch.pieces], lines.names.labels
    lengths = pd.Series(pieces.lengths[stretch.pieces]).groupby(labels[rows], sort=False).sum()
    street = (lengths * (lengths.index != "")).idxmax()
    met = np.unique(lines.touching[rows].indices)
    met = met[(labels[met] != street) & (labels[met] != "")]
    gaps = shapely.distance(spot, shapely.transform(lines.shapes[met], lines.projection.forward))
    return street, labels[met[gaps.argmin()]] if (gaps < 2 * stretch.length).any() else ""


def _coordinates(spots: Geometries, lines: LineRegion) -> dict[str, list[str]]:
    x, y = lines.projection.inverse(shapely.get_coordinates(spots)).T
    if lines.crs is None or is_local(lines.crs):
        digits = max(0, 4 - int(np.log10(np.ptp(lines.vertices, axis=0).max())))
        return {"x, y": [f"{a:.{digits}f}, {b:.{digits}f}" for a, b in zip(x, y, strict=True)]}
    x, y = reproject(x, y, lines.crs, CRS(4326))
    return {"Latitude, longitude": [f"{b:.5f}, {a:.5f}" for a, b in zip(x, y, strict=True)]}


def list_streets(summary: "NetworkSummary", top: float) -> Table:
    """Those that have the most of the points on the `top` share of the length."""
    pieces, length = summary._pieces, get_unit(summary.length_unit).column
    worst = summary._figures[: summary._figures["len_share"].searchsorted(top) + 1]
    names = present(pieces.lines.names).labels[pieces.rows[worst["piece"]]]
    counted = "weight_sum" if summary.weight else "n_points"
    streets = worst.groupby(names)[[length, counted, "expected"]].sum()
    streets = streets.nlargest(_MOST_STREETS, "expected")
    rows = [
        [
            name or "(no name)",
            format_number(size, 2),
            format_count(count),
            format_number(expected, 2),
        ]
        for name, size, count, expected in streets.itertuples()
    ]
    return Table(
        f"The worst {format_percent(top)} of the length, by street",
        [["Street", f"Length, {summary.length_unit}", "Count", "Smoothed count"], *rows],
        "Counts are for the whole period." * bool(years_in(summary.notes)),
    )
