"""Points of any number, summed up chunk by chunk: in threads here, or on a Dask cluster."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from .._crs.systems import crs_label, parse_crs
from .._io.coordinates import with_coordinates
from .._io.numbers import parse_numbers
from .._io.parquet import is_parquet
from .._io.read import open_parts
from .._io.source import POINTS, REPLICATE, Layer, Part, Source, as_source
from .._utils.arrays import Floats, Integers, Progress, group_members, no_progress
from .._utils.formatting import pluralize
from .._utils.mergeable import Mergeable, random_keys
from .._utils.notes import CRSError, InputError, Notes, Option
from .._utils.parallel import active_client, is_dask_frame, map_in_threads, sum_on_cluster
from .columns import ByGroup, Each, get_column, groups_in
from .layers import (
    Points,
    note_lost,
    note_replicates,
    points_in,
    points_layer,
    replicates_in,
    with_crs,
)

ROWS_IN_A_CHUNK = 500_000
MAX_GROUPS = 1_000_000
_HEAD = 10_000

Overall = TypeVar("Overall", bound=Any)


@dataclass(frozen=True)
class Chunk:
    points: Points
    sample_keys: Floats
    """A random number for each point, by which samples are drawn."""
    weights: Floats | None
    codes: Integers | None
    """Each point's group."""
    values: pd.Series | None
    """Each group's value."""

    @property
    def n_groups(self) -> int:
        return 1 if self.values is None else len(self.values)

    @property
    def group_keys(self) -> list[Hashable]:
        """What tells the groups apart, the same in every chunk."""
        if self.values is None:
            return [None]
        values = self.values.astype(object).where(self.values.notna(), None)
        return [value if isinstance(value, Hashable) else str(value) for value in values]

    def members(self, among: Integers) -> list[Integers]:
        """Those of the points at these positions that are in each group."""
        if self.codes is None:
            return [among]
        return [among[own] for own in group_members(self.codes[among], self.n_groups)]


Summarize = Callable[[Chunk], tuple[Overall, list[Each]]]
"""What is kept of a chunk as a whole, and of each of its groups. Both add up with `+`."""


@dataclass(frozen=True)
class _Total(Mergeable, Generic[Overall, Each]):
    overall: Overall
    groups: ByGroup[Each]
    n_rows: int
    n_lost: int
    n_unweighted: int
    n_blank: int
    replicates: list[str]


@dataclass(frozen=True)
class PointChunks:
    """Points that can be gone through any number of times, but need never be in memory at once."""

    head: Points
    """The first few, for their CRS and a rough idea of their extent."""
    source: Source
    notes: Notes
    parts: list[Part]
    partitions: Any = None
    """A Dask frame, in place of the parts."""
    spread: bool = False
    """Whether the parts are files that a cluster's workers can read."""

    @property
    def n_rows(self) -> int:
        """About how many rows one process will see."""
        return ROWS_IN_A_CHUNK if self.partitions is not None else sum(p.n_rows for p in self.parts)

    def fold(
        self,
        summarize: Summarize[Overall, Each],
        progress: Progress = no_progress,
        most_groups: int = MAX_GROUPS,
    ) -> tuple[Overall, ByGroup[Each]]:
        """The sums over all chunks. On a cluster, `summarize` is sent to the workers."""
        work = _Work(summarize, self.source, self.head.crs, most_groups)
        if self.partitions is not None:
            # Rows are not counted beforehand, so each partition's keys start far from the others'.
            frames = [(frame, i << 40) for i, frame in enumerate(self.partitions.to_delayed())]
            total = sum_on_cluster(work.on_frame, frames, progress)
        elif self.spread and active_client() is not None:
            total = sum_on_cluster(work.on_part, [(part.read,) for part in self.parts], progress)
        else:
            total = self._here(work, progress)
        work.check_groups(len(total.groups.summaries))
        note_lost(total.n_lost, self.notes)
        if total.n_unweighted:
            self.notes.left_out(
                "missing-weights",
                f"Left out: {pluralize(total.n_unweighted, 'point')} with no value in "
                f"{self.source.weight!r}. That makes the estimate too low: fill them in, with 1 "
                "for a single individual.",
            )
        if total.n_blank:
            blank = f"With no value in {self.source.by!r}, and so in a group apart"
            self.notes.warn("blank-group", f"{blank}: {pluralize(total.n_blank, 'point')}.")
        note_replicates(total.replicates, self.notes)
        return total.overall, total.groups.typed() if self.head.layer.untyped else total.groups

    def _here(self, work: "_Work", progress: Progress) -> _Total[Any, Any]:
        layers = (layer for part in self.parts for layer in part.read(self.notes))
        total = None
        for done in map_in_threads(work.on_chunk, layers):
            total = done if total is None else total + done
            work.check_groups(len(total.groups.summaries))
            progress(min(1.0, total.n_rows / max(self.n_rows, 1)))
        return total or work.on_chunk(self.head.layer)


@contextmanager
def open_points(
    data: Any, notes: Notes, *, weight: str | None = None, by: str | None = None
) -> Iterator[PointChunks]:
    """Any accepted points, with the columns of their weights and groups."""
    data = as_source(data)
    source = data if isinstance(data, Source) else Source(Path())
    source = replace(source, crs=parse_crs(source.crs), weight=weight, by=by)
    if is_dask_frame(data):
        layer = _as_point_layer(data._meta, notes)
        if getattr(layer.frame, "crs", None) is None:
            layer = _as_point_layer(data.partitions[0].compute()[:_HEAD], notes)
        head = points_in(layer)[0]
        yield PointChunks(head, source, notes, [], partitions=data)
        return
    with ExitStack() as stack:
        if isinstance(data, Source):
            data = stack.enter_context(open_parts(source, notes, ROWS_IN_A_CHUNK))
        else:
            data = _as_point_layer(data, notes)
        if isinstance(data, Layer):
            data = _with_numbers(data, weight)
            first, parts = data, [Part(partial(_slices, data), data.n_rows)]
        else:
            first, parts = _first_chunk(data, source, notes), data
        head = points_in(with_crs(first.take(slice(_HEAD)), source.crs, POINTS, notes))[0]
        # A single file is read here, where it is sure to be found.
        spread = parts is data and source.path.is_dir() and is_parquet(source.path)
        yield PointChunks(head, source, notes, parts, spread=spread)


def _as_point_layer(data: Any, notes: Notes) -> Layer:
    """A table's coordinates stay numbers, which is far quicker than to build their shapes."""
    if type(data) is pd.DataFrame:
        return with_coordinates(data, Source(Path()), notes)
    return points_layer(data, notes)


def _with_numbers(layer: Layer, weight: str | None) -> Layer:
    """Weights are read at once, since the whole column may settle what 1,234 means."""
    if weight is None:
        return layer
    frame, column = layer.frame.copy(deep=False), get_column(layer.frame, weight, "weight", POINTS)
    if not pd.api.types.is_numeric_dtype(column):
        frame[column.name] = parse_numbers(column).to_numpy()
    return replace(layer, frame=frame)


def _first_chunk(parts: list[Part], source: Source, notes: Notes) -> Layer:
    layer = next(parts[0].read(notes), None)
    return points_layer(source, notes) if layer is None else layer


def _slices(layer: Layer, notes: Notes) -> Iterator[Layer]:
    for first in range(0, max(layer.n_rows, 1), ROWS_IN_A_CHUNK):
        rows = layer.take(slice(first, first + ROWS_IN_A_CHUNK))
        yield replace(rows, first=layer.first + first)


@dataclass(frozen=True)
class _Work:
    """All that a thread or a worker needs. It tells the user nothing: its totals do."""

    summarize: Summarize[Any, Any]
    source: Source
    crs: Any
    most_groups: int

    def on_frame(self, frame: pd.DataFrame, first: int) -> _Total[Any, Any]:
        layer = replace(_as_point_layer(frame, Notes(quiet=True)), first=first)
        return self.on_part(partial(_slices, layer))

    def on_part(self, read: Callable[[Notes], Iterator[Layer]]) -> _Total[Any, Any]:
        totals = map(self.on_chunk, read(Notes(quiet=True)))
        return sum(totals, next(totals))

    def on_chunk(self, layer: Layer) -> _Total[Any, Any]:
        points, n_lost = points_in(with_crs(layer, self.source.crs, POINTS, Notes(quiet=True)))
        self._check_crs(points)
        n_located, weights = len(points), None
        if self.source.weight is not None:
            points, weights = points.weights(self.source.weight)
        codes, values, n_blank = None, None, 0
        if self.source.by is not None:
            column = get_column(layer.frame, self.source.by, "by", POINTS)
            codes, values = groups_in(column)
            codes, n_blank = codes[points.rows], int(column.isna().to_numpy()[points.rows].sum())
            values = values if n_blank else values.dropna()  # as a line of units under the header
        chunk = Chunk(points, random_keys(layer.first, len(points)), weights, codes, values)
        self.check_groups(chunk.n_groups)
        overall, each = self.summarize(chunk)
        groups = ByGroup(values, each)
        pooled = [] if str(self.source.by).casefold() == REPLICATE else replicates_in(layer)
        n_unweighted = n_located - len(points)
        return _Total(overall, groups, layer.n_rows, n_lost, n_unweighted, n_blank, pooled)

    def check_groups(self, n_groups: int) -> None:
        if n_groups > self.most_groups:
            raise InputError(
                f"{Option('by', self.source.by)} has at least {n_groups:,} groups, and the limit "
                f"here is {self.most_groups:,}. Group by a column with fewer values."
            )

    def _check_crs(self, points: Points) -> None:
        own, usual = points.crs, self.crs
        same = own is usual or (own and usual and own.equals(usual, ignore_axis_order=True))
        if len(points) and not same:
            one, other = ("no CRS" if crs is None else crs_label(crs) for crs in (usual, own))
            raise CRSError(
                f"Parts of the points are in {one}, and others in {other}. Reproject to one."
            )
