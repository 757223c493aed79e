"""Where the chunks of samples are analysed: in this process, or on Dask. The chunks are the same either way."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from twin.arrays import Reals
from twin.congestion.analysis import Analyst, Findings

if TYPE_CHECKING:
    from distributed import Client

Chunk = tuple[Reals, Reals | None]  # the arguments of `Analyst.analyse`
Analyse = Callable[[Analyst, list[Chunk]], Iterator[Findings]]


class ClusterFailed(Exception):
    """The scheduler is gone, or a chunk took down every worker that tried it."""


@contextmanager
def analysing(scheduler: str | None, workers: int | None) -> Iterator[Analyse]:
    """Gives a function that yields the findings of each chunk, in their order."""
    if scheduler is None and workers is None:
        yield lambda analyst, chunks: (analyst.analyse(*chunk) for chunk in chunks)
        return
    from adapters.cluster import cluster

    with cluster(scheduler, workers) as client:
        yield partial(_on_cluster, client)


def _on_cluster(client: "Client", analyst: Analyst, chunks: list[Chunk]) -> Iterator[Findings]:
    """The analyst goes as the result of a task: unlike scattered data, that is made again if its worker dies."""
    from distributed import KilledWorker

    try:
        packed = client.submit(bytes, pickle.dumps(analyst), pure=False)
        waiting = [client.submit(_analysed, packed, *chunk, pure=False) for chunk in chunks][::-1]
        while waiting:
            yield waiting.pop().result()
    except KilledWorker as error:
        raise ClusterFailed("Dask's workers died again and again on the same samples; check their memory.") from error
    except (CancelledError, OSError) as error:
        raise ClusterFailed("The connection to the Dask scheduler was lost.") from error


def _analysed(packed: bytes, sources: Reals, rating: Reals | None) -> Findings:
    """Each task unpacks an analyst of its own, since a worker's threads cannot share pandapower's solver."""
    with threadpool_limits(1):
        return pickle.loads(packed).analyse(sources, rating)
