"""The stages of a step. Each returns its result, and `sim.processes` has their order."""

from dataclasses import replace

import numpy as np

from sim import trial_release
from sim.alarms import standing_alarms
from sim.clock import Stage
from sim.components import Components
from sim.drill import circuits_of
from sim.journal import Journal
from sim.record import Record
from sim.results import ForecastBundle, Observation, Proposal, StepResults
from sim.series import InputSeries
from sim.simulator import ActualState, simulated
from sim.state import Published, TwinState
from twin.arrays import read_only
from twin.control.basis import Assessment, PlanningBasis
from twin.control.evaluate import Conditions
from twin.control.schedule import schedule_of
from twin.forecast.known import Known
from twin.risk.outlook import ForecastEnsemble


def observe(series: InputSeries, step: int) -> tuple[Known, Observation]:
    """The view is for the models alone: readings that arrive later change its arrays."""
    row = series.row(step)
    known, health = series.feeds.known_at(row), series.feeds.health(row)
    if series.ratings:
        health += series.ratings.health(row)
    past, stale_ratings = known.sources, series.ratings is not None and series.ratings.are_stale(health)
    at_cap = series.masked[row]
    return known, Observation(step, health, past.latest, past.age, series.feeds.usual_age, at_cap, stale_ratings)


def forecast(components: Components, series: InputSeries, known: Known, observation: Observation) -> ForecastBundle:
    deciles, ensemble = components.forecasting.forecast(known)
    if series.ratings:
        ensemble = series.ratings.added_to(ensemble, known.now)
    if not components.drill.foreseen:
        ensemble = replace(ensemble.at_least(observation.at_cap), stale=observation.too_old)
    return read_only(ForecastBundle(observation, deciles, ensemble))


def simulate(components: Components, series: InputSeries, state: TwinState, observation: Observation) -> ActualState:
    """Live, it has nothing but the readings. In a replay it has the whole course, whatever reaches the twin."""
    system, row = components.system, series.row(state.step)
    rating = series.ratings.actual(row) if series.ratings else None
    conditions = Conditions(series.truth[row], circuits_of(state.outages), rating, series.live and observation.too_old)
    non_compliant = components.drill.non_compliant_at(state.step, len(system.fleet))
    hours = components.step_s / 3600
    return simulated(system, conditions, state.orders.in_force, non_compliant, state.stored_mwh, hours)


def monitor(components: Components, state: TwinState, observation: Observation, actual: ActualState) -> TwinState:
    """What the step means for later decisions: each plant's lost energy, and who ignores a set-point.

    Both are judged from the newest readings. The simulator's wind may rest on a reading that is still to come.
    """
    system, drill, step_s, controls = components.system, components.drill, components.step_s, state.controls
    fleet, level = system.fleet, state.orders.in_force.level_percent
    changed = level != state.published.level_percent
    if drill.foreseen:
        lost_mw, non_compliant = actual.curtailed_mw, drill.non_compliant_at(state.step + components.notice, len(fleet))
    else:
        supplied = system.topologies.without(actual.circuits_out).supplied[fleet.injection]
        seen_mw = system.coupling.active_mw(np.nan_to_num(observation.latest), fleet.injection) * supplied
        over_cap_mw, read_at = fleet.curtailed_mw(seen_mw, level), state.step - system.by_plant(observation.age)
        read_under_cap = np.where(changed, read_at == state.step, read_at * step_s >= state.dispatch.changed_s)
        caught = controls.non_compliant | (read_under_cap & (over_cap_mw > 0))
        non_compliant = caught & drill.non_compliant_at(read_at, len(fleet))
        lost_mw = over_cap_mw * ~non_compliant
    lost_share = lost_mw / fleet.capacity_mw
    dispatch = state.dispatch.after_step(state.step * step_s, step_s, changed, lost_share, actual.stored_mwh)
    return replace(state, dispatch=dispatch, controls=replace(controls, non_compliant=non_compliant))


def assess(
    components: Components, state: TwinState, step: int, ensemble: ForecastEnsemble, earlier: Assessment | None
) -> Assessment:
    """The outlook of the forecast issued at `step`. An `earlier` one is kept if it expected the same topologies."""
    steps = range(step + 1, step + 1 + len(ensemble.median))
    outages = tuple(circuits_of(components.drill.expected(state.outages, each)) for each in steps)
    switched_off = tuple(state.orders.switched_off_at(each) for each in steps)
    if earlier and (earlier.outages, earlier.switched_off) == (outages, switched_off):
        return earlier
    engines = [components.system.topologies.without(out + off) for out, off in zip(outages, switched_off, strict=True)]
    outlook = components.planner.assessor.outlook(engines, ensemble)
    return read_only(Assessment(ensemble, outages, switched_off, outlook))


def decide(
    components: Components, series: InputSeries, state: TwinState, observation: Observation, assessment: Assessment
) -> Proposal:
    planner, basis = components.planner, _planning_basis(components, state, assessment)
    share = trial_release.assumed_share(observation, components.step_s, series.live)
    plan = planner.plan(trial_release.assuming(assessment, share) if (share < 1).any() else assessment, basis)
    on_trial = components.system.drives[share < 1].any(axis=0) & (plan.binding.level_percent > 0) & basis.fleet.free
    return Proposal(plan, schedule_of(planner, assessment, basis, plan, components.scheduled_leads - 1), on_trial)


def _planning_basis(components: Components, state: TwinState, assessment: Assessment) -> PlanningBasis:
    """Goes through the steps within the notice, at the median forecast and under the orders that are under way."""
    system, step_s, controls = components.system, components.step_s, state.controls
    fleet, storage, hours = system.fleet, system.storage, step_s / 3600
    dispatch, before = state.dispatch, state.orders.in_force
    levels = np.empty((components.notice - 1, len(fleet)))
    for lead, step in enumerate(range(state.step + 1, state.step + components.notice)):
        decision = state.orders.decision_at(step)
        available_mw = system.coupling.active_mw(assessment.ensemble.median[lead], fleet.injection)
        lost_mw = fleet.curtailed_mw(available_mw, decision.ignored_by(controls.non_compliant).level_percent)
        storage_mw = storage.feasible_mw(decision.storage_mw, dispatch.stored_mwh, hours)
        stored_mwh = storage.stored_after(dispatch.stored_mwh, storage_mw, hours)
        changed = decision.level_percent != before.level_percent
        dispatch = dispatch.after_step(step * step_s, step_s, changed, lost_mw / fleet.capacity_mw, stored_mwh)
        levels[lead], before = decision.level_percent, decision
    fixed = fleet.with_fixed(controls.fixed_percent)
    return PlanningBasis(levels, controls.standing, dispatch, fixed, controls.automatic, controls.chronically_unsolved)


def record(
    components: Components, series: InputSeries, state: TwinState, results: StepResults, seconds: dict[Stage, float]
) -> tuple[Record, TwinState]:
    """The step's record, and the state in which all of it counts as published."""
    bundle, actual, outlook = results.bundle, results.actual, results.assessment.outlook
    changes = Journal(components).changes(state, results, series.notes + components.notes)
    alarms = standing_alarms(components, results)
    begun = [event for key, event in alarms.items() if key not in state.published.alarms]
    doubtful = bundle.observation.stale if series.live else series.doubtful[series.row(state.step)]
    no_rows = np.zeros(len(outlook.congestion.state), bool)
    step_record = Record(
        time=components.time(state.step),
        health=bundle.observation.health,
        doubtful_series=int(doubtful.sum()),
        actual=actual,
        training_loss=bundle.retrained.loss if bundle.retrained else None,
        deciles=bundle.deciles,
        outlook=replace(outlook, congestion=outlook.congestion[no_rows]),
        plan=results.proposal.plan,
        schedule=results.proposal.schedule,
        orders=state.orders.settled,
        events=(*state.unpublished, *changes, *begun),
        seconds={stage.name.lower(): seconds.get(stage, 0.0) for stage in Stage},
    )
    published = Published(actual.level_percent, state.controls.non_compliant, actual.circuits_out, frozenset(alarms))
    return step_record, replace(state, orders=replace(state.orders, settled=()), published=published, unpublished=())
