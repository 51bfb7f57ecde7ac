"""Writing a layer whose shapes would not fit in memory all at once, as frames of like columns."""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol, runtime_checkable

import geopandas as gpd
import pyogrio

from .._utils.notes import Notes
from .gdal import calling_gdal
from .source import Target, attribute_names
from .write_shapes import write_geopackage
from .write_tables import write_csv, write_parquet

Frames = Iterator[gpd.GeoDataFrame]


@runtime_checkable
class Batched(Protocol):
    """A result that makes its rows as they are written."""

    def __len__(self) -> int: ...

    def _batches(self) -> Frames:
        """At least one, each with the same columns and a plain index."""


def _write_geopackage(frames: Frames, target: Target, notes: Notes) -> None:
    frame = next(frames)
    write_geopackage(frame, target, notes)
    n_rows = len(frame)
    for frame in frames:
        with calling_gdal(notes):
            fields = pyogrio.read_info(target.draft, layer=target.layer)["fields"]
            frame = frame.rename(columns=dict(zip(attribute_names(frame), fields, strict=True)))
            pyogrio.write_dataframe(frame, target.draft, layer=target.layer, append=True)
            n_rows += len(frame)
            target.check(pyogrio.read_info(target.draft, layer=target.layer)["features"] == n_rows)


def _write_csv(frames: Frames, target: Target, notes: Notes) -> None:
    with TemporaryDirectory(dir=target.draft.parent) as folder, target.draft.open("wb") as file:
        part = replace(target, draft=Path(folder, target.draft.name))
        for number, frame in enumerate(frames):
            write_csv(frame, part, notes)
            with part.draft.open("rb") as rows:
                header = rows.readline() if number else b""
                while header.count(b'"') % 2:  # a name with a line break
                    header += rows.readline()
                shutil.copyfileobj(rows, file)


def _write_parquet(frames: Frames, target: Target, notes: Notes) -> None:
    with TemporaryDirectory(dir=target.draft.parent) as folder:
        parts = []
        for number, frame in enumerate(frames):
            parts.append(Path(folder, f"{number}.parquet"))
            write_parquet(frame, replace(target, draft=parts[-1]), notes)
        if len(parts) == 1:
            parts[0].replace(target.draft)
        else:
            _join_parquet(parts, target)


def _join_parquet(parts: list[Path], target: Target) -> None:
    import pyarrow
    from pyarrow import parquet

    # A column that is blank in one part has no type there.
    schema = pyarrow.unify_schemas([parquet.read_schema(part) for part in parts])
    geo, n_rows = json.loads(schema.metadata[b"geo"]), 0
    geo["columns"][geo["primary_column"]].pop("bbox", None)  # it is that of the first part
    schema = schema.with_metadata({**schema.metadata, b"geo": json.dumps(geo)})
    with parquet.ParquetWriter(target.draft, schema) as writer:
        for part in parts:
            table = parquet.read_table(part).cast(schema)
            writer.write_table(table)
            n_rows += len(table)
            part.unlink()
    target.check(parquet.read_metadata(target.draft).num_rows == n_rows)


BATCH_WRITERS: dict[str, Callable[[Frames, Target, Notes], None]] = {
    ".gpkg": _write_geopackage,
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".geoparquet": _write_parquet,
}
