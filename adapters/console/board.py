"""The latest of everything that the console shows. A session writes here, and never waits for a browser."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import pandas as pd

View = dict[str, Any]  # fit for JSON, with null for the unknown
Mode = Literal["rehearsal", "live", "recorded"]
Phase = Literal["preparing", "running", "paused", "debriefing", "finished", "failed"]


@dataclass(frozen=True)
class Status:
    mode: Mode
    title: str  # the scenario's name
    timezone: str
    phase: Phase = "preparing"
    message: str = ""  # a sentence for the operator: what is being prepared, or what has failed
    speed: float | None = None  # of a rehearsal: simulated seconds per second
    start: datetime | None = None
    end: datetime | None = None  # exclusive
    next_step_due: datetime | None = None  # by the wall clock, while running
    synthetic: tuple[str, ...] = ()  # as in summary.json
    problems: tuple[str, ...] = ()  # sentences, such as that steps are late; any makes /health say `degraded`


@dataclass(frozen=True)
class Posting:
    version: int
    status: Status
    grid: View | None = None
    state: View | None = None
    orders: pd.DataFrame | None = None  # rows of that table, each order once
    debrief: View | None = None
    report: Path | None = None


class Board:
    """Safe to use from any thread. A view must not be changed once it is posted."""

    def __init__(self, status: Status) -> None:
        self.latest = Posting(0, status)
        self._lock = threading.Lock()
        self._watchers: list[Callable[[], object]] = []

    def announce(self, **changes: Any) -> None:
        """Changes these fields of the status."""
        self._post(lambda old: replace(old, status=replace(old.status, **changes)))

    def show_grid(self, grid: View) -> None:
        """Once, before the first state."""
        self._post(lambda old: replace(old, grid=grid))

    def show_state(self, state: View, orders: pd.DataFrame | None = None) -> None:
        """After each step and each action."""
        self._post(lambda old: replace(old, state=state, orders=orders))

    def show_result(self, debrief: View | None, report: Path | None) -> None:
        self._post(lambda old: replace(old, debrief=debrief, report=report))

    @contextmanager
    def watched_by(self, wake: Callable[[], object]) -> Iterator[None]:
        """`wake` is called on the session's thread after each change, and must return at once."""
        with self._lock:
            self._watchers.append(wake)
        try:
            yield
        finally:
            with self._lock:
                self._watchers.remove(wake)

    def _post(self, change: Callable[[Posting], Posting]) -> None:
        with self._lock:
            self.latest = replace(change(self.latest), version=self.latest.version + 1)
            for wake in self._watchers:
                wake()
