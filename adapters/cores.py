"""Threads for the cores that a replay may use."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

MOST_THREADS = 4  # each holds the power flows of all leads, and more would only wait for the forecasts


def usable_cores() -> int:
    """Those that the process may run on, and at most `OMP_NUM_THREADS`, which Dask sets for its workers."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(allowed)) if allowed.isdecimal() and int(allowed) else cores


@contextmanager
def spare_threads(wanted: bool) -> Iterator[Executor | None]:
    """None on a single core."""
    if not wanted or usable_cores() == 1:
        yield None
        return
    executor = ThreadPoolExecutor(min(usable_cores(), MOST_THREADS), "outlook")
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)
