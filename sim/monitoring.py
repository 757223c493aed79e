"""What a step means for later decisions: each plant's lost energy, and who follows an order and who does not."""

from dataclasses import replace
from functools import partial

import numpy as np

from sim.components import Components
from sim.orders import SWITCHING, Issuer, Order, OrderKind, OrderStatus
from sim.realisation import metered_plants, over_their_caps
from sim.results import ForecastBundle
from sim.series import InputSeries
from sim.simulator import ActualState
from sim.state import TwinState
from twin.arrays import Flags, Reals
from twin.control.fleet import FULL

STORAGE_WITHIN = 0.05  # of a unit's rating: how closely it holds an order


def monitor(
    components: Components, series: InputSeries, state: TwinState, bundle: ForecastBundle, seen: ActualState
) -> TwinState:
    step_s, changed = components.step_s, state.orders.in_force.level_percent != state.published.level_percent
    since = np.where(changed, state.step, state.dispatch.changed_s / step_s)
    if components.live:
        state, lost_mw = _verified(components, series, state, bundle, seen, since), seen.curtailed_mw
    else:
        lost_mw, caught = _in_a_simulation(components, state, bundle, seen, since)
        state = replace(state, controls=replace(state.controls, non_compliant=caught, not_following=caught))
    lost_share = lost_mw / components.system.fleet.capacity_mw
    dispatch = state.dispatch.after_step(state.step * step_s, step_s, changed, lost_share, seen.stored_mwh)
    return replace(state, dispatch=dispatch)


def _in_a_simulation(
    components: Components, state: TwinState, bundle: ForecastBundle, seen: ActualState, since: Reals
) -> tuple[Reals, Flags]:
    """By the newest readings. The simulator's wind may rest on a reading that is still to come."""
    system, drill, observation = components.system, components.drill, bundle.observation
    fleet, correction = system.fleet, bundle.ensemble.correction
    if drill.foreseen:
        return seen.curtailed_mw, drill.non_compliant_at(state.step + components.notice, len(fleet))
    supplied = system.topologies.without(seen.circuits_out).supplied[fleet.injection]
    seen_mw = system.coupling.active_mw(np.nan_to_num(observation.latest), fleet.injection, correction) * supplied
    over_cap_mw = fleet.curtailed_mw(seen_mw, state.orders.in_force.level_percent)
    read_at = state.step - system.by_plant(observation.age)
    caught = state.controls.non_compliant | ((read_at >= since) & (over_cap_mw > 0))
    caught &= drill.non_compliant_at(read_at, len(fleet))
    return over_cap_mw * ~caught, caught


def _verified(
    components: Components,
    series: InputSeries,
    state: TwinState,
    bundle: ForecastBundle,
    seen: ActualState,
    since: Reals,
) -> TwinState:
    """Only a reading from after an order came into force can tell whether it is followed.

    Others give way for a plant that does not, unless nothing shows that anybody acts on the twin's own orders.
    """
    system, observation, estimate = components.system, bundle.observation, bundle.estimate
    plants, level = system.fleet.injection, state.orders.in_force.level_percent
    age = system.by_plant(np.where(observation.masked, observation.usual_age, observation.age))
    age = np.where(components.kinds.has_own_series[plants], age, np.inf)
    if estimate and estimate.new and estimate.findings.sound:
        age = np.where(estimate.findings.observed[plants], np.minimum(age, estimate.age), age)
    known = metered_plants(components, estimate) & (state.step - age >= since)
    not_following = np.where(
        known, over_their_caps(components, state, seen), state.controls.not_following & (level < FULL)
    )
    orders = state.orders.with_verified(partial(_status, components, series, state.step, seen, known, not_following))

    by_hand = [
        each.position for each in orders.awaited if (each.kind, each.by) == (OrderKind.SET_POINT, Issuer.OPERATOR)
    ]
    heeded = ((series.operation.cap_percent[series.row(state.step)] < FULL) & (level < FULL) & ~not_following).any()
    give_way = not_following & (heeded | state.controls.non_compliant | np.isin(np.arange(len(plants)), by_hand))
    return replace(
        state, orders=orders, controls=replace(state.controls, non_compliant=give_way, not_following=not_following)
    )


def _status(
    components: Components,
    series: InputSeries,
    step: int,
    seen: ActualState,
    known: Flags,
    not_following: Flags,
    order: Order,
) -> OrderStatus:
    if order.kind in SWITCHING:
        can_tell = step - series.switchgear.delay >= order.effective
        followed = series.switchgear.is_off(order.position, step) == (order.kind == OrderKind.SWITCH_OFF)
    elif order.kind == OrderKind.STORAGE:
        storage = components.system.storage
        unit = storage.injection[order.position]
        can_tell = bool(components.kinds.has_own_series[unit])
        followed = abs(seen.power_mva.real[unit] - order.value) <= STORAGE_WITHIN * storage.charge_mw[order.position]
    else:
        can_tell, followed = known[order.position], not not_following[order.position]
    return order.status if not can_tell else OrderStatus.CONFIRMED if followed else OrderStatus.NOT_FOLLOWED
