"""The binding decision for the first step that an order can still reach, checked in AC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from twin.arrays import Reals
from twin.control.basis import Assessment, PlanningBasis
from twin.control.congestion import Congestion
from twin.control.evaluate import PowerSystem
from twin.control.fleet import Fleet, SetPoints
from twin.control.hold import Hold, LaterLeads, without_release
from twin.control.linearisation import Linearisation
from twin.control.storage import charging, eased
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategy import CurtailmentProblem, OutOfTime, Strategy
from twin.grid.network import NONE
from twin.risk.outlook import MARGIN_PERCENT, Assessor


@dataclass(frozen=True)
class Plan:
    binding: SetPoints
    storage_mw: Reals  # [units]
    unresolved: Congestion | None = None  # what is still likely to be overloaded under them
    chronically_unsolved: frozenset[int] = frozenset()  # for the next `PlanningBasis`
    fell_back: bool = False  # the strategy ran out of time, and `Sensitivity` decided


@dataclass(frozen=True)
class Planner:
    system: PowerSystem
    assessor: Assessor
    strategy: Strategy | None
    lower_threshold: float
    equal_within: float
    hold: Hold | None
    step_s: int

    def plan(self, assessment: Assessment, basis: PlanningBasis) -> Plan:
        """A pure function: it may be asked again about the same step."""
        planning = _Planning(self, assessment, basis)
        try:
            return planning.plan(self.strategy)
        except OutOfTime:
            return replace(planning.plan(Sensitivity()), fell_back=True)

    def linearised(self, assessment: Assessment, lead: int) -> Linearisation:
        conditions, ensemble = assessment.conditions(lead), assessment.ensemble[lead : lead + 1]
        return Linearisation(self.system, self.assessor, conditions, assessment.switched_off[lead], ensemble)

    def problem(
        self,
        fleet: Fleet,
        available_mw: Reals,
        check: Callable[[Reals], Congestion],
        accumulated_h: Reals,
        binding: bool,
    ) -> CurtailmentProblem:
        return CurtailmentProblem(
            fleet, available_mw, self.lower_threshold, check, accumulated_h, self.equal_within, binding
        )


@dataclass(frozen=True)
class _Planning:
    """The work on one step."""

    planner: Planner
    assessment: Assessment
    basis: PlanningBasis

    def plan(self, strategy: Strategy | None) -> Plan:
        planner, basis, outlook = self.planner, self.basis, self.assessment.outlook
        curtailed = (basis.standing.branch != NONE).any()
        at_risk = basis.lead in outlook.congestion.state or outlook.unsolved[basis.lead]
        if not (at_risk or (planner.hold and curtailed) or self._storage_range_mw()[0].any()):
            return Plan(basis.fleet.released(), self._idle_mw)
        binding, storage_mw = self._with_storage(partial(self._set_points, strategy))
        if not strategy:
            return Plan(binding, storage_mw)
        left = self._step.in_ac(binding.level_percent, storage_mw)
        likely = (left.excess_percent > MARGIN_PERCENT) & (left.probability > planner.lower_threshold)
        chronic = left.unsolved & basis.chronically_unsolved if curtailed else left.unsolved
        return Plan(binding, storage_mw, left[likely], chronic)

    @cached_property
    def _step(self) -> Linearisation:
        return self.planner.linearised(self.assessment, self.basis.lead)

    @property
    def _idle_mw(self) -> Reals:
        return np.zeros(len(self.planner.system.storage))

    def _storage_range_mw(self) -> tuple[Reals, Reals]:
        storage = self.planner.system.storage
        if not (self.basis.dispatches_storage and len(storage)):
            return self._idle_mw, self._idle_mw
        return storage.range_mw(self.basis.dispatch.stored_mwh, self.planner.step_s / 3600)

    def _with_storage(self, decide: Callable[[Reals], SetPoints]) -> tuple[SetPoints, Reals]:
        """Storage charges first, the plants do the rest, and storage then gives back what their levels leave over.

        It discharges only while the twin curtails nothing.
        """
        fleet, idle_mw = self.basis.fleet, self._idle_mw
        if not len(idle_mw):
            return decide(idle_mw), idle_mw
        lowest_mw, highest_mw = self._storage_range_mw()
        storage_mw = charging(partial(self._step.in_ac, fleet.highest_percent), highest_mw)
        set_points = decide(storage_mw)
        check = partial(self._step.in_ac, set_points.level_percent)
        if storage_mw.any() and check(storage_mw).worse_than(check(idle_mw)):
            return decide(idle_mw), idle_mw
        may_discharge = not storage_mw.any() and (set_points.level_percent == fleet.highest_percent).all()
        return set_points, eased(check, storage_mw, lowest_mw if may_discharge else idle_mw)

    def _set_points(self, strategy: Strategy | None, storage_mw: Reals) -> SetPoints:
        planner, basis = self.planner, self.basis
        if strategy is None:
            return basis.fleet.released()
        check = partial(self._step.in_ac, storage_mw=storage_mw)
        problem = planner.problem(basis.fleet, self._step.available_mw, check, basis.accumulated_h, binding=True)
        if planner.hold:
            set_points = planner.hold.decide(strategy, problem, self._later_leads(), basis.standing, basis.dispatch)
        else:
            set_points = strategy.decide(problem)
        if check(set_points.level_percent).unsolved <= basis.chronically_unsolved:
            return set_points
        # The case without a solution may be the very one that plants are curtailed for.
        return without_release(strategy, problem, basis.standing)

    def _later_leads(self) -> LaterLeads:
        system, congested, lead = self.planner.system, self.assessment.outlook.congestion, self.basis.lead
        later, plants = congested[congested.state > lead], system.fleet.injection
        return LaterLeads(
            system.available_mw(self.assessment.ensemble, slice(lead, None)),
            later.state - lead,
            later.branch,
            later.loading_percent - later.limit_percent,
            later.per_mw(self._step.engine)[:, plants],
        )
