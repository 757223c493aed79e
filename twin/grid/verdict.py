"""The verdict on one solved state."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.grid.elements import Buses, Grid
from twin.grid.engine import Engine, Flows
from twin.grid.network import NONE

VOLTAGE_SLACK_PU = 1e-5  # a set-point right at a limit is no violation


@dataclass(frozen=True)
class Verdict:
    """Loadings are NaN where no case converged."""

    loading_percent: Reals  # [branches]
    n1_loading_percent: Reals  # [branches]
    worst_contingency: Integers  # [branches]
    overloaded: Flags  # [branches]
    diverged: Integers  # the contingencies that did not converge, with NONE for the base case
    vm_pu: Reals  # [buses, 3]: in the base case, and the lowest and highest of all cases
    voltage_violated: Flags  # [buses]

    @property
    def secure(self) -> bool:
        """Unknown is not secure."""
        return not self.overloaded.any() and not len(self.diverged)


@dataclass(frozen=True)
class Islanding:
    """What a contingency cuts off. The rest of the grid is solved without it."""

    contingency: int
    buses: Integers
    lost_load_mw: float
    lost_generation_mw: float


def judge(grid: Grid, engine: Engine, flows: Flows, state: int = 0) -> Verdict:
    branches, loading, contingency = grid.branches, flows.loading_percent[state], engine.cases.contingency
    n1_loading = flows.n1_loading_percent[state]
    overloaded = (loading[0] > branches.limit_percent) | (n1_loading > branches.n1_limit_percent)
    vm_pu = _voltages(grid.buses, engine, flows, state)
    too_low = vm_pu[:, 1] < grid.buses.min_vm_pu - VOLTAGE_SLACK_PU
    return Verdict(
        loading_percent=flows.base_loading_percent[state],
        n1_loading_percent=n1_loading,
        worst_contingency=contingency[
            np.argmax(loading >= n1_loading - 1e-3, axis=0)
        ],  # of equal contingencies, the first
        overloaded=overloaded & branches.studied,
        diverged=contingency[~flows.converged[state]],
        vm_pu=vm_pu,
        voltage_violated=too_low | (vm_pu[:, 2] > grid.buses.max_vm_pu + VOLTAGE_SLACK_PU),
    )


def _voltages(buses: Buses, engine: Engine, flows: Flows, state: int) -> Reals:
    live = ~engine.cases.dead & flows.converged[state][:, None]
    vm_pu = np.where(live, np.abs(flows.voltage_pu[state]), np.nan)
    by_node = np.stack([vm_pu[0], np.fmin.reduce(vm_pu), np.fmax.reduce(vm_pu)], axis=1)
    return np.where((buses.node == NONE)[:, None], np.nan, by_node[buses.node])


def lost_power_mw(engine: Engine, p_mw: Reals) -> tuple[Reals, Reals]:
    """[cases] each: the load and the generation that a contingency cuts off, with motors, wards and DC lines."""
    network = engine.network
    fixed_mw = network.base_mva * (network.fixed_generation_pu - network.fixed_demand_pu).real
    fed_in = np.concatenate([network.injection_sign * p_mw, fixed_mw.round(9)])
    return engine.cut_off @ np.maximum(-fed_in, 0), engine.cut_off @ np.maximum(fed_in, 0)


def islandings(grid: Grid, engine: Engine, p_mw: Reals) -> list[Islanding]:
    dead, node = engine.cases.dead, grid.buses.node
    cut_off = (dead & ~dead[0])[:, node] & (node != NONE)
    load_mw, generation_mw = lost_power_mw(engine, p_mw)
    return [
        Islanding(
            int(engine.cases.contingency[case]), np.flatnonzero(cut_off[case]), load_mw[case], generation_mw[case]
        )
        for case in np.flatnonzero(cut_off.any(axis=1))
    ]
