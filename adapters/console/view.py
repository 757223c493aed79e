"""From the twin's desk to what the console shows. Call these between two steps, while nobody else is at the desk."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from adapters.console.board import View
from adapters.console.drawing import drawing_of
from adapters.console.frame import LOG_ENTRIES, PAST_STEPS, Ahead, Frame, Loadings, corridors
from adapters.console.state import state_of
from adapters.report.chart import listed
from sim.controls import Action
from sim.desk import Desk
from sim.record import Event, Record
from twin.arrays import Reals
from twin.control.fleet import FULL, capped_output_mw
from twin.grid.network import NONE
from twin.grid.verdict import Verdict
from twin.series.quality import Fault


class Trail:
    """A sink that keeps the little of the past that the console shows."""

    def __init__(self) -> None:
        self.n1_percent: deque[Reals] = deque(maxlen=PAST_STEPS + 1)
        self.log: deque[View] = deque(maxlen=LOG_ENTRIES)

    def publish(self, record: Record) -> None:
        self.n1_percent.append(record.realised.security.n1_loading_percent)
        self.log.extend(_entry(record.time, event) for event in record.events)


def grid_view(desk: Desk) -> View:
    """For `Board.show_grid`. Needs no step."""
    grid, fleet = desk.parts.reality.grid, desk.parts.reality.fleet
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


def state_view(desk: Desk, trail: Trail) -> View:
    """For `Board.show_state`. The desk must have realised a step since it was prepared or restored."""
    calendar, row, security = desk.known.calendar, desk.known.now, desk.realised.security
    names, time, step_minutes = desk.parts.reality.grid.branches.name, calendar.time(row), calendar.step_s // 60
    unresolved = names[np.unique(desk.plan.unresolved.branch)].tolist() if desk.plan.unresolved else []
    frame = Frame(
        time=time,
        step=row - desk.parts.rows.start,
        step_minutes=step_minutes,
        automatic=desk.controls.automatic,
        secure=security.secure,
        diverged_cases=len(security.diverged),
        loadings=_loadings(desk, trail),
        ahead=_ahead(desk, step_minutes),
        switched_off=names[desk.controls.switched_off].tolist(),
        unresolved=unresolved,
        plants=_plants(desk),
        proposals=_proposals(desk),
        feeds=[
            {"feed": each.feed, "age_minutes": each.age * step_minutes, "overdue_minutes": each.overdue * step_minutes}
            | {name: len(each.faulty.get(Fault[name.upper()], ())) for name in ("missing", "stuck", "impossible")}
            for each in desk.health
        ],
        log=[*trail.log, *(_entry(calendar.time(row + 1), event) for event in desk.events)][-LOG_ENTRIES:],
    )
    return state_of(frame)


def what_if_view(desk: Desk, actions: Sequence[Action]) -> View:
    """The next step as it is ordered, and with these actions on top. Changes nothing."""
    calendar = desk.known.calendar
    return {
        "time": calendar.time(desk.known.now + 1).isoformat(),
        "before": _outcome(desk, ()),
        "after": _outcome(desk, actions),
    }


def _outcome(desk: Desk, actions: Sequence[Action]) -> View:
    branches, controls, security = desk.parts.reality.grid.branches, desk.controls, desk.what_if(list(actions))
    for action in actions:
        controls = controls.after(action)
    level_percent = np.where(controls.deaf, FULL, controls.ordered.level_percent)
    out = desk.parts.drill.expected_out(desk.known.now, desk.known.now + 1) | controls.open_branches
    dead = desk.parts.topologies.without(out).cases.dead
    return {
        "secure": security.secure,
        "diverged_cases": len(security.diverged),
        "unsupplied_buses": _unsupplied_buses(security),
        "islanding_outages": int((dead & ~dead[0]).any(axis=1).sum()),
        "curtailed_mw": round(float(_cut_mw(desk, level_percent).sum()), 1),
        "n1_loading_percent": listed(security.n1_loading_percent[branches.studied]),
        "worst_outage": branches.contingency_name(security.worst_contingency[branches.studied]).tolist(),
        "overloaded": security.overloaded[branches.studied].tolist(),
    }


def _unsupplied_buses(security: Verdict) -> int:
    return 0 if NONE in security.diverged else int(np.isnan(security.vm_pu[:, 0]).sum())


def _loadings(desk: Desk, trail: Trail) -> Loadings:
    branches, realised = desk.parts.reality.grid.branches, desk.realised
    studied, security = np.flatnonzero(branches.studied), realised.security
    return Loadings(
        name=branches.name[studied],
        corridor=np.array(corridors(branches.element[studied].tolist(), *branches.buses[studied].T.tolist())),
        limit_percent=branches.n1_limit_percent[studied],
        base_percent=security.loading_percent[studied],
        n1_percent=security.n1_loading_percent[studied],
        uncurtailed_percent=realised.uncurtailed.n1_loading_percent[studied],
        worst_outage=branches.contingency_name(security.worst_contingency[studied]),
        overloaded=security.overloaded[studied],
        out=np.isin(studied, realised.circuits_out),
        past_percent=np.array(trail.n1_percent or [security.n1_loading_percent])[:, studied],
        next_percent=desk.what_if([]).n1_loading_percent[studied],
    )


def _ahead(desk: Desk, step_minutes: int) -> Ahead:
    branches, outlook = desk.parts.reality.grid.branches, desk.outlook
    return Ahead(
        lead_minutes=np.arange(1, len(outlook.q50_percent) + 1) * step_minutes,
        q10_percent=outlook.q10_percent[:, branches.studied],
        q50_percent=outlook.q50_percent[:, branches.studied],
        q90_percent=outlook.q90_percent[:, branches.studied],
        probability=outlook.overload_probability[:, branches.studied],
        worst_outage=branches.contingency_name(outlook.worst_contingency[:, branches.studied]),
    )


def _plants(desk: Desk) -> dict[str, list[object]]:
    realised, controls = desk.realised, desk.controls
    return {
        "available_mw": listed(realised.available_mw),
        "p_mw": listed(realised.power_mva.real[desk.parts.reality.fleet.injection]),
        "level_percent": listed(realised.set_points.level_percent),
        "ordered_percent": listed(controls.ordered.level_percent),
        "pinned": (~np.isnan(controls.pinned_percent)).tolist(),
        "ignoring": controls.deaf.tolist(),
    }


def _proposals(desk: Desk) -> list[View]:
    """Each change that the twin wants for the next step. A release names the overload that had called for the cut."""
    grid, controls = desk.parts.reality.grid, desk.controls
    before, wanted, ordered = controls.in_force, controls.proposed, controls.ordered
    names = grid.injections.name[desk.parts.reality.fleet.injection]
    change_mw = _cut_mw(desk, before.level_percent) - _cut_mw(desk, wanted.level_percent)
    proposals = []
    for plant in np.flatnonzero((before.level_percent != wanted.level_percent) & np.isnan(controls.pinned_percent)):
        reason = wanted if wanted.level_percent[plant] < FULL else before
        branch, is_ordered = reason.branch[plant], ordered.level_percent[plant] == wanted.level_percent[plant]
        proposals.append(
            {
                "plant": names[plant],
                "from_percent": float(before.level_percent[plant]),
                "to_percent": float(wanted.level_percent[plant]),
                "change_mw": round(float(change_mw[plant]), 1),
                "branch": None if branch == NONE else grid.branches.name[branch],
                "outage": None if branch == NONE else grid.branches.contingency_name(reason.contingency[plant]),
                "decision": "ordered" if is_ordered else "overruled" if controls.overruled[plant] else "open",
            }
        )
    return sorted(proposals, key=lambda proposal: proposal["change_mw"])


def _cut_mw(desk: Desk, level_percent: Reals) -> Reals:
    """[plants], of the next step's median forecast."""
    reality = desk.parts.reality
    available_mw = reality.coupling.active_mw(desk.ensemble.median[0], reality.fleet.injection)
    return available_mw - capped_output_mw(available_mw, reality.fleet.capacity_mw, level_percent)


def _entry(time: datetime, event: Event) -> View:
    return {"time": time.isoformat(), "kind": event.kind, "message": event.message}
