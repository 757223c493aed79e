"""Observing, retraining, forecasting and assessing depend on the feeds alone, and on no set-point.

So a replay, whose feeds are all there, can do them at a second desk some steps ahead, on other cores. That desk has a
clock of its own, and sees no more at each of its steps than the first would.
"""

from collections import deque
from collections.abc import Container, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from time import perf_counter

from sim.clock import Clock, Stage, every_step
from sim.components import Components
from sim.desk import Desk
from twin.arrays import State

STEPS_AHEAD = 24  # enough to bridge a retraining
# From this many branches, assessing takes longer than all else and gets a second thread. A third would only wait for
# the other stages, and each holds the power flows of all leads.
LARGE_GRID = 300


@dataclass(frozen=True)
class Briefing:
    """One step at the second desk."""

    desk: Desk  # as the step left it
    seconds: dict[str, float]  # by stage
    learnt: State | None  # if a checkpoint follows


@contextmanager
def briefings(parts: Components, rows: range, checkpoints: Container[int]) -> Iterator[Iterator[Briefing]]:
    """One for each row. Within the block, nobody else may use the feeds, the forecasting or the retrainer."""
    with ExitStack() as stack:
        assessors = ThreadPoolExecutor(2 if len(parts.reality.grid.branches) >= LARGE_GRID else 1, "assess")
        stack.callback(assessors.shutdown, cancel_futures=True)
        forecaster = ThreadPoolExecutor(1, "forecast")
        stack.callback(forecaster.shutdown, cancel_futures=True)
        steps = _steps(parts, rows, checkpoints, assessors)
        yield _in_turn(forecaster.submit(next, steps) for _ in rows)


def _steps(
    parts: Components, rows: range, checkpoints: Container[int], assessors: Executor
) -> Iterator[Future[Briefing]]:
    desk, clock = Desk(parts), Clock(rows.start)
    clock.process(every_step(clock, Stage.OBSERVE, lambda: desk.observe(clock.row)))
    clock.process(every_step(clock, Stage.RETRAIN, lambda: desk.retrain(clock.row)))
    clock.process(every_step(clock, Stage.FORECAST, desk.forecast))
    for row in rows:
        desk.events = []
        clock.run(until=row + 1)
        learnt = deepcopy(desk.learnt()) if row + 1 in checkpoints else None
        yield assessors.submit(_assessed, Briefing(copy(desk), clock.take_seconds(), learnt))


def _assessed(briefing: Briefing) -> Briefing:
    began = perf_counter()
    briefing.desk.assess()
    return replace(briefing, seconds=briefing.seconds | {"assess": perf_counter() - began})


def _in_turn(orders: Iterator[Future[Future[Briefing]]]) -> Iterator[Briefing]:
    ahead = deque(islice(orders, STEPS_AHEAD))
    while ahead:
        ahead.extend(islice(orders, 1))
        yield ahead.popleft().result().result()
