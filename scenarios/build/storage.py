"""The storage units that a scenario hands to the twin, with their limits from the grid."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.grid.model import GridModel
from scenarios.build.inputs.naming import Directory
from scenarios.config.schema.scenario import Scenario
from twin.arrays import Reals
from twin.control.storage import Storage
from twin.forecast.sources import Coupling
from twin.grid.elements import some_of

PLACE = "curtailment.storage"
USUAL_EFFICIENCY = 0.95


def storage_of(scenario: Scenario, model: GridModel) -> Storage:
    injections, wanted = model.grid.injections, scenario.curtailment.storage
    chosen = (injections.element == "storage") & bool(wanted)
    if wanted and not chosen.any():
        raise InputError(PLACE, "the grid has no storage unit in service.", "Add one to the grid, or remove the key.")
    if isinstance(wanted, list):
        chosen = Directory(injections, chosen, "storage unit").select(wanted, PLACE)
    table = model.net.storage.loc[injections.index[chosen]]

    def positive(column: str, sign: int = 1) -> Reals:
        values = sign * np.asarray(
            pd.to_numeric(table.get(column, np.full(len(table), np.nan)), errors="coerce"), float
        )
        return np.where(np.isfinite(values) & (values > 0), values, np.nan)

    def power_mw(limit_mw: Reals) -> Reals:
        rated_mw = np.fmin(limit_mw, positive("sn_mva"))
        return np.where(np.isnan(rated_mw), np.fmax(positive("p_mw"), positive("p_mw", -1)), rated_mw)

    least_mwh, most_mwh = np.nan_to_num(positive("min_e_mwh")), positive("max_e_mwh")
    charge_mw, discharge_mw = power_mw(positive("max_p_mw")), power_mw(positive("min_p_mw", -1))
    efficiency = np.nan_to_num(positive("efficiency_percent"), nan=USUAL_EFFICIENCY)
    efficiency = np.where(efficiency > 1, efficiency / 100, efficiency)  # SimBench writes 95 % as 0.95
    lacks = {
        "a max_e_mwh above its min_e_mwh": ~(most_mwh > least_mwh),
        "a power: sn_mva, or max_p_mw and min_p_mw": np.isnan(charge_mw + discharge_mw),
        "an efficiency_percent of at most 100": efficiency > 1,
    }
    for what, lacking in lacks.items():
        if lacking.any():
            cause = f"a unit needs {what}. That is not so for {some_of(injections.name[chosen][lacking])}."
            raise InputError(PLACE, cause, f"Correct the grid, or list the other units in {PLACE}.")
    initial_mwh = np.clip(np.nan_to_num(positive("soc_percent")) / 100 * most_mwh, least_mwh, most_mwh)
    return Storage(np.flatnonzero(chosen), charge_mw, discharge_mw, least_mwh, most_mwh, efficiency, initial_mwh)


def without_own_power(coupling: Coupling, storage: Storage) -> Coupling:
    """A unit cannot follow both the twin and its profile. It keeps its reactive power."""
    if not len(storage):
        return coupling
    fixed_mva, weight_mva = coupling.fixed_mva.copy(), coupling.weight_mva.copy()
    fixed_mva.real[storage.injection], weight_mva.real[:, storage.injection] = 0, 0
    return replace(coupling, fixed_mva=fixed_mva, weight_mva=weight_mva)


def storage_notes(storage: Storage, model: GridModel) -> list[str]:
    names = some_of(model.grid.injections.name[storage.injection])
    note = f"The twin dispatches these storage units, in place of their feed, profile or value in the grid: {names}."
    return [note] if len(storage) else []
