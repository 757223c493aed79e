"""Closed switches between buses that must not fuse them: those with a rating, and those at a busbar that may fail.

Each gets a reactance that is too small to change a loading, and yet large enough to compute with.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.grid.columns import numbers
from adapters.grid.ratings import branch_tables

IDEAL = "ideal"  # the column that marks them
SHORT_CIRCUIT_MVA = 1e9
# Voltages are kept to seven digits. This much across a coupler at its rating still tells the direction of its current.
RATED_DROP_PU = 2e-5


def part_buses(net: pandapowerNet, failing_buses: Collection[int]) -> None:
    switch, rated = net.switch, net.switch.index.isin(branch_tables(net)["switch"].index)
    at_busbar = switch.bus.isin(failing_buses) | switch.element.isin(failing_buses)
    switch[IDEAL] = (switch.et == "b") & (rated | at_busbar) & (numbers(switch, "z_ohm", 0) <= 0)
    vn_kv = net.bus.vn_kv.loc[switch.bus].to_numpy(float)
    with np.errstate(divide="ignore"):
        by_rating = RATED_DROP_PU * vn_kv / (np.sqrt(3) * numbers(switch, "in_ka"))
    z_ohm = pd.Series(np.where(rated, by_rating, vn_kv**2 / SHORT_CIRCUIT_MVA), switch.index)
    switch["z_ohm"] = z_ohm.where(switch[IDEAL], numbers(switch, "z_ohm", 0))
