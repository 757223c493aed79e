"""One N-1 analysis of a grid as it was saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.model import left_out_load_mw, model_of
from twin.arrays import Reals
from twin.grid.elements import BASE_CASE, Elements, Grid
from twin.grid.engine import Engine, Flows
from twin.grid.network import NONE
from twin.grid.supply import islandings
from twin.grid.verdict import Verdict, judge


def check_grid(loaded: LoadedGrid, place: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The result in plain types. A figure that no converged case gives is None."""
    model = model_of(loaded.net, place)
    grid, engine = model.grid, model.engine()
    saved_mva = grid.injections.p_mw + 1j * grid.injections.q_mvar
    flows = engine.solve(saved_mva[None], persist=True)
    verdict, i_ka = judge(grid, engine, flows), _line_currents_ka(grid, engine, flows)
    return {
        "secure": verdict.secure,
        "state": verdict.state.value,
        "left_out_load_mw": _number(left_out_load_mw(model.net, grid.buses)),
        "solver": "gridtwin" if model.exact else "pandapower",
        "outages": len(engine.cases.contingency) - 1,
        "branches": [
            _branch(grid, verdict, branch) | {"i_ka": _number(i_ka[branch])} for branch in range(len(grid.branches))
        ],
        "buses": [
            {"index": int(index), "name": name, "vm_pu": _number(vm_pu)}
            for index, name, vm_pu in zip(grid.buses.index, grid.buses.name, verdict.vm_pu[:, 0], strict=True)
        ],
        "islanding": [
            _identity(grid.branches, each.contingency)
            | {"buses": grid.buses.index[each.buses].tolist()}
            | {"lost_load_mw": _number(each.lost_load_mw), "lost_generation_mw": _number(each.lost_generation_mw)}
            for each in islandings(grid, engine, grid.injections.p_mw)
        ],
        "diverged": [_identity(grid.branches, each) for each in verdict.diverged],
        "voltage_violations": [
            _identity(grid.buses, bus)
            | dict(zip(("vm_pu", "n1_min_vm_pu", "n1_max_vm_pu"), map(_number, verdict.vm_pu[bus]), strict=True))
            for bus in np.flatnonzero(verdict.voltage_violated).tolist()
        ],
        "notes": [*loaded.notes, *model.notes],
    }


def _branch(grid: Grid, verdict: Verdict, branch: int) -> dict[str, Any]:
    solved = not np.isnan(verdict.n1_loading_percent[branch])
    return _identity(grid.branches, branch) | {
        "loading_percent": _number(verdict.loading_percent[branch]),
        "n1_loading_percent": _number(verdict.n1_loading_percent[branch]),
        "worst_outage": grid.branches.contingency_name(verdict.worst_contingency[branch]) if solved else None,
        "limit_percent": float(grid.branches.limit_percent[branch]),
        "overloaded": bool(verdict.overloaded[branch]),
        "really_overloaded": bool(verdict.really_overloaded[branch]),
    }


def _line_currents_ka(grid: Grid, engine: Engine, flows: Flows) -> Reals:
    """[branches]: in the base case, at the end that has more. NaN for a transformer, and without a solution."""
    network, branches = engine.network, grid.branches
    current_pu, links = np.zeros(len(branches)), network.link_branch != NONE
    at_ends = np.abs(network.admittance_pu @ flows.voltage_pu[0, 0][network.ends][..., None])
    current_pu[network.link_branch[links]] = at_ends.max(axis=(1, 2))[links]
    vn_kv = pd.Series(grid.buses.vn_kv, grid.buses.index)[branches.buses[:, 0]].to_numpy()
    known = (branches.element == "line") & flows.converged[0, 0]
    return np.where(known, current_pu * network.base_mva / (np.sqrt(3) * vn_kv), np.nan)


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
