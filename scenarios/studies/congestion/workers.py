"""Where the chunks of samples are analysed: in this process, or on Dask. The chunks are the same either way."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from scenarios.progress import Watcher
from twin.arrays import Reals
from twin.congestion.analysis import Analyst, Findings

if TYPE_CHECKING:
    from distributed import Client

Chunk = tuple[Reals, Reals | None]  # the arguments of `Analyst.analyse`
Analyse = Callable[[Analyst, list[Chunk]], Iterator[Findings]]


@contextmanager
def analysing(scheduler: str | None, workers: int | None, watcher: Watcher) -> Iterator[Analyse]:
    """Gives a function that yields the findings of each chunk, in their order."""
    if scheduler is None and workers is None:
        yield lambda analyst, chunks: (analyst.analyse(*chunk) for chunk in chunks)
        return
    from adapters.cluster import cluster

    with cluster(scheduler, workers) as client:
        yield partial(_on_cluster, client, watcher)


def _on_cluster(client: "Client", watcher: Watcher, analyst: Analyst, chunks: list[Chunk]) -> Iterator[Findings]:
    from adapters.cluster_tasks import TaskFailure, completed, stopped

    packed, due = pickle.dumps(analyst), 0
    work = ((number, (packed, chunk)) for number, chunk in enumerate(chunks))
    arrived: dict[int, Findings] = {}
    for number, result in completed(client, _analysed, work, lambda _: None, watcher.note):
        if isinstance(result, TaskFailure):
            raise stopped(f"Some samples could not be analysed. {result.cause}")
        arrived[number] = result
        while due in arrived:
            yield arrived.pop(due)
            due += 1


def _analysed(work: tuple[bytes, Chunk]) -> Findings:
    """Each task unpacks an analyst of its own, since a worker's threads cannot share pandapower's solver."""
    with threadpool_limits(1):
        return pickle.loads(work[0]).analyse(*work[1])
