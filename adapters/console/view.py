"""From the twin to what the console shows. Call these between two steps, while nobody else uses the twin."""

import numpy as np
import pandas as pd

from adapters.console.board import View
from adapters.console.drawing import drawing_of
from adapters.console.estimate import estimate_view
from adapters.console.frame import LOG_ENTRIES, Ahead, Frame, Loadings, corridors
from adapters.console.orders import standing_orders
from adapters.console.state import state_of
from adapters.console.trail import Trail, certain_n1_percent, log_entry
from adapters.report.chart import listed
from sim import operator
from sim.twin import Twin
from twin.control.evaluate import PowerSystem
from twin.control.fleet import FULL
from twin.grid.network import NONE
from twin.grid.verdict import Verdict
from twin.series.quality import Fault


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


def state_view(twin: Twin, trail: Trail, orders: pd.DataFrame) -> View:
    """For `Board.show_state`."""
    components, state, results = twin.components, twin.state, twin.results
    grid, step_minutes = components.system.grid, components.step_s // 60
    usual = set(components.usually_open)
    names, out = grid.branches.name, sorted({*results.seen.circuits_out} - usual)
    p_mw = dict(zip(grid.injections.rows, results.seen.power_mva.real, strict=True))
    verdict, unresolved = results.seen.verdict, results.proposal.plan.unresolved
    coming = (log_entry(components.time(state.step + 1), event) for event in state.unpublished)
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
        too_old=components.live and results.bundle.observation.too_old,
        live=components.live,
        estimate=estimate_view(components, results.bundle.estimate, trail.estimate),
        next_step=next_step,
        diverged_cases=len(verdict.diverged),
        loadings=_loadings(twin, trail, next_step),
        ahead=_ahead(twin, step_minutes),
        switched_off=names[sorted({*state.orders.switched_off_at(state.step + components.notice)} - usual)].tolist(),
        reported_open=[names[each] for each in out if twin.series.switchgear.is_off(each, state.step)],
        open_switches=[names[each] for each in out if not grid.branches.studied[each]],
        unresolved=names[np.unique(unresolved.branch)].tolist() if unresolved else [],
        plants=_plants(twin),
        proposals=_proposals(twin),
        orders=standing_orders(orders, components.time(state.step), p_mw),
        feeds=[
            {"feed": each.feed, "age_minutes": each.age * step_minutes, "overdue_minutes": each.overdue * step_minutes}
            | {name: len(each.faulty.get(Fault[name.upper()], ())) for name in ("missing", "stuck", "impossible")}
            for each in results.bundle.observation.health
        ],
        log=[*trail.log, *coming][-LOG_ENTRIES:],
    )
    return state_of(frame)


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
        uncurtailed_percent=certain_n1_percent(actual.uncurtailed)[studied],
        worst_outage=grid.contingencies.named(verdict.worst_contingency[studied]),
        overloaded=verdict.overloaded[studied],
        really_overloaded=verdict.really_overloaded[studied],
        out=np.isin(studied, actual.circuits_out),
        past_percent=np.array(trail.n1_percent or [certain_n1_percent(verdict)])[:, studied],
        next_percent=certain_n1_percent(next_step)[studied],
    )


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
    names = grid.injections.name[fleet.injection]
    available_mw = system.available_mw(ensemble, twin.components.notice - 1)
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
