"""A simulation that is written in batches gives the file that its whole frame does."""

import geopandas as gpd
import pandas as pd
import pytest

import spatialstein as ss
from spatialstein._io.source import Target
from spatialstein._io.write_batches import BATCH_WRITERS
from spatialstein._simulation import run
from spatialstein._utils.notes import Notes

from ..awkward import quietly

READERS = {".gpkg": gpd.read_file, ".csv": pd.read_csv, ".parquet": gpd.read_parquet}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("n", [0, 4])
def test_batches_add_up_to_the_whole(counties, tmp_path, monkeypatch, suffix, n):
    monkeypatch.setattr(run, "_ROWS_AT_A_TIME", 5)
    names = {"late\nname": pd.Series([None, None, 'é "x"'], dtype=object), "fid": [7, 7, 8]}
    zones = counties[:3].assign(n=n, **names)
    options = {"n": "n", "attributes": list(names), "area_unit": "km2", "planar": False}
    simulation = run.simulate_model(zones, "poisson", **options, rng=1)
    whole, joined = tmp_path / f"whole{suffix}", tmp_path / f"joined{suffix}"
    with quietly():
        ss.write_file(simulation.to_frame(), whole)
        BATCH_WRITERS[suffix](simulation._batches(), Target(joined, joined, "joined"), Notes())
    assert len(simulation) == 3 * n
    pd.testing.assert_frame_equal(READERS[suffix](joined), READERS[suffix](whole))
    assert sorted(tmp_path.iterdir()) == [joined, whole]
