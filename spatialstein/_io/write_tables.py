"""Writing Parquet, CSV and workbooks."""

import io
import json
import re
import zipfile
import zlib
from itertools import chain
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyarrow import parquet

from .._tables.layer import attribute_names
from .._tables.names import free_name
from .._utils.formatting import format_list
from .._utils.notes import FileError, Notes
from .batches import Batches, arrow_stream
from .datums import exact_code
from .draft import Target
from .text import read_blocks

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_SPREADSHEET_ROWS = 1_048_575
_LONGEST_CELL = 32_767
_EXACT_IN_A_SHEET = 10**15
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ROWS_AT_A_TIME = 100_000


def write_parquet(rows: Batches, target: Target, notes: Notes) -> None:
    frames = iter(rows)
    first = next(frames)
    first.attrs = {}
    first.to_parquet(target.draft, index=False)
    if len(first) < rows.n_rows:
        # GeoPandas has described the first batch. All but its bounds holds for the whole.
        described = parquet.read_schema(target.draft).metadata
        geo = json.loads(described[b"geo"])
        geo["columns"][geo["primary_column"]].pop("bbox", None)
        stream = arrow_stream(first, frames)
        schema = stream.schema.with_metadata({**described, b"geo": json.dumps(geo)})
        with parquet.ParquetWriter(target.draft, schema) as writer:
            for records in stream:
                writer.write_batch(records)
    with parquet.ParquetFile(target.draft) as written:
        n_rows = sum(batch.num_rows for batch in written.iter_batches())
    target.check(n_rows == rows.n_rows or first.columns.empty)


def write_csv(rows: Batches, target: Target, notes: Notes) -> None:
    # Without the byte-order mark, Excel garbles all but ASCII.
    start, checksum = "" if _is_ascii(rows) else "\ufeff", 0
    with target.draft.open("wb") as file:
        for frame in rows:
            table = _flattened(frame, target.path, notes).rename(columns=_inert)
            for name in _text_columns(table):
                table[name] = table[name].astype(object).map(_inert)
            for first in range(0, max(len(table), 1), _ROWS_AT_A_TIME):
                part = table.iloc[first : first + _ROWS_AT_A_TIME]
                content = (start + part.to_csv(index=False, header=not file.tell())).encode()
                file.write(content)
                start, checksum = "", zlib.crc32(content, checksum)
    target.check(_checksum(target.draft) == checksum)


def _text_columns(frame: pd.DataFrame) -> list[str]:
    return [n for n in attribute_names(frame) if not pd.api.types.is_numeric_dtype(frame[n])]


def _is_ascii(rows: Batches) -> bool:
    for frame in rows:
        texts = [frame[name].tolist() for name in _text_columns(frame)]
        if not all(str(word).isascii() for word in chain(frame, *texts)):
            return False
        if not texts:
            break
    return True


def write_workbook(rows: Batches, target: Target, notes: Notes) -> None:
    if rows.n_rows > _SPREADSHEET_ROWS:
        raise FileError(f"{rows.n_rows:,} rows are more than a sheet holds. Write .csv or .gpkg.")
    frame = pd.concat(rows, ignore_index=True)
    table, content = _for_a_sheet(_flattened(frame, target.path, notes), notes), io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as workbook:
        table.to_excel(workbook, index=False)
        for row in workbook.book.active.iter_rows():
            for cell in row:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # never a formula
    target.draft.write_bytes(content.getvalue())
    with zipfile.ZipFile(target.draft) as written:
        # The sheet goes through a temporary file, which a full disk can cut.
        target.check(written.read("xl/worksheets/sheet1.xml").rstrip().endswith(b"</worksheet>"))


def _checksum(path: Path) -> int:
    checksum = 0
    for block in read_blocks(path):
        checksum = zlib.crc32(block, checksum)
    return checksum


def _for_a_sheet(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """With text for what a cell cannot hold: times with a zone, and long ids."""
    changed = []
    for name, cells in table.items():
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            table[name] = cells.astype(object).map(pd.Timestamp.isoformat, na_action="ignore")
        elif pd.api.types.is_integer_dtype(cells):
            if (cells.astype("Float64").abs() >= _EXACT_IN_A_SHEET).any():
                table[name] = cells.astype(object).map(str, na_action="ignore")
        elif not pd.api.types.is_numeric_dtype(cells):
            values = cells.astype(object).tolist()
            fitting = [_fit_cell(value) for value in values]
            if any(old is not new for old, new in zip(values, fitting, strict=True)):
                table[name] = pd.Series(fitting, cells.index, object)
                changed.append(name)
    if changed:
        notes.repaired(
            "text-changed",
            f"A workbook holds no control characters, nor more than {_LONGEST_CELL:,} letters in a "
            f"cell, so text in {format_list(changed)} was changed. To keep it, write .gpkg.",
        )
    return table.rename(columns=_fit_cell)


def _fit_cell(value: Any) -> Any:
    if isinstance(value, str) and (len(value) > _LONGEST_CELL or NOT_IN_XML.search(value)):
        return NOT_IN_XML.sub("\ufffd", value)[:_LONGEST_CELL]
    return value


def _flattened(frame: pd.DataFrame, path: Path, notes: Notes) -> pd.DataFrame:
    """A plain table: points become two columns, and other shapes are left out."""
    table = pd.DataFrame(frame[attribute_names(frame)])
    if not isinstance(frame, gpd.GeoDataFrame):
        return table
    shapes = frame.geometry.to_numpy()
    if (shapely.get_type_id(shapes) > shapely.GeometryType.POINT).any():
        notes.add(
            "shapes-not-written",
            f"{path.name} holds the table alone. To keep the shapes too, write .gpkg.",
        )
        return table
    is_wgs84 = frame.crs is not None and frame.crs.equals("EPSG:4326", ignore_axis_order=True)
    x, y, _, _ = shapely.bounds(shapes).T
    for name, values in zip(("lon", "lat") if is_wgs84 else ("x", "y"), (x, y), strict=True):
        if name not in table or not table[name].equals(pd.Series(values, table.index)):
            table[free_name(name, table)] = values
    if frame.crs is not None and not is_wgs84:
        code = f"EPSG:{epsg}" if (epsg := exact_code(frame.crs)) else repr(frame.crs.name)
        notes.left_out(
            "crs-not-written",
            f"{path.name} cannot record that x and y are in {code}: keep a note of it.",
        )
    return table


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_START) else value
