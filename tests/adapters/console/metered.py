"""What the meters of the coastal grid read in a gale that nobody curtails, by pandapower.

North gives about 80 MW and South 45, which loads an inner circuit to about 130 % if its twin fails.
"""

from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd

from adapters.console.port import ActionRequest
from adapters.run.reader import RunFolder
from tests import coast
from tests.scenarios.live.site import STEP, Site

NOON = pd.Timestamp("2024-01-05 12:00Z")
RIPPLE_MW = (0.0, 0.1, -0.1)  # or the readings would count as frozen


def power(times):
    ripple = np.resize(RIPPLE_MW, len(times))
    generation = pd.DataFrame({"North": 80 + ripple, "South": 45 + ripple}, times)
    return {"generation": generation, "load": pd.DataFrame({"Town": 40 + ripple}, times)}


def measurements(net, tables, reversed_at=None):
    """P and Q at both ends of each line, and the voltages. `reversed_at` is a line whose P at `from` is reversed."""
    scans, rows = {}, []
    for time, *state in pd.concat([tables["generation"], tables["load"]], axis=1).itertuples():
        if (key := tuple(state)) not in scans:
            scans[key] = _scan(net, state, reversed_at)
        rows += [(time, *reading) for reading in scans[key]]
    return pd.DataFrame(rows, columns=["time", "element", "name", "side", "quantity", "value"]).set_index("time")


def _scan(net, state, reversed_at):
    net.sgen["p_mw"], net.load["p_mw"], net.load["q_mvar"] = state[:2], state[2], state[2] / 4
    pp.runpp(net, numba=False)
    readings = [("bus", name, "", "vm_pu", net.res_bus["vm_pu"][bus]) for bus, name in net.bus["name"].items()]
    for line, name in net.line["name"].items():
        for side, (what, unit) in ((side, each) for side in ("from", "to") for each in (("p", "mw"), ("q", "mvar"))):
            sign = -1 if (name, side, what) == (reversed_at, "from", "p") else 1
            readings.append(("line", name, side, f"{what}_{unit}", sign * net.res_line[f"{what}_{side}_{unit}"][line]))
    return readings


def write_site(folder, now):
    """A live scenario in steps of a minute that began five minutes ago. Its files reach half an hour ahead."""
    start = now.floor("1min") - pd.Timedelta("5min")
    tables = power(coast.times("1min", start - pd.Timedelta("6h"), start + pd.Timedelta("35min")))
    recent = {key: table[start:] for key, table in tables.items()}
    feeds = tables | {"measurements": measurements(coast.coast_net(), recent, "Outer a")}
    keys = {"step": "1min", "live": {"wait": "0s"}, "forecast": {"model": "persistence", "horizon": "10min"}}
    return coast.write_scenario(folder, None, feeds, start=start.isoformat(), end=None, **keys)


@dataclass(frozen=True)
class Watched:
    run: RunFolder
    postings: dict  # of the board, by what has just happened


def watch(folder):
    """A live twin in manual mode. South's cut is ordered at 12:15, ignored at 12:30, and followed from 12:45.

    A coupler to an empty busbar opens at 12:45 and stays open against an order. The last scan is that of 13:00.
    """
    net, tables = coast.coast_net(), power(coast.times(first="2024-01-04"))
    tables["generation"].loc[NOON + 3 * STEP :, "South"] = 0.0
    scans = measurements(net, {key: each[NOON - 4 * STEP : NOON + 4 * STEP] for key, each in tables.items()}, "Outer a")
    net = coast.coast_net()
    pp.create_switch(net, 1, pp.create_bus(net, 110, name="Spare", geodata=(9.05, 54.02)), "b", name="Coupler")
    states = pd.DataFrame({"Coupler": [1, 0]}, pd.Index([NOON - 4 * STEP, NOON + 3 * STEP], name="time"))
    tables |= {"measurements": scans, "switch_states": states}
    site, postings = Site(folder, NOON, tables, net, **{"operator.mode": "manual"}), {}

    def then(name, steps=0, **action):
        if steps:
            site.advance(steps)
        if action:
            site.twin.act(ActionRequest(**action))
        postings[name] = site.twin.board.latest

    with site.live():
        then("proposed", 1)
        then("ordered", type="accept")
        then("not followed", 1)
    with site.live():
        then("restarted")
        then("confirmed", 1)
        site.twin.act(ActionRequest(type="switch_on", branch="Coupler"))
        then("switched", type="switch_off", branch="Trafo a")
        then("no scans", 3)
    return Watched(RunFolder.open(site.out), postings)
