"""The two ways to a day's schedule: one colony for all hours (ABC), or one after another (MABC, section 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Reals
from twin.dispatch.colony import Colony
from twin.dispatch.flows import Hour
from twin.dispatch.judge import Judge, Trials
from twin.dispatch.moves import Moves


@dataclass(frozen=True)
class Search:
    """Both solvers fly the same number of bees: `cycles` for each hour."""

    judge: Judge
    hours: list[Hour]
    start: Reals  # [hours, controls]
    bees: int
    cycles: int
    random: np.random.Generator
    progress: Callable[[float], None]  # takes the share of the work that is done


def whole_day(search: Search) -> Reals:
    """[hours, controls]. A ramp binds both ways, so an hour can prepare for the next."""
    moves, cycles = Moves(search.judge.problem, search.judge.linear), search.cycles * len(search.hours)
    colony = Colony(search.judge, moves, search.hours, search.start, search.bees, search.random)
    for cycle in range(cycles):
        colony.cycle()
        search.progress((cycle + 1) / cycles)
    return np.concatenate([hour.controls for hour in colony.best()])


def hour_by_hour(search: Search) -> Reals:
    """[hours, controls]. Each hour is within a ramp of the one before, and inherits what that one's colony found."""
    moves, found = Moves(search.judge.problem, search.judge.linear), np.zeros(search.start.shape[1])
    before: Trials | None = None
    schedule = []
    for hour, start in zip(search.hours, search.start, strict=True):
        colony = Colony(search.judge, moves, [hour], (start + found)[None], search.bees, search.random, before)
        for _ in range(search.cycles):
            colony.cycle()
        (before,) = colony.best()
        schedule.append(before.controls[0])
        found = schedule[-1] - start
        search.progress(len(schedule) / len(search.hours))
    return np.array(schedule)


SOLVERS = {"abc": whole_day, "mabc": hour_by_hour}
