"""What a step means for later decisions: each plant's lost energy, and who follows an order and who does not."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sim.components import Components
from sim.correcting import storage_astray
from sim.orders import SWITCHING, Issuer, Order, OrderKind, OrderStatus
from sim.realisation import over_their_caps
from sim.results import ForecastBundle
from sim.series import InputSeries
from sim.simulator import ActualState
from sim.state import TwinState
from twin.arrays import Flags, Reals
from twin.control.fleet import FULL


def monitor(
    components: Components, series: InputSeries, state: TwinState, bundle: ForecastBundle, seen: ActualState
) -> TwinState:
    step_s, changed = components.step_s, state.orders.in_force.level_percent != state.published.level_percent
    since = np.where(changed, state.step, state.dispatch.changed_s / step_s)
    if components.live:
        state, lost_mw = _Verification(components, series, state, bundle, seen, since).verified(), seen.curtailed_mw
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


@dataclass(frozen=True)
class _Verification:
    """Live. Only a fresh reading from after an order came into force can tell whether it is followed."""

    components: Components
    series: InputSeries
    state: TwinState
    bundle: ForecastBundle
    seen: ActualState
    since: Reals  # [plants]: the step from which its level has been in force

    def verified(self) -> TwinState:
        """Others give way for a plant that does not follow, unless nothing shows that anybody acts on the twin."""
        state, not_following = self.state, self._not_following
        orders, level = state.orders.with_verified(self._status), state.orders.in_force.level_percent
        by_hand = [
            each.position for each in orders.awaited if (each.kind, each.by) == (OrderKind.SET_POINT, Issuer.OPERATOR)
        ]
        at_cap = self.series.operation.cap_percent[self.series.row(state.step)] < FULL
        heeded = (at_cap & (level < FULL) & ~not_following).any()
        give_way = not_following & (heeded | state.controls.non_compliant | np.isin(np.arange(len(level)), by_hand))
        controls = replace(state.controls, non_compliant=give_way, not_following=not_following)
        return replace(state, orders=orders, controls=controls)

    @cached_property
    def _output_mw(self) -> Reals:
        """[plants]: by a sound estimate, else by the plant's own meter. NaN where neither tells."""
        system, observation, estimate = self.components.system, self.bundle.observation, self.bundle.estimate
        plants, newest = system.fleet.injection, self.state.step - self.since
        age = system.by_plant(np.where(observation.masked, observation.usual_age, observation.age))
        metered = (
            self.components.kinds.has_own_series[plants] & (age <= newest) & (system.by_plant(observation.stale) == 0)
        )
        if estimate and estimate.new and estimate.findings.sound:
            observed = estimate.findings.observed[plants] & (estimate.age <= newest)
            return np.where(metered | observed, self.seen.power_mva.real[plants], np.nan)
        row = self.series.row(self.state.step)
        offered_mva = system.coupling.power_mva(self.series.truth[row])
        return np.where(metered, system.decided_mva(offered_mva, self.series.operation.at(row)).real[plants], np.nan)

    @cached_property
    def _not_following(self) -> Flags:
        before = self.state.controls.not_following & (self.state.orders.in_force.level_percent < FULL)
        over = over_their_caps(self.components, self.state, self._output_mw)
        too_soon = (self.since == self.state.too_late_for) & (self.since == self.state.step)
        return np.where(np.isnan(self._output_mw) | (over & too_soon), before, over)

    def _status(self, order: Order) -> OrderStatus:
        age = self.state.step - order.effective
        if order.kind in SWITCHING:
            switchgear = self.series.switchgear
            can_tell = switchgear.delay <= age and not switchgear.unreliable
            followed = switchgear.is_off(order.position, self.state.step) == (order.kind == OrderKind.SWITCH_OFF)
        elif order.kind == OrderKind.STORAGE:
            unit, health = self.components.system.storage.injection[order.position], self.bundle.observation.health
            fresh = any(each.feed == "storage" and each.age <= age and not each.overdue for each in health)
            can_tell = fresh and bool(self.components.kinds.has_own_series[unit])
            followed = not storage_astray(self.components, self.series, self.state)[order.position]
        else:
            can_tell = not np.isnan(self._output_mw[order.position])
            followed = not over_their_caps(self.components, self.state, self._output_mw)[order.position]
        can_tell &= followed or order.effective != self.state.too_late_for or age > 0
        return order.status if not can_tell else OrderStatus.CONFIRMED if followed else OrderStatus.NOT_FOLLOWED
