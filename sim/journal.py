"""The events of a step, in the words of an operator's log. A lasting condition is entered once, when it begins."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sim.controls import Action
from sim.feeds import FeedHealth
from sim.record import Event
from sim.simulator import ActualState
from twin.arrays import Flags, State
from twin.control.congestion import Congestion
from twin.control.fleet import FULL, Fleet, SetPoints
from twin.grid.elements import Grid, some_of
from twin.grid.network import NONE
from twin.grid.verdict import Islanding, Verdict
from twin.series.quality import Fault

Condition = tuple[str, Event]  # what tells it from other conditions, and its entry

_FAULT_WORDS = {
    Fault.MISSING: "No reading",
    Fault.STUCK: "A reading that does not change",
    Fault.IMPOSSIBLE: "An impossible reading",
}


class Journal:
    def __init__(self, grid: Grid, fleet: Fleet) -> None:
        self._grid, self._plant_names = grid, grid.injections.name[fleet.injection]
        self._lasting: set[str] = set()

    def set_point_changes(self, before: SetPoints, after: SetPoints, by_hand: Flags) -> Iterator[Event]:
        """A release names the overload that had called for the curtailment."""
        branches = self._grid.branches
        for plant in np.flatnonzero(before.level_percent != after.level_percent):
            old, new = before.level_percent[plant], after.level_percent[plant]
            reason = after if new < FULL else before
            name, branch, outage = self._plant_names[plant], reason.branch[plant], reason.contingency[plant]
            if by_hand[plant] or branch == NONE:
                yield Event("set_point", f"{name} from {old:g} to {new:g} %, by the operator.", name, float(new))
                continue
            why = "to relieve" if new < old else "which is enough for" if new < FULL else "as it is safe again for"
            message = f"{name} from {old:g} to {new:g} %, {why} {self._pair(branch, outage)}."
            yield Event(
                "set_point", message, name, float(new), branches.name[branch], branches.contingency_name(outage)
            )

    def switchings(self, before: Sequence[int], after: Sequence[int], causes: dict[int, str]) -> Iterator[Event]:
        for branch in sorted({*before} ^ {*after}):
            name = self._grid.branches.name[branch]
            what = causes.get(branch, "is switched off by the operator") if branch in after else "is back in service"
            yield Event("outage", f"{name} {what}.", branch=name)

    def ignored_set_points(self, plants: Flags) -> Iterator[Event]:
        for name in self._plant_names[plants]:
            yield Event("ignored_set_point", f"{name} does not follow its set-point, so others must give way.", name)

    def action(self, action: Action) -> Event:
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
        return Event("operator", f"The operator {what[action.kind]}.", branch=branch)

    def islandings(self, islandings: Iterable[Islanding]) -> Iterator[Event]:
        for each in islandings:
            outage = self._grid.branches.name[each.contingency]
            lost = f"{each.lost_load_mw:.1f} MW of load and {each.lost_generation_mw:.1f} MW of generation"
            buses = some_of(self._grid.buses.name[each.buses])
            message = f"The outage of {outage} would cut off {buses}, at present with {lost}."
            yield Event("islanding", message, outage=outage)

    def new_conditions(
        self, health: Sequence[FeedHealth], realised: ActualState, unresolved: Congestion | None
    ) -> list[Event]:
        conditions = dict(
            [
                *self._data_faults(health),
                *self._divergences(realised.security),
                *self._overloads(realised.security),
                *self._voltages(realised.security),
                *(self._unresolved(unresolved) if unresolved else ()),
            ]
        )
        begun = [event for key, event in conditions.items() if key not in self._lasting]
        self._lasting = set(conditions)
        return begun

    def state(self) -> State:
        return {"lasting": np.array(sorted(self._lasting), str)}

    def restore(self, state: State) -> None:
        self._lasting = set(state["lasting"].tolist())

    def _data_faults(self, health: Sequence[FeedHealth]) -> Iterator[Condition]:
        for feed in health:
            for fault, names in feed.faulty.items():
                message = (
                    f"{_FAULT_WORDS[fault]} in the feed {feed.feed} for {some_of(names)}. Forecasts do without it."
                )
                yield f"{feed.feed} {fault.name} {names}", Event("data_fault", message)

    def _divergences(self, security: Verdict) -> Iterator[Condition]:
        for outage in security.diverged[: 1 if NONE in security.diverged else None]:
            name = self._grid.branches.contingency_name(outage)
            message = f"The power flow does not converge {self._case(outage)}, so the grid counts as insecure."
            yield f"diverged {outage}", Event("diverged", message, outage=name)

    def _overloads(self, security: Verdict) -> Iterator[Condition]:
        branches = self._grid.branches
        for branch in np.flatnonzero(security.overloaded):
            outage, loading = security.worst_contingency[branch], security.n1_loading_percent[branch]
            message = f"{branches.name[branch]} is loaded to {loading:.1f} % {self._case(outage)}."
            event = Event("overload", message, branch=branches.name[branch], outage=branches.contingency_name(outage))
            yield f"overload {branch}", event

    def _voltages(self, security: Verdict) -> Iterator[Condition]:
        if (violated := security.voltage_violated).any():
            lowest, highest = security.vm_pu[violated, 1].min(), security.vm_pu[violated, 2].max()
            names = some_of(self._grid.buses.name[violated])
            message = f"The voltage leaves its limits at {names}: {lowest:.3f} to {highest:.3f} pu over all outages."
            yield "voltage", Event("voltage", message)

    def _unresolved(self, congestion: Congestion) -> Iterator[Condition]:
        branches = self._grid.branches
        for row in np.unique(congestion.branch, return_index=True)[1]:
            branch, outage = congestion.branch[row], congestion.contingency[row]
            loading = np.median(congestion.loading_percent[row])
            message = f"Curtailment cannot relieve {self._pair(branch, outage)}: {loading:.1f} % is expected next step."
            event = Event("unresolved", message, branch=branches.name[branch], outage=branches.contingency_name(outage))
            yield f"unresolved {branch}", event

    def _pair(self, branch: int, outage: int) -> str:
        return f"{self._grid.branches.name[branch]} {self._case(outage)}"

    def _case(self, outage: int) -> str:
        return "in the base case" if outage == NONE else f"if {self._grid.branches.name[outage]} fails"
