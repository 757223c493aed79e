"""pypowsybl's AC security analysis with reactive limits, on the XIIDM file that gridtwin reads too.

The timed analysis returns only the violations, which is its fastest use. Flows come from a second one, not timed.
"""

import tempfile
from pathlib import Path

import numpy as np
import pypowsybl
import scipy.io
from pypowsybl import loadflow, security
from pypowsybl.network import Network

from adapters.grid.files.load import load_grid
from adapters.grid.files.matpower import case_of
from adapters.grid.files.source import identify
from adapters.grid.model import model_of
from benchmarks.peers.problem import Contender, Problem, problem_of
from twin.arrays import Reals

_FIELDS = ("baseMVA", "bus", "gen", "branch")


def shared_problem(matpower_case: Path) -> tuple[Problem, Network]:
    case = {key: value for key, value in case_of(identify(str(matpower_case))).items() if key in _FIELDS}
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.savemat(binary := Path(folder, "case.mat"), {"mpc": case | {"version": "2"}})
        network = pypowsybl.network.load(binary, {"matpower.import.ignore-base-voltage": "false"})
        network.save(path := Path(folder, "case.xiidm"))
        return problem_of(model_of(load_grid(str(path)).net, matpower_case.name)), network


def contenders(problem: Problem, network: Network) -> list[Contender]:
    """From a flat start, from a DC power flow, and from the state before."""
    return [_contender(problem, network, start) for start in loadflow.VoltageInitMode.__members__.values()]


def _contender(problem: Problem, network: Network, start: loadflow.VoltageInitMode) -> Contender:
    net, injections = problem.model.net, problem.model.grid.injections
    branches = np.concatenate([net.line.origin_id, net.trafo.origin_id])
    ids = np.array([net[table].origin_id[row] for table, row in zip(injections.element, injections.index, strict=True)])
    is_load = injections.element == "load"
    tolerance = {"newtonRaphsonConvEpsPerEq": str(problem.tolerance_mva / 100)}
    flow = loadflow.Parameters(start, distributed_slack=False, use_reactive_limits=True, provider_parameters=tolerance)
    parameters = security.Parameters(flow, provider_parameters={"threadCount": "1"})
    timed, monitored = security.create_analysis(), security.create_analysis()
    for analysis in (timed, monitored):
        analysis.add_single_element_contingencies(branches[problem.outages].tolist())
    monitored.add_monitored_elements(branch_ids=branches.tolist())

    def solve(state: int) -> None:
        power_mva = problem.power_mva[state]
        network.update_loads(id=ids[is_load], p0=power_mva.real[is_load], q0=power_mva.imag[is_load])
        network.update_generators(id=ids[~is_load], target_p=power_mva.real[~is_load])
        timed.run_ac(network, parameters)

    def loading_percent() -> Reals:
        flows = monitored.run_ac(network, parameters).branch_results.droplevel("operator_strategy_id")
        mva = np.maximum(np.hypot(flows.p1, flows.q1), np.hypot(flows.p2, flows.q2)).unstack()
        mva = mva.reindex(columns=branches).fillna(0).reindex(["", *branches[problem.outages]])
        return 100 * mva.to_numpy() / problem.model.engine(problem.outages[:0]).rating_mva

    return Contender(f"security analysis, {start.name.lower().replace('_', ' ')}", solve, loading_percent)
