"""The tap changers that regulate a voltage or have a meter, with pandapower's own admittance at each position.

Those that regulate have `tap_control_side`, `tap_vm_lower_pu` and `tap_vm_upper_pu`. `tap_control_bus` names
another bus than that side's, `tap_control_continuous` frees the tap from its steps, and `tap_vm_assumed` says that the
band is not the file's.
"""

import copy
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.errors import InputError
from adapters.grid.case import fused_nodes, links_of
from adapters.grid.columns import flags, numbers
from adapters.grid.files.quiet import blamed_on
from adapters.grid.ratings import SIDES, side_buses
from adapters.grid.runpp import build_case, without_profiles
from adapters.notes import OperationalNote
from twin.arrays import Complexes, Integers, Reals
from twin.grid.elements import Branches, Buses, some_of
from twin.grid.network import NONE, Network, TapChangers

MOST_POSITIONS = 200
TAP_METERED = "tap_metered"  # a column of the transformers
_STAYING = {"held_node": 0, "lower_pu": 0.0, "upper_pu": 10.0, "continuous": False, "assumed": False}


def with_regulating_taps(
    network: Network, net: pandapowerNet, buses: Buses, branches: Branches, regulate: bool, place: str
) -> tuple[Network, list[str]]:
    devices = pd.concat([_tap_changers(net, table, buses, branches) for table in ("trafo", "trafo3w")])
    devices, notes = devices[network.circuits[devices.index] > 0], list[str]()
    regulates = (devices.side != NONE) & (devices.held_node != NONE) & (devices.lower_pu + devices.upper_pu).notna()
    if regulate and not regulates.any():
        notes.append("No transformer has a voltage set-point, so no tap moves.")
    if not regulate and len(names := devices.name[regulates & ~devices.metered].tolist()):
        note = "Tap changers that regulate voltage stay as saved, unless power_flow.regulate_taps is set"
        notes.append(OperationalNote(f"{note}: {some_of(names)}."))
    devices["regulates"] = regulates & regulate
    if (devices := devices[devices.regulates | devices.metered].copy()).empty:
        return network, notes
    devices.loc[~devices.regulates, list(_STAYING)] = list(_STAYING.values())
    devices["held_node"] = _as_held(network, fused_nodes(net))[devices.held_node]
    links = np.flatnonzero(np.isin(network.link_branch, devices.index))
    owner = devices.index.get_indexer(network.link_branch[links])
    admittance = admittances_by_position(net, devices, links, place, "Correct its range, or do not regulate taps.")
    gain = np.array([_pu_per_step(each, admittance[owner == n]) for n, each in enumerate(devices.to_dict("records"))])
    gain[~devices.regulates.to_numpy(bool)] = np.inf
    acts = np.abs(gain) > 1e-6
    if not acts.all():
        notes.append(
            f"These taps do not change the voltage, and stay as saved: {some_of(devices.name[~acts].tolist())}."
        )
    if len(assumed := devices.name[acts & devices.assumed]):
        notes.append(
            f"The file has no voltage set-point for these tap changers, so one is assumed: {some_of(assumed.tolist())}."
        )
    devices, kept, link_tap = devices[acts], acts[owner], np.full(len(network.ends), NONE)
    link_tap[links[kept]] = np.arange(kept.sum())
    taps = TapChangers(
        branch=devices.index.to_numpy(np.int64, copy=True),
        held_node=devices.held_node.to_numpy(np.int64, copy=True),
        band_pu=np.array(devices[["lower_pu", "upper_pu"]], float, order="C"),
        positions=np.array(devices[["lowest", "saved", "highest"]], float, order="C"),
        steps_per_pu=1 / gain[acts],
        continuous=devices.continuous.to_numpy(bool, copy=True),
        owner=(np.cumsum(acts) - 1)[owner[kept]],
        admittance_pu=np.ascontiguousarray(admittance[kept]),
    )
    return network._replace(link_tap=link_tap, taps=taps), notes


def _as_held(network: Network, fused: Integers) -> Integers:
    """[nodes]: each itself, or the node that an infeed holds if couplers join it to that."""
    held, of_cluster = network.infeeds.held_node[network.infeeds.held_node != NONE], np.full(network.nodes, NONE)
    of_cluster[fused[held]] = held
    return np.where(of_cluster[fused] == NONE, np.arange(network.nodes), of_cluster[fused])


def _tap_changers(net: pandapowerNet, name: str, buses: Buses, branches: Branches) -> pd.DataFrame:
    """By position among the branches."""
    table, own = net[name], branches.element == name
    side = pd.Index(SIDES[name]).get_indexer(table.get("tap_control_side", [None] * len(table)))
    bus = numbers(table, "tap_control_bus")
    bus = np.where(np.isnan(bus), side_buses(name, table)[np.arange(len(table)), side], bus)
    lowest, highest = np.ceil(numbers(table, "tap_min")), np.floor(numbers(table, "tap_max"))
    devices = pd.DataFrame(
        {
            **{"element": name, "index": branches.index[own], "name": branches.name[own], "side": side},
            "held_node": pd.Series(buses.node, buses.index).reindex(bus, fill_value=NONE).to_numpy(),
            **{"lower_pu": numbers(table, "tap_vm_lower_pu"), "upper_pu": numbers(table, "tap_vm_upper_pu")},
            **{"lowest": lowest, "saved": np.clip(numbers(table, "tap_pos"), lowest, highest), "highest": highest},
            **{"continuous": flags(table, "tap_control_continuous"), "assumed": flags(table, "tap_vm_assumed")},
            "metered": flags(table, TAP_METERED),
        },
        np.flatnonzero(own),
    )
    return devices[lowest < highest].dropna(subset="saved")


def _pu_per_step(device: dict, admittance: Complexes) -> float:
    """How the voltage at the regulated side rises without load. `admittance` is [links, positions, 2, 2]."""
    last = int(device["highest"] - device["lowest"])
    ratio = np.log(np.abs(admittance[:, [0, last], 0, 0] / admittance[:, [0, last], 1, 1])) / 2  # to over from
    rise: Reals = (ratio[:, 1] - ratio[:, 0]) / last
    at_side = np.append(0, rise) if len(rise) == 1 else np.append(0, rise[0] + rise[1:])  # against the high side
    side = min(device["side"], len(at_side) - 1)
    return float(at_side[side] if side else -at_side[1:][np.abs(at_side[1:]).argmax()])


def admittances_by_position(
    net: pandapowerNet, devices: pd.DataFrame, links: Integers, place: str, remedy: str
) -> Complexes:
    """[links, positions from each one's lowest, 2, 2]"""
    by_position = [links_of(each)[1][links] for each in at_each_position(net, devices, "tap_pos", place, remedy)]
    return np.stack(by_position, axis=1) if by_position else np.empty((0, 1, 2, 2), complex)


def at_each_position(
    net: pandapowerNet, devices: pd.DataFrame, column: str, place: str, remedy: str
) -> Iterator[pandapowerNet]:
    """pandapower's case with every device at its lowest position, then at the next, until all are at their highest."""
    if devices.empty:
        return
    for row in devices[devices.highest - devices.lowest >= MOST_POSITIONS].to_dict("records"):
        cause = f"it has more than {MOST_POSITIONS} positions."
        raise InputError(f"{place}, {row['element']} {row['index']}", cause, "Correct its range.")
    net = copy.deepcopy(without_profiles(net))
    for offset in range(int((devices.highest - devices.lowest).max()) + 1):
        for table, rows in devices.groupby("element"):
            net[table].loc[rows["index"], column] = np.minimum(rows.lowest + offset, rows.highest).to_numpy()
        with blamed_on(place, f"pandapower cannot model every {column} in the range", remedy):
            build_case(net)
        yield net
