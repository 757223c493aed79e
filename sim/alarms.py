"""The conditions that last, such as an overload. The log has each once, when it begins."""

from collections.abc import Iterator, Sequence

import numpy as np

from sim.components import Components
from sim.estimate_alarms import estimate_alarms
from sim.feeds import FeedHealth
from sim.orders import SWITCHING, OrderKind, OrderStatus
from sim.record import Alarm, Event
from sim.results import StepResults
from sim.simulator import ActualState
from sim.state import TwinState
from twin.control.congestion import Congestion
from twin.grid.elements import Buses, Grid, some_of
from twin.grid.network import NONE
from twin.grid.verdict import Verdict, generator_warnings
from twin.series.quality import Fault

_FAULT_WORDS = {
    Fault.MISSING: "No reading",
    Fault.STUCK: "A reading that does not change",
    Fault.IMPOSSIBLE: "An impossible reading",
}


def standing_alarms(components: Components, state: TwinState, results: StepResults) -> dict[str, Event]:
    """All that hold at this step, whenever they began."""
    grid, verdict, proposal = components.system.grid, results.seen.verdict, results.proposal
    step_minutes, unsolved = components.step_s // 60, results.assessment.outlook.unsolved
    alarms = dict(_data_faults(results.bundle.observation.health))
    if doubt := results.bundle.observation.topology_doubt:
        alarms[doubt] = Event("stale", f"{doubt}, so the grid is not known to be secure.")
    elif components.live and results.bundle.observation.too_old:
        alarms["stale"] = Event("stale", "Readings are overdue or frozen, so the grid is not known to be secure.")
    if results.bundle.estimate:
        alarms |= estimate_alarms(components, results.bundle.estimate)
    if components.live:
        alarms |= _not_followed(components, state, results.seen)
    alarms |= _divergences(grid, verdict)
    alarms |= _overloads(grid, verdict)
    alarms |= _voltages(grid.buses, verdict)
    for kind, message in generator_warnings(grid, verdict).items():
        alarms[f"{kind} limit"] = Event("generator_limit", message)
    if unsolved.any():
        minutes = (unsolved.argmax() + 1) * step_minutes
        message = f"The outlook has a case without a solution in {minutes} min, so it does not show every overload."
        alarms["no outlook"] = Event("no_outlook", message)
    for name in grid.injections.name[components.system.fleet.injection[proposal.on_trial]]:
        message = f"Nothing tells the wind at {name} while it is stopped. Its release is a guess, to see it again."
        alarms[f"trial {name}"] = Event("trial_release", message, name)
    if proposal.plan.unresolved:
        alarms |= _unresolved(grid, proposal.plan.unresolved, components.notice * step_minutes)
    return alarms


def _data_faults(health: Sequence[FeedHealth]) -> Iterator[Alarm]:
    for feed in health:
        for fault, names in feed.faulty.items():
            message = f"{_FAULT_WORDS[fault]} in the feed {feed.feed} for {some_of(names)}. Forecasts do without it."
            yield f"{feed.feed} {fault.name} {names}", Event("data_fault", message)


def _not_followed(components: Components, state: TwinState, seen: ActualState) -> Iterator[Alarm]:
    system = components.system
    names, p_mw = system.grid.injections.name, seen.power_mva.real
    for plant in np.flatnonzero(state.controls.not_following):
        own, level = system.fleet.injection[plant], float(state.orders.in_force.level_percent[plant])
        cap = f"{level:g} %, which is {level / 100 * system.fleet.capacity_mw[plant]:.1f} MW"
        message = f"{names[own]} does not follow the order of {cap}: its meter reads {p_mw[own]:.1f} MW."
        yield f"not followed {plant} {level}", Event("not_followed", message, names[own], level)
    for order in (each for each in state.orders.awaited if each.status == OrderStatus.NOT_FOLLOWED):
        if order.kind in SWITCHING:
            name = system.grid.branches.name[order.position]
            position = "closed" if order.kind == OrderKind.SWITCH_OFF else "open"
            message = f"{name} was to be switched, and is still reported {position}."
            yield f"not followed order {order.id}", Event("not_followed", message, branch=name)
        elif order.kind == OrderKind.STORAGE:
            own = system.storage.injection[order.position]
            message = (
                f"{names[own]} does not follow the order of {order.value:.1f} MW: its meter reads {p_mw[own]:.1f} MW."
            )
            yield f"not followed unit {order.position}", Event("not_followed", message, names[own])


def _divergences(grid: Grid, verdict: Verdict) -> Iterator[Alarm]:
    for case in verdict.diverged[: 1 if NONE in verdict.diverged else None]:
        when = grid.contingencies.in_case(case)
        message = f"The power flow does not converge {when}, so the grid is not known to be secure."
        yield f"diverged {case}", Event("diverged", message, outage=grid.contingencies.named(case))


def _overloads(grid: Grid, verdict: Verdict) -> Iterator[Alarm]:
    """A real overload has a key of its own, so that one which grows out of an N-1 overload is entered."""
    for branch in np.flatnonzero(verdict.overloaded):
        name, case = grid.branches.name[branch], verdict.worst_contingency[branch]
        key, what = (
            "overload",
            f"is loaded to {verdict.n1_loading_percent[branch]:.1f} % {grid.contingencies.in_case(case)}",
        )
        if verdict.really_overloaded[branch]:
            key, case = "real overload", NONE
            what = f"is really overloaded: it carries {verdict.loading_percent[branch]:.1f} %"
        event = Event("overload", f"{name} {what}.", branch=name, outage=grid.contingencies.named(case))
        yield f"{key} {branch}", event


def _voltages(buses: Buses, verdict: Verdict) -> Iterator[Alarm]:
    if (violated := verdict.voltage_violated).any():
        lowest, highest = verdict.vm_pu[violated, 1].min(), verdict.vm_pu[violated, 2].max()
        names = some_of(buses.name[violated])
        message = f"The voltage leaves its limits at {names}: {lowest:.3f} to {highest:.3f} pu over all outages."
        yield "voltage", Event("voltage", message)


def _unresolved(grid: Grid, congestion: Congestion, minutes: int) -> Iterator[Alarm]:
    for row in np.unique(congestion.branch, return_index=True)[1]:
        branch, case = congestion.branch[row], congestion.contingency[row]
        name, expected = grid.branches.name[branch], f"{np.median(congestion.loading_percent[row]):.1f} % is expected"
        message = f"Curtailment cannot relieve {name} {grid.contingencies.in_case(case)}: {expected} in {minutes} min."
        yield f"unresolved {branch}", Event("unresolved", message, branch=name, outage=grid.contingencies.named(case))
