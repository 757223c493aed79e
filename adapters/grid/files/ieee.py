"""The IEEE 30 and 118 bus cases that come with pandapower, as they are or fitted out for the dispatch study."""

import numpy as np
from pandapower import create, networks
from pandapower.auxiliary import pandapowerNet

from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.source import GridSource

# The capacity of each farm in MW, and the farms' buses by their IEEE numbers, a region to a row.
FARMS = {
    "30": (15.0, ((3, 7), (14, 15), (21, 24))),
    "118": (40.0, ((2, 3, 7, 11, 13, 14, 16, 117), (41, 43, 44, 45, 47, 48, 50, 51), (78, 79, 95, 96, 97, 98, 118))),
}
TAP_STEP_PERCENT, TAP_STEPS = 1.25, 8  # on either side of neutral
SHUNT_STEPS = 5


def read_ieee(source: GridSource) -> LoadedGrid:
    size, _, with_wind = source.name.partition("-")
    net = networks.case_ieee30() if size == "30" else networks.case118()
    if with_wind:
        if size == "30":
            _take_limits(net, networks.case30())
        _add_controls(net)
        _add_farms(net, *FARMS[size])
        _name_by_buses(net)
    return LoadedGrid(net)


def _take_limits(net: pandapowerNet, rated: pandapowerNet) -> None:
    """`case_ieee30` has transformers but no ratings. `case30`, the same network without transformers, has them."""
    rating_mva = {
        frozenset((line.from_bus, line.to_bus)): np.sqrt(3) * line.max_i_ka * rated.bus.vn_kv[line.from_bus]
        for line in rated.line.itertuples()
    }
    line_mva = [rating_mva[frozenset(ends)] for ends in zip(net.line.from_bus, net.line.to_bus, strict=True)]
    trafo_mva = [rating_mva[frozenset(ends)] for ends in zip(net.trafo.hv_bus, net.trafo.lv_bus, strict=True)]
    net.line["max_i_ka"] = line_mva / (np.sqrt(3) * net.bus.vn_kv[net.line.from_bus].to_numpy())
    net.trafo["vk_percent"] *= trafo_mva / net.trafo.sn_mva
    net.trafo["sn_mva"] = trafo_mva
    for table in ("gen", "ext_grid"):
        net[table][["min_q_mvar", "max_q_mvar"]] = rated[table][["min_q_mvar", "max_q_mvar"]]


def _add_controls(net: pandapowerNet) -> None:
    """The cases have fixed ratios and shunts. Each becomes the nearest of several steps."""
    tapped = net.trafo.tap_pos.notna()
    position = (net.trafo.tap_pos * net.trafo.tap_step_percent / TAP_STEP_PERCENT).round()
    net.trafo["tap_pos"] = position
    for column, value in (("tap_step_percent", TAP_STEP_PERCENT), ("tap_min", -TAP_STEPS), ("tap_max", TAP_STEPS)):
        net.trafo[column] = np.where(tapped, value, np.nan)
    net.shunt["q_mvar"] /= SHUNT_STEPS
    net.shunt[["step", "max_step"]] = SHUNT_STEPS
    net.ext_grid["controllable"] = True


def _add_farms(net: pandapowerNet, capacity_mw: float, regions: tuple[tuple[int, ...], ...]) -> None:
    numbers = np.concatenate(regions)
    names = [f"Wind {number}" for number in numbers]
    create.create_sgens(net, numbers - 1, 0.0, sn_mva=capacity_mw, name=names, type="Wind", controllable=False)


def _name_by_buses(net: pandapowerNet) -> None:
    net.bus["name"] = [f"Bus {bus + 1}" for bus in net.bus.index]
    for table, label in (("gen", "Gen"), ("ext_grid", "Gen"), ("load", "Load"), ("shunt", "Shunt")):
        net[table]["name"] = [f"{label} {bus + 1}" for bus in net[table].bus]
    for table, label, ends in (("line", "Line", ["from_bus", "to_bus"]), ("trafo", "Trafo", ["hv_bus", "lv_bus"])):
        net[table]["name"] = [f"{label} {start + 1}-{end + 1}" for start, end in net[table][ends].to_numpy()]
