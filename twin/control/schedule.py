"""Levels by lead: those under way, the binding ones, and then advice from the linear model."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.control.basis import Assessment, PlanningBasis
from twin.control.planner import Plan, Planner
from twin.control.strategy import CurtailmentProblem, Strategy


@dataclass(frozen=True)
class Schedule:
    """For the leads that were asked for."""

    level_percent: Reals  # [leads, plants]
    curtailed_mw: Reals  # [leads, plants], of the median forecast
    binding: Flags  # [leads]


def schedule_of(
    planner: Planner, assessment: Assessment, basis: PlanningBasis, plan: Plan, leads: Integers
) -> Schedule:
    """The advice for one lead depends on no other."""
    fleet, binding, advised = basis.fleet, plan.binding.level_percent, leads > basis.lead
    level = np.vstack([basis.under_way_percent, binding, fleet.highest_percent])[np.minimum(leads, basis.lead + 1)]
    for position in np.flatnonzero(advised):
        if planner.strategy and leads[position] in assessment.outlook.congestion.state:
            level[position] = _advice(planner, planner.strategy, assessment, basis, leads[position])
    locked = np.zeros(level.shape, bool)
    if planner.hold:
        dispatch = basis.dispatch
        since_s = np.where(binding == basis.standing.level_percent, dispatch.next_s - dispatch.changed_s, 0)
        locked = since_s + planner.step_s * (leads - basis.lead)[:, None] < planner.hold.least_s
    if not plan.chronically_unsolved:
        locked |= assessment.outlook.unsolved[leads, None]
    level = np.where(locked & advised[:, None], np.minimum(level, binding), level)
    available_mw = planner.system.available_mw(assessment.ensemble, leads)
    return Schedule(level, fleet.curtailed_mw(available_mw, level), ~advised)


def _advice(planner: Planner, strategy: Strategy, assessment: Assessment, basis: PlanningBasis, lead: int) -> Reals:
    congested = assessment.outlook.congestion
    congestion = planner.linearised(assessment, lead).roughly(congested[congested.state == lead])
    problem: CurtailmentProblem = planner.problem(
        basis.fleet,
        congestion.output_mw,
        lambda level: congestion.with_output(problem.output_mw(level)),
        basis.accumulated_h,
        binding=False,
    )
    return strategy.decide(problem).level_percent
