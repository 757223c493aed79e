"""The SimPy clock. Its time counts steps since 1970, and the stages take their turns within a step."""

import math
from collections import defaultdict
from collections.abc import Generator
from enum import IntEnum
from time import perf_counter

import simpy

Process = Generator[simpy.Event, None, None]

_TURNS = 16  # a power of two, so that the times of the turns are exact


class Stage(IntEnum):
    """The names are those of the table `timings`."""

    OBSERVE = 1
    REALISE = 2
    RETRAIN = 3
    FORECAST = 4
    ESTIMATE = 5  # after the forecast, which is among its pseudo-measurements
    ASSESS = 6
    CURTAIL = 7
    PUBLISH = 8


class Clock(simpy.Environment):
    def __init__(self, step: int) -> None:
        super().__init__(step)
        self._seconds: defaultdict[Stage, float] = defaultdict(float)

    @property
    def current_step(self) -> int:
        return math.floor(self.now)

    def start_of(self, step: int) -> simpy.Event:
        """Before any stage of that step, or at once if it has begun."""
        return self.timeout(max(step - self.now, 0))

    def turn(self, stage: Stage, every: int = 1) -> simpy.Event:
        """The next turn of this stage that is still to come, in a step that is a multiple of `every`."""
        step = self.current_step + (self.current_step + stage / _TURNS <= self.now)
        return self.timeout(step + -step % every + stage / _TURNS - self.now)

    def run_step(self) -> None:
        self.run(until=self.current_step + 1)

    def step(self) -> None:
        """SimPy's word for processing one event."""
        began = perf_counter()
        super().step()
        if turn := round(self.now % 1 * _TURNS):
            self._seconds[Stage(turn)] += perf_counter() - began

    def take_seconds(self) -> dict[Stage, float]:
        """The wall-clock time that each stage has used since the last call."""
        seconds, self._seconds = self._seconds, defaultdict(float)
        return dict(seconds)
