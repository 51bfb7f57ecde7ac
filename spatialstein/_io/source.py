"""What is asked of a file, and what comes back."""

import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import geopandas as gpd
import pandas as pd

from .._utils.arrays import Floats, Integers
from .._utils.notes import FileError, InputError, LayerOption, Notes, Option, Reference
from .atomic import not_whole

REPLICATE = "replicate"  # the column by which simulators number their patterns
# Columns in which GBIF and Movebank mark a row as no real sighting, and the values that do.
FLAGS = {
    "occurrencestatus": ("absent",),
    "visible": ("false", "0"),
    "manually-marked-outlier": ("true", "1"),
    "algorithm-marked-outlier": ("true", "1"),
}

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Role:
    """The part that a layer plays in a job, which decides what is read and how errors speak."""

    name: str
    kind: str
    """The geometry that it needs, as GDAL spells it."""
    key: str
    """Its name in the command's options, as in --points-crs."""
    reader: str = ""
    """The function that reads it with hints, if there is one."""

    def hint(self, name: str) -> Reference:
        """The way to give the layer's "crs", "layer", "coordinates" or "where", or "local-m"."""
        return LayerOption(name, self.key, self.reader)


POINTS = Role("points", "Point", "points", "read_points")


WINDOW = Role("window", "Polygon", "window", "Window")


ZONES = Role("zones", "Polygon", "window", "read_zones")


CONTROLS = Role("controls", "Point", "controls", "read_points")
FIRST = Role("first points", "Point", "first", "read_points")
SECOND = Role("second points", "Point", "second", "read_points")
MASK = Role("mask", "Polygon", "mask", "Window")


INNER = Role("inner region", "Polygon", "inner", "Window")


BODY = Role("body", "Polygon", "window", "Window")


LINES = Role("lines", "LineString", "lines")


@dataclass(frozen=True)
class Condition:
    """That a column has a value or, if `negated`, any other."""

    column: str
    value: str
    negated: bool = False
    optional: bool = False
    """Whether it is passed over in a layer that lacks the column."""

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """
        >>> print(Condition.parse("status != 'not seen'"))
        status!=not seen
        """
        found = re.fullmatch(r"(?s)([^=]*?[^=!<>])(!=|==?)(.*)", str(text))
        if found is None:
            raise InputError(
                f"{Option('where', text)} is no condition. Write FIELD=VALUE or FIELD!=VALUE."
            )
        column, value = (re.sub(r"""^(["'])(.*)\1$""", r"\2", found[i].strip()) for i in (1, 3))
        return cls(column, unicodedata.normalize("NFC", value), found[2] == "!=")

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.negated else '='}{self.value}"


def parse_conditions(where: str | Sequence[str] | None) -> tuple[Condition, ...]:
    return tuple(dict.fromkeys(map(Condition.parse, column_names(where))))


def column_names(by: Any) -> tuple[Any, ...]:
    """None, one name or several, as a tuple."""
    return () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)


@dataclass(frozen=True)
class Source:
    """A file, with the user's hints on how to read it."""

    path: Path
    crs: Any = None
    layer: str | None = None
    x: str | None = None
    y: str | None = None
    columns: tuple[str, ...] = ()
    """Names that mark the header of a table with no coordinates."""
    weight: str | None = None
    by: str | Sequence[str] | None = None
    encoding: str | None = None
    open_options: tuple[tuple[str, str], ...] = ()
    """GDAL's."""
    where: tuple[Condition, ...] = ()
    heights: bool = False
    """Whether points keep their Z."""

    @property
    def kept(self) -> list[str]:
        """The columns that the user names, which a chunk needs beside its coordinates."""
        selected = [condition.column for condition in self.where if not condition.optional]
        return [*column_names(self.weight), *column_names(self.by), *selected]


class Geocoder(Protocol):
    """The way from some columns of a table to its points or shapes."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def locate(self, table: pd.DataFrame) -> "Layer": ...


@dataclass(frozen=True)
class Layer:
    frame: pd.DataFrame
    """A GeoDataFrame, unless it is a table with no coordinates."""
    bare: bool = False
    """Whether it came as arrays or Shapely geometries, which take the other side's CRS."""
    from_text: bool = False
    """Whether it came as WKT, which takes the other side's CRS if that is in degrees."""
    xy: Floats | None = None
    """A point for each row, where they were read without building the frame's shapes."""
    first: int = 0
    """For a chunk, the rows before it."""
    untyped: bool = False
    """Whether its columns are text that may turn out to be numbers."""
    geocoder: Geocoder | None = None
    """For a table whose coordinates are still to be read, once its rows are chosen."""

    @property
    def n_rows(self) -> int:
        return len(self.frame if self.xy is None else self.xy)

    @property
    def index(self) -> pd.Index:
        """What messages call the rows. Those of an array go by their positions."""
        has_rows = len(self.frame) == self.n_rows
        return self.frame.index if has_rows else pd.RangeIndex(self.first, self.first + self.n_rows)

    def take(self, rows: slice | Integers) -> "Layer":
        return replace(
            self, frame=self.frame.iloc[rows], xy=None if self.xy is None else self.xy[rows]
        )


@dataclass(frozen=True)
class Part:
    """A stretch of a file of points that can be read by itself, also by another machine."""

    read: Callable[[Notes], Iterator[Layer]]
    n_rows: int
    """About so many, to show progress by."""


@dataclass(frozen=True)
class Target:
    """A file that is being written."""

    path: Path
    draft: Path
    layer: str

    def check(self, is_whole: bool) -> None:
        if not is_whole:
            raise not_whole(self.path)


def attribute_names(frame: pd.DataFrame) -> list[str]:
    shapes = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    return [name for name in frame if name != shapes]


def as_path(path: FilePath) -> Path:
    # Path.expanduser raises for a name like ~$book.xlsx.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def as_source(data: Any, crs: Any = None, layer: str | None = None) -> Any:
    """A path as a `Source`; anything else as it is."""
    is_path = isinstance(data, str | os.PathLike)
    return Source(as_path(data), crs, layer) if is_path else data


def check_unpacked(
    members: Iterable[zipfile.ZipInfo], source: Source, limit: int, remedy: str
) -> None:
    if (size := sum(info.file_size for info in members)) > limit:
        raise FileError(
            f"{source.path.name} unpacks to {size / 1e9:,.1f} GB, and the limit is "
            f"{limit / 1e9:g} GB. {remedy}"
        )
