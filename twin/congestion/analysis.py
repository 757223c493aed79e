"""AC N-1 on many samples (Lee and Hur 2023, IV-C), and the curtailment that each of them calls for."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Self

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals, Texts
from twin.control.evaluate import Conditions
from twin.control.linearisation import Linearisation
from twin.control.planner import Planner
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategy import OutOfTime, Strategy
from twin.grid.engine import Engine
from twin.grid.network import NONE
from twin.grid.verdict import GridState, judge_all, worst_contingencies
from twin.risk.ensemble import ForecastEnsemble

CHUNK_BYTES = 40_000_000  # for the loadings and voltages of all cases
MOST_PER_CHUNK = 250


@dataclass(frozen=True)
class Findings:
    """Loadings are over the cases that converged, and NaN if none did. Only a studied branch can be overloaded."""

    state: Texts  # [states]: the verdict without curtailment
    n1_loading_percent: Reals  # [states, branches]
    overloaded: Flags  # [states, branches]: in the base case or under a contingency
    base_overloaded: Flags  # [states, branches]
    worst_contingency: Integers  # [states, branches], where overloaded
    diverged: Flags  # [states, cases]
    curtailed_mw: Reals  # [states, plants]
    insecure: Flags  # [states]: even with that curtailment
    fell_back: Flags  # [states]: the strategy ran out of time, and `Sensitivity` decided

    @property
    def unknown(self) -> Flags:
        return np.any(self.diverged, axis=1)

    @property
    def congested(self) -> Flags:
        """Insecure without curtailment."""
        return np.asarray(self.state != GridState.NORMAL)

    @classmethod
    def joined(cls, parts: Sequence[Self], chunks: Sequence[Integers]) -> Self:
        """In the order that the states had before they were split into these chunks."""
        back = np.argsort(np.concatenate(chunks))
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts])[back] for each in fields(cls)))


@dataclass(frozen=True)
class Analyst:
    planner: Planner  # its storage and its hold are not used, since they need a course of time

    @property
    def engine(self) -> Engine:
        return self.planner.system.topologies.intact

    def chunks(self, similarity: Reals) -> list[Integers]:
        """The states in groups that fit the memory, sorted so that each power flow starts close to its solution."""
        cases, nodes = self.engine.cases.dead.shape
        state_bytes = cases * (4 * len(self.planner.assessor.branches) + 8 * nodes)
        order, size = np.argsort(similarity, kind="stable"), int(np.clip(CHUNK_BYTES // state_bytes, 1, MOST_PER_CHUNK))
        return [order[first : first + size] for first in range(0, len(order), size)]

    def analyse(self, sources: Reals, rating: Reals | None) -> Findings:
        """For one chunk: [states, sources], and [states, branches] as factors on the grid's own ratings."""
        assessor, strategy = self.planner.assessor, self.planner.strategy
        found = self._uncurtailed(assessor.coupling.power_mva(sources), rating)
        if strategy is None:
            return found
        no_errors = np.zeros((1, 1, sources.shape[1]))
        for state in np.flatnonzero(found.overloaded.any(axis=1)):
            foreseen = ForecastEnsemble(sources[[state]], no_errors, None if rating is None else rating[[state]])
            conditions = Conditions(sources[state], rating=None if rating is None else rating[state])
            lead = Linearisation(self.planner.system, assessor, conditions, (), foreseen)
            try:
                found.curtailed_mw[state], found.insecure[state] = self._curtailed(strategy, lead)
            except OutOfTime:
                found.curtailed_mw[state], found.insecure[state] = self._curtailed(Sensitivity(), lead)
                found.fell_back[state] = True
        return found

    def _uncurtailed(self, power_mva: Complexes, rating: Reals | None) -> Findings:
        flows = self.engine.solve(power_mva, rating=rating)
        verdicts = judge_all(self.planner.system.grid, self.engine, flows)
        worst_contingency = np.full(verdicts.overloaded.shape, NONE, np.int32)
        worst_contingency[verdicts.overloaded] = worst_contingencies(
            self.engine, flows, *np.nonzero(verdicts.overloaded)
        )
        return Findings(
            state=verdicts.state,
            n1_loading_percent=flows.n1_loading_percent,
            overloaded=verdicts.overloaded,
            base_overloaded=verdicts.really_overloaded,
            worst_contingency=worst_contingency,
            diverged=~flows.converged,
            curtailed_mw=np.zeros((len(power_mva), len(self.planner.system.fleet))),
            insecure=verdicts.state != GridState.NORMAL,
            fell_back=np.zeros(len(power_mva), bool),
        )

    def _curtailed(self, strategy: Strategy, lead: Linearisation) -> tuple[Reals, bool]:
        """What each plant loses to the strategy's levels, and whether an AC check finds the state insecure even so."""
        planner, idle_mw = self.planner, np.zeros(len(lead.system.storage))
        check = partial(lead.in_ac, storage_mw=idle_mw)
        none_lost_h = np.zeros(len(planner.system.fleet))
        problem = planner.problem(planner.system.fleet, lead.available_mw, check, none_lost_h, binding=True)
        level_percent = strategy.decide(problem).level_percent
        return (lead.available_mw - problem.output_mw(level_percent))[:, 0], not lead.evaluated(
            level_percent, idle_mw
        ).verdict.secure
