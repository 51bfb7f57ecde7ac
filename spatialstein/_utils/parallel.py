"""Threads, and a Dask cluster. Dask is imported only if the caller has started to use it."""

import os
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from itertools import chain, islice
from typing import Any

from .arrays import Done, Item, Progress
from .notes import current_dialect, use_dialect

_MOST_THREADS = 4  # each holds a batch in memory
_FAN_IN = 8


def map_in_threads(work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """Like `map`, for work in NumPy, GEOS and PROJ, which all let go of the interpreter's lock.

    Items are taken only as threads come free, so that few are in memory at once.
    """
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2:
        yield from map(work, first)
        return
    items, n_threads = chain(iter(first), items), min(_MOST_THREADS, os.cpu_count() or 1)
    del first
    running: deque[Future[Done]] = deque()
    with _keeping_filters(), ThreadPoolExecutor(n_threads) as pool:
        for item in items:
            running.append(pool.submit(copy_context().run, work, item))
            if len(running) > n_threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def read_ahead(items: Iterator[Item], most: int) -> Generator[Item, None, None]:
    """The items, none of them None, taken by a thread that keeps up to `most` of them ready."""
    pool, context = ThreadPoolExecutor(1), copy_context()

    def take() -> Future[Item | None]:
        return pool.submit(lambda: context.run(next, items, None))

    try:
        coming = deque(take() for _ in range(most))
        while (item := coming.popleft().result()) is not None:
            coming.append(take())
            yield item
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _keeping_filters() -> Iterator[None]:
    """pandas and Shapely silence warnings for a moment. Two threads at once do so for good."""
    filters = warnings.filters
    try:
        yield
    finally:
        if any(rule not in filters for rule in warnings.filters):
            warnings.filters = filters


def active_client() -> Any:
    """The client of the cluster in use; None if there is none, or if this is one of its workers."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        try:
            return distributed.default_client()
        except ValueError:
            pass
    return None


def is_dask_frame(data: Any) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "npartitions")


@_keeping_filters()
def sum_on_cluster(
    work: Callable[..., Any], arguments: Sequence[tuple[Any, ...]], progress: Progress
) -> Any:
    """The sum, in order, of `work(*each)` over the arguments, any of which may be delayed.

    `work` travels in the task graph and is not scattered, so a lost worker loses nothing for good.
    """
    from dask import delayed
    from dask.callbacks import Callback

    shared = delayed(_Opaque(work), traverse=False)
    tasks = sums = [delayed(_call)(shared, *each) for each in arguments]
    while len(sums) > 1:
        sums = [delayed(_sum)(*sums[i : i + _FAN_IN]) for i in range(0, len(sums), _FAN_IN)]
    waiting = {task.key for task in tasks}

    def finished(key: Any, *details: Any) -> None:
        waiting.discard(key)
        progress(1 - len(waiting) / len(tasks))

    client = active_client()
    if client is None:
        with Callback(posttask=finished):
            return sums[0].compute()
    from distributed import as_completed

    # Only marks are awaited, so that the tasks' own results are freed as they are added up.
    total, *marks = client.compute([sums[0], *(delayed(bool)(task) for task in tasks)])
    try:
        for done, mark in enumerate(as_completed(marks), 1):
            mark.result()
            progress(done / len(marks))
        return total.result()
    finally:
        client.cancel([total, *marks])


class _Opaque:
    """Keeps Dask from taking a function for a task of its own."""

    def __init__(self, work: Callable[..., Any]) -> None:
        self.work, self.dialect = work, current_dialect()


def _call(shared: _Opaque, *arguments: Any) -> Any:
    with use_dialect(shared.dialect):
        return shared.work(*arguments)


def _sum(first: Any, *others: Any) -> Any:
    return sum(others, first)
