"""The grid that stands for reality. It alone has the true course of the sources, and no model has its result."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Complexes, Reals
from twin.control.decision import Decision
from twin.control.evaluate import Conditions, PowerSystem, evaluate
from twin.grid.supply import lost_power_mw
from twin.grid.topologies import Circuits
from twin.grid.verdict import Verdict


@dataclass(frozen=True)
class ActualState:
    power_mva: Complexes  # [injections]
    available_mw: Reals  # [plants]
    curtailed_mw: Reals  # [plants]
    cut_off_mw: Reals  # [plants]: what would be available to those without supply
    level_percent: Reals  # [plants], as ordered; live, only as far as the meters bear that out
    circuits_out: Circuits
    tap_pos: Reals  # [tap changers]
    verdict: Verdict
    uncurtailed: Verdict
    lost_load_mw: float  # the most that one contingency would cut off
    lost_generation_mw: float
    rating: Reals | None  # [branches], as a factor on the grid's own
    stored_mwh: Reals  # [dispatched units], at the end of the step


def simulated(
    system: PowerSystem,
    conditions: Conditions,
    followed: Decision,
    level_percent: Reals,
    stored_mwh: Reals,
    hours: float,
) -> ActualState:
    """One step. What is cut off has no power, available or real."""
    storage, storage_mw = system.storage, followed.storage_mw
    actual, uncurtailed = (
        evaluate(system, conditions, each, persist=True) for each in (followed, followed.uncurtailed)
    )
    if np.array_equal(actual.power_mva, uncurtailed.power_mva):
        uncurtailed = actual
    load_mw, generation_mw = lost_power_mw(actual.engine, actual.power_mva.real)
    return ActualState(
        power_mva=actual.power_mva,
        available_mw=uncurtailed.power_mva.real[system.fleet.injection],
        curtailed_mw=(uncurtailed.power_mva - actual.power_mva).real[system.fleet.injection],
        cut_off_mw=np.where(actual.engine.supplied, 0, actual.offered_mva.real)[system.fleet.injection],
        level_percent=level_percent,
        circuits_out=actual.engine.circuits_out,
        tap_pos=np.where(actual.flows.converged[0, 0], actual.flows.tap_pos[0], np.nan),
        verdict=actual.verdict,
        uncurtailed=uncurtailed.verdict,
        lost_load_mw=load_mw.max(),
        lost_generation_mw=generation_mw.max(),
        rating=conditions.rating,
        stored_mwh=storage.stored_after(stored_mwh, storage_mw * actual.engine.supplied[storage.injection], hours),
    )
