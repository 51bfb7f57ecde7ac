"""Points per km along a network."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.chunks import open_points
from .._data.layers import LayerLike, PointsLike, as_layer
from .._data.line_layers import as_lines, with_own_crs
from .._data.snapping import Snapped, get_traffic, snap_points
from .._report.table import with_summary
from .._tables.columns import unused_names
from .._tables.groups import group_columns
from .._tables.roles import LINES
from .._tables.time_names import is_time_name
from .._utils.arrays import Progress, sub_progress
from .._utils.formatting import pluralize
from .._utils.notes import InputError, Notes, Option
from .._utils.validation import check_positive
from .fitting import fit_rates
from .kernels import Kernels
from .pieces import MAX_PIECES, Pieces
from .ranking import Ranking
from .result import Found, NetworkSummary


def network_intensity(
    points: PointsLike,
    lines: LayerLike,
    *,
    max_snap: float = 50,
    bandwidth: float | None = None,
    piece_length: float | None = None,
    weight: str | None = None,
    exposure: str | None = None,
    by: str | Sequence[str] | None = None,
    planar: bool = False,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Map the points per km along streets or rivers, and rank the worst stretches.

    The points are smoothed along the lines, and never across a block or a river. Intensity times
    length adds up to their count. The lines may have 2,000,000 straight segments.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, geometry, (n, 2) array or path
        The points. A table needs columns of coordinates, or of WKT.
    lines : GeoDataFrame, GeoSeries, list of lines or path
        Lines are joined where they share a vertex, and where an end is within half a metre of
        another line. Those that merely cross are not. A stretch that is drawn twice counts once.
    max_snap : float, default 50
        Each point goes to the nearest line within so many metres, or else is left out.
    bandwidth : float, optional
        The kernel's standard deviation, in metres along the lines. By default, bandwidths are mixed
        by how well they predict held-out points, and junctions get more if points gather at them.
    piece_length : float, optional
        The longest that a piece may be, in metres. By default about an eighth of a block.
    weight : str, optional
        A column of individuals per point, such as casualties.
    exposure : str, optional
        A column of the lines, such as daily traffic. Intensities are then per km and unit of it.
    by : str or list of str, optional
        Columns of the points. The pieces come back once for each of their groups.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The lines in pieces, the worst first, with their own columns and `n_points`, `length_km`,
        `intensity`, the `expected` count and the `rank`. The pieces down to each one have
        `len_share` of the length and `share` of the points. That flatters, since the same points
        ranked them: `held_share` is for points that had no say. `summary` is a `NetworkSummary`.

    See Also
    --------
    zonal_intensity, ripley_k, heatmap

    References
    ----------
    - McSwiggan, G., Baddeley, A. and Nair, G. (2017). Kernel density estimation on a linear
      network.

    Examples
    --------
    >>> from shapely import LineString
    >>> streets = [LineString([(0, 0), (900, 0)]), LineString([(450, 0), (450, 600)])]
    >>> pieces = network_intensity([(440, 3), (452, 20), (700, -5)], streets)
    >>> round(float(pieces["expected"].sum()), 6)
    3.0
    """
    max_snap = check_positive("max_snap", max_snap)
    bandwidth = None if bandwidth is None else check_positive("bandwidth", bandwidth)
    piece_length = None if piece_length is None else check_positive("piece_length", piece_length)
    notes = Notes()
    with open_points(points, notes, weight=weight, by=by, spare=is_time_name) as chunks:
        layer = as_layer(lines, LINES, notes)
        region = as_lines(layer, LINES, notes, planar=planar, max_snap=max_snap, beside=chunks.head)
        traffic = get_traffic(layer, region, exposure, notes)
        if not (traffic[region.owner] > 0).any():
            raise InputError(f"{Option('exposure', exposure)} is 0 or blank on every line.")
        pieces = Pieces.cut(region, traffic, piece_length, bandwidth)
        most_groups = max(MAX_PIECES // len(pieces), 1)
        snapping = sub_progress(progress, 0.1, 0.3)
        totals, groups = snap_points(chunks, region, notes, snapping, most_groups)
    kept = _with_traffic(groups.summaries, pieces, exposure, notes)
    kernels, rankings, found, event_sizes = Kernels(pieces, bandwidth), [], [], []
    for place, own in enumerate(kept):
        ends = (0.3 + 0.6 * (place + step) / len(kept) for step in (0, 1))
        fit = fit_rates(kernels, own, sub_progress(progress, *ends))
        rankings.append(Ranking.of(pieces, own, fit))
        found.append(Found.of(rankings[-1], fit))
        event_sizes.append(fit.event_size)

    figures = _figures(pieces, rankings, weighted=weight is not None)
    piece = np.concatenate([np.empty(0, int), *(each.order for each in rankings)])
    frame, shapes = with_own_crs(layer, region).frame, pieces.shapes()
    table = frame.iloc[pieces.rows[piece]].reset_index(drop=True)
    table[frame.geometry.name] = gpd.array.GeometryArray(shapes[piece], region.crs)
    keys = pd.DataFrame()
    if groups.values is not None:
        keys = group_columns(groups.values.repeat(len(pieces))).rename(columns=str)
    key_names = _append(table, keys, notes)
    names = _append(table, figures, notes)
    summary = NetworkSummary.of(
        found,
        groups.values,
        pieces,
        n_outside=totals.outside.n,
        weight=weight,
        exposure=exposure,
        columns=names,
        notes=tuple(notes),
        _is_fixed=bandwidth is not None,
        _group_columns=list(key_names.values()),
        _figures=figures.assign(piece=piece),
        _shapes=shapes,
        _event_sizes=event_sizes,
    )
    sub_progress(progress, 0, 1)(1)
    return with_summary(table, summary, names.values())


def _with_traffic(
    groups: list[Snapped], pieces: Pieces, exposure: str | None, notes: Notes
) -> list[Snapped]:
    """Without the points on lines that have no exposure."""
    lines = pieces.lines
    if not (idle := (pieces.traffic == 0) & (lines.areas > 0)).any():
        return groups
    kept = []
    for own in groups:
        busy = ~idle[lines.owner[own.places.segment]]
        weights, times = (None if v is None else v[busy] for v in (own.weights, own.times))
        kept.append(replace(own, places=own.places.take(busy), weights=weights, times=times))
    n_lost = sum(len(own.places) - len(new.places) for own, new in zip(groups, kept, strict=True))
    notes.left_out(
        "lines-without-rate",
        f"No rate (NaN) for {pluralize(idle.sum(), 'line')} with no {exposure!r}, or 0.",
        f" Left out: {pluralize(n_lost, 'point')} on them." * bool(n_lost),
    )
    return kept


def _figures(pieces: Pieces, rankings: list[Ranking], *, weighted: bool) -> pd.DataFrame:
    """The new columns by their own names, group below group."""
    unit = pieces.lines.length_unit

    def stacked(name: str, kind: type = float) -> np.ndarray:
        return np.concatenate([np.empty(0, kind), *(getattr(each, name) for each in rankings)])

    piece, expected = stacked("order", int), stacked("expected")
    intensity = expected / pieces.sizes[piece] * unit.size
    columns = {
        "n_points": stacked("n_points", int),
        **({"weight_sum": stacked("totals")} if weighted else {}),
        unit.column: pieces.lengths[piece] / unit.size,
        "intensity": intensity,
        "expected": np.where(np.isnan(intensity), np.nan, expected),
        "rank": np.arange(len(piece)) % len(pieces) + 1,
        "len_share": stacked("length_share"),
        "share": stacked("share"),
        "held_share": stacked("held_out_share"),
    }
    return pd.DataFrame(columns, copy=False)


def _append(table: pd.DataFrame, new: pd.DataFrame, notes: Notes) -> dict[str, str]:
    """Add the columns under names that the table does not have yet, and return those."""
    names = unused_names(table, new, notes)
    for ours, name in names.items():
        table[name] = new[ours].array
    return names
