"""The stages of a step. Each returns its result, and `sim.processes` has their order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sim import trial_release
from sim.alarms import standing_alarms
from sim.clock import Stage
from sim.components import Components
from sim.drill import circuits_of
from sim.estimation import StepEstimate
from sim.journal import Journal
from sim.record import Record
from sim.results import ForecastBundle, Observation, Proposal, StepResults
from sim.scanning import recorded_report, simulated_report
from sim.series import InputSeries
from sim.state import Published, TwinState
from sim.switchgear import Switchgear
from twin.arrays import Reals, read_only
from twin.control.basis import Assessment, PlanningBasis
from twin.control.schedule import schedule_of
from twin.forecast.known import Known
from twin.grid.topologies import Circuits


def observe(series: InputSeries, step: int) -> tuple[Known, Observation]:
    """The view is for the models alone: readings that arrive later change its arrays."""
    row = series.row(step)
    known, health = series.feeds.known_at(row), series.feeds.health(row, ~np.isnan(series.masked[row]))
    if series.ratings:
        health += series.ratings.health(row)
    if series.telemetry:
        health += (series.telemetry.health(row),)
    past, stale_ratings = known.sources, series.ratings is not None and series.ratings.are_stale(health)
    at_cap, doubt = series.masked[row], series.switchgear.doubt(step)
    return known, Observation(step, health, past.latest, past.age, series.feeds.usual_age, at_cap, stale_ratings, doubt)


def forecast(components: Components, series: InputSeries, known: Known, observation: Observation) -> ForecastBundle:
    deciles, ensemble = components.forecasting.forecast(known)
    if series.ratings:
        ensemble = series.ratings.added_to(ensemble, known.now)
    if not components.drill.foreseen:
        ensemble = replace(ensemble.at_least(observation.at_cap), stale=observation.too_old)
    censored = np.any(components.system.drives[observation.masked], axis=0) & ensemble.censored
    return read_only(ForecastBundle(observation, deciles, ensemble, censored))


def estimate(
    components: Components, series: InputSeries, state: TwinState | None, known: Known, deciles: Callable[[], Reals]
) -> StepEstimate | None:
    """Without a `state`, it is one of the history's, which has no simulated telemetry."""
    estimation, step = components.forecasting.estimation, known.calendar.first_step + known.now
    if estimation and series.telemetry:
        report = recorded_report(components, series, series.telemetry, step, state)
    elif estimation and state:
        report = simulated_report(components, series, estimation, state)
    else:
        return None
    readings = components.drill.as_read(report.scan.readings, estimation.last_readings(step), step - report.age)
    due = report.due or not np.isnan(report.scan.readings).all()
    return estimation.update(known, replace(report, scan=replace(report.scan, readings=readings), due=due), deciles)


def assess(
    components: Components, series: InputSeries, state: TwinState, bundle: ForecastBundle, earlier: Assessment | None
) -> Assessment:
    """The outlook of the bundle's forecast. An `earlier` one is kept if it expected the same topologies."""
    ensemble, now = bundle.ensemble, bundle.observation.step
    steps = range(now + 1, now + 1 + len(ensemble.median))
    outages = _expected_outages(components, series.switchgear, state, now, steps)
    switched_off = tuple(state.orders.switched_off_at(each) for each in steps)
    if earlier and (earlier.outages, earlier.switched_off) == (outages, switched_off):
        return earlier
    engines = [components.system.topologies.without(out + off) for out, off in zip(outages, switched_off, strict=True)]
    outlook = components.planner.assessor.outlook(engines, ensemble)
    return read_only(Assessment(ensemble, outages, switched_off, outlook))


def _expected_outages(
    components: Components, switchgear: Switchgear, state: TwinState, now: int, steps: range
) -> tuple[Circuits, ...]:
    """Live, what is reported open is among the circuits that are switched off."""
    drill = components.drill
    if drill.foreseen:
        return tuple(circuits_of([*drill.outages_at(each), *switchgear.outages(each)]) for each in steps)
    lasting = switchgear.lasting(now if components.live else now - switchgear.delay)
    lasting = [each for each in lasting if not (components.live and each.branch in switchgear.reported)]
    return tuple(
        circuits_of(drill.expected(state.outages, each) + switchgear.planned(each) + lasting) for each in steps
    )


def decide(
    components: Components, series: InputSeries, state: TwinState, observation: Observation, assessment: Assessment
) -> Proposal:
    planner, basis = components.planner, _planning_basis(components, state, assessment)
    share = trial_release.assumed_share(observation, components.step_s, components.live)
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
        available_mw = system.available_mw(assessment.ensemble, lead)
        lost_mw = fleet.curtailed_mw(available_mw, decision.ignored_by(controls.not_following).level_percent)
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
    bundle, outlook = results.bundle, results.assessment.outlook
    changes = Journal(components).changes(state, results, series.notes + components.notes)
    alarms = standing_alarms(components, state, results)
    begun = [event for key, event in alarms.items() if key not in state.published.alarms]
    doubtful = bundle.observation.stale if components.live else series.doubtful[series.row(state.step)]
    no_rows = np.zeros(len(outlook.congestion.state), bool)
    step_record = Record(
        time=components.time(state.step),
        health=bundle.observation.health,
        doubtful_series=int(doubtful.sum()),
        actual=results.actual,
        seen=results.seen,
        estimate=bundle.estimate,
        training_loss=bundle.retrained.loss if bundle.retrained else None,
        deciles=bundle.deciles,
        outlook=replace(outlook, congestion=outlook.congestion[no_rows]),
        plan=results.proposal.plan,
        schedule=results.proposal.schedule,
        orders=state.orders.settled,
        events=(*state.unpublished, *changes, *begun),
        seconds={
            stage.name.lower(): seconds.get(stage, 0.0) for stage in Stage if stage != Stage.ESTIMATE or bundle.estimate
        },
    )
    level_percent, circuits_out = state.orders.in_force.level_percent, results.seen.circuits_out
    published = Published(level_percent, state.controls.non_compliant, circuits_out, frozenset(alarms))
    return step_record, replace(state, orders=replace(state.orders, settled=()), published=published, unpublished=())
