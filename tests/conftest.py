import gc
import os

# The tests run in several processes, which BLAS threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import spatialstein as ss

from .awkward import WINDOWS

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # PyArrow 14 walks every object after each read of a CSV. This keeps pytest's own out of it.
    gc.freeze()


@pytest.fixture(params=WINDOWS.values(), ids=WINDOWS.keys())
def awkward(request):
    return request.param


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def _sample(name):
    return pytest.fixture(scope="session")(lambda: ss.datasets.load(name))


airports = _sample("nebraska_airports")
counties = _sample("nebraska_counties")
docks = _sample("london_cycle_docks")
boroughs = _sample("london_boroughs")


@pytest.fixture(scope="session")
def nebraska(counties):
    return ss.Window(counties)
