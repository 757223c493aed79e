"""A shift at the console: the replay's twin, stepped by the wall clock and by the operator."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from adapters.console.board import Board, Status
from adapters.console.port import ActionRequest, PaceRequest, Refusal
from adapters.grafana.link import dashboard_link
from adapters.influx.present import with_stamp
from adapters.run.layout import REPORT
from adapters.signals import Stopped
from scenarios.build.forecasters import forecaster_of
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.wiring import components_of, series_of
from scenarios.config.job import Job
from scenarios.modes.operator_session import BoardWatcher, OperatorSession
from scenarios.modes.rehearsal.baselines import Trained, debrief
from scenarios.modes.rehearsal.log import ShiftLog
from scenarios.modes.running import Running, RunOutcome, checked_inputs, running
from scenarios.progress import Watcher
from sim.components import Components
from sim.pacing import Pace, keep_ticking
from sim.retraining import BackgroundRetrainer

USUAL_SPEED = 60.0
TICK_S = 0.05


class Rehearsal(OperatorSession):
    """Without a `speed` it begins paused. With `present`, InfluxDB gets each step at the time when it is taken."""

    _run: Running
    _log: ShiftLog

    def __init__(self, job: Job, speed: float | None = None, present: bool = False) -> None:
        scenario = job.scenario
        self._job, self._begins_paused, self._present = job, speed is None, present
        self._pace = Pace(scenario.step.total_seconds(), speed or USUAL_SPEED)
        self._ended = False
        title, end = Path(job.place).stem, scenario.shift_end
        super().__init__(Board(Status("rehearsal", title, scenario.timezone, start=scenario.start, end=end)))

    def play(self, terminal: Watcher, stop: threading.Event) -> RunOutcome:
        """Returns once the shift is over and debriefed. Raises `Stopped` if `stop` is set before."""
        job, watcher = self._job, BoardWatcher(self.board, terminal, stop)
        entries: dict[str, Any] = {"mode": "rehearsal"} | ({"present_stamps": []} if self._present else {})
        with self.failure_shown(), ThreadPoolExecutor(1, "retraining") as background:
            watcher.advance("Reading the grid and the feeds")
            inputs = checked_inputs(job, watcher)
            components, series = self._components(inputs, background), series_of(job.scenario, inputs)
            with running(job, inputs, components, series, watcher, self.trail, entries=entries) as run:
                forecasting = components.forecasting
                trained = None if run.writer.summary["steps"] else Trained(forecasting, deepcopy(forecasting.state()))
                self.in_turn(lambda: self._open(run, inputs))
                if run.streamer:
                    terminal.note(f"Grafana: {dashboard_link(run.writer.summary)}")
                terminal.advance("The shift is on")
                keep_ticking(lambda: self.in_turn(self._tick), TICK_S, lambda: self._ended or stop.is_set())
                self.close()
                if not self._ended:
                    raise Stopped
                return self._debrief(inputs, trained, watcher)

    def act(self, *requests: ActionRequest) -> None:
        self.in_turn(lambda: self._act(requests))

    def pace(self, request: PaceRequest) -> None:
        self.in_turn(lambda: self._steer(request))

    def _components(self, inputs: Inputs, background: Executor) -> Components:
        scenario = self._job.scenario
        components = components_of(scenario, inputs)
        if scenario.operator.retrainings is None:
            return components
        serving, candidate = components.forecasting.forecaster, forecaster_of(scenario, inputs)
        retrainer = BackgroundRetrainer(
            serving, inputs.sources.is_plant, candidate, background, lambda *times: self._log.adopted(*times)
        )
        return replace(components, retrainer=retrainer)

    def _open(self, run: Running, inputs: Inputs) -> None:
        """A new shift takes its first step at once, so that the operator has a grid to look at."""
        self._run, self.twin, self._log = run, run.twin, ShiftLog(self._job.scenario, run.writer)
        self._log.forget_after(self.last_step)
        self.open_console(self._job.folder)
        if run.writer.summary["steps"]:
            self._hand_over()
        else:
            self._step()
        if not self._begins_paused:
            self._pace = self._pace.resumed(time.monotonic())
        self.board.announce(message="", synthetic=tuple(inputs.synthetic))
        self._announce()

    def _tick(self) -> bool:
        if self._ended or not self._pace.is_due(time.monotonic()):
            return False
        self._step()
        self._announce()
        return True

    def _step(self) -> None:
        self.twin.step()
        stamps = self._run.writer.summary.get("present_stamps")
        self._run.commit(**({} if stamps is None else {"present_stamps": with_stamp(stamps, time.time())}))
        self._pace = self._pace.after_step()
        self._hand_over()

    def _hand_over(self) -> None:
        self.twin.take_logged_actions()
        self._ended = self.twin.finished
        self.show()

    def _act(self, requests: Sequence[ActionRequest]) -> None:
        self._require_on()
        logged, actions = self.understood(requests)
        self._log.acted(logged)
        self.twin.act(actions)
        self.show()

    def _steer(self, request: PaceRequest) -> None:
        self._require_on()
        now_s = time.monotonic()
        if request.speed:
            self._pace = self._pace.at_speed(request.speed, now_s)
        else:
            self._pace = self._pace.resumed(now_s) if request.type == "resume" else self._pace.paused(now_s)
        if request.type == "step":
            self._step()
        elif request.type == "finish":
            self._log.ended(self.last_step + self._job.scenario.step)
            self._ended = True
        self._announce()

    def _require_on(self) -> None:
        if self._ended:
            raise Refusal("The shift is over.")

    def _announce(self) -> None:
        due_s = None if self._ended else self._pace.due_s
        self.board.announce(
            phase="debriefing" if self._ended else "paused" if due_s is None else "running",
            speed=self._pace.speed,
            end=self._log.scenario.shift_end,
            next_step_due=None if due_s is None else datetime.now(UTC) + timedelta(seconds=due_s - time.monotonic()),
        )

    def _debrief(self, inputs: Inputs, trained: Trained | None, watcher: Watcher) -> RunOutcome:
        scenario, run = self._log.scenario, self._run
        figures = debrief(replace(self._job, scenario=scenario), inputs, trained, watcher)
        run.finish(debrief=figures, end=scenario.shift_end.isoformat(), planned_steps=run.writer.summary["steps"])
        self.board.show_result(figures, self._job.folder / REPORT)
        outcome = run.outcome()
        self.board.announce(phase="finished", message="")
        return outcome
