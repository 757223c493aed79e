"""Advice for the leads after the next step, from the linear model. No binding set-point depends on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Integers, Reals
from twin.control.dispatch_state import DispatchState
from twin.control.fleet import FULL, SetPoints, capped_output_mw
from twin.control.linearisation import Linearisation
from twin.control.planner import Planner
from twin.control.strategy import CurtailmentProblem, Strategy
from twin.grid.engine import Engine
from twin.risk.constraints import Constraints
from twin.risk.outlook import ForecastEnsemble


@dataclass(frozen=True)
class Schedule:
    """[the leads that were asked for, plants]"""

    level_percent: Reals
    curtailed_mw: Reals  # of the median forecast


@dataclass(frozen=True)
class Adviser:
    """Holds one step, after its binding decision."""

    planner: Planner
    engines: Sequence[Engine]
    ensemble: ForecastEnsemble
    in_force: SetPoints
    binding: SetPoints
    account: DispatchState

    def schedule(self, congested: Constraints, leads: Integers) -> Schedule:
        """`leads` count steps from 1. The advice for one depends on no other."""
        planner, fleet, binding = self.planner, self.planner.fleet, self.binding.level_percent
        level = np.where((leads == 1)[:, None], binding, fleet.highest_percent)
        for position, lead in enumerate(leads - 1):
            if planner.strategy and lead and lead in congested.state:
                ahead = planner.lead(self.engines, self.ensemble, lead)
                level[position] = self._advice(planner.strategy, ahead, congested[congested.state == lead])
        if planner.hold:
            since_s = np.where(binding == self.in_force.level_percent, self.account.next_s - self.account.changed_s, 0)
            locked = since_s + planner.step_s * (leads - 1)[:, None] < planner.hold.least_s
            level = np.where(locked, np.minimum(level, binding), level)
        available_mw = planner.assessor.coupling.active_mw(self.ensemble.median[leads - 1], fleet.injection)
        return Schedule(level, available_mw - capped_output_mw(available_mw, fleet.capacity_mw, level))

    def _advice(self, strategy: Strategy, lead: Linearisation, constraints: Constraints) -> Reals:
        congestion = lead.roughly(constraints)
        problem: CurtailmentProblem = self.planner.problem(
            congestion.output_mw,
            lambda level: congestion.with_output(problem.output_mw(level)),
            self.account.accumulated_h(self.in_force.level_percent < FULL),
            binding=False,
        )
        return strategy.decide(problem).level_percent
