"""`runpp` for contingencies of any kind, under a control room's rules. It shares no code with the product."""

import copy
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import run_control

from tests.oracle import islands, replace_slack, slack_buses


def with_taps_regulated(net, **options):
    """A copy with the taps where its controllers put them."""
    net = copy.deepcopy(net)
    with warnings.catch_warnings(action="ignore"):
        run_control(net, numba=False, lightsim2grid=False, tolerance_mva=1e-6, **options)
    return net


def solved(net, failing=(), **options):
    """A copy with the results while these (table, index) are out, or None if there are none."""
    intact, net = net, copy.deepcopy(net)
    for table, index in failing:
        if table in ("line", "trafo") and net[table].at[index, "parallel"] > 1:
            net[table].at[index, "parallel"] -= 1
        else:
            net[table].at[index, "in_service"] = False
    replace_slack(net, max(islands(intact), key=len))
    supplied = set().union(*(island for island in islands(net) if island & slack_buses(net)))
    net.bus["in_service"] = net.bus.index.isin(supplied)
    _clear_dead_buses(net)
    net.dcline["in_service"] &= net.dcline.from_bus.isin(supplied) & net.dcline.to_bus.isin(supplied)
    try:
        with warnings.catch_warnings(action="ignore"):
            pp.runpp(net, numba=False, lightsim2grid=False, max_iteration=30, tolerance_mva=1e-7, **options)
    except pp.LoadflowNotConverged:
        return None
    return net


def loadings(net):
    """[branches], in the order of the tables; 0 for one that carries nothing."""
    three, result = net.trafo3w, net.res_trafo3w  # its own figure is NaN if one winding is dead
    windings = [
        100 * 3**0.5 * result[f"i_{s}_ka"] * three[f"vn_{s}_kv"] / three[f"sn_{s}_mva"] for s in ("hv", "mv", "lv")
    ]
    columns = {"line": net.res_line.loading_percent, "trafo": net.res_trafo.loading_percent}
    columns["trafo3w"] = pd.concat(windings, axis=1).max(axis=1)
    return np.concatenate([column.reindex(net[table].index).fillna(0) for table, column in columns.items()])


def _clear_dead_buses(net):
    """At a bus out of service, pandapower stumbles over branches and open switches."""
    live, opened = net.bus.index[net.bus.in_service], net.switch.query("et == 'l' and not closed")
    net.impedance["in_service"] &= net.impedance.from_bus.isin(live) & net.impedance.to_bus.isin(live)
    net.trafo["in_service"] &= net.trafo.hv_bus.isin(live) & net.trafo.lv_bus.isin(live) | net.trafo.index.isin(
        net.switch.query("et == 't' and not closed").element
    )
    for index, line in net.line.iterrows():
        if not {line.from_bus, line.to_bus}.intersection(live).difference(opened.bus[opened.element == index]):
            net.line.at[index, "in_service"] = False
    net.switch.drop(
        opened.index[~opened.bus.isin(live) | ~net.line.in_service[opened.element].to_numpy()], inplace=True
    )
