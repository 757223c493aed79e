"""Memmel et al. (2021, II-B and II-D): step down the most sensitive plant until the overload is gone."""

from twin.control.congestion import Congestion
from twin.control.fleet import SetPoints
from twin.control.strategies.rounds import in_rounds
from twin.control.strategies.stepping import stepped_down
from twin.control.strategy import CurtailmentProblem


class Sensitivity:
    def decide(self, problem: CurtailmentProblem) -> SetPoints:
        return in_rounds(problem, self._relieve)

    def _relieve(self, problem: CurtailmentProblem, congestion: Congestion, set_points: SetPoints) -> SetPoints:
        merit = congestion.sensitivity
        if problem.order_cost_per_h:  # relief for the money: one order to a large plant saves several to small ones
            energy_cost = problem.fleet.cost_per_mwh * problem.output_mw(problem.fleet.highest_percent).mean(axis=1)
            merit = merit * energy_cost / (energy_cost + problem.order_cost_per_h)
        return stepped_down(problem, congestion, set_points, merit, problem.equal_within)
