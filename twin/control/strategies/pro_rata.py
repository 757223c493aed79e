"""Pro rata: all plants that relieve a branch give up the same share of their output, as far as their levels allow."""

import numpy as np

from twin.arrays import Flags, Reals
from twin.control.congestion import Congestion
from twin.control.fleet import FULL, SetPoints
from twin.control.strategies.rounds import in_rounds, tiers
from twin.control.strategy import CurtailmentProblem

HALVINGS = 11  # of the search for the share, which is then finer than a continuous level


class ProRata:
    def decide(self, problem: CurtailmentProblem) -> SetPoints:
        return in_rounds(problem, self._relieve)

    def _relieve(self, problem: CurtailmentProblem, congestion: Congestion, set_points: SetPoints) -> SetPoints:
        tier, rows = tiers(problem, congestion), np.arange(len(congestion))
        for row in np.argsort(-congestion.excess_percent * congestion.probability, kind="stable"):
            overload = congestion[rows == row]
            for each in np.unique(tier[row][np.isfinite(tier[row])]):
                if _cured(problem, overload, set_points.level_percent):
                    break
                level = _shared(problem, overload, set_points.level_percent, tier[row] == each)
                set_points = set_points.changed_to(level, overload.branch, overload.contingency)
        return set_points


def _cured(problem: CurtailmentProblem, overload: Congestion, level: Reals) -> bool:
    return bool(overload.with_output(problem.output_mw(level)).excess_percent[0] <= 0)


def _shared(problem: CurtailmentProblem, overload: Congestion, level: Reals, plants: Flags) -> Reals:
    """The levels at the largest share of their expected output that `plants` can keep."""
    fleet = problem.fleet
    expected_percent = FULL * overload.quantile(problem.available_mw) / fleet.capacity_mw

    def keeping(share: float) -> Reals:
        lower = np.minimum(level, fleet.permitted(share * expected_percent))
        return np.where(plants & (lower < expected_percent), lower, level)

    enough, too_much = 0.0, 1.0
    for _ in range(HALVINGS):
        share = (enough + too_much) / 2
        enough, too_much = (share, too_much) if _cured(problem, overload, keeping(share)) else (enough, share)
    return keeping(enough)
