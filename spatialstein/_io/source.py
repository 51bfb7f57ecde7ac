"""What is asked of a file, and what comes back."""

import os
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._utils.arrays import Floats
from .._utils.notes import FileError, LayerOption, Notes, Reference

REPLICATE = "replicate"  # the column by which simulators number their patterns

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
        """The way to give the layer's "crs", "layer" or "coordinates"."""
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
    by: str | None = None
    encoding: str | None = None

    @property
    def kept(self) -> list[str]:
        """The only columns that a chunk needs beside its coordinates."""
        return [name for name in (self.weight, self.by) if name is not None]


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
    """Whether its groups are text that may turn out to be numbers."""

    @property
    def n_rows(self) -> int:
        return len(self.frame if self.xy is None else self.xy)

    def take(self, rows: slice) -> "Layer":
        return replace(
            self, frame=self.frame.iloc[rows], xy=None if self.xy is None else self.xy[rows]
        )


@dataclass(frozen=True)
class Part:
    """A stretch of a file of points that can be read by itself, also by another machine."""

    read: Callable[[Notes], Iterator[Layer]]
    n_rows: int
    """About so many, to show progress by."""


def as_source(data: Any, crs: Any = None, layer: str | None = None) -> Any:
    """A path as a `Source`; anything else as it is."""
    is_path = isinstance(data, str | os.PathLike)
    return Source(Path(data).expanduser(), crs, layer) if is_path else data


def check_unpacked(
    members: Iterable[zipfile.ZipInfo], source: Source, limit: int, remedy: str
) -> None:
    if (size := sum(info.file_size for info in members)) > limit:
        raise FileError(
            f"{source.path.name} unpacks to {size / 1e9:,.1f} GB, and the limit is "
            f"{limit / 1e9:g} GB. {remedy}"
        )
