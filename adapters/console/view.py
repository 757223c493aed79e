"""From the twin to what the console shows. Call these between two steps, while nobody else uses the twin."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from adapters.console.board import View
from adapters.console.drawing import drawing_of
from adapters.console.frame import LOG_ENTRIES, PAST_STEPS, Ahead, Frame, Loadings, corridors, if_certain
from adapters.console.state import state_of
from adapters.report.chart import listed
from sim import operator
from sim.controls import Action
from sim.record import Event, Record
from sim.state import TwinState
from sim.twin import Twin
from twin.arrays import Reals
from twin.control.evaluate import PowerSystem
from twin.control.fleet import FULL
from twin.grid.network import NONE
from twin.grid.verdict import GridState, Verdict
from twin.series.quality import Fault


class Trail:
    """A sink that keeps the little of the past that the console shows."""

    def __init__(self) -> None:
        self.n1_percent: deque[Reals] = deque(maxlen=PAST_STEPS + 1)
        self.log: deque[View] = deque(maxlen=LOG_ENTRIES)

    def publish(self, record: Record) -> None:
        self.n1_percent.append(_if_certain(record.seen.verdict))
        self.log.extend(_entry(record.time, event) for event in record.events)


def grid_view(system: PowerSystem) -> View:
    """For `Board.show_grid`."""
    grid, fleet = system.grid, system.fleet
    buses, branches, injections = grid.buses, grid.branches, grid.injections
    x, y = buses.position.T
    bus_table = pd.DataFrame({"index": buses.index, "name": buses.name, "vn_kv": buses.vn_kv, "x": x, "y": y})
    branch_table = pd.DataFrame(
        {name: getattr(branches, name) for name in ("name", "element", "limit_percent", "n1_limit_percent")}
        | {"from_bus": branches.buses[:, 0], "to_bus": branches.buses[:, 1]}
    )
    plant_table = pd.DataFrame(
        {name: getattr(injections, name)[fleet.injection] for name in ("name", "kind", "capacity_mw")}
        | {"bus": buses.index[injections.bus[fleet.injection]]}
        | {"levels_percent": [levels[~np.isnan(levels)].tolist() for levels in fleet.levels_percent]}
    )
    return drawing_of(bus_table, branch_table[branches.studied], plant_table, buses.geographic)


def state_view(twin: Twin, trail: Trail) -> View:
    """For `Board.show_state`."""
    components, state, results = twin.components, twin.state, twin.results
    names, step_minutes = components.system.grid.branches.name, components.step_s // 60
    verdict, unresolved = results.seen.verdict, results.proposal.plan.unresolved
    coming = (_entry(components.time(state.step + 1), event) for event in state.unpublished)
    next_step = operator.what_if(components, state, results, state.step + 1).evaluation.verdict
    frame = Frame(
        time=components.time(state.step),
        step=state.step - components.steps.start,
        step_minutes=step_minutes,
        notice_minutes=components.notice * step_minutes,
        automatic=state.controls.automatic,
        state=verdict.state,
        unsupplied_load_mw=verdict.unsupplied_load_mw,
        unsupplied_generation_mw=verdict.unsupplied_generation_mw,
        stale=verdict.stale,
        next_step=next_step,
        diverged_cases=len(verdict.diverged),
        loadings=_loadings(twin, trail, next_step),
        ahead=_ahead(twin, step_minutes),
        switched_off=names[sorted({*state.orders.switched_off_at(state.step + components.notice)})].tolist(),
        unresolved=names[np.unique(unresolved.branch)].tolist() if unresolved else [],
        plants=_plants(twin),
        proposals=_proposals(twin),
        feeds=[
            {"feed": each.feed, "age_minutes": each.age * step_minutes, "overdue_minutes": each.overdue * step_minutes}
            | {name: len(each.faulty.get(Fault[name.upper()], ())) for name in ("missing", "stuck", "impossible")}
            for each in results.bundle.observation.health
        ],
        log=[*trail.log, *coming][-LOG_ENTRIES:],
    )
    return state_of(frame)


def what_if_view(twin: Twin, actions: Sequence[Action]) -> View:
    """As it is ordered, and with these actions on top. Changes nothing.

    It is of the step at which they would take effect, unless an order under way makes a later step graver.
    """
    components, state = twin.components, twin.state
    first, acted = operator.effective_step(components, state, actions), operator.acted(components, state, actions)
    later = sorted({order.effective for order in acted.orders.under_way if actions and order.effective > first})
    after = {step: _outcome(twin, acted, step) for step in (first, *later)}
    step = min(after, key=lambda each: list(GridState).index(after[each]["state"]))
    return {"time": components.time(step).isoformat(), "before": _outcome(twin, state, step), "after": after[step]}


def _outcome(twin: Twin, state: TwinState, step: int) -> View:
    what_if = operator.what_if(twin.components, state, twin.results, step)
    grid, verdict = twin.components.system.grid, what_if.evaluation.verdict
    branches, dead = grid.branches, what_if.evaluation.engine.cases.dead
    return {
        "state": verdict.state,
        "secure": verdict.secure,
        "stale": verdict.stale,
        "unsupplied_load_mw": round(float(verdict.unsupplied_load_mw), 1),
        "unsupplied_generation_mw": round(float(verdict.unsupplied_generation_mw), 1),
        "diverged_cases": len(verdict.diverged),
        "unsupplied_buses": len(verdict.unsupplied_buses) + int((grid.buses.node == NONE).sum()),
        "islanding_outages": int((dead & ~dead[0]).any(axis=1).sum()),
        "curtailed_mw": round(float(what_if.curtailed_mw.sum()), 1),
        "loading_percent": listed(verdict.loading_percent[branches.studied]),
        "n1_loading_percent": listed(verdict.n1_loading_percent[branches.studied]),
        "worst_outage": grid.contingencies.named(verdict.worst_contingency[branches.studied]).tolist(),
        "overloaded": verdict.overloaded[branches.studied].tolist(),
        "really_overloaded": verdict.really_overloaded[branches.studied].tolist(),
    }


def _loadings(twin: Twin, trail: Trail, next_step: Verdict) -> Loadings:
    grid, actual = twin.components.system.grid, twin.results.seen
    branches = grid.branches
    studied, verdict = np.flatnonzero(branches.studied), actual.verdict
    return Loadings(
        name=branches.name[studied],
        corridor=np.array(corridors(branches.element[studied].tolist(), *branches.buses[studied].T.tolist())),
        limit_percent=branches.n1_limit_percent[studied],
        base_percent=verdict.loading_percent[studied],
        n1_percent=verdict.n1_loading_percent[studied],
        uncurtailed_percent=_if_certain(actual.uncurtailed)[studied],
        worst_outage=grid.contingencies.named(verdict.worst_contingency[studied]),
        overloaded=verdict.overloaded[studied],
        really_overloaded=verdict.really_overloaded[studied],
        out=np.isin(studied, actual.circuits_out),
        past_percent=np.array(trail.n1_percent or [_if_certain(verdict)])[:, studied],
        next_percent=_if_certain(next_step)[studied],
    )


def _if_certain(verdict: Verdict) -> Reals:
    return if_certain(verdict.n1_loading_percent, verdict.overloaded, len(verdict.diverged) > 0)


def _ahead(twin: Twin, step_minutes: int) -> Ahead:
    grid, outlook = twin.components.system.grid, twin.results.assessment.outlook
    branches, ensemble = grid.branches, twin.results.bundle.ensemble
    return Ahead(
        lead_minutes=np.arange(1, len(outlook.q50_percent) + 1) * step_minutes,
        q10_percent=outlook.q10_percent[:, branches.studied],
        q50_percent=outlook.q50_percent[:, branches.studied],
        q90_percent=outlook.q90_percent[:, branches.studied],
        probability=outlook.overload_probability[:, branches.studied],
        worst_outage=grid.contingencies.named(outlook.worst_contingency[:, branches.studied]),
        stale=ensemble.stale or ensemble.censored,
        state=outlook.state,
        unsolved=outlook.unsolved,
    )


def _plants(twin: Twin) -> dict[str, list[object]]:
    actual, controls = twin.results.seen, twin.state.controls
    return {
        "available_mw": listed(actual.available_mw),
        "p_mw": listed(actual.power_mva.real[twin.components.system.fleet.injection]),
        "level_percent": listed(actual.level_percent),
        "ordered_percent": listed(controls.ordered.level_percent),
        "pinned": (~np.isnan(controls.pinned_percent)).tolist(),
        "ignoring": controls.not_following.tolist(),
    }


def _proposals(twin: Twin) -> list[View]:
    """Each change that the twin wants, a notice from now. A release names the overload that had called for the cut."""
    system, controls = twin.components.system, twin.state.controls
    grid, fleet, ensemble = system.grid, system.fleet, twin.results.bundle.ensemble
    before, wanted, ordered = controls.standing, controls.proposed, controls.ordered
    names, available_mw = (
        grid.injections.name[fleet.injection],
        system.available_mw(ensemble, twin.components.notice - 1),
    )
    cut_mw, wanted_cut_mw = (fleet.curtailed_mw(available_mw, each.level_percent) for each in (before, wanted))
    proposals = []
    for plant in np.flatnonzero((before.level_percent != wanted.level_percent) & np.isnan(controls.pinned_percent)):
        reason = wanted if wanted.level_percent[plant] < FULL else before
        branch, is_ordered = reason.branch[plant], ordered.level_percent[plant] == wanted.level_percent[plant]
        proposals.append(
            {
                "plant": names[plant],
                "from_percent": float(before.level_percent[plant]),
                "to_percent": float(wanted.level_percent[plant]),
                "change_mw": round(float(cut_mw[plant] - wanted_cut_mw[plant]), 1),
                "branch": None if branch == NONE else grid.branches.name[branch],
                "outage": None if branch == NONE else grid.contingencies.named(reason.contingency[plant]),
                "decision": "ordered" if is_ordered else "overruled" if controls.overruled[plant] else "open",
            }
        )
    return sorted(proposals, key=lambda proposal: proposal["change_mw"])


def _entry(time: datetime, event: Event) -> View:
    return {"time": time.isoformat(), "kind": event.kind, "message": event.message}
