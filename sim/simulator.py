"""What really happens in the grid. Only this stage has the true course of the sources, and no model has its result."""

from dataclasses import dataclass

import numpy as np

from sim.ratings import Ratings
from twin.arrays import Complexes, Flags, Reals
from twin.control.fleet import FULL, Fleet, SetPoints
from twin.control.storage import Charge, Storage
from twin.forecast.sources import Coupling
from twin.grid.elements import Grid
from twin.grid.engine import Engine
from twin.grid.verdict import Verdict, judge, lost_power_mw


@dataclass(frozen=True)
class ActualState:
    power_mva: Complexes  # [injections]
    available_mw: Reals  # [plants]
    set_points: SetPoints
    circuits_out: tuple[int, ...]  # the branches that lack a circuit
    security: Verdict
    uncurtailed: Verdict
    lost_load_mw: float  # the most that one outage would cut off
    lost_generation_mw: float
    rating: Reals | None  # [branches], as a factor on the grid's own
    stored_mwh: Reals  # [dispatched units], at the end of the step


@dataclass(frozen=True)
class GridSimulator:
    grid: Grid
    coupling: Coupling
    fleet: Fleet
    truth: Reals  # [rows, sources]
    storage: Storage
    step_s: int
    ratings: Ratings | None  # None if they are all the grid's own

    def realise(
        self, engine: Engine, row: int, set_points: SetPoints, deaf: Flags, charge: Charge | None = None
    ) -> ActualState:
        """`deaf` plants ignore their set-points. What is cut off from the grid has no power, available or real.

        Dispatched storage rests without a `charge`, and in the uncurtailed state.
        """
        live, hours = ~engine.cases.dead[0, engine.network.injection_node], self.step_s / 3600
        available_mva = self.coupling.power_mva(self.truth[row]) * live
        power_mva = self.fleet.capped(available_mva, np.where(deaf, FULL, set_points.level_percent))
        charge = charge or self.storage.at_rest()
        storage_mw = (
            np.clip(charge.p_mw, *self.storage.range_mw(charge.stored_mwh, hours)) * live[self.storage.injection]
        )
        power_mva[self.storage.injection] += storage_mw
        rating = self.ratings.realised(row) if self.ratings else None
        uncurtailed = self.security(engine, available_mva, rating)
        security = self.security(engine, power_mva, rating) if (power_mva != available_mva).any() else uncurtailed
        load_mw, generation_mw = lost_power_mw(engine, power_mva.real)
        return ActualState(
            power_mva=power_mva,
            available_mw=available_mva.real[self.fleet.injection],
            set_points=set_points,
            circuits_out=engine.circuits_out,
            security=security,
            uncurtailed=uncurtailed,
            lost_load_mw=load_mw.max(),
            lost_generation_mw=generation_mw.max(),
            rating=rating,
            stored_mwh=self.storage.stored_after(charge.stored_mwh, storage_mw, hours),
        )

    def security(self, engine: Engine, power_mva: Complexes, rating: Reals | None = None) -> Verdict:
        flows = engine.solve(power_mva[None], persist=True, rating=None if rating is None else rating[None])
        return judge(self.grid, engine, flows)
