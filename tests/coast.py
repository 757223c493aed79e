"""A small grid with two wind farms, and made-up feeds for it.

    slack =2 trafos= Town ==2 lines== Mid ==2 lines== Coast
                     load             South, 60 MW    North, 100 MW

A line carries 95 MVA, so the grid is N-1 secure while the two farms together give less than about that.
"""

import copy
import io
import signal
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from unittest.mock import patch

import numpy as np
import pandapower as pp
import pandas as pd
import yaml
from scipy.signal import lfilter

FIRST, START, END = "2024-01-01", "2024-01-05", "2024-01-06"
CAPACITY_MW = {"North": 100.0, "South": 60.0}


def coast_net(trafo_mva=200.0, battery_mwh=None):
    net = copy.deepcopy(_built(trafo_mva))
    if battery_mwh:
        pp.create_storage(net, 3, 0, battery_mwh, sn_mva=10, efficiency_percent=100, name="Battery")
    return net


@cache
def _built(trafo_mva):
    net = pp.create_empty_network()
    top = pp.create_bus(net, 220, name="Grid", geodata=(9.01, 54.01))
    town, mid, coast = (
        pp.create_bus(net, 110, name=name, geodata=(9.02, 54.02 + 0.11 * step))
        for step, name in enumerate(("Town", "Mid", "Coast"))
    )
    pp.create_ext_grid(net, top)
    for side in "ab":
        pp.create_transformer_from_parameters(net, top, town, trafo_mva, 220, 110, 0.2, 12, 0, 0, name=f"Trafo {side}")
        pp.create_line_from_parameters(net, town, mid, 10, 0.1, 0.3, 9, 0.5, name=f"Inner {side}")
        pp.create_line_from_parameters(net, mid, coast, 10, 0.1, 0.3, 9, 0.5, name=f"Outer {side}")
    pp.create_load(net, town, 40, 10, name="Town")
    pp.create_sgen(net, coast, 50, sn_mva=100, name="North", type="Wind")
    pp.create_sgen(net, mid, 30, sn_mva=60, name="South", type="WP")
    return net


def times(freq="15min", first=FIRST, last="2024-01-07"):
    return pd.date_range(first, last, freq=freq, tz="UTC", name="time")


def wind(freq="15min", seed=0):
    """Available MW. Both farms swing between calm and storm about twice a day."""
    index, random = times(freq), np.random.default_rng(seed)
    hours = (index - index[0]) / pd.Timedelta("1h")
    gusts = lfilter([0.25], [1, -0.9], random.standard_normal((len(index), 2)), axis=0)
    shares = 1 / (1 + np.exp(-(2 * np.sin(hours.to_numpy() / 2.1)[:, None] + gusts)))
    return pd.DataFrame(shares * list(CAPACITY_MW.values()), index, list(CAPACITY_MW)).round(3)


def load(freq="15min"):
    index = times(freq)
    return pd.DataFrame({"Town": 40 + 10 * np.sin((index.hour + index.minute / 60) * np.pi / 12)}, index).round(3)


def weather(power):
    return pd.DataFrame({"site": "coast", "wind_speed": 3 + power["North"] / 10, "temperature": 5.0})


def write_scenario(folder, net=None, feeds=None, **keys):
    """`feeds` maps a feed's key to its table, or to its table and options. Returns the scenario file."""
    folder.mkdir(parents=True, exist_ok=True)
    pp.to_json(coast_net() if net is None else net, str(folder / "grid.json"))
    entries = {}
    for key, feed in ({"generation": wind(), "load": load()} if feeds is None else feeds).items():
        table, options = feed if isinstance(feed, tuple) else (feed, {})
        table.to_csv(folder / f"{key}.csv")
        entries[key] = {"file": f"{key}.csv", **options}
    scenario = {"grid": "grid.json", "start": START, "end": END, "feeds": entries, "forecast": {"model": "persistence"}}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys, sort_keys=False))
    return folder / "scenario.yaml"


def command(*arguments):
    return [sys.executable, "-m", "gridtwin", *map(str, arguments)]


def hear_ctrl_c():
    """For a child process: a shell's background job, which the tests may be, passes on that SIGINT is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def call(*arguments, cwd="."):
    """A command in this process, which saves importing everything again. For signals, start `command` instead."""
    from gridtwin.cli import main

    out, err, words = io.StringIO(), io.StringIO(), ["gridtwin", *map(str, arguments)]
    with chdir(cwd), redirect_stdout(out), redirect_stderr(err), patch.object(sys, "argv", words):
        try:
            main()
        except SystemExit as ending:
            return subprocess.CompletedProcess(words, ending.code, out.getvalue(), err.getvalue())


def assert_same_tables(a, b):
    """But for the timings, and for the downtime that a live twin logs."""
    for table in set(a) - {"timings"}:
        both = (run[table] for run in (a, b))
        if table == "events":
            both = (events[events.kind != "downtime"].reset_index(drop=True) for events in both)
        pd.testing.assert_frame_equal(*both, check_exact=True, obj=table)
