"""The twin's electrical model, from the case that pandapower builds for its own solver.

Taking admittances from pandapower, rather than deriving them again, makes switches, taps, phase shifters, shunts and
wards mean exactly what they mean there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet
from pandapower.pypower import idx_brch, idx_bus, idx_tcsc
from pandapower.pypower.makeYbus import branch_vectors
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from adapters.grid.columns import flags, numbers
from adapters.grid.couplers import IDEAL
from adapters.grid.ratings import SIDES, branch_tables, ratings_mva
from adapters.grid.switching import OPEN_AS_SAVED
from twin.arrays import Complexes, Flags, Integers, Reals
from twin.grid.elements import Branches, Buses, Injections
from twin.grid.network import NONE, Infeeds, Network, TapChangers


def bus_nodes(net: pandapowerNet) -> Integers:
    node = net._pd2ppc_lookups["bus"][net.bus.index]
    return np.where((node < len(net._ppc["internal"]["bus"])) & net.bus.in_service.to_numpy(bool), node, NONE)


def network_of(
    net: pandapowerNet, buses: Buses, branches: Branches, injections: Injections, infeeds: Infeeds
) -> Network:
    """`net` has been through `runpp`, which leaves its case behind."""
    bus, base_mva = net._ppc["internal"]["bus"], float(net.sn_mva)
    (ends, admittance), rows = links_of(net), _link_rows(net)
    link_branch = pd.MultiIndex.from_arrays([branches.element, branches.index]).get_indexer(rows).astype(np.int64)
    node, generator = buses.node[injections.bus], injections.element == "gen"
    sign = np.where(generator | (injections.element == "sgen"), 1.0, -1.0)
    in_bus_table_mva = sign * (injections.p_mw + 1j * injections.q_mvar) * ~generator
    shares = voltage_dependence(net, injections)
    by_current, by_impedance = _node_shares(shares, injections, node, len(bus))
    circuits = np.concatenate([numbers(table, "parallel", 1) for table in branch_tables(net).values()])
    return Network(
        base_mva=base_mva,
        reactive_limits=bool(net.user_pf_options.get("enforce_q_lims")),
        strict_limits=bool(flags(net.gen, "strict_q_limits").any()),
        start_voltage_pu=start_voltage_pu(net),
        is_station=_stations(net, buses),
        shunt_pu=_complex(bus, idx_bus.GS, idx_bus.BS) / base_mva,
        fixed_pu=-(_complex(bus, idx_bus.PD, idx_bus.QD) + _at_nodes(node, in_bus_table_mva, len(bus))) / base_mva,
        constant_current_share=by_current,
        constant_impedance_share=by_impedance,
        ends=ends,
        admittance_pu=admittance,
        percent_per_pu=100 * base_mva / _by_link(net, len(ends), ratings_mva, np.inf),
        link_branch=link_branch,
        link_is_line=np.array(rows.get_level_values(0) == "line"),
        link_tap=np.full(len(ends), NONE),
        circuits=circuits.astype(np.int64) * np.isin(np.arange(len(branches)), link_branch),
        injection_node=node,
        injection_sign=sign,
        injection_is_constant=shares.sum(axis=(1, 2)) == 0,
        infeeds=infeeds,
        taps=TapChangers.none(),
        shift_of_node=np.full(len(bus), NONE),
    )


def links_of(net: pandapowerNet) -> tuple[Integers, Complexes]:
    """The case's branches, then its series compensators as fixed reactances, so that they hold the grid together."""
    branch, tcsc = net._ppc["internal"]["branch"], net._ppc["internal"]["tcsc"]
    y_tt, y_ff, y_ft, y_tf = branch_vectors(branch, len(branch))
    series = np.array([1, -1, -1, 1])
    compensators = series / (1j * tcsc[:, [idx_tcsc.TCSC_X_PU]])
    admittance = np.concatenate([np.stack([y_ff, y_ft, y_tf, y_tt], axis=1), compensators])
    ideal = _switches(net, IDEAL)
    admittance[ideal] = -1j * series * np.abs(admittance[ideal])
    admittance[:, [0, 3]] += 1j * _by_link(net, len(admittance), charging_mvar, 0.0) / net.sn_mva
    return _link_ends(net), admittance.reshape(-1, 2, 2)


def _link_ends(net: pandapowerNet) -> Integers:
    branch, tcsc = net._ppc["internal"]["branch"], net._ppc["internal"]["tcsc"]
    ends = [branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]], tcsc[:, [idx_tcsc.TCSC_F_BUS, idx_tcsc.TCSC_T_BUS]]]
    return np.ascontiguousarray(np.concatenate(ends).real, np.int64)


def charging_mvar(net: pandapowerNet, name: str, table: pd.DataFrame) -> Reals:
    """[rows, sides], at nominal voltage, from `charging_{side}_mvar`. pandapower's transformers can only draw."""
    columns = [numbers(table, f"charging_{side}_mvar", 0) * numbers(table, "parallel", 1) for side in SIDES[name]]
    return np.array(columns).T


def fused_nodes(net: pandapowerNet, as_saved: bool = True) -> Integers:
    """[nodes]: the first node to which ideal couplers join each, as they are saved or with all closed."""
    joins = _switches(net, IDEAL) & ~(_switches(net, OPEN_AS_SAVED) & as_saved)
    ends, nodes = _link_ends(net)[joins], len(net._ppc["internal"]["bus"])
    _, label = connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(nodes, nodes)), directed=False)
    return np.asarray(np.unique(label, return_index=True)[1][label])


def with_shifts(network: Network, net: pandapowerNet) -> Network:
    """With a shift for each voltage or angle that is held."""
    fused, infeeds = fused_nodes(net), network.infeeds
    held = np.unique(fused[np.append(infeeds.held_node[infeeds.held_node != NONE], infeeds.node[infeeds.slack])])
    return network._replace(shift_of_node=np.where(np.isin(fused, held), np.searchsorted(held, fused), NONE))


def _stations(net: pandapowerNet, buses: Buses) -> Flags:
    """[nodes]: one for each set of buses that closed switches join."""
    fused, real = fused_nodes(net), (buses.node != NONE) & ~is_auxiliary(net)
    return np.isin(np.arange(len(fused)), fused[buses.node[real]])


def is_auxiliary(net: pandapowerNet) -> Flags:
    """[buses]: those that only a conversion needs."""
    return np.asarray(net.bus.reindex(columns=["type"]).type == "auxiliary")


def start_voltage_pu(net: pandapowerNet) -> Complexes:
    """The least difference of magnitudes across a coupler would throw Newton's method off."""
    voltage, fused = np.array(net._ppc["internal"]["V"], complex), fused_nodes(net, as_saved=False)
    return voltage[: len(fused)] * (np.abs(voltage[fused]) / np.abs(voltage[: len(fused)]))


def voltage_dependence(net: pandapowerNet, injections: Injections) -> Reals:
    """[injections, 2, 2]: the shares of constant current and impedance, of active and reactive power."""
    shares, loads = np.zeros((len(injections), 2, 2)), injections.element == "load"
    if net.user_pf_options.get("voltage_depend_loads", True):
        table = net.load.loc[injections.index[loads]]
        columns = [[numbers(table, f"const_{kind}_{power}_percent", 0) for kind in "iz"] for power in "pq"]
        shares[loads] = np.array(columns).T / 100
    return shares


def _node_shares(shares: Reals, injections: Injections, node: Integers, nodes: int) -> Complexes:
    """[2, nodes]: the means over the loads that depend on voltage at all, weighted by their power as saved."""
    weight = (np.abs([injections.p_mw, injections.q_mvar]).T + 1e-12) * (shares.sum(axis=(1, 2)) != 0)[:, None]
    total = np.maximum(_at_nodes(node, weight, nodes), 1e-30)
    mean = _at_nodes(node, shares * weight[:, None], nodes) / total[:, None]
    return np.ascontiguousarray((mean[..., 0] + 1j * mean[..., 1]).T)


def _at_nodes(node: Integers, values: Any, nodes: int) -> Any:
    total = np.zeros((nodes, *values.shape[1:]), values.dtype)
    np.add.at(total, node, values)
    return total


def _complex(table: Reals, real: int, imaginary: int) -> Complexes:
    return table[:, real] + 1j * table[:, imaginary]


def _link_rows(net: pandapowerNet) -> pd.MultiIndex:
    """The table and the index behind each link."""
    case = net._ppc["internal"]
    table, index = np.full(len(case["branch_is"]), "", object), np.full(len(case["branch_is"]), NONE)
    for name, (first, end) in net._pd2ppc_lookups["branch"].items():
        rows = net.switch.index[net._impedance_bb_switches] if name == "switch" else net[name].index
        table[first:end], index[first:end] = name, np.resize(rows, end - first)
    more = len(case["tcsc"])
    return pd.MultiIndex.from_arrays(
        [[*table[case["branch_is"]], *["tcsc"] * more], [*index[case["branch_is"]], *[NONE] * more]]
    )


def _switches(net: pandapowerNet, column: str) -> Flags:
    """[links]: the switches that have this flag."""
    return np.asarray(
        _link_rows(net).isin([("switch", index) for index in net.switch.index[flags(net.switch, column)]])
    )


def _by_link(
    net: pandapowerNet, links: int, by_side: Callable[[pandapowerNet, str, pd.DataFrame], Reals], default: float
) -> Reals:
    """[links, 2, ...] from [rows, sides, ...]. A three-winding transformer is three links around a star point."""
    in_case = net._ppc["internal"]["branch_is"]
    tables = branch_tables(net)
    values = {name: by_side(net, name, table) for name, table in tables.items()}
    result = np.full((len(in_case) + links - in_case.sum(), *values["line"].shape[1:]), default)
    for name, (first, end) in net._pd2ppc_lookups["branch"].items():
        if name == "trafo3w":
            hv, mv, lv = np.split(result[first:end], 3)
            hv[:, 0], mv[:, 1], lv[:, 1] = values[name].swapaxes(0, 1)
        elif name == "switch":
            row = tables[name].index.get_indexer(net.switch.index[net._impedance_bb_switches])
            result[first:end][row != NONE] = values[name][row[row != NONE]]
        elif name in values:
            result[first:end] = values[name]
    return result[np.pad(in_case, (0, len(result) - len(in_case)), constant_values=True)]
