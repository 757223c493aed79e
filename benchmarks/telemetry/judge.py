"""N-1 of the hidden grid at every step, in lightsim2grid, since a loop over `runpp` would take hours.

lightsim2grid fixes the angle of one slack only. The slacks feed nothing but transformers, so all of those hang on one
slack here, with their own slack's voltage as ratio and its angle as phase shift.
"""

import numpy as np
import pandapower as pp
import pandas as pd
from lightsim2grid.lightsim2grid_cpp import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_pandapower

from benchmarks.telemetry.hidden import HiddenGrid

MOST_ITERATIONS, TOLERANCE = 30, 1e-7


class HiddenJudge:
    def __init__(self, grid: HiddenGrid) -> None:
        self._hidden, net = grid, grid.net
        self._slack = pd.Index(net.ext_grid.bus).get_indexer(net.trafo.hv_bus)
        plain = _with_one_slack(net)
        self._grid = init_from_pandapower(plain, pp_orig_file="pandapower_v3")
        self._ends = np.vstack([plain.line[["from_bus", "to_bus"]], plain.trafo[["hv_bus", "lv_bus"]]])
        line_mva = np.sqrt(3) * net.line.max_i_ka * net.bus.vn_kv[net.line.from_bus].to_numpy()
        self._rating_mva = np.concatenate([line_mva, net.trafo.sn_mva])
        self._at_bus = {
            table: net[table].bus.to_numpy()[:, None] == net.bus.index.to_numpy() for table, _ in grid.power
        }

    def n1_loading_percent(self, boundary: pd.DataFrame, level_percent: pd.DataFrame | None = None) -> pd.DataFrame:
        """[steps of `boundary`, branches]. `level_percent` is [steps, plants by index]."""
        power = {key: table.loc[boundary.index] for key, table in self._hidden.power.items()}
        if level_percent is not None:
            cap_mw = level_percent.reindex_like(power["sgen", "p_mw"]).fillna(100) * self._hidden.capacity_mw / 100
            power["sgen", "p_mw"] = power["sgen", "p_mw"].clip(upper=cap_mw)
        load_mva = sum(
            (-1 if table == "sgen" else 1) * (1j if column == "q_mvar" else 1) * values.to_numpy() @ self._at_bus[table]
            for (table, column), values in power.items()
        )
        vm_pu, va_degree = (boundary[column].to_numpy()[:, self._slack] for column in ("vm_pu", "va_degree"))
        return pd.DataFrame(map(self._solved, load_mva, vm_pu, va_degree), boundary.index, self._hidden.branches)

    def _solved(self, load_mva: np.ndarray, vm_pu: np.ndarray, va_degree: np.ndarray) -> np.ndarray:
        every = np.ones(len(load_mva), bool)
        self._grid.update_loads_p(every, load_mva.real.astype(np.float32))
        self._grid.update_loads_q(every, load_mva.imag.astype(np.float32))
        for trafo in range(len(vm_pu)):
            self._grid.change_ratio_trafo(trafo, 1 / vm_pu[trafo])
            self._grid.change_shift_trafo_deg(trafo, -va_degree[trafo])
        analysis = ContingencyAnalysisCPP(self._grid)
        analysis.change_algorithm("NR_KLU")
        analysis.init_from_n_powerflow = analysis.handle_disconnected_grid = True
        analysis.add_nk([])
        analysis.add_all_n1()
        analysis.compute(np.ones(len(load_mva), complex), MOST_ITERATIONS, TOLERANCE)
        end_pu = np.abs(analysis.get_voltages())[:, self._ends]
        if not end_pu.any(axis=(1, 2)).all():
            raise RuntimeError("A contingency of the hidden grid has no solution.")
        end_pu[:, -len(vm_pu) :, 0] = vm_pu
        flow = analysis.compute_branch_results()
        current = np.hypot(flow[..., ::2], flow[..., 1::2]) / np.where(end_pu > 0, end_pu, np.inf)
        return 100 * np.nanmax(current, axis=(0, 2)) / self._rating_mva


def _with_one_slack(net: pp.pandapowerNet) -> pp.pandapowerNet:
    """With one load a bus, and the buses numbered in order."""
    plain, position = pp.create_empty_network(), net.bus.index.get_indexer
    slack, *others = position(net.ext_grid.bus)
    pp.create_buses(plain, len(net.bus), net.bus.vn_kv.to_numpy())
    pp.create_loads(plain, plain.bus.index, 0)
    pp.create_gen(plain, slack, 0, slack=True, slack_weight=1, min_q_mvar=-1e9, max_q_mvar=1e9)
    plain.bus.loc[others, "in_service"] = plain.load.loc[others, "in_service"] = False
    plain.line = net.line.assign(from_bus=position(net.line.from_bus), to_bus=position(net.line.to_bus))
    plain.trafo = net.trafo.assign(hv_bus=slack, lv_bus=position(net.trafo.lv_bus), vn_hv_kv=plain.bus.vn_kv[slack])
    return plain
