"""What the operator's actions do to the state, and what they would do to the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sim.components import Components
from sim.controls import Action
from sim.journal import Journal
from sim.orders import SWITCHING, Issuer, Order, OrderKind
from sim.results import StepResults
from sim.state import TwinState
from twin.arrays import Reals
from twin.control.evaluate import Evaluation, evaluate


class ActionRefused(Exception):
    """The grid does not allow it. Nothing that was given together with it is done either."""


@dataclass(frozen=True)
class WhatIf:
    """One coming step at the median forecast."""

    evaluation: Evaluation
    curtailed_mw: Reals  # [plants]


def effective_step(components: Components, state: TwinState, actions: Sequence[Action]) -> int:
    """Switching needs no notice.

    But actions that are given together take effect together, and not before earlier switching of the same branches.
    """
    lead = components.notice if any(action.kind not in SWITCHING for action in actions) else 1
    branches = {action.branch for action in actions}
    earlier = [each for each in state.orders.under_way if each.kind in SWITCHING and each.position in branches]
    return max([state.step + lead, *(each.effective for each in earlier)])


def acted(components: Components, state: TwinState, actions: Sequence[Action]) -> TwinState:
    """After actions that are given together. Their events are published with the next step. Raises `ActionRefused`."""
    effective, controls, journal = effective_step(components, state, actions), state.controls, Journal(components)
    for action in actions:
        if action.kind in SWITCHING:
            state = _switched(components, state, action, effective)
        else:
            controls, state = controls.after(action), state.with_events(journal.action(action))
    return state.with_controls(controls, components.notice)


def what_if(components: Components, state: TwinState, results: StepResults, step: int) -> WhatIf:
    """Under the orders in `state`. Nothing tells what a plant would give above a cap that masks its wind."""
    system, conditions = components.system, results.assessment.conditions(step - state.step - 1)
    decision = state.orders.decision_at(step).ignored_by(state.controls.not_following)
    available_mw = system.coupling.active_mw(conditions.sources, system.fleet.injection, conditions.correction)
    raised = decision.level_percent > state.orders.in_force.level_percent
    if results.bundle.censored[raised].any():
        conditions = replace(conditions, stale=True)
    evaluation = evaluate(system, conditions, decision, persist=True)
    return WhatIf(evaluation, system.fleet.curtailed_mw(available_mw, decision.level_percent))


def _switched(components: Components, state: TwinState, action: Action, effective: int) -> TwinState:
    """Each order is for one circuit. The operator can close only what the operator has opened."""
    system, journal, branch = components.system, Journal(components), action.branch
    circuits, closing = system.topologies.intact.network.circuits[branch], action.kind == OrderKind.SWITCH_ON
    opened = state.orders.switched_off_at(effective).count(branch)
    reported = [each for each in state.fed_outages if not (components.live and opened)]
    outages = [each for each in components.drill.expected(state.outages, effective) + reported if each.branch == branch]
    cause = outages[0].kind.value if outages else "is out of service in the grid"
    if closing and not opened and (outages or not circuits):
        raise ActionRefused(f"{system.grid.branches.name[branch]} cannot be switched on: it {cause}.")
    if opened == (0 if closing else circuits):
        return state.with_events(journal.switching_without_effect(action))
    order = Order(OrderKind(action.kind), branch, 1, state.step, effective, Issuer.OPERATOR)
    stays_out = closing and opened + len(outages) > circuits
    event = journal.action(action, f", but it stays out: it {cause}" if stays_out else "")
    return replace(state, orders=state.orders.with_issued([order])).with_events(event)
