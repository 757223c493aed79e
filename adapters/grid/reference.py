"""pandapower's own solver, for the cases and the grids that the engine does not solve."""

import copy
import logging
import warnings
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.pypower import idx_brch, idx_bus

from adapters.grid.case import BRANCH_TABLES
from twin.arrays import Complexes, Reals
from twin.grid.elements import Grid
from twin.grid.network import NONE, Network

_CONTROLLED_DEVICES = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar")
SOLVER_ONLY_OPTIONS = ("enforce_q_lims", "enforce_p_lims", "distributed_slack", "tdpf")
# Besides diverging, pandapower fails on a singular matrix, or if an outage cuts off a device or splits a shared slack.
_NO_SOLUTION = (pp.LoadflowNotConverged, ArithmeticError, IndexError, NotImplementedError, ValueError)


def beyond_the_engine(net: pp.pandapowerNet) -> list[str]:
    """The devices and saved power flow options of this grid that only pandapower's solver models."""
    options = net.get("user_pf_options") or {}
    found = [f"{table} devices" for table in _CONTROLLED_DEVICES if table in net and net[table].in_service.any()]
    found += [f"the option {option}" for option in SOLVER_ONLY_OPTIONS if options.get(option)]
    if options.get("trafo_loading") == "power":
        found.append("transformer loading by power")
    return found


def run_quietly(net: pp.pandapowerNet, **options: Any) -> None:
    """`runpp` without its compiler, which takes seconds to start, and without the warnings of a diverging case."""
    log = logging.getLogger("pandapower")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            pp.runpp(net, numba=False, lightsim2grid=False, **options)
    finally:
        log.setLevel(level)


def without_profiles(net: pp.pandapowerNet) -> pp.pandapowerNet:
    """The same tables, but for those that are slow to copy and that a power flow does not read."""
    return pp.pandapowerNet({key: value for key, value in net.items() if key not in ("profiles", "_ppc")})


class ReferenceSolver:
    """A `twin.grid.engine.Solver`. Each case is solved on a copy of its own, so none can spoil the next."""

    def __init__(self, net: pp.pandapowerNet, grid: Grid, network: Network) -> None:
        self._net, self._grid, self._network = without_profiles(net), grid, network
        self._link_rows = np.flatnonzero(net._ppc["internal"]["branch_is"])

    def __call__(self, power_mva: Complexes, circuits_out: list[int]) -> tuple[Reals, Complexes] | None:
        net, branches = copy.deepcopy(self._net), self._grid.branches
        self._set_power(net, power_mva)
        for branch in circuits_out:
            table, index = net[branches.element[branch]], branches.index[branch]
            if branches.element[branch] != "trafo3w" and table.at[index, "parallel"] > 1:
                table.at[index, "parallel"] -= 1
            else:
                table.at[index, "in_service"] = False
        try:
            run_quietly(net)
        except _NO_SOLUTION:
            return None
        loading = [net[f"res_{table}"].loading_percent.reindex(net[table].index) for table in BRANCH_TABLES]
        return np.nan_to_num(np.concatenate(loading).astype(float), posinf=0), self._voltage_pu(net)

    def _set_power(self, net: pp.pandapowerNet, power_mva: Complexes) -> None:
        """`scaling` stays, because pandapower enforces limits on the power before it."""
        injections = self._grid.injections
        for element in set(injections.element):
            table, members = net[element], injections.element == element
            rows = table.index.get_indexer(injections.index[members])
            scaling = table.scaling.to_numpy(float, copy=True)
            scaling[rows[(scaling[rows] == 0) & (power_mva[members] != 0)]] = 1
            table["scaling"] = scaling
            unscaled = power_mva[members] / np.where(scaling[rows] == 0, 1, scaling[rows])
            for column, values in (("p_mw", unscaled.real), ("q_mvar", unscaled.imag)):
                if column in table:
                    table[column] = table[column].astype(float)
                    table.loc[injections.index[members], column] = values

    def _voltage_pu(self, net: pp.pandapowerNet) -> Complexes:
        """An outage renumbers pandapower's nodes. They are found again by their buses, or as the ends of branches."""
        bus, node, voltage = net._ppc["bus"], self._grid.buses.node, self._network.start_voltage_pu.copy()
        solved = bus[:, idx_bus.VM] * np.exp(1j * np.radians(bus[:, idx_bus.VA]))
        ends = net._ppc["branch"][self._link_rows][:, [idx_brch.F_BUS, idx_brch.T_BUS]].real.astype(int)
        voltage[self._network.ends[: len(ends)]] = solved[ends]
        voltage[node[node != NONE]] = solved[net._pd2ppc_lookups["bus"][net.bus.index[node != NONE]]]
        return np.where(np.isnan(voltage), self._network.start_voltage_pu, voltage)
