"""The unit of all speed targets: one pandapower `run_contingency` analysis of the demo grid, timed on this machine."""

import statistics
import time

import numpy as np
import pandapower as pp
from pandapower.contingency import run_contingency

from adapters.grid.files.load import load_grid
from adapters.grid.model import model_of

DEMO_GRID = "simbench:1-HV-mixed--1-no_sw"


def run_contingency_seconds(repeats: int = 3) -> float:
    """The median, over the grid's 71 outages that island nothing, after pandapower's compiler has started."""
    net = load_grid(DEMO_GRID).net
    model = model_of(net, DEMO_GRID)
    branches, cases = model.grid.branches, model.engine().cases
    meshed = cases.contingency[1:][np.count_nonzero(cases.dead[1:], axis=1) == 0]
    outages = {
        element: {"index": branches.index[meshed[branches.element[meshed] == element]]} for element in ("line", "trafo")
    }
    pp.runpp(net)
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        run_contingency(net, outages, lightsim2grid=False)  # where that is installed, asking whether it fits takes time
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)
