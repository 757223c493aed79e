"""How good a candidate is in one hour: its expected objective (eq. 22), plus a penalty for the limits it passes."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Integers, Reals
from twin.dispatch.flows import FlowSolver, Hour
from twin.dispatch.linear import LinearGrid
from twin.dispatch.problem import TOLERANCE, Objective
from twin.dispatch.repair import mended
from twin.dispatch.start import price_per_mwh

MISMATCH_MVA = 1e-3  # a tenth of the limits' tolerance
PENALTY = 1000  # a MW beyond a limit, against a MWh: far more than passing a limit ever saves
DIVERGENCE_MW = 1e6  # what a scenario without a solution counts as


@dataclass(frozen=True)
class Trials:
    """Candidates for one hour, a row to each, with their power flows."""

    controls: Reals
    voltage: Reals
    slack_mw: Reals  # [candidates, scenarios, slacks]
    extremes: Reals  # [candidates, 2, limits]
    objective: Reals
    excess_mw: Reals  # over all limits but the slacks' ramps, each in its worst scenario

    def take(self, rows: Integers) -> "Trials":
        return Trials(*(values[rows] for values in vars(self).values()))

    def put(self, rows: Integers | int, others: "Trials", theirs: Integers | int | slice = slice(None)) -> None:
        for name, values in vars(self).items():
            values[rows] = vars(others)[name][theirs]


@dataclass(frozen=True)
class Neighbours:
    """The hours before and after each candidate, as far as they are settled. The ramps count from them."""

    controls: list[Reals]
    slack_mw: list[Reals]

    @classmethod
    def of(cls, hours: list[Trials], rows: Integers) -> "Neighbours":
        return cls([each.controls[rows] for each in hours], [each.slack_mw[rows] for each in hours])

    def take(self, rows: Integers) -> "Neighbours":
        return Neighbours([each[rows] for each in self.controls], [each[rows] for each in self.slack_mw])


class Judge:
    def __init__(self, solver: FlowSolver, linear: LinearGrid, objective: Objective) -> None:
        self.problem, self.linear, self.objective = solver.problem, linear, objective
        self._solver, self._penalty = solver, PENALTY * price_per_mwh(solver.problem, objective)
        self._weight_mw = TOLERANCE["p_mw"] / self.problem.limits.tolerance

    def tried(self, hour: Hour, controls: Reals, neighbours: Neighbours, voltage: Reals | None = None) -> Trials:
        """The controls are first brought within their ranges and ramps."""
        problem, limits = self.problem, self.problem.limits
        controls = problem.within(controls, neighbours.controls)
        solved = self._solver.solve(hour, controls, MISMATCH_MVA, voltage)
        values, diverged = solved.losses_mw, np.isnan(solved.losses_mw)
        if self.objective == "cost":
            values = problem.units.cost_of(controls[:, problem.power])[:, None] + problem.slacks.cost_of(
                solved.slack_mw
            )
        lowest, highest = solved.extremes.swapaxes(0, 1)
        beyond = np.maximum(limits.lowest - lowest, 0) + np.maximum(highest - limits.highest, 0)
        excess_mw = beyond @ self._weight_mw + DIVERGENCE_MW * diverged.sum(axis=1)
        objective = np.where(diverged, 0, values).mean(axis=1)
        return Trials(controls, solved.voltage, solved.slack_mw, solved.extremes, objective, excess_mw)

    def warm_up(self, hour: Hour, controls: Reals) -> None:
        """Have the kernels compiled or loaded, so that no search is timed with that."""
        alone = Neighbours([], [])
        self.mend(hour, self.tried(hour, controls[None], alone), alone, np.arange(1))

    def score(self, trials: Trials, neighbours: Neighbours, rows: Integers | slice = slice(None)) -> Reals:
        """Lower is better. `neighbours` are those of `rows`."""
        excess_mw = trials.excess_mw[rows]
        for slack_mw in neighbours.slack_mw:
            beyond_mw = np.fmax(np.abs(trials.slack_mw[rows] - slack_mw) - self.problem.slacks.ramp_mw, 0)
            excess_mw = excess_mw + beyond_mw.max(axis=1).sum(axis=1)
        return trials.objective[rows] + self._penalty * excess_mw

    def mend(self, hour: Hour, trials: Trials, neighbours: Neighbours, rows: Integers) -> None:
        """Repair these rows of `trials`, in place, where that makes them better."""
        if not len(rows):
            return
        lowest_mw, highest_mw = self.problem.slacks.reach_mw([each[rows] for each in neighbours.slack_mw])
        slack_mw, controls = trials.slack_mw[rows], trials.controls[rows]
        shortfall_mw = np.fmax(slack_mw - highest_mw, 0).max(axis=1) - np.fmax(lowest_mw - slack_mw, 0).max(axis=1)
        repaired = mended(self.problem, self.linear, controls, trials.extremes[rows], shortfall_mw.sum(axis=1))
        changed = (repaired != controls).any(axis=1)
        if len(rows := rows[changed]):
            neighbours = neighbours.take(rows)
            again = self.tried(hour, repaired[changed], neighbours, trials.voltage[rows])
            better = np.flatnonzero(self.score(again, neighbours) < self.score(trials, neighbours, rows))
            trials.put(rows[better], again, better)
