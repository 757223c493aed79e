"""What a schedule comes to in some scenarios, and each limit that it passes there."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from twin.arrays import Reals
from twin.dispatch.flows import FlowSolver, Hour
from twin.dispatch.problem import DispatchProblem, Limits

MISMATCH_MVA = 1e-5
DIVERGED = "diverged"  # in place of a quantity


@dataclass(frozen=True)
class Violation:
    hour: int
    quantity: str
    element: str | None
    index: int | None
    name: str | None
    limit: float
    worst: float  # the value in the scenario that is farthest beyond the limit
    excess: float
    share: float  # of the scenarios


@dataclass(frozen=True)
class ScheduleCheck:
    """[hours, scenarios] each, NaN where the power flow diverged."""

    cost: Reals
    losses_mw: Reals
    slack_mw: Reals  # [hours, scenarios, slacks]
    within_limits: Reals  # [hours]: the share of the scenarios that converge and keep every limit
    violations: list[Violation]


def check_schedule(solver: FlowSolver, schedule: Reals, hours: Iterable[Hour]) -> ScheduleCheck:
    """`schedule` is [hours, controls]. Nothing of the search is reused: the flows are solved anew, and more closely."""
    problem, violations = solver.problem, []
    ramp_limits = _ramp_limits(problem)
    rows: list[tuple[Reals, Reals, Reals, float]] = []
    before_mw = None
    for number, (controls, hour) in enumerate(zip(schedule, hours, strict=True)):
        solved = solver.solve(hour, controls[None], MISMATCH_MVA)
        p_mw, slack_mw, losses_mw = controls[problem.power], solved.slack_mw[0], solved.losses_mw[0]
        now_mw = np.hstack([np.tile(p_mw, (hour.scenarios, 1)), slack_mw])
        ramp_mw, before_mw = now_mw - (now_mw if before_mw is None else before_mw), now_mw
        failed = np.isnan(losses_mw)
        if failed.any():
            violations.append(Violation(number, DIVERGED, None, None, None, np.nan, np.nan, np.nan, failed.mean()))
        for limits, values in ((problem.limits, solved.measured), (ramp_limits, ramp_mw)):
            violations += _passed(number, limits, values)
            failed |= (np.fmax(limits.lowest - values, values - limits.highest) > limits.tolerance).any(axis=1)
        cost = problem.units.cost_of(p_mw) + problem.slacks.cost_of(slack_mw)
        rows.append((cost, losses_mw, slack_mw, 1 - failed.mean()))
    costs, losses, slacks, within_limits = map(np.array, zip(*rows, strict=True))
    return ScheduleCheck(costs, losses, slacks, within_limits, violations)


def expected(values: Reals) -> Reals:
    """[hours, ...]: the mean over the scenarios that converged, NaN if none did."""
    known = ~np.isnan(values)
    return np.where(known.any(axis=1), np.nansum(values, axis=1) / np.maximum(known.sum(axis=1), 1), np.nan)


def _ramp_limits(problem: DispatchProblem) -> Limits:
    element, index, name, ramp_mw = (
        np.concatenate([vars(problem.units)[field], vars(problem.slacks)[field]])
        for field in ("element", "index", "name", "ramp_mw")
    )
    return Limits(element, index, name, ["ramp_mw"] * len(index), -ramp_mw, ramp_mw)


def _passed(hour: int, limits: Limits, values: Reals) -> Iterator[Violation]:
    for sign, bound in ((-1, limits.lowest), (1, limits.highest)):
        excess = np.fmax(sign * (values - bound), 0)
        share = (excess > limits.tolerance).mean(axis=0)
        for row in np.flatnonzero(share):
            who, most = (limits.element[row], int(limits.index[row]), limits.name[row]), excess[:, row].max()
            yield Violation(hour, limits.quantity[row], *who, bound[row], bound[row] + sign * most, most, share[row])
