"""The state of the grid in a step: simulated under the twin's orders, or as the meters say."""

from dataclasses import replace

import numpy as np

from sim.components import Components
from sim.drill import circuits_of
from sim.estimation import StepEstimate
from sim.results import ForecastBundle
from sim.series import InputSeries
from sim.simulator import ActualState, simulated
from sim.state import TwinState
from twin.arrays import Flags, Reals
from twin.control.decision import Decision
from twin.control.evaluate import Conditions
from twin.control.fleet import FULL
from twin.series.reconstruction import AT_CAP


def true_conditions(series: InputSeries, state: TwinState) -> Conditions:
    """Live, they are nothing but the readings. In a replay they are the whole course, whatever reaches the twin."""
    row = series.row(state.step)
    rating = series.ratings.actual(row) if series.ratings else None
    correction = series.transit[row : row + 1] if series.transit else None
    return Conditions(series.truth[row], circuits_of(state.outages + state.fed_outages), rating, correction=correction)


def followed_decision(components: Components, state: TwinState) -> Decision:
    """What a simulated grid does with the orders in force. Storage does what its energy allows."""
    system, ordered = components.system, state.orders.in_force
    storage_mw = system.storage.feasible_mw(ordered.storage_mw, state.stored_mwh, components.step_s / 3600)
    non_compliant = components.drill.non_compliant_at(state.step, len(system.fleet))
    return replace(ordered.ignored_by(non_compliant), storage_mw=storage_mw)


def realise(
    components: Components, series: InputSeries, state: TwinState, bundle: ForecastBundle
) -> tuple[ActualState, ActualState]:
    """The state, and the state as the control room sees it. They differ only where telemetry is simulated."""
    conditions, estimate = true_conditions(series, state), bundle.estimate
    followed = followed_decision(components, state)
    if estimate and not series.telemetry:
        in_doubt = not (estimate.findings.sound or components.drill.foreseen)
        actual = _solved(components, state, replace(conditions, stale=in_doubt), followed)
        estimated = _as_estimated(replace(conditions, outages=state.known_outages), estimate)
        operated = replace(estimate.operated or followed, switched_off=followed.switched_off)
        return actual, _solved(components, state, estimated, operated)
    if components.live or components.as_operated:
        conditions = replace(conditions, stale=components.live and bundle.observation.too_old)
        actual = _as_operated(components, series, state, _as_estimated(conditions, estimate), estimate)
    else:
        actual = _solved(components, state, _as_estimated(conditions, estimate, taps_regulate=True), followed)
    return actual, actual


def _solved(components: Components, state: TwinState, conditions: Conditions, decision: Decision) -> ActualState:
    level_percent, hours = state.orders.in_force.level_percent, components.step_s / 3600
    return simulated(components.system, conditions, decision, level_percent, state.stored_mwh, hours)


def _as_operated(
    components: Components, series: InputSeries, state: TwinState, conditions: Conditions, estimate: StepEstimate | None
) -> ActualState:
    """Live, an order caps nothing, and shows as a plant's level only while its meter keeps to it."""
    row, ordered = series.row(state.step), state.orders.in_force
    operated = replace((estimate and estimate.operated) or series.operation.at(row), switched_off=ordered.switched_off)
    reported = None if series.operation.level_percent is None else series.operation.level_percent[row]
    if not components.live:  # the operator of a rehearsal may still curtail more
        lower = np.minimum(operated.level_percent, followed_decision(components, state).level_percent)
        actual = _solved(components, state, conditions, replace(operated, level_percent=lower))
        return replace(actual, level_percent=np.minimum(ordered.level_percent, FULL if reported is None else reported))
    actual = _solved(components, state, conditions, operated)
    plants = components.system.fleet.injection
    metered = components.kinds.has_own_series | (estimate.findings.observed if estimate else False)
    kept = metered[plants] & ~over_their_caps(components, state, actual.power_mva.real[plants])
    return replace(actual, level_percent=np.where(kept, ordered.level_percent, FULL) if reported is None else reported)


def over_their_caps(components: Components, state: TwinState, output_mw: Reals) -> Flags:
    """[plants]"""
    fleet, level = components.system.fleet, state.orders.in_force.level_percent
    return (level < FULL) & (output_mw > (level / FULL + AT_CAP) * fleet.capacity_mw)


def _as_estimated(conditions: Conditions, estimate: StepEstimate | None, taps_regulate: bool = False) -> Conditions:
    if estimate is None:
        return conditions
    correction = replace(estimate.correction, held=estimate.correction.held._replace(taps_regulate=taps_regulate))
    sources = conditions.sources if estimate.sources is None else estimate.sources
    return replace(
        conditions, sources=sources, stale=conditions.stale or not estimate.findings.sound, correction=correction
    )
