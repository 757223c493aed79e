"""What the steps so far mean for the next decision."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Reals, State

TURN_H = 2.0  # a curtailed plant hands over to an equally effective one once it has lost this much more


@dataclass(frozen=True)
class DispatchState:
    """Times are Unix seconds, so it holds on any time grid."""

    next_s: int  # the step that is being decided
    changed_s: Reals  # [plants]: when its level came into force
    lost_h: Reals  # [plants]: its lost energy, in hours at full capacity
    stored_mwh: Reals  # [units], when the next step begins

    @classmethod
    def opened(cls, plants: int, stored_mwh: Reals) -> "DispatchState":
        return cls(0, np.full(plants, -np.inf), np.zeros(plants), stored_mwh)

    def after_step(
        self, now_s: int, step_s: int, changed: Flags, lost_share: Reals, stored_mwh: Reals
    ) -> "DispatchState":
        lost_h = self.lost_h + lost_share * step_s / 3600
        return DispatchState(now_s + step_s, np.where(changed, now_s, self.changed_s), lost_h, stored_mwh)

    def accumulated_h(self, curtailed: Flags) -> Reals:
        """Those that are curtailed count as less burdened, or two equal plants would swap at every step."""
        return self.lost_h - TURN_H * curtailed

    def state(self) -> State:
        return {name: np.asarray(value) for name, value in vars(self).items()}

    @classmethod
    def restored(cls, state: State) -> "DispatchState":
        return cls(int(state["next_s"]), state["changed_s"], state["lost_h"], state["stored_mwh"])
