"""Tap changers and shunts that have steps, with pandapower's own admittance at each position."""

import copy
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.errors import InputError
from adapters.grid.case import network_of
from adapters.grid.elements import identities_of
from adapters.grid.files.quiet import blamed_on
from adapters.grid.model import ANY_MISMATCH_MVA, GridModel
from adapters.grid.reference import SOLVER_ONLY_OPTIONS, run_quietly, without_profiles
from twin.arrays import Complexes, Flags, Integers, Reals
from twin.dispatch.problem import Stepped
from twin.grid.elements import Elements
from twin.grid.network import NONE

MOST_POSITIONS = 200

Chooser = Callable[[Elements], Flags]  # of the devices that can move, those that may


def taps_of(model: GridModel, choose: Chooser, place: str) -> tuple[Stepped, pd.DataFrame]:
    """Transformers in service with `tap_min` below `tap_max`, if the position makes a difference in pandapower.

    Identical ones in parallel share a control, or current would circulate. The table has every transformer's `owner`.
    """
    branches, network = model.grid.branches, model.network
    rows = np.flatnonzero((branches.element != "line") & (network.circuits > 0))
    devices = pd.DataFrame({field: vars(branches)[field][rows] for field in ("element", "index", "name")}, rows)
    devices = _chosen(_with_ranges(model.net, devices, ("tap_min", "tap_max", "tap_pos")), choose, place)
    links = np.flatnonzero(np.isin(network.link_branch, devices.index))
    by_position = [
        network_of(net, model.grid.buses, branches, model.grid.injections).admittance_pu[links]
        for net in _at_each_position(model.net, devices, "tap_pos", place)
    ]
    admittance = np.stack(by_position, axis=1) if by_position else np.empty((0, 1, 2, 2), complex)
    acts = (admittance != admittance[:, :1]).any(axis=(1, 2, 3))
    devices = devices[devices.index.isin(network.link_branch[links[acts]])]
    links, admittance = links[acts], admittance[acts]
    device = devices.index.get_indexer(network.link_branch[links])
    looks = [
        (lowest, highest, network.ends[links[device == n]].tobytes(), admittance[device == n].tobytes())
        for n, (lowest, highest) in enumerate(zip(devices.lowest, devices.highest, strict=True))
    ]
    first, owner = np.unique(np.array([looks.index(each) for each in looks], int), return_inverse=True)
    return _stepped(devices.iloc[first], links, owner[device], admittance), devices.assign(owner=owner)


def shunts_of(model: GridModel, choose: Chooser, place: str) -> Stepped:
    """Shunts in service, from step 0 to `max_step`. Their admittance counts from that of the step as saved."""
    net, buses = model.net, model.grid.buses
    devices = pd.DataFrame(identities_of({"shunt": net.shunt}))
    devices["node"] = buses.node[pd.Index(buses.index).get_indexer(net.shunt.bus)]
    devices = devices[net.shunt.in_service.to_numpy(bool) & (devices.node != NONE)]
    devices = _chosen(_with_ranges(net, devices, (None, "max_step", "step")), choose, place)

    def admittance_pu(solved: pandapowerNet) -> Complexes:
        result = solved.res_shunt.loc[devices["index"]]
        return ((result.p_mw - 1j * result.q_mvar) / result.vm_pu**2).to_numpy(complex) / model.network.base_mva

    by_position = [admittance_pu(each) - admittance_pu(net) for each in _at_each_position(net, devices, "step", place)]
    admittance = np.stack(by_position, axis=1) if by_position else np.empty((0, 1), complex)
    return _stepped(devices, devices.node.to_numpy(), np.arange(len(devices)), admittance)


def _with_ranges(net: pandapowerNet, devices: pd.DataFrame, columns: tuple[str | None, ...]) -> pd.DataFrame:
    """Those with more than one position. `columns` give the lowest (None for 0), the highest and the saved one."""

    def numbers(column: str | None) -> Reals:
        rows = zip(devices.element, devices["index"], strict=True)
        cells = [net[table].loc[index].get(column) if column else 0 for table, index in rows]
        return pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float, na_value=np.nan)

    lowest, highest, saved = map(numbers, columns)
    devices = devices.assign(lowest=np.ceil(lowest), highest=np.floor(highest), saved=saved.round())
    return devices[(devices.lowest < devices.highest) & devices.saved.notna()]


def _chosen(devices: pd.DataFrame, choose: Chooser, place: str) -> pd.DataFrame:
    devices = devices[choose(Elements(*(devices[field].to_numpy() for field in ("element", "index", "name"))))]
    for row in devices[devices.highest - devices.lowest >= MOST_POSITIONS].to_dict("records"):
        cause = f"it has more than {MOST_POSITIONS} positions."
        raise InputError(f"{place}, {row['element']} {row['index']}", cause, "Correct its range.")
    return devices


def _at_each_position(net: pandapowerNet, devices: pd.DataFrame, column: str, place: str) -> Iterator[pandapowerNet]:
    """pandapower's case with every device at its lowest position, then at the next, until all are at their highest."""
    if devices.empty:
        return
    net = copy.deepcopy(without_profiles(net))
    options = net.get("user_pf_options") or {}
    net.user_pf_options = {option: value for option, value in options.items() if option not in SOLVER_ONLY_OPTIONS}
    for offset in range(int((devices.highest - devices.lowest).max()) + 1):
        for table, rows in devices.groupby("element"):
            net[table].loc[rows["index"], column] = np.minimum(rows.lowest + offset, rows.highest).to_numpy()
        remedy = "Correct the range, or leave the device out of study.dispatch.taps or study.dispatch.shunts."
        with blamed_on(place, f"pandapower cannot model every {column} in the range", remedy):
            run_quietly(net, tolerance_mva=ANY_MISMATCH_MVA)
        yield net


def _stepped(devices: pd.DataFrame, place: Integers, owner: Integers, admittance_pu: Complexes) -> Stepped:
    return Stepped(
        **{column: devices[column].to_numpy(object) for column in ("element", "name")},
        **{column: devices[column].to_numpy(np.int64) for column in ("index", "lowest", "highest", "saved")},
        place=np.array(place, np.int64),
        owner=np.array(owner, np.int64),
        admittance_pu=np.ascontiguousarray(admittance_pu),
    )
