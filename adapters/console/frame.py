"""One moment as the console shows it, whether it comes from the running twin or from a run folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from adapters.console.board import View
from twin.arrays import Flags, Integers, Reals, Texts
from twin.grid.verdict import GridState, Verdict

PAST_STEPS = 12
LOG_ENTRIES = 200


@dataclass(frozen=True)
class Loadings:
    """[branches] each, for the studied ones. NaN where no case converged."""

    name: Texts
    corridor: Integers  # the same for circuits of one kind between the same two buses
    limit_percent: Reals  # under N-1
    base_percent: Reals
    n1_percent: Reals
    uncurtailed_percent: Reals
    worst_outage: Texts
    overloaded: Flags
    really_overloaded: Flags  # in the base case
    out: Flags
    past_percent: Reals  # [steps, branches]: N-1, up to and including this step
    next_percent: Reals  # N-1 at the next step's median forecast, under what is ordered; NaN in a recording


def if_certain(n1_percent: Reals, overloaded: Flags, unsolved: Flags | bool) -> Reals:
    """While a case has no solution, an N-1 loading is only a lower bound, which tells something only over the limit."""
    return np.where(overloaded | np.logical_not(unsolved), n1_percent, np.nan)


@dataclass(frozen=True)
class Ahead:
    """[leads, branches] each: N-1, if nothing is curtailed."""

    lead_minutes: Integers  # [leads]
    q10_percent: Reals
    q50_percent: Reals
    q90_percent: Reals
    probability: Reals
    worst_outage: Texts
    stale: bool  # the forecast lacks a fresh reading of some series
    unsolved: Flags  # [leads]
    state: Texts | None = None  # [leads]: at the median; None in a recording


@dataclass(frozen=True)
class Frame:
    time: datetime
    step: int  # counted from 0
    step_minutes: int
    notice_minutes: int
    automatic: bool | None  # None in a recording
    state: GridState
    unsupplied_load_mw: float | None  # None in a recording of format 1
    unsupplied_generation_mw: float | None
    stale: bool  # the data is `too_old` to tell, or the estimate is not sound
    too_old: bool
    live: bool  # only the meters tell whether an order is followed
    estimate: View | None  # None without telemetry
    next_step: Verdict | None  # at its median forecast, under what is ordered; None in a recording
    diverged_cases: int
    loadings: Loadings
    ahead: Ahead
    switched_off: Sequence[str]  # once what is ordered is in force; live, also what is reported open
    reported_open: Sequence[str]
    open_switches: Sequence[str]  # out, and not among the studied branches
    unresolved: Sequence[str]  # the branches that curtailment cannot relieve
    plants: dict[str, list[object]]  # columns
    proposals: list[View]
    orders: list[View]
    feeds: list[View]
    log: list[View]  # the oldest first


def corridors(element: Sequence[str], from_bus: Sequence[int], to_bus: Sequence[int]) -> list[int]:
    seen: dict[object, int] = {}
    keys = zip(element, map(frozenset, zip(from_bus, to_bus, strict=True)), strict=True)
    return [seen.setdefault(key, len(seen)) for key in keys]
