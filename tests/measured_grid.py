"""A meshed grid between two upstream grids, and pandapower as the real one that its meters read.

West =T= A --- B ------- D =T= East        A-B, B-D, A-C1, C2-D, B-C1; a spare A-D is out of service
         |     |         |
         +--- C1 ~ C2 ---+                 ~ is a coupler; the farm Spur hangs on C2 by one line
"""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

import gridtwin
from tests import coast, oracle

START, STEP = pd.Timestamp(coast.START, tz="UTC"), pd.Timedelta("15min")
LINES = ("AB", "BD", "AC", "CD", "BC")


def meshed_net():
    return copy.deepcopy(_built())


@cache
def _built():
    net = pp.create_empty_network()
    bus = {name: pp.create_bus(net, 220, name=name) for name in ("West", "East")}
    bus |= {name: pp.create_bus(net, 110, name=name) for name in ("A", "B", "C1", "C2", "D", "E")}
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 0, "tap_step_percent": 1.5}
    for upstream, own in (("West", "A"), ("East", "D")):
        pp.create_ext_grid(net, bus[upstream], 1.02, name=upstream)
        pp.create_transformer_from_parameters(
            net, bus[upstream], bus[own], 300, 220, 110, 0.2, 12, 0, 0, name=f"T{own}", tap_changer_type="Ratio", **tap
        )
    ends = {"AB": "A B", "BD": "B D", "AC": "A C1", "CD": "C2 D", "BC": "B C1", "CE": "C2 E", "Spare": "A D"}
    for (name, pair), km in zip(ends.items(), (20, 25, 15, 30, 12, 5, 40), strict=True):
        a, b = (bus[each] for each in pair.split())
        pp.create_line_from_parameters(net, a, b, km, 0.1, 0.35, 9, 0.6, name=name, in_service=name != "Spare")
    pp.create_switch(net, bus["C1"], bus["C2"], "b", name="Coupler")
    pp.create_switch(net, bus["B"], 1, "l", name="Q BD")
    pp.create_load(net, bus["D"], 40, 10, name="Town")
    pp.create_sgen(net, bus["B"], 50, sn_mva=100, name="North", type="Wind")
    pp.create_sgen(net, bus["E"], 30, sn_mva=60, name="South", type="Wind")
    return net


def row(net, table, name):
    return net[table].index[net[table].name == name][0]


def usual_meters(lines=LINES):
    flows = [("line", name, "from") for name in lines] + [("trafo", name, "hv") for name in ("TA", "TD")]
    voltages = [("bus", name, "", "vm_pu") for name in ("West", "East", "A", "D")]
    return [(*each, quantity) for each in flows for quantity in ("p_mw", "q_mvar")] + voltages


def read(net, meter):
    element, name, side, quantity = meter
    if quantity == "tap_pos":
        return net[element].tap_pos[row(net, element, name)]
    if quantity == "vm_kv":
        return read(net, (element, name, side, "vm_pu")) * net.bus.vn_kv[row(net, element, name)]
    kind, unit = quantity.split("_")
    column = f"{kind}_{side}_{unit}" if side else quantity
    return np.nan_to_num(net[f"res_{element}"].at[row(net, element, name), column])


def turning(net, step):
    net.ext_grid.loc[1, ["va_degree", "vm_pu"]] = -6 - step / 4, 1.0


class RealGrid:
    """Solved for each step of the run and the one before. `change(net, step)` is what the feeds do not tell."""

    def __init__(self, steps=8, change=turning, meters=None, noise=0.0, net=None):
        self.times, self.nets = pd.date_range(START - STEP, periods=steps + 1, freq=STEP), {}
        self.feeds, random, rows = {"generation": coast.wind(), "load": coast.load()}, np.random.default_rng(1), []
        for step, time in enumerate(self.times, -1):
            real = self.nets[step] = copy.deepcopy(net) if net else meshed_net()
            real.sgen["p_mw"] = self.feeds["generation"].loc[time].to_numpy()
            real.load.loc[0, ["p_mw", "q_mvar"]] = self.feeds["load"].Town[time] * np.array([1, 0.25])
            change(real, step)
            pp.runpp(real, numba=False)
            rows += [(time, *each, read(real, each) * random.normal(1, noise)) for each in meters or usual_meters()]
        self.scada = pd.DataFrame(rows, columns=["time", "element", "name", "side", "quantity", "value"])

    def of(self, name, quantity="p_mw", since=0):
        return (self.scada.name == name) & (self.scada.quantity == quantity) & (self.scada.time >= START + since * STEP)

    def scenario(self, folder, feeds=None, net=None, **keys):
        feeds = self.feeds | {"measurements": self.scada.set_index("time")} | (feeds or {})
        settings = {"forecast": {"model": "persistence", "horizon": "1h"}, "curtailment": {"strategy": "none"}}
        settings |= {"end": str(self.times[-1] + STEP)} | keys
        kept = {key: feed for key, feed in feeds.items() if feed is not None}
        return coast.write_scenario(folder, net or meshed_net(), kept, **settings)

    def replay(self, folder, feeds=None, net=None, **keys):
        return gridtwin.replay(self.scenario(folder, feeds, net, **keys), out=folder / "run")

    def loading_error(self, run, step, n1=False):
        """The largest, over lines and transformers, in percentage points."""
        real = self.nets[step]
        true = oracle.analyse(real).n1_loading_percent if n1 else oracle.solve(real).loading_percent
        rows = run.branches[run.branches.time == START + step * STEP]
        own = rows["n1_loading_percent" if n1 else "loading_percent"]
        return np.abs(own - [true[each] for each in zip(rows.element, rows["index"], strict=True)]).max()


def messages(run, kind):
    return run.events.message[run.events.kind == kind].tolist()
