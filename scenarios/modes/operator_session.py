"""What a rehearsal and a live twin share: an operator at the console, and a way to be stopped."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from adapters.console.board import Board, View
from adapters.console.port import ActionRequest, Refusal
from adapters.console.trail import Trail
from adapters.console.view import grid_view, state_view
from adapters.console.what_if import what_if_view
from adapters.errors import InputError
from adapters.run.reader import RunFolder
from adapters.signals import Stopped
from scenarios.build.wiring import action_of
from scenarios.config.schema.shift import LoggedAction
from scenarios.progress import Watcher
from sim import operator
from sim.controls import Action
from sim.twin import Twin

Result = TypeVar("Result")


class OperatorSession:
    """Steps and the operator's requests queue for one thread, so neither can starve or disturb the other."""

    twin: Twin

    def __init__(self, board: Board) -> None:
        self.board, self.trail = board, Trail()
        self._queue = ThreadPoolExecutor(1, "twin")
        self._closed = False
        self._failure: OSError | None = None

    def what_if(self, requests: Sequence[ActionRequest]) -> View:
        return self.in_turn(lambda: what_if_view(self.twin, self.understood(requests)[1]))

    def in_turn(self, work: Callable[[], Result]) -> Result:
        """A write that fails for the operator fails the next step too, since the folder is behind the twin by then."""

        def if_open() -> Result:
            if self._closed:
                raise Refusal("The twin has stopped.")
            if self._failure:
                raise self._failure
            try:
                return work()
            except OSError as failure:
                self._failure = failure
                raise

        return self._queue.submit(if_open).result()

    def close(self) -> None:
        """What is queued is still done, and what comes later is refused."""
        self._queue.submit(setattr, self, "_closed", True).result()

    @property
    def last_step(self) -> datetime:
        return self.twin.components.time(self.twin.state.step)

    def understood(self, requests: Sequence[ActionRequest]) -> tuple[list[LoggedAction], list[Action]]:
        """Actions that are given together: as they are logged, and as a replay of that log would take them.

        Raises if any of them cannot be done, before one is logged or taken.
        """
        entries = [each.taken_at(self.last_step) for each in requests]
        entries[1:] = [entry | {"with_previous": True} for entry in entries[1:]]
        logged = [LoggedAction.model_validate(entry) for entry in entries]
        actions = [action_of(each, self.twin.components.system.grid, each.type) for each in logged]
        try:
            operator.acted(self.twin.components, self.twin.state, actions)
        except operator.ActionRefused as refusal:
            raise Refusal(str(refusal)) from None
        return logged, actions

    def open_console(self, folder: Path) -> None:
        """Once the twin is ready, and before its next step. `folder` has the orders from before a restart."""
        self.trail.resume(RunFolder.open(folder))
        self.board.show_grid(grid_view(self.twin.components.system))

    def show(self) -> None:
        orders = self.trail.orders(self.twin)
        self.board.show_state(state_view(self.twin, self.trail, orders), orders)

    @contextmanager
    def failure_shown(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            self.board.announce(phase="failed", message=str(error), next_step_due=None)
            raise
        finally:
            self.close()


@dataclass(frozen=True)
class BoardWatcher:
    """Shows progress on the console too. Long work reports often, so this is also where it can be stopped."""

    board: Board
    terminal: Watcher
    stop: threading.Event

    def note(self, text: str) -> None:
        self.terminal.note(text)

    def advance(self, phase: str, done: float | None = None, at: datetime | None = None) -> None:
        if self.stop.is_set():
            raise Stopped
        self.terminal.advance(phase, done, at)
        message = f"{phase}." if done is None else f"{phase}: {done:.0%}."
        if message != self.board.latest.status.message:
            self.board.announce(message=message)
