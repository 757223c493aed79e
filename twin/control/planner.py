"""The binding set-points for the next step, checked in AC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from twin.arrays import Reals
from twin.control.congestion import Congestion
from twin.control.dispatch_state import DispatchState
from twin.control.fleet import FULL, Fleet, SetPoints
from twin.control.hold import Hold, LaterLeads
from twin.control.linearisation import Linearisation
from twin.control.storage import Storage, charging, eased
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategy import CurtailmentProblem, OutOfTime, Strategy
from twin.grid.engine import Engine
from twin.grid.network import NONE
from twin.risk.outlook import MARGIN_PERCENT, Assessor, ForecastEnsemble, Outlook


@dataclass(frozen=True)
class Plan:
    binding: SetPoints
    unresolved: Congestion | None  # what is still likely to be overloaded under the binding set-points
    storage_mw: Reals  # [units]
    fell_back: bool  # the strategy ran out of time, and `Sensitivity` decided


@dataclass(frozen=True)
class Planner:
    assessor: Assessor
    fleet: Fleet
    strategy: Strategy | None
    lower_threshold: float
    equal_within: float
    storage: Storage
    hold: Hold | None
    step_s: int

    def plan(
        self,
        engines: Sequence[Engine],
        ensemble: ForecastEnsemble,
        outlook: Outlook,
        in_force: SetPoints,
        account: DispatchState,
        dispatch: bool,
    ) -> Plan:
        """A pure function: it may be asked again about the same step. Storage rests unless it may `dispatch`."""
        planning = _Planning(self, engines, ensemble, outlook, in_force, account, dispatch)
        try:
            return planning.plan(self.strategy)
        except OutOfTime:
            return replace(planning.plan(Sensitivity()), fell_back=True)

    def lead(self, engines: Sequence[Engine], ensemble: ForecastEnsemble, position: int) -> Linearisation:
        engine, own = engines[position], ensemble[position : position + 1]
        fed_in_pu = engine.fed_in_pu(self.assessor.coupling.weight_mva)
        return Linearisation(self.assessor, self.fleet, self.storage.injection, engine, fed_in_pu, own)

    def problem(
        self, available_mw: Reals, check: Callable[[Reals], Congestion], accumulated_h: Reals, binding: bool
    ) -> CurtailmentProblem:
        return CurtailmentProblem(
            self.fleet, available_mw, self.lower_threshold, check, accumulated_h, self.equal_within, binding
        )


@dataclass(frozen=True)
class _Planning:
    """The work on one step."""

    planner: Planner
    engines: Sequence[Engine]
    ensemble: ForecastEnsemble
    outlook: Outlook
    in_force: SetPoints
    account: DispatchState
    dispatch: bool

    def plan(self, strategy: Strategy | None) -> Plan:
        planner, in_force = self.planner, self.in_force
        released, idle_mw = planner.fleet.released(), np.zeros(len(planner.storage))
        if strategy and np.isnan(self.outlook.q50_percent[0]).all():  # nothing converged, so nothing is released
            return Plan(released.taking(in_force, in_force.branch != NONE), None, idle_mw, fell_back=False)
        holding = planner.hold is not None and (in_force.branch != NONE).any()
        if not (0 in self.outlook.congestion.state or holding or self._storage_range_mw()[0].any()):
            return Plan(released, None, idle_mw, fell_back=False)
        lead, unresolved = planner.lead(self.engines, self.ensemble, 0), None
        binding, storage_mw = self._with_storage(lead, partial(self._set_points, strategy, lead))
        if strategy:
            left = lead.in_ac(binding.level_percent, storage_mw)
            unresolved = left[(left.excess_percent > MARGIN_PERCENT) & (left.probability > planner.lower_threshold)]
        return Plan(binding, unresolved, storage_mw, fell_back=False)

    def _storage_range_mw(self) -> tuple[Reals, Reals]:
        storage = self.planner.storage
        if not (self.dispatch and len(storage)):
            return np.zeros(len(storage)), np.zeros(len(storage))
        return storage.range_mw(self.account.stored_mwh, self.planner.step_s / 3600)

    def _with_storage(self, lead: Linearisation, decide: Callable[[Reals], SetPoints]) -> tuple[SetPoints, Reals]:
        """Storage charges first, the plants do the rest, and storage then gives back what their levels leave over.

        It discharges only while the twin curtails nothing.
        """
        fleet, idle_mw = self.planner.fleet, np.zeros(len(self.planner.storage))
        if not len(idle_mw):
            return decide(idle_mw), idle_mw
        lowest_mw, highest_mw = self._storage_range_mw()
        storage_mw = charging(partial(lead.in_ac, fleet.highest_percent), highest_mw)
        set_points = decide(storage_mw)
        check = partial(lead.in_ac, set_points.level_percent)
        if storage_mw.any() and check(storage_mw).worse_than(check(idle_mw)):
            return decide(idle_mw), idle_mw
        may_discharge = not storage_mw.any() and (set_points.level_percent == fleet.highest_percent).all()
        return set_points, eased(check, storage_mw, lowest_mw if may_discharge else idle_mw)

    def _set_points(self, strategy: Strategy | None, lead: Linearisation, storage_mw: Reals) -> SetPoints:
        planner, accumulated_h = self.planner, self.account.accumulated_h(self.in_force.level_percent < FULL)
        if strategy is None:
            return planner.fleet.released()
        problem = planner.problem(
            lead.available_mw, lambda level: lead.in_ac(level, storage_mw), accumulated_h, binding=True
        )
        if planner.hold:
            return planner.hold.decide(strategy, problem, self._future(), self.in_force, self.account)
        return strategy.decide(problem)

    def _future(self) -> LaterLeads:
        congested, plants = self.outlook.congestion, self.planner.fleet.injection
        later = congested[congested.state > 0]
        return LaterLeads(
            self.planner.assessor.coupling.active_mw(self.ensemble.median, plants),
            later.state,
            later.branch,
            later.loading_percent - later.limit_percent,
            later.per_mw(self.engines[0])[:, plants],
        )
