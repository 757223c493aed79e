"""The `events` and `operator` sections: what happens in a drill, and what the operator did."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.settings import Duration, Settings
from scenarios.config.schema.values import Moment, Selection
from sim.actions import ActionKind, require_own_keys

_NEEDS = {
    "trip": {"branches"},
    "maintenance": {"branches"},
    "ramp": {"plants", "to_percent"},
    "cut_out": {"plants"},
    "feed_dropout": {"feed"},
    "feed_freeze": {"feed"},
    "ignore_set_point": {"plants"},
    "transit": {"slacks", "angle_degree"},
    "wrong_meter": {"branches", "fault"},
    "unreported_breaker": {"branches"},
}
_MAY_HAVE = {"transit": {"voltage_percent"}, "wrong_meter": {"quantity"}}
TELEMETRY_EVENTS = ("transit", "wrong_meter", "unreported_breaker")


class DrillEvent(Settings):
    """Something that happens from `at` until `until`."""

    type: Literal[
        "trip",
        "maintenance",
        "ramp",
        "cut_out",
        "feed_dropout",
        "feed_freeze",
        "ignore_set_point",
        "transit",
        "wrong_meter",
        "unreported_breaker",
    ]
    """Only `maintenance` is known beforehand. The weather forecast misses a `ramp` and a storm's `cut_out`. The last
    three show only in the telemetry."""
    at: Moment
    """The first step that is affected."""
    until: Moment | None = None
    """The first step that is not. Default: never."""
    branches: Selection | None = None
    """For `trip`, `maintenance`, `unreported_breaker` and `wrong_meter`. Of several parallel circuits, one is lost."""
    plants: Selection | None = None
    """For `ramp`, `cut_out` and `ignore_set_point`: names, patterns with `*`, or `wind`, `solar`."""
    to_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    """The available power that a `ramp` reaches, in percent of capacity."""
    over: Annotated[Duration, Field(ge=timedelta(0))] = timedelta(0)
    """How long a `ramp`, `cut_out` or `transit` takes to set in, and to fade after `until`."""
    feed: str | None = None
    """For `feed_dropout` and `feed_freeze`: a key of `feeds`. SimBench profiles count as `generation` and `load`."""
    slacks: Selection | None = None
    """For `transit`: the external grids at which the upstream grid changes."""
    angle_degree: Annotated[float, Field(ge=-30, le=30)] | None = None
    """By how much a `transit` turns their voltage. With a positive angle, more flows in there."""
    voltage_percent: Annotated[float, Field(ge=-15, le=15)] | None = None
    """By how much a `transit` raises their voltage. Default: 0."""
    fault: Literal["reversed", "frozen", "tenfold"] | None = None
    """For `wrong_meter`."""
    quantity: Literal["p_mw", "q_mvar", "i_ka"] | None = None
    """Which meter of the branch a `wrong_meter` is. Default: `p_mw`."""

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        given = {key for key, value in self if value is not None} - {"type", "at", "until", "over"}
        if given - _MAY_HAVE.get(self.type, set()) != _NEEDS[self.type]:
            raise ValueError(f"a {self.type} takes {' and '.join(sorted(_NEEDS[self.type]))}, besides its times")
        return self


class LoggedAction(Settings):
    """What the operator did after a step. Switching holds from the next, and levels after `curtailment.notice`."""

    at: Moment
    """That step."""
    type: ActionKind
    """`accept` and `reject` are about the proposed set-points. `release` undoes `set_level` in automatic mode."""
    plants: Selection = Field(default_factory=list)
    """Whom it concerns. Default: all."""
    level_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    """For `set_level`."""
    branch: str | None = None
    """For `switch_off` and `switch_on`."""
    with_previous: bool | None = None
    """With `true`, it was given together with the action before it: they take effect together or not at all."""

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        require_own_keys(self.type, self.level_percent, self.branch)
        return self


class Adoption(Settings):
    """A retraining that ran in the background."""

    begun: Moment
    """The step at which it began."""
    at: Moment
    """The step from which its model served."""


class Operator(Settings):
    """A rehearsal logs here, in its run folder's scenario.yaml, so that a replay of that file reproduces it."""

    mode: Literal["automatic", "manual"] = "automatic"
    """At the start. In manual mode no set-point changes unless the operator accepts or sets it."""
    actions: list[LoggedAction] = Field(default_factory=list)
    """In the order in which they were taken."""
    retrainings: list[Adoption] | None = None
    """If given, only these take place. Default: each one serves from the step at which it begins."""
    until: Moment | None = None
    """Where the operator ended the shift early: the first step that is not run."""
