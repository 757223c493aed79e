"""The measured grid on the time grid: its readings, how its plants were run, and the estimator."""

from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.reading_store import grace
from adapters.grid.meters import full_scale_mva
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.series import seconds, unix_seconds
from scenarios.build.storage import storage_of
from scenarios.config.schema.scenario import Scenario
from sim.estimation import Estimation
from sim.telemetry import Operation, Telemetry
from twin.arrays import Reals
from twin.control.evaluate import PowerSystem
from twin.control.fleet import FULL
from twin.estimate.estimator import Estimator
from twin.estimate.pseudo import InjectionKinds
from twin.forecast.calendar import Calendar
from twin.grid.topologies import Topologies

LEAST_SIZE = 0.02  # of the usual rating of a branch: what a load that is idle in the grid is taken to be able to draw


def kinds_of(inputs: Inputs) -> InjectionKinds:
    model, drives = inputs.grid.model, inputs.coupling.weight_mva.real != 0
    injections, usual_rating_mva = model.grid.injections, float(np.median(full_scale_mva(model)))
    saved_mva = np.maximum(np.hypot(injections.p_mw, injections.q_mvar), LEAST_SIZE * usual_rating_mva)
    return InjectionKinds(
        size_mva=np.where(injections.capacity_mw > 0, injections.capacity_mw, saved_mva),
        is_plant=injections.capacity_mw > 0,
        has_series=drives.any(axis=0),
        has_own_series=drives[inputs.fed & (drives.sum(axis=1) == 1)].any(axis=0) & (drives.sum(axis=0) == 1),
        has_derived_series=drives[~inputs.fed].any(axis=0),
        usual_rating_mva=usual_rating_mva,
    )


def estimation_of(scenario: Scenario, inputs: Inputs, system: PowerSystem, kinds: InjectionKinds) -> Estimation | None:
    if (meters := inputs.grid.instruments.meters) is None:
        return None
    settings, base_case_alone = scenario.estimation, Topologies(inputs.grid.model.engine(np.empty(0, int)))
    estimator = Estimator(system.grid, base_case_alone, meters, settings.accuracy_percent / 100, settings.threshold)
    return Estimation(estimator, system, kinds)


def telemetry_of(scenario: Scenario, inputs: Inputs, live: bool) -> Telemetry | None:
    """Each step takes a meter's newest reading since the step before. A tap stays where it was last read."""
    feed, readings, instruments = scenario.feeds.measurements, inputs.readings.measurements, inputs.grid.instruments
    if not (feed and readings and instruments.meters):
        return None
    calendar, table = inputs.feeds.calendar, readings.values.reindex(columns=list(instruments.places.values()))
    grace_s = seconds(grace(scenario.step))
    rows = -((calendar.unix_s[0] + grace_s - unix_seconds(table.index)) // calendar.step_s)
    values = table.groupby(rows).last().reindex(range(len(calendar))).to_numpy(float, copy=True)
    scanned, is_tap = ~np.isnan(values).all(axis=1), instruments.meters.is_tap
    values[np.ix_(scanned, is_tap)] = held(table.loc[:, is_tap], calendar, grace_s)[scanned]
    if not live and not scanned[inputs.rows].any():
        span = f"{table.index[0]:%Y-%m-%d %H:%M} to {table.index[-1]:%Y-%m-%d %H:%M} UTC"
        raise InputError(
            readings.origin, f"it has no reading in the run, only from {span}.", "Change start and end, or the file."
        )
    return Telemetry(values, steps_of(feed.delay, scenario), max(steps_of(readings.interval, scenario) - 1, 0))


def operation_of(scenario: Scenario, inputs: Inputs) -> Operation:
    """A feed of power is metered, so it has any curtailment in it. Another series is capped by the set-points."""
    model, calendar, levels = inputs.grid.model, inputs.feeds.calendar, inputs.readings.levels
    plants = model.grid.injections.plants
    drives = inputs.coupling.weight_mva.real[:, plants] != 0
    level_percent, cap_percent = None, np.full((len(calendar), len(plants)), FULL)
    if scenario.feeds.set_points and levels is not None:
        level_percent = FULL * np.nan_to_num(
            held(levels.reindex(columns=model.grid.injections.name[plants]), calendar), nan=1
        )
        cap_percent = np.where(drives[inputs.fed].any(axis=0), FULL, level_percent)
    for source, plant in zip(*np.nonzero(drives), strict=True):
        cap_percent[:, plant] = np.fmin(cap_percent[:, plant], FULL * inputs.capped[:, source])
    storage_mw = inputs.coupling.active_mw(inputs.truth, storage_of(scenario, model).injection)
    return Operation(cap_percent, level_percent, storage_mw)


def held(table: pd.DataFrame, calendar: Calendar, grace_s: int = 0) -> Reals:
    """[rows, columns]: each value until the next, and NaN before the first."""
    held = np.vstack([np.full(table.shape[1], np.nan), table.ffill().to_numpy(float)])
    return held[np.searchsorted(unix_seconds(table.index), calendar.unix_s + grace_s, "right")]


def steps_of(duration: timedelta, scenario: Scenario) -> int:
    return -(-duration // scenario.step)
