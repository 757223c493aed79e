"""One lead of the forecast, and the congestion that a decision leaves in it, as a linear function of the plants."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.arrays import Complexes, Flags, Reals
from twin.control.congestion import Congestion
from twin.control.decision import Decision
from twin.control.evaluate import Conditions, Evaluation, PowerSystem, evaluate
from twin.control.fleet import FULL, capped_output_mw
from twin.grid.engine import Engine, Flows
from twin.grid.topologies import Circuits
from twin.risk.constraints import Constraints, constraints_of
from twin.risk.ensemble import ForecastEnsemble
from twin.risk.methods import empirical, rank
from twin.risk.outlook import MARGIN_PERCENT, Assessor

ADVISORY_SAMPLES = 50
RETREAT_SHARES = (0.75, 0.5, 0.25, 0.1)  # of the plants' output, at which a case without a solution is tried in turn


@dataclass(frozen=True)
class Linearisation:
    system: PowerSystem
    assessor: Assessor
    conditions: Conditions  # at the median
    switched_off: Circuits
    ensemble: ForecastEnsemble  # of this lead alone
    _checked: dict[bytes, Congestion] = field(default_factory=dict, init=False)

    @cached_property
    def engine(self) -> Engine:
        return self.system.topologies.without(self.conditions.outages + self.switched_off)

    @cached_property
    def available_mw(self) -> Reals:
        """[plants, samples]"""
        outcomes = self.ensemble.median + self.ensemble.errors[0]
        return self.system.coupling.active_mw(outcomes, self.system.fleet.injection, self.ensemble.correction).T

    @cached_property
    def _fed_in_pu(self) -> Complexes:
        return self.ensemble.fed_in_pu(self.engine, self.system.coupling)

    def evaluated(self, level: Reals, storage_mw: Reals) -> Evaluation:
        return evaluate(self.system, self.conditions, Decision(level, storage_mw, self.switched_off))

    def in_ac(self, level: Reals, storage_mw: Reals) -> Congestion:
        key = level.tobytes() + storage_mw.tobytes()
        if key not in self._checked:
            flows = self.evaluated(level, storage_mw).flows
            congestion = self._of_flows(flows, level)
            if not flows.converged.all():
                congestion = self._with_estimates(congestion, ~flows.converged[0], level, storage_mw)
            not_a_number = congestion.contingency[np.isnan(congestion.loading_percent).any(axis=1)]
            unsolved = {*self.engine.cases.contingency[~flows.converged[0]].tolist(), *not_a_number.tolist()}
            self._checked[key] = replace(congestion, unsolved=frozenset(unsolved))
        return self._checked[key]

    def roughly(self, constraints: Constraints) -> Congestion:
        """Before curtailment, from the outlook's constraints and fewer samples."""
        fewer = replace(self, ensemble=self.ensemble.thinned_to(ADVISORY_SAMPLES))
        return fewer._congestion(constraints, np.full(len(self.system.fleet), FULL))

    def _with_estimates(self, congestion: Congestion, unsolved: Flags, level: Reals, storage_mw: Reals) -> Congestion:
        """Adds rows for the `unsolved` cases that have a solution with less output, so that a strategy cures them."""
        fleet, unsolved = self.system.fleet, unsolved & self._solvable
        output_percent = FULL * np.median(congestion.output_mw, axis=1) / fleet.capacity_mw
        for share in RETREAT_SHARES:
            if not unsolved.any():
                break
            lower = np.minimum(level, share * output_percent)
            flows = self.evaluated(lower, storage_mw).flows
            solved = self._of_flows(replace(flows, converged=flows.converged & unsolved), lower)
            congestion = congestion.with_rows_of(_extrapolated(solved, congestion.output_mw))
            unsolved = unsolved & ~flows.converged[0]
        return congestion

    @cached_property
    def _solvable(self) -> Flags:
        """[cases]: those with a solution while no plant feeds in."""
        stopped, idle_mw = np.zeros(len(self.system.fleet)), np.zeros(len(self.system.storage))
        return np.asarray(self.evaluated(stopped, idle_mw).flows.converged[0])

    def _of_flows(self, flows: Flows, level: Reals) -> Congestion:
        return self._congestion(constraints_of(self.engine, self.assessor.branches, flows), level)

    def _congestion(self, constraints: Constraints, level: Reals) -> Congestion:
        """`constraints` hold at the median under `level`. A cap also cuts off the errors above it."""
        assessor, fleet, ensemble, capped = self.assessor, self.system.fleet, self.ensemble, level < FULL
        per_injection = constraints.per_mw(self.engine)
        per_mw = per_injection[:, fleet.injection].astype(float)
        output_mw = capped_output_mw(self.available_mw, fleet.capacity_mw[:, None], level[:, None])
        median_mw = capped_output_mw(self.system.available_mw(ensemble, 0), fleet.capacity_mw, level)
        # Each capped plant leaves its source, and becomes an error of its own.
        weight_mw = assessor.coupling.weight_mva.real[:, fleet.injection[capped]]
        per_source = constraints.per_source(self._fed_in_pu).astype(float)
        per_source[:, : len(weight_mw)] -= per_mw[:, capped] @ weight_mw.T
        sensitivity = np.hstack([per_source, per_mw[:, capped]])
        errors = np.hstack([ensemble.joint_errors[0], output_mw[capped].T - median_mw[capped]])
        loading_error = empirical(sensitivity, errors)
        if assessor.method is not empirical:  # The samples say what a step changes; the method, where to start from.
            own, sampled = (np.sort(table, axis=1) for table in (assessor.method(sensitivity, errors), loading_error))
            at_own, at_sampled = (rank(assessor.percentile, table.shape[1]) for table in (own, sampled))
            loading_error += (own[:, at_own] - sampled[:, at_sampled])[:, None]
        by_rating = ensemble.rating_error_percent(0, constraints.branch, constraints.limit_percent, len(errors))
        loading_error += 0.0 if by_rating is None else by_rating
        rating = 1 if ensemble.rating is None else ensemble.rating[0]
        return Congestion(
            branch=constraints.branch,
            contingency=constraints.contingency,
            transmission=assessor.branches.transmission[constraints.branch],
            rating_mva=(self.engine.rating_mva * rating)[constraints.branch],
            limit_percent=constraints.limit_percent - MARGIN_PERCENT,
            loading_percent=constraints.loading_percent[:, None] + loading_error,
            sensitivity=per_mw,
            per_storage_mw=per_injection[:, self.system.storage.injection].astype(float),
            output_mw=output_mw,
            percentile=assessor.percentile,
        )


def _extrapolated(solved: Congestion, output_mw: Reals) -> Congestion:
    """To an output at which its cases have no solution.

    The voltage may collapse before any branch reaches its limit. So in each case, the branch whose loading grows most
    gets as its limit the loading that is known to have a solution, if that is lower.
    """
    moved, limit_percent = solved.with_output(output_mw), solved.limit_percent.copy()
    growth = moved.excess_percent - solved.excess_percent
    for contingency in np.unique(solved.contingency):
        row = np.where(solved.contingency == contingency, growth, -np.inf).argmax()
        limit_percent[row] += min(solved.excess_percent[row], 0)
    return replace(moved, limit_percent=limit_percent)
