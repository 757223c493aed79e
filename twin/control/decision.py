"""Everything that the twin or the operator can set in the grid, for one step."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Flags, Reals
from twin.control.fleet import FULL
from twin.grid.topologies import Circuits


@dataclass(frozen=True)
class Decision:
    """A new kind of remedy is a field here, and a line in `evaluate`."""

    level_percent: Reals  # [plants]: caps, in percent of installed capacity
    storage_mw: Reals  # [dispatched units]: charging is positive
    switched_off: Circuits = ()

    @classmethod
    def no_action(cls, plants: int, units: int) -> "Decision":
        return cls(np.full(plants, FULL), np.zeros(units))

    @property
    def uncurtailed(self) -> "Decision":
        """The same switching, with every plant released and storage at rest."""
        return replace(self, level_percent=np.full_like(self.level_percent, FULL), storage_mw=0 * self.storage_mw)

    def ignored_by(self, plants: Flags) -> "Decision":
        """What is left of it if these plants do not follow their set-points."""
        return replace(self, level_percent=np.where(plants, FULL, self.level_percent))
