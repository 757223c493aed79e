"""Last in, first out: of the plants that relieve a branch, the one connected last gives way first."""

import numpy as np

from twin.control.congestion import Congestion
from twin.control.fleet import SetPoints
from twin.control.strategies.rounds import in_rounds
from twin.control.strategies.stepping import stepped_down
from twin.control.strategy import CurtailmentProblem


class Lifo:
    def decide(self, problem: CurtailmentProblem) -> SetPoints:
        return in_rounds(problem, self._relieve)

    def _relieve(self, problem: CurtailmentProblem, congestion: Congestion, set_points: SetPoints) -> SetPoints:
        merit = np.broadcast_to(problem.fleet.connected + 1, congestion.sensitivity.shape)
        return stepped_down(problem, congestion, set_points, merit, equal_within=0.0)
