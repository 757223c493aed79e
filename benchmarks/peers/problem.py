"""The grids, outages and changing injections that every solver is given."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd

from adapters.grid.files.load import load_grid
from adapters.grid.model import GridModel, model_of
from adapters.grid.profiles import profile_columns
from adapters.grid.runpp import without_profiles
from twin.arrays import Complexes, Integers, Reals
from twin.grid.engine import TOLERANCE

STATES = 24
WINDY_DAY = pd.Timestamp("2016-02-10 06:00", tz="UTC")
STEP_CHANGE = 0.01  # without profiles, the standard deviation of each injection's relative change from state to state


@dataclass(frozen=True)
class Problem:
    model: GridModel
    outages: Integers  # branches: the lines, then the transformers
    power_mva: Complexes  # [states, injections]
    tolerance_mva: float
    plain_net: pp.pandapowerNet  # for the peers: all injections of a bus but its generators are one load
    load_mva: Complexes  # [states, loads of `plain_net`]
    gen_mw: Reals  # [states, generators]

    def sample(self, count: int) -> "Problem":
        """With at most this many outages, evenly spread."""
        return replace(self, outages=self.outages[:: -(-len(self.outages) // count)])


@dataclass(frozen=True)
class Contender:
    method: str
    solve: Callable[[int], object]  # the timed work for one state: new injections in, loadings out
    loading_percent: Callable[[], Reals]  # [base case and outages, branches] of the last state; NaN where unsolved


def problem_on(grid: str) -> Problem:
    """`grid` is a SimBench code or one of pandapower's networks."""
    return problem_of(model_of(getattr(networks, grid)() if grid.startswith("case") else load_grid(grid).net, grid))


def problem_of(model: GridModel) -> Problem:
    """Outages that island a bus, or cut off the slack, are left out."""
    engine, injections = model.engine(), model.grid.injections
    cases, power_mva = engine.cases, _states(model)
    generator = injections.element == "gen"
    buses, load = np.unique(injections.bus[~generator], return_inverse=True)
    load_mva = np.zeros((STATES, len(buses)), complex)
    np.add.at(load_mva.T, load, -(power_mva * model.network.injection_sign)[:, ~generator].T)
    return Problem(
        model=model,
        outages=cases.contingency[1:][~cases.dead[1:].any(axis=1) & (cases.role[1:] == cases.role[0]).all(axis=1)],
        power_mva=power_mva,
        tolerance_mva=TOLERANCE * min(engine.rating_mva.min(), 100),
        plain_net=_plain(model.net, buses, load_mva[0]),
        load_mva=load_mva,
        gen_mw=np.ascontiguousarray(power_mva[:, generator].real),
    )


def _states(model: GridModel) -> Complexes:
    """Successive quarter hours of the grid's profiles or, failing those, a random walk from the grid as saved."""
    injections = model.grid.injections
    if columns := list(profile_columns(model.net, injections)):
        active, reactive = np.ones((2, STATES, len(injections)))
        for column in columns:
            factors = column.values[WINDY_DAY:].to_numpy()[:STATES, None]
            (reactive if column.reactive else active)[:, column.injections] = factors
    else:
        active = reactive = 1 + np.random.default_rng(0).normal(0, STEP_CHANGE, (STATES, len(injections))).cumsum(0)
    return active * injections.p_mw + 1j * reactive * injections.q_mvar


def _plain(net: pp.pandapowerNet, buses: Integers, load_mva: Complexes) -> pp.pandapowerNet:
    plain, empty = copy.deepcopy(without_profiles(net)), pp.create_empty_network()
    for table in ("load", "sgen", "storage", "switch", "measurement", "poly_cost"):
        plain[table] = empty[table]
    pp.create_loads(plain, net.bus.index[buses], load_mva.real, load_mva.imag)
    for table in ("gen", "ext_grid"):  # SimBench leaves these empty, which lightsim2grid refuses
        plain[table] = plain[table].drop(columns=["min_p_mw", "max_p_mw"], errors="ignore")
        plain[table] = plain[table].assign(min_q_mvar=-1e9, max_q_mvar=1e9)
    return plain


def percent_per_ka(net: pp.pandapowerNet) -> Reals:
    """[branches, 2]: pandapower's loading for each kA at either end of the lines, then of the transformers."""
    line, trafo = net.line, net.trafo
    rated_ka = trafo.sn_mva.to_numpy()[:, None] / (np.sqrt(3) * trafo[["vn_hv_kv", "vn_lv_kv"]].to_numpy())
    return 100 / np.concatenate([np.outer(line.max_i_ka * line.df, [1, 1]), rated_ka * trafo.df.to_numpy()[:, None]])
