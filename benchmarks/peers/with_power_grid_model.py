"""power-grid-model, with both of its AC methods. It has no generators that hold a voltage.

Its tolerance is on the change of voltage between iterations, so there is no equal to gridtwin's. It gets the loosest
power of ten that leaves its loadings within gridtwin's aim, a thousandth of a point, of its own exact ones.
"""

import copy

import numpy as np
from power_grid_model import PowerGridModel
from power_grid_model_io.converters import PandaPowerConverter

from benchmarks.peers.problem import Contender, Problem, percent_per_ka
from twin.arrays import Reals
from twin.grid.engine import TOLERANCE

METHODS = ("newton_raphson", "iterative_current")
TOLERANCES_PU = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
STIFF_SOURCE_VA = 1e20
BRANCHES = ("line", "transformer")


def contenders(problem: Problem) -> list[Contender]:
    if len(problem.plain_net.gen):
        return []
    net = copy.deepcopy(problem.plain_net)
    net.trafo["vector_group"] = np.where(net.trafo.shift_degree % 60 == 0, "YNyn", "YNd")  # SimBench names none
    data, _ = PandaPowerConverter(system_frequency=net.f_hz).load_input_data(net)
    data["source"]["sk"] = STIFF_SOURCE_VA
    data["sym_load"] = data["sym_load"][: problem.load_mva.shape[1]]  # the rest are voltage-dependent parts, all 0
    return [_loosest([_contender(problem, data, method, each) for each in TOLERANCES_PU]) for method in METHODS]


def _loosest(by_tolerance: list[Contender]) -> Contender:
    for each in by_tolerance:
        each.solve(0)
    exact = by_tolerance[-1].loading_percent()
    return next(each for each in by_tolerance if np.abs(each.loading_percent() - exact).max() <= 100 * TOLERANCE)


def _contender(problem: Problem, data: dict, method: str, tolerance_pu: float) -> Contender:
    model, outages, last = PowerGridModel(data), _outages(problem, data), {}
    percent_per_a = percent_per_ka(problem.plain_net) / 1e3

    def solve(state: int) -> None:
        load_va = 1e6 * problem.load_mva[state]
        loads = {"id": data["sym_load"]["id"], "p_specified": load_va.real, "q_specified": load_va.imag}
        model.update(update_data={"sym_load": {key: np.ascontiguousarray(each) for key, each in loads.items()}})
        result = model.calculate_power_flow(
            error_tolerance=tolerance_pu,
            max_iterations=100,
            calculation_method=method,
            update_data=outages,
            threading=-1,
            output_component_types={kind: ["i_from", "i_to"] for kind in BRANCHES},
        )
        ends = (np.hstack([result[kind][end] for kind in BRANCHES]) for end in ("i_from", "i_to"))
        last["loading"] = np.maximum(*(current * scale for current, scale in zip(ends, percent_per_a.T, strict=True)))

    def loading_percent() -> Reals:
        return last["loading"]

    return Contender(f"{method}, to {tolerance_pu:.0e} pu", solve, loading_percent)


def _outages(problem: Problem, data: dict) -> dict:
    """A sparse batch: the base case changes nothing, and each other case opens one branch."""
    ids = np.concatenate([data[kind]["id"] for kind in BRANCHES])[problem.outages]
    batch = {}
    for kind in BRANCHES:
        here = np.isin(ids, data[kind]["id"])
        opened = np.zeros(here.sum(), np.int8)
        batch[kind] = {
            "indptr": np.cumsum([0, 0, *here]),
            "data": {"id": ids[here], "from_status": opened, "to_status": opened},
        }
    return batch
