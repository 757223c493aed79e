"""The `curtailment` section."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from adapters.settings import Duration, Settings
from scenarios.config.schema.values import HOUR, Percent, listed, one_of

if TYPE_CHECKING:
    from twin.control.strategy import Strategy
    from twin.grid.elements import Grid

BUILT_IN = ("sensitivity", "lifo", "pro_rata", "optimal", "none")
REGISTERED: dict[str, Callable[["Grid"], "Strategy"]] = {}


def _strategy(value: Any) -> Any:
    return one_of((*BUILT_IN, *REGISTERED), value)


def _units(value: Any) -> Any:
    if str(value).lower() in ("true", "yes", "on", "false", "no", "off"):
        return str(value).lower() in ("true", "yes", "on")
    if not all(isinstance(name, str) for name in listed(value)):
        raise ValueError("it should be true, false, or names of storage units")
    return listed(value)


def _levels(value: Any) -> Any:
    """One message for a wrong level, in place of one for each member of the union."""
    try:
        return value if value == "continuous" else _LEVELS.validate_python(listed(value))
    except ValidationError:
        raise ValueError("it should be a valid number from 0 to 100, a list of them, or continuous") from None


_LEVELS = TypeAdapter(list[Annotated[float, Field(ge=0, le=100)]])
Levels = Annotated[list[float] | Literal["continuous"], BeforeValidator(_levels)]
Cost = Annotated[float, Field(gt=0, le=1e6)]


class Curtailment(Settings):
    """How overloads are relieved."""

    strategy: Annotated[str, BeforeValidator(_strategy)] = "sensitivity"
    """`sensitivity`, `lifo`, `pro_rata`, `optimal`, `none`, or a name given to `gridtwin.register_strategy`."""
    levels: Levels = Field(default=[60.0, 30.0, 0.0])
    """The set-points below 100 %, in percent of installed capacity, or `continuous` for any from 0 to 100."""
    cost_per_mwh: Cost = 100
    """What lost energy costs, in any one currency."""
    cost_per_unsupplied_mwh: Cost = 10_000
    """What energy costs that loads do not get. It enters the run's `cost`, and no decision."""
    max_loading_percent: Percent = 100
    """The limit of every branch. Where the grid has a `max_loading_percent` of its own, a percentage of that."""
    notice: Annotated[Duration, Field(gt=timedelta(0))] | None = None
    """From a decision to its effect: whole steps, and at most `forecast.horizon`. Default: one step."""
    equal_within_percent: Annotated[float, Field(ge=0, le=50)] = 0
    """Plants whose effect on a branch differs by no more than this take turns, by the energy that each has lost."""
    min_hold: Annotated[Duration, Field(ge=timedelta(0), le=24 * HOUR)] = timedelta(0)
    """How long a set-point stays before it may be raised. It can always be lowered."""
    cost_per_order: Annotated[float, Field(ge=0, le=1e9)] = 0
    """A set-point is raised only if the outlook promises energy that is worth the orders."""
    storage: Annotated[bool | list[str], BeforeValidator(_units)] = False
    """Dispatch storage ahead of curtailment: `true` for all units, or their names or patterns with `*`."""
    time_limit: Annotated[Duration, Field(ge=timedelta(0), le=HOUR)] = timedelta(seconds=10)
    """For each program that `optimal` solves. Beyond it, `sensitivity` decides the step."""


class PlantControl(Settings):
    """The keys of a plant that concern curtailment."""

    levels: Levels | None = None
    """Its set-points below 100 %, or `continuous`. Default: `curtailment.levels`."""
    curtailable: bool | None = None
    """With `false`, no strategy touches it. Default: `true`."""
    priority: Annotated[int, Field(ge=-100, le=100)] | None = None
    """It is curtailed only where the plants of a lower priority are not enough. Default: 0."""
    cost_per_mwh: Cost | None = None
    """What its lost energy costs. Default: `curtailment.cost_per_mwh`."""
    connected: date | None = None
    """The day of its connection, for `lifo`. Default: before all that have one, in the order of the grid's rows."""
