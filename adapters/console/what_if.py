"""What the operator's actions would do, as the console shows it."""

from collections.abc import Sequence

from adapters.console.board import View
from adapters.report.chart import listed
from sim import operator
from sim.controls import Action
from sim.state import TwinState
from sim.twin import Twin
from twin.grid.network import NONE
from twin.grid.verdict import GridState


def what_if_view(twin: Twin, actions: Sequence[Action]) -> View:
    """As it is ordered, and with these actions on top. Changes nothing.

    It is of the step at which they would take effect, unless an order under way makes a later step graver.
    """
    components, state = twin.components, twin.state
    first, acted = operator.effective_step(components, state, actions), operator.acted(components, state, actions)
    later = sorted({order.effective for order in acted.orders.under_way if actions and order.effective > first})
    after = {step: _outcome(twin, acted, step) for step in (first, *later)}
    step = min(after, key=lambda each: list(GridState).index(after[each]["state"]))
    return {"time": components.time(step).isoformat(), "before": _outcome(twin, state, step), "after": after[step]}


def _outcome(twin: Twin, state: TwinState, step: int) -> View:
    what_if = operator.what_if(twin.components, state, twin.results, step)
    grid, verdict = twin.components.system.grid, what_if.evaluation.verdict
    branches, dead = grid.branches, what_if.evaluation.engine.cases.dead
    return {
        "state": verdict.state,
        "secure": verdict.secure,
        "stale": verdict.stale,
        "unsupplied_load_mw": round(float(verdict.unsupplied_load_mw), 1),
        "unsupplied_generation_mw": round(float(verdict.unsupplied_generation_mw), 1),
        "diverged_cases": len(verdict.diverged),
        "unsupplied_buses": len(verdict.unsupplied_buses) + int((grid.buses.node == NONE).sum()),
        "islanding_outages": int((dead & ~dead[0]).any(axis=1).sum()),
        "curtailed_mw": round(float(what_if.curtailed_mw.sum()), 1),
        "loading_percent": listed(verdict.loading_percent[branches.studied]),
        "n1_loading_percent": listed(verdict.n1_loading_percent[branches.studied]),
        "worst_outage": grid.contingencies.named(verdict.worst_contingency[branches.studied]).tolist(),
        "overloaded": verdict.overloaded[branches.studied].tolist(),
        "really_overloaded": verdict.really_overloaded[branches.studied].tolist(),
    }
