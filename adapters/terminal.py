"""Progress and notes on standard error: a bar on a terminal, and a line now and then in a log."""

from datetime import datetime
from time import monotonic
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn

from adapters.errors import printable

QUIET_SECONDS = 10  # between two lines in a log, for work that has no simulated time to show


class TerminalWatcher:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
        self._bar = Progress(
            *columns,
            TextColumn("{task.fields[at]}"),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._task: TaskID | None = None
        self._phase, self._tenth, self._printed = "", -1, 0.0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def note(self, text: str) -> None:
        self._console.print(f"Note: {printable(text)}")

    def advance(self, phase: str, done: float | None = None, at: datetime | None = None) -> None:
        when = f"{at:%Y-%m-%d %H:%M} UTC" if at else ""
        if phase != self._phase or self._task is None:
            if self._task is not None:
                self._bar.remove_task(self._task)
            self._task, self._phase, self._tenth = (
                self._bar.add_task(phase, total=None if done is None else 1, at=""),
                phase,
                -1,
            )
        self._bar.update(self._task, completed=done, at=when)
        tenth = int(10 * (done or 0))
        worth_a_line = at or self._tenth < 0 or monotonic() - self._printed > QUIET_SECONDS
        if not self._console.is_terminal and tenth > self._tenth and worth_a_line:
            self._console.print(f"{phase} {done:.0%}{f', at {when}' if at else ''}" if done else phase)
            self._tenth, self._printed = tenth, monotonic()
