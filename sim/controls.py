"""The control desk: what the twin proposes, what the operator does about it, and what is ordered as a result."""

from dataclasses import dataclass, replace

import numpy as np

from sim.actions import ActionKind
from twin.arrays import Flags, Reals, State, nested, part_of
from twin.control.fleet import FULL, Fleet, SetPoints
from twin.grid.network import NONE


@dataclass(frozen=True)
class Action:
    """Taken between two steps, and in force from the later one."""

    kind: ActionKind
    plants: tuple[int, ...] = ()  # positions in the fleet; none means all
    level_percent: float = FULL
    branch: int = NONE


@dataclass(frozen=True)
class Controls:
    """In automatic mode, what is proposed is ordered. In manual mode, nothing changes unless the operator says so."""

    automatic: bool
    in_force: SetPoints
    proposed: SetPoints  # for the next step, as is `ordered`
    ordered: SetPoints
    pinned_percent: Reals  # [plants]: levels that the operator has set and automatic mode leaves alone, else NaN
    overruled: Flags  # [plants]: the operator has decided on the next step, whatever is proposed
    deaf: Flags  # [plants]: seen to ignore their set-points
    switched_off: Flags  # [branches]

    @classmethod
    def at_rest(cls, fleet: Fleet, branches: int, automatic: bool) -> "Controls":
        released, none = fleet.released(), np.zeros(len(fleet), bool)
        return cls(
            automatic, released, released, released, np.full(len(fleet), np.nan), none, none, np.zeros(branches, bool)
        )

    @property
    def fixed_percent(self) -> Reals:
        """The levels that the planner must take as given, else NaN."""
        return np.where(self.deaf, FULL, self.pinned_percent)

    @property
    def by_hand(self) -> Flags:
        return self.overruled & (self.ordered.branch == NONE)

    @property
    def open_branches(self) -> set[int]:
        return set(np.flatnonzero(self.switched_off).tolist())

    def after_step(self, deaf: Flags) -> "Controls":
        return replace(self, in_force=self.ordered, overruled=np.zeros_like(self.overruled), deaf=deaf)

    def proposing(self, proposed: SetPoints) -> "Controls":
        """A deaf plant keeps its order, in case it listens again."""
        proposed = proposed.taking(self.in_force, self.deaf)
        return replace(self, proposed=proposed, ordered=self.ordered.taking(proposed, ~self.overruled & self.automatic))

    def after(self, action: Action) -> "Controls":
        """Ask for a new proposal afterwards: it may depend on the action."""
        plants = len(self.overruled)
        chosen = np.isin(np.arange(plants), action.plants) if action.plants else np.ones(plants, bool)
        match action.kind:
            case "automatic":
                return replace(self, automatic=True)
            case "manual":
                return replace(self, automatic=False, pinned_percent=np.full(plants, np.nan))
            case "accept":
                ordered = self.ordered.taking(self.proposed, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled & ~chosen)
            case "reject":
                ordered = self.ordered.taking(self.in_force, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled | chosen)
            case "set_level":
                wanted = SetPoints(np.full(plants, action.level_percent), np.full(plants, NONE), np.full(plants, NONE))
                pinned = np.where(chosen & self.automatic, action.level_percent, self.pinned_percent)
                ordered = self.ordered.taking(wanted, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled | chosen, pinned_percent=pinned)
            case "release":
                pinned = np.where(chosen, np.nan, self.pinned_percent)
                return replace(self, overruled=self.overruled & ~chosen, pinned_percent=pinned)
            case "switch_off" | "switch_on":
                switched_off = self.switched_off.copy()
                switched_off[action.branch] = action.kind == "switch_off"
                return replace(self, switched_off=switched_off)

    def state(self) -> State:
        state: State = {}
        for name, value in vars(self).items():
            state |= nested(name, vars(value)) if isinstance(value, SetPoints) else {name: np.asarray(value)}
        return state

    @classmethod
    def restored(cls, state: State) -> "Controls":
        in_force, proposed, ordered = (
            SetPoints(*part_of(state, name).values()) for name in ("in_force", "proposed", "ordered")
        )
        arrays = (state[name] for name in ("pinned_percent", "overruled", "deaf", "switched_off"))
        return cls(bool(state["automatic"]), in_force, proposed, ordered, *arrays)
