"""Storage that takes up what would be curtailed, and is emptied again as soon as the grid has room.

Charging is positive, as in pandapower.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from twin.arrays import Integers, Reals
from twin.control.congestion import Congestion

CHARGING_SHARE = 0.05  # a unit charges for an overload if this much of its power comes off the branch
RESERVE_PERCENT = 2.0  # storage takes no branch closer than this to its limit, in any outcome
NEGLIGIBLE_MW = 1e-6
TRIED_SHARES = (1.0, 0.5, 0.25)  # of a change, until the AC power flow finds it harmless

Check = Callable[[Reals], Congestion]  # from the units' power


@dataclass(frozen=True)
class Storage:
    """[units] each: those that the twin dispatches."""

    injection: Integers
    charge_mw: Reals
    discharge_mw: Reals
    least_mwh: Reals
    most_mwh: Reals
    efficiency: Reals  # of charging, and again of discharging
    initial_mwh: Reals

    def __len__(self) -> int:
        return len(self.injection)

    def range_mw(self, stored_mwh: Reals, hours: float) -> tuple[Reals, Reals]:
        """The lowest and the highest power that each can keep up for so long."""
        out_mw = np.clip((stored_mwh - self.least_mwh) * self.efficiency / hours, 0, self.discharge_mw)
        in_mw = np.clip((self.most_mwh - stored_mwh) / self.efficiency / hours, 0, self.charge_mw)
        return np.where(out_mw > NEGLIGIBLE_MW, -out_mw, 0), np.where(in_mw > NEGLIGIBLE_MW, in_mw, 0)

    def feasible_mw(self, p_mw: Reals, stored_mwh: Reals, hours: float) -> Reals:
        return np.clip(p_mw, *self.range_mw(stored_mwh, hours))

    def stored_after(self, stored_mwh: Reals, p_mw: Reals, hours: float) -> Reals:
        change_mwh = hours * np.where(p_mw > 0, p_mw * self.efficiency, p_mw / self.efficiency)
        return np.clip(stored_mwh + change_mwh, self.least_mwh, self.most_mwh)  # against rounding alone


def charging(check: Check, highest_mw: Reals) -> Reals:
    """All the power that relieves the overloads."""
    idle = np.zeros_like(highest_mw)
    congestion = check(idle)
    over = congestion[congestion.excess_percent > 0]
    helps = (-over.per_storage_mw * over.rating_mva[:, None] / 100 > CHARGING_SHARE).any(axis=0)
    return _moved(check, idle, over.per_storage_mw.sum(axis=0), idle, highest_mw * helps)


def eased(check: Check, p_mw: Reals, lowest_mw: Reals) -> Reals:
    """As far from `p_mw` towards `lowest_mw` as the grid has room for."""
    return _moved(check, p_mw, np.ones_like(p_mw), lowest_mw, p_mw)


def _moved(check: Check, p_mw: Reals, cost: Reals, lowest_mw: Reals, highest_mw: Reals) -> Reals:
    """The cheapest power within the bounds that uses no more than each branch's room, or else `p_mw`."""
    if (highest_mw - lowest_mw <= NEGLIGIBLE_MW).all() or not len(before := check(p_mw)):
        return p_mw
    room = np.maximum(before.limit_percent - RESERVE_PERCENT - before.loading_percent.max(axis=1), 0)
    change_mw = np.where(cost > 0, lowest_mw, highest_mw) - p_mw
    if (before.per_storage_mw @ change_mw > room).any():
        near = np.abs(before.per_storage_mw) @ (highest_mw - lowest_mw) > room
        bounds = np.column_stack([lowest_mw - p_mw, highest_mw - p_mw])
        result = linprog(cost, before.per_storage_mw[near], room[near], bounds=bounds)
        change_mw = result.x if result.success else np.zeros_like(p_mw)
    for share in TRIED_SHARES:
        tried_mw = np.clip(p_mw + share * change_mw, lowest_mw, highest_mw)
        tried_mw[np.abs(tried_mw) < NEGLIGIBLE_MW] = 0
        if not check(tried_mw).worse_than(before):
            return tried_mw
    return p_mw
