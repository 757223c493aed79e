"""Long tasks on a Dask cluster: one at a time for each of its threads, with progress, and with no silent wait."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker, Worker, get_worker
from distributed.client import ClosedClientError

from adapters.cluster import SILENCE_SECONDS, require_same_gridtwin
from adapters.signals import Stopped

TRANSFER_SECONDS = 600.0  # for one result
NOTE_AFTER_SECONDS, GIVE_UP_AFTER_SECONDS = 10.0, 600.0  # without a worker
_POLL_SECONDS = 1.0
_PROGRESS_TOPIC = "gridtwin-progress"
_PROGRESS_STEP = 0.02

Tag = TypeVar("Tag")
Argument = TypeVar("Argument")
Result = TypeVar("Result")


@dataclass(frozen=True)
class TaskFailure:
    cause: str
    details: str = ""  # such as a traceback


class WorkerTask:
    """A running task's view of its worker."""

    def __init__(self, worker: Worker) -> None:
        self._worker, self._key, self._told = worker, worker.get_current_task(), 0.0
        self.scratch: str = worker.local_directory  # which Dask clears away, also after a crash

    @classmethod
    def current(cls) -> "WorkerTask":
        return cls(get_worker())

    def advance(self, done: float) -> None:
        """Tell the client which share is done. Raises `Stopped` once nobody waits for the result."""
        if (task := self._worker.state.tasks.get(self._key)) is None or task.state == "cancelled":
            raise Stopped
        if abs(done - self._told) >= _PROGRESS_STEP:
            self._told = done
            self._worker.log_event(_PROGRESS_TOPIC, [self._key, done])


def completed(
    client: Client,
    function: Callable[[Argument], Result],
    work: Iterable[tuple[Tag, Argument]],
    advance: Callable[[float], None],
    note: Callable[[str], None],
) -> Generator[tuple[Tag, Result | TaskFailure], None, None]:
    """Each tag with the result for its argument, as they finish. Dask repeats a task whose worker dies.

    An argument is made only when a thread is free for it, so the scheduler holds no more of them than that. `advance`
    gets the sum of the shares that the tasks under way have done. If the cluster is lost, `Stopped` says how.
    """
    waiting, crew = iter(work), _Crew(client, note)
    tags: dict[Future, Tag] = {}
    shares: dict[Any, float] = {}
    news: SimpleQueue[Future] = SimpleQueue()
    client.subscribe_topic(_PROGRESS_TOPIC, lambda event: shares.update([event[1]]))
    try:
        while True:
            with _scheduler_alive():
                done = [future for future in tags if future.done()]
                free = max(crew.threads(), 1) - len(tags) + len(done)
            for tag, argument in islice(waiting, max(free, 0)):  # first, so that no worker waits for the client
                with _scheduler_alive():
                    future = client.submit(function, argument, key=f"{function.__name__}-{uuid4().hex}")
                future.add_done_callback(news.put)
                tags[future] = tag
            for future in done:
                with _scheduler_alive():
                    result = _result(future)
                future.release()
                yield tags.pop(future), result
            advance(sum(shares.get(future.key, 0.0) for future in tags))
            if not tags:
                return
            with suppress(Empty):
                news.get(timeout=_POLL_SECONDS)
    finally:
        for future in tags:
            future.release()


def _result(future: Future) -> Any:
    if future.status == "error":
        error = future.exception(SILENCE_SECONDS)
        if isinstance(error, KilledWorker):
            return TaskFailure(f"Its worker died, {error.allowed_failures + 1} times. It may be short of memory.")
        return TaskFailure(f"Its worker failed: {type(error).__name__}: {error}")
    return future.result(TRANSFER_SECONDS)


class _Crew:
    """The workers, which come and go."""

    def __init__(self, client: Client, note: Callable[[str], None]) -> None:
        self._client, self._note = client, note
        self._checked: set[str] = set()
        self._last_seen, self._noted = time.monotonic(), False

    def threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        threads: dict[str, int] = self._client.nthreads(callback_timeout=SILENCE_SECONDS)
        if new := set(threads) - self._checked:
            require_same_gridtwin(self._client, sorted(new))
            self._checked |= new
        if threads:
            self._last_seen, self._noted = time.monotonic(), False
        elif (alone := time.monotonic() - self._last_seen) > GIVE_UP_AFTER_SECONDS:
            raise stopped(f"The scheduler has had no workers for {GIVE_UP_AFTER_SECONDS / 60:g} minutes.")
        elif alone > NOTE_AFTER_SECONDS and not self._noted:
            self._note(f"No worker is left. Waiting up to {GIVE_UP_AFTER_SECONDS / 60:g} minutes for one.")
            self._noted = True
        return sum(threads.values())


@contextmanager
def _scheduler_alive() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError, ClosedClientError):
        raise stopped("The connection to the scheduler was lost.") from None


def stopped(cause: str) -> Stopped:
    error = Stopped()
    error.add_note(cause)
    return error
