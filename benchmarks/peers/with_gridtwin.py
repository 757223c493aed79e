"""gridtwin's engine. It is given each injection, and sums them by bus within the timed work."""

import numpy as np

from benchmarks.peers.problem import Contender, Problem
from twin.arrays import Reals


def contender(problem: Problem, batch: int = 1) -> Contender:
    """With a `batch`, a call solves that many states, ending with the one that is asked for."""
    engine, last = problem.model.engine(problem.outages), {}

    def solve(state: int) -> None:
        last["flows"] = engine.solve(problem.power_mva[np.arange(state - batch, state) + 1])

    def loading_percent() -> Reals:
        return np.where(last["flows"].converged[-1, :, None], last["flows"].loading_percent[-1], np.nan)

    return Contender("one state a call" if batch == 1 else f"{batch} states a call", solve, loading_percent)
