"""How far a power flow is from the solved state that a grid file carries.

That is in the columns `solved_vm_pu` and `solved_va_degree` of `bus`, and `solved_i_ka` of `line`.
"""

import numpy as np
import pandas as pd

from adapters.grid.columns import numbers
from adapters.grid.model import GridModel
from adapters.grid.ratings import ratings_mva
from twin.arrays import Complexes, Reals
from twin.grid.network import NONE


def line_currents_ka(model: GridModel, voltage_pu: Complexes) -> Reals:
    """[branches]: at the end that has more, for these voltages of the nodes. NaN for all but lines."""
    network, branches = model.network, model.grid.branches
    current_pu, links = np.zeros(len(branches)) * np.fmax.reduce(voltage_pu.real), network.link_branch != NONE
    at_ends = np.abs(network.admittance_pu @ voltage_pu[network.ends][..., None])[links, :, 0]
    vn_kv = pd.Series(model.grid.buses.vn_kv, model.grid.buses.index)[branches.buses.ravel()].to_numpy().reshape(-1, 2)
    current_pu[network.link_branch[links]] = (at_ends / vn_kv[network.link_branch[links]]).max(axis=1)
    return np.where(branches.element == "line", np.abs(current_pu) * network.base_mva / np.sqrt(3), np.nan)


def deviation_of(model: GridModel, voltage_pu: Complexes) -> dict[str, float] | None:
    """The largest differences of a voltage and of a line's current, the latter also in percent of its rating."""
    net, node = model.net, model.grid.buses.node
    solved = numbers(net.bus, "solved_vm_pu") * np.exp(1j * np.radians(numbers(net.bus, "solved_va_degree", 0)))
    known = (node != NONE) & ~np.isnan(solved)
    if not known.any() or np.isnan(voltage_pu).all():
        return None
    solved_pu = np.full(len(voltage_pu), np.nan, complex)
    solved_pu[node[known]] = solved[known]
    lines, solved_ka = len(net.line), numbers(net.line, "solved_i_ka")
    if np.isnan(solved_ka).all() and "solved_va_degree" in net.bus:
        solved_ka = line_currents_ka(model, solved_pu)[:lines]
    off_ka = np.abs(line_currents_ka(model, voltage_pu)[:lines] - solved_ka)
    off_mva = np.sqrt(3) * off_ka * net.bus.vn_kv[net.line.from_bus].to_numpy()
    differences = {
        "vm_pu": np.abs(np.abs(voltage_pu) - np.abs(solved_pu)),
        "i_ka": off_ka,
        "loading_percent": 100 * off_mva / ratings_mva(net, "line", net.line).min(axis=(1, 2), initial=np.inf),
    }
    return {key: float(np.fmax.reduce(values, initial=np.nan)) for key, values in differences.items()}
