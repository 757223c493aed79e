"""What the operator's actions do to the state, and what they would do to the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sim.components import Components
from sim.controls import Action
from sim.journal import Journal
from sim.orders import SWITCHING, Issuer, Order, OrderKind
from sim.state import TwinState
from twin.arrays import Reals
from twin.control.basis import Assessment
from twin.control.evaluate import Evaluation, evaluate


@dataclass(frozen=True)
class WhatIf:
    """One coming step at the median forecast."""

    evaluation: Evaluation
    curtailed_mw: Reals  # [plants]


def effective_step(components: Components, state: TwinState, actions: Sequence[Action]) -> int:
    """Switching needs no notice. But actions that are given together take effect together, and after any switching of
    the same branches that is still under way."""
    lead = components.notice if any(action.kind not in SWITCHING for action in actions) else 1
    branches = {action.branch for action in actions}
    earlier = (
        each.effective for each in state.orders.under_way if each.kind in SWITCHING and each.position in branches
    )
    return max(state.step + lead, *earlier, 0)


def acted(components: Components, state: TwinState, actions: Sequence[Action]) -> TwinState:
    """After actions that are given together. Their events are published with the next step."""
    effective, controls, journal = effective_step(components, state, actions), state.controls, Journal(components)
    for action in actions:
        controls, state = controls.after(action), state.with_events(journal.action(action))
        if action.kind in SWITCHING:
            state = _switched(state, action, effective)
    return state.with_controls(controls, components.notice)


def what_if(components: Components, state: TwinState, assessment: Assessment, step: int) -> WhatIf:
    """Under the orders in `state`."""
    system, conditions = components.system, assessment.conditions(step - state.step - 1)
    decision = state.orders.decision_at(step).ignored_by(state.controls.non_compliant)
    available_mw = system.coupling.active_mw(conditions.sources, system.fleet.injection)
    evaluation = evaluate(system, conditions, decision, persist=True)
    return WhatIf(evaluation, system.fleet.curtailed_mw(available_mw, decision.level_percent))


def _switched(state: TwinState, action: Action, effective: int) -> TwinState:
    kind, is_off = OrderKind(action.kind), action.branch in state.orders.switched_off_at(effective)
    if is_off == (kind == OrderKind.SWITCH_OFF):
        return state
    order = Order(kind, action.branch, 1, state.step, effective, Issuer.OPERATOR)
    return replace(state, orders=state.orders.with_issued([order]))
