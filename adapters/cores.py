"""How many cores a job may use."""

import os


def usable_cores() -> int:
    """Those that the process may run on, and at most `OMP_NUM_THREADS`, which Dask sets for its workers."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(allowed)) if allowed.isdecimal() and int(allowed) else cores
