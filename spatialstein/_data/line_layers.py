"""From a layer of streets or rivers, as users have it, to a `LineRegion`."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import GeometryType

from .._crs.projection import longest_edge, projection_around
from .._crs.systems import check_degrees, find_periodic_x, looks_like_degrees
from .._geometry.joining import Joined, join_lines
from .._geometry.network import Network
from .._geometry.shapes import simple_parts
from .._tables.layer import Layer, attribute_names
from .._tables.roles import Role
from .._utils.arrays import Floats, Geometries, Integers, positions_in_runs
from .._utils.formatting import format_length, format_number, pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.validation import check_positive
from .layers import as_layer
from .lines import MAX_SNAP, LineRegion
from .names import Names
from .points import Points
from .window import Window, common_crs

MAX_SEGMENTS = 2_000_000
_GAP = 0.5  # metres
_LINES = GeometryType.LINESTRING, GeometryType.LINEARRING
_SHORT_EDGE = 1 / 50  # of `longest_edge`: a kilometre, which bends by centimetres
_OFF_CENTRE = 0.1459


def read_window(window: Any, role: Role, notes: Notes, max_snap: float | None = None) -> Any:
    """For a job that takes polygons or lines: their layer, read once, or the `Window` itself."""
    layer = window if isinstance(window, Window) else as_layer(window, role, notes)
    if max_snap is not None and not holds_lines(layer):
        raise InputError(
            f"{Option('max_snap', max_snap)} is for lines, and the {role.name} layer has none. "
            "Leave it out."
        )
    return layer


def holds_lines(layer: Any) -> bool:
    """Whether it is a layer with lines and no polygons."""
    if not (isinstance(layer, Layer) and isinstance(layer.frame, gpd.GeoDataFrame)):
        return False
    dimensions = shapely.get_dimensions(np.asarray(layer.frame.geometry.array))
    return bool(dimensions.max(initial=0) == 1)


def refuse_on_lines(**given: Any) -> None:
    """Refuse the first of these arguments that is not None."""
    for name, value in given.items():
        if value is not None:
            option = Option(name, value) if isinstance(value, str | int | float) else Option(name)
            raise InputError(f"{option} cannot be used on lines, only on polygons. Leave it out.")


def as_lines(
    layer: Layer,
    role: Role,
    notes: Notes,
    *,
    planar: bool,
    max_snap: float | None = None,
    beside: Points | None = None,
) -> LineRegion:
    """The rows joined in one network, in the CRS that they have beside another layer."""
    role = Role("lines", "LineString", role.key, "read_zones")
    max_snap = MAX_SNAP if max_snap is None else check_positive("max_snap", max_snap)
    shapes, parts, row = _take_lines(layer, notes)
    crs = common_crs(beside, layer, role, notes)
    vertices, path = shapely.get_coordinates(parts, return_index=True)
    if not (finite := np.isfinite(vertices).all(axis=1)).all():
        raise InputError(
            f"Row {layer.index[row[path[~finite][0]]]} of the lines layer has a vertex that is NaN "
            "or infinite, as after a reprojection that failed. Mend or remove that row."
        )
    check_degrees(vertices[:, 0], vertices[:, 1], crs, role)
    periodic = find_periodic_x(crs, vertices[:, 0].min(), vertices[:, 0].max())
    if periodic is not None:  # no street goes the long way round the globe
        vertices[:, 0] = periodic.unwrap(vertices[:, 0], path)
    plane = projection_around(vertices, crs, planar=planar)
    if crs is not None and plane.method is not None:
        vertices, path = _with_short_edges(vertices, path, _SHORT_EDGE * longest_edge(crs))
    xy = plane.forward(vertices)
    # With no CRS, the units may be far longer than metres.
    tolerance = min(_GAP, float(np.hypot(*np.ptp(xy, axis=0))) / (100 if crs else 1000))
    if not tolerance or not len((joined := join_lines(xy, path, tolerance)).vertex):
        raise InputError("The lines layer has no length. Give lines whose ends are apart.")
    network = Network.of(joined, xy, plane.step_lengths(vertices), tolerance)
    names = None if (column := name_column(layer.frame)) is None else Names.of(layer.frame[column])
    lines = LineRegion(
        shapes, crs, periodic, planar, names=names, network=network, vertices=vertices, plane=plane,
        owner=row[path[network.vertex]], twins=row[path[joined.twins]], max_snap=max_snap,
    )  # fmt: skip
    _note_units(crs, vertices, role, notes)
    _note_network(lines, joined, notes)
    return lines


def with_own_crs(layer: Layer, lines: LineRegion) -> Layer:
    """The layer in the CRS that its lines were taken to have."""
    return replace(layer, frame=layer.frame.set_crs(lines.crs, allow_override=True))


def name_column(frame: pd.DataFrame) -> Any:
    """That of the streets' names, if there is one. Many rows may be one street."""
    named = (name for name in frame if "name" in str(name).casefold())
    return next((name for name in named if pd.api.types.infer_dtype(frame[name]) == "string"), None)


def _take_lines(layer: Layer, notes: Notes) -> tuple[Geometries, Geometries, Integers]:
    """Each row's lines; and all their parts with their rows, in an order that is not the rows'."""
    if not holds_lines(layer):
        raise InputError(
            "The lines layer must hold lines, such as streets or rivers, and no polygons. "
            + Advice("Give the points first. For points in an area, use {heatmap()}.")
        )
    shapes = np.asarray(layer.frame.geometry.array)
    _check_size(shapely.get_num_coordinates(shapes).sum() - len(shapes))
    shapes = shapely.force_2d(shapes) if shapely.has_z(shapes).any() else shapes.copy()
    parts, row = simple_parts(shapes)
    is_line = np.isin(shapely.get_type_id(parts), _LINES)
    if n_stray := len(np.unique(row[~is_line])):
        notes.left_out(
            "not-lines", f"Left out: the points in {pluralize(n_stray, 'row')} of the lines layer."
        )
    parts, row = parts[is_line], row[is_line]
    if not len(parts):
        raise InputError("The lines layer has no length. Give lines that are not empty.")
    odd = ~np.isin(shapely.get_type_id(shapes), (*_LINES, GeometryType.MULTILINESTRING))
    shapes[odd] = shapely.MultiLineString()
    if (in_odd := odd[row]).any():
        shapely.multilinestrings(parts[in_odd], indices=row[in_odd], out=shapes)
    order = np.argsort(_rank_rows(layer.frame, shapes)[row], kind="stable")
    return shapes, parts[order], row[order]


def _rank_rows(frame: pd.DataFrame, shapes: Geometries) -> Integers:
    """An order that depends only on what the rows hold. A stretch drawn twice goes to the first."""
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    start = xy[row.searchsorted(np.arange(len(shapes))).clip(max=len(xy) - 1)]
    with np.errstate(invalid="ignore"):
        keys = pd.DataFrame(np.column_stack([start, shapely.bounds(shapes)]))
    texts, alike = np.zeros(len(frame), np.uint64), keys.duplicated(keep=False).to_numpy()
    if alike.any() and (names := attribute_names(frame)):
        cells = pd.DataFrame(frame.loc[alike, names]).astype(str)
        texts[alike] = pd.util.hash_pandas_object(cells, index=False)
    return np.lexsort([texts, *keys.to_numpy().T[::-1]]).argsort()


def _with_short_edges(xy: Floats, path: Integers, longest: float) -> tuple[Floats, Integers]:
    """An edge is straight in the layer's CRS, so a long one is followed in steps."""
    steps = np.diff(xy, axis=0, append=xy[-1:]) * (np.diff(path, append=-1) == 0)[:, None]
    n_steps = np.hypot(*steps.T) // longest + 1
    _check_size(n_steps.sum() - path[-1] - 1)
    old = np.repeat(np.arange(len(xy)), n_steps.astype(int))
    step = positions_in_runs(n_steps.astype(int))
    # Off centre, or two lines that cross at their middles would come to share a vertex.
    shift = _OFF_CENTRE * np.sign(steps @ [1, np.pi])[old] * (step > 0)
    return xy[old] + ((step + shift) / n_steps[old])[:, None] * steps[old], path[old]


def _check_size(n_segments: float) -> None:
    if n_segments > MAX_SEGMENTS:
        raise InputError(
            f"The lines have {n_segments:,.0f} straight segments, and the limit is "
            f"{MAX_SEGMENTS:,}. Simplify them, or take a part of the network at a time."
        )


def _note_units(crs: CRS | None, vertices: Floats, role: Role, notes: Notes) -> None:
    plain = "There is no CRS, so lengths are in coordinate units"
    if crs is None and looks_like_degrees(np.append(vertices.min(axis=0), vertices.max(axis=0))):
        remedy = "For lengths on the ground, set the CRS with ", role.hint("crs"), "."
        notes.warn("no-crs", f"{plain}, but the coordinates look like degrees. ", *remedy)
    elif crs is None:
        notes.add("no-crs", f"{plain}.")


def _note_network(lines: LineRegion, joined: Joined, notes: Notes) -> None:
    network, in_metres = lines.network, lines.crs is not None
    if joined.n_gaps or joined.n_tees:
        gaps = f"{pluralize(joined.n_gaps, 'gap')} between ends" * bool(joined.n_gaps)
        tees = f"{pluralize(joined.n_tees, 'end')} on the middle of a line" * bool(joined.n_tees)
        notes.add(
            "lines-joined",
            f"Joined: {', and '.join(filter(None, [gaps, tees]))}. An end may miss by up to "
            f"{format_length(network.tolerance, in_metres)}.",
        )
    if len(lines.twins):
        notes.add(
            "lines-drawn-twice",
            f"Dropped: {pluralize(len(lines.twins), 'duplicate segment')} in "
            f"{pluralize(len(np.unique(lines.twins[:, 0])), 'row')}, as where both directions are "
            "drawn. Each stretch counts once, in one of its rows.",
        )
    if n_empty := np.count_nonzero(np.delete(lines.areas, lines.twins[:, 0]) == 0):
        notes.left_out(
            "lines-without-length", f"Left out: {pluralize(n_empty, 'line')} with no length."
        )
    lengths = np.bincount(network.parts, np.diff(network.link_bounds))
    if len(lengths) == 1:
        notes.add("network-parts", "The network is 1 connected part.")
        return
    notes.add(
        "network-parts",
        f"The network has {len(lengths):,} parts that are not connected; the largest has "
        f"{format_number(100 * lengths.max() / lengths.sum())}% of the length. Lines that cross "
        "are joined only if they share a vertex there.",
    )
