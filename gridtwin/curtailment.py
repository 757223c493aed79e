"""Curtailment strategies of the user's own. They deal in names and plain numbers, and need nothing else of the twin."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING

from adapters.errors import InputError
from gridtwin.shadowing import require_own

if TYPE_CHECKING:
    from twin.arrays import Reals
    from twin.control.fleet import SetPoints
    from twin.control.strategy import CurtailmentProblem
    from twin.grid.elements import Grid

Levels = Mapping[str, float]


@dataclass(frozen=True)
class Plant:
    """A plant that may be curtailed in this step."""

    name: str
    capacity_mw: float
    available_mw: float
    """The median forecast."""
    level_percent: float
    """Where it stays unless it is lowered: 100, or the level that it is held at."""
    levels: tuple[float, ...]
    """The lower levels that it takes, falling. For a continuous plant, the lowest."""
    continuous: bool
    priority: int
    cost_per_mwh: float


@dataclass(frozen=True)
class Overload:
    """A branch that is over its limit at the threshold percentile, under one outage."""

    branch: str
    outage: str
    """The name of the branch that is out, or `base case`."""
    excess_percent: float
    probability: float
    relief_percent_per_mw: Mapping[str, float]
    """By plant, the points of loading that go with each MW that is cut. Negative where cutting makes it worse."""


@dataclass(frozen=True)
class Situation:
    """One future step."""

    plants: tuple[Plant, ...]
    overloads: Callable[[Levels], list[Overload]]
    """What is left under these levels by plant name, worst first. `overloads({})` is what there is to cure."""
    binding: bool
    """True for the step that is ordered, where `overloads` is an AC power flow. Later ones are linear advice."""


def register_strategy(name: str, decide: Callable[[Situation], Levels]) -> None:
    """Make `curtailment.strategy: NAME` call `decide` in this process, for each step that has an overload.

    It returns a level in percent of capacity for each plant to be lowered. One that the plant does not take is rounded
    down to the next that it does. It may be asked about the same step again, and must then give the same answer.
    """
    require_own("scenarios")
    from scenarios.config.schema.curtailment import BUILT_IN, REGISTERED

    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in BUILT_IN:
        remedy = f"Use lower-case letters, digits and _, and none of {', '.join(BUILT_IN)}."
        raise InputError("register_strategy", f"{name!r} cannot be the name of a strategy.", remedy)
    if not callable(decide):
        raise InputError("register_strategy", f"{name} is not a function.", "Give one from a Situation to levels.")
    REGISTERED[name] = partial(_OwnStrategy, name, decide)


@dataclass(frozen=True)
class _OwnStrategy:
    name: str
    function: Callable[[Situation], Levels]
    grid: "Grid"

    def decide(self, problem: "CurtailmentProblem") -> "SetPoints":
        if not (problem.check(problem.fleet.highest_percent).excess_percent > 0).any():
            return problem.fleet.released()
        situation = Situation(self._plants(problem), partial(self._overloads, problem), problem.binding)
        return problem.explained(self._level(problem, self.function(situation)))

    def _positions(self, problem: "CurtailmentProblem") -> dict[str, int]:
        names = self.grid.injections.name[problem.fleet.injection]
        return {str(name): position for position, name in enumerate(names) if problem.fleet.free[position]}

    def _plants(self, problem: "CurtailmentProblem") -> tuple[Plant, ...]:
        import numpy as np

        fleet, median_mw = problem.fleet, np.median(problem.available_mw, axis=1)
        return tuple(
            Plant(
                name=name,
                capacity_mw=float(fleet.capacity_mw[at]),
                available_mw=float(median_mw[at]),
                level_percent=float(fleet.highest_percent[at]),
                levels=tuple(float(level) for level in fleet.levels_percent[at] if level < fleet.highest_percent[at]),
                continuous=bool(fleet.continuous[at]),
                priority=int(fleet.priority[at]),
                cost_per_mwh=float(fleet.cost_per_mwh[at]),
            )
            for name, at in self._positions(problem).items()
        )

    def _overloads(self, problem: "CurtailmentProblem", levels: Levels) -> list[Overload]:
        congestion, branches = problem.check(self._level(problem, levels)), self.grid.branches
        over, positions = congestion[congestion.excess_percent > 0], self._positions(problem)
        return [
            Overload(
                branch=str(branches.name[over.branch[row]]),
                outage=str(self.grid.contingencies.named(over.contingency[row])),
                excess_percent=float(over.excess_percent[row]),
                probability=float(over.probability[row]),
                relief_percent_per_mw={name: float(over.sensitivity[row, at]) for name, at in positions.items()},
            )
            for row in (-over.excess_percent).argsort(kind="stable")
        ]

    def _level(self, problem: "CurtailmentProblem", levels: Levels) -> "Reals":
        place, positions = f"the strategy {self.name}", self._positions(problem)
        if not isinstance(levels, Mapping):
            raise InputError(place, f"it gave a {type(levels).__name__}.", "Give a mapping from plant names to levels.")
        wanted = problem.fleet.highest_percent.copy()
        for name, level in levels.items():
            if name not in positions:
                raise InputError(place, f"{name!r} is no plant that may be curtailed.", "Name those of its Situation.")
            if not isinstance(level, Real) or not math.isfinite(level) or not 0 <= float(level) <= 100:
                raise InputError(place, f"{level!r} is not a level for {name!r}.", "Give a number from 0 to 100.")
            wanted[positions[name]] = level
        return problem.fleet.permitted(wanted)
