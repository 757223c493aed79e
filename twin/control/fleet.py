"""The plants that can be curtailed, and what a set-point means."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.grid.network import NONE

FULL = 100.0
STEPS_PER_PERCENT = 10  # of a continuous level


def capped_output_mw(available_mw: Reals, capacity_mw: Reals, level_percent: Reals) -> Reals:
    """Output under a set-point, which is a share of installed capacity, not of present output. 100 % caps nothing."""
    return np.minimum(available_mw, np.where(level_percent < FULL, capacity_mw * level_percent / 100, np.inf))


@dataclass(frozen=True)
class Fleet:
    injection: Integers  # [plants]
    capacity_mw: Reals  # [plants]
    levels_percent: Reals  # [plants, levels]: falling, below 100; NaN where a plant has fewer
    highest_percent: Reals  # [plants]: where each stands unless a strategy lowers it
    continuous: Flags  # [plants]: it takes any level down to its lowest
    priority: Integers  # [plants]: a higher one is curtailed only where the lower ones are not enough
    cost_per_mwh: Reals  # [plants]
    connected: Reals  # [plants]: rises with the date of connection

    def __len__(self) -> int:
        return len(self.injection)

    @cached_property
    def free(self) -> Flags:
        """The plants that a strategy may curtail."""
        return np.any(~np.isnan(self.levels_percent), axis=1)

    @cached_property
    def lowest_percent(self) -> Reals:
        return np.fmin.reduce(np.column_stack([self.highest_percent, self.levels_percent]), axis=1)

    def permitted(self, wanted_percent: Reals) -> Reals:
        """For each plant, the highest level it takes that is not above the wanted one, or else its lowest."""
        levels = np.column_stack([self.highest_percent, self.levels_percent])
        stepped = np.where(levels <= wanted_percent[:, None], levels, 0).max(axis=1)
        level = np.where(
            self.continuous, np.floor(wanted_percent * STEPS_PER_PERCENT + 1e-6) / STEPS_PER_PERCENT, stepped
        )
        return np.clip(level, self.lowest_percent, self.highest_percent)

    def with_fixed(self, level_percent: Reals) -> "Fleet":
        """The fleet in which each plant with a level here, rather than NaN, stays at it."""
        fixed = ~np.isnan(level_percent)
        return replace(
            self,
            levels_percent=np.where(fixed[:, None], np.nan, self.levels_percent),
            highest_percent=np.where(fixed, level_percent, self.highest_percent),
            continuous=self.continuous & ~fixed,
        )

    def capped(self, available_mva: Complexes, level_percent: Reals) -> Complexes:
        """The power of all injections, with the plants under these levels."""
        power_mva, plants = available_mva.copy(), self.injection
        power_mva.real[plants] = capped_output_mw(power_mva.real[plants], self.capacity_mw, level_percent)
        return power_mva

    def curtailed_mw(self, available_mw: Reals, level_percent: Reals) -> Reals:
        """[..., plants]"""
        return available_mw - capped_output_mw(available_mw, self.capacity_mw, level_percent)

    def released(self) -> "SetPoints":
        return SetPoints(self.highest_percent, np.full(len(self), NONE), np.full(len(self), NONE))


@dataclass(frozen=True)
class SetPoints:
    """[plants] each. A level that no overload called for has the branch NONE."""

    level_percent: Reals
    branch: Integers  # whose overload called for the level
    contingency: Integers  # under which contingency

    def taking(self, other: "SetPoints", plants: Flags) -> "SetPoints":
        """These set-points, but the other's for those plants."""
        return SetPoints(*(np.where(plants, vars(other)[name], own) for name, own in vars(self).items()))

    def changed_to(self, level_percent: Reals, branch: Integers, contingency: Integers) -> "SetPoints":
        """Plants whose level stays keep their reason."""
        same = level_percent == self.level_percent
        return SetPoints(
            level_percent, np.where(same, self.branch, branch), np.where(same, self.contingency, contingency)
        )
