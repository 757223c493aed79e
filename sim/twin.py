"""The twin: seven processes that take turns at the desk in every step."""

import json
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np

from sim.clock import Clock, Process, Stage
from sim.desk import Desk
from sim.lookout import PendingOutlook
from sim.parts import Parts
from sim.record import Event, Record, Sink
from twin.arrays import State
from twin.control.schedule import Adviser
from twin.forecast.forecaster import Progress

MOST_WAITING = 8  # records


class Twin:
    """Call `prepare` or `restore`, then `step` as often as needed.

    Replay, rehearsal and live differ in who calls `step`, and when. Between two steps the operator may act at `desk`.
    If the parts have an `executor`, a record reaches the sinks up to a few steps late.
    """

    clock: Clock

    def __init__(self, parts: Parts, *sinks: Sink) -> None:
        self.desk, self._sinks = Desk(parts), sinks
        self._waiting: deque[tuple[partial[Record], PendingOutlook, Adviser, dict[str, float]]] = deque()
        self._logged = dict(parts.actions)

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

    def recall_last_step(self) -> None:
        self.desk.recall(self.clock.row - 1)

    def take_logged_actions(self) -> None:
        """Those after the last step, once. A `state` must be taken before them, or a restored twin repeats them."""
        for action in self._logged.pop(self.clock.row - 1, ()):
            self.desk.act(action)

    def step(self) -> None:
        self.take_logged_actions()
        self.clock.run(until=self.clock.row + 1)

    def flush(self, but: int = 0) -> None:
        """Hand the waiting records to the sinks, in order. The last `but` stay if their outlook is not ready."""
        while self._waiting and (len(self._waiting) > but or self._waiting[0][1].ready):
            record, pending, adviser, seconds = self._waiting.popleft()
            outlook = pending.result()
            schedule = adviser.schedule(outlook.congestion, self.desk.parts.scheduled_leads)
            seconds["assess"] += pending.seconds_elsewhere
            for sink in self._sinks:
                sink.publish(record(outlook=outlook, schedule=schedule, seconds=seconds))

    def state(self) -> State:
        unpublished = [json.dumps(asdict(event)) for event in self.desk.events]
        return self.desk.state() | {"unpublished": np.array(unpublished, str)}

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

    def _publish(self) -> None:
        desk = self.desk
        record = partial(
            Record,
            time=desk.known.calendar.time(self.clock.row),
            health=desk.health,
            realised=desk.realised,
            training_loss=desk.training_loss,
            deciles=desk.deciles,
            plan=desk.plan,
            events=desk.take_events(),
        )
        self._waiting.append((record, desk.pending_outlook, desk.adviser, self.clock.take_seconds()))
        self.flush(but=MOST_WAITING)


def every_step(clock: Clock, stage: Stage, work: Callable[[], None], first_row: int = 0) -> Process:
    while True:
        yield clock.turn(stage, not_before=first_row)
        work()
