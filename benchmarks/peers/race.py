"""Times solvers in turn on the same states, and checks each against gridtwin."""

import statistics
import time
from dataclasses import dataclass

import numpy as np

from benchmarks.peers import with_gridtwin
from benchmarks.peers.problem import STATES, Contender, Problem

LEAST_ROUNDS = 3
LEAST_SOLVED = 0.99  # a method that misses a few cases still counts, and is not charged for solving them another way
SAME_POINTS = 0.5  # beyond this, a solver is taken to model another grid


@dataclass(frozen=True)
class Result:
    contender: Contender
    seconds: float  # the median processor time of a call
    difference_points: float  # the largest, over all states, branches and the cases that both solve
    solved: float  # its solved cases over gridtwin's

    @property
    def counts(self) -> bool:
        return self.solved >= LEAST_SOLVED and self.difference_points <= SAME_POINTS


def race(problem: Problem, contenders: list[Contender], seconds: float, least: int = LEAST_ROUNDS) -> list[Result]:
    """Round after round, each on the next state, for about this long. A first round warms up and is not timed."""
    reference, expected = with_gridtwin.contender(problem), {}
    times, differences, solved = ([[] for _ in contenders] for _ in range(3))
    for each in contenders:
        each.solve(0)
    there_and_back, rounds = [*range(1, STATES), *range(STATES - 2, -1, -1)], 0
    while rounds < least or sum(map(sum, times)) < seconds:
        state, rounds = there_and_back[rounds % len(there_and_back)], rounds + 1
        if first_visit := state not in expected:
            reference.solve(state)
            expected[state] = reference.loading_percent()
        for number, each in enumerate(contenders):
            began = time.process_time()
            each.solve(state)
            times[number].append(time.process_time() - began)
            if first_visit:
                found = each.loading_percent()
                differences[number].append(np.nan_to_num(np.abs(found - expected[state])).max())
                solved[number].append(np.isfinite(found[:, 0]).sum() / np.isfinite(expected[state][:, 0]).sum())
    return [
        Result(each, statistics.median(times[number]), max(differences[number]), statistics.mean(solved[number]))
        for number, each in enumerate(contenders)
    ]


def ranked(results: list[Result]) -> list[Result]:
    return sorted(results, key=lambda result: (not result.counts, result.seconds))
