"""The limits of a pandapower network's branches.

Besides pandapower's own columns, a row may have `max_i_{side}_ka`, `max_s_{side}_mva` and `max_p_{side}_mw` for one
circuit at each of its sides. If it has any, they alone are its rating.
"""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.grid.columns import flags, numbers, positive
from twin.arrays import Flags, Integers, Reals
from twin.grid.network import APPARENT_POWER, CURRENT

NO_LIMIT = 99_999.0
"""The rating, in kA or MVA, of a branch that has none. pandapower's own converters use the same."""
NO_VOLTAGE_LIMITS = {"min_vm_pu": 0.01, "max_vm_pu": 1.99}  # of an auxiliary bus; 0 and 2 would mean the usual ones
SIDES = {"line": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv"), "switch": ("from", "to")}
SWITCHABLE = "switchable"  # a column of the switches
SIDE_COLUMNS = ("max_i_{}_ka", "max_s_{}_mva", "max_p_{}_mw")  # in the order of CURRENT and so on


def branch_tables(net: pandapowerNet) -> dict[str, pd.DataFrame]:
    """In the order of all arrays. A switch is a branch if it is closed, and has a rating or may be opened."""
    own = net.switch[flags(net.switch, "closed") & (has_rating(net.switch) | flags(net.switch, SWITCHABLE))]
    switches = own.assign(from_bus=own.bus, to_bus=own.element.where(own.et == "b", own.bus))
    return {"line": net.line, "trafo": net.trafo, "trafo3w": net.trafo3w, "switch": switches}


def has_rating(switches: pd.DataFrame) -> Flags:
    return positive(switches, "in_ka", np.inf) < NO_LIMIT


def is_unrated(net: pandapowerNet, name: str) -> Flags:
    """[rows]. A transformer's rating in MVA shrinks a little if its rated voltage is above its bus's."""
    return np.asarray(ratings_mva(net, name, net[name]).min(axis=(1, 2), initial=np.inf) >= NO_LIMIT / 2)


def side_buses(name: str, table: pd.DataFrame) -> Integers:
    """[rows, sides]"""
    return np.asarray(table[[f"{side}_bus" for side in SIDES[name]]].to_numpy(np.int64))


def ratings_mva(net: pandapowerNet, name: str, table: pd.DataFrame) -> Reals:
    """[rows, sides, 3] of all circuits together, with currents at the buses' nominal voltage. Infinite for none."""
    given = np.array([[numbers(table, column.format(side)) for side in SIDES[name]] for column in SIDE_COLUMNS]).T
    usual = np.full(given.shape, np.inf)
    for position, side in enumerate(SIDES[name]):
        if name in ("line", "switch"):
            usual[:, position, CURRENT] = numbers(table, "max_i_ka" if name == "line" else "in_ka")
            continue
        sn_mva = numbers(table, "sn_mva" if name == "trafo" else f"sn_{side}_mva")
        if (net.get("user_pf_options") or {}).get("trafo_loading") == "power":
            usual[:, position, APPARENT_POWER] = sn_mva
        else:
            usual[:, position, CURRENT] = sn_mva / (np.sqrt(3) * numbers(table, f"vn_{side}_kv"))
    ratings = np.where(np.isnan(given).all(axis=(1, 2), keepdims=True), usual, given)
    buses = side_buses(name, table)
    ratings[..., CURRENT] *= np.sqrt(3) * net.bus.vn_kv.loc[buses.ravel()].to_numpy(float).reshape(buses.shape)
    ratings *= (numbers(table, "parallel", 1) * numbers(table, "df", 1))[:, None, None]
    return np.where(ratings > 0, ratings, np.inf)
