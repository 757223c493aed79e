"""The SimPy clock. One unit of time is one step, and the stages take their turns within it."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator
from enum import IntEnum
from time import perf_counter

import simpy

Process = Generator[simpy.Event, None, None]

_TURNS = 8  # a power of two, so that the times of the turns are exact


class Stage(IntEnum):
    OBSERVE = 1
    REALISE = 2
    RETRAIN = 3
    FORECAST = 4
    ASSESS = 5
    CURTAIL = 6
    PUBLISH = 7


class Clock(simpy.Environment):
    def __init__(self, row: int) -> None:
        super().__init__(row)
        self._seconds: defaultdict[str, float] = defaultdict(float)

    @property
    def row(self) -> int:
        return math.floor(self.now)

    def turn(self, stage: Stage, not_before: int = 0) -> simpy.Event:
        """The next turn of this stage: in the present step if it is still to come, else in the next."""
        row = self.row + (self.row + stage / _TURNS <= self.now)
        return self.timeout(max(row, not_before) + stage / _TURNS - self.now)

    def step(self) -> None:
        began = perf_counter()
        super().step()
        if turn := round(self.now % 1 * _TURNS):
            self._seconds[Stage(turn).name.lower()] += perf_counter() - began

    def take_seconds(self) -> dict[str, float]:
        """The wall-clock time that each stage has used since the last call."""
        seconds, self._seconds = self._seconds, defaultdict(float)
        return dict(seconds)


def every_step(clock: Clock, stage: Stage, work: Callable[[], None], first_row: int = 0) -> Process:
    while True:
        yield clock.turn(stage, not_before=first_row)
        work()
