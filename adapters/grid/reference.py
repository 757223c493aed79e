"""pandapower's own solver, for the cases and the grids that the engine does not solve."""

import copy

import numpy as np
import pandapower as pp
from pandapower.pypower import idx_brch, idx_bus

from adapters.grid.case import charging_mvar
from adapters.grid.columns import flags, numbers
from adapters.grid.couplers import COUPLED_TOLERANCE_MVA, IDEAL
from adapters.grid.runpp import run_quietly, without_profiles
from adapters.grid.slack import DEMOTED
from twin.arrays import Complexes, Integers, Reals
from twin.grid.cases import ON, SLACK, Failure
from twin.grid.elements import Grid
from twin.grid.network import NONE, Network, without_circuits

_CONTROLLED_DEVICES = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar")
# Besides diverging, pandapower fails on a singular matrix, or if an outage cuts off a device or splits a shared slack,
# or leaves no slack.
_NO_SOLUTION = (pp.LoadflowNotConverged, ArithmeticError, IndexError, NotImplementedError, UserWarning, ValueError)


def beyond_the_engine(net: pp.pandapowerNet) -> list[str]:
    """The devices and saved power flow options of this grid that only pandapower's solver models."""
    options = net.get("user_pf_options") or {}
    found = [f"{table} devices" for table in _CONTROLLED_DEVICES if table in net and net[table].in_service.any()]
    return found + [f"the option {option}" for option in ("enforce_p_lims", "tdpf") if options.get(option)]


def beyond_pandapower(net: pp.pandapowerNet, grid: Grid, network: Network) -> list[str]:
    """What the engine models in this grid, and pandapower's solver does not, or otherwise."""
    infeeds, constant, node = network.infeeds, network.injection_is_constant, network.injection_node
    beside_loads = np.isin(node[constant & (grid.injections.element != "gen")], node[~constant])
    own_limits = network.strict_limits or flags(net.sgen, "holds_voltage").any()
    found = {
        "remote voltage control": (numbers(net.gen, "regulated_bus", NONE) != NONE).any(),
        "the charging of transformers": any(charging_mvar(net, name, net[name]).any() for name in ("trafo", "trafo3w")),
        "regulating taps": len(network.taps.branch) > 0,
        "estimated voltages": network.shifts > 0,
        "the slack as it is set": flags(net.ext_grid, DEMOTED).any()
        or (infeeds.slack_weight.any() and not net.user_pf_options.get("distributed_slack")),
        "all reactive limits": network.reactive_limits and own_limits,
        "converters at a fixed reactive power": (infeeds.held_node[infeeds.other_end != NONE] == NONE).any(),
        "constant power beside a load that depends on voltage": beside_loads.any()
        or (np.abs(network.fixed_pu[node[~constant]]) > 1e-9).any(),
    }
    return [feature for feature, present in found.items() if present]


class ReferenceSolver:
    """A `twin.grid.engine.Solver`. Each case is solved on a copy of its own, so none can spoil the next."""

    def __init__(self, net: pp.pandapowerNet, grid: Grid, network: Network) -> None:
        self._net, self._grid, self._network = without_profiles(net), grid, network
        self._in_case, self._couplers = net._ppc["internal"]["branch_is"], np.array(net._impedance_bb_switches)
        self._options = {"tolerance_mva": COUPLED_TOLERANCE_MVA} if flags(net.switch, IDEAL).any() else {}

    def __call__(self, power_mva: Complexes, failure: Failure, role: Integers) -> tuple[Reals, Complexes] | None:
        net = copy.deepcopy(self._net)
        self._set_power(net, power_mva)
        self._take_out(net, failure)
        self._set_roles(net, role)
        try:
            run_quietly(net, **self._options)
        except _NO_SOLUTION:
            return None
        return self._loading_percent(net, failure), self._voltage_pu(net)

    def _take_out(self, net: pp.pandapowerNet, failure: Failure) -> None:
        buses, branches, injections = self._grid.buses, self._grid.branches, self._grid.injections
        for branch in failure.branches:
            table, index = net[branches.element[branch]], branches.index[branch]
            if branches.element[branch] in ("line", "trafo") and table.at[index, "parallel"] > 1:
                table.at[index, "parallel"] -= 1
            else:
                table.at[index, "closed" if branches.element[branch] == "switch" else "in_service"] = False
        for injection in failure.injections:
            net[injections.element[injection]].at[injections.index[injection], "in_service"] = False
        net.bus.loc[np.isin(buses.node, failure.nodes), "in_service"] = False

    def _set_roles(self, net: pp.pandapowerNet, role: Integers) -> None:
        """pandapower would keep a DC line delivering when its other end is dark."""
        infeeds = self._grid.infeeds
        net.dcline.loc[~net.dcline.index.isin(infeeds.index[infeeds.element == "dcline"]), "in_service"] = False
        for table, index, own in zip(infeeds.element, infeeds.index, role, strict=True):
            if not own & ON:
                net[table].at[index, "in_service"] = False
            elif own & SLACK and table == "gen":
                net.gen.at[index, "slack"] = True

    def _loading_percent(self, net: pp.pandapowerNet, failure: Failure) -> Reals:
        """From pandapower's flows and the twin's ratings."""
        network, links = without_circuits(self._network, failure.branches), self._links(net)
        power_pu = (links[:, [idx_brch.PF, idx_brch.PT]] + 1j * links[:, [idx_brch.QF, idx_brch.QT]]) / net.sn_mva
        vm_pu = net._ppc["bus"][links[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(int), idx_bus.VM]
        figures = np.nan_to_num(np.stack([abs(power_pu) / vm_pu, abs(power_pu), abs(power_pu.real)], axis=2))
        loading = np.zeros(len(network.circuits) + 1)  # NONE picks the last
        np.maximum.at(
            loading,
            network.link_branch[: len(links)],
            (figures * network.percent_per_pu[: len(links)]).max(axis=(1, 2)),
        )
        return loading[:-1]

    def _links(self, net: pp.pandapowerNet) -> Reals:
        """Their rows of the solved case, or zeros for a coupler that has left it."""
        branch, there = net._ppc["branch"].real, np.ones(len(self._in_case), bool)
        if couplers := int(self._couplers.sum()):
            there[-couplers:] = net._impedance_bb_switches[self._couplers]
        rows = np.zeros((len(there), branch.shape[1]))
        rows[there] = branch
        return rows[self._in_case]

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
        ends = self._links(net)[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(int)
        voltage[self._network.ends[: len(ends)][ends.any(axis=1)]] = solved[ends[ends.any(axis=1)]]
        voltage[node[node != NONE]] = solved[net._pd2ppc_lookups["bus"][net.bus.index[node != NONE]]]
        return np.where(np.isnan(voltage), self._network.start_voltage_pu, voltage)
