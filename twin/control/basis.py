"""What the planner decides on: the assessed forecast, and where earlier decisions have left the plants."""

from dataclasses import dataclass

from twin.arrays import Reals
from twin.control.dispatch_state import DispatchState
from twin.control.evaluate import Conditions
from twin.control.fleet import FULL, Fleet, SetPoints
from twin.grid.topologies import Circuits
from twin.risk.ensemble import ForecastEnsemble
from twin.risk.outlook import Outlook


@dataclass(frozen=True)
class Assessment:
    """A forecast with its outlook. A lead is a position in it: 0 is the next step."""

    ensemble: ForecastEnsemble
    outages: tuple[Circuits, ...]  # [leads]: those that are expected
    switched_off: tuple[Circuits, ...]  # [leads]: as ordered
    outlook: Outlook

    def conditions(self, lead: int) -> Conditions:
        """At the median."""
        ensemble = self.ensemble[lead : lead + 1]
        rating = None if ensemble.rating is None else ensemble.rating[0]
        return Conditions(ensemble.median[0], self.outages[lead], rating, ensemble.stale, ensemble.correction)


@dataclass(frozen=True)
class PlanningBasis:
    """As it will be just before the step that is decided, once the orders under way have come into force."""

    under_way_percent: Reals  # [steps between the present one and that one, plants]: their levels
    standing: SetPoints
    dispatch: DispatchState
    fleet: Fleet  # in which plants that the planner may not move are fixed
    dispatches_storage: bool  # otherwise it rests
    # The cases that had no solution before the twin began to curtail, and have had none since. No plant is curtailed
    # for one of these, so unlike any other case without a solution, they keep none from being released.
    chronically_unsolved: frozenset[int]

    @property
    def lead(self) -> int:
        """That of the step that is decided."""
        return len(self.under_way_percent)

    @property
    def accumulated_h(self) -> Reals:
        return self.dispatch.accumulated_h(self.standing.level_percent < FULL)
