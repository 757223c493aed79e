"""What a curtailment strategy is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from twin.arrays import Reals
from twin.control.congestion import Congestion
from twin.control.fleet import Fleet, SetPoints, capped_output_mw
from twin.grid.network import NONE

SAME_EFFECT = 1e-4  # sensitivities this close, relatively, differ by rounding alone


@dataclass(frozen=True)
class CurtailmentProblem:
    """One future step."""

    fleet: Fleet
    available_mw: Reals  # [plants, samples]
    lower_threshold: float  # an overload that a recheck finds is accepted up to this probability
    # The congestion that is left under these levels: from an AC power flow for a binding step, else a linear estimate.
    check: Callable[[Reals], Congestion]
    accumulated_h: Reals  # [plants]: of equally effective plants, the one with the least gives way first
    equal_within: float = SAME_EFFECT  # a sensitivity this much below another, as a share of it, is as good
    binding: bool = True
    order_cost_per_h: float = 0.0  # of taking a plant off its highest level, spread over the time that it will last

    def output_mw(self, level_percent: Reals) -> Reals:
        return capped_output_mw(self.available_mw, self.fleet.capacity_mw[:, None], level_percent[:, None])

    @cached_property
    def lowest_output_mw(self) -> Reals:
        return self.output_mw(self.fleet.lowest_percent)

    def explained(self, level_percent: Reals) -> SetPoints:
        """These levels, each with the overload that it does most to remove."""
        released = self.fleet.released()
        congestion = self.check(released.level_percent)
        if not len(congestion):
            return SetPoints(level_percent, released.branch, released.contingency)
        excess = congestion.excess_percent
        weight = np.maximum(excess, 0)[:, None] * np.maximum(congestion.sensitivity, 0)
        row = np.where(weight.any(axis=0), weight.argmax(axis=0), excess.argmax())
        lowered = level_percent < released.level_percent
        return SetPoints(
            level_percent,
            np.where(lowered, congestion.branch[row], NONE),
            np.where(lowered, congestion.contingency[row], NONE),
        )


class OutOfTime(Exception):
    """A strategy has given up on a step."""


class Strategy(Protocol):
    def decide(self, problem: CurtailmentProblem) -> SetPoints: ...
