"""The desk on which each stage leaves its result for the next, and what each stage does there."""

from dataclasses import replace

import numpy as np

from sim.components import Components
from sim.controls import Action, Controls
from sim.feeds import FeedHealth
from sim.journal import Journal
from sim.record import Event
from sim.simulator import ActualState
from twin.arrays import Flags, Reals, State, nested, part_of
from twin.control.dispatch_state import DispatchState
from twin.control.fleet import FULL, SetPoints
from twin.control.planner import Plan
from twin.control.schedule import Adviser, Schedule
from twin.control.storage import Charge
from twin.forecast.known import Known
from twin.grid.engine import Engine
from twin.grid.verdict import Verdict, islandings
from twin.risk.outlook import ForecastEnsemble, Outlook


class Desk:
    """Only the controls, the account, storage, the journal and the last topology outlast a step."""

    known: Known
    health: tuple[FeedHealth, ...]
    realised: ActualState
    deciles: Reals
    ensemble: ForecastEnsemble
    outlook: Outlook
    plan: Plan
    schedule: Schedule

    def __init__(self, parts: Components) -> None:
        self.parts = parts
        self.journal = Journal(parts.reality.grid, parts.reality.fleet)
        self.controls = Controls.at_rest(parts.reality.fleet, len(parts.reality.grid.branches), parts.automatic)
        self.account = DispatchState.opened(len(parts.reality.fleet), parts.reality.storage.initial_mwh)
        self.charge = parts.reality.storage.at_rest()  # of the last step
        self.storage_mw = self.charge.p_mw  # ordered for the next
        self.training_loss: float | None = None
        self.events: list[Event] = []
        self._circuits_out: tuple[int, ...] = ()

    def observe(self, row: int) -> None:
        self.known = self.parts.feeds.known_at(row)
        self.health = self.parts.feeds.health(row) + (
            ratings.health(row) if (ratings := self.parts.reality.ratings) else ()
        )

    def realise(self, row: int) -> None:
        parts, controls, fleet = self.parts, self.controls, self.parts.reality.fleet
        self.charge = Charge(self.account.stored_mwh, self.storage_mw)
        self.realised = realised = self._realised(row, controls.ordered)
        self.account = self.account.after_step(
            int(parts.feeds.calendar.unix_s[row]),
            parts.feeds.calendar.step_s,
            controls.ordered.level_percent != controls.in_force.level_percent,
            (realised.available_mw - realised.power_mva.real[fleet.injection]) / fleet.capacity_mw,
            realised.stored_mwh,
        )
        deaf = parts.drill.deaf_at(row, len(fleet))
        obeyed_mva = fleet.capped(realised.power_mva, controls.ordered.level_percent)
        caught = deaf & (obeyed_mva != realised.power_mva)[fleet.injection]
        self._enter_changes(row, caught & ~controls.deaf)
        known_deaf = (
            parts.drill.deaf_at(row + 1, len(fleet)) if parts.drill.foreseen else caught | (controls.deaf & deaf)
        )
        self.controls, self._circuits_out = controls.after_step(known_deaf), realised.circuits_out

    def recall(self, row: int) -> None:
        """After `restore`, lay out what the last step realised. No later step needs it, but an operator does."""
        self.realised = self._realised(row, self.controls.in_force)

    def retrain(self, row: int) -> None:
        now_s, retrainer = int(self.known.calendar.unix_s[row]), self.parts.retrainer
        if now_s % self.parts.retraining_period_s == 0:
            retrainer.begin(self.known)
        result = retrainer.adopt(now_s)
        self.training_loss = result.loss if result else None
        if result and result.refusal:
            self.events.append(Event("retraining_refused", f"The old model stays, since {result.refusal}."))
        elif self.training_loss is not None:
            self.events.append(Event("retraining", f"Retrained, with a pinball loss of {self.training_loss:.4f}."))

    def forecast(self) -> None:
        self.deciles, self.ensemble = self.parts.forecasting.forecast(self.known)
        if ratings := self.parts.reality.ratings:
            self.ensemble = ratings.added_to(self.ensemble, self.known.now)

    def assess(self) -> None:
        self.outlook = self.parts.planner.assessor.outlook(self._engines_ahead(self.controls), self.ensemble)

    def take_over(self, other: "Desk") -> None:
        """In place of all but `realise` and `curtail`, from a desk that knows nothing of the operator."""
        self.known, self.health, self.training_loss = other.known, other.health, other.training_loss
        self.deciles, self.ensemble, self.outlook = other.deciles, other.ensemble, other.outlook
        self.events += other.events
        if self.controls.open_branches:
            self.assess()

    def curtail(self) -> None:
        planner = self.parts.planner
        planner = replace(planner, fleet=planner.fleet.with_fixed(self.controls.fixed_percent))
        controls, engines = self.controls, self._engines_ahead(self.controls)
        self.plan = planner.plan(
            engines, self.ensemble, self.outlook, controls.in_force, self.account, controls.automatic
        )
        adviser = Adviser(planner, engines, self.ensemble, controls.in_force, self.plan.binding, self.account)
        self.schedule = adviser.schedule(self.outlook.congestion, self.parts.scheduled_leads)
        self.controls, self.storage_mw = controls.proposing(self.plan.binding), self.plan.storage_mw

    def take_events(self) -> tuple[Event, ...]:
        events, self.events = self.events, []
        if self.plan.fell_back:
            events.append(Event("fallback", "The optimisation ran out of time, so sensitivity decided the next step."))
        return (*events, *self.journal.new_conditions(self.health, self.realised, self.plan.unresolved))

    def act(self, action: Action) -> None:
        """The outlook and the proposal follow at once. The event is published with the next step."""
        self.controls = self.controls.after(action)
        self.events.append(self.journal.action(action))
        if action.kind in ("switch_off", "switch_on"):
            self.assess()
        self.curtail()

    def what_if(self, actions: list[Action]) -> Verdict:
        """N-1 at the next step's median forecast, under what is ordered now and these actions. Changes nothing."""
        controls, reality = self.controls, self.parts.reality
        for action in actions:
            controls = controls.after(action)
        level = np.where(controls.deaf, FULL, controls.ordered.level_percent)
        power_mva = reality.fleet.capped(reality.coupling.power_mva(self.ensemble.median[0]), level)
        power_mva[reality.storage.injection] += self.storage_mw * controls.automatic
        rating = None if self.ensemble.rating is None else self.ensemble.rating[0]
        return reality.security(self._engines_ahead(controls)[0], power_mva, rating)

    def learnt(self) -> State:
        return self.parts.forecasting.state() | nested("retrainer", self.parts.retrainer.state())

    def state(self) -> State:
        """All but what is `learnt`."""
        return (
            nested("journal", self.journal.state())
            | nested("controls", self.controls.state())
            | nested("account", self.account.state())
            | nested("charge", vars(self.charge))
            | {"circuits_out": np.array(self._circuits_out, int), "storage_mw": self.storage_mw}
        )

    def restore(self, state: State, last_row: int) -> None:
        """Lays out the forecast and the plan of the last step again, since the operator may still act on them."""
        self.parts.forecasting.restore(state)
        self.parts.retrainer.restore(part_of(state, "retrainer"))
        self.journal.restore(part_of(state, "journal"))
        self.controls = controls = Controls.restored(part_of(state, "controls"))
        self._circuits_out = tuple(state["circuits_out"].tolist())
        self.account, self.charge = (
            DispatchState.restored(part_of(state, "account")),
            Charge(**part_of(state, "charge")),
        )
        self.observe(last_row)
        self.forecast()
        self.assess()
        self.curtail()
        self.controls, self.storage_mw = controls, state["storage_mw"]

    def _realised(self, row: int, set_points: SetPoints) -> ActualState:
        reality = self.parts.reality
        deaf = self.parts.drill.deaf_at(row, len(reality.fleet))
        return reality.realise(self._engine_at(row), row, set_points, deaf, self.charge)

    def _enter_changes(self, row: int, newly_deaf: Flags) -> None:
        parts, controls, journal, realised = self.parts, self.controls, self.journal, self.realised
        if row == parts.rows.start:
            cut_off = islandings(parts.reality.grid, self._engine_at(row), realised.power_mva.real)
            self.events += [*(Event("note", note) for note in parts.notes), *journal.islandings(cut_off)]
        self.events += journal.switchings(self._circuits_out, realised.circuits_out, parts.drill.causes_at(row))
        self.events += journal.set_point_changes(controls.in_force, controls.ordered, controls.by_hand)
        self.events += journal.ignored_set_points(newly_deaf)

    def _engine_at(self, row: int) -> Engine:
        return self.parts.topologies.without(self.parts.drill.out_at(row) | self.controls.open_branches)

    def _engines_ahead(self, controls: Controls) -> list[Engine]:
        now, drill, open_branches = self.known.now, self.parts.drill, controls.open_branches
        leads = range(1, len(self.ensemble.median) + 1)
        return [self.parts.topologies.without(drill.expected_out(now, now + lead) | open_branches) for lead in leads]
