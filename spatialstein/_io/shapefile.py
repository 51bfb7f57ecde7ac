"""The shapefile's several parts, its encodings and its fixed-width numbers."""

import shutil
import struct
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._utils.notes import FileError, Notes
from .delimited import read_blocks
from .source import Role, Source

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SIDECARS = (*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx", ".qpj")
_HEADER_BYTES = 100


def find_parts(path: Path, suffixes: tuple[str, ...] = SHAPEFILE_PARTS) -> dict[str, Path]:
    """The files that belong with `path`, by lower-case extension."""
    # Sorted so that the exact spelling wins, where names differ only in case.
    siblings = sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
    return {
        file.suffix.lower(): file
        for file in siblings
        if file.stem.lower() == path.stem.lower() and file.suffix.lower() in suffixes
    }


@contextmanager
def open_shapefile(source: Source, role: Role, notes: Notes) -> Iterator[Source]:
    """The shapefile as GDAL can read it, with its true encoding."""
    parts, stem = find_parts(source.path), source.path.stem
    if ".shp" not in parts:
        raise FileError(
            f"{stem}.shp, which holds the shapes, is missing beside {source.path.name}."
        )
    offsets, lengths = _records(parts[".shp"], walk=".shx" not in parts)
    if ".dbf" not in parts:
        notes.left_out(
            "dbf-missing", f"{stem}.dbf is missing, so the {role.name} layer has no attributes."
        )
    if ".prj" not in parts and source.crs is None:
        notes.add("prj-missing", f"{stem}.prj is missing, so the {role.name} layer has no CRS.")
    source = replace(source, encoding=_encoding(parts, notes))
    if ".shx" in parts and all(file.name == stem + suffix for suffix, file in parts.items()):
        yield replace(source, path=parts[".shp"])
        return
    # A repaired copy, because the user's folder is not ours to write in.
    with tempfile.TemporaryDirectory() as folder:
        for suffix, file in parts.items():
            shutil.copyfile(file, Path(folder, stem + suffix))
        if ".shx" not in parts:
            Path(folder, stem + ".shx").write_bytes(_index(parts[".shp"], offsets, lengths))
            notes.add("shx-missing", f"{stem}.shx is missing: the shapes were read without it.")
        yield replace(source, path=Path(folder, stem + ".shp"))


def keep_small_numbers(dbf: Path, attributes: pd.DataFrame) -> None:
    """Write small numbers again with an exponent: GDAL's 15 decimals would round them away."""
    with dbf.open("rb") as file:
        n_rows, start, row_bytes = struct.unpack("<4xIHH20x", file.read(32))
        widths = list(file.read(32 * attributes.shape[1])[16::32])
    if not n_rows:
        return
    rows = np.memmap(dbf, np.uint8, "r+", offset=start, shape=(n_rows, row_bytes))
    ends = 1 + np.cumsum(widths)  # a row starts with its deletion flag
    for (_, column), end, width in zip(attributes.items(), ends, widths, strict=True):
        if pd.api.types.is_float_dtype(column):
            values = column.to_numpy(float, na_value=np.nan)
            small = (values != 0) & (np.abs(values) < 1e-3)
            text = np.char.mod(f"%{width}.{width - 8}e", values[small]).astype(f"S{width}")
            rows[small, end - width : end] = text.view(np.uint8).reshape(-1, width)
    rows.flush()


def _records(shp: Path, *, walk: bool) -> tuple[Sequence[int], Sequence[int]]:
    """Check that the file is whole. With `walk`, find where its records are, in 16-bit words."""
    offsets, lengths = array("I"), array("I")
    with shp.open("rb") as file:
        declared = 2 * int.from_bytes(file.read(28)[24:], "big")
        if not _HEADER_BYTES <= declared <= shp.stat().st_size:
            raise FileError(f"{shp.name} is cut short or is no shapefile. Copy or export it again.")
        position = file.seek(_HEADER_BYTES)
        while walk and position + 8 <= declared:
            offsets.append(position // 2)
            lengths.append(int.from_bytes(file.read(8)[4:], "big"))
            position = file.seek(2 * lengths[-1], 1)
    return offsets, lengths


def _index(shp: Path, offsets: Sequence[int], lengths: Sequence[int]) -> bytes:
    """The missing .shx. GDAL can restore one too, but only by a setting for the whole process."""
    with shp.open("rb") as file:
        header = bytearray(file.read(_HEADER_BYTES))
    header[24:28] = (_HEADER_BYTES // 2 + 4 * len(offsets)).to_bytes(4, "big")
    return bytes(header) + np.column_stack([offsets, lengths]).astype(">u4").tobytes()


def _encoding(parts: dict[str, Path], notes: Notes) -> str | None:
    """The attributes' encoding where the file's word on it is missing or false; else None."""
    if ".dbf" not in parts:
        return None
    declared = parts[".cpg"].read_text("latin-1").strip().upper() if ".cpg" in parts else ""
    if declared not in ("", "UTF-8", "UTF8"):
        return None
    with parts[".dbf"].open("rb") as file:
        header = file.read(32)
    if header[29:30] not in b"\x00\x57" and not declared:  # the header names a code page
        return None
    faults, foreign, start = 0, 0, int.from_bytes(header[8:10], "little")
    for block in read_blocks(parts[".dbf"]):
        text, start = block[start:].decode("utf-8", errors="replace"), 0
        faults += text.count("\ufffd")
        foreign += len(text) - len(text.encode("ascii", errors="ignore"))
    # A fixed width can cut the last letter of a value in two, so a few faults prove nothing.
    if faults <= foreign / 2:
        return "UTF-8"
    notes.add(
        "assumed-encoding",
        f"The text of {parts['.dbf'].name} is not UTF-8, and was read as Windows-1252.",
    )
    return "CP1252"
