"""pandapower's `run_contingency`, with numba and warm starts. Its tolerance is on the largest mismatch, in per unit."""

import copy

import numpy as np
import pandapower as pp
from pandapower.contingency import run_contingency

from benchmarks.peers.problem import Contender, Problem
from twin.arrays import Reals


def contender(problem: Problem) -> Contender:
    net, branches = copy.deepcopy(problem.plain_net), problem.model.grid.branches
    element, index = branches.element[problem.outages], branches.index[problem.outages]
    outages = {table: {"index": index[element == table]} for table in ("line", "trafo")}
    options = {"tolerance_mva": problem.tolerance_mva / net.sn_mva, "lightsim2grid": False, "init": "results"}
    loadings: list[Reals] = []

    def power_flow(net: pp.pandapowerNet, **_: object) -> None:
        """`run_contingency` keeps only the extremes. It skips a case that raises, and solves the base case last."""
        loadings.append(np.full(len(branches), np.nan))
        pp.runpp(net, **options)
        loadings[-1] = np.nan_to_num(np.concatenate([net.res_line.loading_percent, net.res_trafo.loading_percent]))

    def solve(state: int) -> None:
        loadings.clear()
        net.load["p_mw"], net.load["q_mvar"] = problem.load_mva[state].real, problem.load_mva[state].imag
        net.gen["p_mw"] = problem.gen_mw[state]
        run_contingency(net, outages, contingency_evaluation_function=power_flow)

    pp.runpp(net, lightsim2grid=False)
    return Contender("run_contingency", solve, lambda: np.roll(loadings, 1, axis=0))
