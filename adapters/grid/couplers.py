"""Closed switches that must not fuse what they join: those that are branches, and those at a busbar that may fail.

Each gets a reactance that is too small to change a loading, and yet large enough to compute with.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pandapower import create_buses, pandapowerNet

from adapters.grid.columns import numbers
from adapters.grid.files.rules import SWITCHED_TABLES
from adapters.grid.ratings import NO_VOLTAGE_LIMITS, SIDES, branch_tables, has_rating

IDEAL = "ideal"  # the column that marks them
BRANCH_SIDE = "branch_side"  # and the one that marks the buses added for them
SHORT_CIRCUIT_MVA = 1e9
COUPLED_TOLERANCE_MVA = 1e-5  # rounding alone leaves more than `runpp` allows by default
# Voltages are kept to seven digits. This much across a coupler at its rating still tells the direction of its current.
RATED_DROP_PU = 2e-5


def part_buses(net: pandapowerNet, failing_buses: Collection[int]) -> None:
    _as_couplers(net, branch_tables(net)["switch"].query("et != 'b'").index)
    switch, is_branch = net.switch, net.switch.index.isin(branch_tables(net)["switch"].index)
    at_busbar = switch.bus.isin(failing_buses) | switch.element.isin(failing_buses)
    switch[IDEAL] = (switch.et == "b") & (is_branch | at_busbar) & (numbers(switch, "z_ohm", 0) <= 0)
    vn_kv = net.bus.vn_kv.loc[switch.bus].to_numpy(float)
    with np.errstate(divide="ignore"):
        by_rating = RATED_DROP_PU * vn_kv / (np.sqrt(3) * numbers(switch, "in_ka"))
    z_ohm = pd.Series(np.where(is_branch & has_rating(switch), by_rating, vn_kv**2 / SHORT_CIRCUIT_MVA), switch.index)
    switch["z_ohm"] = z_ohm.where(switch[IDEAL], numbers(switch, "z_ohm", 0))


def _as_couplers(net: pandapowerNet, switches: pd.Index) -> None:
    """Each of these switches at the end of a branch gets a bus of its own on the branch's side."""
    if switches.empty:
        return
    switch, beside = net.switch, net.bus.loc[net.switch.bus[switches]]
    names = [f"switch {index} (branch side)" for index in switches]
    inner = create_buses(net, len(switches), beside.vn_kv.to_numpy(), name=names, type="auxiliary", **NO_VOLTAGE_LIMITS)
    net.bus[BRANCH_SIDE] = net.bus.index.isin(inner)
    net.bus.loc[inner, "geo"] = beside.geo.to_numpy()
    for index, bus in zip(switches, inner, strict=True):
        kind, element, outer = switch.loc[index, ["et", "element", "bus"]]
        table = net[SWITCHED_TABLES[kind]]
        end = next(f"{side}_bus" for side in SIDES[SWITCHED_TABLES[kind]] if table.at[element, f"{side}_bus"] == outer)
        table.at[element, end] = bus
        switch.loc[index, ["et", "element"]] = "b", bus
        switch.loc[(switch.et == kind) & (switch.element == element) & (switch.bus == outer), "bus"] = bus
