"""What the console asks of whatever runs behind it: a rehearsal, a live twin or a recorded run."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal, Protocol, Self

from pydantic import AwareDatetime, Field, model_validator

from adapters.console.board import Board, Mode, View
from adapters.settings import Settings
from sim.actions import ActionKind, require_own_keys
from sim.orders import OrderStatus

SLOWEST, FASTEST = 1, 100_000
MOST_ACTIONS = 20

# By mode. The console refuses the rest, so a session needs only the methods of its own mode.
ALLOWED: dict[Mode, tuple[str, ...]] = {
    "rehearsal": ("pace", "act", "what_if"),
    "live": ("act", "what_if"),
    "recorded": ("seek",),
}

Name = Annotated[str, Field(min_length=1, max_length=300)]


class Refusal(Exception):
    """A sound request that cannot be met at this moment. The operator reads the message."""


class PaceRequest(Settings):
    """Steers the clock of a rehearsal."""

    type: Literal["pause", "resume", "step", "speed", "finish"]
    """`step` pauses and takes one step. `finish` ends the shift at the present step, and starts the debrief."""
    speed: Annotated[float, Field(ge=SLOWEST, le=FASTEST, strict=True)] | None = None
    """For `speed`: simulated seconds per second."""

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        if (self.speed is None) == (self.type == "speed"):
            raise ValueError("speed goes with the type speed, and only with that")
        return self


class ActionRequest(Settings):
    """An entry of a scenario's `operator.actions`, in which `at` is optional."""

    type: ActionKind
    """`accept` and `reject` are about the proposed set-points. `release` undoes `set_level` in automatic mode."""
    at: AwareDatetime | None = None
    """The step that the operator is looking at. If the twin has moved on since, the action is refused."""
    plants: Annotated[list[Name], Field(max_length=2000)] = Field(default_factory=list)
    """Whom it concerns. Default: all."""
    level_percent: Annotated[float, Field(ge=0, le=100, strict=True)] | None = None
    """For `set_level`."""
    branch: Name | None = None
    """For `switch_off` and `switch_on`."""

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        require_own_keys(self.type, self.level_percent, self.branch)
        return self

    def taken_at(self, now: datetime) -> dict[str, object]:
        """The entry for the log. `now` is the last step, which must not change until the action is taken."""
        if self.at not in (None, now):
            raise Refusal("The twin has moved on since that step. Look at the new proposal, and decide again.")
        return self.model_dump() | {"at": now}


class WhatIfRequest(Settings):
    """Actions to try together."""

    actions: Annotated[list[ActionRequest], Field(max_length=MOST_ACTIONS)]
    """In order. None shows the next step as it is ordered."""


class ActionsRequest(Settings):
    """Actions that take effect together or not at all."""

    actions: Annotated[list[ActionRequest], Field(min_length=1, max_length=MOST_ACTIONS)]
    """In order, as in a what-if."""


class OrdersQuery(Settings):
    """Narrows the list of orders."""

    status: OrderStatus | None = None
    """Only those that have it now."""
    since: AwareDatetime | None = None
    """Only those that are open, or were settled at this step or a later one."""


class Session(Protocol):
    """Methods are called from the server's threads, and only while the board's phase is `running` or `paused`.

    Each may raise `Refusal`, or `InputError` for a name that the grid does not have. Each puts what it has changed
    on the board before it returns.
    """

    @property
    def board(self) -> Board: ...


class Operated(Session, Protocol):
    def act(self, *requests: ActionRequest) -> None: ...

    def what_if(self, requests: Sequence[ActionRequest]) -> View:
        """The result of `what_if_view`."""


class Paced(Operated, Protocol):
    def pace(self, request: PaceRequest) -> None: ...


class Recorded(Session, Protocol):
    def seek(self, step: int) -> View:
        """The state at this step, counted from 0. The board stays as it is, since each viewer has a slider."""
