"""Accumulated curtailment, the age of each set-point and the energy in storage, on which the next decision depends."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Reals

TURN_H = 2.0  # a curtailed plant hands over to an equally effective one once it has lost this much more


@dataclass(frozen=True)
class DispatchState:
    """Between two steps. Times are Unix seconds."""

    next_s: int  # the later of the two
    changed_s: Reals  # [plants]: when its level came into force
    lost_h: Reals  # [plants]: its lost energy, in hours at full capacity
    stored_mwh: Reals  # [units]

    @classmethod
    def initial(cls, plants: int, stored_mwh: Reals) -> "DispatchState":
        return cls(0, np.full(plants, -np.inf), np.zeros(plants), stored_mwh)

    def after_step(
        self, now_s: int, step_s: int, changed: Flags, lost_share: Reals, stored_mwh: Reals
    ) -> "DispatchState":
        lost_h = self.lost_h + lost_share * step_s / 3600
        return DispatchState(now_s + step_s, np.where(changed, now_s, self.changed_s), lost_h, stored_mwh)

    def accumulated_h(self, curtailed: Flags) -> Reals:
        """The lost energy that decides whose turn it is.

        It counts for less while a plant is curtailed, or two equal plants would swap at every step.
        """
        return self.lost_h - TURN_H * curtailed
