"""Fewer orders: a set-point stays until the outlook says that changing it is worth an order.

This goes around any strategy, which may only lower the levels in force. Security never waits for the hold time.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.control.congestion import EFFECTIVE_SHARE, Congestion
from twin.control.dispatch_state import DispatchState
from twin.control.fleet import FULL, Fleet, SetPoints, capped_output_mw
from twin.control.strategy import CurtailmentProblem, Strategy
from twin.grid.network import NONE

CONTINUOUS_RAISES = np.arange(5.0, FULL, 5)  # the levels that are tried for a continuous plant


@dataclass(frozen=True)
class LaterLeads:
    """The median forecast from the step being decided, with the branches and contingencies that may be overloaded."""

    available_mw: Reals  # [leads, plants], from that step on
    lead: Integers  # [rows], rising
    branch: Integers  # [rows]
    excess_percent: Reals  # [rows], if nothing is curtailed
    sensitivity: Reals  # [rows, plants]


@dataclass(frozen=True)
class Hold:
    least_s: int
    cost_per_order: float
    step_s: int

    def decide(
        self,
        strategy: Strategy,
        problem: CurtailmentProblem,
        later: LaterLeads,
        before: SetPoints,
        dispatch: DispatchState,
    ) -> SetPoints:
        fleet = problem.fleet
        held, standing = _held(fleet, before)
        lasting_h = max(self.least_s, self.step_s * (1 + len(np.unique(later.lead)))) / 3600
        kept = without_release(strategy, replace(problem, order_cost_per_h=self.cost_per_order / lasting_h), before)
        if not (fleet.free & (kept.level_percent < FULL)).any() or not len(now := problem.check(kept.level_percent)):
            return kept
        ceiling = np.where(held & (dispatch.next_s - dispatch.changed_s < self.least_s), standing, FULL)
        for level in reversed(_Review(self, problem, now, later, kept.level_percent).changes(standing, ceiling)):
            if not problem.check(level).worse_than(now):
                return replace(kept, level_percent=level).taking(fleet.released(), level == FULL)
        return kept


def without_release(strategy: Strategy, problem: CurtailmentProblem, before: SetPoints) -> SetPoints:
    """The strategy may lower the levels that the twin has set, and raise none."""
    held, standing = _held(problem.fleet, before)
    lowered = strategy.decide(replace(problem, fleet=replace(problem.fleet, highest_percent=standing)))
    return lowered.taking(replace(before, level_percent=standing), held & (lowered.level_percent == standing))


def _held(fleet: Fleet, before: SetPoints) -> tuple[Flags, Reals]:
    """The plants that the twin has curtailed, and the level of each plant while those are not raised."""
    held = fleet.free & (before.branch != NONE)
    return held, np.where(held, fleet.permitted(before.level_percent), fleet.highest_percent)


class _Review:
    """Goes through the curtailed plants on the linear model, and weighs energy against orders for each."""

    def __init__(
        self, hold: Hold, problem: CurtailmentProblem, now: Congestion, later: LaterLeads, level: Reals
    ) -> None:
        self._hold, self._problem, self._later, self._level = hold, problem, later, level.copy()
        self._fleet: Fleet = problem.fleet
        reach = np.maximum(now.sensitivity, 0) @ (problem.available_mw - now.output_mw).max(axis=1)
        self._now = now = now[now.excess_percent + reach > 0]
        self._tolerated = np.maximum(now.excess_percent, 0)
        # In its turn, each step will be judged at the threshold percentile, which lies this far over the median.
        spread = np.zeros(max(now.branch.max(initial=0), later.branch.max(initial=0)) + 1)
        np.maximum.at(spread, now.branch, now.quantile(now.loading_percent) - np.median(now.loading_percent, axis=1))
        cut_mw = self._fleet.curtailed_mw(later.available_mw, level)
        self._excess = later.excess_percent + spread[later.branch] - np.vecdot(later.sensitivity, cut_mw[later.lead])
        strongest = (later.sensitivity * self._fleet.free).max(axis=1, initial=0)
        self._effective = later.sensitivity > EFFECTIVE_SHARE * strongest[:, None]

    def changes(self, standing: Reals, ceiling: Reals) -> list[Reals]:
        """The levels after each change that pays. The plants that do least for the overloads are raised first."""
        fleet, changes = self._fleet, []
        effect = self._now.sensitivity.max(axis=0, initial=0) / fleet.cost_per_mwh
        order = np.lexsort([-self._problem.accumulated_h, effect, -fleet.priority])
        order = order[fleet.free[order] & (self._level[order] < FULL)]
        for plant in order[::-1]:
            if self._level[plant] < standing[plant] and self._move(plant, self._deeper(plant)):
                changes.append(self._level.copy())
        for plant in order:
            if self._move(plant, self._higher(plant, standing[plant], ceiling[plant])):
                changes.append(self._level.copy())
        return changes

    def _deeper(self, plant: int) -> float:
        """A plant that gets an order anyway goes on down, if that costs less than a second order soon after."""
        level, needed = self._level[plant], self._blocked(plant, np.zeros(len(self._later.available_mw)))
        if not needed.any() or self._fleet.continuous[plant]:
            return float(level)
        for lower in self._fleet.levels_percent[plant][::-1]:
            loss = -self._worth(plant, self._change_mw(plant, lower)[: needed.argmax()]) if lower < level else np.inf
            if 0 < loss < self._hold.cost_per_order:
                return float(lower)
        return float(level)

    def _higher(self, plant: int, standing: float, ceiling: float) -> float:
        """The level that gains most until the plant is needed again, less the orders that it takes."""
        fleet, leads, level = self._fleet, len(self._later.available_mw), self._level[plant]
        steps = CONTINUOUS_RAISES[::-1] if fleet.continuous[plant] else fleet.levels_percent[plant]
        best, best_gain, free_from = level, 0.0, leads
        for higher in (each for each in dict.fromkeys((FULL, *steps, standing)) if level < each <= ceiling):
            change_mw = self._change_mw(plant, higher)
            blocked = self._blocked(plant, change_mw)
            blocked[0] = (self._with(plant, higher).excess_percent > self._tolerated).any()
            until = blocked.argmax() if blocked.any() else leads
            if higher == FULL and until == leads:
                return FULL  # this order is due in any case
            if higher == FULL:
                free_from = leads - int(blocked[::-1].argmax())
            ordered_anyway = level < standing
            if until == 0 or (higher > standing and until < leads and until * self._hold.step_s < self._hold.least_s):
                continue
            orders = (higher != standing) - int(ordered_anyway) + (until < free_from)
            gain = self._worth(plant, change_mw[: min(until, free_from)]) - orders * self._hold.cost_per_order
            if gain > best_gain:
                best, best_gain = higher, gain
        return float(best)

    def _blocked(self, plant: int, change_mw: Reals) -> Flags:
        """[leads]: with this much more output, an overload is expected that the plant is needed for."""
        later = self._later
        excess = self._excess + later.sensitivity[:, plant] * change_mw[later.lead]
        return np.bincount(later.lead[(excess > 0) & self._effective[:, plant]], minlength=len(change_mw)) > 0

    def _change_mw(self, plant: int, level: float) -> Reals:
        levels = np.array([[self._level[plant]], [level]])
        before, after = capped_output_mw(self._later.available_mw[:, plant], self._fleet.capacity_mw[plant], levels)
        return after - before

    def _worth(self, plant: int, power_mw: Reals) -> float:
        return float(power_mw.sum() * self._hold.step_s / 3600 * self._fleet.cost_per_mwh[plant])

    def _with(self, plant: int, level: float) -> Congestion:
        output_mw = self._now.output_mw.copy()
        output_mw[plant] = capped_output_mw(
            self._problem.available_mw[plant], self._fleet.capacity_mw[plant], np.array(level)
        )
        return self._now.with_output(output_mw)

    def _move(self, plant: int, level: float) -> bool:
        if level == self._level[plant]:
            return False
        later = self._later
        self._excess = self._excess + later.sensitivity[:, plant] * self._change_mw(plant, level)[later.lead]
        self._now, self._level[plant] = self._with(plant, level), level
        return True
