"""Readings that repeat more often than their meter ever does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Integers, Reals

BY_CHANCE = 5e-4  # a run of equal readings that is less likely than this is suspect
FEWEST_CHANGES = 3


@dataclass(frozen=True)
class Repeats:
    """[meters] each. Coarse meters and those with a dead band repeat often, and so may repeat for long."""

    last: Reals
    run: Integers  # how often that reading has been repeated
    repeats: Integers  # before this run, leaving out the suspect ones
    changes: Integers

    @classmethod
    def initial(cls, meters: int) -> "Repeats":
        return cls(np.full(meters, np.nan), *np.zeros((3, meters), int))

    @cached_property
    def suspect(self) -> Flags:
        """Zero is what an open branch reads for good. A meter with few readings is taken to be like the others."""
        usual = (self.repeats.sum() + 0.5) / (self.repeats.sum() + self.changes.sum() + 1)
        chance = (self.repeats + usual) / (self.repeats + self.changes + 1)
        return (self.run > 1) & (chance**self.run < BY_CHANCE) & (self.changes >= FEWEST_CHANGES) & (self.last != 0)

    def all_repeat(self, readings: Reals) -> bool:
        """Whether a whole scan has come for the third time. A scan of zeros says little."""
        read = ~np.isnan(readings) & (readings != 0)
        return bool(read.any() and (self.run[read] > 1).all())

    def after(self, readings: Reals) -> "Repeats":
        same = readings == self.last
        changed = ~same & ~np.isnan(readings + self.last)
        repeats = self.repeats + self.run * (changed & ~self.suspect & (self.last != 0))
        last = np.where(np.isnan(readings), self.last, readings)
        return Repeats(last, (self.run + same) * ~changed, repeats, self.changes + changed)
