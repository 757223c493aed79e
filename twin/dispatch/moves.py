"""Where a bee flies from its source."""

import numpy as np

from twin.arrays import Integers, Reals
from twin.dispatch.linear import LinearGrid
from twin.dispatch.problem import DispatchProblem

ACCOMPANIED = 0.5  # the share of the moves in which other controls follow the one that was drawn


class Moves:
    def __init__(self, problem: DispatchProblem, linear: LinearGrid) -> None:
        self._problem, self._nearness = problem, _nearness(linear.mvar_per_pu)

    def around(self, controls: Reals, sources: Integers, random: np.random.Generator) -> Reals:
        """Eq. 24: a candidate for each of `sources`, moved in one control by a share of its distance to another source.

        A tap or shunt moves at least one step, and a control at its bound moves away from it.
        """
        problem, count, bees = self._problem, len(sources), np.arange(len(sources))
        control = problem.movable[random.integers(len(problem.movable), size=count)]
        partner = (sources + random.integers(1, len(controls), count)) % len(controls)
        candidates, phi = controls[sources], random.uniform(-1, 1, count)
        own = candidates[bees, control]
        step = phi * (own - controls[partner, control])
        step = np.where(control >= problem.steps.start, np.copysign(np.maximum(np.abs(step), 1), phi), step)
        step[np.where(step < 0, own <= problem.bounds[0, control], own >= problem.bounds[1, control])] *= -1
        candidates[bees, control] += step
        self._accompany(candidates, control, step * (random.random(count) < ACCOMPANIED), random.random(count))
        return candidates

    def _accompany(self, candidates: Reals, control: Integers, step: Reals, chance: Reals) -> None:
        """Another unit makes up for a unit, and a regulator takes along its neighbours, from one to all.

        Alone, the one is held back by the slacks' range, and the other by its reactive power.
        """
        power, voltage = self._problem.power, self._problem.voltage
        bees = np.flatnonzero(control < power.stop)
        candidates[bees, (chance[bees] * power.stop).astype(int)] -= step[bees]
        bees = np.flatnonzero((voltage.start <= control) & (control < voltage.stop))
        rank = self._nearness[control[bees] - voltage.start]
        follows = (rank > 0) & (rank <= len(self._nearness) ** chance[bees, None])
        candidates[bees, voltage] += follows * step[bees, None]


def _nearness(mvar_per_pu: Reals) -> Integers:
    """[regulators, regulators]: how each ranks the others by the reactance to them, with 0 for itself."""
    x = np.linalg.pinv(mvar_per_pu, 1e-8, hermitian=True)
    reactance = np.abs(np.diag(x)[:, None] + np.diag(x) - 2 * x)
    return (reactance - np.eye(len(x))).argsort(axis=1).argsort(axis=1)
