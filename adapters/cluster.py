"""A Dask cluster to work on: worker processes on this machine, or those of the user's own scheduler."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT
from distributed.versions import VersionMismatchWarning

from adapters.errors import InputError

ANSWER_SECONDS = 10.0  # for a scheduler or a worker to answer
WORKER_SECONDS = 20.0  # for a first worker to join
BYTES_PER_WORKER = 1_500_000_000
LOOPBACK = "127.0.0.1"

_LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # a nanny sees its worker die; a silent one only holds the GIL
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def default_workers() -> int:
    """One for each core that this process may use, as far as the memory goes."""
    return max(1, min(CPU_COUNT, MEMORY_LIMIT // BYTES_PER_WORKER))


@contextmanager
def cluster(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    """A client with at least one worker. A local cluster ends with the block; the user's own is left running."""
    if scheduler is not None and workers is not None:
        remedy = "Leave out --workers to use the scheduler's workers, or --scheduler to start local ones."
        raise InputError("--workers", "this cannot be combined with --scheduler.", remedy)
    with _quiet(), _local(workers or default_workers()) if scheduler is None else _remote(scheduler) as client:
        yield client


@contextmanager
def _local(workers: int) -> Iterator[Client]:
    with dask.config.set(_LOCAL_SETTINGS), ExitStack() as stack:
        with _interrupts_held_back():
            local = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},  # else it takes port 8787 even so
                memory_limit=0,  # Dask pauses a worker near its limit, for ever if the memory is a task's own
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(local)
        yield stack.enter_context(Client(local, set_as_default=False))


@contextmanager
def _remote(address: str) -> Iterator[Client]:
    place = f"--scheduler {address}"
    try:
        client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = "no Dask scheduler answers there." if isinstance(error, OSError) else f"this cannot be used: {error}."
        remedy = "Give the address that `dask scheduler` printed, as in tcp://HOST:8786, or leave --scheduler out."
        raise InputError(place, cause, remedy) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            remedy = f"Start some with: dask worker {address} --nworkers auto --nthreads 1"
            raise InputError(place, "the scheduler has no workers.", remedy) from None
        _require_same_gridtwin(client, place)
        yield client


def _require_same_gridtwin(client: Client, place: str) -> None:
    """The question is a function of the standard library, so that a worker without gridtwin can answer it too."""
    ours = version("gridtwin")
    for worker, theirs in client.run(version, "gridtwin", on_error="return").items():
        if theirs != ours:
            has = f"gridtwin {theirs}" if isinstance(theirs, str) else "no gridtwin"
            remedy = f"Install gridtwin {ours} for the scheduler and every worker, and restart them."
            raise InputError(place, f"the worker at {worker} has {has}.", remedy)


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """Threads started in the block, and their processes, never see Ctrl-C: the client alone does, and ends them."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for much that it then copes with. What it cannot cope with, it raises."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.setLevel(level)
