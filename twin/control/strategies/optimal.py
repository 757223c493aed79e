"""The cheapest levels that keep every pair of branch and contingency within its limit at the threshold percentile.

The program is linear around the last levels that were checked in AC, starting from those of `Sensitivity`. Its answer
is checked in turn, and repaired where it does not hold. The cheapest levels that held are taken.
"""

from dataclasses import dataclass, replace
from functools import partial

from twin.arrays import Reals
from twin.control.congestion import Congestion
from twin.control.fleet import SetPoints
from twin.control.strategies.program import Program
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategies.solver import SEARCHED_PLANTS
from twin.control.strategy import CurtailmentProblem
from twin.risk.outlook import MARGIN_PERCENT

MOST_ROUNDS = 4  # with few plants; with many, a second round gains less than its time is worth
MOST_REPAIRS = 6


@dataclass(frozen=True)
class Optimal:
    time_limit_s: float  # for each program

    def decide(self, problem: CurtailmentProblem) -> SetPoints:
        """Raises `OutOfTime`. Advice for later leads is that of `Sensitivity`."""
        start = Sensitivity().decide(problem)
        if not problem.binding or (start.level_percent == problem.fleet.highest_percent).all():
            return start
        left = problem.check(start.level_percent)
        over = left[left.excess_percent > MARGIN_PERCENT]
        level = self._search(problem, start.level_percent)
        if level is None and len(over):  # What cannot be cured must not get worse than `Sensitivity` leaves it.
            level = self._search(replace(problem, check=partial(_tolerating, problem, over)), start.level_percent)
        return start if level is None else problem.explained(level)

    def _search(self, problem: CurtailmentProblem, start: Reals) -> Reals | None:
        program, level = Program(problem, self.time_limit_s), start
        holds = partial(_holds, problem.check(start).unsolved)
        held = [start] if holds(problem.check(start)) else []
        for _ in range(MOST_ROUNDS if problem.fleet.free.sum() <= SEARCHED_PLANTS else 1):
            answer = program.cheapest(problem.check(level))
            if answer is None:
                break
            before, level, repaired = level, answer, answer
            for _ in range(MOST_REPAIRS):
                if not holds(congestion := problem.check(repaired)):
                    repaired = program.repaired(congestion, repaired)
            if holds(problem.check(repaired)):
                held.append(repaired)
            if (answer == before).all():
                break
        return min(held, key=program.cost, default=None)


def _holds(unsolved_at_first: frozenset[int], congestion: Congestion) -> bool:
    """Not if nothing converged, nor if a case has lost its solution."""
    solved = len(congestion) > 0 and congestion.unsolved <= unsolved_at_first
    return solved and bool((congestion.excess_percent <= MARGIN_PERCENT).all())


def _tolerating(problem: CurtailmentProblem, over: Congestion, level: Reals) -> Congestion:
    congestion = problem.check(level)
    return replace(congestion, limit_percent=congestion.limit_percent + over.excess_of(congestion.branch))
