"""The one AC check of a decision. The planner, the what-if and the grid simulator all go through `evaluate`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.control.decision import Decision
from twin.control.fleet import Fleet
from twin.control.storage import Storage
from twin.estimate.correction import Correction
from twin.forecast.sources import Coupling
from twin.grid.elements import Grid
from twin.grid.engine import Engine, Flows
from twin.grid.network import HeldValues
from twin.grid.topologies import Circuits, Topologies
from twin.grid.verdict import Verdict, judge
from twin.risk.ensemble import ForecastEnsemble


@dataclass(frozen=True)
class PowerSystem:
    """The grid, what drives its injections, and what can be controlled in it."""

    grid: Grid
    topologies: Topologies
    coupling: Coupling
    fleet: Fleet
    storage: Storage

    @cached_property
    def drives(self) -> Flags:
        """[sources, plants]"""
        return np.asarray(self.coupling.weight_mva.real[:, self.fleet.injection] != 0)

    def available_mw(self, ensemble: ForecastEnsemble, leads: Integers | slice | int) -> Reals:
        """[..., plants], at the median."""
        return self.coupling.active_mw(ensemble.median[leads], self.fleet.injection, ensemble.correction)

    def decided_mva(self, offered_mva: Complexes, decision: Decision) -> Complexes:
        """[injections], with the plants capped and the storage added."""
        power_mva = self.fleet.capped(offered_mva, decision.level_percent)
        power_mva[self.storage.injection] += decision.storage_mw
        return power_mva

    def by_plant(self, of_sources: NDArray[Any]) -> NDArray[Any]:
        """[plants]: the highest value among the sources that each follows, or 0."""
        return np.asarray(np.max(of_sources[:, None] * self.drives, axis=0, initial=0))


@dataclass(frozen=True)
class Conditions:
    """What no decision changes in a step, as it really is or as it is forecast."""

    sources: Reals  # [sources]
    outages: Circuits = ()  # tripped, or out for maintenance
    rating: Reals | None = None  # [branches], as a factor on the grid's own
    stale: bool = False  # they rest on readings that are too old to tell, or on an estimate that is not sound
    correction: Correction | None = None


@dataclass(frozen=True)
class Evaluation:
    """The power flows are solved when they are first asked for."""

    grid: Grid
    engine: Engine
    conditions: Conditions
    offered_mva: Complexes  # [injections]: before the decision, and whether they have supply or not
    power_mva: Complexes  # [injections]: 0 for what has no supply
    persist: bool

    @cached_property
    def flows(self) -> Flows:
        rating = None if self.conditions.rating is None else self.conditions.rating[None]
        return self.engine.solve(self.power_mva[None], persist=self.persist, rating=rating, held=self.held)

    @property
    def held(self) -> HeldValues | None:
        return self.conditions.correction.held if self.conditions.correction else None

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.grid, self.engine, self.flows, self.offered_mva[None], self.conditions.stale)


def evaluate(system: PowerSystem, conditions: Conditions, decision: Decision, *, persist: bool = False) -> Evaluation:
    """Switch, cap the plants, add the storage, and solve the base case and every contingency.

    `persist` is as in `Engine.solve`.
    """
    engine = system.topologies.without(conditions.outages + decision.switched_off)
    offered_mva = system.coupling.power_mva(conditions.sources, conditions.correction)
    power_mva = np.where(engine.supplied, system.decided_mva(offered_mva, decision), 0)
    return Evaluation(system.grid, engine, conditions, offered_mva, power_mva, persist)
