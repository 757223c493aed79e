"""What one step leaves behind, and where it goes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from sim.estimation import StepEstimate
from sim.feeds import FeedHealth
from sim.orders import Order
from sim.simulator import ActualState
from twin.arrays import Reals
from twin.control.planner import Plan
from twin.control.schedule import Schedule
from twin.risk.outlook import Outlook


@dataclass(frozen=True)
class Event:
    kind: str
    message: str
    plant: str | None = None
    level_percent: float | None = None
    branch: str | None = None
    outage: str | None = None
    circuits_out: int | None = None


Alarm = tuple[str, Event]  # the key that tells it from others, which checkpoints keep, and its entry


@dataclass(frozen=True)
class Record:
    time: datetime
    health: tuple[FeedHealth, ...]
    doubtful_series: int  # that the simulator had no sound reading of
    actual: ActualState
    seen: ActualState  # as in `StepResults`
    estimate: StepEstimate | None
    training_loss: float | None  # None unless a network was retrained
    deciles: Reals  # [leads, sources, deciles]
    outlook: Outlook  # without `congestion`: on a large grid, a day of its sensitivities would fill a gigabyte
    plan: Plan
    schedule: Schedule
    orders: tuple[Order, ...]  # those that have been settled since the last record
    events: tuple[Event, ...]
    seconds: dict[str, float]  # by stage; publishing is that of the step before


class Sink(Protocol):
    def publish(self, record: Record) -> None: ...
