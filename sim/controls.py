"""What the twin proposes for the plants and the storage, what the operator does about it, and what is thus ordered."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sim.actions import ActionKind
from sim.orders import Issuer, Order, OrderKind, OrderStatus
from twin.arrays import Flags, Reals
from twin.control.evaluate import PowerSystem
from twin.control.fleet import FULL, SetPoints
from twin.control.planner import Plan
from twin.grid.network import NONE


@dataclass(frozen=True)
class Action:
    """What the operator does between two steps."""

    kind: ActionKind
    plants: tuple[int, ...] = ()  # positions in the fleet; none means all
    level_percent: float = FULL
    branch: int = NONE


@dataclass(frozen=True)
class Controls:
    """For the step that is being decided, which is the notice ahead of the present one.

    In automatic mode, what is proposed is ordered. In manual mode, nothing changes unless the operator says so.
    """

    automatic: bool
    standing: SetPoints  # those of the step before it
    proposed: SetPoints
    ordered: SetPoints
    storage_mw: Reals  # [units], as ordered
    pinned_percent: Reals  # [plants]: levels that the operator has set and automatic mode leaves alone, else NaN
    overruled: Flags  # [plants]: the operator has decided on this step, whatever is proposed
    not_following: Flags  # [plants]: seen to ignore their set-points
    non_compliant: Flags  # [plants]: those of them for which others must give way
    chronically_unsolved: frozenset[int] = frozenset()  # as in `PlanningBasis`

    @classmethod
    def at_rest(cls, system: PowerSystem, automatic: bool) -> "Controls":
        released, none, idle_mw = (
            system.fleet.released(),
            np.zeros(len(system.fleet), bool),
            np.zeros(len(system.storage)),
        )
        return cls(automatic, released, released, released, idle_mw, np.full(len(none), np.nan), none, none, none)

    @property
    def fixed_percent(self) -> Reals:
        """The levels that the planner must take as given, else NaN."""
        return np.where(self.non_compliant, FULL, self.pinned_percent)

    def advanced(self) -> "Controls":
        """For the step after. What was ordered is under way, and can no longer be changed."""
        return replace(self, standing=self.ordered, overruled=np.zeros_like(self.overruled))

    def proposing(self, plan: Plan) -> "Controls":
        """A non-compliant plant keeps its order, in case it follows again."""
        proposed = plan.binding.taking(self.standing, self.non_compliant)
        ordered = self.ordered.taking(proposed, ~self.overruled & self.automatic)
        return replace(
            self,
            proposed=proposed,
            ordered=ordered,
            storage_mw=plan.storage_mw,
            chronically_unsolved=plan.chronically_unsolved,
        )

    def after(self, action: Action) -> "Controls":
        """Ask for a new proposal afterwards: it may depend on the action. Switching changes nothing here."""
        plants = len(self.overruled)
        chosen = np.isin(np.arange(plants), action.plants) if action.plants else np.ones(plants, bool)
        match action.kind:
            case "automatic":
                return replace(self, automatic=True)
            case "manual":
                idle_mw = np.zeros_like(self.storage_mw)
                return replace(self, automatic=False, pinned_percent=np.full(plants, np.nan), storage_mw=idle_mw)
            case "accept":
                ordered = self.ordered.taking(self.proposed, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled & ~chosen)
            case "reject":
                ordered = self.ordered.taking(self.standing, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled | chosen)
            case "set_level":
                wanted = SetPoints(np.full(plants, action.level_percent), np.full(plants, NONE), np.full(plants, NONE))
                pinned = np.where(chosen & self.automatic, action.level_percent, self.pinned_percent)
                ordered = self.ordered.taking(wanted, chosen)
                return replace(self, ordered=ordered, overruled=self.overruled | chosen, pinned_percent=pinned)
            case "release":
                pinned = np.where(chosen, np.nan, self.pinned_percent)
                return replace(self, overruled=self.overruled & ~chosen, pinned_percent=pinned)
        return self

    def proposals(self, issued: int, effective: int) -> Iterator[Order]:
        """What is proposed, and is not ordered."""
        wanted, differs = self.proposed, self.proposed.level_percent != self.ordered.level_percent
        for plant in np.flatnonzero(differs & np.isnan(self.pinned_percent)).tolist():
            level = float(wanted.level_percent[plant])
            cause = int(wanted.branch[plant]), int(wanted.contingency[plant])
            yield Order(OrderKind.SET_POINT, plant, level, issued, effective, Issuer.TWIN, *cause, OrderStatus.PROPOSED)

    def orders(self, standing_mw: Reals, issued: int, effective: int) -> Iterator[Order]:
        """One for each plant and unit that is to change. `standing_mw` is the storage's power in the step before."""
        for plant in np.flatnonzero(self.standing.level_percent != self.ordered.level_percent).tolist():
            level = float(self.ordered.level_percent[plant])
            by_hand = self.overruled[plant] and self.ordered.branch[plant] == NONE
            reason = self.ordered if level < FULL or by_hand else self.standing
            cause = int(reason.branch[plant]), int(reason.contingency[plant])
            by = Issuer.TWIN if self.automatic and not self.overruled[plant] else Issuer.OPERATOR
            yield Order(OrderKind.SET_POINT, plant, level, issued, effective, by, *cause)
        for unit in np.flatnonzero(standing_mw != self.storage_mw).tolist():
            yield Order(OrderKind.STORAGE, unit, float(self.storage_mw[unit]), issued, effective, Issuer.TWIN)
