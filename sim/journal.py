"""The events of a step, in the words of an operator's log. A lasting condition is entered once, when it begins."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sim.components import Components
from sim.controls import Action
from sim.feeds import FeedHealth
from sim.orders import OrderKind, OrderStatus
from sim.record import Event
from sim.results import StepResults
from sim.retraining import Retrained
from sim.simulator import ActualState
from sim.state import TwinState
from twin.arrays import Flags
from twin.control.congestion import Congestion
from twin.control.fleet import FULL
from twin.grid.elements import some_of
from twin.grid.network import NONE
from twin.grid.supply import islandings, unsupplied_buses
from twin.grid.verdict import Verdict
from twin.risk.outlook import Outlook
from twin.series.quality import Fault

Condition = tuple[str, Event]  # what tells it from other conditions, and its entry

_FAULT_WORDS = {
    Fault.MISSING: "No reading",
    Fault.STUCK: "A reading that does not change",
    Fault.IMPOSSIBLE: "An impossible reading",
}


class Journal:
    def __init__(self, components: Components) -> None:
        self._components, self._grid = components, components.system.grid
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
        """What has happened since the last record. The first has the `notes` as well."""
        if state.step == self._components.steps.start:
            yield from (Event("note", note) for note in notes)
            yield from self._islandings(results.actual)
        yield from self._switchings(state, results.actual)
        yield from self._supply(state, results.actual)
        yield from self._set_points(state)
        if not self._components.drill.foreseen:
            for name in self._plant_names[state.controls.non_compliant & ~state.published.non_compliant]:
                yield Event(
                    "ignored_set_point", f"{name} does not follow its set-point, so others must give way.", name
                )
        if results.bundle.retrained:
            yield from _retraining(results.bundle.retrained)
        if results.proposal.plan.fell_back:
            yield Event("fallback", "The optimisation ran out of time, so sensitivity decided this step's orders.")

    def conditions(self, results: StepResults) -> dict[str, Event]:
        """All that hold at this step, whenever they began."""
        verdict, unresolved = results.actual.verdict, results.proposal.plan.unresolved
        return dict(
            [
                *_data_faults(results.bundle.observation.health),
                *_staleness(verdict),
                *self._divergences(verdict),
                *self._overloads(verdict),
                *self._voltages(verdict),
                *self._unsolved_leads(results.assessment.outlook),
                *self._trials(results.proposal.on_trial),
                *(self._unresolved(unresolved) if unresolved else ()),
            ]
        )

    def _islandings(self, actual: ActualState) -> Iterator[Event]:
        engine = self._components.system.topologies.without(actual.circuits_out)
        for each in islandings(self._grid, engine, actual.power_mva.real):
            name = self._grid.branches.name[each.contingency]
            lost = f"{each.lost_load_mw:.1f} MW of load and {each.lost_generation_mw:.1f} MW of generation"
            buses = some_of(self._grid.buses.name[each.buses])
            yield Event(
                "islanding", f"The outage of {name} would cut off {buses}, at present with {lost}.", outage=name
            )

    def _switchings(self, state: TwinState, actual: ActualState) -> Iterator[Event]:
        before, now = Counter(state.published.circuits_out), Counter(actual.circuits_out)
        since = state.step if state.step > self._components.steps.start else 0
        causes = {each.branch: each.cause for each in state.outages if each.steps.start >= since}
        for branch in sorted((now - before) | (before - now)):
            name, circuits = (
                self._grid.branches.name[branch],
                self._components.system.topologies.intact.network.circuits[branch],
            )
            what = (
                causes.get(branch, "is switched off by the operator")
                if now[branch] > before[branch]
                else "is back in service"
            )
            count = (
                f" Circuits out: {now[branch]} of {circuits}."
                if now[branch] and max(now[branch], before[branch]) > 1
                else ""
            )
            yield Event("outage", f"{name} {what}.{count}", branch=name, circuits_out=now[branch])

    def _supply(self, state: TwinState, actual: ActualState) -> Iterator[Event]:
        if state.published.circuits_out == actual.circuits_out:
            return
        verdict, buses = actual.verdict, self._grid.buses
        before = unsupplied_buses(self._grid, self._components.system.topologies.without(state.published.circuits_out))
        if len(lost := np.setdiff1d(verdict.unsupplied_buses, before)):
            load_mw, generation_mw = verdict.unsupplied_load_mw, verdict.unsupplied_generation_mw
            total = f"{load_mw:.1f} MW of load and {generation_mw:.1f} MW of generation"
            yield Event("unsupplied", f"Supply is lost at {some_of(buses.name[lost])}. In all, {total} are cut off.")
        if len(restored := np.setdiff1d(before, verdict.unsupplied_buses)):
            yield Event("supply_restored", f"Supply is back at {some_of(buses.name[restored])}.")

    def _set_points(self, state: TwinState) -> Iterator[Event]:
        """A release names the overload that had called for the curtailment."""
        branches = self._grid.branches
        for order in sorted(state.orders.settled, key=lambda order: order.position):
            if (order.kind, order.status) != (OrderKind.SET_POINT, OrderStatus.IN_FORCE):
                continue
            name, old, new = (
                self._plant_names[order.position],
                state.published.level_percent[order.position],
                order.value,
            )
            if order.branch == NONE:
                yield Event("set_point", f"{name} from {old:g} to {new:g} %, by the operator.", name, new)
                continue
            why = "to relieve" if new < old else "which is enough for" if new < FULL else "as it is safe again for"
            message = f"{name} from {old:g} to {new:g} %, {why} {self._pair(order.branch, order.contingency)}."
            cause = branches.name[order.branch], branches.contingency_name(order.contingency)
            yield Event("set_point", message, name, new, *cause)

    def _divergences(self, verdict: Verdict) -> Iterator[Condition]:
        for contingency in verdict.diverged[: 1 if NONE in verdict.diverged else None]:
            message = (
                f"The power flow does not converge {self._case(contingency)}, so the grid is not known to be secure."
            )
            event = Event("diverged", message, outage=self._grid.branches.contingency_name(contingency))
            yield f"diverged {contingency}", event

    def _overloads(self, verdict: Verdict) -> Iterator[Condition]:
        """A real overload is a condition of its own, so that one which grows out of an N-1 overload is entered."""
        for branch in np.flatnonzero(verdict.overloaded).tolist():
            name, contingency = self._grid.branches.name[branch], verdict.worst_contingency[branch]
            if verdict.really_overloaded[branch]:
                message = f"{name} is really overloaded: it carries {verdict.loading_percent[branch]:.1f} %."
                yield f"real overload {branch}", self._about("overload", message, branch, NONE)
            else:
                message = f"{name} is loaded to {verdict.n1_loading_percent[branch]:.1f} % {self._case(contingency)}."
                yield f"overload {branch}", self._about("overload", message, branch, contingency)

    def _voltages(self, verdict: Verdict) -> Iterator[Condition]:
        if (violated := verdict.voltage_violated).any():
            lowest, highest = verdict.vm_pu[violated, 1].min(), verdict.vm_pu[violated, 2].max()
            names = some_of(self._grid.buses.name[violated])
            message = f"The voltage leaves its limits at {names}: {lowest:.3f} to {highest:.3f} pu over all outages."
            yield "voltage", Event("voltage", message)

    def _unresolved(self, congestion: Congestion) -> Iterator[Condition]:
        minutes = self._components.notice * self._components.step_s // 60
        for row in np.unique(congestion.branch, return_index=True)[1]:
            branch, contingency = congestion.branch[row], congestion.contingency[row]
            expected = f"{np.median(congestion.loading_percent[row]):.1f} % is expected in {minutes} min"
            message = f"Curtailment cannot relieve {self._pair(branch, contingency)}: {expected}."
            yield f"unresolved {branch}", self._about("unresolved", message, branch, contingency)

    def _unsolved_leads(self, outlook: Outlook) -> Iterator[Condition]:
        if outlook.unsolved.any():
            minutes = (outlook.unsolved.argmax() + 1) * self._components.step_s // 60
            message = f"The outlook has a case without a solution in {minutes} min, so it does not show every overload."
            yield "no outlook", Event("no_outlook", message)

    def _trials(self, plants: Flags) -> Iterator[Condition]:
        for name in self._plant_names[plants]:
            message = f"Nothing tells the wind at {name} while it is stopped. Its release is a guess, to see it again."
            yield f"trial {name}", Event("trial_release", message, name)

    def _about(self, kind: str, message: str, branch: int, contingency: int) -> Event:
        branches = self._grid.branches
        return Event(kind, message, branch=branches.name[branch], outage=branches.contingency_name(contingency))

    def _pair(self, branch: int, contingency: int) -> str:
        return f"{self._grid.branches.name[branch]} {self._case(contingency)}"

    def _case(self, contingency: int) -> str:
        return "in the base case" if contingency == NONE else f"if {self._grid.branches.name[contingency]} fails"


def _retraining(result: Retrained) -> Iterator[Event]:
    if result.refusal:
        yield Event("retraining_refused", f"The old model stays, since {result.refusal}.")
    elif result.loss is not None:
        yield Event("retraining", f"Retrained, with a pinball loss of {result.loss:.4f}.")


def _staleness(verdict: Verdict) -> Iterator[Condition]:
    if verdict.stale:
        yield "stale", Event("stale", "A feed's readings are overdue or frozen, so the grid is not known to be secure.")


def _data_faults(health: Sequence[FeedHealth]) -> Iterator[Condition]:
    for feed in health:
        for fault, names in feed.faulty.items():
            message = f"{_FAULT_WORDS[fault]} in the feed {feed.feed} for {some_of(names)}. Forecasts do without it."
            yield f"{feed.feed} {fault.name} {names}", Event("data_fault", message)
