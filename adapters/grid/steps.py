"""Tap changers and shunts that have steps, with pandapower's own admittance at each position."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.grid.elements import identities_of
from adapters.grid.model import GridModel
from adapters.grid.taps import admittances_by_position, at_each_position
from twin.arrays import Complexes, Flags, Integers, Reals
from twin.dispatch.problem import Stepped
from twin.grid.elements import Elements
from twin.grid.network import NONE

_REMEDY = "Correct the range, or leave the device out of study.dispatch.taps or study.dispatch.shunts."

Chooser = Callable[[Elements], Flags]  # of the devices that can move, those that may


def taps_of(model: GridModel, choose: Chooser, place: str) -> tuple[Stepped, pd.DataFrame]:
    """Transformers in service with `tap_min` below `tap_max`, if the position makes a difference in pandapower.

    Identical ones in parallel share a control, or current would circulate. The table has every transformer's `owner`.
    """
    branches, network = model.grid.branches, model.network
    rows = np.flatnonzero(np.isin(branches.element, ("trafo", "trafo3w")) & (network.circuits > 0))
    devices = pd.DataFrame({field: vars(branches)[field][rows] for field in ("element", "index", "name")}, rows)
    devices = _chosen(_with_ranges(model.net, devices, ("tap_min", "tap_max", "tap_pos")), choose)
    links = np.flatnonzero(np.isin(network.link_branch, devices.index))
    admittance = admittances_by_position(model.net, devices, links, place, _REMEDY)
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
    devices = _chosen(_with_ranges(net, devices, (None, "max_step", "step")), choose)

    def admittance_pu(solved: pandapowerNet) -> Complexes:
        result = solved.res_shunt.loc[devices["index"]]
        return ((result.p_mw - 1j * result.q_mvar) / result.vm_pu**2).to_numpy(complex) / model.network.base_mva

    by_position = [
        admittance_pu(each) - admittance_pu(net) for each in at_each_position(net, devices, "step", place, _REMEDY)
    ]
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


def _chosen(devices: pd.DataFrame, choose: Chooser) -> pd.DataFrame:
    return devices[choose(Elements(*(devices[field].to_numpy() for field in ("element", "index", "name"))))]


def _stepped(devices: pd.DataFrame, place: Integers, owner: Integers, admittance_pu: Complexes) -> Stepped:
    return Stepped(
        **{column: devices[column].to_numpy(object) for column in ("element", "name")},
        **{column: devices[column].to_numpy(np.int64) for column in ("index", "lowest", "highest", "saved")},
        place=np.array(place, np.int64),
        owner=np.array(owner, np.int64),
        admittance_pu=np.ascontiguousarray(admittance_pu),
    )
