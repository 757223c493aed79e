"""What outlasts a step. Each change makes a new value, so one that was handed on stays as it was."""

from dataclasses import dataclass, replace

import numpy as np

from sim.components import Components
from sim.controls import Controls
from sim.drill import Outage, OutageKind, circuits_of
from sim.estimation import StepEstimate
from sim.orders import OrderQueue
from sim.record import Event
from sim.switchgear import Switchgear
from twin.arrays import Flags, Reals
from twin.control.decision import Decision
from twin.control.dispatch_state import DispatchState
from twin.grid.network import NONE
from twin.grid.topologies import Circuits


@dataclass(frozen=True)
class Published:
    """As of the last record, so that the log has each change once."""

    level_percent: Reals  # [plants]
    non_compliant: Flags  # [plants]
    circuits_out: Circuits = ()
    alarms: frozenset[str] = frozenset()  # the keys of those that stand


@dataclass(frozen=True)
class TwinState:
    step: int  # the last that has begun
    orders: OrderQueue
    controls: Controls
    dispatch: DispatchState
    stored_mwh: Reals  # [units], when that step began
    published: Published
    outages: tuple[Outage, ...] = ()  # of that step, by the scenario's events
    fed_outages: tuple[Outage, ...] = ()  # and by the feeds
    unpublished: tuple[Event, ...] = ()  # for the next record
    too_late_for: int | None = None  # live: a step whose readings had been taken when the operator last acted

    @classmethod
    def initial(cls, components: Components) -> "TwinState":
        """The twin begins to decide a notice before the start, so that the first step has set-points like any other."""
        system = components.system
        plants, stored_mwh = len(system.fleet), system.storage.initial_mwh
        no_action = Decision.no_action(plants, len(system.storage))
        return cls(
            step=components.steps.start - components.notice - 1,
            orders=OrderQueue(no_action, live=components.live),
            controls=Controls.at_rest(system, components.automatic),
            dispatch=DispatchState.initial(plants, stored_mwh),
            stored_mwh=stored_mwh,
            published=Published(no_action.level_percent, np.zeros(plants, bool), components.usually_open),
        )

    @property
    def known_outages(self) -> Circuits:
        """Those of that step of which the control room has been told."""
        return circuits_of([each for each in self.outages + self.fed_outages if each.kind != OutageKind.UNREPORTED])

    def advanced(self) -> "TwinState":
        return replace(self, step=self.step + 1, controls=self.controls.advanced(), stored_mwh=self.dispatch.stored_mwh)

    def with_events(self, *events: Event) -> "TwinState":
        return replace(self, unpublished=self.unpublished + events)

    def with_controls(self, controls: Controls, notice: int) -> "TwinState":
        """The queue follows what the controls order."""
        effective = self.step + notice
        wanted = controls.orders(self.orders.decision_at(effective - 1).storage_mw, self.step, effective)
        orders = self.orders.with_reissued(effective, wanted)
        if orders.live:
            orders = orders.with_proposed(controls.proposals(self.step, effective))
        return replace(self, controls=controls, orders=orders)

    def with_reported(self, switchgear: Switchgear) -> "TwinState":
        """Live, the report takes the place of the operator's switching, so that the operator can close what is open."""
        orders, told = self.orders, switchgear.reported
        if orders.live and told:
            opened = (each.branch for each in switchgear.lasting(self.step) if each.branch in told)
            orders = orders.with_switched_off(
                [*(each for each in orders.in_force.switched_off if each not in told), *opened]
            )
        return replace(self, orders=orders, fed_outages=switchgear.outages(self.step))

    def with_confirmed_off(self, estimate: StepEstimate | None) -> "TwinState":
        """Live, what the operator has switched off and the flows show to be so is off, whatever is reported."""
        if not (self.orders.live and estimate and estimate.findings.sound and estimate.findings.breaker != NONE):
            return self
        return replace(
            self, orders=self.orders.with_switched_off([*self.orders.in_force.switched_off, estimate.findings.breaker])
        )
