"""The one verdict on a solved grid. Secure is earned: solved, on fresh data, everyone supplied, and within limits."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals, Texts
from twin.grid.capability import beyond_max_power, beyond_reactive_limit, shortfall_mw
from twin.grid.elements import Buses, Grid, some_of
from twin.grid.engine import Engine, Flows
from twin.grid.network import NONE
from twin.grid.supply import unsupplied, unsupplied_buses

TIE_PERCENT = 1e-3  # of contingencies that load a branch this much alike, the first counts as the worse
VOLTAGE_SLACK_PU = 1e-5  # a set-point right at a limit is no violation


class GridState(StrEnum):
    """The first that applies."""

    EMERGENCY = "emergency"  # a branch is really overloaded, or load that had supply has none
    ALERT = "alert"  # a contingency would overload a branch
    UNKNOWN = "unknown"  # a case has no solution, or the data is too old to tell
    NORMAL = "normal"  # only this is secure


_BY_GRAVITY = np.array(list(GridState), object)


def grid_states(emergency: Flags, alert: Flags, unknown: Flags) -> Texts:
    return _BY_GRAVITY[np.argmax([emergency, alert, unknown, np.ones_like(unknown)], axis=0)]


def gravest(states: Texts) -> GridState:
    return next(state for state in GridState if state in states.tolist())


@dataclass(frozen=True)
class Verdicts:
    """On each of several operating points. Only a studied branch can be overloaded."""

    state: Texts  # [points]
    really_overloaded: Flags  # [points, branches]: in the base case
    overloaded: Flags  # [points, branches]: there or under a contingency
    unsupplied_load_mw: Reals  # [points]
    unsupplied_generation_mw: Reals  # [points]


@dataclass(frozen=True)
class Verdict:
    """On one operating point. Loadings are over the cases that converged, and NaN if none did."""

    state: GridState
    really_overloaded: Flags  # [branches]
    overloaded: Flags  # [branches]
    unsupplied_load_mw: float
    unsupplied_generation_mw: float
    unsupplied_buses: Integers  # of those that have supply in the intact grid
    stale: bool
    diverged: Integers  # the contingencies that did not converge, with NONE for the base case
    loading_percent: Reals  # [branches]
    n1_loading_percent: Reals  # [branches]
    worst_contingency: Integers  # [branches]
    vm_pu: Reals  # [buses, 3]: in the base case, and the lowest and highest of all cases
    voltage_violated: Flags  # [buses]: reported, but no part of the state
    beyond_reactive_limit: Flags  # [infeeds]: in some case, where limits are not enforced. Likewise
    beyond_max_power: Flags  # [infeeds]: a slack, in some case. Likewise

    @property
    def secure(self) -> bool:
        return self.state == GridState.NORMAL


def judge_all(
    grid: Grid, engine: Engine, flows: Flows, offered_mva: Complexes | None = None, stale: bool = False
) -> Verdicts:
    """`offered_mva` [points, injections] is what each would draw or feed in with supply; by default, as was solved.

    `stale` says that the data behind the flows is too old to tell.
    """
    branches, n1_loading = grid.branches, flows.n1_loading_percent
    really_overloaded = (flows.base_loading_percent > branches.limit_percent) & branches.studied
    overloaded = really_overloaded | ((n1_loading > branches.n1_limit_percent) & branches.studied)
    load_mw, generation_mw, blackout = unsupplied(grid, engine, flows.power_mva if offered_mva is None else offered_mva)
    load_mw, blackout = load_mw + (short_mw := shortfall_mw(engine, flows)), blackout | (short_mw > 0)
    unsolved = ~np.all(flows.converged, axis=1) | np.any(np.isnan(n1_loading) & branches.studied, axis=1)
    state = grid_states(np.any(really_overloaded, axis=1) | blackout, np.any(overloaded, axis=1), unsolved | stale)
    return Verdicts(state, really_overloaded, overloaded, load_mw, generation_mw)


def judge(
    grid: Grid, engine: Engine, flows: Flows, offered_mva: Complexes | None = None, stale: bool = False
) -> Verdict:
    """`judge_all` for flows of one operating point, with what is needed to explain it."""
    verdicts, buses = judge_all(grid, engine, flows, offered_mva, stale), grid.buses
    found: dict[str, Any] = {field.name: getattr(verdicts, field.name)[0] for field in fields(verdicts)}
    vm_pu = _voltages(buses, engine, flows)
    too_low, too_high = (
        vm_pu[:, 1] < buses.min_vm_pu - VOLTAGE_SLACK_PU,
        vm_pu[:, 2] > buses.max_vm_pu + VOLTAGE_SLACK_PU,
    )
    branches = np.arange(len(grid.branches))
    return Verdict(
        **found,
        unsupplied_buses=unsupplied_buses(grid, engine),
        stale=stale,
        diverged=engine.cases.contingency[~flows.converged[0]],
        loading_percent=flows.base_loading_percent[0],
        n1_loading_percent=flows.n1_loading_percent[0],
        worst_contingency=worst_contingencies(engine, flows, 0 * branches, branches),
        vm_pu=vm_pu,
        voltage_violated=too_low | too_high,
        beyond_reactive_limit=beyond_reactive_limit(engine, flows),
        beyond_max_power=beyond_max_power(engine, flows),
    )


def generator_warnings(grid: Grid, verdict: Verdict) -> dict[str, str]:
    """By the kind of limit."""
    findings = {
        "reactive": (
            verdict.beyond_reactive_limit,
            "These go beyond a reactive limit in some case, so loadings may be understated: {}. "
            "power_flow.reactive_limits keeps all but a slack within their limits.",
        ),
        "active": (verdict.beyond_max_power, "As the slack, these exceed their maximum power in some case: {}."),
    }
    return {
        kind: text.format(some_of(list(dict.fromkeys(grid.infeeds.name[flags]))))
        for kind, (flags, text) in findings.items()
        if flags.any()
    }


def worst_contingencies(engine: Engine, flows: Flows, points: Integers, branches: Integers) -> Integers:
    """For each pair of an operating point and a branch, the contingency that loads the branch most."""
    highest = flows.n1_loading_percent[points, branches, None]
    return engine.cases.contingency[
        np.argmax(flows.loading_percent[points, :, branches] >= highest - TIE_PERCENT, axis=1)
    ]


def _voltages(buses: Buses, engine: Engine, flows: Flows) -> Reals:
    live = ~engine.cases.dead & flows.converged[0][:, None]
    vm_pu = np.where(live, np.abs(flows.voltage_pu[0]), np.nan)
    by_node = np.stack([vm_pu[0], np.fmin.reduce(vm_pu), np.fmax.reduce(vm_pu)], axis=1)
    return np.where((buses.node == NONE)[:, None], np.nan, by_node[buses.node])
