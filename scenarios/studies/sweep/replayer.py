"""The process that replays for a worker: orders on standard input, progress and answers on standard output.

It serves several runs, since its imports take seconds. It ends with its worker, when it has had nothing to do for a
while, and when its memory may have grown.
"""

import json
import os
import signal
import sys
import threading
from contextlib import chdir
from datetime import datetime
from queue import Empty, SimpleQueue
from typing import TextIO

from adapters.errors import InputError
from adapters.run.layout import SCENARIO

BEAT_SECONDS = 0.5
IDLE_SECONDS = 30
MOST_RUNS = 25


class Beat:
    """A `Watcher` that tells the worker how far the run is, also while it is silent, so that the worker can end it."""

    def __init__(self, channel: TextIO) -> None:
        self._channel, self._done, self._over = channel, 0.0, threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._tell(done=0.0)
        self._thread.start()

    def note(self, text: str) -> None:
        """The run folder has the notes."""

    def advance(self, phase: str, done: float | None = None, at: datetime | None = None) -> None:
        if at and done:
            self._done = done

    def finish(self, error: str | None) -> None:
        self._over.set()
        self._thread.join()
        self._tell(error=error)

    def _beat(self) -> None:
        while not self._over.wait(BEAT_SECONDS):
            self._tell(done=self._done)

    def _tell(self, **message: object) -> None:
        print(json.dumps(message), file=self._channel, flush=True)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the worker
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints is no message
    orders: SimpleQueue[dict[str, str]] = SimpleQueue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    for _ in range(MOST_RUNS):
        try:
            order = orders.get(timeout=IDLE_SECONDS)
        except Empty:
            break
        beat = Beat(channel)
        beat.finish(_replay(order["folder"], order["out"], beat))
        if "tensorflow" in sys.modules:  # it keeps every network that it has compiled
            break
    os._exit(0)


def _listen(orders: "SimpleQueue[dict[str, str]]") -> None:
    with open(0, "rb", buffering=0) as lines:
        for line in lines:
            orders.put(json.loads(line))
    os._exit(0)  # the worker is gone


def _replay(folder: str, out: str, beat: Beat) -> str | None:
    """Why the run was refused, if it was. Anything else that goes wrong ends the process with its traceback."""
    from scenarios.config.job import job_of
    from scenarios.modes.replay import replay

    try:
        with chdir(folder):
            replay(job_of(SCENARIO, out, {}, resume=False), beat)
    except InputError as error:
        return str(error).replace(f"{folder}{os.sep}", "")
    return None


if __name__ == "__main__":
    serve()
