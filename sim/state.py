"""What outlasts a step. Each change makes a new value, so one that was handed on stays as it was."""

from dataclasses import dataclass, replace

import numpy as np

from sim.components import Components
from sim.controls import Controls
from sim.drill import Outage
from sim.orders import OrderQueue
from sim.record import Event
from twin.arrays import Flags, Reals
from twin.control.decision import Decision
from twin.control.dispatch_state import DispatchState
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
    outages: tuple[Outage, ...] = ()  # of that step
    unpublished: tuple[Event, ...] = ()  # for the next record

    @classmethod
    def initial(cls, components: Components) -> "TwinState":
        """The twin begins to decide a notice before the start, so that the first step has set-points like any other."""
        system = components.system
        plants, stored_mwh = len(system.fleet), system.storage.initial_mwh
        no_action = Decision.no_action(plants, len(system.storage))
        return cls(
            step=components.steps.start - components.notice - 1,
            orders=OrderQueue(no_action),
            controls=Controls.at_rest(system, components.automatic),
            dispatch=DispatchState.initial(plants, stored_mwh),
            stored_mwh=stored_mwh,
            published=Published(no_action.level_percent, np.zeros(plants, bool)),
        )

    def advanced(self) -> "TwinState":
        return replace(self, step=self.step + 1, controls=self.controls.advanced(), stored_mwh=self.dispatch.stored_mwh)

    def with_events(self, *events: Event) -> "TwinState":
        return replace(self, unpublished=self.unpublished + events)

    def with_controls(self, controls: Controls, notice: int) -> "TwinState":
        """The queue follows what the controls order."""
        effective = self.step + notice
        wanted = controls.orders(self.orders.decision_at(effective - 1).storage_mw, self.step, effective)
        return replace(self, controls=controls, orders=self.orders.with_reissued(effective, wanted))
