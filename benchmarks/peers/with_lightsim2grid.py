"""lightsim2grid, with each of its AC solvers and each way to run an N-1 analysis on new injections.

Its tolerance is on the largest mismatch, which is looser than gridtwin's on the root of the sum of squares. It is timed
with `compute_flows`, which gives the current at one end of each branch. The other end is added for the check alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from lightsim2grid.lightsim2grid_cpp import ContingencyAnalysisCPP, RefactorPolicyType, ScenarioSweepCPP
from lightsim2grid.network import init_from_pandapower

from benchmarks.peers.problem import Contender, Problem, percent_per_ka
from twin.arrays import Reals

MOST_ITERATIONS = 30
REFACTORING = {
    "": (RefactorPolicyType.AlwaysRefactor, 1),
    **{f", new factors every {count}": (RefactorPolicyType.EveryN, count) for count in (2, 3, 5)},
    ", chord": (RefactorPolicyType.Chord, 1),
}


@dataclass(frozen=True)
class Solver:
    algorithm: str
    refactoring: str = ""

    def __str__(self) -> str:
        return self.algorithm + self.refactoring

    def set_on(self, batch: Any) -> Any:
        batch.change_algorithm(self.algorithm)
        if self.refactoring:
            (policy, every), config = REFACTORING[self.refactoring], batch.get_algo_config()
            scaling, _, searches, _ = config.int_params
            config.int_params = [scaling, policy.value, searches, every]
            batch.set_algo_config(config)
        return batch


class Lightsim:
    def __init__(self, problem: Problem) -> None:
        net = problem.plain_net
        self._grid = init_from_pandapower(net, pp_orig_file="pandapower_v3")
        for algorithm in ("FDPF_XB_KLU", "FDPF_BX_KLU", "NR_KLU"):  # choosing one makes the grid prepare for it
            self._grid.change_algorithm(algorithm)
        self._percent_per_ka, self._vn_kv = percent_per_ka(net), net.bus.vn_kv.to_numpy()
        self._ends = net.bus.index.get_indexer(problem.model.grid.branches.buses.ravel()).reshape(-1, 2)
        start = problem.model.network.start_voltage_pu[problem.model.grid.buses.node]
        self._start = start * np.exp(-1j * np.radians(net.ext_grid.va_degree.iloc[0]))
        slacks = len(self._grid.get_generators()) - len(net.gen)  # it makes a generator of each external grid
        self._gen_mw = np.pad(problem.gen_mw, ((0, 0), (0, slacks)))

    def solvers(self) -> Iterator[Solver]:
        for algorithm in ScenarioSweepCPP(self._grid).available_algorithm_names():
            if not algorithm.startswith("DC"):
                yield from (Solver(algorithm, each) for each in (REFACTORING if algorithm.startswith("NR") else [""]))

    def uses(self, problem: Problem, solver: Solver) -> list[Contender]:
        return [self.swept(problem, solver), self.swept(problem, solver, False), self.rebuilt(problem, solver)]

    def swept(self, problem: Problem, solver: Solver, base_first: bool = True) -> Contender:
        """Keeps its analysis of the grid. Outages start from this state's base case, or else from the last state's."""
        out = np.zeros((1 + len(problem.outages), len(self._ends)), bool)
        out[np.arange(1, len(out)), problem.outages] = True
        base, sweep = (solver.set_on(ScenarioSweepCPP(self._grid)) for _ in range(2))
        lines = len(problem.plain_net.line)
        sweep.set_contingency_lines(np.ascontiguousarray(out[:, :lines]))
        sweep.set_contingency_trafos(np.ascontiguousarray(out[:, lines:]))
        voltage = self._start.copy()

        def run(batch: Any, rows: int, state: int) -> None:
            batch.modify_load_p(np.tile(problem.load_mva[state].real, (rows, 1)))
            batch.modify_load_q(np.tile(problem.load_mva[state].imag, (rows, 1)))
            if problem.gen_mw.size:
                batch.modify_gen_p(np.tile(self._gen_mw[state], (rows, 1)))
            batch.compute(voltage, MOST_ITERATIONS, problem.tolerance_mva)
            if (solved := batch.get_voltages()[0]).all():
                voltage[:] = solved

        def solve(state: int) -> Reals:
            if base_first:
                run(base, 1, state)
            run(sweep, len(out), state)
            return sweep.compute_flows() * self._percent_per_ka[:, 0]

        method = f"{solver}; ScenarioSweep from {'this' if base_first else 'the last'} state's base case"
        return Contender(method, solve, lambda: self._loading_percent(sweep))

    def rebuilt(self, problem: Problem, solver: Solver) -> Contender:
        """`ContingencyAnalysisCPP` works on its own copy of the grid, so new injections need a new one."""
        grid, voltage, last = self._grid.copy(), self._start.copy(), {}
        loads, generators = np.ones(problem.load_mva.shape[1], bool), np.ones(self._gen_mw.shape[1], bool)

        def solve(state: int) -> Reals:
            grid.update_loads_p(loads, problem.load_mva[state].real.astype(np.float32))
            grid.update_loads_q(loads, problem.load_mva[state].imag.astype(np.float32))
            grid.update_gens_p(generators, self._gen_mw[state].astype(np.float32))
            last["analysis"] = analysis = solver.set_on(ContingencyAnalysisCPP(grid))
            analysis.init_from_n_powerflow = True
            analysis.add_nk([])
            analysis.add_multiple_n1(problem.outages.tolist())
            analysis.compute(voltage, MOST_ITERATIONS, problem.tolerance_mva)
            voltage[:] = analysis.get_voltages()[0]
            return analysis.compute_flows() * self._percent_per_ka[:, 0]

        return Contender(f"{solver}; ContingencyAnalysis", solve, lambda: self._loading_percent(last["analysis"]))

    def _loading_percent(self, batch: Any) -> Reals:
        """A case that did not converge has voltages of 0, and so gets NaN."""
        power, voltage_kv = batch.compute_branch_results(), (batch.get_voltages() * self._vn_kv)[:, self._ends]
        current_ka = np.hypot(power[..., ::2], power[..., 1::2]) / (np.sqrt(3) * np.abs(voltage_kv))
        return (current_ka * self._percent_per_ka).max(axis=2)
