"""What a twin is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sim.controls import Action
from sim.drill import Drill, Topologies
from sim.feeds import Feeds
from sim.forecasting import Forecasting
from sim.retraining import Retrainer
from sim.simulator import GridSimulator
from twin.arrays import Integers
from twin.control.planner import Planner


@dataclass(frozen=True)
class Components:
    feeds: Feeds
    topologies: Topologies
    reality: GridSimulator
    drill: Drill
    forecasting: Forecasting
    retrainer: Retrainer
    planner: Planner
    scheduled_leads: Integers  # those that get advice, in steps
    automatic: bool  # the mode at the start
    actions: Mapping[int, Sequence[Action]]  # from a log, by the row after which they were taken
    rows: range  # the steps to run
    trial: range  # the end of the history, on which the first errors are collected
    retraining_period_s: int
    notes: tuple[str, ...]  # entered as events at the first step
