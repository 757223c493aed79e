"""What has changed since the last step, and what the operator has done, in the words of an operator's log."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sim.components import Components
from sim.controls import Action
from sim.drill import OutageKind
from sim.estimate_alarms import estimate_recoveries
from sim.orders import OrderKind, OrderStatus
from sim.record import Event
from sim.results import StepResults
from sim.retraining import Retrained
from sim.simulator import ActualState
from sim.state import TwinState
from twin.control.fleet import FULL
from twin.grid.elements import some_of
from twin.grid.network import NONE
from twin.grid.supply import islandings, unsupplied_buses


class Journal:
    def __init__(self, components: Components) -> None:
        self._components, self._grid, self._topologies = (
            components,
            components.system.grid,
            components.system.topologies,
        )
        self._plant_names = self._grid.injections.name[components.system.fleet.injection]

    def action(self, action: Action, remark: str = "") -> Event:
        plants = some_of(self._plant_names[list(action.plants)]) if action.plants else "all plants"
        branch = None if action.branch == NONE else self._grid.branches.name[action.branch]
        what = {
            "automatic": "changes to automatic mode",
            "manual": "changes to manual mode",
            "accept": f"accepts the proposal for {plants}",
            "reject": f"rejects the proposal for {plants}",
            "set_level": f"sets {plants} to {action.level_percent:g} %",
            "release": f"hands {plants} back to the twin",
            "switch_off": f"switches {branch} off",
            "switch_on": f"switches {branch} on",
        }
        return Event("operator", f"The operator {what[action.kind]}{remark}.", branch=branch)

    def switching_without_effect(self, action: Action) -> Event:
        name = self._grid.branches.name[action.branch]
        what = f"{name} was not switched off" if action.kind == OrderKind.SWITCH_ON else f"{name} is off already"
        return Event("operator", f"The operator's switching changes nothing: {what}.")

    def changes(self, state: TwinState, results: StepResults, notes: Sequence[str]) -> Iterator[Event]:
        """Since the last record. The first has the `notes` as well."""
        if state.step == self._components.steps.start:
            yield from (Event("note", note) for note in notes)
            yield from self._islandings(results.seen)
        if state.published.circuits_out != results.seen.circuits_out:
            yield from self._switchings(state, results.seen)
            yield from self._supply(state, results.seen)
        yield from self._set_points(state)
        if not self._components.drill.foreseen:
            for name in self._plant_names[state.controls.non_compliant & ~state.published.non_compliant]:
                message = f"{name} does not follow its set-point, so others must give way."
                yield Event("ignored_set_point", message, name)
        if estimate := results.bundle.estimate:
            yield from estimate_recoveries(self._components, estimate, state.published.alarms)
        if results.bundle.retrained:
            yield from _retraining(results.bundle.retrained)
        if results.proposal.plan.fell_back:
            yield Event("fallback", "The optimisation ran out of time, so sensitivity decided this step's orders.")

    def _islandings(self, actual: ActualState) -> Iterator[Event]:
        for each in islandings(self._grid, self._topologies.without(actual.circuits_out), actual.power_mva.real):
            name, buses = self._grid.contingencies.name[each.contingency], some_of(self._grid.buses.name[each.buses])
            lost = _power(each.lost_load_mw, each.lost_generation_mw)
            message = f"The outage of {name} would cut off {buses}, at present with {lost}."
            yield Event("islanding", message, outage=name)

    def _switchings(self, state: TwinState, actual: ActualState) -> Iterator[Event]:
        before, now = Counter(state.published.circuits_out), Counter(actual.circuits_out)
        is_first = state.step == self._components.steps.start
        begun = [*state.fed_outages, *(each for each in state.outages if is_first or each.steps.start == state.step)]
        causes = {each.branch: each.kind.value for each in begun if each.kind != OutageKind.UNREPORTED}
        for branch in sorted((now - before) | (before - now)):
            name, cause = self._grid.branches.name[branch], causes.get(branch, "is switched off by the operator")
            message = f"{name} {cause if now[branch] > before[branch] else 'is back in service'}."
            if now[branch] and (circuits := self._topologies.intact.network.circuits[branch]) > 1:
                message += f" Circuits out: {now[branch]} of {circuits}."
            yield Event("outage", message, branch=name, circuits_out=now[branch])

    def _supply(self, state: TwinState, actual: ActualState) -> Iterator[Event]:
        verdict, names = actual.verdict, self._grid.buses.name
        before = unsupplied_buses(self._grid, self._topologies.without(state.published.circuits_out))
        if len(lost := np.setdiff1d(verdict.unsupplied_buses, before)):
            total = _power(verdict.unsupplied_load_mw, verdict.unsupplied_generation_mw)
            yield Event("unsupplied", f"Supply is lost at {some_of(names[lost])}. In all, {total} are cut off.")
        if len(restored := np.setdiff1d(before, verdict.unsupplied_buses)):
            yield Event("supply_restored", f"Supply is back at {some_of(names[restored])}.")

    def _set_points(self, state: TwinState) -> Iterator[Event]:
        """A release names the overload that had called for the curtailment."""
        branches, contingencies = self._grid.branches, self._grid.contingencies
        for order in sorted(state.orders.settled, key=lambda order: order.position):
            if order.kind != OrderKind.SET_POINT or order.status not in (OrderStatus.IN_FORCE, OrderStatus.CONFIRMED):
                continue
            name, new = self._plant_names[order.position], order.value
            old = state.published.level_percent[order.position]
            change = f"{name} from {old:g} to {new:g} %"
            if order.status == OrderStatus.CONFIRMED:
                change, old = f"The meter confirms {name} at {new:g} %", FULL
            if order.branch == NONE:
                yield Event("set_point", f"{change}, by the operator.", name, new)
                continue
            why = "to relieve" if new < old else "which is enough for" if new < FULL else "as it is safe again for"
            branch, case = branches.name[order.branch], order.contingency
            message = f"{change}, {why} {branch} {contingencies.in_case(case)}."
            yield Event("set_point", message, name, new, branch, contingencies.named(case))


def _power(load_mw: float, generation_mw: float) -> str:
    return f"{load_mw:.1f} MW of load and {generation_mw:.1f} MW of generation"


def _retraining(result: Retrained) -> Iterator[Event]:
    if result.refusal:
        yield Event("retraining_refused", f"The old model stays, since {result.refusal}.")
    elif result.loss is not None:
        yield Event("retraining", f"Retrained, with a pinball loss of {result.loss:.4f}.")
