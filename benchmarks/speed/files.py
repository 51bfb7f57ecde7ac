"""Files far larger than the memory that is used, beside reading their shapes and no more."""

import json
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pyogrio

import spatialstein as ss

from . import london
from .measure import Row, measure

MILLION = 1_000_000
WKB_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])
FILES = (".parquet", "GeoParquet", 50), (".gpkg", "a GeoPackage", 10), (".csv", "CSV", 10)
JOBS = {
    "by zone": lambda path, zones: ss.zonal_intensity(path, zones).summary.n_points,
    "count": lambda path, zones: ss.estimate_intensity(path, zones).n_points,
    "median": lambda path, zones: ss.median_intensity(path, zones).n_points,
    "area": lambda path, zones: ss.estimate_area(path).n_points,
}


def batches(millions, pattern):
    for seed in range(millions):
        records = np.ones(MILLION, WKB_POINT)
        records["xy"] = london.PATTERNS[pattern](MILLION, seed)
        shapes = pa.array(records.view("V21"), pa.binary(21)).cast(pa.binary())
        yield pa.record_batch({"geometry": shapes})


def write_csv(path, millions, pattern):
    schema = pa.schema({"id": pa.int64(), "lon": pa.float64(), "lat": pa.float64()})
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for seed in range(millions):
            lon, lat = london.PATTERNS[pattern](MILLION, seed).round(6).T
            writer.write(pa.table([np.arange(MILLION), lon.copy(), lat.copy()], schema=schema))


def write(path, millions, pattern):
    column = {"encoding": "WKB", "geometry_types": ["Point"]}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    schema = pa.schema({"geometry": pa.binary()}, {"geo": json.dumps(geo)})
    if path.suffix == ".parquet":
        with pq.ParquetWriter(path, schema) as writer:
            for batch in batches(millions, pattern):
                writer.write_batch(batch)
    else:
        reader = pa.RecordBatchReader.from_batches(schema, batches(millions, pattern))
        options = {"geometry_type": "Point", "crs": "EPSG:4326", "SPATIAL_INDEX": "NO"}
        pyogrio.write_arrow(reader, path, geometry_name="geometry", **options)


def ours(path, name):
    zones = london.zones() if name == "by zone" else london.boroughs()
    JOBS[name](london.points(100), zones)  # imports
    return lambda: JOBS[name](path, zones)


def read_only(path):
    def job():
        if path.suffix == ".csv":
            return sum(map(len, pyarrow.csv.open_csv(path)))
        if path.suffix == ".parquet":
            return sum(map(len, pq.ParquetFile(path, pre_buffer=False).iter_batches(MILLION)))
        with pyogrio.open_arrow(path, use_pyarrow=True) as (_, reader):
            return sum(map(len, reader))

    return job


def rows():
    for (suffix, kind, millions), pattern in product(FILES, london.PATTERNS):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"points{suffix}")
            (write_csv if suffix == ".csv" else write)(path, millions, pattern)
            theirs = measure(read_only, path)
            runs = {name: measure(ours, path, name) for name in JOBS}
        assert runs["area"].answer == theirs.answer == millions * MILLION
        assert runs["by zone"].answer == runs["count"].answer == runs["median"].answer
        for name, mine in runs.items():
            task = f"{millions} million {pattern} points from {kind}: {name}"
            yield Row(task, mine, "reading the bytes alone", theirs, "1 GB", mine.megabytes < 1000)
