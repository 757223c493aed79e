"""One N-1 analysis of a grid as it was saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.model import left_out_load_mw
from adapters.grid.solved_state import deviation_of, line_currents_ka
from scenarios.build.inputs.modelling import modelled
from scenarios.config.loading import settings_of
from scenarios.config.schema.grid import GridSettings
from twin.grid.elements import BASE_CASE, Elements, Grid
from twin.grid.network import NONE
from twin.grid.supply import islandings, slack_losses
from twin.grid.verdict import Verdict, generator_warnings, judge


def check_grid(loaded: LoadedGrid, place: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The result in plain types. A figure that no converged case gives is None."""
    model, contingencies = modelled(loaded, place, settings_of(overrides, GridSettings), "--set")
    grid, engine = model.grid, model.engine(contingencies)
    saved_mva = grid.injections.p_mw + 1j * grid.injections.q_mvar
    flows = engine.solve(saved_mva[None], persist=True)
    verdict = judge(grid, engine, flows)
    voltage_pu = np.where(flows.converged[0, 0], flows.voltage_pu[0, 0], np.nan)
    i_ka, deviation = line_currents_ka(model, voltage_pu), deviation_of(model, voltage_pu)
    return {
        "secure": verdict.secure,
        "state": verdict.state.value,
        "left_out_load_mw": _number(left_out_load_mw(model.net, grid.buses)),
        "solver": "gridtwin" if model.exact else "pandapower",
        "outages": len(engine.cases.contingency) - 1,
        "branches": [
            _branch(grid, verdict, branch) | {"i_ka": _number(i_ka[branch])}
            for branch in np.flatnonzero(grid.branches.studied).tolist()
        ],
        "buses": [
            {"index": int(index), "name": name, "vm_pu": _number(vm_pu)}
            for index, name, vm_pu in zip(grid.buses.index, grid.buses.name, verdict.vm_pu[:, 0], strict=True)
        ],
        "taps": [
            _identity(grid.branches, branch) | {"tap_pos": _number(position)}
            for branch, position in zip(model.network.taps.branch, flows.tap_pos[0], strict=True)
        ],
        "islanding": [
            _identity(grid.contingencies, each.contingency)
            | {"buses": grid.buses.index[each.buses].tolist()}
            | {"lost_load_mw": _number(each.lost_load_mw), "lost_generation_mw": _number(each.lost_generation_mw)}
            for each in islandings(grid, engine, grid.injections.p_mw)
        ],
        "diverged": [_identity(grid.contingencies, each) for each in verdict.diverged],
        "voltage_violations": [
            _identity(grid.buses, bus)
            | dict(zip(("vm_pu", "n1_min_vm_pu", "n1_max_vm_pu"), map(_number, verdict.vm_pu[bus]), strict=True))
            for bus in np.flatnonzero(verdict.voltage_violated).tolist()
        ],
        "solved_state": deviation and {key: _number(value) for key, value in deviation.items()},
        "notes": [*model.notes, *slack_losses(grid, engine), *generator_warnings(grid, verdict).values()],
    }


def _branch(grid: Grid, verdict: Verdict, branch: int) -> dict[str, Any]:
    solved = not np.isnan(verdict.n1_loading_percent[branch])
    return _identity(grid.branches, branch) | {
        "loading_percent": _number(verdict.loading_percent[branch]),
        "n1_loading_percent": _number(verdict.n1_loading_percent[branch]),
        "worst_outage": grid.contingencies.named(verdict.worst_contingency[branch]) if solved else None,
        "limit_percent": float(grid.branches.limit_percent[branch]),
        "n1_limit_percent": _number(grid.branches.n1_limit_percent[branch]),
        "overloaded": bool(verdict.overloaded[branch]),
        "really_overloaded": bool(verdict.really_overloaded[branch]),
    }


def _identity(elements: Elements, position: int) -> dict[str, Any]:
    if position == NONE:
        return {"element": None, "index": None, "name": BASE_CASE}
    return {
        "element": elements.element[position],
        "index": int(elements.index[position]),
        "name": elements.name[position],
    }


def _number(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 5)
