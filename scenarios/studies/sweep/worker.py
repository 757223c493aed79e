"""A run as a Dask worker's task. The worker only unpacks, watches and packs: a process of its own does the replay.

So a replay that holds the GIL delays no heartbeat, one that crashes takes no worker with it, one that is no longer
wanted can be stopped, and the memory that TensorFlow keeps goes back to the system.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import yaml

from adapters.cluster import ONE_THREAD
from adapters.cluster_tasks import TaskFailure, WorkerTask
from adapters.run.layout import SCENARIO
from scenarios.studies.sweep.folder import RUNS, read_files, write_files
from scenarios.studies.sweep.parcel import Parcel

REPLAYER = "scenarios.studies.sweep.replayer"
TRIES = 2  # of a run whose process is killed, which need not be the run's fault
_LAST_WORDS_BYTES = 4000

_idle: "SimpleQueue[Replayer]" = SimpleQueue()


def replay_parcel(parcel: Parcel, tries: int = TRIES) -> dict[str, bytes] | TaskFailure:
    """The files of the finished run folder."""
    task = WorkerTask.current()
    with TemporaryDirectory(dir=task.scratch, prefix="gridtwin-") as name:
        folder, out = Path(name).absolute(), Path(RUNS, parcel.name)
        write_files(folder, parcel.files | {SCENARIO: yaml.safe_dump(parcel.scenario, sort_keys=False).encode()})
        failure, killed = _replay({"folder": str(folder), "out": str(out)}, task.advance)
        if failure is None:
            return read_files(folder / out)
    return replay_parcel(parcel, tries - 1) if killed and tries > 1 else failure


def _replay(order: dict[str, str], advance: Callable[[float], None]) -> tuple[TaskFailure | None, bool]:
    """With whether the process was killed."""
    try:
        replayer, fresh = _idle.get_nowait(), False
    except Empty:
        replayer, fresh = Replayer(), True
    try:
        answer = replayer.answer(order, advance)
    except BaseException:
        replayer.end()
        raise
    if answer is not None:
        _idle.put(replayer)
        return TaskFailure(answer["error"]) if answer["error"] else None, False
    code, last_words = replayer.end()
    if not fresh and not replayer.began:  # it had retired, or was killed while idle
        return _replay(order, advance)
    if code < 0:
        hint = " The worker may be short of memory." if -code == signal.SIGKILL else ""
        return TaskFailure(f"Its process was ended by signal {-code}, {TRIES} times.{hint}", last_words), True
    return TaskFailure(f"Its process crashed: {last_words.rpartition(chr(10))[2] or f'exit {code}'}", last_words), False


class Replayer:
    """A process that replays one order after another. Both speak in lines of JSON."""

    def __init__(self) -> None:
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask's, which makes every large array a system call
        self.began = False  # the last order
        self._errors = TemporaryFile()  # noqa: SIM115 (closed by `end`)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", REPLAYER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=environment,
            bufsize=0,
        )

    def answer(self, order: dict[str, str], advance: Callable[[float], None]) -> dict[str, Any] | None:
        """None if the process ends without one."""
        orders, messages, self.began = self._process.stdin, self._process.stdout, False
        assert orders and messages
        with suppress(BrokenPipeError):  # the end of its messages tells as much
            orders.write(json.dumps(order).encode() + b"\n")
        for message in map(json.loads, messages):
            self.began = True
            if "error" in message:
                return dict(message)
            advance(message["done"])
        self._process.wait()
        return None

    def end(self) -> tuple[int, str]:
        """Its exit code, and the last that it wrote to standard error."""
        with self._errors, self._process:
            self._process.kill()
            code = self._process.wait()
            self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            return code, self._errors.read().decode(errors="replace").strip()
