"""What the stages hand to each other."""

from dataclasses import dataclass, field

import numpy as np

from sim.clock import Stage
from sim.estimation import StepEstimate
from sim.feeds import FeedHealth
from sim.retraining import Retrained
from sim.simulator import ActualState
from twin.arrays import Flags, Integers, Reals, State
from twin.control.basis import Assessment
from twin.control.planner import Plan
from twin.control.schedule import Schedule
from twin.risk.ensemble import ForecastEnsemble


@dataclass(frozen=True)
class Observation:
    """What the feeds have delivered by a step."""

    step: int
    health: tuple[FeedHealth, ...]
    latest: Reals  # [sources]: the newest reading, NaN if there is none yet
    age: Integers  # [sources]: in steps
    usual_age: Integers  # [sources]: the most that a sound feed is behind
    at_cap: Reals  # [sources]: what a meter shows that is on time, but held at its plant's cap; else NaN
    stale_ratings: bool  # a feed that the line ratings follow is overdue
    topology_doubt: str  # as from `Switchgear.doubt`

    @property
    def masked(self) -> Flags:
        return ~np.isnan(self.at_cap)

    @property
    def stale(self) -> Flags:
        """[sources]: a reading is overdue, whether none came or it is frozen or impossible."""
        return (self.age > self.usual_age) & ~self.masked

    @property
    def too_old(self) -> bool:
        return bool(self.stale.any()) or self.stale_ratings or bool(self.topology_doubt)


@dataclass(frozen=True)
class ForecastBundle:
    """All of a step that depends on feeds and meters alone. It may cross threads, so its arrays are read-only."""

    observation: Observation
    deciles: Reals  # [leads, sources, deciles]
    ensemble: ForecastEnsemble
    censored: Flags  # [plants]: each may be held at a cap, and nothing tells the wind beyond that
    estimate: StepEstimate | None = None
    retrained: Retrained | None = None  # without its model
    seconds: dict[Stage, float] = field(default_factory=dict)
    # From the prefetch alone: the outlook for the topology that it expected, and the models if a checkpoint follows.
    assessment: Assessment | None = None
    learnt: State | None = None


@dataclass(frozen=True)
class Proposal:
    plan: Plan
    schedule: Schedule
    on_trial: Flags  # [plants]: released on a guess, to see their wind


@dataclass(frozen=True)
class StepResults:
    """Of the last step, on which the operator acts until the next."""

    bundle: ForecastBundle
    actual: ActualState
    seen: ActualState  # by the control room: the same, unless telemetry is simulated
    assessment: Assessment
    proposal: Proposal
