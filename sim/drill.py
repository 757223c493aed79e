"""What a drill does to the grid, the plants and the meters, and how much of that the twin knows beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.grid.topologies import Circuits


class OutageKind(StrEnum):
    """In the words of the log."""

    MAINTENANCE = "is out for maintenance"
    TRIP = "has tripped"
    REPORTED = "is reported open"
    UNREPORTED = "is open, which is not reported"


@dataclass(frozen=True)
class Outage:
    """One circuit of a branch is out."""

    branch: int
    steps: range
    kind: OutageKind


@dataclass(frozen=True)
class WrongMeters:
    meters: Flags
    steps: range
    factor: float | None  # on their readings: NaN if none arrive, and None if they are frozen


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
    wrong_meters: tuple[WrongMeters, ...] = ()
    seed: int = 0  # of the noise of simulated meters

    def outages_at(self, step: int) -> list[Outage]:
        return [each for each in self.outages if step in each.steps]

    def expected(self, present: Sequence[Outage], step: int) -> list[Outage]:
        """Maintenance is known from its plan. A trip is known once it has happened, and its end is not."""
        if self.foreseen:
            return self.outages_at(step)
        planned = [each for each in self.outages_at(step) if each.kind == OutageKind.MAINTENANCE]
        return planned + [each for each in present if each.kind == OutageKind.TRIP]

    def as_read(self, readings: Reals, last: Reals, step: int) -> Reals:
        """[meters]. `last` are those that were read before."""
        for each in (each for each in self.wrong_meters if step in each.steps):
            frozen = np.where(np.isnan(last + readings), readings, last)
            readings = np.where(each.meters, frozen if each.factor is None else each.factor * readings, readings)
        return readings

    def non_compliant_at(self, step: int | Integers, plants: int) -> Flags:
        """[plants], at one step or each at its own."""
        during = (each.plants & (each.steps.start <= step) & (step < each.steps.stop) for each in self.non_compliance)
        return np.logical_or.reduce([np.zeros(plants, bool), *during])


def circuits_of(outages: Sequence[Outage]) -> Circuits:
    return tuple(sorted(each.branch for each in outages))
