"""What a twin is made of. All of it lasts as long as the twin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from sim.controls import Action
from sim.drill import Drill
from sim.forecasting import Forecasting
from sim.retraining import Retrainer
from twin.arrays import Integers
from twin.control.evaluate import PowerSystem
from twin.control.planner import Planner
from twin.estimate.pseudo import InjectionKinds
from twin.grid.topologies import Circuits


@dataclass(frozen=True)
class Components:
    """Times and durations are in steps."""

    planner: Planner
    drill: Drill
    forecasting: Forecasting
    retrainer: Retrainer
    steps: range  # of the run
    trial: range  # the end of the history, on which the first errors are collected
    retraining_period: int
    notice: int  # from a decision to its effect
    scheduled_leads: Integers  # those that are stored; 1 is the next step
    automatic: bool  # the mode at the start
    # From a log: by the step after which they were taken, each group of actions that were given together.
    actions: Mapping[int, Sequence[Sequence[Action]]]
    notes: tuple[str, ...]  # what is assumed in them
    kinds: InjectionKinds
    usually_open: Circuits  # the switches that may be closed, and are open in the grid as saved
    live: bool  # the meters are those of the grid that the twin advises on
    as_operated: bool  # a replay of telemetry in which the twin decides nothing

    @property
    def system(self) -> PowerSystem:
        return self.planner.system

    @property
    def step_s(self) -> int:
        return self.planner.step_s

    def time(self, step: int) -> datetime:
        return datetime.fromtimestamp(step * self.step_s, UTC)
