"""HiGHS on the program of `Optimal`: cover each constraint at least cost, with at most one variable of each plant.

A search over all plants takes seconds and gains little. So the relaxation settles those whose choice is clear, and the
search is over the rest. It ends at a gap or a count of nodes, so its result does not depend on the machine's speed.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, linprog, milp

from twin.arrays import Flags, Integers, Reals
from twin.control.strategy import OutOfTime

SEARCHED_PLANTS = 10
LIMIT_REACHED = 1  # SciPy's status for a limit on time or iterations, and only the first is set
WHOLE = {"mip_rel_gap": 1e-7, "node_limit": 10_000}
PART = {"mip_rel_gap": 5e-3, "node_limit": 100}
# On programs this small, heuristics, cuts and strong branching take longer than the search.
LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Cover:
    """Minimise `cost @ x` where `relief @ x >= least`."""

    cost: Reals  # [variables]
    relief: Reals  # [constraints, variables]
    least: Reals  # [constraints]
    plant: Integers  # [variables]
    continuous: Flags  # [variables]
    time_limit_s: float

    def relaxed(self) -> tuple[Reals, Reals] | None:
        """With fractions allowed: the variables, and their cost less the worth of their relief."""
        one_each = np.unique(self.plant)[:, None] == self.plant
        result = linprog(
            self.cost,
            np.vstack([-self.relief, one_each]),
            np.concatenate([-self.least, np.ones(len(one_each))]),
            options={"time_limit": self.time_limit_s},
        )
        if _solution(result) is None:
            return None
        return result.x, self.cost + result.ineqlin.marginals[: len(self.least)] @ self.relief

    def solved(self) -> Reals | None:
        """None if the constraints cannot be met. Where the search finds nothing, the relaxation's fractions."""
        if (relaxation := self.relaxed()) is None:
            return None
        variables, net_cost = relaxation
        searched = self.continuous | np.isin(self.plant, self._closest_calls(net_cost))
        settled, plant = variables.round() * ~searched, self.plant[searched]
        constraints = [
            LinearConstraint(self.relief[:, searched], self.least - self.relief @ settled),
            LinearConstraint(np.unique(plant)[:, None] == plant, 0, 1),
        ]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy hands them on, and says so
            result = milp(
                self.cost[searched],
                integrality=~self.continuous[searched],
                bounds=Bounds(0, 1),
                constraints=constraints,
                options=LEAN | (WHOLE if searched.all() else PART) | {"time_limit": self.time_limit_s},
            )
        if (found := _solution(result)) is None:
            return variables if not searched.all() else None
        settled[searched] = np.where(self.continuous[searched], found, found.round())
        return settled

    def _closest_calls(self, net_cost: Reals) -> Integers:
        """The plants with discrete levels whose second-best choice, which may be no cut, is nearest their best."""
        plants = np.unique(self.plant[~self.continuous])
        choices = np.where(plants[:, None] == self.plant, net_cost, np.inf)
        best_two = np.sort(np.column_stack([choices, np.zeros(len(plants))]), axis=1)[:, :2]
        return plants[np.argsort(best_two[:, 1] - best_two[:, 0], kind="stable")[:SEARCHED_PLANTS]]


def _solution(result: OptimizeResult) -> Reals | None:
    if result.status == LIMIT_REACHED:
        raise OutOfTime
    return None if result.x is None else np.asarray(result.x)
