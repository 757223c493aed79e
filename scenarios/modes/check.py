"""One N-1 analysis of a grid as it was saved."""

from typing import Any

import numpy as np

from adapters.grid.files.load import load_grid
from adapters.grid.model import model_of
from twin.grid.elements import BASE_CASE, Elements, Grid
from twin.grid.network import NONE
from twin.grid.verdict import Verdict, islandings, judge


def check_grid(source: str) -> dict[str, Any]:
    """The result in plain types. A figure that no converged case gives is None."""
    loaded = load_grid(source)
    model = model_of(loaded.net, source)
    grid, engine = model.grid, model.engine()
    saved_mva = grid.injections.p_mw + 1j * grid.injections.q_mvar
    security = judge(grid, engine, engine.solve(saved_mva[None], persist=True))
    return {
        "secure": security.secure,
        "solver": "gridtwin" if model.exact else "pandapower",
        "outages": len(engine.cases.contingency) - 1,
        "branches": [_branch(grid, security, branch) for branch in range(len(grid.branches))],
        "islanding": [
            _identity(grid.branches, each.contingency)
            | {"buses": grid.buses.index[each.buses].tolist()}
            | {"lost_load_mw": _number(each.lost_load_mw), "lost_generation_mw": _number(each.lost_generation_mw)}
            for each in islandings(grid, engine, grid.injections.p_mw)
        ],
        "diverged": [_identity(grid.branches, outage) for outage in security.diverged],
        "voltage_violations": [
            _identity(grid.buses, bus)
            | dict(zip(("vm_pu", "n1_min_vm_pu", "n1_max_vm_pu"), map(_number, security.vm_pu[bus]), strict=True))
            for bus in np.flatnonzero(security.voltage_violated).tolist()
        ],
        "notes": [*loaded.notes, *model.notes],
    }


def _branch(grid: Grid, security: Verdict, branch: int) -> dict[str, Any]:
    solved = not np.isnan(security.n1_loading_percent[branch])
    return _identity(grid.branches, branch) | {
        "loading_percent": _number(security.loading_percent[branch]),
        "n1_loading_percent": _number(security.n1_loading_percent[branch]),
        "worst_outage": grid.branches.contingency_name(security.worst_contingency[branch]) if solved else None,
        "limit_percent": float(grid.branches.limit_percent[branch]),
        "overloaded": bool(security.overloaded[branch]),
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
