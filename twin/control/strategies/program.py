"""The mixed-integer program behind `Optimal`.

There is a variable for each plant and level, and a plant takes at most one. A continuous plant takes a blend of a few
levels. A quantile is not linear in the levels, so each constraint is written for the outcomes that lie at the quantile
when it is added.
"""

import numpy as np

from twin.arrays import Reals
from twin.control.congestion import EFFECTIVE_SHARE, Congestion
from twin.control.fleet import FULL
from twin.control.strategies.solver import Cover
from twin.control.strategy import CurtailmentProblem

KNEES = (0.9, 0.7, 0.5, 0.25)  # the quantiles of its output between which a continuous plant is taken as linear
TRIMS_PERCENT = 2.0 ** np.arange(-1, 6)  # the steps that are tried for a continuous plant in a repair
NEIGHBOURS = 0.03  # the share of all outcomes, on either side of the quantile, that stand for it
WIDEST_WEIGHTS = 1e6  # between the lowest priority and the highest; HiGHS cannot tell more apart


class Program:
    def __init__(self, problem: CurtailmentProblem, time_limit_s: float) -> None:
        self._problem, self._time_limit_s = problem, time_limit_s
        fleet = problem.fleet
        self._top_mw = problem.output_mw(fleet.highest_percent)
        top_percent = FULL * self._top_mw / fleet.capacity_mw[:, None]
        self._uncut_percent = top_percent.max(axis=1)
        knees = np.where(fleet.continuous[:, None], np.quantile(top_percent, KNEES, axis=1).T, np.nan)
        knees[:, 1:][np.diff(knees) > -1e-6] = np.nan
        levels = np.hstack([np.where(knees > 1e-6, knees, np.nan), fleet.levels_percent])
        self._plant, position = np.nonzero(levels < self._uncut_percent[:, None] - 1e-6)
        self._level, self._continuous = levels[self._plant, position], fleet.continuous[self._plant]
        cap_mw = fleet.capacity_mw[self._plant] * self._level / FULL
        self._cut_mw = np.maximum(self._top_mw[self._plant] - cap_mw[:, None], 0)  # [variables, samples]
        self._weight = _weights(problem)
        self._rows: dict[tuple[int, int], tuple[Reals, float]] = {}  # by branch and contingency: relief, and the least

    def cost(self, level: Reals) -> float:
        problem = self._problem
        lost_mw = (self._top_mw - problem.output_mw(level)).mean(axis=1)
        return float(self._weight @ lost_mw + problem.order_cost_per_h * (level < problem.fleet.highest_percent).sum())

    def cheapest(self, congestion: Congestion) -> Reals | None:
        """The levels that cure `congestion` and all that was given before, or None if none do."""
        self._require(congestion)
        if not self._rows or not len(self._plant):
            return None if self._rows else self._problem.fleet.highest_percent
        if self._cut_mw.shape[1] > 1 and (relaxation := self._cover().relaxed()):
            # Other outcomes lie at the quantile under the answer, which the relaxation is close to.
            cut_mw = np.zeros_like(self._top_mw)
            np.add.at(cut_mw, self._plant, relaxation[0][:, None] * self._cut_mw)
            self._require(congestion.with_output(self._top_mw - cut_mw))
        variables = self._cover().solved()
        return None if variables is None else self._levels(variables)

    def repaired(self, congestion: Congestion, level: Reals) -> Reals:
        """`level`, under which `congestion` holds, with the one step that cures it most cheaply or else helps most."""
        fleet, over = self._problem.fleet, congestion[congestion.excess_percent > 0]
        trims = np.floor(np.minimum(level, self._uncut_percent))[:, None] - TRIMS_PERCENT
        levels = np.hstack([fleet.levels_percent, np.where(fleet.continuous[:, None] & (trims > 0), trims, np.nan)])
        plant, position = np.nonzero((levels < level[:, None]) & np.any(over.sensitivity > 0, axis=0)[:, None])
        lower = levels[plant, position]
        cut_mw = np.maximum(over.output_mw[plant] - (fleet.capacity_mw[plant] * lower / FULL)[:, None], 0)
        loading = over.loading_percent - over.sensitivity.T[plant, :, None] * cut_mw[:, None]
        left = np.maximum(np.partition(loading, over.rank)[..., over.rank] - over.limit_percent, 0).sum(axis=1)
        gain = over.excess_percent.sum() - left
        cost = self._weight[plant] * cut_mw.mean(axis=1)
        cost += self._problem.order_cost_per_h * (level == fleet.highest_percent)[plant]
        if not (gain > 1e-9).any():
            return level
        best = np.where(gain > 1e-9, cost / np.maximum(gain, 1e-9), np.inf).argmin()
        return np.where(np.arange(len(level)) == plant[best], lower[best], level)

    def _require(self, congestion: Congestion) -> None:
        """Constrain the rows that are overloaded, or would be without their curtailment."""
        reach = int(NEIGHBOURS * self._cut_mw.shape[1])
        near = slice(max(congestion.rank - reach, 0), congestion.rank + reach + 1)
        cut_mw, excess = self._top_mw - congestion.output_mw, congestion.excess_percent
        rows = np.flatnonzero(excess + np.maximum(congestion.sensitivity, 0) @ cut_mw.max(axis=1) > 0)
        outcomes, sensitivity = np.argsort(congestion.loading_percent[rows])[:, near], congestion.sensitivity[rows]
        relief = sensitivity[:, self._plant] * self._cut_mw[:, outcomes].mean(axis=2).T
        least = excess[rows] + np.vecdot(sensitivity, cut_mw[:, outcomes].mean(axis=2).T)
        for row, own_relief, own_least in zip(rows, relief, least, strict=True):
            key = (congestion.branch[row], congestion.contingency[row])
            if own_least > 0 or excess[row] > 0 or key in self._rows:
                self._rows[key] = (own_relief, own_least)

    def _cover(self) -> Cover:
        relief, least = _undominated(*(np.array(each) for each in zip(*self._rows.values(), strict=True)))
        cost = self._weight[self._plant] * self._cut_mw.mean(axis=1) + self._problem.order_cost_per_h
        return Cover(cost / self._weight.min(), relief, least, self._plant, self._continuous, self._time_limit_s)

    def _levels(self, variables: Reals) -> Reals:
        fleet = self._problem.fleet
        taken = np.bincount(self._plant, variables, len(fleet))
        blend = np.bincount(self._plant, variables * self._level, len(fleet)) + (1 - taken) * self._uncut_percent
        return fleet.permitted(np.where(taken > 1e-6, blend + 1e-6, fleet.highest_percent))


def _weights(problem: CurtailmentProblem) -> Reals:
    """[plants]: the cost of a MWh, raised a little by accumulated curtailment and by much for each priority."""
    fleet = problem.fleet
    classes, position = np.unique(fleet.priority, return_inverse=True)
    step = fleet.cost_per_mwh.max() / fleet.cost_per_mwh.min() / EFFECTIVE_SHARE
    step = min(step, WIDEST_WEIGHTS ** (1 / max(len(classes) - 1, 1)))
    amounts, turn = np.unique(problem.accumulated_h, return_inverse=True)
    return fleet.cost_per_mwh * step**position * (1 + problem.equal_within * turn / max(len(amounts) - 1, 1))


def _undominated(relief: Reals, least: Reals) -> tuple[Reals, Reals]:
    """Without the rows that another implies, as those of twin circuits and of most contingencies are."""
    share = relief / np.maximum(least, 1e-9)[:, None]
    kept: list[int] = []
    for row in np.argsort(share.sum(axis=1), kind="stable"):
        if least[row] <= 0 or not ((share[kept] <= share[row] + 1e-7).all(axis=1) & (least[kept] > 0)).any():
            kept.append(row)
    return relief[kept], least[kept]
