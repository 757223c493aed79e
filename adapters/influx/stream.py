"""Streaming a run while it goes. The run folder is the queue, so little waits in memory and nothing can be lost."""

import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from adapters.errors import InputError
from adapters.influx.backlog import Backlog, end_of
from adapters.influx.connection import Connection, Rejected, TooLarge, Unavailable
from adapters.influx.lines import payload
from adapters.influx.marks import Marks
from adapters.influx.settings import InfluxSettings
from adapters.influx.target import publish_command
from adapters.run.layout import holds_run
from adapters.run.reader import RunFolder

BATCH_BYTES = 10_000_000  # just under what InfluxDB 3 takes, which makes each write wait a second for its log
PATIENCE_SECONDS = 20.0

_FIRST_BATCH_BYTES, _LEAST_BATCH_BYTES = 4_000_000, 100_000
_SLOW_WRITE_SECONDS = 5.0
_CHECK_TIMEOUT_SECONDS = 5.0
_WRITE_TIMEOUT_SECONDS = 60.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 2.0


@dataclass(frozen=True)
class Delivery:
    """How much of a run has reached the server."""

    complete: bool
    points: int
    message: str


def check_server(settings: InfluxSettings) -> str | None:
    """Raise InputError for wrong credentials or a wrong database; return a warning if the server is unreachable."""
    with closing(Connection(settings, _CHECK_TIMEOUT_SECONDS)) as connection:
        try:
            connection.check()
        except Unavailable as trouble:
            return f"InfluxDB at {settings.url} is not available ({trouble}). Points are sent once it is."
    return None


class _Aborted(Exception):
    """Unwinds the sending thread."""


class Streamer:
    """Follows a run folder on a thread of its own. No method raises.

    It leaves out what the folder's marks say that the server has. `anew` is for a server that may have lost its data.
    """

    def __init__(
        self, settings: InfluxSettings, run_path: Path, patience_seconds: float = PATIENCE_SECONDS, anew: bool = False
    ) -> None:
        marks = Marks(run_path, settings)
        with suppress(InputError):  # the thread waits for a missing folder, and reports a damaged one
            marks.forget_from(end_of(RunFolder.open(run_path)))
        self._earlier = [] if anew else marks.read()
        self._settings = settings
        self._run_path = run_path
        self._patience_seconds = patience_seconds
        self._thread = threading.Thread(target=self._work, name="influx", daemon=True)
        self._news, self._finishing, self._aborted = threading.Event(), threading.Event(), threading.Event()
        # The thread alone writes these.
        self._backlog = Backlog(marks, self._earlier)
        self._most_bytes, self._batch_bytes = BATCH_BYTES, _FIRST_BATCH_BYTES
        self._points = 0
        self._answers = 0
        self._caught_up = False
        self._obstacle = ""
        self._rejection = ""

    def start(self) -> None:
        """Begin with what the folder holds already."""
        self._thread.start()

    def wake(self) -> None:
        """Say that the folder has a new part. Never blocks."""
        self._news.set()

    def finish(self) -> Delivery:
        """Send the rest. Waits for as long as the server takes points, and no longer than the patience otherwise."""
        self._finishing.set()
        self._news.set()
        answers, deadline = -1, 0.0
        while self._thread.is_alive():
            if answers != self._answers:
                answers, deadline = self._answers, time.monotonic() + self._patience_seconds
            if time.monotonic() > deadline:
                return self._stop("no answer in time")
            self._thread.join(0.1)
        return self._stop("")

    def abort(self) -> Delivery:
        """Stop at once. A request that is under way is left to itself."""
        return self._stop("interrupted")

    def _stop(self, reason: str) -> Delivery:
        self._aborted.set()
        self._news.set()
        if self._thread.is_alive():
            self._thread.join(0.5)
        where = f"InfluxDB at {self._settings.url}"
        command = publish_command(self._run_path, self._settings)
        if self._caught_up and not self._rejection:
            earlier = f" Earlier ones were not sent again. If it has lost them: {command}" if self._earlier else ""
            return Delivery(True, self._points, f"Sent {self._points:,} points to {where}.{earlier}")
        cause = self._rejection or self._obstacle or reason
        remedy = f"The run folder has them all. To send them: {command}"
        return Delivery(False, self._points, f"Some points are undelivered to {where}: {cause}.\n{remedy}")

    def _work(self) -> None:
        try:
            with closing(Connection(self._settings, _WRITE_TIMEOUT_SECONDS)) as connection:
                self._follow(connection)
            self._caught_up = True
        except _Aborted:
            return
        except InputError as error:
            self._obstacle = str(error).rstrip(".")
        except Exception as error:  # noqa: BLE001 - whatever it is, it goes into the Delivery and must not stop the twin
            self._obstacle = repr(error)

    def _follow(self, connection: Connection) -> None:
        while True:
            self._news.clear()
            last_round = self._finishing.is_set()
            if not self._persist(connection, last_round):
                if last_round:
                    return
                self._news.wait()

    def _persist(self, connection: Connection, last_round: bool) -> bool:
        """Try until a batch is answered. While the run goes, someone may still mend a token or a database."""
        pause_seconds = _FIRST_PAUSE_SECONDS
        while not self._aborted.is_set():
            try:
                was_any = (last_round or holds_run(self._run_path)) and self._send_newest(connection)
            except Unavailable as trouble:
                self._obstacle = str(trouble)
            except InputError as refusal:
                if self._finishing.is_set():
                    raise
                self._obstacle = refusal.cause.rstrip(".")
            else:
                self._obstacle = ""
                return was_any
            self._aborted.wait(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)
        raise _Aborted

    def _send_newest(self, connection: Connection) -> bool:
        """One batch. Says whether there was one."""
        pending = self._backlog.newest(RunFolder.open(self._run_path), connection.escapes_backslash)
        if not pending:
            return False
        batch, rejected = pending.batch(min(self._batch_bytes, self._most_bytes)), False
        try:
            if body := payload(*batch.chunks):
                self._write(connection, body)
            self._points += len(batch)
        except Rejected as rejection:
            if isinstance(rejection, TooLarge) and len(batch) > 1:
                self._most_bytes = len(body) // 2
                return True
            self._rejection, rejected = self._rejection or f"it rejected them ({rejection})", True
        self._backlog.answered(len(batch), rejected)
        self._answers += 1
        return True

    def _write(self, connection: Connection, body: bytes) -> None:
        """Batches grow while they go quickly, and shrink on a slow link, so that answers come within the patience."""
        began = time.monotonic()
        try:
            connection.write(body)
        finally:
            if is_slow := time.monotonic() - began > _SLOW_WRITE_SECONDS:
                self._batch_bytes = max(len(body) // 2, _LEAST_BATCH_BYTES)
        if not is_slow:
            self._batch_bytes = max(self._batch_bytes, 3 * len(body))
