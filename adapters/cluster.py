"""A Dask cluster to work on: worker processes on this machine, or those of the user's own scheduler."""

import asyncio
import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import PackageNotFoundError, version
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security, rpc
from distributed.system import MEMORY_LIMIT
from distributed.versions import VersionMismatchWarning

from adapters.errors import InputError

CONNECT_SECONDS = 10.0
SILENCE_SECONDS = 60.0  # before a scheduler that was there counts as lost
WORKER_SECONDS = 20.0  # for a first worker to join
BYTES_PER_WORKER = 1_500_000_000
LOOPBACK = "127.0.0.1"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_LOCAL_SETTINGS: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # a nanny sees its worker die; a silent one only holds the GIL
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it makes every large array a system call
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
    with dask.config.set(_LOCAL_SETTINGS), _single_threaded_children(), ExitStack() as stack:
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
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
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
        try:
            require_same_gridtwin(client)
        except OSError:
            raise InputError(place, "the scheduler or a worker does not answer.", "Look at their logs.") from None
        yield client


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that takes the connection and says nothing."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        if (await server.identity())["type"] != "Scheduler":
            raise ConnectionError


def require_same_gridtwin(client: Client, workers: list[str] | None = None) -> None:
    """Of these workers, or else of the scheduler and all its workers. One that does not answer is left to Dask.

    The question is a function of the standard library, so that a process without gridtwin can answer it too.
    """

    async def ask() -> dict[str, object]:
        answers = await client.run(version, "gridtwin", workers=workers, on_error="return")
        found = {f"the worker at {address}": answer for address, answer in answers.items()}
        try:
            return found if workers else found | {"the scheduler": await client.run_on_scheduler(version, "gridtwin")}
        except PackageNotFoundError as error:
            return found | {"the scheduler": error}

    ours = version("gridtwin")
    for who, theirs in client.sync(ask, callback_timeout=SILENCE_SECONDS).items():
        if isinstance(theirs, str | PackageNotFoundError) and theirs != ours:
            has = f"gridtwin {theirs}" if isinstance(theirs, str) else "no gridtwin"
            remedy = f"Install gridtwin {ours} for the scheduler and every worker, and restart them."
            raise InputError(f"--scheduler {client.scheduler.address}", f"{who} has {has}.", remedy)


@contextmanager
def _single_threaded_children() -> Iterator[None]:
    """Dask would let this process's own settings win, and leave its defaults behind in it."""
    before = dict(os.environ)
    os.environ.update(ONE_THREAD)
    try:
        yield
    finally:
        for name in set(os.environ) - set(before):
            del os.environ[name]
        os.environ.update(before)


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
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
