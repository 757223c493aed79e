"""An engine for each set of circuits that is out."""

from collections import Counter
from functools import lru_cache

import numpy as np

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

    def without(self, circuits: Circuits) -> Engine:
        """They may be in any order. No branch is out more often than it has circuits."""
        if not circuits:
            return self.intact
        counts, most = sorted(Counter(circuits).items()), np.maximum(self.intact.network.circuits, 1)
        return self._without(tuple(branch for branch, count in counts for _ in range(min(count, most[branch]))))
