"""An engine for each set of circuits that is out."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from twin.grid.engine import Engine

CACHED_TOPOLOGIES = 16

Circuits = tuple[int, ...]  # rising: a branch once for each of its circuits that is meant


class Topologies:
    """Several threads may ask."""

    def __init__(self, intact: Engine) -> None:
        self.intact = intact
        self._without = lru_cache(CACHED_TOPOLOGIES)(intact.without)

    def __reduce__(self) -> tuple[type["Topologies"], tuple[Engine]]:
        """The cache does not travel to a worker."""
        return Topologies, (self.intact,)

    def circuits(self, branches: Iterable[int]) -> Circuits:
        """No branch is out more often than it has circuits."""
        counts, circuits = sorted(Counter(branches).items()), self.intact.network.circuits
        return tuple(branch for branch, count in counts for _ in range(min(count, max(circuits[branch], 1))))

    def without(self, branches: Iterable[int]) -> Engine:
        return self._without(circuits) if (circuits := self.circuits(branches)) else self.intact
