"""The twin: seven processes that take turns at the desk in every step."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from sim.clock import Clock, Stage, every_step
from sim.components import Components
from sim.desk import Desk
from sim.prefetch import Briefing
from sim.record import Event, Record, Sink
from twin.arrays import State
from twin.forecast.forecaster import Progress


class Twin:
    """Call `prepare` or `restore`, then `step` as often as needed.

    Replay, rehearsal and live differ in who calls `step`, and when. Between two steps the operator may act at `desk`.
    """

    clock: Clock

    def __init__(self, parts: Components, *sinks: Sink) -> None:
        self.desk, self._sinks = Desk(parts), sinks
        self._logged = dict(parts.actions)
        self._briefing: Briefing | None = None

    @property
    def finished(self) -> bool:
        return self.clock.row >= self.desk.parts.rows.stop

    def prepare(self, progress: Progress) -> None:
        """Train, and decide once before the start, so that the first step has its set-points like any other."""
        parts = self.desk.parts
        parts.forecasting.prepare(parts.feeds, parts.trial, progress)
        self.begin()

    def begin(self) -> None:
        """In place of `prepare`, for parts whose forecasting is prepared already."""
        start = self.desk.parts.rows.start
        self._start_at(start - 1)
        self.clock.run(until=start)
        self.clock.take_seconds()

    def restore(self, state: State, row: int) -> None:
        """`row` is the next step."""
        self.desk.restore(state, row - 1)
        self.desk.events = [Event(**json.loads(event)) for event in state["unpublished"].tolist()]
        self._start_at(row)

    def follow(self, briefings: Iterator[Briefing]) -> None:
        """From the next step on, take the results of observing, retraining, forecasting and assessing from these."""
        self.clock = clock = Clock(self.clock.row)
        clock.process(every_step(clock, Stage.REALISE, lambda: self.desk.realise(clock.row)))
        clock.process(every_step(clock, Stage.ASSESS, lambda: self._take(next(briefings))))
        clock.process(every_step(clock, Stage.CURTAIL, self.desk.curtail))
        clock.process(every_step(clock, Stage.PUBLISH, self._publish))

    def recall_last_step(self) -> None:
        self.desk.recall(self.clock.row - 1)

    def take_logged_actions(self) -> None:
        """Those after the last step, once. A `state` must be taken before them, or a restored twin repeats them."""
        for action in self._logged.pop(self.clock.row - 1, ()):
            self.desk.act(action)

    def step(self) -> None:
        self.take_logged_actions()
        self.clock.run(until=self.clock.row + 1)

    def state(self) -> State:
        unpublished = [json.dumps(asdict(event)) for event in self.desk.events]
        learnt = self._briefing.learnt if self._briefing else self.desk.learnt()
        assert learnt is not None, "the briefings were not told of this checkpoint"
        return learnt | self.desk.state() | {"unpublished": np.array(unpublished, str)}

    def _start_at(self, row: int) -> None:
        self.clock = clock = Clock(row)
        desk, start = self.desk, self.desk.parts.rows.start
        clock.process(every_step(clock, Stage.OBSERVE, lambda: desk.observe(clock.row)))
        clock.process(every_step(clock, Stage.REALISE, lambda: desk.realise(clock.row), start))
        clock.process(every_step(clock, Stage.RETRAIN, lambda: desk.retrain(clock.row), start))
        clock.process(every_step(clock, Stage.FORECAST, desk.forecast))
        clock.process(every_step(clock, Stage.ASSESS, desk.assess))
        clock.process(every_step(clock, Stage.CURTAIL, desk.curtail))
        clock.process(every_step(clock, Stage.PUBLISH, self._publish, start))

    def _take(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.desk.take_over(briefing.desk)

    def _publish(self) -> None:
        desk = self.desk
        seconds = self.clock.take_seconds() | (self._briefing.seconds if self._briefing else {})
        no_rows = np.zeros(len(desk.outlook.congestion.state), bool)
        record = Record(
            time=desk.known.calendar.time(self.clock.row),
            health=desk.health,
            realised=desk.realised,
            training_loss=desk.training_loss,
            deciles=desk.deciles,
            outlook=replace(desk.outlook, congestion=desk.outlook.congestion[no_rows]),
            plan=desk.plan,
            schedule=desk.schedule,
            events=desk.take_events(),
            seconds={stage: seconds[stage] for stage in sorted(seconds, key=lambda name: Stage[name.upper()])},
        )
        for sink in self._sinks:
            sink.publish(record)
