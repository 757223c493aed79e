"""What a drill does to the grid and the plants, and how much of that the twin knows beforehand."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import Flags
from twin.grid.engine import Engine

KEPT_TOPOLOGIES = 16


@dataclass(frozen=True)
class Outage:
    branch: int
    rows: range
    planned: bool


@dataclass(frozen=True)
class NonCompliance:
    """Plants that ignore their set-points."""

    plants: Flags
    rows: range


@dataclass(frozen=True)
class Drill:
    outages: tuple[Outage, ...] = ()
    deafness: tuple[NonCompliance, ...] = ()
    foreseen: bool = False  # perfect foresight knows all of it beforehand

    def out_at(self, row: int) -> set[int]:
        return {outage.branch for outage in self.outages if row in outage.rows}

    def expected_out(self, now: int, row: int) -> set[int]:
        """Maintenance is known from its plan. A trip is known once it has happened, and its end is not."""
        return {each.branch for each in self.outages if (row if each.planned or self.foreseen else now) in each.rows}

    def causes_at(self, row: int) -> dict[int, str]:
        words = {True: "is out for maintenance", False: "has tripped"}
        return {outage.branch: words[outage.planned] for outage in self.outages if row in outage.rows}

    def deaf_at(self, row: int, plants: int) -> Flags:
        return np.logical_or.reduce(
            [np.zeros(plants, bool), *(each.plants for each in self.deafness if row in each.rows)]
        )


class Topologies:
    """An engine for each set of circuits that is out. Several threads may ask."""

    def __init__(self, intact: Engine) -> None:
        self.intact = intact
        self._without = lru_cache(KEPT_TOPOLOGIES)(intact.without)

    def without(self, branches: set[int]) -> Engine:
        return self._without(tuple(sorted(branches))) if branches else self.intact
