"""The state of the grid in a step: simulated under the twin's orders, or as the meters say."""

from dataclasses import replace

import numpy as np

from sim.components import Components
from sim.drill import OutageKind, circuits_of
from sim.estimation import StepEstimate
from sim.results import ForecastBundle
from sim.series import InputSeries
from sim.simulator import ActualState, simulated
from sim.state import TwinState
from twin.arrays import Flags
from twin.control.decision import Decision
from twin.control.evaluate import Conditions
from twin.control.fleet import FULL
from twin.series.reconstruction import AT_CAP


def true_conditions(series: InputSeries, state: TwinState) -> Conditions:
    """Live, they are nothing but the readings. In a replay they are the whole course, whatever reaches the twin."""
    row = series.row(state.step)
    rating = series.ratings.actual(row) if series.ratings else None
    correction = series.transit[row : row + 1] if series.transit else None
    return Conditions(series.truth[row], circuits_of(state.outages + state.reported), rating, correction=correction)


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
    conditions, estimate, row = true_conditions(series, state), bundle.estimate, series.row(state.step)
    ordered, followed = state.orders.in_force, followed_decision(components, state)

    def state_of(conditions: Conditions, decision: Decision) -> ActualState:
        hours = components.step_s / 3600
        return simulated(components.system, conditions, decision, ordered.level_percent, state.stored_mwh, hours)

    if estimate and not series.telemetry:
        told = circuits_of([each for each in state.outages + state.reported if each.kind != OutageKind.UNREPORTED])
        seen = _as_estimated(replace(conditions, outages=told), estimate)
        operated = replace(estimate.operated or followed, switched_off=ordered.switched_off)
        in_doubt = not (estimate.findings.sound or components.drill.foreseen)
        return state_of(replace(conditions, stale=in_doubt), followed), state_of(seen, operated)

    conditions = replace(conditions, stale=components.live and bundle.observation.too_old)
    if not (components.live or components.as_operated):
        actual = state_of(_as_estimated(conditions, estimate, taps_regulate=True) if estimate else conditions, followed)
        return actual, actual

    operated = replace((estimate and estimate.operated) or series.operation.at(row), switched_off=ordered.switched_off)
    if not components.live:
        operated = replace(operated, level_percent=np.minimum(operated.level_percent, followed.level_percent))
    actual = state_of(_as_estimated(conditions, estimate) if estimate else conditions, operated)
    levels = series.operation.level_percent
    if not components.live:
        level = np.minimum(ordered.level_percent, FULL if levels is None else levels[row])
    elif levels is None:
        kept = metered_plants(components, estimate) & ~over_their_caps(components, state, actual)
        level = np.where(kept, ordered.level_percent, FULL)
    else:
        level = levels[row]
    actual = replace(actual, level_percent=level)
    return actual, actual


def metered_plants(components: Components, estimate: StepEstimate | None) -> Flags:
    """[plants]: those whose own output is known."""
    metered = components.kinds.has_own_series | (estimate.findings.observed if estimate else False)
    return np.asarray(metered[components.system.fleet.injection])


def over_their_caps(components: Components, state: TwinState, actual: ActualState) -> Flags:
    """[plants]"""
    fleet, level = components.system.fleet, state.orders.in_force.level_percent
    return (level < FULL) & (actual.power_mva.real[fleet.injection] > (level / FULL + AT_CAP) * fleet.capacity_mw)


def _as_estimated(conditions: Conditions, estimate: StepEstimate, taps_regulate: bool = False) -> Conditions:
    correction = replace(estimate.correction, held=estimate.correction.held._replace(taps_regulate=taps_regulate))
    sources = conditions.sources if estimate.sources is None else estimate.sources
    return replace(
        conditions, sources=sources, stale=conditions.stale or not estimate.findings.sound, correction=correction
    )
