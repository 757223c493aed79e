"""The `study.dispatch` section."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from adapters.settings import Settings
from scenarios.config.schema.values import Selection, listed

Objectives = Annotated[list[Literal["cost", "losses"]], BeforeValidator(listed), Field(min_length=1)]
Solvers = Annotated[list[Literal["abc", "mabc"]], BeforeValidator(listed), Field(min_length=1)]


class Dispatch(Settings):
    """Stochastic optimal power flow for the 24 hours from `start`, or until `end` if that comes sooner."""

    objectives: Objectives | None = None
    """`cost`, `losses` or both, each with schedules of its own. Default: both, or `losses` if the grid has no costs."""
    solvers: Solvers = Field(default=["abc", "mabc"])
    """`abc` searches the whole day at once, and `mabc` hour by hour."""
    scenarios: Annotated[int, Field(ge=1, le=1000)] = 15
    """The correlated wind scenarios that a schedule is made for."""
    independent_scenarios: Annotated[int, Field(ge=0, le=1000)] = 100
    """The scenarios without correlation between farms, for comparison. 0 leaves that out."""
    fresh_scenarios: Annotated[int, Field(ge=1, le=10_000)] = 500
    """The further correlated scenarios on which every schedule is judged."""
    bees: Annotated[int, Field(ge=8, le=400)] = 32
    """The size of the colony."""
    cycles: Annotated[int, Field(ge=0, le=100_000)] = 40
    """How often the colony flies, for each hour of the schedule."""
    ramp_percent_per_hour: Annotated[float, Field(gt=0, le=200)] = 50
    """How fast a generator or slack may change, as a percentage of its `max_p_mw`."""
    ramps_mw_per_hour: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Ramps of single generators, by name or by a pattern with `*`. A later entry overrides an earlier one."""
    taps: Selection = Field(default=["*"])
    """The transformers whose taps may move, of those with `tap_min` and `tap_max`: names or patterns. `[]` is none."""
    shunts: Selection = Field(default=["*"])
    """The shunts that may switch, from step 0 to `max_step`: names or patterns. `[]` is none."""
    synthetic_feeds: bool = False
    """Make up wind if there is no `feeds.generation`, and a daily course of the loads if there is no `feeds.load`."""
