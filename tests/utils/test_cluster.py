"""A cluster of two worker processes on this machine gives the answers of one process."""

import os

import pytest

import spatialstein as ss

from ..awkward import quietly
from ..cli.conftest import run as run
from ..data.test_chunks import EVERY_COLUMN, SAVED, ZONES, answers, assert_same, survey
from ..data.test_chunks import whole as whole

distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")
dask_geopandas = pytest.importorskip("dask_geopandas", reason="Dask is an optional extra")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


def workers_used(stream):
    return {task["worker"] for task in stream.data}


def partitioned(n=4):
    return dask_geopandas.from_geopandas(survey(), npartitions=n)


def test_a_dask_frame_with_no_cluster(whole):
    assert_same(answers(partitioned(9), EVERY_COLUMN), whole)
    shares = []
    with quietly():
        ss.zonal_intensity(partitioned(9), ZONES, progress=shares.append)
    assert shares == sorted(shares)
    assert len(set(shares)) > 8


@pytest.mark.slow
def test_a_dask_frame(client, whole):
    with distributed.get_task_stream() as stream:
        assert_same(answers(partitioned()), whole)
    assert len(workers_used(stream)) == 2


def test_a_partitioned_data_set(client, tmp_path, whole):
    SAVED["folders"](survey(), tmp_path / "points")
    with distributed.get_task_stream() as stream:
        assert_same(answers(tmp_path / "points", EVERY_COLUMN), whole)
    assert len(workers_used(stream)) == 2


def test_a_comparison(cluster):
    def compared():
        methods = ["count", "kernel", "median", "trimmed"]
        return ss.compare_methods(ZONES, expected=100, add=0.1, methods=methods, runs=6, rng=1)

    alone = compared()
    with distributed.Client(cluster), distributed.get_task_stream() as stream:
        assert compared().equals(alone)
    assert workers_used(stream)


def test_an_error_on_a_worker_is_ours(client):
    with pytest.raises(ss.InputError, match="'species' names no column"):
        ss.zonal_intensity(partitioned(), ZONES, by="species")


def test_the_command(cluster, run, tmp_path):
    SAVED["files"](survey(), tmp_path / "points")
    ZONES.to_file(tmp_path / "zones.gpkg")
    before = cluster.scheduler.n_tasks
    alone = run("zonal", "points", "zones.gpkg", "--json").json
    assert cluster.scheduler.n_tasks == before
    spread = run(
        "zonal", "points", "zones.gpkg", "--json", "--scheduler", cluster.scheduler_address
    )
    assert spread.json == alone
    assert cluster.scheduler.n_tasks > before
    failed = run("zonal", "points", "zones.gpkg", "--scheduler", "nonsense://127.0.0.1:1")
    assert (failed.status, failed.err.count("\n")) == (2, 1)
    assert "No Dask scheduler answers" in failed.err


def test_a_worker_that_is_killed_midway(client, tmp_path, whole):
    def die_once(frame):
        if 200 in frame.index and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return frame

    points = partitioned(9)
    assert_same(answers(points.map_partitions(die_once, meta=points._meta), EVERY_COLUMN), whole)
    assert (tmp_path / "died").exists()
