"""The live twin: whenever steps are due, it takes in the feeds, and steps the one twin that it began with."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pandas as pd

from adapters.console.board import Board, Status
from adapters.console.port import ActionRequest
from adapters.grafana.link import dashboard_link
from adapters.run.layout import holds_run, stored_summary
from adapters.run.reader import RunFolder
from scenarios.build.forecasters import forecaster_of
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.wiring import components_of
from scenarios.modes.live.intake import Intake
from scenarios.modes.live.job import LiveJob, step_due
from scenarios.modes.live.logbook import Logbook
from scenarios.modes.live.window import InputWindows, Window
from scenarios.modes.operator_session import BoardWatcher, OperatorSession
from scenarios.modes.provenance import require_same_settings
from scenarios.modes.running import Running, RunOutcome, check_influx, running
from scenarios.progress import Watcher
from sim.components import Components
from sim.pacing import keep_ticking
from sim.record import Event
from sim.retraining import BackgroundRetrainer
from twin.control.fleet import FULL

TICK_S = 1.0


class LiveTwin(OperatorSession):
    """It only advises: what it orders goes to the console, the run folder and InfluxDB, and to no plant."""

    _run: Running
    _intake: Intake
    _windows: InputWindows
    _logbook: Logbook

    def __init__(
        self, job: LiveJob, terminal: Watcher, stop: threading.Event, now: Callable[[], datetime] | None = None
    ) -> None:
        scenario = job.scenario
        super().__init__(Board(Status("live", Path(job.place).stem, scenario.timezone, start=scenario.start)))
        self._job, self._terminal, self._stop, self._now = job, terminal, stop, now or partial(datetime.now, UTC)
        self._next = scenario.start

    def watch(self) -> RunOutcome:
        """Returns when it is stopped, or at the scenario's end. Raises `Stopped` if that is before it is ready."""
        with ThreadPoolExecutor(1, "retraining") as background, self.opened(background):
            keep_ticking(self.tick, TICK_S, lambda: self._stop.is_set() or self._has_ended)
            self.close()
            run = replace(self._run, watcher=self._terminal)
            if self._has_ended and not run.complete:
                run.finish()
            return run.outcome()

    @contextmanager
    def opened(self, background: Executor) -> Iterator[None]:
        """Prepare or resume, and catch up. Call `tick` inside the block."""
        job, watcher = self._job, BoardWatcher(self.board, self._terminal, self._stop)
        with self.failure_shown():
            watcher.advance("Reading the grid and the feeds")
            check_influx(job.scenario, watcher)
            if holds_run(job.folder):
                require_same_settings(RunFolder.open(job.folder), job)
                self._next += stored_summary(job.folder)["steps"] * job.scenario.step
            self._intake, self._windows, due = Intake(job, self._now()), InputWindows(job), self._due()
            window = self._window(max(due, self._next))
            inputs, components = window.inputs, self._components(window.inputs, background)
            for note in (*inputs.synthetic, *inputs.notes_with_quality):
                watcher.note(note)
            entries = {
                "mode": "live",
                "series": self._windows.series,
                "switches": self._windows.switches,
                "end": job.scenario.start.isoformat(),
                "planned_steps": 0,
                "live": {"wait_seconds": job.scenario.live.wait.total_seconds(), "end": job.scenario.end.isoformat()},
            }
            with running(job, inputs, components, window.series, watcher, self.trail, entries=entries) as self._run:
                if not self._run.complete:
                    self.board.announce(synthetic=tuple(inputs.synthetic))
                    self.in_turn(partial(self._open, due))
                    self._catch_up(due)
                yield

    def tick(self) -> bool:
        """Take every step that is due, on one assembly of the inputs. Says whether there was one."""
        if (due := self._due()) < self._next:
            return False
        self.in_turn(partial(self._receive, self._window(due)))
        self._catch_up(due)
        return True

    def act(self, *requests: ActionRequest) -> None:
        def take() -> None:
            self.twin.act(self.understood(requests)[1], late=self._now() >= self._next)
            self._commit()

        self.in_turn(take)

    @property
    def _has_ended(self) -> bool:
        return self._next >= self._job.scenario.end

    def _due(self) -> datetime:
        scenario = self._job.scenario
        return min(step_due(scenario, self._now()), scenario.end - scenario.step)

    def _window(self, last: datetime) -> Window:
        """The operator need not wait for the feeds' servers."""
        intake = self._intake
        arrivals = intake.fetch(last, self.in_turn(lambda: intake.kept))
        window = self.in_turn(
            lambda: intake.take_in(arrivals, self._next, partial(self._windows.over, self._next, last))
        )
        intake.losses += window.losses
        switchgear = replace(window.series.switchgear, unreliable=intake.switches_in_doubt)
        return replace(window, series=replace(window.series, switchgear=switchgear))

    def _components(self, inputs: Inputs, background: Executor) -> Components:
        scenario = self._job.scenario
        components, candidate = components_of(scenario, inputs), forecaster_of(scenario, inputs)
        serving, plants = components.forecasting.forecaster, inputs.sources.is_plant
        return replace(components, retrainer=BackgroundRetrainer(serving, plants, candidate, background))

    def _open(self, due: datetime) -> None:
        self.twin = self._run.twin
        self._intake.save()
        self.open_console(self._job.folder)
        if self._run.streamer:
            self._terminal.note(f"Grafana: {dashboard_link(self._run.writer.summary)}")
        self._terminal.advance("Live")
        self._logbook = Logbook(self._enter, self._job.scenario.timezone, RunFolder.open(self._job.folder))
        if self._run.writer.summary["steps"]:
            step = self._job.scenario.step
            self._logbook.downtime(self._next - step, self._now(), max((due - self._next) // step + 1, 0))
            self._logbook.health(self.twin.results.bundle.observation.health, self._next - step)
        self._logbook.intake(self._intake.troubles, self._intake.losses)
        if self._run.writer.summary["steps"]:
            self._post()

    def _receive(self, window: Window) -> None:
        self.twin.receive(window.series)
        self._logbook.intake(self._intake.troubles, self._intake.losses)

    def _enter(self, event: Event) -> None:
        self.twin.enter(event)
        self._terminal.note(event.message)

    def _catch_up(self, due: datetime) -> None:
        while self._next <= due and not self._stop.is_set():
            self.in_turn(partial(self._step, due))
        if self._run.writer.pending:
            self.in_turn(self._commit)

    def _step(self, due: datetime) -> None:
        self.twin.step()
        self._logbook.health(self.twin.results.bundle.observation.health, self._next)
        self._next += self._job.scenario.step
        if self._next > due or self._run.writer.pending >= self.twin.series.feeds.calendar.steps_per_day:
            self._commit()

    def _commit(self) -> None:
        """What is ordered while catching up comes too late for any plant, so it does not count as ordered."""
        scenario = self._job.scenario
        if self._next > self._due():
            self._intake.order(self._ordered_levels())
        self._intake.save()
        self._run.commit(end=self._next.isoformat(), planned_steps=(self._next - scenario.start) // scenario.step)
        self._post()

    def _ordered_levels(self) -> pd.DataFrame:
        """As shares of capacity, by plant name, for each step within the notice."""
        components, state = self.twin.components, self.twin.state
        steps, system = range(state.step + 1, state.step + 1 + components.notice), components.system
        levels = [state.orders.decision_at(step).level_percent / FULL for step in steps]
        times = pd.DatetimeIndex([components.time(step) for step in steps], name="time")
        return pd.DataFrame(levels, times, system.grid.injections.name[system.fleet.injection])

    def _post(self) -> None:
        scenario, minutes = self._job.scenario, self._job.scenario.step.total_seconds() / 60
        overdue = [each for each in self.twin.results.bundle.observation.health if each.overdue]
        problems = [f"The feed {each.feed} is {each.overdue * minutes:g} min overdue." for each in overdue]
        if self._next <= self._due():
            problems.append("Steps are late, and are being caught up.")
        self.show()
        due = self._next + scenario.live.wait
        self.board.announce(
            phase="running", message="", next_step_due=due, problems=(*problems, *self._logbook.troubles)
        )
