"""What a drill does to the grid and the plants, and how much of that the twin knows beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers
from twin.grid.topologies import Circuits


@dataclass(frozen=True)
class Outage:
    """One circuit of a branch is out: for maintenance if that is `planned`, else because it has tripped."""

    branch: int
    steps: range
    planned: bool

    @property
    def cause(self) -> str:
        return "is out for maintenance" if self.planned else "has tripped"


@dataclass(frozen=True)
class NonCompliance:
    """Plants that ignore their set-points."""

    plants: Flags
    steps: range


@dataclass(frozen=True)
class Drill:
    outages: tuple[Outage, ...] = ()
    non_compliance: tuple[NonCompliance, ...] = ()
    foreseen: bool = False  # perfect foresight knows all of it beforehand

    def expected(self, present: Sequence[Outage], step: int) -> list[Outage]:
        """Maintenance is known from its plan. A trip is known once it has happened, and its end is not."""
        announced = [each for each in self.outages if (each.planned or self.foreseen) and step in each.steps]
        return announced + [each for each in present if not (each.planned or self.foreseen)]

    def non_compliant_at(self, step: int | Integers, plants: int) -> Flags:
        """[plants], at one step or each at its own."""
        during = (each.plants & (each.steps.start <= step) & (step < each.steps.stop) for each in self.non_compliance)
        return np.logical_or.reduce([np.zeros(plants, bool), *during])


def circuits_of(outages: Sequence[Outage]) -> Circuits:
    return tuple(sorted(each.branch for each in outages))
